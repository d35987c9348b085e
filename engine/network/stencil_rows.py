"""Writing out a kicked map's rows, exact or counted, as the arrays of a stored network."""

import numpy as np

from ulamquest.engine.maps.kicks.kick import Kick
from ulamquest.engine.network.arrays import BYTES_PER_LINK, BYTES_PER_NODE, Arrays, require_numberable
from ulamquest.engine.network.links import VirtualLinks, sort_and_merge, stencil_row
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, kernel
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.grid import Grid


def require_room(kick: Kick, grid: Grid, budget: Budget, besides: int = 0) -> None:
    """Refuse, before any work, a network that won't fit beside `besides` bytes."""
    budget.require(grid.size * (kick.mean_degree(grid.divisions[0]) * BYTES_PER_LINK + BYTES_PER_NODE) + besides)
    require_numberable(grid.size)


def assemble(links: VirtualLinks, exact: Flags, counts: Ints | None, budget: Budget) -> Arrays:
    """Cells marked `exact` take their areas, the others their `counts`, indexed [cell, move modulo width].

    A cell is a node if a link starts or ends in it.
    """
    size, width = len(exact), links.areas.shape[1]
    by_column = exact.reshape(len(links.first), -1).sum(axis=1)
    room = int(by_column @ np.count_nonzero(links.areas, axis=1))
    if counts is None:
        counts = np.zeros((0, width), np.int64)
    else:
        room += sum(int(np.count_nonzero(counts[a:b][~exact[a:b]])) for a, b in budget.spans(size, 16 * width))
    source, target = budget.array(room, np.int32), budget.array(room, np.int32)
    rows = Arrays(np.empty(0, np.int64), np.zeros(size, np.int64), source, target, budget.array(room, np.float64))
    used = np.zeros(size, np.bool_)
    buffers = np.empty(width, np.int64), np.empty(width), np.empty(width)
    filled = 0
    for start, stop in budget.spans(size, width):
        filled = _fill(links, exact, counts, start, stop, rows, filled, used, *buffers)
    source, target = source[:filled], target[:filled]
    if not used.all():
        numbers = np.cumsum(used, dtype=np.int32) - np.int32(1)
        for start, stop in budget.spans(filled, 16):
            source[start:stop], target[start:stop] = numbers[source[start:stop]], numbers[target[start:stop]]
    return Arrays(np.flatnonzero(used), rows.visits[used], source, target, rows.probability[:filled])


@kernel
def _fill(
    links: VirtualLinks,
    exact: Flags,
    counts: Ints,
    start: int,
    stop: int,
    rows: Arrays,
    filled: int,
    used: Flags,
    targets: Ints,
    shares: Floats,
    weights: Floats,
) -> int:
    width = len(weights)
    for cell in range(start, stop):
        i, j = divmod(cell, links.shape[1])
        for move in range(width):
            if exact[cell]:
                weights[move] = links.areas[i, move]
            else:
                seen = counts[cell, (links.first[i] + move) % width]
                weights[move] = seen
                rows.visits[cell] += seen
        for n in range(sort_and_merge(targets, shares, stencil_row(links, i, j, weights, targets, shares))):
            rows.source[filled], rows.target[filled] = cell, targets[n]
            rows.probability[filled] = min(shares[n] / max(rows.visits[cell], 1), 1.0)
            used[cell] = used[targets[n]] = True
            filled += 1
    return filled
