"""The `ulamquest` command."""

import ast
import io
import sys
import warnings
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperGroup
from typer.main import get_command

from ulamquest import __version__
from ulamquest.app.cli import imports, networks, paper, service
from ulamquest.app.problems import exit_code
from ulamquest.engine import analyses
from ulamquest.engine.core.errors import UlamQuestError, UlamQuestWarning


class _Commands(TyperGroup):
    """An analysis is imported only when its command is used, so that `--help` is quick."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        command, analysis = args[0], args[0].replace("-", "_")
        if analysis in analyses.NAMES and command in self.commands:
            from ulamquest.app.cli.analyses import command_of

            single = Typer(add_completion=False)
            single.command(command, help=self.commands[command].help)(command_of(analysis))
            return command, get_command(single), args[1:]
        return super().resolve_command(ctx, args)


def _summary(analysis: str) -> str:
    """The first line of its function's docstring."""
    source = ast.parse(analyses.source_file(analysis).read_bytes())
    function = next(each for each in source.body if isinstance(each, ast.FunctionDef) and each.name == analysis)
    return (ast.get_docstring(function) or "").partition("\n")[0]


app = Typer(cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise Exit


@app.callback()
def _about(version: Annotated[bool, Option("--version", callback=_version, help="Print the version.")] = False) -> None:
    """Paths of least resistance through chaos, on Ulam networks."""


for name in analyses.NAMES:
    app.command(name.replace("_", "-"), help=_summary(name), rich_help_panel="Analyses")(lambda: None)
for group in (networks, imports, paper, service):
    group.add_commands(app)


def main(arguments: list[str] | None = None) -> None:
    show_usual = warnings.showwarning

    def show_warning(message: Any, *details: Any, **named: Any) -> None:
        if isinstance(message, UlamQuestWarning):
            print(f"Warning ({message.code}): {message.detail}", file=sys.stderr)
        else:
            show_usual(message, *details, **named)

    warnings.showwarning = show_warning
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has π
    try:
        app(arguments, prog_name="ulamquest")
    except UlamQuestError as error:
        print(f"Error ({error.code}): {error.detail}", file=sys.stderr)
        sys.exit(exit_code(error))
