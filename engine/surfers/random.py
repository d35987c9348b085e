"""The random surfer, who follows links by their probabilities."""

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import Links, neighbours, sort_and_merge
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, kernel
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.ranges import covers

LOST, STOPPED = -1, -2


def run_random(network: Graph, start: int, goal: Ints, runs: int, most: int, seed: int, budget: Budget) -> Ints:
    """Each run's steps to the `goal`'s ranges of nodes; or LOST, or STOPPED."""
    generator, lengths, state = np.random.default_rng(seed), np.full(runs, -1), np.array([0, start, 0])
    while state[0] < runs:
        budget.poll()
        _wander(network.links, start, goal, most, generator.random(1 << 14), state, lengths, *network.blank_row())
    return lengths


@kernel
def _wander(
    links: Links,
    start: int,
    goal: Ints,
    most: int,
    draws: Floats,
    state: Ints,
    lengths: Ints,
    nodes: Ints,
    shares: Floats,
) -> None:
    """Use up the draws. `state` is the run, his node (−1 once he is lost) and his steps."""
    run, node, steps = state[0], state[1], state[2]
    for draw in draws:
        arrived = node >= 0 and covers(goal, node)
        if arrived or node < 0 or steps == most:
            lengths[run] = steps if arrived else LOST if node < 0 else STOPPED
            run, node, steps = run + 1, start, 0
            if run == len(lengths):
                break
            continue
        # Sorted, so that a seed means the same on a stored and a virtual network.
        count = sort_and_merge(nodes, shares, neighbours(links, node, False, nodes, shares))
        n = 0
        while n < count and draw >= shares[n]:
            draw, n = draw - shares[n], n + 1
        node, steps = nodes[n] if n < count else -1, steps + 1
    state[0], state[1], state[2] = run, node, steps
