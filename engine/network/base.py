"""A network as users see it: its description, and conversions."""

import copy
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ulamquest.engine.core import checks
from ulamquest.engine.core.dates import Date
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.results import Caveat, plain
from ulamquest.engine.core.summary import as_html
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.network.arrays import Arrays
from ulamquest.engine.network.currents import Currents
from ulamquest.engine.network.draws import Draws
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.info import NetworkInfo
from ulamquest.engine.network.metadata import Metadata
from ulamquest.engine.network.names import coarser, make_valid_name
from ulamquest.engine.network.remote import RemoteGraph
from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.network.tracks import Tracks
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, read_only
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.partition import CellRows, Partition, Points

if TYPE_CHECKING:
    import igraph
    import networkx
    import scipy.sparse


class Network:
    """An Ulam network: cells, linked by the probabilities of moving between them (Sec. III of the paper).

    Get one from `build`, `virtual`, `from_trajectories`, `from_matrix`, `from_currents`, `load` or a store. One from
    `connect` stays on its service, where analyses of it run; `cells`, `row_of` and the conversions download it once.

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
        tracks: Tracks | None = None,
        currents: Currents | None = None,
    ) -> None:
        self._graph, self.metadata, self.tracks = graph, Metadata(recipe, report or {}), tracks
        self.currents = currents
        self.name, self.created, self.warnings, self.method = name, created, tuple(warnings), self.metadata.method
        self.fingerprint, self.nodes, self.links = graph.fingerprint, graph.nodes, graph.link_count
        self.partition, self.shape, self.bounds = graph.partition, graph.partition.shape, graph.partition.bounds
        self.link_time, self.time_unit = self.metadata.link_time, self.metadata.time_unit
        self._system: DynamicalMap | None = None  # a user's own map, which no file keeps
        graph.unvisited = unvisited_of(self)

    @property
    def recipe(self) -> dict[str, Any]:
        """How it was made."""
        return copy.deepcopy(self.metadata.recipe)

    @property
    def report(self) -> dict[str, Any]:
        """What the builder found, such as the share of rows that were counted."""
        return copy.deepcopy(self.metadata.report)

    @property
    def dates(self) -> tuple[Date, ...]:
        """Those of a dated network's layers. Row u of its matrix is cell u % shape[0] on date u // shape[0]."""
        return self.metadata.dates

    @property
    def geographic(self) -> bool:
        """Whether two of its axes are longitude and latitude."""
        return self.partition.lonlat is not None

    @property
    def cells(self) -> CellRows:
        """Row u is the cell of matrix row u: on a grid its index along each axis, and elsewhere its one number."""
        return read_only(self.partition.cell_at(self._all_indices()))

    @property
    def volumes(self) -> Floats:
        """Each node's size: in km² on the Earth, otherwise in the axes' units, and 1 where there is no geometry."""
        return read_only(self.partition.volumes(self._all_indices()))

    def _all_indices(self) -> Ints:
        with use_budget("Use `row_of` on the cells that you need") as budget:
            budget.require(self.nodes * 40)
            return graph_of(self).index_at(np.arange(self.nodes))

    def cell_of(self, points: ArrayLike) -> CellRows:
        """The cells that hold the points, after wrapping and folding."""
        return self.partition.cell_of(points)

    def center_of(self, cells: ArrayLike) -> Points:
        """The points at the centres of cells."""
        return self.partition.center_of(self.partition.checked(cells))

    def row_of(self, cells: ArrayLike) -> Ints:
        """The matrix rows of cells, from either half of a folded grid; −1 for a cell that is no node."""
        partition = self.partition
        return graph_of(self).node_at(partition.index_of(partition.folded(partition.checked(cells))))

    def info(self) -> NetworkInfo:
        """The description that a store lists."""
        partition = self.partition
        of_cells = {name: getattr(partition, name) for name in ("axes", "periodic", "fold")}
        of_cells["partition"] = plain(partition.to_dict())
        names = vars(NetworkInfo)["__dataclass_fields__"].keys() - of_cells.keys()
        return NetworkInfo(**of_cells, **{name: getattr(self, name) for name in names})

    def to_dict(self) -> dict[str, Any]:
        """`info()`, in plain values."""
        return self.info().to_dict()

    def to_scipy(self, *, values: str = "probabilities") -> "scipy.sparse.csr_array":
        """A CSR matrix: [u, v] is the probability of u → v, or with `values="counts"` how often it was seen."""
        from ulamquest.engine.network import convert

        if checks.choice("values", values, ("probabilities", "counts")) == "counts":
            require_counted(self.metadata, "counts")
        return convert.to_scipy(graph_of(self).arrays, counts=values == "counts")

    def to_igraph(self) -> "igraph.Graph":
        """A directed graph with the attributes of the stored binary. Vertex u is matrix row u."""
        from ulamquest.engine.network import convert

        return convert.to_igraph(graph_of(self).arrays, self.partition, self.recipe, self.dates)

    def to_networkx(self) -> "networkx.DiGraph":
        """A directed graph whose node u is matrix row u. Edges have `probability` and `resistance`."""
        from ulamquest.engine.network import convert

        return convert.to_networkx(graph_of(self).arrays, self.partition, self.recipe, self.dates)

    def download(self, *, tracks: bool | None = False) -> "Network":
        """A service's network in this process, where analyses of it then run. Any other is here already.

        An import's tracks come along only with `tracks`.
        """
        remote = self._graph
        is_whole = checks.flag("tracks", tracks) or self.method == "currents"
        if is_whole and isinstance(remote, RemoteGraph) and remote.link_count is not None:
            whole: Network = remote.service.download_with_tracks(remote)
            return whole
        return copy_network(self, graph=graph_of(self))

    def coarsen(self) -> "Network":
        """The counted network of the same moves, on a grid with half as many cells along each axis."""
        from ulamquest.engine.network.counted import coarsen_arrays, halve_grid

        self._refuse_on_currents("coarsen", "with a larger `cell_size`")
        halve_grid(self.partition)  # before anything is downloaded
        require_coarsenable(self.metadata, "coarsening")
        grid, arrays = coarsen_arrays(self.partition, graph_of(self).arrays)
        name, recipe = coarser(str(self.name), self.recipe, tuple(2 * count for count in grid.divisions))
        tracks = self.tracks and self.tracks.coarsened(self.partition, grid)
        return stored_network(grid, arrays, name, recipe, self.metadata.report_on_data, self.warnings, tracks)

    def resample(self, seed: int | None = 0) -> "Network":
        """A network whose counted rows are drawn from what their counts allow. It has no counts of its own.

        An analysis of many such networks shows how far the counts determine its answer.
        """
        self._refuse_on_currents("resample", "with another `seed`")
        number, recipe = checks.integer("seed", 0 if seed is None else seed), self.recipe
        drawn = Draws(graph := graph_of(self), self.metadata.lag, number)()
        arrays = graph.arrays._replace(probability=drawn, visits=np.zeros(self.nodes, np.int64))
        recipe |= {"method": "resampled", "resampled": {"method": self.method, "seed": number}}
        return stored_network(
            self.partition, arrays, make_valid_name(f"{self.name}-draw{number}"), recipe, self.report, self.warnings
        )

    def _refuse_on_currents(self, operation: str, instead: str) -> None:
        if self.method == "currents":
            raise Unsupported(f"`{operation}` has no meaning on a network of currents. Import them again {instead}.")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_system": None}  # a user's code may not pickle

    def __copy__(self) -> "Network":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def _repr_html_(self) -> str:
        return as_html("Network", self.to_dict())

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.shape))
        dates = f" on {len(self.dates):,} dates" if self.dates else ""
        return f"<Network {self.name or '(virtual)'}: {self.method}, {shape} cells{dates}, {self.nodes:,} nodes>"


def unvisited_of(network: Network) -> str:
    """What the cells are that are no nodes, if that is known. After a build that went wrong, they may be anything."""
    map = network.metadata.map
    return map.unvisited if map and not network.warnings else ""


def stored_network(
    partition: Partition,
    arrays: Arrays,
    name: str,
    recipe: dict[str, Any],
    report: dict[str, Any] | None = None,
    warnings: Iterable[Caveat] = (),
    tracks: Tracks | None = None,
) -> Network:
    graph, now = StoredGraph(partition, arrays, Metadata(recipe, {}).is_counted), datetime.now(UTC)
    return Network(graph, recipe, name, report, warnings, now.isoformat(timespec="seconds"), tracks)


def without_links(partition: Partition, name: str, link_time: float | None) -> Network:
    """Every cell as a node: enough to read places on, and to draw on."""
    cells, none = np.arange(partition.size), np.empty(0, np.int32)
    arrays = Arrays(cells, np.zeros_like(cells), none, none, np.empty(0))
    return Network(
        StoredGraph(partition, arrays, False, checksums={"": ""}), {"method": "cells", "link_time": link_time}, name
    )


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


def whole_network(network: Network) -> Network:
    """With all that must be saved of it. A service's network of currents is more than its links."""
    if isinstance(network, Network) and network.method == "currents":
        return network.download()
    stored_graph_of(network)
    return network


def whole_graph_of(network: object) -> StoredGraph:
    """With all its links listed. A virtual network's are computed now, if they fit in memory."""
    graph = graph_of(network)
    if isinstance(graph, StoredGraph):
        return graph
    return StoredGraph(graph.partition, graph.arrays, False, checksums={"": ""})


def copy_network(
    network: Network, *, name: str | None = None, graph: Graph | None = None, warnings: Iterable[Caveat] = ()
) -> Network:
    """The network under another name, with more warnings, or with its links held elsewhere."""
    twin = copy.copy(network)
    twin.name, twin._graph = name or network.name, graph or network._graph
    twin.warnings = (*network.warnings, *warnings)
    return twin


def with_system(network: Network, system: DynamicalMap) -> Network:
    """The network, knowing the map that it was built from in this process."""
    twin = copy.copy(network)
    twin._system = system if system.source else None
    return twin


def system_of(network: Network) -> DynamicalMap | None:
    return network._system or network.metadata.map


def is_same(one: Network | NetworkInfo, other: Network) -> bool:
    """The fingerprint covers the cells and the links, but not what they stand for."""
    compared = ("fingerprint", "link_time", "geographic", "dates")
    return all(getattr(one, name) == getattr(other, name) for name in compared)


def require_coarsenable(metadata: Metadata, purpose: str) -> None:
    if metadata.recipe.get("noise"):
        raise Unsupported(
            "A noisy network allows for the diffusion of its own cells, and larger ones have more. "
            f"In place of {purpose}, build at the smaller `M`."
        )
    require_counted(metadata, purpose)


def require_counted(metadata: Metadata, purpose: str) -> None:
    if metadata.recipe.get("noise") and metadata.method == "sampled":
        raise Unsupported(
            f"The moves of this noisy network were weighted, not counted. For {purpose}, use the method `trajectory`."
        )
    if not metadata.is_counted:
        raise Unsupported(
            f"The probabilities of this network, by the method `{metadata.method}`, were not all counted. "
            f"For {purpose}, use counted data, or build with the method `trajectory` or `sampled`."
        )


def has_currents(network: object) -> TypeGuard[Network]:
    return isinstance(network, Network) and network.currents is not None
