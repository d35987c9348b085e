"""Places and regions as replies give them back. Each is itself accepted in a request."""

from ulamquest.engine.core.results import CellList, FloatList, IntList, PointList, Result
from ulamquest.engine.space.regions import Joinable


class Place(Result, Joinable):
    """A place as it was understood. It is itself accepted as a place.

    Attributes
    ----------
    cell
        The cell's index along each axis, after wrapping, folding and snapping. Off a grid, its one number.
    center
        The point at its centre.
    mirrored
        Whether the fold replaced the place by its mirror image.
    snap_distance
        How far `snap` moved it, from centre to centre. On the Earth that is in km.
    """

    cell: IntList
    center: FloatList
    mirrored: bool
    snap_distance: float


class Region(Result, Joinable):
    """A region as it was understood, with its number of nodes. It is itself accepted as a region.

    Only the fields of its own kind are in a reply. In Python the others are None.

    Attributes
    ----------
    low, high
        A corner of a box.
    center
        A circle's centre.
    radius
        Its radius.
    polygon
        A polygon's corners.
    holes
        The corners of each hole in it.
    cells
        A list of cells.
    any
        The parts of a union.
    size
        The number of nodes in it.
    """

    low: FloatList | None = None
    high: FloatList | None = None
    center: FloatList | None = None
    radius: float | str | None = None
    polygon: PointList | None = None
    holes: tuple[PointList, ...] | None = None
    cells: CellList | None = None
    any: "tuple[Region, ...] | None" = None
    size: int

    _optional = ("low", "high", "center", "radius", "polygon", "holes", "cells", "any")


def axes_in(place: Place | Region) -> int:
    """How many numbers name a cell or a point of it. A table with no rows takes its columns from that."""
    if isinstance(place, Place):
        return len(place.cell)
    if place.any:
        return axes_in(place.any[0])
    return int(
        next(each for each in (place.low, place.center, place.polygon, place.cells) if each is not None).shape[-1]
    )
