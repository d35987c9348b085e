"""One command for each analysis. A request's field `max_length` is the flag `--max-length`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option, Typer

from ulamquest.app.cli import options
from ulamquest.app.cli.show import show
from ulamquest.engine.errors import InvalidRequest


class Flag(NamedTuple):
    kind: Any
    help: str
    read: Callable[[str, Any], Any] | None = None  # from the flag's text to the field's value
    required: bool = False


def _places(field: str, texts: list[str]) -> list[Any]:
    return [options.place(field, text) for text in texts]


_PLACE = "0.85,0.4 or cell:340,160"

FLAGS = {
    "a": Flag(
        str, f"Where to start: {_PLACE}; for quest and intersection also box:0.83,0.38:0.87,0.42.", options.place, True
    ),
    "b": Flag(str, "Where to arrive.", options.place, True),
    "k": Flag(int, "How many paths to list. Default: 10."),
    "slack": Flag(int, "Allow this many links more than the fewest. Default: 4."),
    "max_length": Flag(int, "Allow this many links."),
    "no_cap": Flag(bool, "Allow any number of links."),
    "cost": Flag(str, "resistance (the default), log_probability or length."),
    "simple": Flag(bool, "List only paths that visit no cell twice."),
    "avoid": Flag(list[str], "A box to leave out of the network; may be repeated.", _places),
    "snap": Flag(bool, "Use the nearest node for a place that is none."),
}

# Name: (help, fields)
COMMANDS = {"quest": ("Find the k best paths from A to B.", "a b k slack max_length no_cap cost simple avoid snap")}

_NETWORK = Annotated[str, Argument(help="A stored network's name; or, with -M, a map, for a virtual network.")]
_VIRTUAL = {
    "M": Annotated[
        str | None, Option("-M", "--M", metavar="INTEGER", help="Cells along each axis of a virtual network.")
    ],
    "K": options.Kick,
    "param": options.Parameters,
    "fold": options.Fold,
}


def add_commands(app: Typer) -> None:
    for name, (help, fields) in COMMANDS.items():
        app.command(name, help=help, rich_help_panel="Analyses")(_command(name, fields.split()))


def _command(name: str, fields: list[str]) -> Callable[..., None]:
    def command(**given: Any) -> None:
        body = {field: _value(field, given[field]) for field in fields}
        _run(
            name,
            {"network": _network(**{key: given[key] for key in ("network", *_VIRTUAL)}), **body},
            given["data_dir"],
            given["as_json"],
        )

    def parameter(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)

    parameters = [parameter("network", _NETWORK, inspect.Parameter.empty)]
    for field in fields:
        flag = FLAGS[field]
        spellings = ["--" + field.replace("_", "-"), *([f"-{field}"] if len(field) == 1 else [])]
        annotation = Annotated[flag.kind if flag.required else flag.kind | None, Option(*spellings, help=flag.help)]  # type: ignore[valid-type]
        parameters.append(parameter(field, annotation, inspect.Parameter.empty if flag.required else None))
    parameters += [parameter(key, annotation) for key, annotation in _VIRTUAL.items()]
    parameters += [parameter("as_json", options.AsJson, False), parameter("data_dir", options.DataDir)]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def _value(field: str, given: Any) -> Any:
    read = FLAGS[field].read
    return read(field, given) if read and given is not None else given


def _network(network: str, M: str | None, K: float | None, param: list[str] | None, fold: bool | None) -> Any:
    if M is not None:
        return {"map": network, "parameters": options.parameters(K, param), "M": options.number("M", M), "fold": fold}
    if K is not None or param or fold is not None:
        raise InvalidRequest("-K, --param and --fold describe a virtual network, which needs -M too.", field="M")
    return network


def _run(name: str, body: dict[str, Any], data_dir: Path | None, as_json: bool) -> None:
    from ulamquest.app.operations.analyses import OPERATIONS
    from ulamquest.app.operations.requests import parsed
    from ulamquest.engine.store.store import Store

    operation = OPERATIONS[name]
    show(operation.run(parsed(operation.request, body), lambda: Store(data_dir)), as_json)
