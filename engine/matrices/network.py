"""From a matrix's entries to a network."""

import os
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import scipy.sparse

from ulamquest.engine.core import checks
from ulamquest.engine.core.durations import DurationLike
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.results import Caveat, issue
from ulamquest.engine.inputs.formats import without_packing
from ulamquest.engine.inputs.workspace import File, Workspace
from ulamquest.engine.matrices.entries import Matrix, read_matrix
from ulamquest.engine.matrices.files import centers_in
from ulamquest.engine.matrices.options import MatrixOptions, read_matrix_options
from ulamquest.engine.matrices.rounding import EXACT, rounding_of
from ulamquest.engine.network.arrays import Arrays, require_numberable
from ulamquest.engine.network.base import Network, stored_network
from ulamquest.engine.network.counted import counted_arrays
from ulamquest.engine.network.diagnostics import with_absorbing_cells
from ulamquest.engine.network.names import make_valid_name
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.space.around import cells_around
from ulamquest.engine.space.partition import Partition
from ulamquest.engine.space.states import States

_SMALLEST = 1e-100  # probability of a link
_HARMLESS = 1e-9  # by so much a row may exceed 1, whatever its digits
_NOTICEABLE = 1e-5  # of a rescaled row's total
_MOST_NAMES = 1000  # that a report lists


def from_matrix(
    matrix: Any,
    *,
    values: str | None = "probabilities",
    centers: Any = None,
    geographic: bool | None = None,
    link_time: DurationLike | None = None,
    name: str | None = None,
) -> Network:
    """Make a network of a transition matrix. `Store.save` keeps it.

    State n is `Cell(n)`. A row that adds up to less than 1 loses the rest.

    Parameters
    ----------
    matrix
        Its [u, v] is u → v. It is dense or sparse, a data frame, or the path of a NumPy, CSV, Excel, MATLAB or
        Matrix Market file. It may also be a table of links: `source`, `target`, and `count` or `probability`.
    values
        "probabilities", or "counts" of how often each move was seen. A table that has only `count` holds counts.
    centers
        A point for each state, as an array, a data frame or a file. Places can then be points and regions.
    geographic
        Whether the centres are longitudes and latitudes, in degrees. By default their columns' names decide.
    link_time
        The time that a link stands for: a number, or a duration such as "5d".
    name
        The network's name; by default the file's, or "matrix".

    Returns
    -------
    Network
        Its `report` counts the rows that lose probability, and the cells that lead only to themselves.

    Raises
    ------
    InvalidRequest
        If the matrix isn't square, has a negative or NaN entry, or has a row that adds up to more than 1.
    UnreadableData
        If a file can't be read.

    Examples
    --------
    >>> network = from_matrix([[9, 1], [2, 8]], values="counts", link_time="5d")
    >>> network.to_scipy().toarray().tolist(), network.link_time
    ([[0.9, 0.1], [0.2, 0.8]], 432000.0)
    """
    options = read_matrix_options(values=values, geographic=geographic, link_time=link_time, name=name)
    network = network_of_matrix(matrix, centers, options)
    issue(network.warnings)
    return network


def network_of_matrix(given: Any, centers: Any, options: MatrixOptions, scratch: Path | None = None) -> Network:
    """Temporary files go under `scratch`."""
    with Workspace.opened("Give a smaller matrix", scratch) as workspace:
        matrix = read_matrix(given, options.values, workspace)
        centers = matrix.centers if centers is None else centers
        if centers is not None:
            partition: Partition = cells_around(centers_in(centers, scratch), options.geographic)
            matrix = _on_centers(matrix, partition.size)
        else:
            partition = matrix.partition or States(int(matrix.states[-1]) + 1)
        if options.geographic and not partition.lonlat:
            raise InvalidRequest("`geographic` needs `centers`: a longitude and a latitude a state.", field="centers")
        require_numberable(len(matrix.states))
        _refuse_bad_entries(matrix)
        arrays, report, caveats = _of_counts(matrix) if matrix.values == "counts" else _of_probabilities(matrix)

    time = options.link_time or read_matrix_options(link_time=matrix.link_time).link_time
    label = given.label if isinstance(given, File) else Path(given).name if isinstance(given, str | os.PathLike) else ""
    recipe = {"map": None, "method": "matrix", "files": [label] if label else []}
    recipe |= {"values": "counts" if arrays.visits.any() else "probabilities"}
    totals = np.bincount(arrays.source, arrays.probability, len(arrays.cell))
    report |= {"leaking_cells": int((totals < 1 - EXACT).sum()), "time_unit": "s" if time and time.in_seconds else None}
    if matrix.names and len(matrix.names) <= _MOST_NAMES:
        report["state_names"] = matrix.names
    name = options.name or make_valid_name(PurePath(without_packing(label)).stem or "matrix")
    network = stored_network(partition, arrays, name, {**recipe, "link_time": time and time.length}, report, caveats)
    return with_absorbing_cells(network)


def _on_centers(matrix: Matrix, count: int) -> Matrix:
    """Every centre is a node. A list of links need not name them all, but a square matrix has a row for each."""
    states = matrix.states
    if matrix.partition and count == len(states):  # a row of `centers` for each row of an export
        states = np.arange(count)
    if states[-1] >= count or (matrix.is_square and states[-1] != count - 1):
        problem = f"There are {count:,} `centers`, and the matrix has the states {states[0]} to {states[-1]}."
        raise InvalidRequest(f"{problem} Give a row for each state, counting from 0.", field="centers")
    source, target = states[matrix.source], states[matrix.target]
    return matrix._replace(states=np.arange(count), source=source, target=target)


def _refuse_bad_entries(matrix: Matrix) -> None:
    bad = np.flatnonzero(~((matrix.entries >= 0) & (matrix.entries < np.inf)))
    if len(bad):
        u, v, entry = matrix.states[matrix.source[bad[0]]], matrix.states[matrix.target[bad[0]]], matrix.entries[bad[0]]
        problem = f"The entry for {u} → {v} is {'NaN or empty' if np.isnan(entry) else f'{entry:g}'}, but"
        problem += f" {matrix.values} are finite and not negative. Give 0 where there is no link."
        if entry < 0 and u == v:
            problem += " If this is a matrix of rates Q, give scipy.linalg.expm(Q * link_time)."
        raise InvalidRequest(problem, field="matrix")
    if not (matrix.entries > _SMALLEST).any():
        raise InvalidRequest("The matrix has no entry above 0.", field="matrix")


def _summed(matrix: Matrix, entries: Any) -> Any:
    size = len(matrix.states)
    summed = scipy.sparse.csr_array((entries, (matrix.source, matrix.target)), shape=(size, size))
    summed.sum_duplicates()
    summed.eliminate_zeros()
    return summed


def _arrays_of(matrix: Matrix, links: Any, probability: Floats) -> Arrays:
    kept = probability >= _SMALLEST
    visits = np.zeros(len(matrix.states), np.int64)
    return Arrays(matrix.states, visits, links.row[kept], links.col[kept], np.minimum(probability[kept], 1))


def _of_counts(matrix: Matrix) -> tuple[Arrays, dict[str, Any], list[Caveat]]:
    """Weighted counts give probabilities, but say nothing of how certain those are."""
    entries = matrix.entries.astype(float)
    if entries.max() > 1e15:
        checks.refuse("matrix", "made of counts up to 1e15", float(entries.max()))
    if (entries == np.rint(entries)).all() and entries.sum() < 2**53:
        counts = _summed(matrix, entries.astype(np.int64))
        return counted_arrays(matrix.states, counts), {"moves_counted": int(counts.sum())}, []
    links = _summed(matrix, entries).tocoo()
    return _arrays_of(matrix, links, links.data / links.sum(axis=1)[links.row]), {}, []


def _of_probabilities(matrix: Matrix) -> tuple[Arrays, dict[str, Any], list[Caveat]]:
    entries = matrix.entries.astype(float)
    links = _summed(matrix, entries).tocoo()
    totals, size = links.sum(axis=1), len(matrix.states)
    used = (entries > _SMALLEST) & (entries < 2)
    evident = possible = np.full(size, EXACT)
    if used.any() and matrix.partition is None:  # our own exports are exact
        evident, possible = rounding_of(matrix.entries[used], matrix.source[used], size)
    if (totals > 1 + np.maximum(evident, _HARMLESS)).any():
        raise _above_one(matrix, totals, links.sum(axis=0), np.maximum(evident, _HARMLESS))
    misses = np.abs(totals - 1)
    rescaled = (misses > EXACT) & ((misses <= evident) | (totals > 1))
    caveats = []
    if misses[rescaled].max(initial=0) > _NOTICEABLE:
        detail = (
            f"{rescaled.sum():,} rows missed 1 by up to {misses[rescaled].max():.2g}, as the rounding of their numbers "
            "explains, and were scaled to add up to 1. If they are meant to lose so much, give them with more digits."
        )
        caveats.append(Caveat(code="rows_rescaled", detail=detail))
    if len(doubtful := np.flatnonzero((misses > evident) & (misses <= possible) & ~rescaled)):
        detail = (
            f"Row {matrix.states[doubtful[0]]} adds up to {totals[doubtful[0]]:.12g}, and loses the rest at each step. "
            'If that is only rounding, give `values` as "counts", which scales every row to 1.'
        )
        caveats.append(Caveat(code="rows_nearly_one", detail=detail))
    probability = links.data / np.where(rescaled, totals, 1)[links.row]
    return _arrays_of(matrix, links, probability), {"rows_rescaled": int(rescaled.sum())}, caveats


def _above_one(matrix: Matrix, totals: Floats, by_column: Floats, slack: Floats) -> InvalidRequest:
    row = int(np.argmax(totals - slack))
    problem = f"Row {matrix.states[row]} of the matrix adds up to {totals[row]:.10g}, which is more than 1."
    if by_column.max() <= 1 + min(max(2 * slack.max(), 1e-3), (totals[row] - 1) / 2):
        advice = "No column does, so the matrix looks transposed: [u, v] must be u → v. Give its transpose."
    else:
        advice = 'If these are counts or weights, give `values` as "counts", which scales every row to 1.'
    return InvalidRequest(f"{problem} {advice}", field="matrix")
