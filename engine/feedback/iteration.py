"""Solving Bellman's equation, t = min over kicks of (cost + P·t), by modified policy iteration.

The costs start at that of giving up, and only fall. So cells that can't get there never change, and the law of all
others is sure to end. Gauss–Seidel sweeps go from cheap cells to costly ones, and so carry news from B far in one pass.
"""

from itertools import count
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ulamquest.engine.feedback.task import Task
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, Rows, inline, kernel, prefetch
from ulamquest.engine.transport.chain import Chain
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.system import System, error_beside_greatest

_SETTLED = (
    1e-4  # the most that a sweep may still change, of the cost of one step. The relative error is about as small.
)
_SWEEPS = 14  # under one law, before it is improved
_AHEAD = 6  # cells, whose landings are fetched while others are worked on
_ROUNDS = 25  # of those. A chain that needs more is solved as a linear system.


class Law(NamedTuple):
    """By cell."""

    kicks: Floats
    costs: Floats
    chances: Floats  # of arriving
    steps: Floats  # ⟨steps; arrives⟩


class _Controlled:
    """The chain under one law, on the cells that haven't given up. `rows` are their landings."""

    def __init__(self, cells: Ints, rows: Rows, monitor: Monitor) -> None:
        self.cells, self._rows, self._monitor = cells, rows, monitor

    def sweep(self, values: Floats, gains: Floats, most: int, tolerance: float) -> bool:
        """Toward values = gains + P·values on its cells. Returns whether they have settled."""
        for _ in range(most):
            self._monitor.tick(self._rows.size)
            if _evaluate(self._rows, self.cells, gains, values) <= tolerance:
                return True
        return False

    def solve(self, values: Floats, gains: Floats) -> None:
        size, points = self._rows.shape
        offsets = np.arange(0, self._rows.size + 1, points)
        links = scipy.sparse.csr_array(
            (np.full(self._rows.size, 1 / points), self._rows.ravel(), offsets), (size, len(values))
        )
        outside = np.ones(len(values))
        outside[self.cells] = 0
        inner = links[:, self.cells]
        inner.sum_duplicates()
        system = System(Chain(inner, links @ outside), self._monitor)
        values[self.cells] = system.solve(gains + links @ (values * outside), error_beside_greatest)[0]

    def settle(self, values: Floats, gains: Floats, tolerance: float) -> None:
        if len(self.cells) and not self.sweep(values, gains, _SWEEPS * _ROUNDS, tolerance):
            self.solve(values, gains)


def best_law(task: Task, landings: Rows, monitor: Monitor) -> Law:
    size, step_costs = task.grid.size, task.step_costs
    costs, choice = np.full(size + 2, float(task.give_up)), np.zeros(size, np.int32)
    costs[task.arrived] = 0
    rows = monitor.budget.array((size, landings.shape[2]), np.int32)
    for rounds in count():
        cells, gain, able = np.argsort(costs[:size].astype(np.float32)), 0.0, 0
        for first, stop in monitor.budget.spans(size, landings[0].size):
            gain, able = _improve(landings, step_costs, cells, (first, stop, able), gain, costs, choice, rows)
        monitor.tick(landings.size)
        chain = _Controlled(cells[:able], rows[:able], monitor)
        if gain <= _SETTLED:
            break
        if rounds <= _ROUNDS:
            chain.sweep(costs, step_costs[choice[chain.cells]], _SWEEPS, _SETTLED / 2)
        else:
            before = costs.copy()
            chain.solve(costs, step_costs[choice[chain.cells]])
            if not (costs < before - _SETTLED).any():  # what is left is the solver's rounding
                break

    is_able = costs[:size] < task.give_up
    failing = np.append(np.where(is_able, 0.0, 1.0), [0.0, 1.0])
    chain.settle(failing, np.zeros(len(chain.cells)), _SETTLED / task.give_up)
    steps = np.maximum(costs - task.give_up * failing, 0.0)  # right already, if all arrive and kicks are free
    chain.settle(steps, 1 - failing[chain.cells], _SETTLED)
    return Law(
        np.where(is_able, task.kicks[choice], 0.0), costs[:size], np.clip(1 - failing[:size], 0, 1), steps[:size]
    )


@kernel
def _improve(
    landings: Rows,
    step_costs: Floats,
    cells: Ints,
    span: tuple[int, int, int],
    gain: float,
    costs: Floats,
    choice: Rows,
    rows: Rows,
) -> tuple[float, int]:
    """Give the `cells` from first to stop their best kicks. `span` is those two, and how many were able so far.

    The able ones move to the front, with their landings in `rows`. Returns the greatest gain, and their number.
    """
    (first, stop, able), points, give_up = span, landings.shape[2], costs[len(costs) - 1]
    for position in range(first, stop):
        for kick in range(len(step_costs)):
            prefetch(landings[cells[min(position + _AHEAD, stop - 1)], kick], 0)
        cell, least, best = cells[position], np.inf, 0
        for kick in range(len(step_costs)):
            cost = step_costs[kick] + _total(costs, landings[cell, kick]) / points
            if cost < least * (1 - 1e-13):
                least, best = cost, kick
        if least < costs[cell]:
            gain, costs[cell], choice[cell] = max(gain, costs[cell] - least), least, best
        if costs[cell] < give_up:
            for point in range(points):
                rows[able, point] = landings[cell, choice[cell], point]
            cells[able], able = cell, able + 1
    return gain, able


@kernel
def _evaluate(rows: Rows, cells: Ints, gains: Floats, values: Floats) -> float:
    change = 0.0
    for n in range(len(cells)):
        value = gains[n] + _total(values, rows[n]) / rows.shape[1]
        change, values[cells[n]] = max(change, abs(value - values[cells[n]])), value
    return change


@inline
def _total(values: Floats, states: Rows) -> float:
    """In four sums at once, as each addition would otherwise wait for the last. The length is a multiple of 4."""
    a = b = c = d = 0.0
    for n in range(0, len(states), 4):
        a, b = a + values[np.uint32(states[np.uint64(n)])], b + values[np.uint32(states[np.uint64(n + 1)])]
        c, d = c + values[np.uint32(states[np.uint64(n + 2)])], d + values[np.uint32(states[np.uint64(n + 3)])]
    return (a + b) + (c + d)
