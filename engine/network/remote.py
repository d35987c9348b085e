"""A network that stays on a service. What the engine needs of that service; the client provides it."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

from numpy.typing import NDArray

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.runtime.files import Chunks
from ulamquest.engine.space.kinds import partition_from


class Service(Protocol):
    """An analysis is given by its function, with the arguments that it would take here."""

    def answer(self, analysis: Callable[..., Any], arguments: Mapping[str, Any]) -> Any: ...

    def image(self, analysis: Callable[..., Any], arguments: Mapping[str, Any], **options: Any) -> NDArray[Any]:
        """The answer's `npy`, with these options of a picture."""

    def any_levels(self, network: Any, **options: Any) -> NDArray[Any]:
        """Some image of levels, which shows where the network has no nodes."""

    def export(self, network: "RemoteGraph", format: str, tracks: bool = False) -> Chunks: ...

    def partition_arrays(self, network: "RemoteGraph") -> Mapping[str, NDArray[Any]]: ...

    def download(self, network: "RemoteGraph") -> Graph: ...

    def download_with_tracks(self, network: "RemoteGraph") -> Any:
        """The whole `Network`."""


class RemoteGraph:
    """Stands in for a `Graph`. `address` is how requests name it: by its name, or as a virtual network."""

    unvisited = ""

    def __init__(
        self, service: Service, address: Any, partition: dict[str, Any], nodes: int, links: int | None, fingerprint: str
    ) -> None:
        self.service, self.address, self.partition = service, address, partition_from(partition, self._array)
        self.nodes, self.link_count, self.fingerprint = nodes, links, fingerprint
        self._downloaded: Graph | None = None
        self._mesh: Mapping[str, NDArray[Any]] = {}

    def _array(self, name: str) -> NDArray[Any]:
        if self.partition.kind != "mesh":
            return self.downloaded().partition.arrays[name]
        self._mesh = self._mesh or self.service.partition_arrays(self)  # a map needs these, and none of the many links
        return self._mesh[name]

    def downloaded(self) -> Graph:
        self._downloaded = self._downloaded or self.service.download(self)
        return self._downloaded


def remote_of(network: object) -> RemoteGraph | None:
    return graph if isinstance(graph := getattr(network, "_graph", None), RemoteGraph) else None
