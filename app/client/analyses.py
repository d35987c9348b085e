"""Analyses on a service: their arguments as a request, and its reply as a result."""

import io
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from numbers import Integral, Real
from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ulamquest.app.client.connection import Connection
from ulamquest.engine.core import checks
from ulamquest.engine.core.durations import read_duration
from ulamquest.engine.core.errors import InvalidRequest, NetworkNotFound
from ulamquest.engine.core.results import Result, attach
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.registry import MAPS
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.remote import remote_of
from ulamquest.engine.runtime.progress import report_progress
from ulamquest.engine.space.places import as_mapping, read_place
from ulamquest.engine.space.regions import Box


@dataclass(frozen=True)
class Question:
    connection: Connection
    analysis: Callable[..., Any]
    body: dict[str, Any]
    networks: Sequence[Network]
    progress: object = None

    @classmethod
    def of(cls, connection: Connection, analysis: Callable[..., Any], arguments: Mapping[str, Any]) -> "Question":
        given = request_arguments(arguments)
        networks = [given["network"]] if "network" in given else given.get("networks", ())
        networks = [each for each in networks if isinstance(each, Network)]  # and not a system
        progress = given.pop("progress", None)
        body = {name: _to_json(name, value, networks) for name, value in given.items()}
        return cls(connection, analysis, body, networks, progress)

    @property
    def _route(self) -> str:
        return "/" + self.analysis.__name__.replace("_", "-")

    def answer(self) -> Any:
        result_type = get_type_hints(self.analysis)["return"]
        with report_progress(self.progress, self._route[1:], None) as report:
            with self.connection.reply("POST", self._route, query={"whole": True}, body=self.body) as reply:
                result = self.connection.parsed(reply.read(), result_type.from_json)
            report(1, 1)
        by_name = {network.name: network for network in self.networks}
        summaries = [result.network] if hasattr(result, "network") else getattr(result, "networks", ())
        for summary in summaries if self.networks else ():
            require_same(by_name[summary.name], summary.fingerprint)
            attach(summary, by_name[summary.name])
        if getattr(result, "fates", None):  # in place of the cloud's frames, for `animate`
            attach(result, partial(self._file, "gif"))
        if hasattr(result, "whole_law"):
            attach(result, lambda: replace(self, body=self.body | {"law": True}).answer().law)
        return result

    def image(self, **options: Any) -> NDArray[Any]:
        return np.asarray(self.connection.parsed(self._file("npy", **options), lambda data: np.load(io.BytesIO(data))))

    def _file(self, format: str, *, window: Box | None = None, **options: Any) -> bytes:
        query = {name: _with_commas(value) for name, value in options.items() if value is not None}
        if window:
            query["window"] = f"{_with_commas(window.low)}:{_with_commas(window.high)}"
        with self.connection.reply("POST", self._route, query={"format": format, **query}, body=self.body) as reply:
            require_same(self.networks[0], json.loads(reply.headers["ulamquest-summary"])["network"]["fingerprint"])
            return reply.read()


def _with_commas(value: Any) -> str:
    return value if isinstance(value, str) else ",".join(map(str, value))


def require_same(network: Any, fingerprint: str) -> None:
    """A name can pass to another network, whose answers must not be taken for this one's."""
    if fingerprint != network.fingerprint:
        raise NetworkNotFound("This network was replaced on the service since it was opened. Open it again.")


def request_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are given. How work is run is for the service's operator to say."""
    given = {name: value for name, value in arguments.items() if value is not None}
    for name in ("scheduler", "threads"):
        if name in given:
            raise InvalidRequest(f"A service runs work as its settings say. Leave `{name}` out.", field=name)
    return given


def map_request(map: DynamicalMap) -> dict[str, Any] | None:
    """The `map`, `parameters` and `noise` of a request. None for a user's map, since no code is sent."""
    if MAPS.get(map.name) is not type(map):
        return None
    parameters = dict(map.parameters)
    if substeps := getattr(map, "substeps", None):
        parameters["substeps"] = substeps
    noise = {"noise": list(map.added_noise)} if map.added_noise else {}
    return {"map": map.name, "parameters": parameters, **noise}


def _to_json(field: str, value: object, networks: Sequence[Network], numbers: bool = False) -> Any:
    """An argument in JSON's terms. Inside a region or a cell, an array of integers is just `numbers`."""
    if remote := remote_of(value):
        return remote.address
    value = value.to_dict() if isinstance(value, Result) else as_mapping(value)
    match value:
        case None | bool() | str():
            return value
        case np.bool_():
            return bool(value)
        case timedelta() | np.timedelta64():
            return f"{read_duration(field, value).length!r}s"
        case np.datetime64():
            return str(value)
        case _ if hasattr(value, "isoformat"):  # a date, of any calendar
            return value.isoformat()
        case Real():
            return int(value) if isinstance(value, Integral) else float(value)
        case Mapping():
            return {str(key): _to_json(field, each, networks, key not in ("a", "b")) for key, each in value.items()}
        case np.ndarray(ndim=1) if value.dtype.kind in "iu" and networks and not numbers:
            if field != "pairs":  # of which each fails alone
                read_place(field, value, networks[0].partition)
            return {"not a place": value.tolist()}
    listed = checks.items(field, value, "made of numbers, text and places")
    return [_to_json(field, each, networks, numbers) for each in listed]
