"""The tally of a map's moves, and the network made of it.

A tally is one `PairCounter`. Whatever else has to be added up is a pair too, with a *mark* for its target: a
number past the last cell. So `tally.pairs()` is all of it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ulamquest.engine.builders.checkpoint import Counts
from ulamquest.engine.builders.integration import coarse_integration
from ulamquest.engine.builders.pair_counter import PairCounter, Pairs
from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.builders.shards import Shard
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.network.arrays import require_numberable
from ulamquest.engine.network.base import Network, stored_network
from ulamquest.engine.network.counted import counted_arrays
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.runtime.resources.budget import Budget, use_budget
from ulamquest.engine.space.partition import MISSING, OUTSIDE

BYTES_PER_PAIR = 160  # at the peak: the hash table, its pairs, and their sorting
_UNSEEDED = Caveat(
    code="unseeded",
    detail="The `step` draws from a generator of its own, which the `seed` doesn't reach, so each build gives another "
    "network. Draw with functions such as `np.random.normal`, or give `noise`.",
)


class Mark(IntEnum):
    LEFT_BOUNDS = 2**62  # no grid has this many cells
    NOT_FINITE = 2**62 + 1
    FOUND = 2**62 + 2  # once for each shard that visited the source
    ESCAPED = 2**62 + 3  # this and the next count orbits, and their source means nothing
    COLLAPSED = 2**62 + 4
    SAMPLED = 2**62 + 5  # its source is a slot of the occupancy by which mixing is judged
    EARLY = 2**62 + 6  # once for each shard that visited the source in its first half
    LATE = 2**62 + 7


def with_losses(targets: Ints) -> Ints:
    """What `locate` gave, with a mark for each point that is in no cell."""
    if targets.min(initial=0) < 0:
        targets = np.select([targets == OUTSIDE, targets == MISSING], [Mark.LEFT_BOUNDS, Mark.NOT_FINITE], targets)
    return targets


def count_marks(pairs: Pairs, mark: Mark) -> Ints:
    """The counts of a mark, one for each source that has it."""
    return np.asarray(pairs.times[pairs.target == mark])


@dataclass(frozen=True)
class MoveCounter:
    """A `Counter` for any map. Subclasses say which moves a shard makes."""

    recipe: Recipe

    def empty(self) -> PairCounter:
        with use_budget("Use a smaller M") as budget:
            return PairCounter(budget)

    def count(self, shard: Shard, tick: Callable[[int], None]) -> Pairs:
        moves = self.empty()
        with np.errstate(all="ignore"):  # overflow and NaN are counted and reported
            self.run(shard, moves, tick)
        return moves.pairs()

    def add(self, tally: PairCounter, counted: Pairs) -> None:
        tally.add(*counted)

    def arrays(self, tally: PairCounter) -> Counts:
        return tuple(tally.pairs())

    def merge(self, tally: PairCounter, arrays: Counts) -> None:
        tally.add(*arrays)

    def run(self, shard: Shard, moves: PairCounter, tick: Callable[[int], None]) -> None:
        raise NotImplementedError


def require_room_for_moves(recipe: Recipe, budget: Budget) -> None:
    """A cell's image meets two cells along each axis, or more. A map that stretches far is stopped as it grows."""
    cells = recipe.cell_count
    budget.require(BYTES_PER_PAIR * min(cells * min(2**recipe.grid.dimensions, cells), recipe.steps))
    require_numberable(min(cells, recipe.steps))


def network_of_moves(
    recipe: Recipe,
    pairs: Pairs,
    budget: Budget,
    report: dict[str, int] | None = None,
    caveats: Iterable[Caveat] = (),
    unit: int = 1,
) -> Network:
    """Lost moves are among their cell's visits and make no link, so its probabilities add up to less than 1.

    With a `unit`, the pairs hold weights, of which so many make one move. The network then has no counts.
    """
    budget.require(len(pairs.source) * BYTES_PER_PAIR // 2)
    if recipe.map.is_confined:  # the real system comes straight back, so such a move stays in its cell
        pairs = pairs._replace(target=np.where(pairs.target == Mark.LEFT_BOUNDS, pairs.source, pairs.target))
    links, moves = pairs.target < Mark.LEFT_BOUNDS, pairs.target <= Mark.NOT_FINITE
    left, not_finite = (
        round(count_marks(pairs, mark).sum(dtype=float) / unit) for mark in (Mark.LEFT_BOUNDS, Mark.NOT_FINITE)
    )
    bounds = [list(pair) for pair in recipe.grid.domain]
    if not links.any():
        raise InvalidRequest(
            f"No move of {recipe.map.name} ends inside its bounds {bounds}: {left:,} left them and "
            f"{not_finite:,} {recipe.map.losses}. Check the map, its parameters and its `bounds`.",
            field="map",
        )
    # A lost move goes in as a link of count 0, so that a cell which loses all its points is still a node.
    source = pairs.source[moves]
    cells, counts = Pairs(
        source, np.where(links, pairs.target, pairs.source)[moves], (pairs.times * links)[moves]
    ).matrix()
    visits = np.zeros(len(cells), np.int64)
    np.add.at(visits, counts.row, pairs.times[moves])
    losses = {
        "left_bounds": (left, f"left the bounds {bounds}", "If the map isn't meant to leak, widen its `bounds`"),
        "not_finite": (not_finite, recipe.map.losses, "Check the map's formula, or narrow its `bounds`"),
    }
    warnings = [
        Caveat(
            code=code,
            detail=f"{count:,} of the {recipe.steps:,} moves ({100 * count / recipe.steps:.3g} %) {what}. They make "
            f"no links, so their cells' probabilities add up to less than 1. {way}.",
        )
        for code, (count, what, way) in losses.items()
        if count
    ]
    report = {"left_bounds": left, "not_finite": not_finite, **(report or {})}
    arrays = counted_arrays(cells, counts, visits)
    if unit > 1:
        arrays = arrays._replace(visits=np.zeros_like(visits))
    if recipe.map.ignores_seed:
        warnings.append(_UNSEEDED)
    warnings += [*caveats, *coarse_integration(recipe, cells)]
    return stored_network(recipe.partition, arrays, recipe.name, recipe.to_dict(), report, warnings)
