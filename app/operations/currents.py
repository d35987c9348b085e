"""The import of currents into a store, which keeps its checkpoint."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ulamquest.engine.core.errors import InvalidRequest, NetworkExists

if TYPE_CHECKING:
    from ulamquest.engine.currents.options import CurrentsOptions
    from ulamquest.engine.network.base import Network
    from ulamquest.engine.network.currents import VelocityField
    from ulamquest.engine.store.store import Store

FORMATS = "Velocities in NetCDF or Zarr, which may be zipped. The files may be split by time and by component."
HELP = {
    "u": "The variable of the eastward or x component. Default: found by its CF standard name, or a usual one.",
    "v": "That of the northward or y component.",
    "units": "Those of the velocities, such as cm/s, where the file doesn't say.",
    "grid": "geographic, cartesian, east-north or along-grid, where the file leaves that open.",
    "max_gap": "The longest gap in time to bridge, such as 3d. Default: a gap is an error.",
    "depth": "The level, in the file's unit. Default: the surface, or the only one.",
    "zeros": "land or water: what patches with no flow are, if no mask says. Default: on the Earth, land.",
    "diffusivity": "Of the motion that the data don't resolve, in m²/s. Default: from their speed and spacing.",
    "cell_size": "About how wide the cells are, such as 12km. Default: what the diffusivity needs.",
    "lag": "The time from one date to the next, such as 3d. Default: what the diffusivity needs.",
    "coast": "reflect (the default): a step onto land isn't taken. beach: the particle ends there.",
    "bounds": "A part of the data, as WEST:EAST,SOUTH:NORTH, such as 20:32,-39:-33. An axis left empty is kept whole.",
    "start": "The first date to read, such as 2002-03-01.",
    "end": "The last date to read.",
    "cyclic": "The record repeats, as a climatology does.",
    "seed": "The seed of the points' spread and of their random walk. Default: 0.",
    "name": "The name to store it under. Default: the file's; for several files, `currents`.",
    "replace": "Replace a network of the same name.",
}


def checked(keywords: Mapping[str, Any]) -> "CurrentsOptions":
    from ulamquest.engine.core import checks
    from ulamquest.engine.currents.options import read_currents_options

    checks.flag("replace", keywords.get("replace"))
    if "centers_file" in keywords:
        raise InvalidRequest("Currents have cells of their own. Leave `centers` out.", field="centers")
    return read_currents_options(**keywords)


def run(
    store: "Store", files: Sequence[object], keywords: Mapping[str, Any], progress: object, _scratch: Path | None = None
) -> list["Network"]:
    """The field is unpacked in the store, since it may be too large for the system's temporary files."""
    from ulamquest.engine.currents.network import name_of, network_of_currents

    options, replace = checked(keywords), keywords.get("replace")
    name = options.name or name_of(list(files))
    checkpoint = store.layout.checkpoints / f"{name}-currents"

    def require_free_name(recipe: dict[str, Any], field: "VelocityField") -> None:
        if not replace and name in store and not _is_made_of(store.open(name), recipe, field):
            raise NetworkExists(f"A different network is named {name}. Choose another `name`, or set `replace`.")

    how = keywords.get("threads"), keywords.get("scheduler"), progress
    with store.layout.locked(f"build {name}"), store.layout.workspace() as scratch:
        network = network_of_currents(list(files), options, *how, checkpoint, scratch, require_free_name)
        stored = store.save(network, replace=replace)
        store.layout.discard(checkpoint)
    return [stored]


def _is_made_of(network: "Network", recipe: dict[str, Any], field: "VelocityField") -> bool:
    import numpy as np

    if network.currents is None or network.recipe != recipe:
        return False
    frames = network.currents.field.velocities
    return len(frames) == len(field.velocities) and all(map(np.array_equal, frames, field.velocities))
