"""A service, as the engine's remote networks use it."""

import io
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ulamquest.app.client.analyses import Question, require_same
from ulamquest.app.client.connection import Connection
from ulamquest.engine.analyses.paths.cell import cell
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.info import NetworkInfo
from ulamquest.engine.network.remote import RemoteGraph
from ulamquest.engine.network.virtual import virtual
from ulamquest.engine.runtime.files import scratch_folder, write_atomically
from ulamquest.engine.space.regions import Cell
from ulamquest.engine.store.binary import load


@dataclass(frozen=True)
class Service:
    """Two connections to one address are the same service."""

    url: str
    connection: Connection = field(compare=False)

    def network(self, info: NetworkInfo) -> Network:
        graph = RemoteGraph(self, info.name, info.partition, info.nodes, info.links, info.fingerprint)
        return Network(graph, info.recipe, info.name, info.report, info.warnings, info.created)

    def answer(self, analysis: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
        return Question.of(self.connection, analysis, arguments).answer()

    def image(self, analysis: Callable[..., Any], arguments: Mapping[str, Any], **options: Any) -> NDArray[Any]:
        return Question.of(self.connection, analysis, arguments).image(**options)

    def any_levels(self, network: Network, **options: Any) -> NDArray[Any]:
        return self.image(cell, {"network": network, "at": Cell(*[0] * len(network.shape))}, **options)

    def export(self, network: RemoteGraph, format: str, tracks: bool = False) -> Iterator[bytes]:
        path = f"/networks/{network.address}"
        with self.connection.reply("GET", f"{path}/export", query={"format": format, "tracks": tracks}) as reply:
            require_same(network, self.connection.json("GET", path)["fingerprint"])
            yield from reply.iter_bytes()

    def partition_arrays(self, network: RemoteGraph) -> Mapping[str, NDArray[Any]]:
        path = f"/networks/{network.address}"
        with self.connection.reply("GET", f"{path}/partition") as reply:
            require_same(network, self.connection.json("GET", path)["fingerprint"])
            return dict(self.connection.parsed(reply.read(), lambda data: np.load(io.BytesIO(data))))

    def download(self, network: RemoteGraph) -> Graph:
        if network.link_count is None:
            return graph_of(virtual(**network.address))
        return graph_of(self._loaded(network, tracks=False))

    def download_with_tracks(self, network: RemoteGraph) -> Network:
        return self._loaded(network, tracks=True)

    def _loaded(self, network: RemoteGraph, tracks: bool) -> Network:
        with scratch_folder() as folder:
            write_atomically(folder / network.address, self.export(network, "igraph", tracks))
            loaded = load(folder / network.address)
        require_same(network, loaded.fingerprint)
        return loaded
