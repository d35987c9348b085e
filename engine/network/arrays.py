"""The arrays that make up a stored network, the index derived from them, and their checks."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.core.errors import LimitExceeded
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, Rows, read_only
from ulamquest.engine.space.partition import Partition

FORMAT_VERSION = 2  # of the files that hold these arrays
MOST_NODES = 2**31 - 1
BYTES_PER_LINK = 20
BYTES_PER_NODE = 32
_STRETCH = 1 << 16  # links that are checked at a time


class Arrays(NamedTuple):
    """Nodes sorted by cell, links by (source, target)."""

    cell: Ints
    visits: Ints  # moves counted out of each node; 0 where its row is computed
    source: Rows
    target: Rows
    probability: Floats


DTYPES = {"cell": "<i8", "visits": "<i8", "source": "<i4", "target": "<i4", "probability": "<f8"}


class Index(NamedTuple):
    offsets: Ints
    back_offsets: Ints
    back_sources: Rows


def require_numberable(nodes: int) -> None:
    if nodes > MOST_NODES:
        detail = f"A stored network holds at most {MOST_NODES:,} nodes. Use a smaller M or a virtual network."
        raise LimitExceeded(detail, limit=MOST_NODES, setting=None)


def normalise_arrays(arrays: Arrays) -> Arrays:
    """The arrays in the one form that kernels and files take."""
    pairs = zip(arrays, DTYPES.values(), strict=True)
    return Arrays(*(read_only(np.ascontiguousarray(array, dtype)) for array, dtype in pairs))


def offsets_of(arrays: Arrays) -> Ints:
    """Where each node's links start, and where the last one's end."""
    return arrays.source.searchsorted(np.arange(len(arrays.cell) + 1, dtype=np.int32))


def index_of(arrays: Arrays) -> Index:
    import scipy.sparse

    nodes, offsets = len(arrays.cell), offsets_of(arrays)
    rows = offsets.astype(np.int32) if offsets[-1] < 2**31 else offsets  # or SciPy widens the targets to match
    back = scipy.sparse.csr_array((np.zeros(offsets[-1], np.bool_), arrays.target, rows), (nodes, nodes)).tocsc()
    back_offsets, back_sources = back.indptr.astype(np.int64), back.indices.astype(np.int32, copy=False)
    return Index(read_only(offsets), read_only(back_offsets), read_only(back_sources))


def checksum_of(array: NDArray[Any]) -> str:
    return hashlib.sha256(array.data).hexdigest()


def checksums_of(arrays: Arrays) -> dict[str, str]:
    with ThreadPoolExecutor() as pool:
        return dict(zip(Arrays._fields, pool.map(checksum_of, arrays), strict=True))


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def fingerprint_of(partition: Partition, content: object) -> str:
    """Names, dates and the way a network was made are no part of it."""
    return digest([*partition.identity, content])[:32]


def flaw_in(arrays: Arrays, partition: Partition) -> str | None:
    """What makes the arrays unsafe for kernels, which check no bounds, or no network at all."""
    cell, visits = arrays.cell, arrays.visits
    if not len(cell) or cell[0] < 0 or cell[-1] >= partition.size or (cell[1:] <= cell[:-1]).any():
        return "its cells are out of order or not in its partition"
    if visits.min() < 0:
        return "it has negative visits"
    if not _links_are_sound(arrays.source, arrays.target, arrays.probability, len(cell)):
        return "its links are out of order, name missing nodes, or have impossible probabilities"
    return None


def _links_are_sound(source: Rows, target: Rows, probability: Floats, nodes: int) -> bool:
    totals, before = np.zeros(nodes), -1
    for start in range(0, len(source), _STRETCH):
        u, v, p = (each[start : start + _STRETCH] for each in (source, target, probability))
        inside = min(u.min(), v.min()) >= 0 and max(u.max(), v.max()) < nodes and 1e-100 <= p.min() <= p.max() <= 1
        order = u.astype(np.int64) * nodes + v
        if not (inside and order[0] > before and (order[1:] > order[:-1]).all()):
            return False
        totals[u[0] : u[-1] + 1] += np.bincount(u - u[0], p)
        before = order[-1]
    return bool(totals.max() <= 1 + 1e-9)
