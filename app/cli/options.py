"""The flags that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

DataDir = Annotated[Path | None, Option("--data-dir", help="The store's folder. Default: ULAMQUEST_DATA_DIR.")]
AsJson = Annotated[bool, Option("--json", help="Print the body that HTTP would return.")]
Name = Annotated[str, Argument(help="A stored network's name.")]
NewName = Annotated[str | None, Option("--name", help="The name to store it under.")]
Replace = Annotated[bool, Option("--replace", help="Replace a network of the same name.")]
Kick = Annotated[float | None, Option("-K", "--K", help="Short for --param K=…")]
Parameters = Annotated[list[str] | None, Option("--param", metavar="NAME=VALUE", help="A parameter of the map.")]
Fold = Annotated[bool | None, Option("--fold/--no-fold", help="Take mirror images as one cell, where the map can.")]
Threads = Annotated[int | None, Option("--threads", help="Default: one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")]
