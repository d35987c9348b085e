"""The migration from format 1, which knew only grids. Its files stay as they are, and are converted on reading."""

from typing import Any

from ulamquest.engine.space.earth import lonlat_among
from ulamquest.engine.space.grid import Grid

GRAPH_ATTRIBUTES = ("format_version", "grid", "recipe")


def upgraded_header(header: dict[str, Any]) -> dict[str, Any]:
    grid = header["grid"]
    partition = grid | {"kind": Grid.kind, "lonlat": _lonlat(header["recipe"], grid["axes"], grid["domain"])}
    return header | {"partition": partition, "attachments": {}}


def upgraded_description(description: dict[str, Any]) -> dict[str, Any]:
    """A row of the catalogue. It gave the kept half of a folded grid, from which the whole follows."""
    divisions, domain = list(description["shape"]), [tuple(each) for each in description["bounds"]]
    if description["fold"]:
        low, middle = domain[-1]
        divisions[-1], domain[-1] = 2 * divisions[-1], (low, 2 * middle - low)
    axes, periodic = tuple(description["axes"]), tuple(description["periodic"])
    lonlat = _lonlat(description["recipe"], axes, domain)
    grid = Grid(tuple(divisions), tuple(domain), periodic, description["fold"], axes, lonlat)
    return description | {"partition": grid.to_dict(), "geographic": lonlat is not None}


def _lonlat(recipe: dict[str, Any], axes: Any, domain: Any) -> tuple[int, int] | None:
    """Format 1 didn't say whether measured data lay on the Earth, so the axes' names decide."""
    return lonlat_among(axes, domain) if recipe.get("map") is None else None
