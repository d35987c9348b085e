"""Multiples of π, as people write the ends of an angle's range."""

import math
import re

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_MULTIPLE = re.compile(rf"([+-]?)(?:{_NUMBER}[*·×]?)?(?:pi|π)(?:/{_NUMBER})?", re.IGNORECASE)


def multiple_of_pi(text: str) -> float | None:
    """The value of -pi, 2π or 3*pi/2; None for other text."""
    if not (found := _MULTIPLE.fullmatch(text.replace(" ", "").replace("−", "-"))) or not float(found[3] or 1):
        return None
    return float(found[1] + (found[2] or "1")) * math.pi / float(found[3] or 1)
