"""A result's fields as an xarray Dataset that follows the CF conventions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ulamquest import __version__
from ulamquest.engine.core.dates import EPOCH, read_date
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.formats.rasters import Raster, Variable, raster_of
from ulamquest.engine.network.base import Network
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.runtime.resources.budget import use_budget

_DAY = 86_400
_SHARED_OUT = ("density", "cell_beached", "flux")  # a cell's value is divided among its pixels, by their size
_SERIES = {"survival": "elapsed", "departure_probability": "departure", "departure_mean_time": "departure"}
_SINGLE = ("probability", "mean_time", "time", "duration")
_LONG_NAMES = {
    "density": "probability of each pixel",
    "cell_beached": "probability of having beached from each pixel",
    "cell_probability": "probability of arriving from here",
    "cell_mean_time": "mean time from here",
    "survival": "share that is left",
    "elapsed": "time since the start",
    "departure_probability": "probability of arriving",
    "departure_mean_time": "mean time of those that arrive",
    "fates": "share of each fate at the end",
}


def dataset_of(network: Network, fields: Mapping[str, Any], by_cell: Sequence[str]) -> Any:
    """`fields` are those of a result. Those named in `by_cell` have an entry for each of its `cells`."""
    try:
        import xarray
    except ImportError:
        raise Unsupported("This needs xarray. Install it: pip install 'ulamquest[formats]'.") from None
    names = [name for name in by_cell if name != "cells" and fields[name] is not None]
    if "cells" not in by_cell or not names:
        raise Unsupported("This result has no fields over `cells`, so no Dataset. Use json or csv.", field="format")
    with use_budget("Use csv, which lists the cells") as budget:
        raster = raster_of(network.partition, budget)
    indices = network.partition.index_of(fields["cells"])
    variables = dict(_on_raster(network, raster, name, indices, fields[name]) for name in names)
    variables |= _sizes_of_pixels(network, raster)
    coordinates = raster.coordinates | _dates(network, fields)
    if fields.get("times") is not None:
        coordinates["elapsed"] = _variable(network, "elapsed", ("elapsed",), fields["times"])
    for name, dimension in _SERIES.items():
        if fields.get(name) is not None and dimension in coordinates:
            variables[name] = _variable(network, name, (dimension,), fields[name])
    variables |= {name: _variable(network, name, (), fields[name]) for name in _SINGLE if fields.get(name) is not None}
    if fates := fields.get("fates"):
        coordinates["fate"] = ("fate",), list(fates), {"long_name": "fate"}
        variables["fates"] = _variable(network, "fates", ("fate",), list(fates.values()))
    bounds = {name: coordinates.pop(name) for name in list(coordinates) if name.endswith("_bounds")}
    dataset = xarray.Dataset(variables | bounds, coordinates, _attributes(network, fields))
    dataset = xarray.decode_cf(dataset, decode_timedelta=False).load()
    for name in (*coordinates, *bounds):
        dataset[name].encoding["_FillValue"] = None
    for name in (name for name, (dimensions, *_) in variables.items() if dimensions == raster.dimensions):
        dataset[name].encoding["zlib"] = True
    return dataset


def _on_raster(network: Network, raster: Raster, name: str, indices: Ints, values: Any) -> tuple[str, Variable]:
    by_cell = np.full(max(int(raster.cells.max()), 0) + 2, np.nan)  # the last is that of land
    by_cell[indices] = np.where(values < 0, np.nan, values) if values.dtype.kind == "i" else values
    if name in _SHARED_OUT:
        by_cell[indices] /= network.partition.volumes(indices)
    image: Floats = by_cell[raster.cells] * (raster.volumes if name in _SHARED_OUT else 1)
    if name.endswith("_steps") and network.link_time:
        name, image = name.removesuffix("steps") + "time", image * network.link_time
    variable = _variable(network, name, raster.dimensions, image)
    if _has_areas(network):
        variable[2]["cell_measures"] = "area: area"
        variable[2].update({"cell_methods": "area: sum"} if name in _SHARED_OUT else {})
    return name, variable


def _variable(network: Network, name: str, dimensions: tuple[str, ...], values: Any) -> Variable:
    attributes = {"long_name": _LONG_NAMES.get(name, name.removeprefix("cell_").replace("_", " "))}
    if not (name.endswith("time") or name in ("elapsed", "duration")):
        return dimensions, values, attributes | {"units": "1"}
    if network.time_unit:
        return dimensions, np.divide(values, _DAY), attributes | {"units": "day"}
    return dimensions, values, attributes


def _has_areas(network: Network) -> bool:
    return network.geographic and network.partition.dimensions == 2


def _sizes_of_pixels(network: Network, raster: Raster) -> dict[str, Variable]:
    if _has_areas(network):
        return {"area": (raster.dimensions, raster.volumes, {"standard_name": "cell_area", "units": "km2"})}
    return {"volume": (raster.dimensions, raster.volumes, {"long_name": "size of each pixel, in the axes' units"})}


def _dates(network: Network, fields: Mapping[str, Any]) -> dict[str, Variable]:
    calendar = network.metadata.timeline.calendar if network.metadata.timeline else None
    encoded = {"units": EPOCH, "calendar": calendar} if calendar else {}
    dates: dict[str, Variable] = {}
    for name in ("start", "end", "best_departure"):
        if fields.get(name) is not None:
            dates[name] = (), read_date(name, fields[name], calendar), {"long_name": name.replace("_", " "), **encoded}
    if fields.get("departures"):
        times = [read_date("departures", each, calendar) for each in fields["departures"]]
        dates["departure"] = ("departure",), times, {"long_name": "departure", **encoded}
    return dates


def _attributes(network: Network, fields: Mapping[str, Any]) -> dict[str, str]:
    attributes = {"Conventions": "CF-1.11", "source": f"ulamquest {__version__}"}
    attributes |= {"network": network.name or "virtual", "fingerprint": network.fingerprint}
    warnings = " ".join(each.detail for each in fields["warnings"])
    return attributes | ({"comment": warnings} if warnings else {})
