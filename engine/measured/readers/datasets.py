"""NetCDF files, Zarr stores and xarray Datasets."""

import math
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.measured.readers import cf
from ulamquest.engine.measured.readers.arrays import plain
from ulamquest.engine.measured.readers.ragged import Structure
from ulamquest.engine.measured.readers.reading import RUN, BadRow, File, Reading, Table, catching_damage, library

ZARR_GROUPS = (".zgroup", "zarr.json")
# Times are decoded later, since xarray would fail on those that were never written.
_DECODING: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "decode_coords": False}


def check_hdf5(file: File, reading: Reading) -> int:
    """NetCDF 4 and MATLAB 7.3 are HDF5, whose links and arrays can name other files. Gives the bytes of its arrays."""
    import h5py

    @cache
    def size_of(item: Any) -> int:
        if isinstance(item, h5py.Group):
            return sum(map(size_of, item.values()))
        if item.external or item.is_virtual:
            raise file.leads_elsewhere()
        # A chunk is unpacked whole, and xarray reads texts of any length as it opens the file.
        chunk = math.prod(item.chunks or [0]) * item.dtype.itemsize
        reading.require_room(file, max(chunk, item.nbytes if item.dtype.kind == "O" else 0))
        cells = [root[each] for each in item[()].flat] if h5py.check_ref_dtype(item.dtype) else []
        return int(item.nbytes + sum(map(size_of, cells)))

    with h5py.File(file.path) as root:
        links: dict[str, Any] = {}
        root.visititems_links(links.__setitem__)  # which follows none of them
        if not all(isinstance(each, h5py.HardLink | h5py.SoftLink) for each in links.values()):
            raise file.leads_elsewhere()
        return sum(
            size_of(item) for name, item in root.items() if name != "#refs#" and not isinstance(item, h5py.Datatype)
        )


def read_netcdf(file: File, reading: Reading) -> Iterator[Table]:
    xarray = library("xarray", file.label)
    with catching_damage(file.label, "NetCDF file"):
        with file.path.open("rb") as stream:
            start = stream.read(4)
        if start == b"CDF\x05":
            raise UnreadableData(f"{file.label} is in the format CDF-5, which isn't read. Convert it: nccopy -k nc4.")
        how: dict[str, Any] = {"engine": "scipy"}
        if not start.startswith(b"CDF"):
            check_hdf5(file, reading)
            how = {"engine": library("h5netcdf", file.label).__name__, "phony_dims": "sort"}
        dataset = xarray.open_dataset(
            file.path.absolute(), cache=False, create_default_indexes=False, **how, **_DECODING
        )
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
        how = {"engine": "zarr", "group": group, "consolidated": False, "create_default_indexes": False}
        dataset = xarray.open_dataset(store, cache=False, **how, **_DECODING)
    # A store's variables have no order, so the axes must not depend on how a folder is listed.
    names = sorted(dataset.data_vars, key=lambda name: (not name.startswith("lon"), name))
    yield _table(dataset[names], file.label, reading, file if file.path.is_file() else None)


def read_dataset(dataset: Any, label: str, reading: Reading) -> Table:
    return _table(library("xarray", label).decode_cf(dataset, **_DECODING), label, reading, None)


def _table(dataset: Any, label: str, reading: Reading, file: File | None) -> Table:
    options = reading.options
    if options.variable is not None and not options.columns:
        options = replace(options, columns=(options.variable,))
    # `id` and `time` may name a dimension that has no variable.
    bare = {*(options.id or ()), *(options.time or ())} & set(dataset.dims) - set(dataset.variables)
    reading.charge(file, sum(8 * dataset.sizes[each] for each in bare))
    edges = {each.attrs.get("bounds", each.encoding.get("bounds")) for each in dataset.variables.values()}
    variables = {
        str(name): each.isel({dim: 0 for dim, size in each.sizes.items() if size == 1})
        for name, each in (*dataset.variables.items(), *((name, dataset[name].variable) for name in bare))
        if name not in edges and not str(name).endswith(("_bnds", "_bounds"))
    }
    structure = Structure(label, variables, options, dataset.attrs)
    names, columns = list(structure.columns), list(structure.columns.values())

    def column(n: int, part: slice, owners: Any) -> Any:
        values, outside = cf.masked(columns[n], plain(structure.values(columns[n], part, owners)))
        if outside:
            detail = f"{label} has values of {quote(names[n])} outside the valid range that it gives for them."
            reading.caveats["outside_valid_range"] = f"{detail} They were taken as missing."
        if cf.is_dated(columns[n]):
            return cf.as_durations(columns[n], values)
        return values if names[n] in (options.columns or ()) else cf.as_words(names[n], columns[n], values)

    def frames(wanted: list[int]) -> Iterator[pandas.DataFrame]:
        reading.charge(file, sum(columns[n].nbytes for n in wanted))
        with catching_damage(label, "dataset"):
            for part, rows, owners in structure.slabs():
                frame = pandas.DataFrame({n: column(n, part, owners) for n in wanted}, rows)
                if owners is not None and not structure.by_step:
                    frame[RUN] = owners
                    # A slot that was never written has no owner, or in padded arrays no id.
                    unwritten = (
                        frame[[n for n in table.id if n in wanted]].isna().any(axis=1) | (owners < 0)
                    ).to_numpy()
                    if (stray := unwritten & frame[[n for n in wanted if n not in table.id]].notna().all(axis=1)).any():
                        raise BadRow(stray.idxmax(), "it belongs to no trajectory. Remove it.")
                    table.empty_rows += int(unwritten.sum())
                    frame = frame[~unwritten]
                yield frame

    table = Table(label, names, math.prod(structure.sizes.values()), frames)
    table.time, table.id = ([names.index(name)] if name else [] for name in (structure.time, structure.id))
    coordinates = structure.coordinates if options.variable is None else options.columns or ()
    table.ignored = [n for n, name in enumerate(names) if name not in coordinates]
    is_flat = dataset.attrs.get("parcels_mesh") == "flat"  # `lon` and `lat` are then metres, whatever their units say
    table.units = {n: "m" if is_flat else str(each.attrs.get("units", "")) for n, each in enumerate(columns)}
    return table
