"""Regions as a command takes them: as text, or from a file on the user's side."""

from pathlib import Path
from typing import Any

import numpy as np

from ulamquest.app import text
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.space.sites import read_geojson

FORMS = "box:0.83,0.38:0.87,0.42 or circle:0.85,0.4:0.02, a .geojson file of polygons, or a .npy or .csv file of cells"
_GEOJSON, _CELLS = (".geojson", ".json"), (".npy", ".csv", ".txt")


def _place_or_file(field: str, given: str) -> Any:
    suffix = Path(given).suffix.lower()
    if suffix in _GEOJSON:
        return read_geojson(given)
    return {"cells": _cells_in(given)} if suffix in _CELLS else text.place(field, given)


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


def _cells_in(file: str) -> list[Any]:
    try:
        rows = np.load(file) if file.lower().endswith(".npy") else _table_of_cells(file)
    except OSError as error:
        raise UnreadableData(f"Can't read {file}: {error.strerror}. Check the path.") from None
    except (ValueError, EOFError) as error:
        raise UnreadableData(f"{file} must have a row of whole numbers for each cell: {error}.") from None
    is_whole = rows.dtype.kind == "f" and (rows == np.rint(rows)).all() and (np.abs(rows) < 2**53).all()
    return list((rows.astype(np.int64) if is_whole else rows).tolist())


def _table_of_cells(file: str) -> Any:
    """With a row of names, as our own tables have, the columns `cell_0`, `cell_1` … are taken."""
    import pandas

    how: dict[str, Any] = {"sep": r"\s*[,;\t]\s*|\s+", "engine": "python", "comment": "#", "encoding": "utf-8-sig"}
    table = pandas.read_csv(file, header=None, dtype=str, **how).dropna(how="all").dropna(how="all", axis=1)
    table = table.apply(lambda column: column.str.strip('"'))
    if len(table) and pandas.to_numeric(table.iloc[0], errors="coerce").isna().any():
        names = table.iloc[0].fillna("")
        ours = names.str.fullmatch(r"cell_\d+")
        table = table.iloc[1:].loc[:, ours if ours.any() else names != ""]
    return table.to_numpy(float)
