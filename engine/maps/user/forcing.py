"""Whether a force has a given period."""

from collections.abc import Callable

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats

_PHASES = np.arange(1, 17) * (5**0.5 - 1) / 2 % 1  # irrational, so that none falls on a jump of the force
_PERIODS = np.array([0, 1, 2, 7, 101])  # later ones show a force that is slow, or is switched on late
_TOLERANCE = 1e-3  # of the force's range, in each period
_ROUNDING = 1e-12


def repeats_after(velocities: Callable[[float], Floats], tau: float) -> bool:
    """`velocities(t)` is (dimensions, n), at the same states for every t."""
    values = np.array([[velocities(float(tau * (period + phase))) for phase in _PHASES] for period in _PERIODS])
    values = np.nan_to_num(values, posinf=0, neginf=0)
    changes = np.abs(values - values[0]).max(axis=1)
    allowed = _TOLERANCE * _PERIODS[:, None, None] * np.ptp(values, axis=(0, 1))
    return bool((changes <= allowed + _ROUNDING * np.abs(values).max(axis=(0, 1))).all())
