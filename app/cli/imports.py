"""The command that makes a network from measured trajectories."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import ulamquest as uq
from ulamquest.app.cli.options import AsJson, DataDir, Replace
from ulamquest.app.cli.show import show
from ulamquest.app.operations.imports import HELP, from_text


def _flag(field: str, metavar: str, *names: str) -> Any:
    return Option(*names, "--" + field.replace("_", "-"), metavar=metavar, help=HELP[field])


def import_files(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="CSV, TSV, columns of text, or .npy.")],
    M: Annotated[str | None, _flag("M", "N", "-M")] = None,
    shape: Annotated[str | None, _flag("shape", "N,N")] = None,
    columns: Annotated[str | None, _flag("columns", "COLUMNS")] = None,
    time: Annotated[str | None, _flag("time", "COLUMN")] = None,
    id: Annotated[str | None, _flag("id", "COLUMN")] = None,
    lag: Annotated[str | None, _flag("lag", "N")] = None,
    bounds: Annotated[str | None, _flag("bounds", "RANGES")] = None,
    periodic: Annotated[str | None, _flag("periodic", "COLUMNS")] = None,
    min_count: Annotated[str | None, _flag("min_count", "N")] = None,
    embed: Annotated[str | None, _flag("embed", "D")] = None,
    delay: Annotated[str | None, _flag("delay", "N")] = None,
    dt: Annotated[str | None, _flag("dt", "STEP")] = None,
    max_gap: Annotated[str | None, _flag("max_gap", "STEP")] = None,
    decimal: Annotated[str | None, _flag("decimal", "MARK")] = None,
    date_order: Annotated[str | None, _flag("date_order", "ORDER")] = None,
    header: Annotated[bool | None, Option("--header/--no-header", help=HELP["header"])] = None,
    empty_rows: Annotated[str | None, _flag("empty_rows", "WHAT")] = None,
    name: Annotated[str | None, Option("--name", help=HELP["name"])] = None,
    replace: Replace = False,
    as_json: AsJson = False,
    data_dir: DataDir = None,
) -> None:
    """Make a network from measured trajectories, and store it."""
    texts = {field: str(value) for field, value in locals().items() if field in HELP and value is not None}
    keywords, store = from_text(texts | {"replace": ""}), uq.Store(data_dir)
    network = uq.from_trajectories(files, **keywords, progress=True)
    show(store.save(network, replace=replace).info(), as_json)


def add_commands(app: Typer) -> None:
    app.command("import", rich_help_panel="Networks")(import_files)
