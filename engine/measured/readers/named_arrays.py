"""Files of named arrays: NumPy's .npz and MATLAB's .mat."""

import struct
import warnings
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.measured.names import listed, matches, position_of, split_list
from ulamquest.engine.measured.options import Column, Options
from ulamquest.engine.measured.readers.arrays import array_table, plain
from ulamquest.engine.measured.readers.datasets import check_hdf5
from ulamquest.engine.measured.readers.reading import File, Reading, Table, catching_damage

_DIRECTIONS = ("rows", "columns")

Arrays = dict[str, Any]  # each an array, a dict of a struct's fields, a list of cells, or None for an object


def read_npz(file: File, reading: Reading) -> Iterator[Table]:
    arrays: Arrays = {}
    with catching_damage(file.label, ".npz file"), np.load(file.path, allow_pickle=False) as archive:
        size = sum(each.file_size for each in archive.zip.infolist())
        reading.charge(file, size)
        reading.budget.require(size)
        for name in archive.files:
            with archive.zip.open(f"{name}.npy") as stream:
                arrays[name] = None if b"'|O'" in stream.read(100) else archive[name]  # objects would be unpickled
    yield from _tables(arrays, file.label, reading.options)


def read_matlab(file: File, reading: Reading) -> Iterator[Table]:
    import pymatreader  # only here, as it is slow to load

    with catching_damage(file.label, "MATLAB file"), file.path.open("rb") as stream:
        head = stream.read(128)
        is_hdf5 = head[124:] == b"\0\2IM"
        size = check_hdf5(file, reading) if is_hdf5 else sum(_unpacked_sizes(stream, head))
        reading.charge(file, size)
        reading.budget.require(2 * size)
        with warnings.catch_warnings(action="ignore"):  # of objects, which are refused if they are chosen
            variables = pymatreader.read_mat(file.path, ignore_fields=["#subsystem#"])
    arrays = {name: each for name, each in variables.items() if not name.startswith("__")}
    yield from _tables(_by_name(arrays) if is_hdf5 else arrays, file.label, reading.options)


def _by_name(value: Any) -> Any:
    """pymatreader gives the variables of an HDF5 file in another order each time, which would shuffle the axes."""
    return {name: _by_name(value[name]) for name in sorted(value)} if isinstance(value, dict) else value


def _unpacked_sizes(stream: Any, head: bytes) -> Iterator[int]:
    """Of each variable of a MATLAB 5 file. One of kind 15 is compressed, and its first bytes tell its size."""
    tag = struct.Struct("<II" if head.endswith(b"IM") else ">II")
    while head[126:] in (b"IM", b"MI") and (found := stream.read(tag.size)):
        (kind, size), start = tag.unpack(found), stream.tell()
        yield tag.unpack(zlib.decompressobj().decompress(stream.read(1_000), tag.size))[1] if kind == 15 else size
        stream.seek(start + size)


def _named(arrays: Arrays, columns: Sequence[Column] | None) -> Arrays:
    names = list(arrays)
    found = [n for each in split_list(columns, names) if not str(each).isdigit() for n in matches(each, names)]
    return {names[n]: arrays[names[n]] for n in found}


def _tables(arrays: Arrays, label: str, options: Options) -> Iterator[Table]:
    """One array; the arrays that the options name, side by side; a struct's fields; or a trajectory for each cell."""
    arrays = {name: each for name, each in arrays.items() if not np.isscalar(each) and getattr(each, "size", 2) > 1}
    beside = _named(arrays, options.time) | _named(arrays, options.id) | _named(arrays, [options.ends or 0])
    coordinates = _named(arrays, options.columns)
    chosen = coordinates or {name: each for name, each in arrays.items() if name not in beside}
    if options.variable is not None:
        root, _, field = str(options.variable).partition(".")
        name = list(arrays)[position_of(label, "variable", root, list(arrays), "array")]
        chosen, options = {name: arrays[name]}, replace(options, variable=field or None)
    if not chosen:
        raise UnreadableData(f"{label} holds no array of numbers. Save plain arrays, not tables or other objects.")
    if (
        len(chosen) > 1
        and not coordinates
        and not (beside and all(getattr(n, "ndim", 0) == 1 for n in chosen.values()))
    ):
        problem = f"{label} has several arrays: {listed(list(chosen))}. Pick one with `variable`; or, if each is a"
        raise InvalidRequest(f"{problem} coordinate, list them in `columns`.", field="variable")
    name, first = next(iter(chosen.items()))
    if len(chosen) == 1 and isinstance(first, dict):
        yield from _tables(first | beside, label, options)
    elif len(chosen) == 1 and isinstance(first, list) and all(isinstance(each, np.ndarray) for each in first):
        yield from (
            array_table(each, f"{label}, {name}{{{n}}}", options) for n, each in enumerate(first, 1) if each.size
        )
    elif len(chosen) == 1 and not beside and not coordinates:
        yield array_table(_array(label, name, first), label, options)
    else:
        used = {name: _array(label, name, each) for name, each in (chosen | beside).items()}
        if coordinates and first.ndim == 2:
            times = _named(arrays, options.time or ["time"]) or _named(arrays, ["t"])
            yield _table(_from_matrices(used, times, label, options), used, label)
        else:
            columns = [
                (name * (each.ndim == 1), column) for name, each in used.items() for column in np.atleast_2d(each.T)
            ]
            yield _table(columns, used, label)


def _array(label: str, name: str, value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return np.array(value)
    if type(value) is not np.ndarray or value.dtype.kind == "O":
        problem = f"In {label}, {quote(name)} is a table, a struct array or Python objects, which aren't read."
        raise UnreadableData(f"{problem} Save plain arrays, as MATLAB's table2array gives, or a CSV file.")
    return value


def _table(columns: list[tuple[str, Any]], arrays: Arrays, label: str) -> Table:
    if {each.shape for _, each in columns} != {(len(columns[0][1]),)}:
        shapes = ", ".join(f"{quote(name)} is {each.shape}" for name, each in list(arrays.items())[:8])
        raise InvalidRequest(f"In {label}, {shapes}. Pick arrays with one entry for each step.", field="columns")
    frame = pandas.DataFrame({n: plain(each) for n, (_, each) in enumerate(columns)})
    names = [name for name, _ in columns]
    ids = [n for n, name in enumerate(names) if name in _DIRECTIONS]
    return Table(label, names, len(frame), lambda wanted: [frame], id=ids, ignored=ids)


def _from_matrices(arrays: Arrays, times: Arrays, label: str, options: Options) -> list[tuple[str, Any]]:
    """Each coordinate is a matrix. Its rows or its columns are the trajectories, as `id` says or the times show."""
    shape = next(iter(arrays.values())).shape
    is_across = [options.id == (word,) for word in _DIRECTIONS]
    for time in times.values() if not any(is_across) else ():
        if np.shape(time) == shape and time.dtype.kind in "iufmM":
            is_across = [bool((np.diff(time, axis=axis) <= 0).any()) for axis in (0, 1)]
        else:
            is_across = [np.shape(time) == (length,) for length in shape[::-1]]
    if sum(is_across) != 1:
        problem = f"In {label}, each coordinate is a matrix of {shape[0]:,} × {shape[1]:,}, and nothing says which way"
        raise InvalidRequest(
            f"{problem} the tracks run. Set `id` to `rows` if each row is one, or `columns`.", field="id"
        )
    across = is_across.index(True)
    tracks, steps = shape[across], shape[1 - across]
    columns = []
    for name, each in (arrays | {_DIRECTIONS[across]: np.arange(tracks)}).items():
        if each.shape == shape:
            each = (each.T if across else each).ravel()
        elif each.ndim == 1:  # a value for each step, or for each trajectory
            each = np.tile(each, tracks) if name in times else each.repeat(steps)
        columns.append((name, each))
    return columns
