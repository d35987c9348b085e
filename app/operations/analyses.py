"""An analysis as the routes and the commands offer it, and the looking up of the network that a request names."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, get_type_hints

from ulamquest.app.operations.requests import Request, SystemRequest, VirtualRequest, request_model
from ulamquest.engine.analyses import load_analysis
from ulamquest.engine.analyses.base import Answer
from ulamquest.engine.core import checks
from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.registry import MAPS, system_named
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.virtual import virtual

if TYPE_CHECKING:
    from ulamquest.engine.store.store import Store

_MOST_NETWORKS = 100


class Operation:
    def __init__(self, name: str) -> None:
        self.function = load_analysis(name)
        self.name, self.example = name.replace("_", "-"), self.function.example
        self.request = request_model(name.title().replace("_", "") + "Request", self.function)
        self.reply = get_type_hints(self.function)["return"]
        self.takes_system = "tolerance" in self.request.model_fields and "network" in self.request.model_fields

    def run(self, request: Request, store: Callable[[], "Store"], **how: Any) -> Answer:
        """`store` is only called for a network that is named. `how` is what no request may say, such as threads."""
        arguments = request.arguments()
        for name in self.function.file_arguments:
            if isinstance(arguments.get(name), str):
                checks.refuse(name, "the content itself, since a request can't name a file", arguments[name])
        if "network" in arguments:
            arguments["network"] = self._subject(arguments["network"], store)
        if "networks" in arguments:
            listed = checks.items("networks", arguments["networks"], "a list of names")
            if len(listed) > _MOST_NETWORKS:
                checks.refuse("networks", f"at most {_MOST_NETWORKS} networks", len(listed))
            arguments["networks"] = [_network(each, store) for each in listed]
        result: Answer = self.function(**arguments, **how)
        return result

    def _subject(self, given: object, store: Callable[[], "Store"]) -> Network | DynamicalMap:
        if self.takes_system and isinstance(given, str) and given in MAPS and given not in store():
            return system_named(given)
        if self.takes_system and isinstance(given, dict) and "map" in given and given.get("M") is None:
            options = {name: value for name, value in given.items() if value is not None}
            if not options.keys() <= SystemRequest.model_fields.keys():
                checks.refuse("network", 'a system such as {"map": "lorenz", "parameters": {…}}, or give `M`', given)
            return system_named(**options)
        return _network(given, store)


def _network(given: object, store: Callable[[], "Store"]) -> Network:
    if isinstance(given, str):
        return store().open(given)
    if not isinstance(given, dict) or not {"map", "M"} <= given.keys() <= VirtualRequest.model_fields.keys():
        wanted = 'a name, or a virtual network such as {"map": "standard", "parameters": {"K": 7}, "M": 1000}'
        checks.refuse("network", wanted, given)
    return virtual(**given)
