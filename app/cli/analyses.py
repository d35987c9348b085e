"""An analysis's command, derived from its function. The keyword `max_length` is the flag `--max-length`."""

import inspect
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

import ulamquest as uq
from ulamquest.app import text
from ulamquest.app.cli import options, regions
from ulamquest.app.cli.map_file import map_given
from ulamquest.app.cli.show import show
from ulamquest.app.cli.stores import service_of
from ulamquest.app.operations.analyses import Operation
from ulamquest.app.operations.outputs import MEDIA_TYPES, Output, picture_options
from ulamquest.app.operations.requests import NOT_IN_REQUESTS, parsed
from ulamquest.app.settings import Settings
from ulamquest.engine.analyses import WITHOUT_CURRENTS
from ulamquest.engine.analyses.base import truncate_result
from ulamquest.engine.core.docstrings import descriptions
from ulamquest.engine.core.errors import InvalidRequest, UnreadableData
from ulamquest.engine.core.options import Count, Natural, parameters_of
from ulamquest.engine.maps.noise import NoiseLike
from ulamquest.engine.runtime.files import write_atomically
from ulamquest.engine.space.places import PairLike, PlaceLike, PointLike, RegionLike
from ulamquest.engine.space.sites import SitesLike


class Form(NamedTuple):
    """How a flag of some kind is typed."""

    kind: Any = str
    read: Callable[[str, Any], Any] = lambda _field, given: given
    hint: str = ""


def _places(field: str, given: list[str]) -> list[Any]:
    return [text.place(field, each) for part in given for each in part.replace(";", " ").split()]


def _pairs(field: str, given: list[str]) -> list[Any]:
    if not given[0].endswith(".json"):
        return [_places(field, [each]) for each in given]
    try:
        return [pair for file in given for pair in json.loads(Path(file).read_text(encoding="utf-8-sig"))]
    except (OSError, ValueError, TypeError) as error:
        raise UnreadableData(f'Can\'t read the pairs: {error}. Give a JSON list of {{"a": …, "b": …}}.') from None


_FORMS: dict[Any, Form] = {
    bool: Form(bool),
    **dict.fromkeys((float, Count, Natural), Form(str, text.number)),
    PointLike: Form(str, text.place, " Write 0.85,0.4."),
    **dict.fromkeys((NoiseLike, Sequence[int]), Form(str, text.numbers, " Part several with commas.")),
    PlaceLike: Form(str, text.place, " Write 0.85,0.4 or cell:340,160."),
    PlaceLike | RegionLike: Form(
        list[str],
        regions.place_or_union,
        f" Write 0.85,0.4 or cell:340,160 or {regions.FORMS}. Repeat the flag for a union.",
    ),
    Sequence[PlaceLike]: Form(list[str], _places, " Repeat the flag, or part them with spaces."),
    Sequence[RegionLike]: Form(list[str], regions.regions, f" Write {regions.FORMS}. Repeat the flag for more."),
    SitesLike: Form(list[str], regions.sites, " Name a .geojson file, or repeat the flag with NAME=REGION for each."),
    Sequence[PairLike]: Form(list[str], _pairs, ' Write "0.1,0.1 0.85,0.4" and repeat the flag, or name a .json file.'),
}


def _option(help: str, *spellings: str, panel: str = "Output") -> Any:
    return Annotated[str | None, Option(*spellings, help=help, rich_help_panel=panel)]


_MAP = {
    "map": Annotated[str, Argument(help="A built-in map, or your own as file.py:name.")],
    "K": options.Kick,
    "param": options.Parameters,
}
_NETWORK = {
    "network": Annotated[str, Argument(help="A stored network's name; or, with -M, a map, for a virtual network.")],
    "M": _option("Cells along each axis of a virtual network.", "-M", "--M", panel="Options"),
    "K": options.Kick,
    "param": options.Parameters,
    "fold": options.Fold,
}
_NETWORK_OR_SYSTEM = Annotated[
    str, Argument(help="A stored network's name; or a map, for which cells are chosen unless you give -M.")
]
_CURRENTS = {"network": Annotated[str, Argument(help="The name of a stored network of currents.")]}
_NETWORKS = {"networks": Annotated[list[str], Argument(help="Stored networks' names.")]}
_SUBJECTS: dict[str, dict[str, Any]] = {"network": _NETWORK, "currents": _CURRENTS, "networks": _NETWORKS, "map": _MAP}
_OUTPUT = _option("Write a file: .json, .csv, .npy, .nc, .geojson, .png, .svg or .gif.", "--output", "-o")


def command_of(analysis: str) -> Callable[..., None]:
    operation = Operation(analysis)
    parameters = parameters_of(operation.function)
    first = next(iter(parameters))  # what is analysed: `network`, `networks` or `map`
    subject = first if analysis in WITHOUT_CURRENTS else "currents"
    own = {name: each for name, each in parameters.items() if name not in (first, "parameters", "progress")}
    picture = picture_options(operation.reply)

    def command(as_json: bool, output: str | None, data_dir: Path | None, url: str | None, **given: Any) -> None:
        body = {name: _form(each).read(name, given[name]) for name, each in own.items() if given[name] is not None}
        how_to_run = {name: body.pop(name, None) for name in NOT_IN_REQUESTS & parameters.keys()}
        if "progress" in parameters:
            how_to_run["progress"] = True
        body |= _read_subject(subject, given, operation.takes_system)
        output_form = Output(_format_of(output), **{name: given[name] for name in picture})
        max_cells = Settings.read().max_cells
        request = parsed(operation.request, body)
        if remote := service_of(data_dir, url):
            result = remote.run(operation.function, request.arguments() | how_to_run)
        else:
            result = operation.run(request, lambda: uq.Store(data_dir), **how_to_run)
        if output is not None:
            write_atomically(output, output_form.chunks(result, max_cells))
            print(f"Wrote {output}", file=sys.stderr)
        show(truncate_result(result, max_cells), as_json)

    help_texts = descriptions("Parameters", [operation.function])
    flags = _SUBJECTS[subject] | {name: _flag(each, help_texts.get(name, "")) for name, each in own.items()}
    if operation.takes_system:
        flags["network"] = _NETWORK_OR_SYSTEM
        flags["noise"] = _option("Gaussian noise on a map: one number, or one an axis.", "--noise", panel="Options")
    flags |= {"as_json": options.AsJson, "output": _OUTPUT, "data_dir": options.DataDir, "url": options.Url}
    flags |= {name: _option(help, f"--{name}") for name, (help, _) in picture.items()}
    required = {name for name, each in parameters.items() if each.default is each.empty}
    return options.with_flags(command, flags, required)


def _read_subject(subject: str, given: dict[str, Any], takes_system: bool) -> dict[str, Any]:
    if subject == "map":
        map, parameters = map_given(given["map"], text.parameters(given["K"], given["param"]))
        return {"map": map, "parameters": parameters}
    if subject == "networks":
        return {"networks": given["networks"]}
    if subject == "currents":
        return {"network": given["network"]}
    if takes_system and given["M"] is None and given["fold"] is None:
        map, parameters = map_given(given["network"], text.parameters(given["K"], given["param"]))
        noise = text.numbers("noise", given["noise"])
        if isinstance(map, str) and not parameters and noise is None:
            return {"network": map}
        return {"network": {"map": map, "parameters": parameters, "noise": noise}}
    if takes_system and given["noise"] is not None:
        raise InvalidRequest("A virtual network has no noise. Leave -M out, so that cells are chosen.", field="noise")
    return {"network": _network(**{name: given[name] for name in _NETWORK})}


def _format_of(output: str | None) -> str:
    format = "json" if output is None else Path(output).suffix.lower().removeprefix(".")
    if format not in MEDIA_TYPES:
        raise InvalidRequest(f"End the name of --output with one of .{', .'.join(MEDIA_TYPES)}.", field="output")
    return format


def _form(parameter: inspect.Parameter) -> Form:
    return _FORMS.get(parameter.annotation, Form())


def _flag(parameter: inspect.Parameter, help: str) -> Any:
    form = _form(parameter)
    help += form.hint
    if type(parameter.default) in (int, float, str):
        help += f" Default: {parameter.default}."
    is_on = parameter.default is True
    metavar = "NUMBER" if form.read is text.number else None
    return options.flag_of(parameter.name, form.kind, help + " Default: on." * is_on, metavar, is_on)


def _network(network: str, M: str | None, K: float | None, param: list[str] | None, fold: bool | None) -> Any:
    if M is not None:
        map, parameters = map_given(network, text.parameters(K, param))
        return {"map": map, "parameters": parameters, "M": text.number("M", M), "fold": fold}
    if K is not None or param or fold is not None:
        raise InvalidRequest("-K, --param and --fold describe a virtual network, which needs -M too.", field="M")
    return network
