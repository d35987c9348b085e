"""What a law is to do: the system with its kicks, the goal, and the regions to avoid."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.space import ranges
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Points, Shape
from ulamquest.engine.space.regions import Box
from ulamquest.engine.steering.plant import Plant

_ROUNDS = 200  # of drawing points, before a region counts as empty


@dataclass(frozen=True, eq=False)
class Zone:
    """A region on a grid: the union of some shapes and some whole cells."""

    grid: Grid
    shapes: list[Shape]
    whole: Ints

    @cached_property
    def _near(self) -> Flags:
        """By cell: whether it may touch the region. The last two entries stand for points that are in no cell."""
        grid, near = self.grid, np.zeros(self.grid.size + 2, np.bool_)
        near[self.whole] = True
        for shape in self.shapes:
            low, high = shape.corners(grid)
            wider = Box((low - grid.widths).tolist(), (high + grid.periods * (low > high) + grid.widths).tolist())
            for cells in ranges.members_of(grid.ranges_around(wider, grid.size)[0]):
                near[cells] = True
        return near

    def members(self, points: Points, cells: Ints) -> Ints:
        """The positions of those that lie in it. `cells` are the points' cells."""
        candidates = np.flatnonzero(self._near.take(cells)) if self.shapes or len(self.whole) else self.whole
        if not len(candidates):
            return candidates
        inside = np.isin(cells[candidates], self.whole)
        for shape in self.shapes:
            inside |= self.grid.holds(shape, points[candidates])
        return np.asarray(candidates[inside])

    def candidates(self, count: int, generator: np.random.Generator) -> Points:
        """Random points, evenly over a little more than the region."""
        if len(self.shapes) == 1 and not len(self.whole):
            (low, high), (least, most) = self.shapes[0].corners(self.grid), np.array(self.grid.domain).T
            high = high + self.grid.periods * (low > high)
            if not any(self.grid.periodic):
                low, high = np.clip(low, least, most), np.clip(high, least, most)
            return generator.uniform(low, high, (count, self.grid.dimensions))
        cells = np.flatnonzero(self._near)
        return self.grid.sample(generator.choice(cells if len(cells) else [0], count), generator)


class Task(NamedTuple):
    """A step costs 1, and its kick `price` × (kick/max_kick)². Never arriving costs `give_up`."""

    plant: Plant
    grid: Grid
    kicks: Floats  # by rising size, so that the smallest wins a tie
    price: float
    give_up: float
    goal: Zone
    avoided: Zone

    @property
    def arrived(self) -> int:
        """In place of a cell's index. `lost` is the next."""
        return self.grid.size

    @property
    def lost(self) -> int:
        return self.grid.size + 1

    @property
    def step_costs(self) -> Floats:
        return np.asarray(1 + self.price * (self.kicks / np.abs(self.kicks).max()) ** 2)

    def states_of(self, points: Points) -> Ints:
        """Each point's cell, or `arrived`, or `lost` if it is out of bounds or in a region to avoid."""
        cells = self.grid.locate(points)
        arrived, avoided = (zone.members(points, cells) for zone in (self.goal, self.avoided))
        cells[cells < 0] = self.lost
        cells[arrived], cells[avoided] = self.arrived, self.lost
        return cells

    def starts(self, source: Zone | Points | None, count: int, generator: np.random.Generator) -> Points:
        """Evenly over a region, or over all of the bounds, but not in the goal or in a region to avoid."""
        if isinstance(source, np.ndarray):
            return self._starts_at(source, count, generator)
        zone, found = source or Zone(self.grid, [Box(*zip(*self.grid.domain, strict=True))], np.empty(0, np.int64)), []
        for _ in range(_ROUNDS):
            points = self.plant.map.wrap(zone.candidates(count, generator))
            points = points[zone.members(points, self.grid.locate(points))]
            found.append(points[self.states_of(points) < self.arrived])
            if sum(map(len, found)) >= count:
                return np.concatenate(found)[:count]
        problem = "Next to no start is left that is within the bounds, and outside `b` and `avoid`."
        raise InvalidRequest(f"{problem} Correct the regions.", field="a" if source else "b")

    def _starts_at(self, point: Points, count: int, generator: np.random.Generator) -> Points:
        """Without noise, all runs from a point would be the same one. It then stands for its cell, after the first."""
        points = np.tile(point, (count, 1))
        if self.plant.map.is_random:
            return points
        around = self.grid.sample(self.grid.locate(points), generator)
        is_alike = self.states_of(around) == self.states_of(points)
        is_alike[0] = False
        return np.where(is_alike[:, None], around, points)


def kick_levels(max_kick: float, count: int) -> Floats:
    levels = max_kick * np.round(np.linspace(-1, 1, count), 12)
    return np.asarray(levels[np.argsort(np.abs(levels), kind="stable")] + 0.0)
