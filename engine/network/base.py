"""A network as users see it: its description, and conversions."""

import copy
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import UlamQuestError, Unsupported
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.core.summary import as_html
from ulamquest.engine.maps.registry import map_of
from ulamquest.engine.network.arrays import Arrays
from ulamquest.engine.network.draws import Draws
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.info import NetworkInfo, timing_of
from ulamquest.engine.network.names import coarser, fitted
from ulamquest.engine.network.remote import RemoteGraph
from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.runtime.budget import spending
from ulamquest.engine.runtime.jit import Ints, read_only
from ulamquest.engine.space.grid import Cells, Grid, Points

if TYPE_CHECKING:
    import igraph
    import networkx
    import scipy.sparse


class Network:
    """An Ulam network: cells of a grid, linked by the probabilities of moving between them (Sec. III of the paper).

    Get one from `build`, `virtual`, `from_trajectories`, `load` or a store. One from `connect` stays on its service,
    where analyses of it run; `cells`, `row_of` and the conversions download it once.

    Attributes
    ----------
    name, fingerprint, method, nodes, links, shape, bounds, created, recipe, report, warnings, link_time, time_unit
        As in `info()`.

    Examples
    --------
    >>> network = uq.virtual(uq.StandardMap(K=7), M=40, fold=True)
    >>> network.shape, network.cell_of([0.9, 0.8]).tolist()
    ((40, 20), [3, 7])
    """

    def __init__(
        self,
        graph: Graph | RemoteGraph,
        recipe: dict[str, Any],
        name: str | None = None,
        report: dict[str, Any] | None = None,
        warnings: Iterable[Caveat] = (),
        created: str | None = None,
    ) -> None:
        self._graph, self._recipe, self._report = graph, recipe, report or {}
        self.name, self.created, self.warnings, self.method = name, created, tuple(warnings), str(recipe["method"])
        self.fingerprint, self.nodes, self.links = graph.fingerprint, graph.nodes, graph.link_count
        self.grid, self.shape, self.bounds = graph.grid, graph.grid.shape, graph.grid.bounds
        self.link_time, self.time_unit = timing_of(recipe, self._report).values()
        graph.unvisited = unvisited_of(self)

    @property
    def recipe(self) -> dict[str, Any]:
        """How it was made."""
        return copy.deepcopy(self._recipe)

    @property
    def report(self) -> dict[str, Any]:
        """What the builder found, such as the share of rows that were counted."""
        return copy.deepcopy(self._report)

    @property
    def cells(self) -> Cells:
        """(nodes, dimensions): row u is the cell of matrix row u."""
        with spending("Use `row_of` on the cells that you need") as budget:
            budget.require(self.nodes * 40)
            return read_only(graph_of(self).cells_at(np.arange(self.nodes)))

    def cell_of(self, points: ArrayLike) -> Cells:
        """The cells that hold the points, after wrapping and folding."""
        return self.grid.cell_of(points)

    def center_of(self, cells: ArrayLike) -> Points:
        """The points at the centres of cells."""
        return self.grid.center_of(self.grid.checked(cells))

    def row_of(self, cells: ArrayLike) -> Ints:
        """The matrix rows of cells, from either half of a folded grid; −1 for a cell that is no node."""
        return graph_of(self).node_at(self.grid.folded(self.grid.checked(cells)))

    def info(self) -> NetworkInfo:
        """The description that `GET /networks/{name}` gives."""
        owners = {
            name: self if hasattr(self, name) else self.grid for name in vars(NetworkInfo)["__dataclass_fields__"]
        }
        return NetworkInfo(**{name: getattr(owner, name) for name, owner in owners.items()})

    def to_dict(self) -> dict[str, Any]:
        """`info()`, in plain values."""
        return self.info().to_dict()

    def to_scipy(self, *, values: str = "probabilities") -> "scipy.sparse.csr_array":
        """A CSR matrix: [u, v] is the probability of u → v, or with `values="counts"` how often it was seen."""
        from ulamquest.engine.network import convert

        if checks.choice("values", values, ("probabilities", "counts")) == "counts":
            require_counted(self.method, "counts")
        return convert.to_scipy(graph_of(self).arrays, counts=values == "counts")

    def to_igraph(self) -> "igraph.Graph":
        """A directed graph with the attributes of the stored binary. Vertex u is matrix row u."""
        from ulamquest.engine.network import convert

        return convert.to_igraph(graph_of(self).arrays, self.grid, self.recipe)

    def to_networkx(self) -> "networkx.DiGraph":
        """A directed graph whose node u is matrix row u. Edges have `probability` and `resistance`."""
        from ulamquest.engine.network import convert

        return convert.to_networkx(graph_of(self).arrays, self.grid, self.recipe)

    def download(self) -> "Network":
        """A service's network in this process, where analyses of it then run. Any other is here already."""
        return changed(self, graph=graph_of(self))

    def coarsen(self) -> "Network":
        """The counted network of the same moves, on a grid with half as many cells along each axis."""
        from ulamquest.engine.network.counted import coarsened

        require_counted(self.method, "coarsening")
        name, recipe = coarser(str(self.name), self.recipe, self.grid.divisions)
        report = {key: value for key, value in self._report.items() if key in ("rows_read", "time_step", "time_unit")}
        return stored_network(*coarsened(self.grid, graph_of(self).arrays), name, recipe, report, self.warnings)

    def resample(self, seed: int | None = 0) -> "Network":
        """A network whose counted rows are drawn from what their counts allow. It has no counts of its own.

        An analysis of many such networks shows how far the counts determine its answer.
        """
        number, recipe = checks.integer("seed", 0 if seed is None else seed), self.recipe
        drawn = Draws(graph := graph_of(self), recipe, number)()
        arrays = graph.arrays._replace(probability=drawn, visits=np.zeros(self.nodes, np.int64))
        recipe |= {"method": "resampled", "resampled": {"method": self.method, "seed": number}}
        return stored_network(
            self.grid, arrays, fitted(f"{self.name}-draw{number}"), recipe, self.report, self.warnings
        )

    def _repr_html_(self) -> str:
        return as_html("Network", self.to_dict())

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.shape))
        return f"<Network {self.name or '(virtual)'}: {self.method}, {shape} cells, {self.nodes:,} nodes>"


def unvisited_of(network: Network) -> str:
    """What the cells are that are no nodes, if that is known. After a build that went wrong, they may be anything."""
    with suppress(UlamQuestError):  # a file's recipe may name parameters that its map doesn't have
        if not network.warnings and (map := map_of(network._recipe)):
            return map.unvisited
    return ""


def stored_network(
    grid: Grid,
    arrays: Arrays,
    name: str,
    recipe: dict[str, Any],
    report: dict[str, Any] | None = None,
    warnings: Iterable[Caveat] = (),
) -> Network:
    graph, now = StoredGraph(grid, arrays, is_counted(recipe["method"])), datetime.now(UTC)
    return Network(graph, recipe, name, report, warnings, now.isoformat(timespec="seconds"))


def graph_of(network: object) -> Graph:
    if not isinstance(network, Network):
        checks.refuse("network", "a network, from uq.build, uq.virtual, uq.load or Store().open(name)", network)
    graph = network._graph.downloaded() if isinstance(network._graph, RemoteGraph) else network._graph
    graph.confirm()
    return graph


def stored_graph_of(network: object) -> StoredGraph:
    if not isinstance(graph := graph_of(network), StoredGraph):
        raise Unsupported("A virtual network has no links to write out. Build it with the method `exact`.")
    return graph


def whole_graph_of(network: object) -> StoredGraph:
    """With all its links listed. A virtual network's are computed now, if they fit in memory."""
    graph = graph_of(network)
    return graph if isinstance(graph, StoredGraph) else StoredGraph(graph.grid, graph.arrays, False, checksums={"": ""})


def changed(
    network: Network, *, name: str | None = None, graph: Graph | None = None, warnings: Iterable[Caveat] = ()
) -> Network:
    """The network under another name, with more warnings, or as a search sees it that avoids some of its cells."""
    twin = copy.copy(network)
    twin.name, twin._graph = name or network.name, graph or network._graph
    twin.warnings = (*network.warnings, *warnings)
    return twin


def is_counted(method: str) -> bool:
    return method not in ("exact", "hybrid", "resampled")


def require_counted(method: str, purpose: str) -> None:
    if not is_counted(method):
        raise Unsupported(
            f"The method `{method}` computes its probabilities instead of counting them. "
            f"For {purpose}, build with the method `trajectory` or `sampled`."
        )
