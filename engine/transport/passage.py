"""First passage: the chance of arriving in a set, and the steps that it takes.

A set is given by its share of each node. Of whatever enters a node, that share has arrived, and the rest goes on.
"""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, Rows, kernel, prefetch
from ulamquest.engine.transport.chain import EPSILON, Chain, restrict, thin
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.system import System, absolute_error

_BYTES_PER_NODE = 280  # the solver's vectors
_NODES_PER_CALL = 1 << 16


class Passage(NamedTuple):
    """By node, with T ≥ 1 the step of arrival: the moments ⟨Tⁿ; arrives⟩ for n = 0, 1 and 2."""

    chance: Floats
    steps: Floats
    squares: Floats
    error: float  # relative, of steps/chance


def able_to_arrive(graph: StoredGraph, chain: Chain, goal: Floats, barred: Flags, monitor: Monitor) -> Flags:
    """The nodes with a path to the goal that aren't wholly in it. Leaving the others out makes I − Q invertible."""
    touched, seen = np.flatnonzero(goal), barred | (goal > 0)
    queue, done, count = np.empty(chain.size, np.int64), 0, len(touched)
    queue[:count] = touched
    while done < count:
        monitor.budget.poll()
        done, count = _search_back(graph.index.back_offsets, graph.index.back_sources, seen, queue, done, count)
    able: Flags = seen & ~barred & (goal == 0)
    cut = (goal > 0) & (goal < 1)
    return able | (cut & (chain.P @ (able + goal) > 0)) if cut.any() else able


def passage_to(chain: Chain, goal: Floats, able: Flags, monitor: Monitor, *, squares: bool = True) -> Passage:
    """Solve for the moments in turn: h = P·goal + Qh, then g = h + Qg, and then s = 2g − h + Qs."""
    system = System(restrict(thin(chain, goal), able, monitor.budget), monitor)
    monitor.budget.require(_BYTES_PER_NODE * chain.size)
    certain = not (chain.loss + chain.P @ ((1 - goal) * ~able))[able].any()
    if certain:
        h, chance_error = np.ones(able.sum()), 0.0
    else:
        h, chance_error = system.solve((chain.P @ goal)[able])
    g, steps_error = system.solve(h)
    # Where nearly all trips forget their start and end at one rate, s is twice their mean times g.
    guess = (2 * g.mean() - 1) * g if certain and len(g) else None
    s = system.solve(2 * g - h, guess=guess)[0] if squares else None
    del system  # it holds a copy of the links

    def from_every_node(source: Floats, x: Floats) -> Floats:
        """Extend a solution to all nodes, the goal's included, by taking one step first."""
        return np.asarray(source + chain.P @ ((1 - goal) * _embed(x, able)))

    chance = from_every_node(chain.P @ goal, h)
    steps = from_every_node(chance, g)
    second = np.zeros(0) if s is None else from_every_node(2 * steps - chance, s)
    chance[np.abs(chance - 1) < 64 * EPSILON] = 1.0
    return Passage(np.minimum(chance, 1.0), steps, second, (2 * chance_error + steps_error) / (1 - chance_error) ** 2)


def chance_to(chain: Chain, goal: Floats, rival: Floats, able: Flags, monitor: Monitor) -> tuple[Floats, float]:
    """The chance of being in the goal before the `rival` set, which is 1 in the goal; and its absolute error."""
    in_either = np.minimum(goal + rival, 1.0)
    able = able & (in_either < 1)
    system = System(restrict(thin(chain, in_either), able, monitor.budget), monitor)
    chance, error = system.solve((chain.P @ goal)[able], absolute_error)
    return goal + (1 - in_either) * np.minimum(_embed(chance, able), 1.0), error


def evolve_density(
    chain: Chain, density: Floats, steps: int, goal: Floats, absorbed: Ints, monitor: Monitor
) -> tuple[Floats, Floats, Floats]:
    """ρ ← ρP, less what enters `goal` or `absorbed`. Gives the last ρ, and by step what is left and what arrived."""
    left, arrived = np.zeros(steps), np.zeros(steps)
    backward, touched = chain.P.T, np.flatnonzero(goal)
    for step in range(steps):
        monitor.tick(chain.P.nnz)
        density = backward @ density
        arrived[step] = density[touched] @ goal[touched]
        density[touched] *= 1 - goal[touched]
        density[absorbed] = 0.0
        left[step] = density.sum()
    return density, left, arrived


@kernel
def _search_back(offsets: Ints, sources: Rows, seen: Flags, queue: Ints, done: int, count: int) -> tuple[int, int]:
    """Breadth first, for a while. A line has thousands of layers, too many for a call each."""
    stop = done + _NODES_PER_CALL
    while done < min(count, stop):
        prefetch(offsets, queue[min(done + 16, count - 1)])
        prefetch(sources, offsets[queue[min(done + 8, count - 1)]])
        for source in sources[offsets[queue[done]] : offsets[queue[done] + 1]]:
            if not seen[source]:
                seen[source], queue[count] = True, source
                count += 1
        done += 1
    return done, count


def _embed(values: Floats, nodes: Flags) -> Floats:
    everywhere = np.zeros(len(nodes))
    everywhere[nodes] = values
    return everywhere
