"""From the paths, patterns and Datasets that a user gives to open datasets."""

import glob
import os
import zipfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.datasets import DECODING, ZARR_GROUPS, library, open_netcdf, open_zarr
from ulamquest.engine.inputs.workspace import File, catching_damage
from ulamquest.engine.runtime.resources.budget import current_budget

KIND = "NetCDF file or Zarr store"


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


def open_sources(data: object, cleanup: ExitStack) -> list[Source]:
    xarray = library("xarray", "velocities")
    sources = []
    for each in data if isinstance(data, list | tuple) and data else [data]:
        if isinstance(each, xarray.Dataset):
            sources.append(Source("the Dataset", xarray.decode_cf(each, **DECODING)))
        elif isinstance(each, str | os.PathLike | File) and str(each):
            for file in [each] if isinstance(each, File) else [File(path, path.name) for path in paths_of(each)]:
                current_budget().poll()
                sources.append(Source(file.label, _open(file, cleanup)))
        else:
            checks.refuse("data", "a path, a list of them, a pattern such as currents/*.nc, or an xarray Dataset", each)
    return sources


def paths_of(given: str | os.PathLike[str]) -> list[Path]:
    if "://" in str(given):
        raise UnreadableData(f"{checks.quote(given)} is a URL. Download the data, and give their path.")
    path = Path(given).expanduser()
    if not os.path.exists(path):  # noqa: PTH110, since `Path.exists` fails on a name that is too long
        paths = [Path(each) for each in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    elif path.is_dir() and not any((path / name).exists() for name in ZARR_GROUPS):
        paths = [each for each in path.glob("[!.]*") if each.suffix in (".nc", ".nc4", ".zarr")]
    else:
        paths = [path]
    if not paths:
        raise UnreadableData(f"There is no NetCDF file or Zarr store at {given}.")
    return sorted(each.absolute() for each in paths)


def _open(file: File, cleanup: ExitStack) -> Any:
    require = current_budget().require
    with catching_damage(file.label, KIND):
        is_zarr = file.path.is_dir() or zipfile.is_zipfile(file.path)
        dataset = cleanup.enter_context(open_zarr(file, require, cleanup) if is_zarr else open_netcdf(file, require))
        # xarray keeps only so many files open, and opening one again is slow.
        for coordinate in dataset.coords.values():
            if coordinate.ndim <= 1:
                require(64 * coordinate.size)
                coordinate.variable.load()
    return dataset
