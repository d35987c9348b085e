"""The commands that make, list and move networks."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

import ulamquest as uq
from ulamquest.app import text
from ulamquest.app.cli import options
from ulamquest.app.cli.map_file import map_given
from ulamquest.app.cli.options import AsJson, DataDir, Name, NewName, Replace, Url
from ulamquest.app.cli.show import show
from ulamquest.app.cli.stores import require_folder, service_of, store_of
from ulamquest.engine.core.errors import InvalidRequest


def build(
    map: Annotated[str, Argument(help="A built-in map (`ulamquest maps` lists them), or your own as file.py:name.")],
    M: Annotated[int | None, Option("-M", "--M", help="Cells along each axis, before folding.")] = None,
    shape: Annotated[str | None, Option(metavar="SIDES", help="In place of -M: cells by axis, such as 128,64.")] = None,
    clusters: Annotated[int | None, Option(help="In place of -M: so many cells, by k-means of the orbits.")] = None,
    centers: Annotated[Path | None, Option(help="In place of -M: cells around the points in this file.")] = None,
    cell_size: Annotated[str | None, Option(help="In place of -M: cells on the Earth, such as 50km.")] = None,
    K: options.Kick = None,
    param: options.Parameters = None,
    noise: Annotated[str | None, Option(metavar="SIGMA", help="Gaussian noise: one number, or one an axis.")] = None,
    method: Annotated[str | None, Option(help="trajectory, sampled, hybrid or exact. Default: by the map.")] = None,
    steps: Annotated[str | None, Option(metavar="NUMBER", help="How many moves to count, such as 1e9.")] = None,
    seed: Annotated[int | None, Option(help="The seed of the points and the noise. Default: 0.")] = None,
    start: Annotated[str | None, Option(metavar="POINT", help="Where the orbits start, such as 0.1,0.2.")] = None,
    fold: options.Fold = None,
    name: NewName = None,
    replace: Replace = False,
    coarsen_to: Annotated[int | None, Option(help="Also store M/2, M/4 … down to this M.")] = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    url: Url = None,
) -> None:
    """Build a network and store it. After an interruption, the same command goes on from its checkpoint."""
    chosen, parameters = map_given(map, text.parameters(K, param))
    recipe: dict[str, Any] = {"M": M, "parameters": parameters, "method": method, "seed": seed, "fold": fold}
    recipe |= {"steps": text.number("steps", steps), "start": text.numbers("start", start), "coarsen_to": coarsen_to}
    recipe |= {"shape": text.numbers("shape", shape), "noise": text.numbers("noise", noise)}
    recipe |= {"clusters": clusters, "cell_size": cell_size}
    if centers:
        from ulamquest.engine.matrices.files import centers_in

        recipe["centers"] = centers_in(centers)
    how: dict[str, Any] = {"threads": threads, "scheduler": scheduler, "progress": True}
    network = store_of(data_dir, url).build(chosen, name=name, replace=replace, **recipe, **how)
    show(network.info(), as_json)


def networks(as_json: AsJson = False, data_dir: DataDir = None, url: Url = None) -> None:
    """List the stored networks."""
    show(store_of(data_dir, url).networks(), as_json, ("name", "method", "shape", "nodes", "links", "created"))


def info(name: Name, as_json: AsJson = False, data_dir: DataDir = None, url: Url = None) -> None:
    """Describe a stored network."""
    from ulamquest.engine.core.results import issue

    network = store_of(data_dir, url).open(name)
    show(network.info(), as_json)
    issue(network.warnings)


def export(
    name: Name,
    file: Annotated[Path | None, Argument(help="The file to write. Default: a new one, of its name.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="The same as FILE.")] = None,
    format: Annotated[str | None, Option(help="igraph, graphml, npz or csv. Default: by the file's ending.")] = None,
    tracks: Annotated[bool, Option("--tracks", help="Put an import's tracks into the igraph binary too.")] = False,
    data_dir: DataDir = None,
    url: Url = None,
) -> None:
    """Write a network as an igraph binary (.pickle), .graphml, .npz or .csv."""
    from ulamquest.engine.store.exports import export_format

    network = store_of(data_dir, url).open(name)
    target = output or file
    if target is None:
        target = Path(name + export_format(format).suffix)
        if os.path.lexists(target):
            problem = f"{target} is there already, and was left as it is."
            raise InvalidRequest(f"{problem} Name the file to write: ulamquest export {name} FILE", field="file")
    uq.export(network, target, format=format, tracks=tracks)
    print(f"Wrote {target}", file=sys.stderr)


def add(
    file: Annotated[Path, Argument(help="An igraph binary made by `ulamquest export`.")],
    name: NewName = None,
    replace: Replace = False,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    url: Url = None,
) -> None:
    """Check an exported binary and store it."""
    network = uq.load(file)
    show(store_of(data_dir, url).save(network, name=name, replace=replace).info(), as_json)


def delete(name: Name, data_dir: DataDir = None, url: Url = None) -> None:
    """Delete a stored network."""
    store_of(data_dir, url).delete(name)
    print(f"Deleted {name}", file=sys.stderr)


def maps(as_json: AsJson = False, url: Url = None) -> None:
    """List the built-in maps."""
    remote = service_of(None, url)
    found = remote.service.connection.json("GET", "/maps") if remote else uq.maps()
    show(found, as_json, ("name", "parameters", "methods", "formula"))


def verify(
    repair: Annotated[bool, Option("--repair", help="Rebuild damaged indexes and a lost catalogue.")] = False,
    as_json: AsJson = False,
    data_dir: DataDir = None,
    url: Url = None,
) -> None:
    """Check every byte of the store. Exits with 1 if something is wrong."""
    require_folder("verify", data_dir, url)
    result = uq.verify(data_dir, repair=repair)
    show(result, as_json)
    raise Exit(0 if result.ok else 1)


def add_commands(app: Typer) -> None:
    for command in (build, networks, info, export, add, delete, maps, verify):
        app.command(rich_help_panel="Networks")(command)
