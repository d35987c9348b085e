"""What a flow is: a map whose step integrates a differential equation, in `substeps` Runge–Kutta steps."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.maps.base import CHAOS_TEST_STEPS, BuiltInMap, DynamicalMap
from ulamquest.engine.maps.integration.runge_kutta import NO_NOISE
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.partition import Points

MOST_SUBSTEPS = 20_000
TRUSTED_SHARE = 0.99  # of points must be accurate. Near a saddle, or grazing a section, no step is fine enough.
_TOLERANCE = 4e-6  # of the bounds: a hundredth of a cell, with room to spare, up to M = 1000
_TRIED = tuple(1 << power for power in range(2, 12))
_PROBES = 512
STRIDE_SUBSTEPS = 20
_LONGEST_STRIDE = 100  # steps. Over longer ones, even orbits that diverge linearly would pass for chaotic.
_FAR = 1.0  # from the middle of the bounds, in units of their range
_CHAOS_TEST_SUBSTEPS = 66_000  # Runge–Kutta steps in all. A step that needs many of them also stretches a lot.
_NOISY_SUBSTEP = 0.1  # of the flow's fastest time. Splitting the noise off then errs by 0.3 % of a variance.


class FlowMap(DynamicalMap):
    substeps: int | None  # as the caller chose them
    losses = "blew up (as they also can with too few `substeps`)"

    @abstractmethod
    def integrate(self, points: Points, substeps: int, steps: float = 1, increments: Floats = NO_NOISE) -> Points:
        """The images of (n, dimensions) points. NaN for one that blows up, or has none.

        A flow with a `link_time` can make several `steps` at once, with so many `substeps` in all.
        """

    def advance(self, points: Points) -> Points:
        return self.integrate(points, self.substeps_taken)

    @cached_property
    def substeps_taken(self) -> int:
        if self.substeps:
            return self.substeps
        for_noise = math.ceil(self._step_in_fastest_times / _NOISY_SUBSTEP) if self.noise else 0
        return max(self._default_substeps(), min(for_noise, MOST_SUBSTEPS))

    def advance_with(self, points: Points, increments: Floats) -> Points:
        return self.integrate(points, self.substeps_taken, increments=increments)

    @property
    def noise_shares(self) -> Floats:
        """Strang splitting: half of a substep's noise comes before it, and half after."""
        assert self.link_time is not None
        shares = np.full(self.substeps_taken + 1, self.link_time / self.substeps_taken)
        shares[[0, -1]] /= 2
        return shares

    @property
    def noise_spread(self) -> Points:
        """It grows as √t only until the flow has had time to squeeze it."""
        assert self.link_time is not None
        time = self.link_time / max(2 * self._step_in_fastest_times, 1)
        return np.multiply(self.noise, math.sqrt(time), dtype=np.float64)

    @cached_property
    def _step_in_fastest_times(self) -> float:
        """`link_time` times the largest eigenvalue of the velocity's Jacobian, at a typical point."""
        probes, instant = self.probes(), 1e-5  # of a step
        with np.errstate(all="ignore"):
            here = self.integrate(probes, 1, instant)
            moved = [
                self.gaps(self.integrate(probes + nudge, 1, instant), here) - nudge
                for nudge in np.diag(1e-4 * self.spans)
            ]
            slopes = np.stack(moved, axis=2) / (1e-4 * self.spans * instant)
        slopes = slopes[np.isfinite(slopes).all(axis=(1, 2))]
        return float(np.median(np.abs(np.linalg.eigvals(slopes)).max(axis=1))) if len(slopes) else 0.0

    @property
    def recipe_details(self) -> dict[str, Any]:
        return {"substeps": self.substeps_taken, "link_time": self.link_time}

    @property
    def chaos_test_steps(self) -> int:
        return min(max(_CHAOS_TEST_SUBSTEPS // self.substeps_taken, 300), CHAOS_TEST_STEPS)

    def refined(self, factor: int) -> Self:
        return self._taking(self.substeps_taken * factor)

    def _taking(self, substeps: int) -> Self:
        copied = copy.copy(self)
        vars(copied)["substeps_taken"] = substeps
        return copied

    def perturb(self, changes: Mapping[str, float]) -> Self:
        _ = self.substeps_taken  # fix them first: if they changed with a parameter, the map would jump
        return super().perturb(changes)

    def stride(self) -> int:
        """How many of its steps the test for chaos takes at once: those that `STRIDE_SUBSTEPS` cover accurately."""
        if self.link_time is None:
            return 1
        error = self.halving_error(self.probes(), 1, self.spans)
        if not math.isfinite(error):
            return 1
        needed = (error / _TOLERANCE) ** 0.2  # substeps: the error of one goes with the fifth power of its length
        return max(int(STRIDE_SUBSTEPS / max(needed, STRIDE_SUBSTEPS / _LONGEST_STRIDE)), 1)

    def probes(self, count: int = _PROBES) -> Points:
        low, high = np.array(self.bounds).T
        return np.random.default_rng(0).uniform(low, high, (count, len(low)))

    def halving_error(self, points: Points, substeps: int, unit: Points) -> float:
        """How far halving the step moves the images of nearly all points, in a `unit` for each axis.

        Points that both steps take far out of bounds don't count, unless all go there. NaN if all blow up.
        """
        with np.errstate(all="ignore"):
            coarse, fine = self.integrate(points, substeps), self.integrate(points, 2 * substeps)
            from_middle = np.abs((np.array([coarse, fine]) - np.mean(self.bounds, axis=1)) / self.spans).max(axis=2)
            away = np.fmin(*from_middle)
            counted = away < _FAR
            if not counted.any():
                counted = np.isfinite(away) & np.isfinite(fine).all(axis=1)
            errors = np.abs(self.gaps(coarse, fine) / unit).max(axis=1)[counted]
        errors[np.isnan(errors)] = np.inf
        return float(np.quantile(errors, TRUSTED_SHARE, method="higher")) if len(errors) else math.nan

    def _default_substeps(self) -> int:
        """Double them until the error is small, then cut them back by the error's fourth-power law."""
        probes = self.probes()
        with use_budget("Give `substeps`") as budget:
            for substeps in _TRIED:
                budget.poll()
                error = self.halving_error(probes, substeps, self.spans)
                if error <= _TOLERANCE:
                    return max(math.ceil(substeps * max(math.pow(error / _TOLERANCE, 0.25), 0.6)), _TRIED[0])
        if math.isnan(error):  # every orbit blows up, at any step
            return _TRIED[4]
        return _TRIED[-1]

    @cached_property
    def caveats(self) -> list[Caveat]:
        if self.substeps or self.substeps_taken != _TRIED[-1]:
            return []
        error = self.halving_error(self.probes(), self.substeps_taken, self.spans)
        if math.isnan(error) or error <= _TOLERANCE:
            return []
        detail = (
            f"Even {self.substeps_taken:,} Runge–Kutta steps leave an error of {error:.1g} of the bounds in a step of "
            f"{self.name}. It may be stiff, have jumps, or run for too long. Give more `substeps`, or a shorter time."
        )
        return [Caveat(code="coarse_integration", detail=detail)]


def checked_substeps(substeps: object) -> int | None:
    if substeps is None:
        return None
    count = checks.integer("substeps", substeps, 1)
    if count > MOST_SUBSTEPS:
        checks.refuse("substeps", f"at most {MOST_SUBSTEPS:,}", substeps)
    return count


@dataclass(frozen=True)
class BuiltInFlow(FlowMap, BuiltInMap):
    """Its kernel `_carry(states, h, steps, parameters, increments)` gets the parameters in the order of the fields."""

    substeps: int | None = field(default=None, kw_only=True, repr=False)

    _carry: ClassVar[Callable[[Floats, float, int, Any, Floats], None]]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "substeps", checked_substeps(self.substeps))

    @property
    def parameters(self) -> dict[str, float]:
        return {name: value for name, value in super().parameters.items() if name != "substeps"}

    def with_parameters(self, parameters: object) -> Self:
        """Requests and commands give `substeps` among the parameters."""
        if isinstance(parameters, Mapping) and "substeps" in parameters:
            others = {name: value for name, value in parameters.items() if name != "substeps"}
            return replace(self, substeps=parameters["substeps"]).with_parameters(others)
        return super().with_parameters(parameters)

    def integrate(self, points: Points, substeps: int, steps: float = 1, increments: Floats = NO_NOISE) -> Points:
        assert self.link_time is not None
        states = np.array(points.T, dtype=float, order="C")
        type(self)._carry(
            states, steps * self.link_time / substeps, substeps, tuple(self.parameters.values()), increments
        )
        return states.T
