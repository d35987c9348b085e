"""Any map with a control: a parameter that a kick changes for one step, or an axis that it is added to afterwards."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.space.partition import Points

_NUDGE = 1e-7  # of an axis's range, or of a parameter


def control_of(map: DynamicalMap, control: object) -> str | int:
    """A parameter's name, or an axis's number. Where both have one name, it means the parameter."""
    if isinstance(control, str) and control in map.parameters:
        return control
    if control is None and map.kick:
        return 1
    for axis, name in enumerate(map.axes):
        if isinstance(control, str | int | np.integer) and str(control) in (name, str(axis)):
            return axis
    parameters = f"a parameter ({', '.join(map.parameters)}) or " if map.parameters else ""
    wanted = f"{parameters}an axis ({', '.join(map.axes)}, or its index)"
    if control is None:
        raise InvalidRequest(f"Say what the kicks change in {map.name}: give `control`, {wanted}.", field="control")
    checks.refuse("control", wanted, control)


class Slopes(NamedTuple):
    """Of each step of an orbit, with axes in units of their ranges."""

    by_point: Floats  # [step, axis of the image, axis]
    by_kick: Floats  # [step, axis of the image]


@dataclass(frozen=True)
class Plant:
    map: DynamicalMap
    control: str | int

    def refined(self, factor: int) -> "Plant":
        return Plant(self.map.refined(factor), self.control)

    @property
    def control_name(self) -> str:
        return self.control if isinstance(self.control, str) else self.map.axes[self.control]

    def step(self, points: Points, kicks: Floats, generator: np.random.Generator | None = None) -> Points:
        """One kick for each point. A parameter costs a call of the map for each different kick."""
        if isinstance(self.control, int):
            if self._kicks_first:
                return self.map.images(self._kicked(points, kicks), generator)
            return self._kicked(self.map.images(points, generator), kicks)
        images = np.empty_like(points)
        levels, level_of = np.unique(kicks, return_inverse=True)
        for number, kick in enumerate(levels.tolist()):
            chosen = level_of == number
            images[chosen] = self._perturbed(kick).images(points[chosen], generator)
        return images

    def under_each(self, points: Points, kicks: Floats, seed: list[int]) -> Iterator[Points]:
        """The images of all points under each kick in turn, with the same noise."""
        if isinstance(self.control, str):
            yield from (self._perturbed(kick).images(points, np.random.default_rng(seed)) for kick in kicks.tolist())
            return
        images = self.map.images(points, np.random.default_rng(seed))
        for kick in kicks.tolist():
            moved = self._kicked(images, kick, wrapped=False)
            if self._kicks_first:  # x moves by the new momentum, and so by the kick too
                moved[:, 0] += kick
            yield self.map.wrap(moved)

    @property
    def _kicks_first(self) -> bool:
        """A kicked map's momentum gets its kick before x moves."""
        return self.map.kick is not None and self.control == 1

    def _perturbed(self, kick: float) -> DynamicalMap:
        assert isinstance(self.control, str)
        return self.map.perturb({self.control: self.map.parameters[self.control] + kick})

    def _kicked(self, points: Points, kicks: Floats | float, wrapped: bool = True) -> Points:
        assert isinstance(self.control, int)
        kicked = np.array(points)
        kicked[:, self.control] += kicks
        return self.map.wrap(kicked) if wrapped else kicked

    def replay(self, start: Points, kicks: Floats) -> Points:
        orbit = np.tile(start, (len(kicks) + 1, 1))
        for n in range(len(kicks)):
            orbit[n + 1] = self.step(orbit[n : n + 1], kicks[n : n + 1])[0]
        return orbit

    def gaps(self, points: Points, others: Points) -> Points:
        """In units of the axes' ranges."""
        return self.map.gaps(points, others) / self.map.spans

    def slopes(self, points: Points, kicks: Floats) -> Slopes:
        """By finite differences."""
        count, dimensions = points.shape
        size = self.map.spans[self.control] if isinstance(self.control, int) else self.map.parameters[self.control]
        nudge = _NUDGE * max(abs(size), float(np.abs(kicks).max(initial=0)), 1e-3)
        offsets = np.vstack([_NUDGE * np.diag(self.map.spans), np.zeros((2, dimensions))])
        tried = np.concatenate([np.tile(kicks, dimensions), kicks + nudge, kicks])
        images = self.step((offsets[:, None] + points).reshape(-1, dimensions), tried).reshape(-1, count, dimensions)
        changes = self.gaps(images[:-1], images[-1])
        return Slopes(changes[:-1].transpose(1, 2, 0) / _NUDGE, changes[-1] / nudge)


class Goal(NamedTuple):
    plant: Plant
    a: Points
    b: Points
    max_kick: float
    within: float

    def miss(self, point: Points) -> float:
        return float(np.linalg.norm(self.plant.gaps(point, self.b)))


class Plan(NamedTuple):
    """Kicks, and points that are their orbit or a guess at it."""

    orbit: Points
    kicks: Floats
