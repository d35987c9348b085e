"""Places for someone who has only a picture of a network to go by."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ulamquest.engine.analyses.paths.survey import survey
from ulamquest.engine.core import checks
from ulamquest.engine.core.dates import Date
from ulamquest.engine.core.results import FloatList, Result
from ulamquest.engine.maps.chaos_indicator import regular_groups
from ulamquest.engine.maps.registry import MapLike, system_named
from ulamquest.engine.network.base import Network, graph_of, stored_graph_of
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.timeline import Timeline
from ulamquest.engine.plots.views import view_of
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.echoes import Place
from ulamquest.engine.space.partition import Partition, Points

_PAIRS, _DRIFTS = 8, 64
_MONTH, _MOST_LINKS = 30 * 86_400, 40
_MOST_POINTS = 64


class Ends(Result):
    """A first question that has an answer.

    Attributes
    ----------
    a, b
        A cell's centre. The two lie far apart, with a path between them if one was found.
    start
        On a dated network: when that path starts.
    duration
        On a dated network: a time to look ahead, in the unit of `link_time`.
    """

    a: FloatList
    b: FloatList
    start: Date | None = None
    duration: float | None = None


def suggest_ends(network: Network) -> Ends:
    partition = network.partition
    if network.dates and network.currents:
        return _ends_of_a_drift(graph_of(network), network.currents.timeline)
    table = survey(network, random_pairs=_PAIRS, no_cap=True).to_frame()
    a, b = (table[[f"{end}_{axis}" for axis in range(partition.dimensions)]].to_numpy(float) for end in "ab")
    a, b = (partition.center_of(partition.cell_of(points)) for points in (a, b))
    best = np.lexsort((_separation(partition, a, b), table["status"] == "ok"))[-1]
    return Ends(a=a[best], b=b[best])


def _separation(partition: Partition, a: Points, b: Points) -> Points:
    """With each axis measured by its own span."""
    return np.asarray(np.linalg.norm(partition.gaps(a, b) / np.ptp(partition.domain, axis=1), axis=-1))


def _ends_of_a_drift(graph: Graph, timeline: Timeline) -> Ends:
    """The longest of some drifts from the first date, each of which takes the likeliest link at every step."""
    duration = min(_MOST_LINKS, (timeline.links + 1) // 2) * timeline.lag
    if timeline.in_seconds:
        duration = min(duration, max(_MONTH, timeline.lag))
    links = math.ceil(2 / 3 * duration / timeline.lag)  # so that most who arrive do so within the duration
    starts = np.random.default_rng(0).integers(graph.partition.shape[0], size=_DRIFTS)
    ends = starts.copy()
    for n in range(_DRIFTS):
        for _ in range(links):
            targets, probabilities = graph.row(ends[n])
            if probabilities.sum() < 0.5:
                break
            ends[n] = targets[probabilities.argmax()]
    a, b = (graph.partition.centers(graph.index_at(nodes)) for nodes in (starts, ends))
    best = graph.partition.distance(a, b).argmax()
    return Ends(a=a[best], b=b[best], start=timeline.dates[0], duration=duration)


def nearest_node(network: Network, at: object, axes: object) -> Place:
    """The node that shows nearest to a point of a projection. Of those behind each other, the most visited."""
    graph, view = stored_graph_of(network), view_of(network.partition, None, axes)
    shown = list(view.axes)
    point = np.array([checks.number("at", each) for each in checks.items("at", at, "a point")])
    if len(point) != len(shown):
        checks.refuse("at", "a number for each of the `axes`", at)
    with use_budget() as budget:
        budget.require(48 * graph.nodes * graph.partition.dimensions)
        centers = graph.partition.centers(graph.arrays.cell)
    wanted = view.unproject(point[None])
    gaps = graph.partition.gaps(wanted, centers)[:, shown] / np.ptp(view.extent, axis=1)
    distances = np.abs(gaps).sum(axis=1)
    nearest = np.flatnonzero(distances == distances.min())
    node = nearest[graph.arrays.visits[nearest].argmax()]
    cell = graph.partition.cell_at(graph.arrays.cell[node])
    return Place(cell=cell, center=centers[node], mirrored=False, snap_distance=0.0)


class Regularity(Result):
    """What a chaos indicator says of some points.

    Attributes
    ----------
    regular
        Whether the orbits of all of them are regular, as in an island.
    """

    regular: bool


def regularity(
    map: MapLike, points: Sequence[Sequence[float]], *, parameters: Mapping[str, float] | None = None
) -> Regularity:
    """Follow each point's orbit with a close neighbour, and see whether the two diverge exponentially.

    Parameters
    ----------
    points
        Up to 64 points.
    parameters
        Those of the map, such as {"K": 7}.
    """
    system = system_named(map, parameters=parameters)
    rows = [checks.items("points", each, "a list of points") for each in checks.items("points", points, "a list")]
    if not 0 < len(rows) <= _MOST_POINTS or any(len(row) != len(system.bounds) for row in rows):
        checks.refuse("points", f"1 to {_MOST_POINTS} points, each with a number for each axis", points)
    group = np.array([[[checks.number("points", value) for value in row] for row in rows]])
    with use_budget() as budget:
        return Regularity(regular=bool(regular_groups(system, group, budget)[0]))
