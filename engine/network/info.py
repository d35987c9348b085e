"""How replies describe a network."""

from typing import Any

from ulamquest.engine.core.results import Caveat, Result


class NetworkRef(Result):
    """The network that a reply is about.

    Attributes
    ----------
    name
        Its name; null for a virtual network.
    fingerprint
        Equal fingerprints mean equal networks.
    method
        How its probabilities were found.
    """

    name: str | None
    fingerprint: str
    method: str


class NetworkInfo(NetworkRef):
    """A network's description.

    Attributes
    ----------
    nodes
        The number of nodes.
    links
        The number of links; null for a virtual network, which never lists them.
    shape
        The kept cells along each axis, after folding. Off a grid, the number of cells.
    bounds
        (low, high) of the kept cells, for each axis.
    axes
        The coordinates' names.
    periodic
        Whether each axis wraps.
    fold
        Whether a cell and its mirror image are one.
    geographic
        Whether two of its axes are longitude and latitude.
    partition
        How space is cut into cells: its `kind` is grid, voronoi, equal_area, states or mesh.
    created
        When it was made, in UTC.
    recipe
        How it was made.
    report
        What the builder found, such as the share of rows that were counted.
    dates
        Those of the layers of a dated network; otherwise none.
    """

    nodes: int
    links: int | None
    shape: tuple[int, ...]
    bounds: tuple[tuple[float, float], ...]
    axes: tuple[str, ...]
    periodic: tuple[bool, ...]
    fold: bool
    geographic: bool
    partition: dict[str, Any]
    created: str | None
    recipe: dict[str, Any]
    report: dict[str, Any]
    warnings: tuple[Caveat, ...]
    link_time: float | None
    time_unit: str | None
    dates: tuple[str | float, ...] = ()
