"""The method `sampled`, Ulam's own: one move each of evenly spread points from every cell.

Points come in *groups*: one point, its shifts by half a cell, and their reflections through the cell's centre. A
straight cut through the centre of the cell, or of a half of it, then halves every group, which makes the cat and
baker's maps exact. From group to group the point follows a Kronecker sequence, shifted by the seed.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ulamquest.engine.builders.moves import MoveCounter, network_of_moves, with_losses
from ulamquest.engine.builders.pair_counter import PairCounter
from ulamquest.engine.builders.recipe import HALVED_AXES, Recipe, group_size
from ulamquest.engine.builders.shards import Shard, Work, add_up, shards_of
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.doubts import regular_regions
from ulamquest.engine.runtime.jit import Ints
from ulamquest.engine.space.grid import Points

_GROUPS_PER_CALL = 1 << 11


def build_sampled(recipe: Recipe, work: Work) -> Network:
    size = group_size(recipe.grid)
    in_groups = shards_of(recipe.steps // size, recipe.seed)
    counter = SampleCounter(recipe, tuple(itertools.accumulate((shard.steps for shard in in_groups), initial=0)))
    shards = [replace(shard, steps=shard.steps * size) for shard in in_groups]
    pairs = add_up(counter, shards, work).pairs()
    return network_of_moves(recipe, pairs, work.budget, caveats=regular_regions(recipe.map, recipe.grid))


@dataclass(frozen=True)
class SampleCounter(MoveCounter):
    """Groups are numbered cell by cell, and shard n has those from `firsts[n]` up to the next shard's."""

    firsts: tuple[int, ...]

    def run(self, shard: Shard, moves: PairCounter, tick: Callable[[int], None]) -> None:
        grid, stop = self.recipe.grid, self.firsts[shard.number + 1]
        shift, stride = np.random.default_rng(shard.seed).random(grid.dimensions), _strides(grid.dimensions)
        for first in range(self.firsts[shard.number], stop, _GROUPS_PER_CALL):
            cells, turns = self._placed(np.arange(first, min(first + _GROUPS_PER_CALL, stop)))
            offsets = _grouped((shift + turns[:, None] * stride) % 1, grid.widths)
            points = (grid.center_of(grid.cell_at(cells)) + offsets).reshape(-1, grid.dimensions)
            moves.add(np.tile(cells, len(offsets)), with_losses(grid.locate(self.recipe.map.advance(points))))
            tick(len(points))

    def _placed(self, groups: Ints) -> tuple[Ints, Ints]:
        """Each group's cell, and its number there. If they don't divide evenly, the first cells get one more."""
        share, extra = divmod(self.firsts[-1], self.recipe.grid.size)
        cells = np.maximum(groups // (share + 1), (groups - extra) // share)
        return cells, groups - cells * share - np.minimum(cells, extra)


def _strides(dimensions: int) -> Points:
    """Powers of the root of x^(d+1) = x + 1: the golden ratio's kin, whose multiples fill a cube evenly."""
    root = 1.0
    for _ in range(64):
        root = (1 + root) ** (1 / (dimensions + 1))
    return root ** -np.arange(1.0, dimensions + 1)


def _grouped(leaders: Points, widths: Points) -> Points:
    """(members, groups, dimensions): offsets from a cell's centre, for one point of the unit cube a group."""
    parts = [2 if axis < HALVED_AXES else 1 for axis in range(len(widths))]
    scale = widths / parts
    half = np.stack([leaders * scale + (np.array(part) * scale - widths / 2) for part in np.ndindex(*parts)])
    return np.concatenate([half, -half])
