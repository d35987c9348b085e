"""First passage: the chance of arriving in a set, and the steps that it takes."""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.search.layers import find_layers
from ulamquest.engine.transport.chain import EPSILON, Chain, mask_of, restrict
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.system import System, absolute_error

_BYTES_PER_NODE = 280  # the solver's vectors


class Passage(NamedTuple):
    """By node, with T ≥ 1 the step of arrival: the moments ⟨Tⁿ; arrives⟩ for n = 0, 1 and 2."""

    chance: Floats
    steps: Floats
    squares: Floats
    error: float  # relative, of steps/chance


def able_to_arrive(graph: Graph, goal: Ints, monitor: Monitor) -> Flags:
    """The nodes outside the goal with a path to it. Leaving the others out is what makes I − Q invertible."""
    return mask_of(graph.nodes, find_layers(graph, goal, True, None, monitor.budget).nodes[len(goal) :])


def passage_to(chain: Chain, goal: Flags, able: Flags, monitor: Monitor, *, squares: bool = True) -> Passage:
    """Solve for the moments in turn: h = P·1_goal + Qh, then g = h + Qg, and then s = 2g − h + Qs."""
    system = System(restrict(chain, able, monitor.budget), monitor)
    monitor.budget.require(_BYTES_PER_NODE * chain.size)
    certain = not (chain.loss + chain.P @ (~(able | goal)).astype(float))[able].any()
    if certain:
        h, chance_error = np.ones(able.sum()), 0.0
    else:
        h, chance_error = system.solve((chain.P @ goal.astype(float))[able])
    g, steps_error = system.solve(h)
    s = system.solve(2 * g - h)[0] if squares else None
    del system  # it holds a copy of the links

    def from_every_node(source: Floats, x: Floats) -> Floats:
        """Extend a solution to all nodes, the goal's included, by taking one step first."""
        return np.asarray(source + chain.P @ _embed(x, able))

    chance = from_every_node(chain.P @ goal.astype(float), h)
    steps = from_every_node(chance, g)
    second = np.zeros(0) if s is None else from_every_node(2 * steps - chance, s)
    chance[np.abs(chance - 1) < 64 * EPSILON] = 1.0
    return Passage(np.minimum(chance, 1.0), steps, second, (2 * chance_error + steps_error) / (1 - chance_error) ** 2)


def chance_to(chain: Chain, goal: Flags, able: Flags, monitor: Monitor) -> tuple[Floats, float]:
    """The chance of being in the goal before leaving `able`, which is 1 in the goal; and its absolute error."""
    system = System(restrict(chain, able, monitor.budget), monitor)
    chance, error = system.solve((chain.P @ goal.astype(float))[able], absolute_error)
    return np.minimum(_embed(chance, able), 1.0) + goal, error


def evolve_density(
    chain: Chain, density: Floats, steps: int, goal: Ints, absorbed: Ints, monitor: Monitor
) -> tuple[Floats, Floats, Floats]:
    """ρ ← ρP, less what enters `goal` or `absorbed`. Gives the last ρ, and by step what is left and what arrived."""
    left, arrived = np.zeros(steps), np.zeros(steps)
    backward = chain.P.T
    for step in range(steps):
        monitor.tick(chain.P.nnz)
        density = backward @ density
        arrived[step] = density[goal].sum()
        density[goal] = density[absorbed] = 0.0
        left[step] = density.sum()
    return density, left, arrived


def _embed(values: Floats, nodes: Flags) -> Floats:
    everywhere = np.zeros(len(nodes))
    everywhere[nodes] = values
    return everywhere
