"""The range of each coordinate, and the values that would make a wrong grid of it."""

import math
import re

import numpy as np

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.measured.axes import Axes
from ulamquest.engine.measured.options import Range
from ulamquest.engine.runtime.compiling.jit import Floats

# What instruments write for "missing", as `%g` shows it: nines, the ends of integer types, and huge numbers.
_FILL_VALUE = re.compile(r"-9|-?(99+(\.9+)?|999\.25|7777+|8888+|3276[78]|65535|2\.147484e\+09|(1|9\.96921)e\+[123]\d)")
_ANGLE = re.compile(r"(?i)angle|azimuth|bearing|heading|course|dir(ection)?$|ph(i|ase)$|psi$|theta$|yaw")


def _range_of(values: Floats) -> Range:
    return float(values.min(initial=math.inf)), float(values.max(initial=-math.inf))


class Extent:
    """Of one coordinate, over all batches of fixes."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._low, self._high = math.inf, -math.inf  # of the values that look like no fill value
        self._suspects: dict[float, str] = {}  # the others, and the table that has each

    def take(self, values: Floats, label: str) -> None:
        low, high = _range_of(values)
        while suspects := [each for each in (low, high) if _FILL_VALUE.fullmatch(f"{each:.7g}")]:
            self._suspects = dict.fromkeys(suspects, label) | self._suspects
            values = values[~np.isin(values, suspects)]
            low, high = _range_of(values)
        self._low, self._high = min(self._low, low), max(self._high, high)

    def refuse_fill_values(self) -> None:
        """One that lies near the other values may as well be one of them."""
        margin = max(0.1 * (self._high - self._low), 1.5)
        for value, label in self._suspects.items() if self._low <= self._high else ():
            is_usual = abs(value) >= 1e10 and abs(value) < 100 * max(-self._low, self._high)
            if not is_usual and not self._low - margin <= value <= self._high + margin:
                typed = f"{value:.7g}" if abs(value) < 1e7 or abs(value) >= 1e10 else f"{value:.0f}"
                problem = f"In {quote(self._name)} of {label}, {typed} lies far from all other values. If it stands for"
                problem += f" no value, give `missing` as {typed}. If it was measured, add `none` to `missing`."
                raise UnreadableData(problem, field="missing")

    def range(self) -> Range:
        return min([self._low, *self._suspects]) + 0.0, max([self._high, *self._suspects]) + 0.0  # no −0.0


class Arc:
    """The shortest arc that holds some longitudes. It keeps the least and the greatest of each degree."""

    def __init__(self) -> None:
        self._lows, self._highs = np.full(361, math.inf), np.full(361, -math.inf)

    def take(self, longitudes: Floats) -> None:
        longitudes = wrapped(longitudes, 0.0)
        degrees = (longitudes + 180).astype(np.int64).clip(0, 360)
        np.minimum.at(self._lows, degrees, longitudes)
        np.maximum.at(self._highs, degrees, longitudes)

    def range(self, written: Range) -> Range:
        """The range of the longitudes as they were written, if no arc is shorter."""
        lows, highs = self._lows[np.isfinite(self._lows)], self._highs[np.isfinite(self._highs)]
        previous = np.append(highs[-1] - 360, highs[:-1])
        widest = int((lows - previous).argmax())
        low, high = float(lows[widest]), float(previous[widest] + 360 if widest else highs[-1])
        if high - low >= 358:
            return (0.0, 360.0) if written[0] >= 0 else (-180.0, 180.0)
        return written if math.isclose(written[1] - written[0], high - low, abs_tol=1e-9) else (low, high)


def wrapped(longitudes: Floats, middle: float) -> Floats:
    """Within 180° of `middle`. Those that are there already keep every digit."""
    return np.asarray(longitudes - 360 * np.floor((longitudes - middle + 180) / 360))


def refuse_wraps(points: Floats, joined: np.ndarray, axes: Axes) -> None:
    """Before points are interpolated or averaged, which would go the long way round an axis that wraps.

    An axis wraps if its steps are small but for some of nearly a turn; an angle by name, if any is over half a turn.
    """
    for axis in np.flatnonzero(axes.periods[: points.shape[1]] == 0):
        steps, name = np.abs(np.diff(points[:, axis]))[joined], axes.names[axis]
        for turn in (2 * math.pi, 360, float(np.ptp(axes.bounds[axis] or (0, 360)))):
            if steps.max(initial=0) > turn / 2 and np.ptp(points[:, axis]) <= turn and axis != axes.latitude:
                small, nearly = (steps < turn / 4).sum(), (steps > 3 * turn / 4).sum()
                if _ANGLE.search(name) or (0 < nearly <= small and 20 * (len(steps) - small - nearly) <= small):
                    problem = f"{quote(name)} jumps by most of {turn:.6g} between two rows. If it wraps around, name it"
                    problem += " in `periodic` and give its period as `bounds`. If it doesn't, set `periodic` to false."
                    raise InvalidRequest(problem, field="periodic")
