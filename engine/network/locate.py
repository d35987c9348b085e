"""From a place or a region that a user names to nodes of a network."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.core.errors import CellNotInNetwork, InvalidRequest, LimitExceeded, PointOutsideGrid
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space import ranges
from ulamquest.engine.space.earth import RADIUS
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.partition import OUTSIDE, CellRows, Partition, Points, Shape
from ulamquest.engine.space.places import AnyRegion, raise_about, read_place, read_regions
from ulamquest.engine.space.regions import AnyOf, Box, Cell, Cells, Circle, Polygon

_MOST_TESTED = 10**9  # cells, which takes about a minute
_ANYTHING = "regular, beyond an invariant curve, off an attractor, or seldom reached"


class Located(NamedTuple):
    nodes: Ints  # sorted and distinct
    echo: Place | Region


def locate(graph: Graph, field: str, value: object, snap: bool) -> Located:
    """The nodes of a point, a cell or a region."""
    place = read_place(field, value, graph.partition)
    if not isinstance(place, AnyRegion):
        node, found = locate_cell(graph, field, place, snap)
        return Located(np.array([node]), found)
    inside, echo = ranges_in(graph, place)
    nodes = _list_nodes(graph, inside)
    if len(nodes):
        return Located(nodes, replace(echo, size=len(nodes)))
    problem = f"The region `{field}` holds the centre of no node."
    node, found = _snap_to_nearest(graph, problem, *_middle_of(graph.partition, place), snap)
    return Located(np.array([node]), found)


def exclude_regions(graph: Graph, avoid: object, field: str = "avoid") -> tuple[Graph, tuple[Region, ...]]:
    """The network without the cells in some regions, and those regions as a reply gives them."""
    if avoid is None:
        return graph, ()
    avoided, echoes = ranges.NO_RANGES, []
    for region in read_regions(field, avoid, graph.partition):
        inside, echo = ranges_in(graph, region)
        avoided = ranges.union([avoided, inside])
        echoes.append(echo)
    return graph.without(avoided), tuple(echoes)


def ranges_in(graph: Graph, region: AnyRegion) -> tuple[Ints, Region]:
    """A region's nodes as ranges, avoided ones too, and its echo."""
    if isinstance(region, AnyOf):
        parts, echoes = zip(*(ranges_in(graph, part) for part in region.any), strict=True)
        inside = ranges.union(parts)
        return inside, Region(any=echoes, size=ranges.count_in(inside))
    if isinstance(region, Cells):
        indices = graph.partition.index_of(graph.partition.folded(np.asarray(region.cells)))
        inside = graph.node_ranges(ranges.ranges_of(indices))
    else:
        inside = _ranges_in_shape(graph, region)
    return inside, Region(**_echo_fields(region), size=ranges.count_in(inside))


def _echo_fields(region: Box | Circle | Polygon | Cells) -> dict[str, Any]:
    if isinstance(region, Circle):
        return {"center": np.array(region.center), "radius": region.radius}
    if isinstance(region, Polygon):
        return {"polygon": region.points, "holes": tuple(region.holes) or None}
    return {name: np.array(value) for name, value in vars(region).items()}


def _ranges_in_shape(graph: Graph, shape: Shape) -> Ints:
    with use_budget("Use a smaller region") as budget:
        budget.poll()
        around, is_exact = graph.partition.ranges_around(shape, graph.nodes)
        candidates = graph.node_ranges(around)
        if is_exact:
            return candidates
        if ranges.count_in(candidates) > _MOST_TESTED:
            detail = f"A circle or a polygon may span up to {_MOST_TESTED:,} cells. Use a box, or a smaller M."
            raise LimitExceeded(detail, limit=_MOST_TESTED, setting=None)
        parts = []
        for nodes in ranges.members_of(candidates):
            budget.poll()
            parts.append(ranges.ranges_of(nodes[graph.partition.inside(shape, graph.index_at(nodes))]))
        return ranges.union(parts)


def _list_nodes(graph: Graph, node_ranges: Ints) -> Ints:
    """Without the avoided ones."""
    with use_budget("Use a smaller region") as budget:
        budget.require(ranges.count_in(node_ranges) * 16 * (graph.partition.dimensions + 2))
        parts = [nodes[~graph.avoids(nodes)] for nodes in ranges.members_of(node_ranges)]
        return np.concatenate([np.empty(0, np.int64), *parts])


def _middle_of(partition: Partition, region: AnyRegion) -> tuple[Points, bool]:
    """The point from which to look for the node nearest to a region, and whether the fold moved it."""
    if isinstance(region, AnyOf):
        return _middle_of(partition, region.any[0])
    if isinstance(region, Cells):
        return _center_of(partition, np.asarray(region.cells)[0])
    (low, high), (least, most) = region.corners(partition), np.array(partition.domain).T
    middle = partition.with_own_longitudes(low / 2 + high / 2 - partition.periods * (low > high) / 2)
    middle = np.clip(middle, least - (most - least) * partition.periodic, most)
    try:
        return _center_of(partition, partition.unfolded_cell_of(middle))
    except PointOutsideGrid:
        return middle, False


def _center_of(partition: Partition, cell: CellRows) -> tuple[Points, bool]:
    kept = partition.folded(cell)
    return partition.center_of(kept), bool((kept != cell).any())


def place_named(partition: Partition, field: str, value: object) -> Place:
    """The cell of a point or a cell, be it a node or not."""
    place = read_place(field, value, partition)
    if isinstance(place, AnyRegion):
        raise InvalidRequest(f"`{field}` must be a point or a cell here, not a box or another region.", field=field)
    try:
        given = partition.checked(place.indices) if isinstance(place, Cell) else partition.unfolded_cell_of(place)
    except PointOutsideGrid as error:
        raise_about(field, error)
    kept = partition.folded(given)
    mirrored = partition.fold and bool((kept != given).any())
    return Place(cell=kept, center=partition.center_of(kept), mirrored=mirrored, snap_distance=0.0)


def locate_cell(graph: Graph, field: str, value: object, snap: bool) -> tuple[int, Place]:
    """The node of a point or a cell."""
    partition = graph.partition
    try:
        place = place_named(partition, field, value)
    except PointOutsideGrid:
        point = read_place(field, value, partition)
        if not (isinstance(point, np.ndarray) and _is_between_cells(partition, point)):
            raise
        return _snap_to_nearest(graph, f"`{field}`, {point.tolist()}, is in no cell.", point, False, snap)
    index = partition.index_of(place.cell)
    node = int(graph.node_at(index))
    if node >= 0:
        return node, place
    if len(graph.node_ranges(np.array([index, index + 1]))):
        why = "lies in a region of `avoid`"
    else:
        why = f"no orbit visited ({graph.unvisited or _ANYTHING})"
    problem = f"`{field}` is in the cell {place.cell.tolist()}, which {why}."
    return _snap_to_nearest(graph, problem, place.center, place.mirrored, snap)


def _is_between_cells(partition: Partition, point: Points) -> bool:
    """As a point on land is, among cells of the sea."""
    (low, high), own = np.array(partition.domain).T, partition.with_own_longitudes(point)
    in_domain = bool(((own >= low) & (own <= high)).all())
    return in_domain and partition.has_distances and partition.locate(point[None])[0] == OUTSIDE


def _snap_to_nearest(graph: Graph, problem: str, point: Points, mirrored: bool, snap: bool) -> tuple[int, Place]:
    partition = graph.partition
    if not partition.has_distances:
        raise CellNotInNetwork(f"{problem} These states have no distances, so none is nearest.", nearest=None)
    node = _nearest(graph, point)
    if node is None:
        raise CellNotInNetwork(f"{problem} No node is left at all: avoid less.", nearest=None)
    cell = graph.cells_at(np.array(node))
    center = partition.center_of(cell)
    echo = Place(cell=cell, center=center, mirrored=mirrored, snap_distance=float(partition.distance(point, center)))
    if snap:
        return node, echo
    unit = " km" if partition.lonlat else ""
    raise CellNotInNetwork(
        f"{problem} The nearest node is the cell {cell.tolist()}, {echo.snap_distance:.3g}{unit} away. "
        "Name that cell, or set `snap` to have it used.",
        nearest=echo.to_dict(),
    )


def _nearest(graph: Graph, point: Points) -> int | None:
    """The node nearest to a point, the lowest of equally near ones. It is sought in ever wider circles."""
    partition = graph.partition
    diameter = np.pi * RADIUS if partition.lonlat else float(np.linalg.norm(np.ptp(partition.domain, axis=1)))
    radius = 2 * partition.spacing
    while radius < 2 * diameter + 4 * partition.spacing:
        nodes = _list_nodes(graph, _ranges_in_shape(graph, Circle(point.tolist(), radius)))
        if len(nodes):
            # On the Earth, cells at other depths are equally far, and the second measure tells those apart.
            for measure in (partition.distance, partition.distance_in_cells)[: 2 if partition.lonlat else 1]:
                distances = measure(point, partition.centers(graph.index_at(nodes)))
                nodes = nodes[distances <= distances.min() * (1 + 1e-9)]
            return int(nodes[0])
        radius *= 2
    return None
