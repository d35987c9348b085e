"""A look at a user's files: which import they are for, and with which columns and cells.

It is only a proposal, for a person to confirm. So whatever can't be read here is left for the import to explain.
"""

import math
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest, UlamQuestError
from ulamquest.engine.currents.reading.files import open_sources
from ulamquest.engine.currents.reading.names import find_pair
from ulamquest.engine.inputs.formats import plain_files
from ulamquest.engine.inputs.workspace import File, Workspace
from ulamquest.engine.matrices.files import content_of
from ulamquest.engine.matrices.text import column_of
from ulamquest.engine.measured.names import ID_NAME, TIME_NAME, stem_of
from ulamquest.engine.measured.options import MOST_AXES, read_options
from ulamquest.engine.measured.readers.reading import Reading, Table
from ulamquest.engine.measured.readers.sources import tables_of
from ulamquest.engine.measured.trajectories import measure
from ulamquest.engine.space.earth import LONGITUDE_NAME, lonlat_named
from ulamquest.engine.suggestions.proposal import Proposal

_ADVICE = "Give the options yourself"
_POINTS_A_CELL = 40  # fewer leave most links seen only once or twice
_MOST_ROWS_TRIED = 2_000_000
_TRIAL_M = 32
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
        matrix = content.get("sparse") if isinstance(content, dict) else content
        if np.ndim(matrix) == 2 and matrix.shape[0] == matrix.shape[1]:
            values = "counts" if matrix.sum(axis=1).max() > 1.5 else "probabilities"
            return Proposal(kind="import-matrix", options={"values": values, "link_time": ""})
    return None


def _as_tracks(file: File, scratch: Path | None) -> Proposal:
    with suppress(UlamQuestError, StopIteration):
        with Reading.opened(_ADVICE, scratch, options=read_options(M=1)) as reading:
            table = next(tables_of(file, file.label, reading))
        names = [name or f"x{position}" for position, name in enumerate(table.names)]
        roles = {
            role: [str(n) if "," in names[n] else names[n] for n in positions]
            for role, positions in _roles_in(table).items()
        }
        options = {role: ",".join(chosen) for role, chosen in roles.items()}
        return Proposal(kind="import", columns=tuple(names), options=options | _cells_for(file, table, roles, scratch))
    return Proposal(kind="import", options={"columns": "", "time": "", "id": "", "M": "20"})


def _roles_in(table: Table) -> dict[str, list[int]]:
    stems = list(map(stem_of, table.names))
    time = list(table.time) or [n for n, stem in enumerate(stems) if TIME_NAME.fullmatch(stem)]
    ids = list(table.id) or [n for n, stem in enumerate(stems) if ID_NAME.fullmatch(stem)][:1]
    if sorted(stems[n] for n in time) != ["date", "time"] and not table.time:
        time = time[:1]
    rest = [n for n, stem in enumerate(stems) if n not in (*time, *ids, *table.ignored) and stem != "index"]
    lonlat = lonlat_named([table.names[n] for n in rest])
    return {"columns": [rest[n] for n in lonlat] if lonlat else rest[:MOST_AXES], "time": time, "id": ids}


def _cells_for(file: File, table: Table, roles: dict[str, list[str]], scratch: Path | None) -> dict[str, str]:
    cells, dimensions = max(table.size / _POINTS_A_CELL, 4), max(len(roles["columns"]), 1)
    if dimensions == 2 and table.size <= _MOST_ROWS_TRIED:
        with suppress(UlamQuestError):
            # Without the times, which may need options of their own. Only the area that the points cover matters.
            options = read_options(
                M=_TRIAL_M, lag=1, ends="unknown", **{role: roles[role] or None for role in ("columns", "id")}
            )
            (trial,) = measure([file], options, scratch=scratch)
            if trial.partition.lonlat:
                cells = max(trial.report["rows_read"] / _POINTS_A_CELL, 4)
                return {"cell_size": f"{_rounded(math.sqrt(trial.volumes.sum() / cells)):g}km"}
    if dimensions > 2:
        return {"clusters": f"{_rounded(min(cells, 1000)):.0f}"}
    return {"M": f"{_rounded(min(cells ** (1 / dimensions), 200)):.0f}"}


def _rounded(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * min(_ROUND_SIZES, key=lambda size: abs(math.log(size * decade / value)))
