"""The flags that commands share."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

DataDir = Annotated[Path | None, Option("--data-dir", help="The store's folder. Default: ULAMQUEST_DATA_DIR.")]
Url = Annotated[
    str | None, Option("--url", help="A service to use in place of the folder. Default: ULAMQUEST_URL, if it is set.")
]
AsJson = Annotated[bool, Option("--json", help="Print the body that HTTP would return.")]
Name = Annotated[str, Argument(help="A stored network's name.")]
NewName = Annotated[str | None, Option("--name", help="The name to store it under.")]
Replace = Annotated[bool, Option("--replace", help="Replace a network of the same name.")]
Kick = Annotated[float | None, Option("-K", "--K", help="Short for --param K=…")]
Parameters = Annotated[list[str] | None, Option("--param", metavar="NAME=VALUE", help="A parameter of the map.")]
Fold = Annotated[bool | None, Option("--fold/--no-fold", help="Take mirror images as one cell, as the paper does.")]
Threads = Annotated[int | None, Option("--threads", help="Default: one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")]


def flag_of(field: str, kind: Any, help: str, metavar: str | None = None, is_on: bool = False) -> Any:
    """The field `max_length` is the flag `--max-length`, and `k` is `-k` too. A switch that `is_on` has a `--no-`."""
    name = field.replace("_", "-")
    spellings = [f"-{name}", f"--{name}"] if len(name) == 1 else [f"--{name}/--no-{name}" if is_on else f"--{name}"]
    return Annotated[kind | None, Option(*spellings, help=help.replace("`", ""), metavar=metavar)]


def with_flags(command: Callable[..., None], flags: dict[str, Any], required: set[str]) -> Callable[..., None]:
    """Give a function of keywords the signature from which Typer makes its command."""
    defaults = {name: Parameter.empty if name in required else None for name in flags}
    listed = [Parameter(name, Parameter.KEYWORD_ONLY, annotation=flags[name], default=defaults[name]) for name in flags]
    command.__annotations__ = flags
    vars(command)["__signature__"] = Signature(listed)
    return command
