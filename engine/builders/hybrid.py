"""The method `hybrid`: orbits find the chaotic sea, and exact areas give its probabilities.

A cell on an island's shore is partly island, so its exact row would lead where no orbit goes. It keeps its
counted row. So does one that hides a small island or a barrier, which shows in counts that don't fit its areas.
"""

import math

import numpy as np

from ulamquest.engine.builders.recipe import Recipe
from ulamquest.engine.builders.sea import away_from_shores
from ulamquest.engine.builders.shards import Work
from ulamquest.engine.builders.stencil_counter import StencilTally
from ulamquest.engine.builders.trajectory import follow_orbits
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.links import VirtualLinks, stencil_row
from ulamquest.engine.network.virtual import VirtualGraph
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, kernel


def build_hybrid(recipe: Recipe, work: Work) -> Network:
    return follow_orbits(recipe, work, _open_sea)


def _open_sea(exact: VirtualGraph, tally: StencilTally) -> Flags:
    """The visited cells whose eight neighbours and exact targets were all visited too, and whose counts fit."""
    visited = tally.finders > 0
    sea = away_from_shores(exact.grid, visited)
    _drop_leaking(exact.links, visited, sea, *exact.blank_row(), np.empty(exact.degree))
    _drop_misfits(exact.links, tally.counts, sea)
    return sea


@kernel
def _drop_leaking(
    links: VirtualLinks, visited: Flags, sea: Flags, targets: Ints, shares: Floats, areas: Floats
) -> None:
    """The areas are copied, so that `stencil_row` is compiled once for this and for `assemble`."""
    for i in range(links.shape[0]):
        for move in range(len(areas)):
            areas[move] = links.areas[i, move]
        for j in range(links.shape[1]):
            cell = i * links.shape[1] + j
            for n in range(stencil_row(links, i, j, areas, targets, shares) if sea[cell] else 0):
                sea[cell] &= visited[targets[n]]


@kernel
def _drop_misfits(links: VirtualLinks, counts: Ints, sea: Flags) -> None:
    """χ² may lie five standard deviations above its degrees of freedom. Moves expected under 5 times are pooled."""
    width = counts.shape[1]
    for cell in range(len(sea)):
        column, visits = cell // links.shape[1], 0
        for seen in counts[cell]:
            visits += seen
        misfit, freedom, rare_seen, rare_expected, slot = 0.0, 0, 0, 0.0, links.first[column] % width
        for area in links.areas[column]:
            seen, expected, slot = counts[cell, slot], area * visits, slot + 1 if slot + 1 < width else 0
            if expected < 5:
                rare_seen, rare_expected = rare_seen + seen, rare_expected + expected
            else:
                misfit, freedom = misfit + (seen - expected) ** 2 / expected, freedom + 1
        misfit += (rare_seen - rare_expected) ** 2 / max(rare_expected, 5.0)
        sea[cell] &= misfit <= freedom + 5 * math.sqrt(2 * freedom) or freedom == 0
