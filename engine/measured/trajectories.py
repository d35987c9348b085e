"""Networks from measured trajectories, in stages. Each stage sees only what the one before it gives.

1. `readers` gives tables of pandas frames, and `rows` turns their columns into numbers.
2. `cleaning` and `tracks` make unbroken sequences of points, at even steps of time.
3. `cells` turns the points into cell numbers.
4. `counting` counts the moves between those numbers, at the lag that `lag` chooses.
5. `report` makes the network's arrays of them.
"""

from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import lru_cache, partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ulamquest.engine.core.errors import UnreadableData
from ulamquest.engine.core.results import Caveat, issue
from ulamquest.engine.inputs.formats import without_packing
from ulamquest.engine.inputs.tables.bad_rows import naming_rows
from ulamquest.engine.inputs.tables.names import Column
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.measured.cells import find_cells
from ulamquest.engine.measured.counting import Moves, count_moves
from ulamquest.engine.measured.ends import refuse_crowded_endings
from ulamquest.engine.measured.lag import choose_lag
from ulamquest.engine.measured.options import Options, read_options
from ulamquest.engine.measured.readers.reading import Reading
from ulamquest.engine.measured.readers.sources import sources_of, tables_of
from ulamquest.engine.measured.report import caveats_in, network_arrays
from ulamquest.engine.measured.rest import refuse_rest_in_open_cells
from ulamquest.engine.measured.rows import RowReader
from ulamquest.engine.measured.tracks import TrackMaker, Tracks
from ulamquest.engine.network import tracks as stored
from ulamquest.engine.network.base import Network, stored_network
from ulamquest.engine.network.diagnostics import with_absorbing_cells
from ulamquest.engine.network.names import make_valid_name
from ulamquest.engine.runtime.compiling.jit import Ints, read_only
from ulamquest.engine.runtime.progress import Progress, report_progress
from ulamquest.engine.space.voronoi import Voronoi

_WORK = 1_000  # of reading one source, in the units of `progress`


def from_trajectories(
    data: Any,
    *,
    M: int | None = None,
    shape: Sequence[int] | None = None,
    clusters: int | None = None,
    centers: Any = None,
    cell_size: str | None = None,
    discrete: bool | None = False,
    columns: Sequence[Column] | Column | None = None,
    time: Column | Sequence[Column] | None = None,
    id: Column | Sequence[Column] | None = None,
    lag: int | None = None,
    bounds: Sequence[Sequence[float | str] | None] | Sequence[float | str] | None = None,
    periodic: bool | Sequence[bool] | Sequence[Column] | Column | None = None,
    geographic: bool | None = None,
    ends: Column | None = None,
    min_count: int | None = 1,
    embed: int | None = None,
    delay: int | None = None,
    dt: float | str | timedelta | None = None,
    max_gap: float | str | timedelta | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    date_format: str | None = None,
    header: bool | None = None,
    empty_rows: str | None = None,
    missing: Sequence[float | str] | float | str | None = None,
    equal_times: str | None = None,
    connected: bool | None = False,
    sheet: Column | None = None,
    variable: Column | None = None,
    name: str | None = None,
    progress: bool | Progress | None = None,
) -> Network:
    """Count the moves of measured trajectories between cells. `Store.save` keeps the network.

    No move is counted from one array, file or id to the next, or across a missing value.

    Parameters
    ----------
    data
        An array with a row for each step, a data frame, an xarray Dataset, a file's path, or a list of these. A
        file is text, NumPy, Parquet, Excel, MATLAB, NetCDF, Zarr, GPX or GeoJSON, and may be compressed.
    M, shape
        Cells along every axis, or along each. Give one of these, or one of the next four.
    clusters
        So many cells, around k-means centres of the data.
    centers
        Cells around these points, given as an array or a data frame. Cell n holds what is nearest to point n.
    cell_size
        Cells of about equal area on the Earth, such as "50km" wide.
    discrete
        The data are state numbers already, from 0.
    columns, time, id
        The coordinates (by default all other columns), the times, and what tells trajectories apart. Each is a
        name or a position from 0. `time` and `id` may be several, such as a date and a clock time, or "none".
    lag
        How many rows, or steps of `dt`, a move spans. By default it is chosen from the data.
    bounds
        (low, high) for all axes or for each; by default the data's range.
    periodic
        True, a flag for each axis, or the columns that wrap around.
    geographic
        Whether two coordinates are longitude and latitude. By default their units or names decide.
    ends
        Why a track stops before the record does: "unknown", "lost", or a column that says so in its last row.
    min_count
        Links seen less often are dropped.
    embed, delay
        Make points of `embed` values of a single series, `delay` (1) steps apart.
    dt, max_gap
        Resample each trajectory onto this step, such as "6h" or a number, but never across an interval longer
        than `max_gap` (twice `dt`).
    decimal, date_order, date_format, header, empty_rows
        What a text file may leave open: "point" or "comma"; "dmy", "mdy" or "ymd"; a pattern as for `strptime`,
        "excel" or "number"; whether a doubtful line is a header; and whether to "skip" an empty row or "break"
        the trajectory there.
    missing
        Numbers and words that stand for no value, such as [-999, "MM"].
    equal_times
        What to keep of a trajectory's rows with one time: the "first", the "last" or their "mean".
    connected
        Keep only the largest strongly connected part. Its rows share out the moves that stay within it.
    sheet, variable
        Which sheet of a workbook, or which array of an .npz or .mat file, where there are several.
    name
        The network's name; by default the first file's, with the cells' number or size.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    Network
        P[u, v] is the share of the moves out of cell u that end in cell v. Its `report` says what was read.

    Raises
    ------
    UnreadableData
        If a file can't be read, with the line and the cause.
    InvalidRequest
        If the options don't fit the data, or leave no move to count.
    Unsupported
        If a file's format needs the extra `formats`, and it isn't installed.
    LimitExceeded
        If compressed files unpack to more than ULAMQUEST_MAX_UPLOAD, or memory runs out.

    Examples
    --------
    >>> network = from_trajectories([0.1, 0.6, 0.7, 0.2] * 50, M=2, bounds=(0, 1))
    >>> network.to_scipy(values="counts").toarray().tolist()
    [[49, 50], [50, 50]]
    """
    given = {key: value for key, value in locals().items() if key not in ("data", "progress")}
    (network,) = measure(data, read_options(**given), progress)
    issue(network.warnings)
    return network


def measure(
    data: object, options: Options, progress: object = None, lags: Sequence[int] = (), scratch: Path | None = None
) -> list[Network]:
    """One network; or, from one reading, one for each of `lags`. Temporary files go under `scratch`."""
    sources = sources_of(data)
    files = [each.label for each in sources if isinstance(each, File)]
    stem = PurePath(without_packing(files[0])).stem if files else "measured"
    name = options.name or make_valid_name(f"{stem}-{_label_of_cells(options)}")
    with Reading.opened("Use fewer cells, a longer `dt`, or less data", scratch, options=options) as reading:
        with report_progress(progress, name, None) as callback:
            tracks = _read_tracks(sources, reading, callback)
        partition, cells = find_cells(tracks, reading)
        if options.ends == "lost" and tracks.resting.any():
            tracks, cells = tracks.without_rest(cells)
        count = lru_cache(1)(partial(count_moves, cells, tracks, budget=reading.budget))
        if options.ends is None and not tracks.lost.any():
            _refuse_unexplained_ends(tracks, cells, count)
        given = lags or ([options.lag] if options.lag else [])
        kept = stored.Tracks(read_only(cells), np.append(0, tracks.lengths.cumsum()), tracks.lost.astype(np.uint8))
        networks = []
        for moves in map(count, given) if given else [choose_lag(count, partition, reading)]:
            arrays, report = network_arrays(moves, options, reading.report)
            recipe = {"map": None, "method": "measured", "files": files, **options.to_dict(), "lag": moves.lag}
            if isinstance(partition, Voronoi) and not options.clusters:
                recipe["centers"] = partition.checksum[:32]
            details = caveats_in(report, len(arrays.cell), options) | reading.caveats
            caveats = [Caveat(code=code, detail=detail) for code, detail in details.items()]
            own_name = make_valid_name(f"{name}-lag{moves.lag}") if lags else name
            network = stored_network(partition, arrays, own_name, recipe, report, caveats, kept)
            networks.append(with_absorbing_cells(network))
    return networks


def _refuse_unexplained_ends(tracks: Tracks, cells: Ints, count: Callable[[int], Moves]) -> None:
    last_cells = cells[tracks.lengths.cumsum() - 1]
    if (ends_early := (tracks.steps_left > 0) & (tracks.lengths > 1)).any():
        refuse_crowded_endings(last_cells[ends_early], count(1).cells, count(1).counts.sum(axis=0))
    if tracks.resting.any():
        refuse_rest_in_open_cells(last_cells[tracks.resting > 0], count(1).cells, count(1).counts)


def _label_of_cells(options: Options) -> str:
    if options.centers is not None or options.discrete:
        return "states" if options.discrete else "centers"
    if options.clusters:
        return f"clusters{options.clusters}"
    return "x".join(map(str, options.shape or ())) or options.cell_size or f"M{options.M}"


def _read_tracks(sources: list[Any], reading: Reading, progress: Progress) -> Tracks:
    def advance(source: int, share: float) -> None:
        progress(int((source + share) * _WORK), len(sources) * _WORK)

    maker: TrackMaker | None = None
    for number, source in enumerate(sources):
        for table in tables_of(source, f"Item {number} of the data" if len(sources) > 1 else "The data", reading):
            with naming_rows(table.label, table.unit):
                reader = RowReader(table, reading, maker.axes if maker else None)
                maker = maker or TrackMaker(reader.axes, reading)
                maker.read(reader, partial(advance, number))
    if not maker:
        raise UnreadableData("The data hold no array of numbers.")
    advance(len(sources), 0)
    return maker.finish()
