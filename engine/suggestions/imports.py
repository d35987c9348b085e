"""A look at a user's files: which import they are for, and with which columns and cells.

It is only a proposal, for a person to confirm. So whatever can't be read here is left for the import to explain.
"""

import math
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from ulamquest.engine.core.errors import InvalidRequest, UlamQuestError
from ulamquest.engine.currents.reading.files import open_sources
from ulamquest.engine.currents.reading.names import find_pair
from ulamquest.engine.inputs.formats import plain_files
from ulamquest.engine.inputs.tables.names import stem_of
from ulamquest.engine.inputs.workspace import File, Workspace
from ulamquest.engine.matrices.files import content_of
from ulamquest.engine.matrices.text import column_of
from ulamquest.engine.measured.columns import ID_NAME, TIME_NAME
from ulamquest.engine.measured.options import MOST_AXES, read_options
from ulamquest.engine.measured.readers.reading import Reading, Table
from ulamquest.engine.measured.readers.sources import tables_of
from ulamquest.engine.space.earth import LONGITUDE_NAME, lonlat_named
from ulamquest.engine.space.equal_area import EqualArea
from ulamquest.engine.suggestions.proposal import Proposal

_ADVICE = "Give the options yourself"
_POINTS_A_CELL = 40  # fewer leave most links seen only once or twice
_FRAMES_TRIED = 2
_ROUND_SIZES = (1, 2, 3, 5, 7.5, 10)


def propose_import(files: Sequence[File], scratch: Path | None = None) -> Proposal:
    with Workspace.opened(_ADVICE, scratch) as workspace:
        format, first = next(plain_files(files[0], workspace))
        if format in ("netcdf", "zarr"):
            found = _as_currents(files)
        else:
            found = _as_matrix(first, workspace) if _may_be_matrix(format, first) else None
    return found or _as_tracks(files[0], scratch)


def _as_currents(files: Sequence[File]) -> Proposal | None:
    """Tracks may have velocities too, but then a longitude for each."""
    with suppress(UlamQuestError), ExitStack() as cleanup:
        sources = open_sources(list(files), cleanup)
        variables = sources[0].variables
        options = {"start": "", "end": "", "coast": ""}
        try:
            u, v = find_pair(sources, None, None)
        except InvalidRequest:
            u, v = "", ""
        widest = variables[u].dims if u in variables else max((each.dims for each in variables.values()), key=len)
        has_tracks = any(LONGITUDE_NAME.search(name) and each.dims == widest for name, each in variables.items())
        if not has_tracks and (u or len(widest) > 2):
            return Proposal(kind="import-currents", options={"u": u, "v": v, **options})
    return None


def _may_be_matrix(format: str, file: File) -> bool:
    """A matrix is read whole, which a long table of tracks should be spared."""
    if format != "text":
        return format in ("npy", "npz")
    with file.path.open("rb") as stream:
        line = stream.readline(1 << 20).lower()
    is_square = file.path.stat().st_size < 40 * len(line) ** 2 + 10_000
    return is_square or b"matrixmarket" in line or b"target" in line or b"from" in line


def _as_matrix(file: File, workspace: Workspace) -> Proposal | None:
    with suppress(UlamQuestError):
        content: Any = content_of(file, workspace)
        names = list(content.keys()) if hasattr(content, "columns") or isinstance(content, dict) else []
        if column_of(names, "source") is not None and column_of(names, "target") is not None:
            return Proposal(kind="import-matrix", options={"link_time": ""})
        matrix: Any = content.get("sparse") if isinstance(content, dict) else content
        if np.ndim(matrix) == 2 and matrix.shape[0] == matrix.shape[1]:
            values = "counts" if matrix.sum(axis=1).max() > 1.5 else "probabilities"
            return Proposal(kind="import-matrix", options={"values": values, "link_time": ""})
    return None


def _as_tracks(file: File, scratch: Path | None) -> Proposal:
    with suppress(UlamQuestError), Reading.opened(_ADVICE, scratch, options=read_options(M=1)) as reading:
        for table in tables_of(file, file.label, reading):
            names = table.names
            roles = _roles_in(table)
            options = {
                role: ",".join(str(n) if "," in names[n] else names[n] for n in positions)
                for role, positions in roles.items()
            }
            return Proposal(kind="import", columns=tuple(names), options=options | _cells_for(table, roles["columns"]))
    return Proposal(kind="import", options={"columns": "", "time": "", "id": "", "M": "20"})


def _roles_in(table: Table) -> dict[str, list[int]]:
    stems = list(map(stem_of, table.headers))
    time = list(table.time) or [n for n, stem in enumerate(stems) if TIME_NAME.fullmatch(stem)]
    ids = list(table.id) or [n for n, stem in enumerate(stems) if ID_NAME.fullmatch(stem)][:1]
    if sorted(stems[n] for n in time) != ["date", "time"] and not table.time:
        time = time[:1]
    rest = [n for n, stem in enumerate(stems) if n not in (*time, *ids, *table.ignored) and stem != "index"]
    lonlat = lonlat_named([table.headers[n] for n in rest])
    return {"columns": [rest[n] for n in lonlat] if lonlat else rest[:MOST_AXES], "time": time, "id": ids}


def _cells_for(table: Table, columns: list[int]) -> dict[str, str]:
    if lonlat_named([table.headers[n] for n in columns]) and (km := _cell_size(table, columns)):
        return {"cell_size": f"{km:g}km"}
    cells = max(table.size / _POINTS_A_CELL, 4)
    if len(columns) > 2:
        return {"clusters": f"{_rounded(min(cells, 1000)):.0f}"}
    # One value seldom fixes a system's state. So it may lead to any cell, or be embedded: both need M² pairs filled.
    per_axis = {"M": f"{_rounded(min(math.sqrt(cells), 200)):.0f}"}
    return per_axis | ({"embed": "", "delay": ""} if len(columns) == 1 else {})


def _cell_size(table: Table, lonlat: list[int]) -> float | None:
    """In km: the smallest at which the cells that the first rows visit hold enough of them."""
    parts = [np.empty((0, 2))]
    for frame in islice(table.frames(lonlat), _FRAMES_TRIED):
        parts.append(frame[lonlat].apply(pandas.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan))
    points = np.concatenate(parts)
    points = points[(np.abs(points) <= (361, 90)).all(axis=1)]
    if len(points) < _POINTS_A_CELL:
        return None
    for km in (size * 10.0**power for power in range(-1, 4) for size in _ROUND_SIZES[:-1]):
        cells = EqualArea(km, ("lon", "lat"), ((-180, 180), (-90, 90)), (True, False), (0, 1))
        if len(points) >= _POINTS_A_CELL * len(np.unique(cells.locate(points))):
            return km
    return None


def _rounded(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * min(_ROUND_SIZES, key=lambda size: abs(math.log(size * decade / value)))
