"""What builds and imports share of the ways to ask for cells."""

from collections.abc import Mapping

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.space.equal_area import EqualArea
from ulamquest.engine.space.partition import Partition, Points


def require_one_kind(given: Mapping[str, object]) -> None:
    """`given` has each argument that can ask for cells, with None or False where it wasn't given."""
    named = [field for field, value in given.items() if value is not None and value is not False]
    if not named:
        others = ", ".join(f"`{field}`" for field in given if field != "M")
        raise InvalidRequest(f"`M` is missing: give it, or in its place one of {others}.", field="M")
    if len(named) > 1:
        raise InvalidRequest(f"Give either `{named[0]}` or `{named[1]}` for the cells, not both.", field=named[1])


def locate_within(partition: Partition, bounds: Partition, points: Points, located: Ints | None = None) -> Ints:
    """Only what lies in `bounds` is in a cell, though cells may reach further. `located` is `bounds.locate(points)`."""
    indices = bounds.locate(points) if located is None else located
    if partition is bounds:
        return indices
    indices, inside = indices.copy(), indices >= 0
    indices[inside] = partition.locate(points[inside])
    return indices


def equal_area_within(km: float, space: Partition) -> EqualArea:
    if not space.lonlat or space.dimensions != 2:
        problem = "`cell_size` is for just two axes that are longitude and latitude, in degrees, and these are"
        raise InvalidRequest(f"{problem} {', '.join(space.axes)}. Use `M` or `clusters`.", field="cell_size")
    return EqualArea(km, space.axes, space.domain, space.periodic, space.lonlat)
