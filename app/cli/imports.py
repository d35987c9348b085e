"""The command that makes a network from measured trajectories."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import ulamquest as uq
from ulamquest.app.cli.options import AsJson, DataDir, Replace, Url, flag_of, with_flags
from ulamquest.app.cli.show import show
from ulamquest.app.cli.stores import service_of
from ulamquest.app.operations.imports import FORMATS, HELP, caveats_of, from_text, run_import


def import_files(
    files: list[Path], replace: bool | None, as_json: bool, data_dir: Path | None, url: str | None, **given: Any
) -> None:
    """Make a network from measured trajectories, and store it."""
    from ulamquest.engine.core.results import issue

    texts = {field: str(value) for field, value in (given | {"replace": replace}).items() if value is not None}
    keywords = from_text(texts)
    if remote := service_of(data_dir, url):
        networks = remote.imported(files, texts, progress=True)
    else:
        networks = run_import(uq.Store(data_dir), files, keywords, progress=True)
    issue(caveats_of(networks))
    infos = [each.info() for each in networks]
    show(infos if "lags" in keywords else infos[0], as_json, ("name", "shape", "nodes", "links"))


def add_commands(app: Typer) -> None:
    files: Any = Annotated[list[Path], Argument(metavar="FILE...", help=FORMATS)]
    flags = {"files": files} | {field: flag_of(field, str, help) for field, help in HELP.items()}
    flags |= {"header": Annotated[bool | None, Option("--header/--no-header", help=HELP["header"])]}
    flags |= {"geographic": Annotated[bool | None, Option("--geographic/--no-geographic", help=HELP["geographic"])]}
    flags |= {"connected": Annotated[bool | None, Option("--connected", help=HELP["connected"])]}
    flags |= {"replace": Replace, "as_json": AsJson, "data_dir": DataDir, "url": Url}
    app.command("import", rich_help_panel="Networks")(with_flags(import_files, flags, {"files"}))
