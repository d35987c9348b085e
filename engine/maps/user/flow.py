"""A user's own differential equation."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, Unsupported
from ulamquest.engine.maps.integration.flow import FlowMap, checked_substeps
from ulamquest.engine.maps.integration.runge_kutta import NO_NOISE, Section, carry_arrays, carry_arrays_to_section
from ulamquest.engine.maps.noise import NoiseLike
from ulamquest.engine.maps.user.base import UsersMap, axis_names
from ulamquest.engine.maps.user.compiled_step import FlowLoop, WrongForm, compiled_flow
from ulamquest.engine.maps.user.forcing import repeats_after
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Points

_LONGEST_RETURN = 50  # mean times of return, after which an orbit is lost
_BATCH = 2048  # Runge–Kutta steps that make a call from Python worth its cost
_PERIOD_PROBES = 16
# Trial orbits estimate the mean time of return. Their step is in units of the flow's fastest time.
_TRIAL_ORBITS, _TRIAL_STEP, _TRIAL_STEPS = 64, 0.1, 10_000


class Flow(FlowMap, UsersMap):
    """A differential equation of your own, seen every `tau` or on a Poincaré `section`, as a map.

    Parameters
    ----------
    rhs
        `rhs(t, point, *parameters)` returns the derivative, as for SciPy's `solve_ivp`. Numba compiles it.
    bounds
        A (low, high) pair for each axis, except that of a `section`.
    tau
        A step runs from t = 0 to this time. For a forced system, give the period of the force, or a multiple.
    section
        (axis, value): a step runs to the next upward crossing of that plane. `axis` counts in the full state, which
        `rhs` gets. Points, `bounds`, `periodic` and `start` leave it out.
    substeps
        Runge–Kutta steps in `tau`, or in the mean time of return. By default they follow from an estimate of the error.
    periodic, parameters, start, name
        As for `Map`.
    vectorized
        True if `rhs` takes and returns (dimensions, n) arrays. It is then not compiled.
    noise
        σ of dx = `rhs` dt + σ dW: one number, or one for each axis. It needs `tau`.

    Raises
    ------
    InvalidRequest
        Unless just one of `tau` and `section` is given. Faults of `rhs` show when it is first used, and so does
        a `tau` that isn't a period of its force.

    Examples
    --------
    >>> spring = Flow(lambda t, z: (z[1], -z[0]), [(-2, 2), (-2, 2)], tau=np.pi, vectorized=True)
    >>> spring([[1, 0.5]]).round(3).tolist()
    [[-1.0, -0.5]]
    """

    _role, _takes, _array = "rhs", ("t", "point"), "a (dimensions, n)"
    _derived = ("substeps_taken", "caveats", "_duration", "_loop", "_step_in_fastest_times")
    fewest_steps = 2 * 10**6

    def __init__(
        self,
        rhs: Callable[..., Any],
        bounds: Sequence[Sequence[float]],
        *,
        tau: float | None = None,
        section: tuple[int, float] | None = None,
        substeps: int | None = None,
        periodic: bool | Sequence[bool] | None = False,
        parameters: Mapping[str, float] | None = None,
        start: Sequence[float] | None = None,
        name: str | None = None,
        vectorized: bool | None = False,
        noise: NoiseLike | None = None,
    ) -> None:
        super().__init__(rhs, parameters, name)
        self._set_space(bounds, periodic, start)
        if (tau is None) == (section is None):
            raise InvalidRequest("Give either `tau`, the time of a step, or `section`, as (axis, value).", field="tau")
        self.tau = None if tau is None else checks.number("tau", tau)
        if self.tau is not None and self.tau <= 0:
            checks.refuse("tau", "above 0", tau)
        self.section = None if section is None else _read_section(section, len(self.bounds))
        self._dimensions = len(self.bounds)
        if self.section:
            self._dimensions += 1
            self.axes = tuple(each for n, each in enumerate(axis_names(self._dimensions)) if n != self.section[0])
            self.losses = "blew up, or didn't return to the section"
        self.substeps = checked_substeps(substeps)
        self.vectorized = checks.flag("vectorized", vectorized)
        self.noise = self._checked_noise(noise)

    def _checked_noise(self, noise: object) -> tuple[float, ...]:
        sizes = super()._checked_noise(noise)
        if sizes and self.section:
            detail = "A noisy orbit crosses a plane many times at once, so it has no next crossing."
            raise Unsupported(f"{detail} Give `tau` in place of `section`.", field="noise")
        return sizes

    @property
    def _settings(self) -> tuple[object, ...]:
        return self.vectorized, self.bounds, self.periodic, self.start, self.tau, self.section, self.substeps

    @property
    def link_time(self) -> float | None:
        return self.tau

    @property
    def recipe_details(self) -> dict[str, Any]:
        plane = {"section": list(self.section), "return_time": self._duration} if self.section else {}
        return super().recipe_details | plane

    @property
    def orbit_count(self) -> int:
        return 256 if self.vectorized else min(max(_BATCH // self.substeps_taken, 8), 128)

    def cells_visited(self, grid: Grid) -> int:
        """Above two dimensions, an attractor is taken to fill one fewer."""
        return grid.size // min(grid.divisions) * 2 if grid.dimensions > 2 else grid.size

    def perturb(self, changes: Mapping[str, float]) -> Self:
        _ = self._duration, self.vectorized or self._loop  # cache these first, so that all copies share them
        return super().perturb(changes)

    def integrate(self, points: Points, substeps: int, steps: float = 1, increments: Floats = NO_NOISE) -> Points:
        states = self._states(points)
        self._carry(
            states, steps * self._duration / substeps, substeps * (_LONGEST_RETURN if self.section else 1), increments
        )
        images = (np.delete(states, self.section[0], axis=0) if self.section else states).T
        return self.wrap(images) if any(self.periodic) else images

    def _states(self, points: Points) -> Floats:
        states = np.array(points.T, dtype=float, order="C")
        return np.ascontiguousarray(np.insert(states, *self.section, axis=0)) if self.section else states

    def _carry(self, states: Floats, h: float, steps: int, increments: Floats = NO_NOISE) -> int:
        """Move states on by `steps`, or within them to the section. Returns the steps of those that got there."""
        if self.vectorized:
            with np.errstate(all="ignore"):
                if self.section:
                    return carry_arrays_to_section(self._velocity, states, h, steps, self.section)
                carry_arrays(self._velocity, states, h, steps, increments)
                return 0
        loop = self._loop
        try:
            return loop(states, h, steps, self.section or (0, 0.0), (*self._parameters.values(),), increments)
        except WrongForm:
            self._refuse(f"must return {self._dimensions} real numbers, as a tuple, list or array. {self._axes_hint}")
        except Exception as error:
            self._refuse_error(error)

    @cached_property
    def _loop(self) -> FlowLoop:
        counts = self._dimensions, len(self._parameters), self.section is not None
        return self._compile(lambda rhs: compiled_flow(rhs, *counts))

    def _velocity(self, t: Any, states: Floats, _parameters: None) -> Floats:
        return self._velocities(0.0 if self.section else t, states)

    def _velocities(self, t: float, states: Floats) -> Floats:
        """Call `rhs` itself, not its compiled copy."""
        if not self.vectorized:
            return np.column_stack([np.array(self._call_function(t, each.copy()), float).ravel() for each in states.T])
        rows = self._call_function(t, states.copy())  # a copy, which it may overwrite
        if isinstance(rows, tuple | list):  # a constant may be one number
            rows = [np.full(states.shape[1], row) if np.isscalar(row) else row for row in rows]
        return self._check_shape(rows, states.shape, f"Give a row for each coordinate. {self._axes_hint[:-1]}")

    @property
    def _axes_hint(self) -> str:
        return "The state has the axes of `bounds`" + (" and that of `section`." if self.section else ".")

    @property
    def _domain(self) -> str:
        return f"a time and any point of {self._dimensions} coordinates"

    @cached_property
    def _duration(self) -> float:
        """`tau`, or about the mean time of return."""
        if self.tau is not None:
            self._require_period(self.tau)
            return self.tau
        starts = self._states(self.probes(_TRIAL_ORBITS))
        h = _TRIAL_STEP / self._rate(starts)
        with use_budget("Check the `section`") as budget:
            for most in (_TRIAL_STEPS // 10, _TRIAL_STEPS):  # those that never return are the costly ones
                budget.poll()
                ends = starts.copy()
                steps = self._carry(ends, h, most)
                returned = int(np.isfinite(ends).all(axis=0).sum())
                if returned > 0.9 * _TRIAL_ORBITS:
                    break
        return float(f"{h * (steps / returned if returned else 10):.2g}")

    def _require_period(self, tau: float) -> None:
        """Every step starts at t = 0, so with any other `tau` the first stretch of the force would repeat for ever."""
        states = self._states(self.probes(_PERIOD_PROBES))
        self._carry(states.copy(), 0.0, 1)  # faulty code gets its usual refusal

        def velocities(t: float) -> Floats:
            if self.vectorized:
                return self._velocities(t, states)
            return np.column_stack([self._velocity_or_nan(t, state) for state in states.T])

        with np.errstate(all="ignore"):
            if not np.array_equal(velocities(0.0), velocities(0.0), equal_nan=True):
                self._refuse("draws random numbers, which the integrator can't follow. Give them as `noise`.")
            if not repeats_after(velocities, tau):
                raise InvalidRequest(
                    f"The `rhs` of {self.name} depends on t, and doesn't repeat after `tau` = {tau:g}. Every step "
                    "starts at t = 0, so give the period of the force as `tau`, in full precision. For a shorter step, "
                    "or several frequencies, make each phase a periodic axis.",
                    field="tau",
                )

    def _velocity_or_nan(self, t: float, state: Floats) -> Floats:
        """Python raises where compiled code gives NaN. In one dimension, users write either x or x[0]."""
        for point in (state.copy(), *(state if len(state) == 1 else ())):
            with suppress(InvalidRequest, TypeError):
                return np.array(self._call_function(t, point), float).ravel()
        return np.full(len(state), np.nan)

    def _rate(self, states: Floats) -> float:
        """One over the flow's fastest time: the largest eigenvalue of its Jacobian, at a typical point."""
        velocities = self._velocities
        self._carry(states.copy(), 0.0, 1)  # faulty code gets its usual refusal
        nudge = 1e-6 * float(self.spans.min())
        with np.errstate(all="ignore"):
            here = velocities(0.0, states)
            if not np.array_equal(here, velocities(math.e, states), equal_nan=True):
                self._refuse("depends on t, which a `section` forgets. For a forced system, give its period as `tau`.")
            slopes = [(velocities(0.0, states + nudge * unit[:, None]) - here) / nudge for unit in np.eye(len(states))]
        rates = np.abs(np.linalg.eigvals(np.nan_to_num(np.transpose(slopes), posinf=0, neginf=0))).max(axis=1)
        return float(np.median(rates) or np.nanmedian(np.abs(here).max(axis=0)) / self.spans.max() or 1.0)


def _read_section(section: object, kept: int) -> Section:
    wanted = f"(axis, value), with an axis of the full state from 0 to {kept}"
    if len(pair := checks.items("section", section, wanted)) != 2:
        checks.refuse("section", wanted, section)
    axis = axis_names(kept + 1).index(pair[0]) if pair[0] in axis_names(kept + 1) else pair[0]
    if not isinstance(axis, int | np.integer) or isinstance(axis, bool) or not 0 <= axis <= kept:
        checks.refuse("section", wanted, section)
    return int(axis), checks.number("section", pair[1])
