"""Opening NetCDF files and Zarr stores with xarray, without reading their arrays or following them to other files.

A small file can declare a huge array, and a chunk is unpacked whole. So `require_room` is told the bytes that reading
anything of each array takes.
"""

import importlib
import math
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from typing import Any

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import UnreadableData, Unsupported
from ulamquest.engine.inputs.workspace import File

RequireRoom = Callable[[int], None]

ZARR_GROUPS = (".zgroup", "zarr.json")
# Times are decoded later, since xarray fails on other calendars and on times that were never written.
DECODING = {"decode_times": False, "decode_timedelta": False}
_LAZILY = {"cache": False, "create_default_indexes": False, **DECODING}


def library(name: str, label: str) -> Any:
    """One of the extra `formats`."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise Unsupported(f"Reading {label} needs {name}. Install it: pip install 'ulamquest[formats]'.") from None


def _leads_elsewhere(file: File) -> UnreadableData:
    return UnreadableData(f"{file.label} keeps data in other files, which aren't opened. Save it all in one piece.")


def _bytes_to_read(array: Any) -> int:
    """xarray reads texts of any length as it opens the file."""
    return int(max(math.prod(array.chunks or [0]), array.size * (array.dtype.kind == "O")) * array.dtype.itemsize)


def check_hdf5(file: File, require_room: RequireRoom) -> int:
    """NetCDF 4 and MATLAB 7.3 are HDF5, whose links and arrays can name other files. Gives the bytes of its arrays."""
    import h5py

    @cache
    def size_of(item: Any) -> int:
        if not isinstance(item, h5py.Dataset):
            return sum(map(size_of, item.values())) if isinstance(item, h5py.Group) else 0
        if item.external or item.is_virtual:
            raise _leads_elsewhere(file)
        require_room(_bytes_to_read(item))
        cells = [root[each] for each in item[()].flat] if h5py.check_ref_dtype(item.dtype) else []
        return int(item.nbytes + sum(map(size_of, cells)))

    with h5py.File(file.path) as root:
        if root.visititems_links(lambda _, link: not isinstance(link, h5py.HardLink | h5py.SoftLink) or None):
            raise _leads_elsewhere(file)
        return sum(size_of(item) for name, item in root.items() if name != "#refs#")


def open_netcdf(file: File, require_room: RequireRoom, **options: Any) -> Any:
    with file.path.open("rb") as stream:
        start = stream.read(4)
    if start == b"CDF\x05":
        raise UnreadableData(f"{file.label} is in the format CDF-5, which isn't read. Convert it: nccopy -k nc4.")
    how = {"engine": "scipy"}
    if not start.startswith(b"CDF"):
        check_hdf5(file, require_room)
        how = {"engine": library("h5netcdf", file.label).__name__, "phony_dims": "sort"}
    return library("xarray", file.label).open_dataset(file.path.absolute(), **how, **_LAZILY, **options)


def open_zarr(file: File, require_room: RequireRoom, cleanup: ExitStack, **options: Any) -> Any:
    """A folder, or a zip file of one."""
    xarray, zarr, group = library("xarray", file.label), library("zarr", file.label), ""
    if file.path.is_dir():
        if any(each.is_symlink() for each in file.path.rglob("*")):
            raise _leads_elsewhere(file)
        store = zarr.storage.LocalStore(file.path, read_only=True)
    else:
        with zipfile.ZipFile(file.path) as archive:
            require_room(max(each.file_size for each in archive.infolist()))
            paths = [name.rpartition("/") for name in archive.namelist()]
        group = min((folder for folder, _, name in paths if name in ZARR_GROUPS), key=len)
        store = cleanup.enter_context(zarr.storage.ZipStore(file.path, mode="r"))
    for name, array in zarr.open_group(store, mode="r", path=group, use_consolidated=False).arrays():
        codecs = (*array.filters, *array.compressors) if array.metadata.zarr_format == 2 else ()
        if any(each.codec_id == "pickle" for each in codecs):
            raise UnreadableData(f"In {file.label}, {quote(name)} is pickled, and reading it could run code.")
        require_room(_bytes_to_read(array))
    return xarray.open_dataset(store, engine="zarr", group=group, consolidated=False, **_LAZILY, **options)
