"""Request models, derived from the engine's signatures so that names and defaults can't drift apart."""

from collections.abc import Callable, Iterable, Mapping
from types import GenericAlias
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, SkipValidation, ValidationError, create_model, model_validator

from ulamquest.engine.core.checks import quote
from ulamquest.engine.core.docstrings import descriptions
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.options import parameters_of
from ulamquest.engine.maps.registry import system_named
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.virtual import virtual

# How work is run is for whoever runs the process to say, not for a request.
NOT_IN_REQUESTS = {"threads", "progress", "scheduler"}
_IN_REQUESTS = {"network": "A stored network's name, or a virtual network.", "map": "A built-in map; see GET /maps."}
_NETWORK_OR_SYSTEM = "A stored network's name, a virtual network, or a map with no `M`, for which cells are chosen."
_NAMED: dict[str, Any] = {}  # what Python takes as objects, and requests by name


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, body: Any) -> Any:
        """Null always means "not given"."""
        if not isinstance(body, dict):
            return body
        return {name: value for name, value in body.items() if value is not None or name not in cls.model_fields}

    def arguments(self) -> dict[str, Any]:
        """What the caller gave."""
        return {name: getattr(self, name) for name in self.model_fields_set}


class VirtualNetwork(BaseModel):
    """The `exact` network of a map, with its links computed when asked for. Nothing is built."""

    model_config = ConfigDict(extra="forbid")


class System(BaseModel):
    """A built-in map or flow. The analysis chooses its cells."""

    model_config = ConfigDict(extra="forbid")


def request_model(title: str, *functions: Callable[..., Any], base: Any = Request) -> Any:
    """A model of the last function's arguments, as the docstrings of all describe them. The engine checks them."""
    texts, fields = descriptions("Parameters", functions) | _IN_REQUESTS, dict[str, Any]()
    for name, parameter in parameters_of(functions[-1]).items():
        if name not in NOT_IN_REQUESTS:
            required = parameter.default is parameter.empty
            kind: Any = _NAMED.get(name) or parameter.annotation
            if name == "network" and parameter.annotation is not Network:
                kind, texts[name] = kind | SystemRequest, _NETWORK_OR_SYSTEM
            field = Field(... if required else parameter.default, description=texts.get(name))
            fields[name] = (Annotated[kind if required else kind | None, SkipValidation], field)
    return create_model(title, __base__=base, __doc__=base.__doc__, **fields)


VirtualRequest = request_model("VirtualNetwork", virtual, base=VirtualNetwork)
SystemRequest = request_model("System", system_named, base=System)
_NAMED["network"] = str | VirtualRequest
_NAMED["networks"] = GenericAlias(list, _NAMED["network"])


def parsed(model: type[Request], body: object) -> Request:
    try:
        return model.model_validate(body)
    except ValidationError as error:
        raise invalid(error.errors(), model.model_fields) from None


def invalid(errors: Iterable[Mapping[str, Any]], known: Iterable[str] = ()) -> InvalidRequest:
    """Pydantic's complaints, in our words."""
    sentences, fields = [], []
    for error in list(errors)[:5]:
        names = [part for part in error["loc"] if isinstance(part, str)]
        names = names[1:] if names[:1] in (["query"], ["path"]) and names[1:] else names
        field = quote(names[0])[1:-1] if names else "body"
        fields.append(field)
        if error["type"] == "string_unicode":
            sentences.append("A field's name isn't valid Unicode. Use the names listed at /docs.")
        elif field == "body":
            sentences.append("Send a JSON object as the body, with the header Content-Type: application/json.")
        elif error["type"] == "missing":
            sentences.append(f"`{field}` is missing: give it.")
        elif error["type"] == "extra_forbidden":
            sentences.append(f"`{field}` is no field here. Use: {', '.join(known) or 'those listed at /docs'}.")
        else:
            sentences.append(f"`{field}`: {error['msg']}.")
    return InvalidRequest(" ".join(sentences), field=fields[0])
