"""Names of networks."""

import hashlib
import re
from typing import Any

from ulamquest.engine.core import checks

LONGEST = 80
_VALID = re.compile(rf"[A-Za-z0-9][A-Za-z0-9._-]{{0,{LONGEST - 1}}}")


def is_name(name: object) -> bool:
    return isinstance(name, str) and _VALID.fullmatch(name) is not None


def checked_name(name: object) -> str:
    if not is_name(name):
        checks.refuse("name", f"up to {LONGEST} letters, digits and . _ -, starting with a letter or digit", name)
    return str(name)


def short(number: float) -> str:
    """The shortest text that reads back as the number: 7, 2.5, 1e-5."""
    return re.sub(r"e\+?(-?)0*", r"e\1", repr(float(number))).removesuffix(".0")


def short_count(count: int) -> str:
    """A count as people write it: 1e9, 2.5e7, 1234."""
    digits = str(count).rstrip("0")
    power = f"{digits[0]}.{digits[1:]}".rstrip(".") + f"e{len(str(count)) - 1}"
    return min(str(count), power, key=len)


def make_valid_name(name: str) -> str:
    """A generated name, made valid. One that is too long ends in a hash, so that it stays its own."""
    name = re.sub(r"[^A-Za-z0-9._-]", "_", name).lstrip("._-") or "network"
    if len(name) <= LONGEST:
        return name
    return f"{name[: LONGEST - 9]}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def cells_label(divisions: tuple[int, ...]) -> str:
    """M400, or 128x64."""
    return f"M{divisions[0]}" if len(set(divisions)) == 1 else "x".join(map(str, divisions))


def coarser(name: str, recipe: dict[str, Any], divisions: tuple[int, ...]) -> tuple[str, dict[str, Any]]:
    """A network's name and recipe after one halving. `coarsened_from` is the first side at which it was counted."""
    original = recipe.get("coarsened_from", divisions[0])
    if recipe.get("map") is None:  # measured data goes by its first side alone
        divisions = divisions[:1]
    halves = tuple(count // 2 for count in divisions)
    fine, coarse = cells_label(divisions), cells_label(halves)
    stem, found = re.subn(rf"-{fine}(?=-|$)", f"-{coarse}", name.removesuffix(f"-from{original}"), count=1)
    cells = {"M": halves[0]} if len(set(halves)) == 1 else {"shape": list(halves)}
    return make_valid_name(f"{stem}{'' if found else f'-{coarse}'}-from{original}"), recipe | {
        "coarsened_from": original
    } | cells
