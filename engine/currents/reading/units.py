"""Units of length, time and speed, as files spell them."""

import re
from typing import Any

from ulamquest.engine.currents.reading.files import attribute

_METRES = {
    "m|met(er|re)s?": 1.0,
    "km|kilomet(er|re)s?": 1e3,
    "cm|centimet(er|re)s?": 1e-2,
    "mm|millimet(er|re)s?": 1e-3,
    "[uµμ]m|micromet(er|re)s?|microns?": 1e-6,
    "ft|feet|foot": 0.3048,
}
_SECONDS = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|milliseconds?": 1e-3,
    "[uµμ]s|microseconds?": 1e-6,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86400.0,
}
_NAMED_SPEEDS = {"knots?|kts?|kn": 1852 / 3600, "mph": 0.44704, "kph": 1 / 3.6, "mps": 1.0}
_QUOTIENT = re.compile(r"(\w+?)(?: ?/ ?|[ _]per[ _])(\w+)")
_PRODUCT = re.compile(r"(\w+?)(?:[ .*·]+(\w+)|(s))(?:\^|\*\*)?[({]?(?:-1|−1|⁻¹)[)}]?")
_NO_UNITS = re.compile(r"|1|-|none|(non-?dimensional|dimensionless|unitless)", re.IGNORECASE)


def units_of(variable: Any) -> str:
    """Empty for a plain number."""
    text = attribute(variable, "units", "unit")
    return "" if _NO_UNITS.fullmatch(text) else text


def _look_up(table: dict[str, float], text: str) -> float | None:
    return next((size for spelling, size in table.items() if re.fullmatch(spelling, text.lower())), None)


def metres_in(text: str) -> float | None:
    return _look_up(_METRES, text)


def seconds_in(text: str) -> float | None:
    return _look_up(_SECONDS, text)


def metres_a_second_in(text: str) -> float | None:
    text = " ".join(text.lower().split())
    if not (parts := _QUOTIENT.fullmatch(text) or _PRODUCT.fullmatch(text)):
        return _look_up(_NAMED_SPEEDS, text)
    length, time = filter(None, parts.groups())
    metres, seconds = metres_in(length), seconds_in(time)
    return metres / seconds if metres and seconds else None
