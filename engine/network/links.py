"""The one way in which kernels read links, whether they are stored or computed.

A kernel's *node* is a row number in a stored network and a cell's index in a virtual one. Either way nodes
sort as their cells do.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.runtime.compiling.jit import F, Floats, Ints, Rows, by_type, inline, prefetch
from ulamquest.engine.space.ranges import covers

NODES_AHEAD = 48


class StoredLinks(NamedTuple):
    offsets: Ints  # node u's links are offsets[u] … offsets[u + 1]
    targets: Rows
    probabilities: Floats
    back_offsets: Ints
    back_sources: Rows
    avoided: Ints  # ranges of nodes that are left out


class VirtualLinks(NamedTuple):
    first: Ints  # the stencil
    areas: Floats
    rises: Ints
    shape: Ints
    likeliest: Floats  # by column: no link out of it has a higher probability
    avoided: Ints


Links = StoredLinks | VirtualLinks


@inline
def neighbours(links: Links, node: int, backward: bool, nodes: Ints, probabilities: Floats | None) -> int:
    """Write a node's successors, or predecessors, into `nodes` and return how many there are.

    They are distinct and in no set order. The buffers need room for `graph.degree` entries. With None
    for `probabilities`, those are not looked up.
    """
    count: int = _neighbours(links, node, backward, nodes, probabilities)
    if len(links.avoided) == 0:
        return count
    kept = 0
    for n in range(count):
        if not covers(links.avoided, nodes[n]):
            nodes[kept] = nodes[n]
            if probabilities is not None:
                probabilities[kept] = probabilities[n]
            kept += 1
    return kept


@inline
def stored_row(links: StoredLinks, node: int, backward: bool) -> tuple[Rows, Any, Any]:
    """An array, and the unsigned range of it that has a node's neighbours, avoided ones too."""
    offsets, ends = (links.back_offsets, links.back_sources) if backward else (links.offsets, links.targets)
    return ends, np.uint64(offsets[np.uint64(node)]), np.uint64(offsets[np.uint64(node + 1)])


def _stored_neighbours(links: Any, node: Any, backward: Any, nodes: Any, probabilities: Any) -> Any:
    ends, first, stop = stored_row(links, node, backward)
    start, count = np.int64(first), np.int64(stop - first)
    for n in range(count):
        nodes[n] = ends[np.uint64(start + n)]
    if probabilities is not None:
        for n in range(count):
            link = _position(links, nodes[n], node) if backward else start + n
            probabilities[n] = links.probabilities[np.uint64(link)]
    return count


@inline
def _position(links: StoredLinks, source: int, target: int) -> int:
    """Where a link that exists is: a binary search whose steps don't branch."""
    low: int = links.offsets[np.uint64(source)]
    size = links.offsets[np.uint64(source + 1)] - low
    while size > 1:
        half = size >> 1
        low, size = low + (half & (links.targets[np.uint64(low + half)] - target - 1) >> 63), size - half
    return low


def _virtual_neighbours(links: Any, node: Any, backward: Any, nodes: Any, probabilities: Any) -> Any:
    M, height = links.shape[0], links.shape[1]
    i = node // height
    j = node - i * height
    if not backward:
        return stencil_row(links, i, j, links.areas[i], nodes, probabilities)
    count = flips = 0
    for e in range(2):
        column = i - j - e + (M if i < j + e else 0)
        row = (j - (links.first[column] >> 1)) % M
        for move in range(e, links.areas.shape[1], 2):
            if links.areas[column, move] > 0:
                if len(links.rises):
                    row = j - links.rises[column, move >> 1]
                    row += M if row < 0 else 0
                flips += _put(links, column, row, links.areas[column, move], count, nodes, probabilities)
                count += 1
            row = row - 1 if row else M - 1
    return sort_and_merge(nodes, probabilities, count) if 0 < flips < count else count


@inline
def stencil_row(links: VirtualLinks, i: int, j: int, weights: Floats, nodes: Ints, out: Floats | None) -> int:
    """The targets of cell (i, j) under a weight for each move of its stencil: areas, or counts."""
    M = links.shape[0]
    row = (j + (links.first[i] >> 1)) % M
    column = i + row - M if i + row >= M else i + row
    count = flips = 0
    for move in range(0, len(weights), 2):
        if len(links.rises):
            row = j + links.rises[i, move >> 1]
            row -= M if row >= M else 0
            column = i + row - M if i + row >= M else i + row
        if weights[move] > 0:
            flips += _put(links, column, row, weights[move], count, nodes, out)
            count += 1
        column = column + 1 if column + 1 < M else 0
        if weights[move + 1] > 0:
            flips += _put(links, column, row, weights[move + 1], count, nodes, out)
            count += 1
        row = row + 1 if row + 1 < M else 0
    # Two targets can be each other's mirror image only if they lie in different halves.
    return sort_and_merge(nodes, out, count) if 0 < flips < count else count


@inline
def _put(links: VirtualLinks, i: int, j: int, weight: float, at: int, nodes: Ints, out: Floats | None) -> int:
    """Fold a cell and write it down. Returns 1 if the fold moved it."""
    M, height = links.shape[0], links.shape[1]
    flipped = j >= height
    nodes[np.uint64(at)] = (M - 1 - i) * height + M - 1 - j if flipped else i * height + j
    if out is not None:
        out[np.uint64(at)] = weight
    return 1 if flipped else 0


@inline
def sort_and_merge(nodes: Ints, weights: Floats | None, count: int) -> int:
    """Sort a row by node and add up repeated ones. Returns the new count."""
    gap = 1
    while 27 * gap < count:  # Shell's gaps, for the long rows of a large K
        gap = 3 * gap + 1
    while gap:
        for n in range(gap, count):
            while n >= gap and nodes[n - gap] > nodes[n]:
                nodes[n - gap], nodes[n] = nodes[n], nodes[n - gap]
                if weights is not None:
                    weights[n - gap], weights[n] = weights[n], weights[n - gap]
                n -= gap
        gap //= 3
    kept = 0
    for n in range(count):
        repeated = kept > 0 and nodes[kept - 1] == nodes[n]
        kept += 0 if repeated else 1
        nodes[kept - 1] = nodes[n]
        if weights is not None:
            weights[kept - 1] = weights[n] + (weights[kept - 1] if repeated else 0.0)
    return kept


def _stored_prefetch_links(links: Any, nodes: Any, backward: Any, weighted: Any) -> Any:
    """A core looks up several pages at once only if it is asked for them close together, hence the short loops."""
    for node in nodes:
        prefetch(links.back_offsets if backward else links.offsets, node)
    for node in nodes:
        ends, start, stop = stored_row(links, node, backward)
        prefetch(ends, start)
        prefetch(ends, np.int64(stop) - 1)
        if weighted and not backward:
            prefetch(links.probabilities, start)
            prefetch(links.probabilities, (start + stop) >> np.uint64(1))
            prefetch(links.probabilities, np.int64(stop) - 1)
    if weighted and backward:  # each probability lies in its source's row
        for node in nodes:
            sources, start, stop = stored_row(links, node, True)
            for link in range(start, stop):
                prefetch(links.offsets, sources[link])
        for node in nodes:
            sources, start, stop = stored_row(links, node, True)
            for link in range(start, stop):
                row = links.offsets[np.uint64(sources[link])]
                prefetch(links.targets, row)
                prefetch(links.probabilities, row + 4)


def _stored_prefetch_in_order(links: Any, soon: Any, later: Any, backward: Any) -> Any:
    prefetch(links.back_offsets if backward else links.offsets, later)
    ends, start, stop = stored_row(links, soon, backward)
    prefetch(ends, start)
    prefetch(ends, np.int64(stop) - 1)


def _by_kind(stored: Any, virtual: Any) -> Callable[[F], F]:
    return by_type(lambda links, *_others: stored if links.instance_class is StoredLinks else virtual)


@_by_kind(_stored_neighbours, _virtual_neighbours)
def _neighbours(links: Links, node: int, backward: bool, nodes: Ints, probabilities: Floats | None) -> Any:
    """`neighbours`, with the avoided ones."""


@_by_kind(lambda links, node: 1.0, lambda links, node: links.likeliest[np.uint64(node) // np.uint64(links.shape[1])])
def likeliest(links: Links, node: int) -> Any:
    """A probability that no link out of the node passes, but for rounding. It reads no links."""


def _computed_row(links: Any, node: Any, backward: Any, buffer: Any) -> Any:
    return buffer, np.uint64(0), np.uint64(_neighbours(links, node, backward, buffer, None))


@_by_kind(lambda links, node, backward, buffer: stored_row(links, node, backward), _computed_row)
def any_row(links: Links, node: int, backward: bool, buffer: Ints) -> Any:
    """`stored_row` for any network. Computed neighbours are written to the buffer."""


@_by_kind(_stored_prefetch_links, lambda links, nodes, backward, weighted: None)
def prefetch_links(links: Links, nodes: Ints | Rows, backward: bool, weighted: bool) -> None:
    """Start loading the links of the next nodes: about `NODES_AHEAD` of them."""


@_by_kind(_stored_prefetch_in_order, lambda links, soon, later, backward: None)
def prefetch_in_order(links: Links, soon: int, later: int, backward: bool) -> None:
    """The same for two nodes that are coming up in a sweep, whose pages are mostly at hand."""
