"""Regions as a command takes them: as text, or from a file on the user's side."""

from pathlib import Path
from typing import Any

from ulamquest.app import text
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.space.sites import read_geojson

FORMS = "box:0.83,0.38:0.87,0.42 or circle:0.85,0.4:0.02, a .geojson file of polygons, or a .npy or .csv file of cells"
_GEOJSON, _CELLS = (".geojson", ".json"), (".npy", ".csv", ".txt", ".xlsx")


def _place_or_file(field: str, given: str) -> Any:
    suffix = Path(given).suffix.lower()
    if suffix in _GEOJSON:
        return read_geojson(given)
    if suffix in _CELLS:
        from ulamquest.engine.inputs.cells import read_cells  # only here, as pandas is slow to load

        return {"cells": read_cells(Path(given))}
    return text.place(field, given)


def place_or_union(field: str, given: list[str]) -> Any:
    parts = [_place_or_file(field, each) for each in given]
    return parts[0] if len(parts) == 1 else {"any": parts}


def regions(field: str, given: list[str]) -> list[Any]:
    """A box may go without its word."""

    def region(each: str) -> Any:
        is_named = each.startswith(("cell:", "circle:")) or Path(each).suffix.lower() in _GEOJSON + _CELLS
        return _place_or_file(field, each) if is_named else text.box(field, each)

    return [region(each) for each in given]


def sites(field: str, given: list[str]) -> Any:
    """One GeoJSON file, whose features are the sites; or each site by itself, as NAME=REGION or just REGION."""
    if len(given) == 1 and "=" not in given[0] and Path(given[0]).suffix.lower() in _GEOJSON:
        return read_geojson(given[0])
    named = {}
    for position, each in enumerate(given):
        name, _, site = each.rpartition("=")
        named[name or str(position)] = _place_or_file(field, site)
    if len(named) < len(given):
        raise InvalidRequest(f"Two `{field}` have the same name. Give each its own.", field=field)
    return named
