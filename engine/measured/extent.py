"""The range of each coordinate, and the values that would make a wrong grid of it."""

import math
import re

import numpy as np
import pandas

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.measured.axes import Axes
from ulamquest.engine.measured.options import Range
from ulamquest.engine.runtime.compiling.jit import Flags, Floats
from ulamquest.engine.space.earth import shortest_arc

# What instruments write for "missing", as `%g` shows it: nines, the ends of integer types, and huge numbers.
_FILL_VALUE = re.compile(r"-9|-?(99+(\.9+)?|999\.25|7777+|8888+|3276[78]|65535|2\.147484e\+09|(1|9\.96921)e\+[123]\d)")
_ANGLE = re.compile(r"(?i)angle|azimuth|bearing|heading|course|dir(ection)?$|ph(i|ase)$|psi$|theta$|yaw")


def extremes(values: Floats, is_longitude: bool) -> list[float]:
    """The few values that a range depends on: the ends, the next ones past any fill value, and each degree's ends."""
    found = []
    if is_longitude:
        found = pandas.Series(values).groupby(np.floor(values)).agg(["min", "max"]).to_numpy().ravel().tolist()
    while len(values):
        found += (ends := [float(values.min()), float(values.max())])
        fills = [each for each in ends if _FILL_VALUE.fullmatch(f"{each:.7g}")]
        values = values[~np.isin(values, fills)] if fills else values[:0]
    return found


def refuse_fill_values(name: str, values: list[float]) -> None:
    """One that lies near the other values may as well be one of them."""
    others = [each for each in values if not _FILL_VALUE.fullmatch(f"{each:.7g}")] or values
    low, high = min(others), max(others)
    margin = max(0.1 * (high - low), 1.5)
    for value in (min(values), max(values)):
        if not low - margin <= value <= high + margin and not 1e10 <= abs(value) < 100 * max(-low, high):
            typed = f"{value:.0f}" if 1e7 <= abs(value) < 1e10 else f"{value:.7g}"
            problem = f"In {quote(name)}, {typed} lies far from all other values. If it stands for no value, give"
            raise UnreadableData(f"{problem} `missing` as {typed}. If it was measured, add `none`.", field="missing")


def range_of_longitudes(longitudes: list[float]) -> Range:
    """As they were written, if no arc is shorter."""
    low, high = shortest_arc(np.array(longitudes))
    if high - low >= 358:
        return (0.0, 360.0) if min(longitudes) >= 0 else (-180.0, 180.0)
    is_as_written = math.isclose(np.ptp(longitudes), high - low, abs_tol=1e-9)
    return (min(longitudes), max(longitudes)) if is_as_written else (low, high)


def refuse_wraps(values: Floats, joined: Flags, axes: Axes, axis: int) -> None:
    """An axis seems to wrap if a few steps are nearly a turn and the rest small; an angle, if one is over half."""
    steps, name = np.abs(np.diff(values))[joined], axes.names[axis]
    for turn in {axes.turns[axis] or each for each in (2 * math.pi, 360, np.ptp(axes.bounds[axis] or (0, 360)))}:
        if steps.max(initial=0) > turn / 2 and np.ptp(values) <= turn * (1 + 1e-6):
            small, nearly = (steps < turn / 4).sum(), (steps > 3 * turn / 4).sum()
            is_angle = axes.turns[axis] or _ANGLE.search(name)
            if is_angle or (0 < nearly <= small and 20 * (len(steps) - small - nearly) <= small):
                problem = f"{quote(name)} jumps by most of {turn:.6g} between two rows. If it wraps around, name it in"
                raise InvalidRequest(f"{problem} `periodic`. If it doesn't, set `periodic` to false.", field="periodic")
