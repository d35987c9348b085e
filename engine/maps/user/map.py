"""A user's own map."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.maps.noise import NoiseLike
from ulamquest.engine.maps.user.base import UsersMap
from ulamquest.engine.maps.user.compiled_step import Loop, compiled_loop
from ulamquest.engine.maps.user.seeding import next_draws, seeded
from ulamquest.engine.space.partition import Points

_PROBES = 1024


class _Randomness(NamedTuple):
    follows_seed: bool = False  # it draws from a stream that can be seeded
    ignores_seed: bool = False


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
    noise
        σ: one number, or one for each axis. Each step gains σ·N(0, 1).

    Examples
    --------
    >>> Map(lambda x, slope: slope * min(x, 1 - x), bounds=[(0, 1)], parameters={"slope": 2}, name="tent")
    <Map tent: slope=2>
    """

    _role, _takes, _derived = "step", ("point",), ("_loop", "_randomness")

    def __init__(
        self,
        step: Callable[..., Any],
        bounds: Sequence[Sequence[float]],
        periodic: bool | Sequence[bool] | None = False,
        parameters: Mapping[str, float] | None = None,
        start: Sequence[float] | None = None,
        name: str | None = None,
        vectorized: bool | None = False,
        noise: NoiseLike | None = None,
    ) -> None:
        super().__init__(step, parameters, name)
        self._set_space(bounds, periodic, start)
        self.vectorized = checks.flag("vectorized", vectorized)
        self.noise = self._checked_noise(noise)

    @property
    def step(self) -> Callable[..., Any]:
        return self._function

    @property
    def _settings(self) -> tuple[object, ...]:
        return self.vectorized, self.bounds, self.periodic, self.start

    @property
    def orbit_count(self) -> int:
        # Few and long, since it may have barriers that are slow to cross. Noise is added to arrays, as it steps.
        return 64 if self.vectorized or self.noise else 4

    @property
    def is_random(self) -> bool:
        return bool(self.noise) or any(self._randomness)

    @property
    def ignores_seed(self) -> bool:
        return self._randomness.ignores_seed

    @cached_property
    def _randomness(self) -> _Randomness:
        """Step some points twice from one seed, and see whether that used up random numbers."""
        generator, (low, high) = np.random.default_rng(0), np.array(self.bounds).T
        tried = [generator.uniform(low, high, (_PROBES, len(low)))]
        if self.start:
            tried.append(self.around(self.start, _PROBES, generator))

        def images_and_draws(points: Points) -> tuple[Points, tuple[float, ...]]:
            with seeded(0, in_python=self.vectorized), np.errstate(all="ignore"):
                return self.advance(points) if len(points) else points, next_draws(in_python=self.vectorized)

        _, untouched = images_and_draws(tried[0][:0])
        for points in tried:
            with suppress(InvalidRequest):  # `step` may raise where its orbits never go
                (images, draws), (again, _) = images_and_draws(points), images_and_draws(points)
                return _Randomness(draws != untouched, not np.array_equal(images, again, equal_nan=True))
        return _Randomness()

    def _seeded_by(self, generator: np.random.Generator | None) -> AbstractContextManager[None]:
        if generator is None or not self._randomness.follows_seed:
            return nullcontext()
        return seeded(int(generator.integers(2**32)), in_python=self.vectorized)

    def noisy_advance(self, points: Points, generator: np.random.Generator, totals: Points | None = None) -> Points:
        with self._seeded_by(generator):
            return super().noisy_advance(points, generator, totals)

    def _step(self, points: Points, generator: np.random.Generator | None) -> Points:
        with self._seeded_by(None if self.noise else generator):
            return super()._step(points, generator)

    def advance(self, points: Points) -> Points:
        if not self.vectorized:
            return np.asarray(self._compiled_trail(points, 1)[1])
        images = self._call_function(np.array(points, dtype=float))  # a copy, which it may overwrite
        return self.wrap(self._check_shape(images, points.shape, "Join coordinates with np.column_stack"))

    def trail(self, points: Points, steps: int, generator: np.random.Generator | None = None) -> Points:
        if self.vectorized or self.noise:
            return super().trail(points, steps, generator)
        with self._seeded_by(generator):
            return self._compiled_trail(points, steps)

    def _compiled_trail(self, points: Points, steps: int) -> Points:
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
