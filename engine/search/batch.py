"""Fetching the neighbours of several nodes at once, so that their cache misses overlap."""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.links import NODES_AHEAD, Links, neighbours, prefetch_links
from ulamquest.engine.runtime.compiling.jit import Ints, inline
from ulamquest.engine.search.nodeset import GOLDEN

_SIZE = 512
_RECENT_BITS = 10


class Batch(NamedTuple):
    nodes: Ints
    recent: Ints  # by hash, the node that was last handed out


def new_batch(degree: int) -> Batch:
    return Batch(np.empty(_SIZE + degree, np.int64), np.full(1 << _RECENT_BITS, -1))


@inline
def gather(batch: Batch, links: Links, backward: bool, sources: Ints, done: int) -> tuple[int, int]:
    """Fill the batch with neighbours of the sources from `done` on. Returns the new `done`, and how many there are.

    Nodes next to each other share most neighbours, so those that were handed out lately are left out.
    """
    count, kept, stop = 0, 0, min(done + NODES_AHEAD, len(sources))
    prefetch_links(links, sources[done:stop], backward, False)
    while done < stop and count < _SIZE:
        count += neighbours(links, sources[done], backward, batch.nodes[count:], None)
        done += 1
    for n in range(count):
        node = batch.nodes[np.uint64(kept)] = batch.nodes[n]
        slot = (np.uint64(node) * np.uint64(GOLDEN)) >> np.uint64(64 - _RECENT_BITS)
        kept += batch.recent[slot] != node  # an `if` here would be mispredicted
        batch.recent[slot] = node
    return done, kept
