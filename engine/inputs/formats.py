"""A file's format, and the files that are packed in it. First bytes tell the format, as an upload may have no name."""

import gzip
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import chardet
import pyarrow
import xz

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.datasets import ZARR_GROUPS
from ulamquest.engine.inputs.workspace import File, Workspace, catching_damage

_DEEPEST, _MOST_MEMBERS = 3, 10_000  # packed files within each other, and files in an archive
_BLOCK = 1 << 20  # bytes
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "cp1252")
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


def without_packing(name: str) -> str:
    return re.sub(r"(?i)(?<=.)\.(gz|bz2|xz|zip)$", "", name)


def encoding_of(head: bytes, label: str) -> str:
    sample = head[: 256 if head.isascii() else 1 << 17]  # more of plain ASCII would tell nothing new
    if not (encoding := chardet.detect(sample, include_encodings=_ENCODINGS)["encoding"]):
        raise UnreadableData(f"{label} is no text, nor in another format that is read. Save it as CSV.")
    return encoding


def plain_files(file: File, workspace: Workspace, depth: int = 0) -> Iterator[tuple[str, File]]:
    """The file, or those that are packed in it, each with its format."""
    if (kind := _format_of(file)) not in (*_STREAMS, "zip", "tar"):
        yield kind, file
        return
    if depth == _DEEPEST:
        raise UnreadableData(f"{file.label} is packed over {_DEEPEST} times. Unpack it.")
    with catching_damage(file.label, f"{kind} file"):
        streams = [(file.label, _STREAMS[kind](file.path))] if kind in _STREAMS else _members(file, kind)
        members = [_unpacked(file, label, stream, workspace) for label, stream in streams]
    if not members:
        raise UnreadableData(f"{file.label} holds no file of data.")
    for member in members:
        yield from plain_files(member, workspace, depth + 1)


def _format_of(file: File) -> str:
    if any((file.path / name).is_file() for name in ZARR_GROUPS):
        return "zarr"
    if file.path.exists() and not file.path.is_file():
        raise UnreadableData(f"{file.path} is a pipe, or a folder and no Zarr store. Name files.")
    with file.path.open("rb") as stream:
        kind = _by_signature(stream.read(1024), file.label)
    return _zipped_format(file) if kind == "zip" else kind


def _by_signature(head: bytes, label: str) -> str:
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head[:1024]):
            return kind
    is_matlab_4 = without_packing(label).lower().endswith(".mat") and b"\0" in head[:4]  # it has no signature
    return "matlab" if is_matlab_4 else "text"


def _zipped_format(file: File) -> str:
    with catching_damage(file.label, "zip, .npz or .xlsx file"), zipfile.ZipFile(file.path) as archive:
        entries, names = archive.infolist(), archive.namelist()
    # With other methods, zipfile unpacks all that it has fetched at once, and 4 kB of bz2 can hold gigabytes.
    methods = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(each.flag_bits & 1 or each.compress_type not in methods for each in entries):
        raise UnreadableData(f"{file.label} has a password, or is packed by another method than Deflate. Unpack it.")
    if "xl/workbook.bin" in names or "content.xml" in names:
        raise UnreadableData(f"{file.label} is a workbook of a kind that isn't read. Save it as .xlsx or CSV.")
    if "[Content_Types].xml" in names:
        return "workbook"
    if any(name.rpartition("/")[2] in ZARR_GROUPS for name in names):
        return "zarr"
    is_npz = names and all(name.endswith(".npy") for name in names) and not file.label.lower().endswith(".zip")
    return "npz" if is_npz else "zip"


def _members(file: File, kind: str) -> Iterator[tuple[str, Any]]:
    """Labels and streams of the plain files within an archive: no folders, and no links."""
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


def _unpacked(file: File, label: str, stream: Any, workspace: Workspace) -> File:
    with stream:
        first = stream.read(_BLOCK)
        if _by_signature(first, label) == "text":
            encoding_of(first, label)  # what is no text either is refused before the rest is unpacked
        return workspace.unpack(file, label, chain([first], iter(partial(stream.read, _BLOCK), b"")))
