"""Reading the places and regions that users name, in the forms of Python and of JSON."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NoReturn

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, PointOutsideGrid
from ulamquest.engine.core.results import InJson
from ulamquest.engine.space.earth import read_km
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.partition import Partition, Points
from ulamquest.engine.space.polygons import polygons_of_geojson, read_polygon
from ulamquest.engine.space.regions import AnyOf, Box, Cell, Cells, Circle, Polygon

MOST_PARTS = 1_000  # of a union, or of a list of regions
AnyRegion = Box | Circle | Polygon | Cells | AnyOf


class CellPlace(BaseModel):
    """A cell. The place that a reply echoes is one too."""

    cell: list[int] = Field(description="Its index along each axis. Off a grid, its one number.")


class BoxPlace(BaseModel):
    """The nodes whose centre lies in the box."""

    low: list[float] = Field(description="The lower corner. Above `high` on a periodic axis, the box wraps.")
    high: list[float] = Field(description="The upper corner.")


class CirclePlace(BaseModel):
    """The nodes whose centre lies in the circle, or in the ball."""

    center: list[float] = Field(description="Its centre.")
    radius: float | str = Field(description='Its radius; on the Earth with a unit, as in "20km".')


class PolygonPlace(BaseModel):
    """The nodes whose centre lies in the polygon. A GeoJSON object of polygons is accepted in its place."""

    polygon: list[list[float]] = Field(description="Its corners.")
    holes: list[list[list[float]]] | None = Field(None, description="The corners of each hole in it.")


class CellsPlace(BaseModel):
    """The nodes among some cells."""

    cells: list[list[int]] = Field(description="Each by its index along every axis. Off a grid, by its one number.")


class UnionPlace(BaseModel):
    """The nodes in any of several regions."""

    any: list[BoxPlace | CirclePlace | PolygonPlace | CellsPlace | CellPlace] = Field(description="The regions.")


class Pair(BaseModel):
    a: list[float] | CellPlace = Field(description="The start.")
    b: list[float] | CellPlace = Field(description="The goal.")


PointLike = Annotated[Sequence[float] | NDArray[np.floating[Any]], InJson(list[float])]
PlaceLike = Annotated[PointLike | Cell | Place | Mapping[str, Any], InJson(list[float] | CellPlace)]
BoxLike = Annotated[Box | Region | Mapping[str, Any], InJson(BoxPlace)]
RegionLike = Annotated[
    AnyRegion | Region | Mapping[str, Any], InJson(BoxPlace | CirclePlace | PolygonPlace | CellsPlace | UnionPlace)
]
PairLike = Annotated[Sequence[Any] | Mapping[str, Any], InJson(Pair)]


def as_mapping(value: object) -> object:
    """A region, a cell or an echo with the keys that it has in JSON. Anything else is left as it is."""
    if isinstance(value, Polygon):
        is_shape = hasattr(value.points, "__geo_interface__") or isinstance(value.points, Mapping)
        return as_mapping(value.points) if is_shape else {"polygon": value.points, "holes": value.holes}
    if isinstance(value, Cell):
        return {"cell": value.indices}
    if isinstance(value, Place | Region | AnyRegion):
        return vars(value)
    return getattr(value, "__geo_interface__", value)


def read_point(field: str, value: object, axes: tuple[str, ...]) -> Points:
    coordinates = checks.items(field, value, f"a point: [{', '.join(axes)}]")
    if len(coordinates) != len(axes):
        problem = f"`{field}` needs {len(axes)} coordinates ({', '.join(axes)}), and has {len(coordinates)}."
        raise InvalidRequest(problem, field=field)
    return np.array([checks.number(field, each) for each in coordinates])


def read_place(field: str, value: object, partition: Partition) -> Points | Cell | AnyRegion:
    """A point, a cell or a region, checked against the partition."""
    value = as_mapping(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "iu":
        raise InvalidRequest(
            f"`{field}` is an array of integers, which looks like a cell. Name it as one: uq.Cell(*row).", field=field
        )
    if not isinstance(value, Mapping):
        return read_point(field, checks.items(field, value, _forms(partition)), partition.axes)
    given = {key: each for key, each in value.items() if each is not None and key != "size"}
    keys = set(given)
    if {"cell"} <= keys <= {"cell", "center", "mirrored", "snap_distance"}:
        return _read_cell(field, given["cell"], partition)
    if keys == {"low", "high"}:
        return _read_box(field, given["low"], given["high"], partition)
    if keys == {"center", "radius"}:
        return _read_circle(field, given["center"], given["radius"], partition)
    if {"polygon"} <= keys <= {"polygon", "holes"}:
        return read_polygon(field, given["polygon"], given.get("holes", ()), partition)
    if keys == {"cells"}:
        return _read_cells(field, given["cells"], partition)
    if keys == {"any"}:
        return _read_union(field, given["any"], partition)
    if "type" in keys:
        polygons = polygons_of_geojson(field, value, partition)
        return polygons[0] if len(polygons) == 1 else AnyOf(polygons)
    checks.refuse(field, _forms(partition), value)


def read_region(field: str, value: object, partition: Partition) -> AnyRegion:
    """A single cell counts as a region, but a point doesn't."""
    place = read_place(field, value, partition) if isinstance(as_mapping(value), Mapping) else None
    if isinstance(place, Cell):
        return _read_cells(field, [place.indices], partition)
    if not isinstance(place, AnyRegion):
        checks.refuse(field, 'a region, such as the box {"low": [0.83, 0.38], "high": [0.87, 0.42]}', value)
    return place


def read_regions(field: str, value: object, partition: Partition) -> list[AnyRegion]:
    """A list of regions, or a single one."""
    listed = [value] if isinstance(as_mapping(value), Mapping) else _check_length(field, value)
    return [read_region(field, each, partition) for each in listed]


def read_box(field: str, value: object, partition: Partition) -> Box:
    if not isinstance(box := read_region(field, value, partition), Box):
        checks.refuse(field, "a box", value)
    return box


def _forms(partition: Partition) -> str:
    return f'a point such as [{", ".join(partition.axes)}], a cell such as {{"cell": […]}}, or a region'


def _check_length(field: str, value: object) -> Sequence[object]:
    listed = checks.items(field, value, "a list of boxes or other regions")
    if len(listed) > MOST_PARTS:
        checks.refuse(field, f"at most {MOST_PARTS:,} regions", len(listed))
    return listed


def _read_cell(field: str, value: object, partition: Partition) -> Cell:
    indices, count = checks.items(field, value, _forms(partition)), len(partition.shape)
    if len(indices) != count:
        wanted = f"{count} cell indices ({', '.join(partition.axes)})" if count > 1 else "one number for its cell"
        raise InvalidRequest(f"`{field}` needs {wanted}, and has {len(indices)}.", field=field)
    return Cell(*(checks.integer(field, index, -checks.LARGEST_INTEGER) for index in indices))


def _read_cells(field: str, value: object, partition: Partition) -> Cells:
    try:
        rows = np.asarray(value)
    except ValueError:
        rows = np.asarray(None)
    if rows.ndim == 1 and len(partition.shape) == 1:
        rows = rows[:, None]
    if rows.ndim != 2 or not len(rows):
        checks.refuse(field, "one or more cells, as rows like those of a network's `cells`", value)
    try:
        return Cells(np.array(partition.checked(rows)))
    except (InvalidRequest, PointOutsideGrid) as error:
        raise_about(field, error)


def _read_union(field: str, value: object, partition: Partition) -> AnyOf:
    parts, waiting = list[AnyRegion](), list(_check_length(field, value))
    while waiting:
        part = as_mapping(waiting.pop(0))
        if isinstance(part, Mapping) and part.get("any") is not None:
            waiting = list(_check_length(field, [*_check_length(field, part["any"]), *waiting]))
        elif isinstance(part, Mapping):
            parts.append(read_region(field, part, partition))
        else:
            point = read_place(field, part, partition)
            assert isinstance(point, np.ndarray)
            parts.append(Cells(partition.cell_of(point)[None]))
        _check_length(field, parts)
    if not parts:
        checks.refuse(field, "a union of one or more regions", value)
    return AnyOf(parts)


def _read_box(field: str, low: object, high: object, partition: Partition) -> Box:
    corners = np.array([read_point(field, corner, partition.axes) for corner in (low, high)])
    for axis, start, stop, period in zip(partition.axes, *corners, partition.periods, strict=True):
        if start > stop and not period:
            problem = f"In the box `{field}`, low is above high on the axis {axis}, which doesn't wrap. Swap them."
            raise InvalidRequest(problem, field=field)
    _refuse_far_turns(field, corners, partition, " To wrap a box around an edge, give a `low` above its `high`.")
    return Box(*(tuple(corner.tolist()) for corner in corners))


def _read_circle(field: str, center: object, radius: object, partition: Partition) -> Circle:
    point = read_point(field, center, partition.axes)
    if not partition.has_distances:
        raise InvalidRequest(f"These states have no distances, so `{field}` can't be a circle.", field=field)
    _refuse_far_turns(field, point[None], partition)
    if partition.lonlat:
        read_km("radius", radius)
        if abs(point[partition.lonlat[1]]) > 90:
            checks.refuse(field, f"a circle around [{', '.join(partition.axes)}], with a latitude within ±90", center)
        return Circle(tuple(point.tolist()), str(radius))
    if isinstance(radius, str) or checks.number("radius", radius) <= 0:
        checks.refuse(
            "radius", "a number above 0, in the units of the axes, as these cells are not on the Earth", radius
        )
    return Circle(tuple(point.tolist()), checks.number("radius", radius))


def _refuse_far_turns(field: str, points: Points, partition: Partition, advice: str = "") -> None:
    """A region may overhang an edge where the cells end, but far around a circle it is a mistake."""
    (low, high), periods = np.array(partition.domain).T, partition.periods
    least, most = low - periods, high.copy()
    if partition.lonlat:
        least[partition.lonlat[0]], most[partition.lonlat[0]] = -360, 720
    margin = 1e-9 * periods
    far = (((points < least - margin) | (points > most + margin)) & (periods > 0)).any(axis=1)
    if far.any():
        problem = (
            f"`{field}`: The point {points[far][0].tolist()} is outside the bounds {list(map(list, partition.domain))}."
        )
        raise PointOutsideGrid(f"{problem} If these are cell indices, give them as cells.{advice}", field=field)


def raise_about(field: str, error: InvalidRequest | PointOutsideGrid) -> NoReturn:
    """The same error, with the argument that caused it."""
    raise type(error)(f"`{field}`: {error.detail}", field=field) from None
