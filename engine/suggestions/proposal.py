"""A proposal for an import."""

from typing import Literal

from ulamquest.engine.core.results import Result


class Proposal(Result):
    """How some files might be imported.

    Attributes
    ----------
    kind
        The import that they seem to be for.
    columns
        The names of the first table's columns, for tracks.
    options
        Options of that import, as its form takes them. An empty one is worth a look, and has a default.
    """

    kind: Literal["import", "import-matrix", "import-currents"]
    columns: tuple[str, ...] = ()
    options: dict[str, str]
