"""The method `sampled` for a system with noise: importance sampling of each cell's moves.

A rare transition is made of unlikely moves, which plain sampling would miss. So a step's total noise is drawn from a
wider Gaussian, and each move is weighted by how much likelier that made it. The place in the cell and the total noise
follow one Sobol sequence, and each point is paired with its mirror image in both.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ulamquest.engine.builders.moves import network_of_moves, with_losses
from ulamquest.engine.builders.noise import without_cell_diffusion
from ulamquest.engine.builders.pair_counter import PairCounter
from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.builders.sampled import SampleCounter
from ulamquest.engine.builders.shards import Shard, Work, add_up, shards_of
from ulamquest.engine.network.base import Network

_WIDENING = 1.5  # of the Gaussian, shared among the noisy axes: more would leave too few points in its middle
_INCREMENTS_PER_CALL = 1 << 16


def build_weighted(recipe: Recipe, work: Work) -> Network:
    in_pairs = shards_of(recipe.steps // 2, recipe.seed)
    # Weights are whole numbers, so that their sum is the same in any order. None is over e^_WIDENING units.
    unit = 2**59 // (recipe.steps // recipe.grid.size + 2)
    counter = WeightCounter(recipe, tuple(itertools.accumulate((shard.steps for shard in in_pairs), initial=0)), unit)
    shards = [replace(shard, steps=2 * shard.steps) for shard in in_pairs]
    return network_of_moves(recipe, add_up(counter, shards, work).pairs(), work.budget, unit=unit)


@dataclass(frozen=True)
class WeightCounter(SampleCounter):
    """Its groups are pairs. The sequence runs on from cell to cell, so that neighbours' errors cancel."""

    unit: int  # the weight of a move that is drawn as often as it happens

    def run(self, shard: Shard, moves: PairCounter, tick: Callable[[int], None]) -> None:
        from scipy.special import ndtri
        from scipy.stats.qmc import Sobol

        grid, map, generator = self.recipe.grid, without_cell_diffusion(self.recipe), shard.generator()
        noisy = np.flatnonzero(map.noise)
        scale = 1 + _WIDENING / len(noisy)
        sequence = Sobol(grid.dimensions + len(noisy), bits=52, seed=generator)
        batch = max(_INCREMENTS_PER_CALL >> max(len(map.noise_shares).bit_length(), 3), 1)  # a power of 2
        stop = self.firsts[shard.number + 1]
        for first in range(self.firsts[shard.number], stop, batch):
            pairs = np.arange(first, min(first + batch, stop))
            cells, _ = self._cells_of_groups(pairs)
            in_cell, quantiles = np.hsplit(sequence.random(batch)[: len(pairs)], [grid.dimensions])
            centers, offsets = grid.centers(cells), (in_cell - 0.5) * grid.widths
            totals = np.zeros_like(offsets)
            totals[:, noisy] = scale * ndtri(quantiles)
            weights = scale ** len(noisy) * np.exp((totals * totals).sum(axis=1) * (scale**-2 - 1) / 2)
            times = np.rint(self.unit * weights).astype(np.int64)
            kept = times > 0
            for sign in (1, -1):
                images = map.noisy_advance((centers + sign * offsets)[kept], generator, sign * totals[kept])
                moves.add(cells[kept], with_losses(grid.locate(images)), times[kept])
            tick(2 * len(pairs))
