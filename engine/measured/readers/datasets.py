"""NetCDF files, Zarr stores and xarray Datasets. xarray applies their fill values and scales."""

import math
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.inputs.formats import ZARR_GROUPS
from ulamquest.engine.inputs.workspace import File, catching_damage
from ulamquest.engine.measured.readers import cf
from ulamquest.engine.measured.readers.arrays import plain
from ulamquest.engine.measured.readers.ragged import Structure
from ulamquest.engine.measured.readers.reading import RUN, Reading, Table, library

# Times are decoded later, since xarray would fail on those that were never written.
_DECODING = {"decode_times": False, "decode_timedelta": False, "decode_coords": False}
_LAZILY = {"cache": False, "create_default_indexes": False, **_DECODING}


def check_hdf5(file: File, reading: Reading) -> int:
    """NetCDF 4 and MATLAB 7.3 are HDF5, whose links and arrays can name other files. Gives the bytes of its arrays."""
    import h5py

    elsewhere = UnreadableData(f"{file.label} keeps data in other files, which aren't opened. Save it all in one file.")

    @cache
    def size_of(item: Any) -> int:
        if not isinstance(item, h5py.Dataset):
            return sum(map(size_of, item.values())) if isinstance(item, h5py.Group) else 0
        if item.external or item.is_virtual:
            raise elsewhere
        # A chunk is unpacked whole, and xarray reads texts of any length as it opens the file.
        chunk = math.prod(item.chunks or [0]) * item.dtype.itemsize
        reading.require_room(file, max(chunk, item.nbytes if item.dtype.kind == "O" else 0))
        cells = [root[each] for each in item[()].flat] if h5py.check_ref_dtype(item.dtype) else []
        return int(item.nbytes + sum(map(size_of, cells)))

    with h5py.File(file.path) as root:
        if root.visititems_links(lambda _, link: not isinstance(link, h5py.HardLink | h5py.SoftLink) or None):
            raise elsewhere
        return sum(size_of(item) for name, item in root.items() if name != "#refs#")


def read_netcdf(file: File, reading: Reading) -> Iterator[Table]:
    with catching_damage(file.label, "NetCDF file"), file.path.open("rb") as stream:
        if (start := stream.read(4)) == b"CDF\x05":
            raise UnreadableData(f"{file.label} is in the format CDF-5, which isn't read. Convert it: nccopy -k nc4.")
        how = {"engine": "scipy"}
        if not start.startswith(b"CDF"):
            check_hdf5(file, reading)
            how = {"engine": library("h5netcdf", file.label).__name__, "phony_dims": "sort"}
        dataset = library("xarray", file.label).open_dataset(file.path.absolute(), **how, **_LAZILY)
    with dataset:
        yield _table(dataset, file.label, reading, file)


def read_zarr(file: File, reading: Reading) -> Iterator[Table]:
    """A folder, or a zip file of one."""
    xarray, zarr = library("xarray", file.label), library("zarr", file.label)
    with catching_damage(file.label, "Zarr store"):
        store, group = zarr.storage.LocalStore(file.path, read_only=True), ""
        if file.path.is_file():
            with zipfile.ZipFile(file.path) as archive:
                reading.charge(file, sum(each.file_size for each in archive.infolist()))
                paths = [name.rpartition("/") for name in archive.namelist()]
            group = min((folder for folder, _, name in paths if name in ZARR_GROUPS), key=len)
            store = reading.cleanup.enter_context(zarr.storage.ZipStore(file.path, mode="r"))
        for name, array in zarr.open_group(store, mode="r", path=group, use_consolidated=False).arrays():
            codecs = (*array.filters, *array.compressors) if array.metadata.zarr_format == 2 else ()
            if any(each.codec_id == "pickle" for each in codecs):
                raise UnreadableData(f"In {file.label}, {quote(name)} is pickled, and reading it could run code.")
            reading.require_room(file, math.prod(array.chunks) * array.dtype.itemsize)
        dataset = xarray.open_dataset(store, engine="zarr", group=group, consolidated=False, **_LAZILY)
    # A store's variables have no order, so the axes must not depend on how a folder is listed.
    names = sorted(dataset.data_vars, key=lambda name: (not name.startswith("lon"), name))
    yield _table(dataset[names], file.label, reading, file if file.path.is_file() else None)


def dataset_table(dataset: Any, label: str, reading: Reading) -> Table:
    return _table(library("xarray", label).decode_cf(dataset, **_DECODING), label, reading, None)


def _table(dataset: Any, label: str, reading: Reading, file: File | None) -> Table:
    options = reading.options
    if options.variable is not None and not options.columns:
        options = replace(options, columns=(options.variable,))
    # `id` and `time` may name a dimension that has no variable.
    bare = {*(options.id or ()), *(options.time or ())} & set(dataset.dims) - set(dataset.variables)
    reading.charge(file, sum(8 * dataset.sizes[each] for each in bare))
    with catching_damage(label, "dataset"):
        structure = Structure(label, cf.variables_of(dataset, bare), options, dataset.attrs)
    names, variables = list(structure.columns), list(structure.columns.values())

    def column(name: str, part: slice, owners: Any) -> Any:
        variable = structure.columns[name]
        values, is_outside = cf.masked(variable, plain(structure.values(variable, part, owners)))
        if is_outside:
            detail = f"{label} has values of {quote(name)} outside the valid range that it gives for them."
            reading.caveats["outside_valid_range"] = f"{detail} They were taken as missing."
        if cf.is_dated(variable):
            return cf.as_durations(variable, values)
        return values if name in (options.columns or ()) else cf.as_words(name, variable, values)

    def frames(wanted: list[int]) -> Iterator[pandas.DataFrame]:
        reading.charge(file, sum(variables[n].nbytes for n in wanted))
        with catching_damage(label, "dataset"):
            for part, rows, owners in structure.slabs():
                frame = pandas.DataFrame({n: column(names[n], part, owners) for n in wanted}, rows)
                yield frame if owners is None or structure.by_step else frame.assign(**{RUN: owners})

    table = Table(label, names, math.prod(structure.sizes.values()), frames)
    table.time, table.id = ([names.index(name)] if name else [] for name in (structure.time, structure.id))
    coordinates = structure.coordinates if options.variable is None else options.columns or ()
    table.ignored = [n for n, name in enumerate(names) if name not in coordinates]
    is_flat = dataset.attrs.get("parcels_mesh") == "flat"  # `lon` and `lat` are then metres, whatever their units say
    table.units = {n: "m" if is_flat else str(each.attrs.get("units", "")) for n, each in enumerate(variables)}
    return table
