"""The analyses that both doors offer, and the looking up of the network that a request names."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, get_type_hints

from ulamquest.app.operations.fields import VirtualNetwork
from ulamquest.app.operations.requests import Request, request_model
from ulamquest.engine import checks
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.virtual import virtual
from ulamquest.engine.results import Result
from ulamquest.engine.search.quest import quest
from ulamquest.engine.store.store import Store


@dataclass(frozen=True)
class Operation:
    function: Callable[..., Result]
    example: dict[str, Any]
    special: Mapping[str, tuple[Any, str, int | None]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.function.__name__.replace("_", "-")

    @property
    def summary(self) -> str:
        return (self.function.__doc__ or "").partition("\n")[0].rstrip(".").replace("`", "")

    @cached_property
    def request(self) -> type[Request]:
        return request_model(self.name.title().replace("-", "") + "Request", self.function, self.special)

    @property
    def reply(self) -> Any:
        return get_type_hints(self.function)["return"]

    def run(self, request: Request, store: Callable[[], Store]) -> Result:
        """`store` is only called for a network that is named."""
        arguments = request.arguments()
        if "network" in arguments:
            arguments["network"] = network_of(arguments["network"], store)
        return self.function(**arguments)


def network_of(given: object, store: Callable[[], Store]) -> Network:
    if isinstance(given, str):
        return store().open(given)
    if not isinstance(given, dict) or not {"map", "M"} <= given.keys() <= VirtualNetwork.model_fields.keys():
        wanted = 'a name, or a virtual network such as {"map": "standard", "parameters": {"K": 7}, "M": 1000}'
        checks.refuse("network", wanted, given)
    return virtual(**given)


# Virtual, so that the examples succeed whatever the store holds.
_NETWORK = {"network": {"map": "standard", "parameters": {"K": 7}, "M": 400}}
_A, _B = [0.0159, 0.0159], [0.85, 0.4]
_PAIR = {**_NETWORK, "a": _A, "b": _B}

OPERATIONS = {each.name: each for each in (Operation(quest, _PAIR),)}
