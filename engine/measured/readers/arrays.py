"""Data frames and arrays, in memory or saved as Parquet and .npy."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas
import pyarrow.parquet

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.numpy_files import map_npy
from ulamquest.engine.inputs.tables.names import matches, named, stem_of
from ulamquest.engine.inputs.workspace import File, catching_damage
from ulamquest.engine.measured.columns import ID_NAME, LIKE_A_TIME
from ulamquest.engine.measured.options import Options
from ulamquest.engine.measured.readers.reading import FRAME_ROWS, RUN, Reading, Table

_WANTED = "an array with a row for each step, a data frame, an xarray Dataset, a file's path, or a list of these"


def plain(values: Any) -> Any:
    """In the machine's byte order, with text for bytes and NaN for what is masked."""
    if np.ma.is_masked(values) and values.dtype.kind not in "mM":
        values = values.astype(float if values.dtype.kind in "biuf" else object).filled(np.nan)
    values = np.asarray(np.ma.filled(values))
    if values.dtype.kind == "S":
        return np.char.decode(values, "utf-8", "backslashreplace")
    return values.astype(str if values.dtype.kind == "V" else values.dtype.newbyteorder("="), copy=False)


def memory_table(source: Any, label: str, options: Options) -> Table:
    if isinstance(source, pandas.Series | pandas.DataFrame):
        return frame_table(pandas.DataFrame(source), label, options)
    with suppress(ValueError, TypeError):
        source = np.asanyarray(source) if len(source) else source
    if not isinstance(source, np.ndarray) or not source.ndim:
        checks.refuse("data", _WANTED, source)
    return array_table(source, label, options)


def array_table(array: Any, label: str, options: Options) -> Table:
    """A series, (steps, columns), (trajectories, steps, columns), or records."""
    if array.dtype.names and array.ndim == 1 and not any(array.dtype[n].shape for n in array.dtype.names):
        return frame_table(pandas.DataFrame({name: plain(array[name]) for name in array.dtype.names}), label, options)
    if array.dtype.kind not in "biufOU" or not 1 <= array.ndim <= (3 if options.id is None else 2):
        problem = f"{label} is an array of {array.dtype} with the shape {array.shape}. Give real numbers as (steps,),"
        raise UnreadableData(f"{problem} (steps, columns) or, without `id`, (trajectories, steps, columns).")
    shape = (len(array), 1) if array.ndim == 1 else (math.prod(array.shape[:-1]), array.shape[-1])
    frame = pandas.DataFrame(plain(array).reshape(shape), copy=False)
    if array.ndim == 3:
        frame[RUN] = np.arange(len(array)).repeat(array.shape[1])
    return Table(label, [""] * shape[1], len(frame), lambda _: [frame])


def frame_table(frame: pandas.DataFrame, label: str, options: Options) -> Table:
    """The levels of the index come after the columns, which so keep their positions."""
    names = ["" if (text := str(name).strip()) == str(n) else text for n, name in enumerate(frame.columns)]
    width, index = len(names), frame.index
    levels = [str(name or (f"level_{n}" if index.nlevels > 1 else "index")) for n, name in enumerate(index.names)]

    def frames(wanted: list[int]) -> Iterator[pandas.DataFrame]:
        columns = {n: frame.iloc[:, n].array if n < width else index.get_level_values(n - width) for n in wanted}
        yield pandas.DataFrame(columns, copy=False)

    table = Table(label, names + ["" if each in names else each for each in levels], len(frame), frames)
    table.possible_time = [n for n, kind in enumerate(frame.dtypes) if kind.kind == "M"]
    _declare_index(table, dict(enumerate(levels, width)), index.dtypes if index.nlevels > 1 else [index.dtype], options)
    if index.nlevels == 1 and index.is_unique:
        table.possible_id = ()
    return table


def _declare_index(table: Table, levels: dict[int, str], kinds: Sequence[Any], options: Options) -> None:
    """A level of dates is the time. Beside a level of times, the others tell trajectories apart."""
    dated = [n for n, kind in zip(levels, kinds, strict=True) if kind.kind in "mM"]
    timelike = dated + [n for n, name in levels.items() if LIKE_A_TIME.fullmatch(stem_of(name))]
    times = [n for n in levels if table.headers[n] in named(options.time, table.headers)] or timelike[:1]
    others = [n for n in levels if n not in times]
    table.time = times if dated or len(levels) > 1 else []
    table.ignored = [*levels, *(n for level in table.time for n in matches(levels[level], table.headers))]
    are_ids = times and not set(others) & set(timelike)  # in (date, hour), the hour is no id
    table.id = [n for n in others if are_ids or ID_NAME.fullmatch(stem_of(levels[n]))]
    table.possible_id = [n for n in others if not (levels[n] == "index" and options.time)]


def read_npy(file: File, reading: Reading) -> Iterator[Table]:
    yield array_table(map_npy(file), file.label, reading.options)


def read_parquet(file: File, reading: Reading) -> Iterator[Table]:
    def frames(wanted: list[int]) -> Iterator[pandas.DataFrame]:
        used, start = [schema.names[n] for n in wanted], 0
        # A run of equal values takes no room even before it is compressed, so the rows count too.
        chunks = [each for each in stored if each.path_in_schema.split(".")[0] in used]
        reading.charge(file, sum(max(each.total_uncompressed_size, 8 * each.num_values) for each in chunks))
        with catching_damage(file.label, "Parquet file"):
            for batch in parquet.iter_batches(FRAME_ROWS, columns=used, use_threads=False):
                columns = {n: batch[schema.names[n]].to_pandas(date_as_object=False) for n in wanted}
                yield pandas.DataFrame(columns, copy=False).set_axis(range(start, start := start + batch.num_rows))
            if start != table.size:
                raise EOFError

    with catching_damage(file.label, "Parquet file"):
        how = {"buffer_size": 1 << 20, "pre_buffer": False, "page_checksum_verification": True}
        parquet = pyarrow.parquet.ParquetFile(file.path.absolute(), **how)
        schema, groups = parquet.schema_arrow, map(parquet.metadata.row_group, range(parquet.num_row_groups))
        stored = [group.column(n) for group in groups for n in range(group.num_columns)]
        # pandas stores an index among the columns. Another program may have dropped it since.
        index = [each for each in (schema.pandas_metadata or {}).get("index_columns", ()) if each in schema.names]
    if any(each.file_path for each in stored):
        raise UnreadableData(f"{file.label} keeps data in other files, which aren't opened. Save it all in one file.")
    names = ["" if name == str(n) else re.sub("__index.*0__", "index", name) for n, name in enumerate(schema.names)]
    table = Table(file.label, names, parquet.metadata.num_rows, frames)
    levels = {n: names[n] for n in map(schema.names.index, index)}
    _declare_index(table, levels, [pandas.ArrowDtype(schema.types[n]) for n in levels], reading.options)
    with parquet:
        yield table
