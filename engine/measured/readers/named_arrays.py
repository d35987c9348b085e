"""Files of named arrays: NumPy's .npz and MATLAB's .mat."""

import re
from collections.abc import Iterator
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.inputs.matlab import load_matlab
from ulamquest.engine.inputs.numpy_files import load_npz
from ulamquest.engine.inputs.tables.names import listed, named, position_of, stem_of
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.measured.columns import ID_NAME, TIME_NAME
from ulamquest.engine.measured.options import Options
from ulamquest.engine.measured.readers.arrays import array_table, plain
from ulamquest.engine.measured.readers.reading import Reading, Table

Arrays = dict[str, Any]  # each an array, a dict of a struct's fields, a list of cells, or None for an object

_TIME_OR_ID = re.compile(f"{TIME_NAME.pattern}|{ID_NAME.pattern}")


def read_npz(file: File, reading: Reading) -> Iterator[Table]:
    yield from _tables(load_npz(file, reading), file.label, reading.options)


def read_matlab(file: File, reading: Reading) -> Iterator[Table]:
    yield from _tables(load_matlab(file, reading), file.label, reading.options)


def _tables(arrays: Arrays, label: str, options: Options) -> Iterator[Table]:
    """One array; the arrays that the options name, side by side; a struct's fields; or a trajectory for each cell."""
    names = [name for name, each in arrays.items() if not np.isscalar(each) and getattr(each, "size", 2) > 1]
    beside = {n: arrays[n] for each in (options.time, options.id, [options.ends or 0]) for n in named(each, names)}
    chosen = named(options.columns, names) or [name for name in names if name not in beside]
    if options.variable is not None:
        root, _, field = str(options.variable).partition(".")
        chosen = [names[position_of(label, "variable", root, names, "array")]]
        options = replace(options, variable=field or None)
    if not chosen:
        raise UnreadableData(f"{label} holds no array of numbers. Save plain arrays, not tables or other objects.")
    are_columns = named(options.columns, chosen) or (beside and all(getattr(arrays[n], "ndim", 0) == 1 for n in chosen))
    if len(chosen) > 1 and not are_columns:
        problem = f"{label} has several arrays: {listed(chosen)}. Pick one with `variable`; or, if each is a"
        raise InvalidRequest(f"{problem} coordinate, list them in `columns`.", field="variable")
    first = arrays[chosen[0]]
    if len(chosen) == 1 and isinstance(first, dict):
        yield from _tables(first | beside, label, options)
    elif len(chosen) == 1 and isinstance(first, list) and all(isinstance(each, np.ndarray | Real) for each in first):
        widen = np.atleast_2d if max(map(np.ndim, first), default=0) > 1 else np.atleast_1d  # a lone row was squeezed
        cells = enumerate(map(widen, first), 1)
        yield from (array_table(each, f"{label}, cell {n}", options) for n, each in cells if each.size)
    elif not are_columns and not beside:
        yield array_table(_array(label, chosen[0], first), label, options)
    else:
        used = {name: _array(label, name, arrays[name]) for name in (*chosen, *beside)}
        if are_columns and np.ndim(first) == 2:
            times = named(options.time or ["time", "t"], names)
            yield _unrolled(used, _direction(first.shape, [arrays[n] for n in times], label, options), times, label)
        else:  # with the arrays that seem to be times or ids, which are then heeded as such columns are
            along = [name for name in names if getattr(arrays[name], "shape", None) == np.shape(first)[:1]]
            unasked = [name for name in along if options.columns and _TIME_OR_ID.fullmatch(stem_of(name))]
            yield _side_by_side(used | {name: arrays[name] for name in unasked}, label)


def _array(label: str, name: str, value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return np.array(value)
    if type(value) is not np.ndarray or value.dtype.kind == "O":
        problem = f"In {label}, {quote(name)} is a table, a struct array or Python objects, which aren't read."
        raise UnreadableData(f"{problem} Save plain arrays, as MATLAB's table2array gives, or a CSV file.")
    return value


def _side_by_side(arrays: Arrays, label: str) -> Table:
    """A matrix gives a column with no name for each of its own."""
    if len({len(each) for each in arrays.values()}) > 1 or any(each.ndim > 2 for each in arrays.values()):
        shapes = ", ".join(f"{quote(name)} is {each.shape}" for name, each in list(arrays.items())[:8])
        raise InvalidRequest(f"In {label}, {shapes}. Pick arrays with one entry for each step.", field="columns")
    columns = [(name * (each.ndim == 1), row) for name, each in arrays.items() for row in np.atleast_2d(each.T)]
    frame = pandas.DataFrame({n: plain(values) for n, (_, values) in enumerate(columns)})
    return Table(label, [name for name, _ in columns], len(frame), lambda _: [frame])


def _direction(shape: tuple[int, int], times: list[Any], label: str, options: Options) -> str:
    """Whether the "rows" or the "columns" of matrices are the trajectories, as `id` says or the times show."""
    steps = {"rows": 1, "columns": 0}  # the axis along which they run
    found = [word for word in steps if options.id == (word,)]
    for time in () if found else times[:1]:
        if np.shape(time) == shape and time.dtype.kind in "iufmM":
            found = [word for word, axis in steps.items() if not (np.diff(time, axis=axis) <= 0).any()]
        else:
            found = [word for word, axis in steps.items() if np.shape(time) == (shape[axis],)]
    if len(found) != 1:
        problem = f"In {label}, each coordinate is a matrix, and nothing says which way the tracks run."
        raise InvalidRequest(f"{problem} Set `id` to `rows` if each row is one, or to `columns`.", field="id")
    return found[0]


def _unrolled(matrices: Arrays, direction: str, times: list[str], label: str) -> Table:
    """A vector of times among them has a value for each step, and any other one for each trajectory."""
    matrices = {name: each.T if direction == "columns" else each for name, each in matrices.items()}
    tracks, steps = next(iter(matrices.values())).shape
    columns = {direction: np.arange(tracks).repeat(steps)}
    for name, each in matrices.items():
        if each.ndim == 1:
            each = np.tile(each, tracks) if name in times else each.repeat(steps)
        columns[name] = each.ravel() if each.shape == (tracks, steps) else each
    return replace(_side_by_side(columns, label), id=[0])
