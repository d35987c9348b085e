"""Finding the heading for every place and time, backward from the end of the time that is allowed.

Reading values between pixels of side h after every step dt acts as the diffusivity h²/(12·dt). The pixels are chosen so
that this is about the sea's own.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ulamquest.engine.currents.navigation.bellman import Degrees, choose_headings, extend_onto_land
from ulamquest.engine.currents.navigation.chart import BORDERS, Chart, Ground, way_to
from ulamquest.engine.currents.particles.footprint import Footprint
from ulamquest.engine.currents.particles.tracker import Tracker, Workspace
from ulamquest.engine.network.currents import Singles
from ulamquest.engine.network.timeline import Window
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.space.mesh import Mesh
from ulamquest.engine.space.partition import Points
from ulamquest.engine.transport.monitor import Monitor

_WORK = 10**7  # pixels × steps, beyond which the pixels are not made finer
_FEWEST_STEPS = 30  # of the straight way
_MOST_PER_NODE = 16
_LEAST_RISK = 0.02  # in a step on the brink: even with no diffusion, a heading is that of the pixel's centre
_PIXELS_PER_TASK = 1 << 13


class Voyage(NamedTuple):
    """Speeds and lengths are in the mesh's units."""

    tracker: Tracker
    speed: float
    current: float  # the r.m.s. speed of the water
    origin: Points  # the middle of A
    target: Points  # and of B
    goal: Footprint
    avoided: Footprint | None

    @property
    def straight_time(self) -> float:
        """In still water."""
        return float(way_to(self.tracker.cells.mesh, self.origin[None], self.target)[1][0]) / self.speed


class Course(NamedTuple):
    """The law, and what it promises. Times count from the window's start."""

    chart: Chart
    window: Window
    step: float
    headings: Degrees  # (steps, pixels), clockwise from north
    chances: Floats  # of arriving from each pixel, at the start
    mean_times: Floats  # of those who do; NaN where none does
    chances_from_a: Floats  # by step of departure
    mean_times_from_a: Floats


def find_course(voyage: Voyage, window: Window, starts: tuple[Floats, Floats], monitor: Monitor) -> Course:
    """`starts` are the i and j of points in A."""
    tracker, length, budget = voyage.tracker, window.end - window.start, monitor.budget
    steps, per_node = _resolution(voyage, length)
    budget.limits.enforce("max_steps", steps, "The number of steps of this voyage", "Give a shorter `duration`")
    budget.require(400 * math.prod(tracker.cells.mesh.extent) * per_node**2)
    chart, step = Chart(tracker, per_node, voyage.goal, voyage.avoided), length / steps
    sweep, at_a = _Sweep(voyage, chart, window, step, monitor), chart.pixels_at(*starts)
    headings, from_a = budget.array((steps, chart.ground.size), np.int16), np.empty((steps, 2))
    monitor.expected += steps * len(chart.free)
    with ThreadPoolExecutor(budget.limits.threads) as pool:
        for number in reversed(range(steps)):
            sweep.step_back(number * step, headings[number], pool)
            from_a[number] = sweep.promise_at(at_a).mean(axis=1)
    chances, arrivals = sweep.promise_at(np.arange(chart.ground.size)).astype(float)
    with np.errstate(invalid="ignore", divide="ignore"):
        from_a_times = from_a[:, 1] / from_a[:, 0] - step * np.arange(steps)
        return Course(chart, window, step, headings, chances, arrivals / chances, from_a[:, 0], from_a_times)


def _resolution(voyage: Voyage, length: float) -> tuple[int, int]:
    """The number of steps, and the pixels in a unit of the mesh."""
    cells, motion = voyage.tracker.cells, voyage.tracker.motion
    spacing = spacing_of(cells.mesh)
    step = min(2 * motion.step, spacing / voyage.speed, length / _FEWEST_STEPS)
    step = min(step, max(voyage.straight_time / _FEWEST_STEPS, step / 4))
    steps = math.ceil(length / step)
    goal_side = math.sqrt(voyage.goal.areas.sum()) * (1000 if cells.mesh.geographic else 1)
    wanted = spacing / min(math.sqrt(12 * motion.diffusivity * step), goal_side)
    affordable = math.sqrt(_WORK / (steps * math.prod(cells.mesh.extent)))
    return steps, 2 * max(min(round(wanted / 2), round(affordable / 2), _MOST_PER_NODE // 2), 1)


def spacing_of(mesh: Mesh) -> float:
    return float(np.sqrt(np.median(mesh.spacings.prod(axis=-1))))


class _Sweep:
    def __init__(self, voyage: Voyage, chart: Chart, window: Window, step: float, monitor: Monitor) -> None:
        self._tracker, self._chart, self._window, self._step = voyage.tracker, chart, window, step
        self._monitor, self._work = monitor, Workspace(chart.mesh, len(chart.free), monitor.budget)
        self._shore, self._afloat = chart.shore(), np.zeros(len(chart.free), np.uint8)
        bordered = np.pad(chart.ground, 1)
        self._goal, self._avoided = np.flatnonzero(bordered == Ground.GOAL), np.flatnonzero(bordered == Ground.AVOIDED)
        motion, side = voyage.tracker.motion, spacing_of(chart.mesh) / chart.per_node
        self._brink = np.flatnonzero(np.pad(chart.brink(motion), 1))
        self._risk = min(max(math.sqrt(motion.diffusivity * step / math.pi) / side, _LEAST_RISK), 0.5)
        degrees = np.radians(np.arange(360))
        self._swim = (voyage.speed * step * np.stack([np.sin(degrees), np.cos(degrees)], axis=-1)).astype(np.float32)
        toward, distance = way_to(chart.mesh, chart.points_of(np.arange(chart.ground.size)), voyage.target)
        self._straight = (np.rint(np.degrees(toward)) % 360).astype(np.int16)
        # Who is late pays for the rest of the way too, so that even he heads somewhere useful.
        length = window.end - window.start
        late = length * (2 + distance / distance.max())
        self._lost = 3 * length
        self._later, self._now = np.zeros((2, 3, chart.shape[0] + 2, chart.shape[1] + 2), np.float32)
        self._later[0, 1:-1, 1:-1] = late.reshape(chart.shape)
        self._complete(self._later, length)

    def promise_at(self, pixels: Ints) -> Singles:
        """The probability of arriving, and ⟨time of arrival; arrives⟩."""
        row, column = np.divmod(pixels, self._chart.shape[1])
        return self._later[1:, row + 1, column + 1]

    def step_back(self, time: float, headings: Degrees, pool: ThreadPoolExecutor) -> None:
        chart, tracker = self._chart, self._tracker
        self._monitor.tick(len(chart.free))
        tracker.find_drift(chart.positions, self._afloat, self._window.start + time, self._step, self._work)
        headings[:] = self._straight
        fixed = chart.ground, chart.free, chart.to_pixels, chart.clearance
        drifts, times = self._work.moves * np.float32(chart.per_node), (time, self._step, self._lost)

        def choose(first: int) -> None:
            span = first, min(first + _PIXELS_PER_TASK, len(chart.free))
            costs = np.empty(360, np.float32)
            choose_headings(
                fixed, tracker.rules, drifts, self._swim, times, self._later, span, self._now, headings, costs
            )

        list(pool.map(choose, range(0, len(chart.free), _PIXELS_PER_TASK)))
        self._complete(self._now, time)
        self._later, self._now = self._now, self._later

    def _complete(self, values: Singles, time: float) -> None:
        """Fill in all that is not free, and charge the brink with the risk of diffusing over it."""
        flat = values.reshape(3, -1)
        lost = np.array([[self._lost], [0], [0]])
        flat[:, self._goal], flat[:, self._avoided] = np.array([[time], [1], [time]]), lost
        flat[:, self._brink] += self._risk * (lost - flat[:, self._brink])
        extend_onto_land(*self._shore, self._chart.shape[1], values)
        wraps = self._chart.mesh.wraps
        values[:, :, 0], values[:, :, -1] = values[:, :, -2 if wraps else 1], values[:, :, 1 if wraps else -2]
        values[:, 0], values[:, -1] = values[:, 1], values[:, -2]
        for is_open, border in zip(self._tracker.motion.open_edges, BORDERS, strict=True):
            if is_open:
                values[border] = lost
