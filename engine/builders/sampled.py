"""The method `sampled`, Ulam's own: one move each of evenly spread points from every cell.

Points come in *groups*: one point, its shifts by half a cell, and their reflections through the cell's centre. A
straight cut through the centre of the cell, or of a half of it, then halves every group, which makes the cat and
baker's maps exact. From group to group the point follows a Kronecker sequence, shifted by the seed.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ulamquest.engine.builders.moves import Mark, MoveCounter, network_of_moves, with_losses
from ulamquest.engine.builders.pair_counter import PairCounter, Pairs
from ulamquest.engine.builders.recipe import HALVED_AXES, Recipe, group_size
from ulamquest.engine.builders.shards import Shard, Work, add_up, shards_of
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.diagnostics import regular_regions
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.space.partition import Points

_GROUPS_PER_CALL = 1 << 11
_FEW_POINTS = 10


def build_sampled(recipe: Recipe, work: Work) -> Network:
    size = group_size(recipe.grid)
    in_groups = shards_of(recipe.steps // size, recipe.seed)
    kind = SampleCounter if recipe.on_grid else SpreadCounter
    counter = kind(recipe, tuple(itertools.accumulate((shard.steps for shard in in_groups), initial=0)))
    shards = [replace(shard, steps=shard.steps * size) for shard in in_groups]
    pairs = add_up(counter, shards, work).pairs()
    if recipe.on_grid:
        caveats = regular_regions(recipe.map, recipe.grid)
    else:
        caveats = regular_regions(recipe.map, recipe.partition, np.unique(pairs.source)) + _thin_cells(pairs)
    return network_of_moves(recipe, pairs, work.budget, caveats=caveats)


def _thin_cells(pairs: Pairs) -> list[Caveat]:
    cells = np.union1d(pairs.source, pairs.target[pairs.target < Mark.LEFT_BOUNDS])
    thin = np.count_nonzero(np.bincount(cells.searchsorted(pairs.source), pairs.times, len(cells)) < _FEW_POINTS)
    detail = (
        f"{thin:,} of the {len(cells):,} cells are so small that fewer than {_FEW_POINTS} points fell in them, too few "
        "to trust their probabilities. Build with more `steps`, or with the method `trajectory`."
    )
    return [Caveat(code="thin_cells", detail=detail)] if thin else []


@dataclass(frozen=True)
class SampleCounter(MoveCounter):
    """Groups are numbered cell by cell, and shard n has those from `firsts[n]` up to the next shard's."""

    firsts: tuple[int, ...]

    def run(self, shard: Shard, moves: PairCounter, tick: Callable[[int], None]) -> None:
        grid, stop = self.recipe.grid, self.firsts[shard.number + 1]
        shift, stride = np.random.default_rng(shard.seed).random(grid.dimensions), _strides(grid.dimensions)
        generator = shard.generator()
        for first in range(self.firsts[shard.number], stop, _GROUPS_PER_CALL):
            cells, turns = self._cells_of_groups(np.arange(first, min(first + _GROUPS_PER_CALL, stop)))
            offsets = _group_offsets((shift + turns[:, None] * stride) % 1, grid.widths)
            points = (grid.center_of(grid.cell_at(cells)) + offsets).reshape(-1, grid.dimensions)
            moves.add(np.tile(cells, len(offsets)), with_losses(grid.locate(self.recipe.map.images(points, generator))))
            tick(len(points))

    def _cells_of_groups(self, groups: Ints) -> tuple[Ints, Ints]:
        """Each group's cell, and its number there. If they don't divide evenly, the first cells get one more."""
        share, extra = divmod(self.firsts[-1], self.recipe.grid.size)
        cells = np.maximum(groups // (share + 1), (groups - extra) // share)
        return cells, groups - cells * share - np.minimum(cells, extra)


@dataclass(frozen=True)
class SpreadCounter(SampleCounter):
    """Off a grid, one sequence fills the bounds, and each cell gets the points that fall in it."""

    def run(self, shard: Shard, moves: PairCounter, tick: Callable[[int], None]) -> None:
        recipe, size = self.recipe, group_size(self.recipe.grid)
        low, high = np.array(recipe.grid.domain).T
        if lonlat := recipe.grid.lonlat:  # evenly by area, which goes with the sine of the latitude
            low[lonlat[1]], high[lonlat[1]] = np.sin(np.radians([low[lonlat[1]], high[lonlat[1]]]))
        shift, stride = np.random.default_rng(shard.seed).random(len(low)), _strides(len(low))
        stop = size * self.firsts[shard.number + 1]
        generator = shard.generator()
        for first in range(size * self.firsts[shard.number], stop, size * _GROUPS_PER_CALL):
            turns = np.arange(first, min(first + size * _GROUPS_PER_CALL, stop))
            points = low + (shift + turns[:, None] * stride) % 1 * (high - low)
            if lonlat:
                points[:, lonlat[1]] = np.degrees(np.arcsin(points[:, lonlat[1]]))
            moves.add(recipe.locate(points), with_losses(recipe.locate(recipe.map.images(points, generator))))
            tick(len(points))


def _strides(dimensions: int) -> Points:
    """Powers of the root of x^(d+1) = x + 1: the golden ratio's kin, whose multiples fill a cube evenly."""
    root = 1.0
    for _ in range(64):
        root = (1 + root) ** (1 / (dimensions + 1))
    return root ** -np.arange(1.0, dimensions + 1)


def _group_offsets(leaders: Points, widths: Points) -> Points:
    """(members, groups, dimensions): offsets from a cell's centre, for one point of the unit cube a group."""
    parts = [2 if axis < HALVED_AXES else 1 for axis in range(len(widths))]
    scale = widths / parts
    half = np.stack([leaders * scale + (np.array(part) * scale - widths / 2) for part in np.ndindex(*parts)])
    return np.concatenate([half, -half])
