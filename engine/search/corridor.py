"""The corridor: S_I, with the links that a path within the cap can use, found without sweeping the network.

1. Search breadth-first from A and backward from B, until the radii add up to the cap less one. Every cell of S_I has
   then been reached from one side.
2. Continue the backward search through the forward one's cells, but only those that can still meet the cap. It now
   holds all of S_I, with the inverse numbers: each cell's fewest links to B.
3. Walk from A through those cells, which gives the links and the forward numbers: the fewest links from A.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.search.bidirectional_bfs import BidirectionalBFS
from ulamquest.engine.search.subgraph import Subgraph, copy_out
from ulamquest.engine.space.ranges import NO_RANGES, ranges_of

DEFAULT_SLACK = 4
CORRIDOR_ADVICE = "Use less `slack` or a smaller M"


@dataclass(frozen=True)
class Cap:
    """The most links that a path may have: so many more than the fewest, or so many in all."""

    slack: int | None = None
    max_length: int | None = None


def read_cap(slack: int | None, max_length: int | None, budget: Budget) -> Cap:
    if slack is not None and max_length is not None:
        raise InvalidRequest("Give `slack` or `max_length`, not both.", field="slack")
    cap = Cap(DEFAULT_SLACK if slack is None and max_length is None else slack, max_length)
    field = "slack" if max_length is None else "max_length"
    budget.limits.enforce("max_length", getattr(cap, field), f"`{field}`")
    return cap


def read_optional_cap(slack: int | None, max_length: int | None, no_cap: bool, budget: Budget) -> Cap | None:
    """None unless the caller asks for a cap."""
    if slack is None and max_length is None:
        return None
    if no_cap:
        raise InvalidRequest("With `no_cap`, leave `slack` and `max_length` out.", field="no_cap")
    return read_cap(slack, max_length, budget)


class Corridor(NamedTuple):
    graph: Subgraph
    inverse: Ints  # each row's inverse number
    ends: Ints  # ends[n] rows have a forward number of at most n
    max_length: int


class WithinCap(NamedTuple):
    erdos_number: int | None  # None if B can't be reached
    max_length: int | None
    corridor: Corridor | None  # None if no path meets the cap


def find_corridor(network: Graph, a: Ints, b: Ints, cap: Cap, budget: Budget) -> WithinCap:
    searches = BidirectionalBFS(network, a, b, budget)
    return corridor_from(searches, searches.meet(), cap, budget)


def corridor_from(
    searches: BidirectionalBFS, fewest: int | None, cap: Cap, budget: Budget, weighted: bool = True
) -> WithinCap:
    """Go on from searches that have met, and use them up. Only counting paths needs no `weighted` links."""
    if fewest is None:
        return WithinCap(None, cap.max_length, None)
    longest = fewest + (cap.slack or 0) if cap.max_length is None else cap.max_length
    budget.limits.enforce("max_length", longest, "`max_length`, the Erdős number plus the slack,", "Use less `slack`")
    if longest < fewest:
        return WithinCap(fewest, longest, None)
    searches.widen(longest - 1)
    searches.continue_inverse(longest)
    del searches.forward
    # A path ends on entering B, so the walk does too. For a single cell the paper's S_I goes on, and so do we.
    stops = ranges_of(searches.b) if len(searches.b) > 1 else NO_RANGES
    copied = copy_out(searches.network, searches.inverse, searches.a, stops, longest, weighted, budget)
    del searches.inverse
    return WithinCap(fewest, longest, Corridor(*copied, longest))


class Members(NamedTuple):
    nodes: Ints
    forward: Ints
    inverse: Ints


def members_of(corridor: Corridor | None) -> Members:
    """S_I in the order of its cells."""
    if corridor is None:
        return Members(*np.empty((3, 0), np.int64))
    order = np.argsort(corridor.graph.nodes)
    return Members(corridor.graph.nodes[order], corridor.ends.searchsorted(order, "right"), corridor.inverse[order])
