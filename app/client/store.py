"""A service's store, with the methods of a local one."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ulamquest.app.client.analyses import map_request, request_arguments
from ulamquest.app.client.connection import Connection
from ulamquest.app.client.jobs import Jobs
from ulamquest.app.client.service import Service
from ulamquest.app.client.uploads import form_parts, velocity_files
from ulamquest.app.problems import NotFound
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import NetworkNotFound, ServiceUnreachable
from ulamquest.engine.core.options import parameters_of
from ulamquest.engine.core.results import issue, plain
from ulamquest.engine.maps.registry import MAPS, MapLike, resolve_map, system_named
from ulamquest.engine.network.arrays import fingerprint_of
from ulamquest.engine.network.base import Network, copy_network, is_same, whole_network
from ulamquest.engine.network.info import NetworkInfo
from ulamquest.engine.network.names import checked_name, is_name
from ulamquest.engine.network.remote import RemoteGraph
from ulamquest.engine.network.virtual import grid_and_recipe, virtual
from ulamquest.engine.runtime.resources.limits import variable
from ulamquest.engine.space.voronoi import Voronoi
from ulamquest.engine.store.binary import encode
from ulamquest.engine.store.order import Order, make_order
from ulamquest.engine.store.store import Store


class RemoteStore:
    """The networks of a service. Get one from `connect`; its methods are those of `Store`."""

    def __init__(self, connection: Connection) -> None:
        self.url = connection.url
        self.service = Service(connection.url, connection)
        self.jobs = Jobs(connection)
        self._request = connection.json

    def __repr__(self) -> str:
        return f"connect({self.url!r})"

    def __contains__(self, name: object) -> bool:
        return any(each.name == name for each in self.networks())

    def networks(self) -> tuple[NetworkInfo, ...]:
        """The descriptions of all networks, by name."""
        return tuple(map(NetworkInfo.from_dict, self._request("GET", "/networks")))

    def open(self, name: str) -> Network:
        """A network that stays on the service. Nothing is downloaded."""
        return self._network(self._request("GET", _path_of(name)))

    def virtual(
        self, map: MapLike, *, M: int, parameters: Mapping[str, float] | None = None, fold: bool | None = None
    ) -> Network:
        """A virtual network whose analyses run on the service; those of a user's map run here."""
        resolved = resolve_map(map, parameters)
        request = map_request(resolved)
        if request is None:
            return virtual(resolved, M=M, fold=fold)
        grid, recipe = grid_and_recipe(resolved, M, fold)
        address = request | {"M": grid.side, "fold": grid.fold}
        return Network(
            RemoteGraph(self.service, address, grid.to_dict(), grid.size, None, fingerprint_of(grid, recipe)), recipe
        )

    def build(self, map: MapLike, **options: Any) -> Network:
        """As `Store.build`, in a job of the service. A user's map is built here, and then saved.

        `threads` and `scheduler` are refused.
        """
        inspect.signature(Store.build).bind(self, map, **options)
        choices = request_arguments(options)
        progress = choices.pop("progress", None)
        stored = {str(each.name): each.recipe for each in self.networks()}
        order = make_order(lambda name: stored.get(name, {}), map, **choices)
        if _needs_building(order, stored):
            if request := map_request(order.recipe.map):
                if isinstance(cells := order.recipe.cells, Voronoi):
                    choices["centers"] = cells.arrays["centers"]
                choices.pop("noise", None)  # the request has it
                job = self._request("POST", "/networks", body=plain(choices | request))
                self.jobs.wait(job, progress, order.names[0])
            else:
                self._build_here(order, progress)
        network = copy_network(self.open(order.names[0]), warnings=order.warnings)
        issue(network.warnings)
        return network

    def save(self, network: Network, *, name: str | None = None, replace: bool | None = False) -> Network:
        """Upload a network, under its own name unless given one. Saving what is already there changes nothing."""
        network = whole_network(network)
        name = checked_name(network.name if name is None else name)
        replacing = checks.flag("replace", replace)
        if not replacing:
            with suppress(NetworkNotFound):
                stored = self.open(name)
                if is_same(stored, network):
                    return stored

        def upload() -> dict[str, Any]:
            chunks = encode(copy_network(network, name=name), tracks=True)
            return {"content": map(bytes, chunks), "headers": {"Content-Type": "application/octet-stream"}}

        return self._network(self._request("PUT", _path_of(name), query={"replace": replacing}, upload=upload))

    def delete(self, name: str) -> None:
        """Remove a network from the service."""
        self._request("DELETE", _path_of(name))

    # What follows is for the commands, and no part of the public interface.

    def run(self, analysis: Callable[..., Any], arguments: dict[str, Any]) -> Any:
        """An analysis of a request's arguments, which name their networks or their map."""
        if isinstance(arguments.get("map"), str) or self._is_system(analysis, arguments.get("network")):
            result = self.service.answer(analysis, arguments)
            issue(result.warnings)
            return result
        if (given := arguments.get("network")) is not None:
            if isinstance(given, str):
                arguments["network"] = self.open(given)
            else:  # a user's own system is analysed here, since no code is sent
                arguments["network"] = self.virtual(**given) if "M" in given else system_named(**given)
        if "networks" in arguments:
            arguments["networks"] = list(map(self.open, arguments["networks"]))
        return analysis(**arguments)

    def _is_system(self, analysis: Callable[..., Any], given: object) -> bool:
        """Whether a request gives a built-in system, for which the service then chooses the cells."""
        if isinstance(given, dict):
            return "M" not in given and isinstance(given["map"], str)
        return "tolerance" in parameters_of(analysis) and given in MAPS and given not in self

    def imported(
        self, kind: str, files: Sequence[Path], texts: Mapping[str, str], progress: object, **others: Any
    ) -> list[Network]:
        """Upload the files of an import, whose options are text. Among the `others` may be a file of `centers`."""
        centers = request_arguments(others).get("centers")
        with ExitStack() as stack:
            if kind == "import-currents":
                from ulamquest.engine.currents.network import name_of

                texts, files = {"name": name_of(list(files)), **texts}, velocity_files(files, stack)
            parts = form_parts(files, centers, stack)
            job = self._request("POST", f"/networks/{kind}", upload=lambda: {"files": parts, "data": texts})
        return [self.open(name) for name in self.jobs.wait(job, progress, kind)["networks"]]

    def _network(self, description: Any) -> Network:
        return self.service.network(NetworkInfo.from_dict(description))

    def _build_here(self, order: Order, progress: object) -> None:
        from ulamquest.engine.builders.methods import build_network

        self._require_writing(order.replace)
        network = build_network(order.recipe, order.names[0], None, progress, None, None)
        for level, name in enumerate(order.names):
            if level > 0:
                network = network.coarsen()
            self.save(network, name=name, replace=order.replace)

    def _require_writing(self, replace: bool) -> None:
        """Ask before a build that could then not be saved. Nothing is named "-", so this changes nothing."""
        with suppress(NotFound, NetworkNotFound):
            self._request("DELETE", "/networks/-" if replace else "/jobs/-")


def _needs_building(order: Order, stored: dict[str, dict[str, Any]]) -> bool:
    """Asked here, so that opening what is stored needs no key and waits for no other job."""
    if order.replace:
        return True
    for level, name in enumerate(order.names):
        if name in stored:
            order.require_same(level, stored[name])
    return not stored.keys() >= set(order.names)


def _path_of(name: object) -> str:
    if not isinstance(name, str):
        checks.refuse("network", "the name of a stored network", name)
    if not is_name(name):  # nor could it be part of an address
        raise NetworkNotFound(f"There is no network named {checks.quote(name)}. `networks` lists them.", similar=[])
    return f"/networks/{name}"


def connect(url: str | None = None, *, api_key: str | None = None) -> RemoteStore:
    """Use a service's networks as those of a `Store`. Analyses of them run there, and nothing is compiled here.

    Parameters
    ----------
    url
        The service's address, with its sub-path if it has one; by default ULAMQUEST_URL.
    api_key
        Its key, for writes and private services; by default ULAMQUEST_API_KEY, unless ULAMQUEST_URL names another
        host. It is sent to no other address.

    Returns
    -------
    RemoteStore
        With `networks`, `open`, `build`, `save`, `delete` and `virtual`.

    Raises
    ------
    ServiceUnreachable
        If no ulamquest service answers there.

    Examples
    --------
    >>> store = uq.connect("https://lab.example/ulam")  # doctest: +SKIP
    >>> uq.quest(store.open("standard-K7-M3200"), (0.0159, 0.0159), (0.85, 0.4))  # doctest: +SKIP
    """
    connection = Connection(os.environ.get(variable("url")) if url is None else url, api_key)
    with suppress(NotFound):
        health = connection.json("GET", "/healthz")
        if isinstance(health, dict) and "writing" in health:
            return RemoteStore(connection)
    raise ServiceUnreachable(f"There is no ulamquest service at {connection.url}. Check the address with its sub-path.")
