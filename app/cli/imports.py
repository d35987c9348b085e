"""The commands that make a network from measured trajectories, from a matrix, or from currents."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import ulamquest as uq
from ulamquest.app.cli.options import AsJson, DataDir, Replace, Scheduler, Threads, Url, flag_of, with_flags
from ulamquest.app.cli.show import show
from ulamquest.app.cli.stores import service_of
from ulamquest.app.operations.imports import IMPORTS, caveats_of


def import_files(files: list[Path], **given: Any) -> None:
    """Make a network from measured trajectories, and store it."""
    _import("import", files, **given)


def import_matrix(file: Path, **given: Any) -> None:
    """Make a network from a transition matrix, and store it."""
    _import("import-matrix", [file], **given)


def import_currents(files: list[Path], **given: Any) -> None:
    """Make a dated network from currents or winds, and store it. After an interruption, the same command goes on."""
    _import("import-currents", files, **given)


def _import(kind: str, files: list[Path], as_json: bool, data_dir: Path | None, url: str | None, **given: Any) -> None:
    from ulamquest.engine.core.results import issue

    as_given = {name: given.pop(name, None) for name in ("centers", "threads", "scheduler")}
    texts = {field: str(value) for field, value in given.items() if value is not None}
    keywords = IMPORTS[kind].keywords(texts) | as_given
    if remote := service_of(data_dir, url):
        networks = remote.imported(kind, files, texts, progress=True, **as_given)
    else:
        networks = IMPORTS[kind].run(uq.Store(data_dir), files, keywords, True, None)
    issue(caveats_of(networks))
    infos = [each.info() for each in networks]
    show(infos if "lags" in keywords else infos[0], as_json, ("name", "shape", "nodes", "links"))


def _flags(kind: str) -> dict[str, Any]:
    switches = {
        "header": "--header/--no-header",
        "geographic": "--geographic/--no-geographic",
        "connected": "--connected",
        "discrete": "--discrete",
        "cyclic": "--cyclic",
    }
    flags: dict[str, Any] = {}
    for field, help in IMPORTS[kind].fields.items():
        if field in switches:
            flags[field] = Annotated[bool | None, Option(switches[field], help=help)]
        else:
            flags[field] = flag_of(field, Path if field == "centers" else str, help)
    return flags | {"replace": Replace, "as_json": AsJson, "data_dir": DataDir, "url": Url}


def add_commands(app: Typer) -> None:
    for kind, command, argument, own_flags in (
        ("import", import_files, "files", {}),
        ("import-matrix", import_matrix, "file", {}),
        ("import-currents", import_currents, "files", {"threads": Threads, "scheduler": Scheduler}),
    ):
        paths, metavar = (list[Path], "FILE...") if argument == "files" else (Path, "FILE")
        files = {argument: Annotated[paths, Argument(metavar=metavar, help=IMPORTS[kind].formats)]}
        app.command(kind, rich_help_panel="Networks")(with_flags(command, files | _flags(kind) | own_flags, {argument}))
