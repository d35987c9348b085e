"""From what the user gave to tables. A file's first bytes tell its format, since an upload may have no name."""

import gzip
import os
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow
import xz

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.measured.readers import arrays, datasets, lines, named_arrays, text, workbooks
from ulamquest.engine.measured.readers.reading import File, Reading, Table, catching_damage

_DEEPEST, _MOST_MEMBERS = 3, 10_000  # packed files within each other, and files in an archive
_BLOCK = 1 << 20  # bytes
_LONGEST_POINT = 6
_NO_DATA = re.compile(r"(^|/)(\.(?!\.?/)|__MACOSX/|(read_?me|licen[cs]e|citation|thumbs\.db)[^/]*$)", re.IGNORECASE)
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY|\x17rE)",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s)(?=.*\0).{257}ustar[\0 ]",
    "npy": rb"\x93NUMPY",
    "parquet": rb"PAR1\x15",
    "workbook": rb"\xd0\xcf\x11\xe0",
    "netcdf": rb"CDF[\x01\x02\x05]|\x89HDF",
    "matlab": rb"(?s).{124}(\0[\x01\x02]IM|\x01\0MI)",
    "gpx": rb"(?s)\W*<.*<gpx\b|\W*<gpx\b",
    "geojson": rb'\W*\{\s*"',
}
# The standard library's bz2 and lzma take a damaged or padded stream for the end of the file, and say nothing.
_STREAMS: dict[str, Callable[[Path], Any]] = {
    "gzip": gzip.open,
    "bz2": partial(pyarrow.input_stream, compression="bz2"),
    "xz": xz.open,
}
_READERS: dict[str, Callable[[File, Reading], Iterator[Table]]] = {
    "text": text.read_text,
    "npy": arrays.read_npy,
    "parquet": arrays.read_parquet,
    "npz": named_arrays.read_npz,
    "matlab": named_arrays.read_matlab,
    "workbook": workbooks.read_workbook,
    "netcdf": datasets.read_netcdf,
    "zarr": datasets.read_zarr,
    "gpx": lines.read_gpx,
    "geojson": lines.read_geojson,
}


def without_packing(name: str) -> str:
    return re.sub(r"(?i)(?<=.)\.(gz|bz2|xz|zip)$", "", name)


def sources_of(data: Any) -> list[Any]:
    """One source for each file, array or frame. Nested lists of plain numbers are one array."""
    sources = [data]
    if isinstance(data, list | tuple):
        if not data:
            checks.refuse("data", arrays.WANTED, data)
        if isinstance(data[0], os.PathLike | File) or (hasattr(data[0], "__len__") and not _are_points(data)):
            sources = list(data)
    return [File(Path(each), Path(each).name) if isinstance(each, str | os.PathLike) else each for each in sources]


def _are_points(data: Any) -> bool:
    """Whether these are short rows of one length, and not a series each."""
    if type(data[0]) not in (list, tuple) and getattr(data[0], "ndim", None) != 1:
        return False
    lengths = {len(each) if hasattr(each, "__len__") else 0 for each in data}
    if len(data) == 1 or len(lengths) > 1 or not 0 < min(lengths) <= _LONGEST_POINT:
        return False
    if not isinstance(data[0], list | tuple):
        problem = (
            f"These {len(data):,} arrays of {min(lengths)} numbers may be points or short series. For points, pass"
        )
        raise InvalidRequest(f"{problem} np.array(data); for series, np.array(data)[:, :, None].", field="data")
    return not hasattr(data[0][0], "__len__")


def tables_of(sources: list[Any], reading: Reading) -> Iterator[tuple[int, Table]]:
    """Each comes with the number of its source, and can be read until the next is asked for."""
    for number, source in enumerate(sources):
        label = f"Item {number} of the data" if len(sources) > 1 else "The data"
        if isinstance(source, File):
            yield from ((number, table) for table in _file_tables(source, reading))
        elif hasattr(type(source), "data_vars"):  # an xarray Dataset
            yield number, datasets.read_dataset(source, label, reading)
        else:
            yield number, arrays.memory_table(source, label, reading.options)


def _format_of(head: bytes, label: str) -> str:
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head[:1024]):
            return kind
    is_matlab_4 = without_packing(label).lower().endswith(".mat") and b"\0" in head[:4]  # it has no signature
    return "matlab" if is_matlab_4 else "text"


def _file_tables(file: File, reading: Reading) -> Iterator[Table]:
    for kind, each in plain_files(file, reading):
        yield from _READERS[kind](each, reading)


def plain_files(file: File, reading: Reading, depth: int = 0) -> Iterator[tuple[str, File]]:
    """The file, or those that are packed in it, each with its format."""
    if any((file.path / name).is_file() for name in datasets.ZARR_GROUPS):
        kind = "zarr"
    elif file.path.exists() and not file.path.is_file():
        raise UnreadableData(f"{file.path} is a pipe, or a folder and no Zarr store. Name files.")
    else:
        with file.path.open("rb") as stream:
            kind = _format_of(stream.read(1024), file.label)
    kind = _zipped_format(file) if kind == "zip" else kind
    if kind in _READERS:
        yield kind, file
        return
    if depth == _DEEPEST:
        raise UnreadableData(f"{file.label} is packed over {_DEEPEST} times. Unpack it.")
    with catching_damage(file.label, f"{kind} file"):
        members = [_unpacked(file, label, stream, reading) for label, stream in _members(file, kind)]
    if not members:
        raise UnreadableData(f"{file.label} holds no file of data.")
    for member in members:
        yield from plain_files(member, reading, depth + 1)


def _zipped_format(file: File) -> str:
    with catching_damage(file.label, "zip, .npz or .xlsx file"), zipfile.ZipFile(file.path) as archive:
        entries, names = archive.infolist(), archive.namelist()
    # With other methods, zipfile unpacks all that it has fetched at once, and 4 kB of bz2 can hold gigabytes.
    if any(
        each.flag_bits & 1 or each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in entries
    ):
        raise UnreadableData(f"{file.label} has a password, or is packed by another method than Deflate. Unpack it.")
    if "xl/workbook.bin" in names or "content.xml" in names:
        raise UnreadableData(f"{file.label} is a workbook of a kind that isn't read. Save it as .xlsx or CSV.")
    if "[Content_Types].xml" in names:
        return "workbook"
    if any(name.rpartition("/")[2] in datasets.ZARR_GROUPS for name in names):
        return "zarr"
    is_npz = names and all(name.endswith(".npy") for name in names) and not file.label.lower().endswith(".zip")
    return "npz" if is_npz else "zip"


def _members(file: File, kind: str) -> Iterator[tuple[str, Any]]:
    """Labels and streams of the plain files within: no folders, and no links."""
    if kind in _STREAMS:
        yield file.label, _STREAMS[kind](file.path)
        return
    archive: Any = zipfile.ZipFile(file.path) if kind == "zip" else tarfile.open(file.path, "r:")  # noqa: SIM115
    with archive:
        if kind == "zip":
            entries = [(each.filename, each) for each in archive.infolist() if not each.is_dir()]
        else:
            entries = list(islice(((each.name, each) for each in archive if each.isfile()), _MOST_MEMBERS + 1))
        if len(entries) > _MOST_MEMBERS:
            raise UnreadableData(f"{file.label} holds over {_MOST_MEMBERS:,} files. Give fewer at a time.")
        if kind == "tar":  # tarfile takes a cut or damaged header for the end, which is truly a block of zeros
            archive.fileobj.seek(archive.offset)
            if archive.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise EOFError
        for name, entry in entries:
            if not _NO_DATA.search(name):
                label = f"{file.label}/{''.join(filter(str.isprintable, name))[-100:]}"
                yield label, archive.open(entry) if kind == "zip" else archive.extractfile(entry)


def _unpacked(file: File, label: str, stream: Any, reading: Reading) -> File:
    with stream:
        first = stream.read(_BLOCK)
        if _format_of(first, label) == "text":
            text.encoding_of(first, label)  # what is no text either is refused before the rest is unpacked
        return reading.unpack(file, label, chain([first], iter(partial(stream.read, _BLOCK), b"")))
