"""NetCDF files, Zarr stores and xarray Datasets. xarray applies their fill values and scales."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs import cf
from ulamquest.engine.inputs.datasets import DECODING, library, open_netcdf, open_zarr
from ulamquest.engine.inputs.workspace import File, catching_damage
from ulamquest.engine.measured.readers.arrays import plain
from ulamquest.engine.measured.readers.ragged import Structure
from ulamquest.engine.measured.readers.reading import RUN, Reading, Table


def read_netcdf(file: File, reading: Reading) -> Iterator[Table]:
    with catching_damage(file.label, "NetCDF file"):
        dataset = open_netcdf(file, partial(reading.require_room, file), decode_coords=False)
    with dataset:
        yield _table(dataset, file.label, reading, file)


def read_zarr(file: File, reading: Reading) -> Iterator[Table]:
    with catching_damage(file.label, "Zarr store"):
        dataset = open_zarr(file, partial(reading.require_room, file), reading.cleanup, decode_coords=False)
    # A store's variables have no order, so the axes must not depend on how a folder is listed.
    names = sorted(dataset.data_vars, key=lambda name: (not name.startswith("lon"), name))
    yield _table(dataset[names], file.label, reading, file if file.path.is_file() else None)


def dataset_table(dataset: Any, label: str, reading: Reading) -> Table:
    return _table(library("xarray", label).decode_cf(dataset, decode_coords=False, **DECODING), label, reading, None)


def _table(dataset: Any, label: str, reading: Reading, file: File | None) -> Table:
    options = reading.options
    if options.variable is not None and not options.columns:
        options = replace(options, columns=(options.variable,))
    # `id` and `time` may name a dimension that has no variable.
    bare = {*(options.id or ()), *(options.time or ())} & set(dataset.dims) - set(dataset.variables)
    reading.charge(file, sum(8 * dataset.sizes[each] for each in bare))
    with catching_damage(label, "dataset"):
        structure = Structure(label, _variables_of(dataset, bare), options, dataset.attrs)
    names, variables = list(structure.columns), list(structure.columns.values())

    def column(name: str, part: slice, owners: Any) -> Any:
        variable = structure.columns[name]
        unwritten, outside = cf.find_invalid(variable, values := plain(structure.values(variable, part, owners)))
        values = np.where(invalid, np.nan, values) if (invalid := unwritten | outside).any() else values
        if outside.any():
            detail = f"{label} has values of {quote(name)} outside the valid range that it gives for them."
            reading.caveats["outside_valid_range"] = f"{detail} They were taken as missing."
        if cf.is_dated(variable):
            try:
                return cf.as_durations(values, units := variable.attrs.get("units"), variable.attrs.get("calendar"))
            except ValueError:
                problem = (
                    f"In {label}, the times {quote(name)} are in {quote(units)}, which their calendar can't count."
                )
                raise UnreadableData(f"{problem} Give them units such as 'days since 2002-01-01'.") from None
        return values if name in (options.columns or ()) else _as_words(name, variable, values)

    def frames(wanted: list[int]) -> Iterator[pandas.DataFrame]:
        reading.charge(file, sum(variables[n].nbytes for n in wanted))
        with catching_damage(label, "dataset"):
            for part, rows, owners in structure.slabs():
                frame = pandas.DataFrame({n: column(names[n], part, owners) for n in wanted}, rows)
                yield frame if owners is None or structure.by_step else frame.assign(**{RUN: owners})

    table = Table(label, names, math.prod(structure.sizes.values()), frames)
    table.time, table.id = ([names.index(name)] if name else [] for name in (structure.time, structure.id))
    coordinates = structure.coordinates if options.variable is None else options.columns or ()
    table.ignored = [n for n, name in enumerate(names) if name not in coordinates]
    is_flat = dataset.attrs.get("parcels_mesh") == "flat"  # `lon` and `lat` are then metres, whatever their units say
    table.units = {n: "m" if is_flat else str(each.attrs.get("units", "")) for n, each in enumerate(variables)}
    return table


def _variables_of(dataset: Any, dimensions: set[Any]) -> dict[str, Any]:
    """With no cell bounds or dimensions of length 1, and with a count along each of these dimensions."""
    edges = {each.attrs.get("bounds", each.encoding.get("bounds")) for each in dataset.variables.values()}
    names = [name for name in dataset.variables if name not in edges and not str(name).endswith(("_bnds", "_bounds"))]
    return {str(name): dataset[name].variable.squeeze() for name in (*names, *dimensions)}


def _as_words(name: str, variable: Any, values: Any) -> Any:
    if name.lower() == "typedeath":  # of the Global Drifter Program, which tells its codes in prose
        return np.where(values == 1, "aground", "unknown")
    return pandas.Series(values).map(meanings).array if (meanings := cf.flag_meanings(variable)) else values
