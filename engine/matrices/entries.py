"""The entries of a transition matrix, in whichever form it comes."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas
import scipy.io
import scipy.sparse

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.inputs.workspace import Workspace, catching_damage
from ulamquest.engine.matrices.files import BYTES_PER_STATE, centers_among, content_of
from ulamquest.engine.matrices.text import column_of, labels_of
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.space.kinds import partition_from
from ulamquest.engine.space.partition import Partition
from ulamquest.engine.space.states import MOST_STATES

_WANTED = "a square matrix of numbers, dense or sparse, a data frame, or a file's path"
_BYTES_PER_ENTRY = 96


class Matrix(NamedTuple):
    """The entries of a matrix, and whatever else its source says. An entry that is there twice counts twice."""

    states: Ints  # the user's own numbers, sorted
    source: Ints  # this and the next are positions in `states`
    target: Ints
    entries: Any
    values: str
    is_square: bool = True  # if not, it was a list of links
    names: list[str] | None = None  # of the states, where the rows have words for labels
    centers: Any = None
    # These come from our own exports.
    partition: Partition | None = None
    link_time: float | str | None = None


def read_matrix(given: Any, values: str, workspace: Workspace) -> Matrix:
    content = content_of(given, workspace)
    if isinstance(content, Mapping):
        return _from_named_arrays(content, values, workspace)
    if isinstance(content, pandas.DataFrame):
        return _from_table(content, values) or _from_labelled(content, values, workspace)
    return _from_square(content, values, workspace)


def _from_table(table: Any, values: str) -> Matrix | None:
    """A row for each link. A column of counts is taken for counts, unless there are probabilities beside it."""
    source, target = column_of(table, "source"), column_of(table, "target")
    if source is None or target is None:
        return None
    if "source_1" in table:
        raise InvalidRequest("This table names a grid's cells by several indices. Export it as .npz.", field="matrix")
    column = column_of(table, values) or column_of(table, "either")
    if column is None:
        values, column = "counts", column_of(table, "counts")
    if column is None:
        wanted = "`count`" if column_of(table, "probabilities") else "`count` or `probability`"
        raise InvalidRequest(f"Beside `source` and `target`, the table needs a column {wanted}.", field="matrix")
    sources, targets, entries = _state_numbers(table[source]), _state_numbers(table[target]), _numbers(table[column])
    if not sources.shape == targets.shape == entries.shape == (entries.size,) or not entries.size:
        raise InvalidRequest(f"`{source}`, `{target}` and `{column}` must be lists of one length.", field="matrix")
    states, positions = np.unique(np.concatenate([sources, targets]), return_inverse=True)
    return Matrix(states, positions[: len(sources)], positions[len(sources) :], entries, values, is_square=False)


def _from_labelled(frame: pandas.DataFrame, values: str, workspace: Workspace) -> Matrix:
    """Rows and columns are matched by their labels. Whole numbers among those are the states' numbers."""
    rows, columns = frame.index, frame.columns
    if all(isinstance(name, str) for name in columns):  # as pandas reads a row of numbers at a file's head
        frame = frame.set_axis(pandas.Index(labels_of(list(columns)) or []), axis=1)
        columns = frame.columns
    if isinstance(rows, pandas.RangeIndex) and rows.start == 0 and len(rows) == len(columns):
        rows = columns if not set(columns) <= set(rows) else rows
    elif isinstance(columns, pandas.RangeIndex) and columns.start == 0 and len(rows) == len(columns):
        columns = rows if not set(rows) <= set(columns) else columns
    unlabelled = isinstance(frame.index, pandas.RangeIndex) or isinstance(frame.columns, pandas.RangeIndex)
    if not (rows.is_unique and columns.is_unique):
        raise InvalidRequest("Two of the matrix's rows, or two of its columns, have the same label.", field="matrix")
    if unlabelled and len(rows) != len(columns):
        raise _not_square(frame.shape)
    frame = frame.set_axis(rows, axis=0).set_axis(columns, axis=1)
    if rows.dtype.kind in "iu" and columns.dtype.kind in "iu":
        states = np.union1d(_state_numbers(rows), _state_numbers(columns))
        square = frame.reindex(index=states, columns=states, fill_value=0)
        return _from_square(square.to_numpy(), values, workspace)._replace(states=states)
    if set(rows) == set(columns):
        frame = frame[rows]
    elif set(rows) & set(columns) and len(rows) == len(columns):
        odd = next(name for name in rows if name not in columns)
        raise InvalidRequest(f"The matrix has a row {checks.quote(odd)}, but no such column.", field="matrix")
    matrix = _from_square(frame.to_numpy(), values, workspace)
    square = _numbers(frame)
    if len(square) > 2 and all(np.allclose(each[:-1].sum(axis=0), each[-1], 1e-3, 0) for each in (square, square.T)):
        problem = f"The matrix's last row and column, {checks.quote(rows[-1])}, are the totals of the others."
        raise InvalidRequest(f"{problem} Remove them.", field="matrix")
    return matrix._replace(names=[str(name) for name in rows])


def _from_square(given: Any, values: str, workspace: Workspace) -> Matrix:
    matrix: Any = given if scipy.sparse.issparse(given) else _numbers(given)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise _not_square(matrix.shape)
    is_sparse = scipy.sparse.issparse(matrix)
    count = matrix.nnz if is_sparse else np.count_nonzero(matrix)
    workspace.budget.require(BYTES_PER_STATE * matrix.shape[0] + _BYTES_PER_ENTRY * count)
    if not is_sparse:
        source, target = np.nonzero(matrix)
        return Matrix(np.arange(len(matrix)), source, target, matrix[source, target], values)
    with catching_damage("The matrix", "sparse matrix"):
        if hasattr(matrix, "check_format"):  # SciPy's conversions trust the indices
            matrix.copy().check_format(full_check=True)
        links = matrix.tocoo()
    return Matrix(np.arange(matrix.shape[0]), links.row, links.col, _numbers(links.data), values)


def _from_named_arrays(arrays: Mapping[str, Any], values: str, workspace: Workspace) -> Matrix:
    matrix = _from_square(arrays["sparse"], values, workspace) if "sparse" in arrays else _from_table(arrays, values)
    if matrix is None:
        squares = [each for each in arrays.values() if np.ndim(each) == 2 and len(set(np.shape(each))) == 1]
        if len(squares) != 1:
            problem = f"Among the arrays {checks.quote(list(arrays))} are {len(squares)} square matrices. Give one"
            raise InvalidRequest(f"{problem}, or the arrays `source`, `target` and `count`.", field="matrix")
        matrix = _from_square(squares[0], values, workspace)
    if "ulamquest" in arrays:
        return _as_exported(matrix, arrays)
    return matrix._replace(centers=centers_among(arrays))


def _as_exported(matrix: Matrix, arrays: Mapping[str, Any]) -> Matrix:
    with catching_damage("The .npz file", "export of a network"):
        described = json.loads(arrays["ulamquest"].item())
        partition = partition_from(described["partition"], {name: arrays[name] for name in arrays}.__getitem__)
        states = partition.index_of(partition.checked(arrays["cells"]))
        in_order = states.shape == matrix.states.shape and (np.diff(states) > 0).all() and states[-1] < partition.size
        if partition.flaw() or not in_order:
            raise ValueError("the cells don't fit the matrix")
        return matrix._replace(states=states, partition=partition, link_time=described["link_time"])


def _numbers(given: Any) -> Floats:
    """Short floats stay so, since their type tells how far they are rounded."""
    try:
        array = np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else np.asarray(given)
        if array.dtype.kind in "biuO":
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        checks.refuse("matrix", _WANTED, given)
    if array.dtype.kind != "f" or not array.ndim:
        checks.refuse("matrix", _WANTED, given)
    return array


def _state_numbers(given: Any) -> Ints:
    array = np.asarray(given)
    if array.dtype.kind not in "iuf" or not ((array >= 0) & (array < MOST_STATES) & (array == np.rint(array))).all():
        raise InvalidRequest("Name the states by whole numbers from 0, below 2⁵³.", field="matrix")
    return array.astype(np.int64)


def _not_square(shape: tuple[int, ...]) -> InvalidRequest:
    problem = f"The matrix must be square, with a row and a column for each state, not {' × '.join(map(str, shape))}."
    if len(shape) == 2 and shape[1] == 3:
        problem += " If each row is a link, name the columns source, target, and count or probability."
    return InvalidRequest(problem, field="matrix")
