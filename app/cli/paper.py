"""The command that redoes the paper."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option, Typer

from ulamquest.app.cli.options import AsJson, DataDir
from ulamquest.app.cli.show import show
from ulamquest.app.cli.stores import require_folder


def reproduce(
    out: Annotated[Path, Option(help="The folder for the figures, index.html and results.json.")],
    max_M: Annotated[int | None, Option("--max-M", "--max-m", help="Leave out larger networks. Default: 3200.")] = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
) -> None:
    """Redo the paper's figures and values. Exits with 1 if a value is out of tolerance."""
    from ulamquest.engine.paper import reproduce

    require_folder("reproduce", data_dir, None)
    result = reproduce.reproduce(out, max_M, data_dir, lambda line: print(line, file=sys.stderr))
    show(result if as_json else result.values, as_json, ("quantity", "K", "M", "paper", "ours", "difference", "ok"))
    print(f"Open {out / 'index.html'}", file=sys.stderr)
    raise Exit(0 if result.ok else 1)


def add_commands(app: Typer) -> None:
    app.command(rich_help_panel="Analyses")(reproduce)
