"""Opens NetCDF files and Zarr stores, without reading their arrays or following them to other files."""

import glob
import importlib
import math
import os
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import UlamQuestError, UnreadableData, Unsupported
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.runtime.files import shortage
from ulamquest.engine.runtime.resources.budget import current_budget

_DECODING = {"decode_times": False, "decode_timedelta": False}  # `times` reads them, in any calendar
_LAZILY = {"cache": False, "create_default_indexes": False, **_DECODING}
_ZARR_GROUPS = ("zarr.json", ".zgroup")


@dataclass(frozen=True, eq=False)
class Source:
    label: str
    dataset: Any

    @property
    def variables(self) -> dict[str, Any]:
        return {str(name): each for name, each in self.dataset.variables.items()}


def attribute(variable: Any, *names: str) -> str:
    """The first of these that the variable has, in whatever case its name is written."""
    found = {str(name).lower(): value for name, value in variable.attrs.items()}
    return next((str(found[name]).strip() for name in names if name in found), "")


@contextmanager
def catching_damage(label: str) -> Iterator[None]:
    """Around a library's work: on a damaged file, each fails in ways of its own."""
    try:
        yield
    except (UlamQuestError, MemoryError):
        raise
    except Exception as error:
        problem = f"{label} is cut short or damaged, or is neither NetCDF nor Zarr. Copy or save it again."
        raise shortage(error) or UnreadableData(problem) from error


def open_sources(data: object, cleanup: ExitStack) -> list[Source]:
    xarray = _library("xarray")
    sources = []
    for each in data if isinstance(data, list | tuple) and data else [data]:
        if isinstance(each, xarray.Dataset):
            sources.append(Source("the Dataset", xarray.decode_cf(each, **_DECODING)))
        elif isinstance(each, str | os.PathLike | File) and str(each):
            for file in [each] if isinstance(each, File) else [File(path, path.name) for path in paths_of(each)]:
                current_budget().poll()
                with catching_damage(file.label):
                    is_zarr = file.path.is_dir() or _first_bytes(file.path).startswith(b"PK")
                    dataset = _open_zarr(*file, cleanup) if is_zarr else _open_netcdf(*file)
                    sources.append(Source(file.label, cleanup.enter_context(dataset)))
                    # xarray keeps only so many files open, and opening one again is slow.
                    for coordinate in dataset.coords.values():
                        if coordinate.ndim <= 1:
                            coordinate.variable.load()
        else:
            checks.refuse("data", "a path, a list of them, a pattern such as currents/*.nc, or an xarray Dataset", each)
    return sources


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        problem = f"Reading velocities needs {name}, of the extra `formats`"
        raise Unsupported(f"{problem}. Install it: pip install 'ulamquest[formats]'.") from None


def paths_of(given: str | os.PathLike[str]) -> list[Path]:
    if "://" in str(given):
        raise UnreadableData(f"{checks.quote(given)} is a URL. Download the data, and give their path.")
    path = Path(given).expanduser()
    if not os.path.exists(path):  # noqa: PTH110, since `Path.exists` fails on a name that is too long
        paths = [Path(each) for each in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    elif path.is_dir() and not any((path / name).exists() for name in _ZARR_GROUPS):
        paths = [each for each in path.glob("[!.]*") if each.suffix in (".nc", ".nc4", ".zarr")]
    else:
        paths = [path]
    if not paths:
        raise UnreadableData(f"There is no NetCDF file or Zarr store at {given}.")
    return sorted(each.absolute() for each in paths)


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4)


def _leads_elsewhere(label: str) -> UnreadableData:
    return UnreadableData(f"{label} refers to other files, which aren't read. Save the data in one piece.")


def _require_room(array: Any) -> None:
    """A small file can declare a huge array. A chunk is unpacked whole, and coordinates and texts are read whole."""
    whole = array.size if array.ndim == 1 or array.dtype.kind == "O" else 0
    current_budget().require(max(math.prod(array.chunks or [0]) * array.dtype.itemsize, 64 * whole))


def _open_netcdf(path: Path, label: str) -> Any:
    import h5py

    xarray, start = _library("xarray"), _first_bytes(path)
    if start == b"CDF\x05":
        raise UnreadableData(f"{label} is in the format CDF-5, which isn't read. Convert it: nccopy -k nc4.")
    if start.startswith(b"CDF"):
        return xarray.open_dataset(path, engine="scipy", **_LAZILY)
    with h5py.File(path) as root:
        links: dict[str, Any] = {}
        root.visititems_links(links.__setitem__)  # which follows none of them
        if not all(isinstance(each, h5py.HardLink | h5py.SoftLink) for each in links.values()):
            raise _leads_elsewhere(label)
        for array in (item for item in map(root.get, links) if isinstance(item, h5py.Dataset)):
            if array.external or array.is_virtual:
                raise _leads_elsewhere(label)
            _require_room(array)
    return xarray.open_dataset(path, engine=_library("h5netcdf").__name__, phony_dims="sort", **_LAZILY)


def _open_zarr(path: Path, label: str, cleanup: ExitStack) -> Any:
    """A folder, or a zip file of one."""
    zarr, group = _library("zarr"), ""
    if path.is_dir():
        if any(each.is_symlink() for each in path.rglob("*")):
            raise _leads_elsewhere(label)
        store = zarr.storage.LocalStore(path, read_only=True)
    else:
        with zipfile.ZipFile(path) as archive:
            members = [name.rpartition("/") for name in archive.namelist()]
        group = min((folder for folder, _, name in members if name in _ZARR_GROUPS), key=len)
        store = cleanup.enter_context(zarr.storage.ZipStore(path, mode="r"))
    for name, array in zarr.open_group(store, mode="r", path=group, use_consolidated=False).arrays():
        codecs = (*array.filters, *array.compressors) if array.metadata.zarr_format == 2 else ()
        if any(each.codec_id == "pickle" for each in codecs):
            raise UnreadableData(f"In {label}, {checks.quote(name)} is pickled, and reading it could run code.")
        _require_room(array)
    return _library("xarray").open_dataset(store, engine="zarr", group=group, consolidated=False, **_LAZILY)
