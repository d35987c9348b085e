"""A user's own map."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.maps.user.base import UsersMap
from ulamquest.engine.maps.user.compiled_step import Loop, compiled_loop
from ulamquest.engine.space.grid import Points


class Map(UsersMap):
    """A map of your own, for `build` and `Store.build`.

    Parameters
    ----------
    step
        `step(point, *parameters)` returns the next point. Numba compiles it, and the functions that it calls.
    bounds
        A (low, high) pair for each axis.
    periodic
        Whether the axes wrap: one answer for all, or one for each. `step` needn't wrap them itself.
    parameters
        Names with numbers. `step` gets the numbers in this order, as floats.
    start
        Where orbits start. With it the default method is `trajectory`, and without it `sampled`.
    name
        What the names of its networks start with; by default the name of `step`.
    vectorized
        True if `step` maps an (n, dimensions) array to another. It is then not compiled.

    Examples
    --------
    >>> Map(lambda x, slope: slope * min(x, 1 - x), bounds=[(0, 1)], parameters={"slope": 2}, name="tent")
    <Map tent: slope=2>
    """

    _role, _takes, _derived = "step", ("point",), ("_loop",)

    def __init__(
        self,
        step: Callable[..., Any],
        bounds: Sequence[Sequence[float]],
        periodic: bool | Sequence[bool] | None = False,
        parameters: Mapping[str, float] | None = None,
        start: Sequence[float] | None = None,
        name: str | None = None,
        vectorized: bool | None = False,
    ) -> None:
        super().__init__(step, parameters, name)
        self._set_space(bounds, periodic, start)
        self.vectorized = checks.flag("vectorized", vectorized)

    @property
    def step(self) -> Callable[..., Any]:
        return self._function

    @property
    def _settings(self) -> tuple[object, ...]:
        return self.vectorized, self.bounds, self.periodic, self.start

    @property
    def orbit_count(self) -> int:
        return 64 if self.vectorized else 4  # few and long, since it may have barriers that are slow to cross

    def advance(self, points: Points) -> Points:
        if not self.vectorized:
            return np.asarray(self.trail(points, 1)[1])
        images = self._call_function(np.array(points, dtype=float))  # a copy, which it may overwrite
        return self.wrap(self._check_shape(images, points.shape, "Join coordinates with np.column_stack"))

    def trail(self, points: Points, steps: int, generator: np.random.Generator | None = None) -> Points:
        if self.vectorized:
            return super().trail(points, steps, generator)
        loop = self._loop
        trail = np.empty((steps + 1, *points.shape))
        trail[0] = points
        rows = trail.reshape(-1, points.shape[1])
        periods = np.column_stack([np.array(self.bounds)[:, 0], np.where(self.periodic, self.spans, 0.0)])
        try:
            wrong = loop(rows[: steps * len(points)], rows[len(points) :], periods, tuple(self._parameters.values()))
        except Exception as error:
            self._refuse_error(error)
        if wrong >= 0:
            self._refuse(
                f"must return one real number for each of the {len(self.axes)} axes in `bounds`, as a tuple, list "
                f"or array. It doesn't for the point {rows[wrong].tolist()}."
            )
        return trail

    @cached_property
    def _loop(self) -> Loop:
        return self._compile(lambda step: compiled_loop(step, len(self.axes), len(self._parameters)))
