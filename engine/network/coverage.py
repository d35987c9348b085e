"""A region as the transport analyses see it: the nodes that it touches, and its share of each one's cell."""

from dataclasses import dataclass, replace

import numpy as np

from ulamquest.engine.network.base import Network
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.locate import locate, ranges_in
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.space import ranges
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Partition, Points, Shape
from ulamquest.engine.space.places import AnyRegion, read_place
from ulamquest.engine.space.regions import AnyOf, Box, Cells, Circle, Polygon
from ulamquest.engine.space.shares import clip_boxes, shares_of

_OVERLAP = 0.1  # of the smaller of two shares
_NO_NODES = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Coverage:
    """The union of some `shapes` and some `whole` nodes."""

    graph: Graph
    shapes: list[Shape]
    whole: Ints
    nodes: Ints  # sorted; all that it touches
    shares: Floats  # of each of them, above 0

    @classmethod
    def of(cls, graph: Graph, shapes: list[Shape], whole: Ints) -> "Coverage":
        nodes, shares = whole, np.ones(len(whole))
        if shapes:
            near = np.setdiff1d(_nodes_near(graph, shapes), whole, assume_unique=True)
            nodes = np.concatenate([whole, near])
            shares = np.concatenate([shares, shares_of(graph.partition, shapes, graph.index_at(near))])
        order = np.argsort(nodes)
        order = order[shares[order] > 0]
        return cls(graph, shapes, whole, nodes[order], shares[order])

    def union(self, other: "Coverage") -> "Coverage":
        return Coverage.of(self.graph, self.shapes + other.shapes, np.union1d(self.whole, other.whole))

    def overlaps(self, other: "Coverage") -> bool:
        """By more than the error with which shares are counted."""
        ours, theirs = self.by_node(), other.by_node()
        both = (ours > 0) & (theirs > 0)
        if not both.any():
            return False
        common = (ours + theirs - self.union(other).by_node())[both]
        return bool((common > _OVERLAP * np.minimum(ours, theirs)[both]).any())

    def by_node(self) -> Floats:
        shares = np.zeros(self.graph.nodes)
        shares[self.nodes] = self.shares
        return shares

    def sample_near(self, nodes: Ints, generator: np.random.Generator) -> Points:
        """A point in each node's cell, which is also in the box around a shape unless the cell is held whole."""
        partition, indices = self.graph.partition, self.graph.index_at(nodes)
        points, is_cut = np.empty((len(nodes), partition.dimensions)), self.by_node()[nodes] < 1
        points[~is_cut] = partition.sample(indices[~is_cut], generator)
        cut, so_far = np.flatnonzero(is_cut), np.zeros(is_cut.sum())
        for shape in self.shapes:
            for box in partition.images_of_boxes(*partition.boxes(indices[cut])):
                low, high, overlap = clip_boxes(partition, *box, *shape.corners(partition))
                so_far += overlap
                taken = generator.random(len(cut)) * so_far < overlap  # each box by its size
                points[cut[taken]] = generator.uniform(low[taken], high[taken])
        return points

    def holds(self, points: Points) -> Flags:
        """Which of some finite points lie in the region itself."""
        partition, inside = self.graph.partition, np.zeros(len(points), np.bool_)
        for shape in self.shapes:
            inside |= partition.holds(shape, points)
        if len(self.whole):
            inside |= ranges.contains(ranges.ranges_of(self.graph.index_at(self.whole)), partition.locate(points))
        return inside


def cover_place(
    network: Network, graph: Graph, field: str, value: object, snap: bool
) -> tuple[Coverage, Place | Region]:
    """A point stands for its whole cell. So does the node to which `snap` moves a region that touches none."""
    place = read_place(field, value, graph.partition)
    if isinstance(place, AnyRegion):
        coverage = cover_regions(network, graph, [place])
        if len(coverage.nodes):
            return coverage, replace(ranges_in(graph, place)[1], size=len(coverage.nodes))
    nodes, echo = locate(graph, field, value, snap)
    return Coverage.of(graph, [], nodes), echo


def cover_regions(network: Network, graph: Graph, regions: list[AnyRegion]) -> Coverage:
    return Coverage.of(graph, *shapes_and_nodes(network, graph, regions))


def shapes_and_nodes(network: Network, graph: Graph, regions: list[AnyRegion]) -> tuple[list[Shape], Ints]:
    """The regions as shapes that can cut cells, and nodes that they hold whole."""
    shapes: list[Shape] = []
    listed: list[Ints] = []
    for region in _flatten(regions):
        if isinstance(region, Cells) or not _has_extent(network) or _is_flat(graph.partition, region):
            listed.append(ranges_in(graph, region)[0])
        else:
            shapes.append(region)
    return shapes, _members(listed)


def _flatten(regions: list[AnyRegion]) -> list[Box | Circle | Polygon | Cells]:
    parts: list[Box | Circle | Polygon | Cells] = []
    for region in regions:
        parts += _flatten(list(region.any)) if isinstance(region, AnyOf) else [region]
    return parts


def _has_extent(network: Network) -> bool:
    """A region can't cut a cell that stands for one point. On the Earth, even a matrix's cells are areas."""
    return network.partition.has_distances and (network.geographic or not network.metadata.cells_are_points)


def _is_flat(partition: Partition, shape: Shape) -> bool:
    """Without volume it has no shares, and stands for the cells whose centre it holds."""
    low, high = shape.corners(partition)
    return bool((low == high).any())


def _members(range_lists: list[Ints]) -> Ints:
    return np.concatenate([_NO_NODES, *ranges.members_of(ranges.union([ranges.NO_RANGES, *range_lists]))])


def _nodes_near(graph: Graph, shapes: list[Shape]) -> Ints:
    """At least those that the shapes touch."""
    grid = graph.partition
    if not isinstance(grid, Grid):
        return np.arange(graph.nodes)
    found = []
    for shape in shapes:
        low, high = shape.corners(grid)
        high = high + grid.periods * (low > high)
        wider = Box((low - grid.widths).tolist(), (high + grid.widths).tolist())
        found.append(graph.node_ranges(grid.ranges_around(wider, graph.nodes)[0]))
    return _members(found)
