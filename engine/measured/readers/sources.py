"""From what the user gave to tables, each by the reader of its format."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.inputs.formats import plain_files
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.measured.readers import arrays, datasets, lines, named_arrays, text
from ulamquest.engine.measured.readers.reading import Reading, Table

_LONGEST_POINT = 6
_READERS: dict[str, Callable[[File, Reading], Iterator[Table]]] = {
    "text": text.read_text,
    "npy": arrays.read_npy,
    "parquet": arrays.read_parquet,
    "npz": named_arrays.read_npz,
    "matlab": named_arrays.read_matlab,
    "workbook": text.read_workbook,
    "netcdf": datasets.read_netcdf,
    "zarr": datasets.read_zarr,
    "gpx": lines.read_gpx,
    "geojson": lines.read_geojson,
}


def sources_of(data: Any) -> list[Any]:
    """One source for each file, array or frame. A list of numbers, or of short rows of them, is one array."""
    sources = data if isinstance(data, list | tuple) and data and not _is_one_array(data) else [data]
    return [File(Path(each), Path(each).name) if isinstance(each, str | os.PathLike) else each for each in sources]


def _is_one_array(items: Any) -> bool:
    is_list = type(items[0]) in (list, tuple)
    if len(items) == 1 or not (is_list or getattr(items[0], "ndim", None) == 1):
        return not (isinstance(items[0], os.PathLike) or hasattr(items[0], "__len__"))
    lengths = {len(each) if hasattr(each, "__len__") else 0 for each in items}
    are_short_rows = len(lengths) == 1 and 0 < min(lengths) <= _LONGEST_POINT
    if are_short_rows and not is_list:
        problem = f"These {len(items):,} short arrays may be points or series. For points, pass np.array(data);"
        raise InvalidRequest(f"{problem} for series, np.array(data)[:, :, None].", field="data")
    return are_short_rows and not hasattr(items[0][0], "__len__")


def tables_of(source: Any, label: str, reading: Reading) -> Iterator[Table]:
    """Each can be read until the next is asked for. `label` is what to call data that are no file."""
    if isinstance(source, File):
        for kind, file in plain_files(source, reading):
            yield from _READERS[kind](file, reading)
    elif hasattr(type(source), "data_vars"):
        yield datasets.dataset_table(source, label, reading)
    else:
        yield arrays.memory_table(source, label, reading.options)
