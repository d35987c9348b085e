"""The commands that run the service."""

from typing import Annotated

from typer import Argument, Option, Typer

from ulamquest.app.cli.options import AsJson, DataDir, Url
from ulamquest.app.cli.show import show
from ulamquest.app.cli.stores import service_of
from ulamquest.engine.core.errors import InvalidRequest


def serve(
    host: Annotated[str | None, Option(help="The address to listen on. Default: 127.0.0.1.")] = None,
    port: Annotated[int | None, Option(help="Default: 8000.")] = None,
    root_path: Annotated[str | None, Option(help="The path that a proxy serves it under, such as /ulam.")] = None,
    starters: Annotated[bool | None, Option(help="Build six networks if the store is empty. Default: yes.")] = None,
    worker: Annotated[bool | None, Option(help="Run a worker for jobs as well. Default: yes.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Serve HTTP, with Swagger UI at /docs."""
    from ulamquest.app.api import server
    from ulamquest.app.settings import Settings

    address = {"host": host, "port": port, "root_path": root_path}
    server.serve(Settings.read(**address, starters=starters, worker=worker, data_dir=data_dir))


def worker(data_dir: DataDir = None) -> None:
    """Run the store's jobs, for a service started with --no-worker."""
    from ulamquest.app.jobs.worker import work
    from ulamquest.app.settings import Settings

    work(Settings.read(data_dir=data_dir))


def jobs(
    id: Annotated[str | None, Argument(help="Show this job alone.")] = None,
    cancel: Annotated[bool, Option("--cancel", help="Cancel that job.")] = False,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    url: Url = None,
) -> None:
    """List the service's jobs, or show or cancel one."""
    from ulamquest.app.jobs.queue import Queue
    from ulamquest.engine.store.store import Store

    remote = service_of(data_dir, url)
    queue = remote.jobs if remote else Queue(Store(data_dir))
    if id is not None:
        show(queue.cancel(id) if cancel else queue.get(id), as_json)
    elif cancel:
        raise InvalidRequest("Name the job to cancel: `ulamquest jobs ID --cancel`.")
    else:
        show(queue.all(), as_json, ("id", "kind", "state", "progress", "networks", "created"))


def add_commands(app: Typer) -> None:
    for command in (serve, worker, jobs):
        app.command(rich_help_panel="Service")(command)
