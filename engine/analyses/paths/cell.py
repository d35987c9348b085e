"""One cell and its links."""

import numpy as np

from ulamquest.engine.analyses.base import ENDS, Columns, NetworkAnswer, analysis, by_axis, reference
from ulamquest.engine.core.results import FloatList, IntList, Result
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.diagnostics import fold_warning
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.locate import locate_cell, place_named
from ulamquest.engine.plots.scenes import Field, Scene
from ulamquest.engine.space.echoes import Place
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import CellRows
from ulamquest.engine.space.places import PlaceLike


class Link(Result):
    """A link to or from a cell.

    Attributes
    ----------
    cell
        The cell at its other end.
    probability
        That of the move.
    count
        How often it was seen; null if it was computed.
    """

    cell: IntList
    probability: float
    count: int | None


class CellResult(NetworkAnswer):
    """A cell and its links.

    Attributes
    ----------
    at
        The cell.
    is_node
        Whether it is in the network.
    low, high
        A corner of the cell; null off a grid.
    outgoing
        The links out of it.
    incoming
        The links into it.
    """

    at: Place
    is_node: bool
    low: FloatList | None
    high: FloatList | None
    outgoing: tuple[Link, ...]
    incoming: tuple[Link, ...]

    @property
    def _others(self) -> CellRows:
        return np.array([link.cell for link in self.outgoing + self.incoming], np.int64).reshape(-1, len(self.at.cell))

    def _table(self) -> Columns:
        return {
            "direction": ["outgoing"] * len(self.outgoing) + ["incoming"] * len(self.incoming),
            **by_axis("cell", self._others),
            **{key: [getattr(link, key) for link in self.outgoing + self.incoming] for key in ("probability", "count")},
        }

    def _scene(self) -> Scene:
        sides = np.repeat([1, 0], [len(self.outgoing), len(self.incoming)])
        field = Field(self._network.partition.index_of(self._others), sides, "0: incoming, 1: outgoing")
        return Scene(self._network, f"links of {self.at.cell.tolist()}", self._places, field)


@analysis(at=ENDS["b"])
def cell(network: Network, at: PlaceLike, *, snap: bool = False) -> CellResult:
    """Look at one cell and its links.

    These are the entries P[u, ·] and P[·, u] of the matrix in Sec. III of the paper.

    Parameters
    ----------
    network
        The network.
    at
        A point or a cell.
    snap
        Use the nearest node for a place that is none, such as a point in an island.

    Returns
    -------
    CellResult
        A cell that is no node is no error here: it has `is_node` false.

    Raises
    ------
    PointOutsideGrid
        If the place is off the grid.

    Examples
    --------
    >>> [link.probability for link in uq.cell(uq.build("cat", M=8), (0.1, 0.1)).outgoing]
    [0.25, 0.25, 0.25, 0.25]
    """
    graph = graph_of(network)
    place = locate_cell(graph, "at", at, True)[1] if snap else place_named(graph.partition, "at", at)
    node, is_grid = int(graph.node_at(graph.partition.index_of(place.cell))), isinstance(graph.partition, Grid)
    return CellResult(
        network=reference(network),
        warnings=fold_warning(network),
        at=place,
        is_node=node >= 0,
        low=graph.partition.center_of(place.cell - 0.5) if is_grid else None,
        high=graph.partition.center_of(place.cell + 0.5) if is_grid else None,
        outgoing=_links(graph, node, False) if node >= 0 else (),
        incoming=_links(graph, node, True) if node >= 0 else (),
    )


def _links(graph: Graph, node: int, backward: bool) -> tuple[Link, ...]:
    others, probabilities = graph.row(node, backward)
    counts = graph.counts_of(others if backward else np.full_like(others, node), probabilities)
    seen = [None] * len(others) if counts is None else [None if count < 0 else count for count in counts.tolist()]
    rows = zip(graph.cells_at(others), probabilities.tolist(), seen, strict=True)
    return tuple(Link(cell=cell, probability=probability, count=count) for cell, probability, count in rows)
