"""Data frames and arrays, in memory or saved as Parquet and .npy."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas
import pyarrow.parquet

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.measured.names import ID_NAME, TIME_NAME, listed, matches, split_list, stem_of
from ulamquest.engine.measured.options import Options
from ulamquest.engine.measured.readers.reading import FRAME_ROWS, RUN, File, Reading, Table, catching_damage

WANTED = "an array with a row for each step, a data frame, an xarray Dataset, a file's path, or a list of these"
_LIKE_A_TIME = re.compile(f"{TIME_NAME.pattern}|step|frame|month|day|hour|minute|second")


def plain(values: Any) -> Any:
    """In the machine's byte order, with text for bytes and NaN for what is masked."""
    if np.ma.is_masked(values) and values.dtype.kind not in "mM":
        values = values.astype(float if values.dtype.kind in "biuf" else object).filled(np.nan)
    values = np.asarray(np.ma.filled(values))
    if values.dtype.kind == "S":
        return np.char.decode(values, "utf-8", "backslashreplace")
    return values.astype(str if values.dtype.kind == "V" else values.dtype.newbyteorder("="), copy=False)


def memory_table(source: Any, label: str, options: Options) -> Table:
    if isinstance(source, pandas.Series):
        source = source.to_frame("" if source.name is None else source.name)
    if isinstance(source, pandas.DataFrame):
        return frame_table(source, label, options)
    try:
        array = np.asanyarray(source)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if not array.ndim:
        checks.refuse("data", WANTED, source)
    return array_table(array, label, options)


def array_table(array: Any, label: str, options: Options) -> Table:
    """A series, (steps, columns), (trajectories, steps, columns), or records."""
    if array.dtype.names and array.ndim == 1 and not any(array.dtype[n].shape for n in array.dtype.names):
        return frame_table(pandas.DataFrame({name: plain(array[name]) for name in array.dtype.names}), label, options)
    if array.dtype.kind not in "biufOU" or not 1 <= array.ndim <= (3 if options.id is None else 2):
        problem = f"{label} is an array of {array.dtype} with the shape {array.shape}. Give real numbers as (steps,),"
        raise UnreadableData(f"{problem} (steps, columns) or, without `id`, (trajectories, steps, columns).")
    rows = plain(array)
    rows = rows[:, None] if array.ndim == 1 else rows.reshape(math.prod(array.shape[:-1]), array.shape[-1])

    def frames(wanted: list[int]) -> Iterator[pandas.DataFrame]:
        frame = pandas.DataFrame(rows, copy=False)
        if array.ndim == 3:
            frame[RUN] = np.arange(len(array)).repeat(array.shape[1])
        yield frame

    return Table(label, [""] * rows.shape[1], len(rows), frames)


def frame_table(frame: pandas.DataFrame, label: str, options: Options) -> Table:
    """The levels of the index come after the columns, which so keep their positions."""
    names = ["" if (text := str(name).strip()) == str(n) else text for n, name in enumerate(frame.columns)]
    width, index = len(names), frame.index
    levels = [str(name or (f"level_{n}" if index.nlevels > 1 else "index")) for n, name in enumerate(index.names)]

    def frames(wanted: list[int]) -> Iterator[pandas.DataFrame]:
        columns = {n: frame.iloc[:, n].array if n < width else index.get_level_values(n - width) for n in wanted}
        yield pandas.DataFrame(columns, copy=False)

    table = Table(label, names + ["" if each in names else each for each in levels], len(frame), frames)
    table.dates = [n for n, kind in enumerate(frame.dtypes) if kind.kind == "M"]
    kinds = index.dtypes if index.nlevels > 1 else [index.dtype]
    declare_index(table, dict(enumerate(levels, width)), kinds, options)
    if index.names == [None] and not index.is_unique and not (table.time or options.time or options.id):
        problem = f"The index of {label} repeats, as if trajectories were joined. Give a list of frames, or `id`"
        raise InvalidRequest(f"{problem}; or, if all rows are one trajectory, set `id` to `none`.", field="id")
    return table


def declare_index(table: Table, levels: dict[int, str], kinds: Sequence[Any], options: Options) -> None:
    """A level of dates is the time. Beside a level of times, the others tell trajectories apart."""
    dated = [n for n, kind in zip(levels, kinds, strict=True) if kind.kind in "mM"]
    named = [n for n, name in levels.items() if _LIKE_A_TIME.fullmatch(stem_of(name))]
    asked = [n for each in split_list(options.time, table.names) for n in matches(each, table.names) if n in levels]
    times = asked or (dated or named)[:1]
    others = [n for n in levels if n not in times]
    table.time = times if dated or len(levels) > 1 else []
    table.ignored = [*levels, *(n for level in table.time for n in matches(levels[level], table.names))]
    if times and not set(others) & {*dated, *named}:  # in (date, hour), the hour is no id
        table.id = others
    else:
        table.id = [n for n in others if ID_NAME.fullmatch(stem_of(levels[n]))]
    table.possible_id = [n for n in others if levels[n] != "index" and n not in named]
    if len(levels) > 1 and others and not table.id and options.id is None:
        problem = f"The index of {table.label} has the levels {listed(list(levels.values()))}. Name those that tell"
        raise InvalidRequest(f"{problem} trajectories apart with `id`, and the others with `time`.", field="id")


def read_npy(file: File, reading: Reading) -> Iterator[Table]:
    with catching_damage(file.label, "plain array: it may hold Python objects"):
        array = np.load(file.path, mmap_mode="r", allow_pickle=False)
    yield array_table(array, file.label, reading.options)


def read_parquet(file: File, reading: Reading) -> Iterator[Table]:
    def frames(wanted: list[int]) -> Iterator[pandas.DataFrame]:
        used, start = [schema.names[n] for n in wanted], 0
        # A run of equal values takes no room even before it is compressed, so the rows count too.
        chunks = [each for each in stored if each.path_in_schema.split(".")[0] in used]
        reading.charge(file, sum(max(each.total_uncompressed_size, 8 * each.num_values) for each in chunks))
        with catching_damage(file.label, "Parquet file"):
            for batch in parquet.iter_batches(FRAME_ROWS, columns=used, use_threads=False):
                columns = {n: batch[name].to_pandas(date_as_object=False) for n, name in zip(wanted, used, strict=True)}
                yield pandas.DataFrame(columns, copy=False).set_axis(range(start, start + batch.num_rows))
                start += batch.num_rows
            if start != parquet.metadata.num_rows:
                raise EOFError

    with file.path.open("rb") as stream:
        with catching_damage(file.label, "Parquet file"):
            parquet = pyarrow.parquet.ParquetFile(
                stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
            )
            schema, groups = parquet.schema_arrow, map(parquet.metadata.row_group, range(parquet.num_row_groups))
            stored = [group.column(n) for group in groups for n in range(group.num_columns)]
            # pandas stores an index among the columns. Another program may have dropped it since.
            index = [each for each in (schema.pandas_metadata or {}).get("index_columns", ()) if each in schema.names]
        if any(each.file_path for each in stored):
            raise file.leads_elsewhere()
        names = [
            "" if name == str(n) else name.replace("__index_level_0__", "index") for n, name in enumerate(schema.names)
        ]
        table = Table(file.label, names, parquet.metadata.num_rows, frames)
        if levels := {n: names[n] for n in map(schema.names.index, index)}:
            kinds = [pandas.ArrowDtype(schema.types[n]) for n in levels]
            declare_index(table, levels, kinds, reading.options)
        yield table
