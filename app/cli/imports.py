"""The commands that make a network from measured trajectories, or from a matrix."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import ulamquest as uq
from ulamquest.app.cli.options import AsJson, DataDir, Replace, Url, flag_of, with_flags
from ulamquest.app.cli.show import show
from ulamquest.app.cli.stores import service_of
from ulamquest.app.operations.imports import (
    FORMATS,
    HELP,
    MATRIX_FORMATS,
    MATRIX_HELP,
    caveats_of,
    from_text,
    run_import,
    run_matrix_import,
)


def import_files(files: list[Path], **given: Any) -> None:
    """Make a network from measured trajectories, and store it."""
    _import("import", files, **given)


def import_matrix(file: Path, **given: Any) -> None:
    """Make a network from a transition matrix, and store it."""
    _import("import-matrix", [file], **given)


def _import(
    kind: str,
    files: list[Path],
    centers: Path | None,
    as_json: bool,
    data_dir: Path | None,
    url: str | None,
    **given: Any,
) -> None:
    from ulamquest.engine.core.results import issue

    fields, run = (HELP, run_import) if kind == "import" else (MATRIX_HELP, run_matrix_import)
    texts = {field: str(value) for field, value in given.items() if value is not None}
    keywords = from_text(texts, fields) | {"centers": centers}
    if remote := service_of(data_dir, url):
        networks = remote.imported(kind, files, centers, texts, progress=True)
    else:
        networks = run(uq.Store(data_dir), files, keywords, True)
    issue(caveats_of(networks))
    infos = [each.info() for each in networks]
    show(infos if "lags" in keywords else infos[0], as_json, ("name", "shape", "nodes", "links"))


def _flags(fields: dict[str, str]) -> dict[str, Any]:
    switches = {
        "header": "--header/--no-header",
        "geographic": "--geographic/--no-geographic",
        "connected": "--connected",
        "discrete": "--discrete",
    }
    flags: dict[str, Any] = {}
    for field, help in fields.items():
        if field in switches:
            flags[field] = Annotated[bool | None, Option(switches[field], help=help)]
        else:
            flags[field] = flag_of(field, Path if field == "centers" else str, help)
    return flags | {"replace": Replace, "as_json": AsJson, "data_dir": DataDir, "url": Url}


def add_commands(app: Typer) -> None:
    files: Any = Annotated[list[Path], Argument(metavar="FILE...", help=FORMATS)]
    file: Any = Annotated[Path, Argument(metavar="FILE", help=MATRIX_FORMATS)]
    of_tracks = with_flags(import_files, {"files": files} | _flags(HELP), {"files"})
    of_matrix = with_flags(import_matrix, {"file": file} | _flags(MATRIX_HELP), {"file"})
    app.command("import", rich_help_panel="Networks")(of_tracks)
    app.command("import-matrix", rich_help_panel="Networks")(of_matrix)
