"""How a dataset's observations fall into trajectories: as arrays of two dimensions, or ragged."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.inputs.cf import find_invalid, is_dated
from ulamquest.engine.inputs.tables.names import key_of, named
from ulamquest.engine.measured.columns import ID_NAME
from ulamquest.engine.measured.options import Options
from ulamquest.engine.measured.readers.reading import FRAME_ROWS
from ulamquest.engine.space.earth import LATITUDE_NAME, LONGITUDE_NAME

_TRAJECTORIES = re.compile(r"traj|track|particle|drifter|buoy|float|station|member|run|platform|(^|_)id$", re.I)
_STEPS = re.compile(r"obs|time|step|frame|^t$", re.I)

Variables = dict[str, Any]


def _first(variables: Variables, *tests: Callable[[str, Any], object]) -> str | None:
    return next((name for test in tests for name, each in variables.items() if test(name, each)), None)


def _counts_rows(name: str, variable: Any, dimensions: dict[str, int]) -> bool:
    is_declared = variable.attrs.get("sample_dimension") in dimensions or "ragged_row_count" in variable.attrs
    return is_declared or key_of(name) in ("rowsize", "particlecount")


def _integers(variable: Any, for_missing: int) -> Any:
    unwritten, outside = find_invalid(variable, values := variable.values)
    return np.where(unwritten | outside | np.isnan(values), for_missing, values).astype(np.int64)


class Structure:
    """The rows are the observations. The `columns` are the variables along them, or along their owners.

    In a ragged array each row has an *owner*: usually its trajectory, but in some models' output its time step.
    """

    def __init__(self, label: str, variables: Variables, options: Options, attributes: dict[str, Any]) -> None:
        self._label, self.sizes = label, _dimensions(label, variables, options)
        along = {name: each for name, each in variables.items() if each.dims and set(each.dims) <= set(self.sizes)}
        others = {name: each for name, each in variables.items() if each.ndim == 1 and name not in along}
        index = _first(along, lambda _, each: len(self.sizes) == 1 and "instance_dimension" in each.attrs)
        counts = _first(others, lambda name, each: len(self.sizes) == 1 and _counts_rows(name, each, self.sizes))
        self._index, self._counts = along.pop(index or "", None), others.get(counts or "")  # of each row, or owner
        self._owners = variables[index].attrs["instance_dimension"] if index else counts and others[counts].dims[0]
        self.columns = along | {name: each for name, each in variables.items() if each.dims in ((), (self._owners,))}
        full = {name: each for name, each in along.items() if each.ndim == len(self.sizes)}
        self.time = next(iter(named(options.time, self.columns)), None) or _first(
            along | {name: each for name, each in self.columns.items() if each.dims == (name,)},
            lambda name, _: key_of(name) == "time",
            lambda _, each: each.attrs.get("standard_name") == "time" or each.attrs.get("axis") == "T",
            lambda name, each: (name in full or each.dims == (name,)) and is_dated(each),
        )
        times = self.columns[self.time].dims if self.time else ()
        self.by_step = times == (self._owners,)
        needs_id = len(self.sizes) == 1 and (self.by_step or not self._owners)
        self.id = next(iter(named(options.id, self.columns)), None) or _first(
            full,
            lambda _, each: each.attrs.get("cf_role") in ("trajectory_id", "timeseries_id"),
            lambda name, each: needs_id and ID_NAME.fullmatch(key_of(name)) and each.dims != (name,),
        )
        roles = [each.dims[0] for each in variables.values() if each.ndim == 1 and "cf_role" in each.attrs]
        if needs_id and not (self.id or options.id) and (self.by_step or set(roles) - set(self.sizes)):
            problem = f"{label} has several trajectories, and doesn't say which rows are whose. Give `id`."
            raise InvalidRequest(problem, field="id")
        # Text that changes along the rows may tell trajectories apart, so it isn't passed over unless something does.
        unfit = (self.id, self.time, "z" if "parcels_version" in attributes else None)  # it writes z for any run
        self.coordinates = _coordinates(full, "biufOSU" if needs_id and not self.id else "biuf", unfit)
        if self.coordinates != [name for name in full if name in self.coordinates] and not options.columns:
            self.columns = {name: full[name] for name in self.coordinates} | self.columns  # the longitude goes first
        ids = self.columns[self.id].dims if self.id and self.columns[self.id].ndim == 1 else ()
        several = "featureType" in attributes or len(options.columns or self.coordinates) > 1
        self._across = self._dimension_across([*ids, *roles], times, several) if len(self.sizes) == 2 else None

    def slabs(self) -> Iterator[tuple[slice, range, Any]]:
        """Stretches of the first dimension, each with its rows and their owners. An unwritten row's owner is −1."""
        (outer, length), *inner = self.sizes.items()
        width = math.prod(size for _, size in inner)
        ends = None if self._counts is None else self._row_ends(self._counts, length)
        for start in range(0, length, step := max(1, FRAME_ROWS // width)):
            part = slice(start, min(start + step, length))
            rows, owners = range(part.start * width, part.stop * width), None
            if ends is not None:
                owners = ends.searchsorted(np.arange(rows.start, rows.stop), "right")
            elif self._index is not None:
                owners = _integers(self._index[part], -1)
            elif self._across:
                owners = np.divmod(np.arange(rows.start, rows.stop), width)[self._across != outer]
            yield part, rows, owners

    def values(self, variable: Any, part: slice, owners: Any) -> Any:
        """One for each row of a slab."""
        if variable.dims == (self._owners,):
            return variable.values[owners]
        outer = next(iter(self.sizes))
        slab = variable.isel({outer: part}, missing_dims="ignore").load()
        return slab.set_dims(self.sizes | {outer: part.stop - part.start}).values.ravel()

    def _row_ends(self, variable: Any, size: int) -> Any:
        counts = _integers(variable, 0)
        if counts.min() < 0 or counts.sum() != size:
            problem = f"the sizes of the rows add up to {counts.sum():,}, for {size:,} observations"
            raise UnreadableData(f"In {self._label}, {problem}. Was a part of it cut out?")
        return counts.cumsum()

    def _dimension_across(self, declared: list[str], times: tuple[str, ...], several: bool) -> str:
        """Which of two dimensions runs across trajectories. With one coordinate, it may as well be its components."""
        dims = list(self.sizes)
        for each in (*declared, *filter(_TRAJECTORIES.search, dims)):
            if each in dims and (each,) != times:
                return each
        steps = list(times if len(times) == 1 else filter(_STEPS.search, dims))
        if len(times) == 2 or (len(steps) == 1 and several):
            return next(each for each in dims if [each] != steps)
        problem = f"{self._label} has the dimensions {quote(dims)}. If one runs across trajectories, name it with `id`."
        raise InvalidRequest(f"{problem} If one runs across coordinates, save each as a variable.", field="id")


def _dimensions(label: str, variables: Variables, options: Options) -> dict[str, int]:
    """Those of the coordinates; by default, of the largest variable."""
    chosen = [variables[name] for name in named(options.columns, variables) or variables]
    if not (series := [each for each in chosen if each.dtype.kind in "biuf" and each.size > 1]):
        raise UnreadableData(f"{label} has no variable with a series of numbers, outside of groups.")
    if (largest := max(series, key=lambda each: (not is_dated(each), each.size))).ndim > 2:
        problem = f"{label} has variables along {quote(largest.dims)}, as a field on a grid has. In `columns`, pick"
        raise InvalidRequest(f"{problem} those along observations, or along trajectories too.", field="columns")
    return dict(largest.sizes)


def _coordinates(variables: Variables, kinds: str, others: tuple[str | None, ...]) -> list[str]:
    """All that were measured; but of more than three, just the longitude and the latitude."""
    names = [name for name, each in variables.items() if each.dtype.kind in kinds and not is_dated(each)]
    names = [name for name in names if name not in (*others, *variables[name].dims)]
    names = [name for name in names if "flag_meanings" not in variables[name].attrs]
    place = [name for pattern in (LONGITUDE_NAME, LATITUDE_NAME) for name in names if pattern.search(name)]
    return place if len(place) == 2 and len(names) > 3 else names
