"""From a velocity field to a network."""

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path, PurePath
from typing import Any

from filelock import FileLock

from ulamquest import __version__
from ulamquest.engine.builders.forecast import Forecast
from ulamquest.engine.builders.shards import Work
from ulamquest.engine.core import checks
from ulamquest.engine.core.dates import DateLike
from ulamquest.engine.core.durations import DurationLike
from ulamquest.engine.core.errors import LimitExceeded
from ulamquest.engine.core.results import Caveat, issue
from ulamquest.engine.currents.field import Sea, read_sea
from ulamquest.engine.currents.layers import Shards, count_layers
from ulamquest.engine.currents.options import Coast, CurrentsOptions, read_currents_options
from ulamquest.engine.currents.reading.velocities import open_record
from ulamquest.engine.currents.scales import choose_scales
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.network.arrays import MOST_NODES, digest
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.currents import VelocityField
from ulamquest.engine.network.names import make_valid_name
from ulamquest.engine.runtime.files import FilePath, scratch_folder
from ulamquest.engine.runtime.progress import Progress, report_progress
from ulamquest.engine.runtime.resources.budget import in_bytes, use_budget

_ADVICE = "Take a part of the data with `bounds`, `start` and `end`, or give a higher `diffusivity`"
_BYTES_PER_NODE = 200  # on disk, with about nine links


def from_currents(
    data: Any,
    *,
    u: str | None = None,
    v: str | None = None,
    units: str | None = None,
    grid: str | None = None,
    max_gap: DurationLike | None = None,
    depth: float | None = None,
    zeros: str | None = None,
    diffusivity: float | None = None,
    cell_size: str | float | None = None,
    lag: DurationLike | None = None,
    coast: Coast | None = "reflect",
    bounds: Sequence[Sequence[float]] | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    cyclic: bool | None = False,
    seed: int | None = 0,
    name: str | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | Progress | None = None,
) -> Network:
    """Make a dated network of currents or winds. `Store.save` keeps it.

    Its nodes are (date, cell), and its links lead to the next date. They are counted by carrying points from every
    cell through the field, which the network keeps. A field with a single time gives an ordinary network.

    Parameters
    ----------
    data
        A NetCDF file or a Zarr folder, a list of them, a pattern such as "currents/*.nc", or an xarray Dataset.
    u, v
        The variable of that component. By default it is found by its CF standard name, or by a usual short one.
    units
        Those of the velocities, such as "cm/s", where the file doesn't say.
    grid
        What the grid is, where the file leaves that open.
    max_gap
        The longest gap in time to bridge, such as "3d". By default a gap is an error.
    depth
        The level; by default the surface, or the only one.
    zeros
        Whether patches with no flow are "land" or "water", if no mask says. On the Earth they are land by default.
    diffusivity
        Of the motion that the data don't resolve, in m²/s. By default it is 0.01 × their r.m.s. speed × their spacing.
    cell_size
        About how wide the cells are, such as "12km". By default it is what the diffusivity needs.
    lag
        The time from one date to the next, such as "3d". By default it is what the diffusivity needs.
    coast
        With reflect, the part of a step that leads onto land isn't taken. With beach, the particle ends there.
    bounds
        A part of the data: the lowest and the highest value on each axis, such as [[20, 32], [-39, -33]].
    start, end
        A part of the record, such as "2002-03-01".
    cyclic
        Whether the record repeats, as a climatology does.
    seed
        The seed of the points' spread and of their random walk.
    name
        The network's name; by default the file's, or "currents".
    threads
        By default one a core. The network is the same for any number.
    scheduler
        The address of a Dask scheduler, whose workers then carry the points. The network is the same.
    checkpoint
        A folder for the work so far. After an interruption, the same call goes on from there.
    progress
        True for a bar on standard error, or a function of (steps done, steps in all).

    Returns
    -------
    Network
        Its `dates` list its layers. Its `report` has the `diffusivity`, `cell_size` and `lag`, in metres and seconds.

    Raises
    ------
    InvalidRequest
        If the file leaves something open, or the cells would diffuse more than the `diffusivity`.
    UnreadableData
        If a file can't be read.
    LimitExceeded
        If the network won't fit. That is said before any link is counted.

    Examples
    --------
    >>> import xarray
    >>> grid = [("lat", [0.0, 0.5, 1.0]), ("lon", [0.0, 0.5, 1.0])]
    >>> eastward = xarray.DataArray(0.5, grid, attrs={"units": "m/s"})
    >>> network = uq.from_currents(xarray.Dataset({"u": eastward, "v": eastward.copy(data=0 * eastward)}), lag="1d")
    >>> round(uq.evolve(network, (0.1, 0.5), duration="5d").fates["left_east"], 2)
    1.0
    """
    of_file = {"u": u, "v": v, "units": units, "grid": grid, "max_gap": max_gap, "depth": depth, "zeros": zeros}
    options = read_currents_options(
        diffusivity, cell_size, lag, coast, cyclic, seed, name, bounds=bounds, start=start, end=end, **of_file
    )
    network = network_of_currents(data, options, threads, scheduler, progress, checkpoint)
    issue(network.warnings)
    return network


def network_of_currents(
    data: Any,
    options: CurrentsOptions,
    threads: object = None,
    scheduler: object = None,
    progress: object = None,
    checkpoint: FilePath | None = None,
    scratch: Path | None = None,
    approve: Callable[[dict[str, Any], VelocityField], None] = lambda _recipe, _field: None,
) -> Network:
    """Temporary files go under `scratch`. `approve` may refuse the recipe and the field before any link is counted."""
    name = options.name or name_of(data)
    with use_budget(_ADVICE) as budget, scratch_folder(scratch) as folder, report_progress(progress, name) as callback:
        count = budget.limits.threads if threads is None else checks.integer("threads", threads, 1)
        with open_record(data, **options.reading) as record:
            sea = read_sea(record, folder / "field", budget)
            warnings = list(_warnings_about(sea, record.count_presumed_land()))
        scales = choose_scales(record, sea, options, budget)
        recipe: dict[str, Any] = {"map": None, "method": "currents", "coast": options.coast, "seed": options.seed}
        recipe |= {"timeline": scales.timeline.model_dump(), "motion": scales.motion.model_dump(mode="json")}
        recipe |= {"link_time": scales.timeline.lag}
        approve(recipe, sea.field)
        forecast = Forecast(name, callback, "A part of the data, by `bounds`, `start` and `end`, takes less")
        work = Work(budget, count, forecast, budget.limits.scheduler if scheduler is None else scheduler)
        key = digest([__version__, recipe, scales.cells.identity, sea.checksum])[:32]
        with _folder_for_links(checkpoint, key, folder) as links:
            _require_room(scales.cells.count * scales.timeline.layers, links)
            shards = Shards(scales, sea.field, options.seed)
            graph, currents = count_layers(shards, links, work, resumable=checkpoint is not None)
    edges = [edge for edge, is_open in zip(sea.mesh.edge_names(), scales.motion.open_edges, strict=True) if is_open]
    report = record.report | scales.report | {"open_edges": edges, "metres": record.metres}
    report |= {"time_unit": "s" if scales.timeline.in_seconds else None}
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return Network(graph, recipe, name, report, warnings, created, currents=currents)


def name_of(data: Any) -> str:
    if isinstance(data, File):
        return make_valid_name(PurePath(data.label).stem or "currents")
    is_one_file = isinstance(data, str | os.PathLike) and not set("*?[") & set(str(data))
    if isinstance(data, list | tuple) and len(data) == 1:
        return name_of(data[0])
    return make_valid_name(PurePath(data).stem or "currents") if is_one_file else "currents"


@contextmanager
def _folder_for_links(checkpoint: FilePath | None, key: str, otherwise: Path) -> Iterator[Path]:
    """A checkpoint's folder is named after the field and the options, and is removed once the count is complete."""
    if checkpoint is None:
        yield otherwise
        return
    folder = Path(checkpoint) / f"currents-{key}"
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        folder.mkdir(exist_ok=True)  # another process may just have finished with it
        yield folder
        shutil.rmtree(folder, ignore_errors=True)


def _require_room(nodes: int, folder: Path) -> None:
    if nodes > MOST_NODES:
        detail = f"This needs {nodes:,} nodes, and a network holds at most {MOST_NODES:,}. {_ADVICE}."
        raise LimitExceeded(detail, limit=MOST_NODES, setting=None)
    free = shutil.disk_usage(folder).free + sum(each.stat().st_size for each in folder.iterdir())
    if nodes * _BYTES_PER_NODE > free:
        detail = f"This needs about {in_bytes(nodes * _BYTES_PER_NODE)} of disk, and {in_bytes(free)} is free."
        raise LimitExceeded(f"{detail} {_ADVICE}.", limit=free, setting=None)


def _warnings_about(sea: Sea, presumed: int) -> Iterator[Caveat]:
    if sea.drying:
        detail = f"{sea.drying:,} nodes along the coast lack a velocity at some times. They count as land at all times."
        yield Caveat(code="drying_coast", detail=detail)
    if presumed:
        detail = f"{presumed:,} nodes in patches with no flow count as land. If they are water, say so with `zeros`."
        yield Caveat(code="zeros_as_land", detail=detail)
