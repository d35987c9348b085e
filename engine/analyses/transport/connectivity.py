"""How much goes from each of some sites to each other."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ulamquest.engine.analyses.base import Columns, NetworkAnswer, analysis, reference
from ulamquest.engine.analyses.dated.connectivity import connectivity_in_currents
from ulamquest.engine.analyses.dated.question import question_on
from ulamquest.engine.analyses.transport.duration import duration_text, steps_of, time_of
from ulamquest.engine.analyses.transport.markov import SMALL, Markov, Weights
from ulamquest.engine.core.dates import Date, DateLike
from ulamquest.engine.core.durations import DurationLike
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import PointList
from ulamquest.engine.network.base import Network, has_currents
from ulamquest.engine.plots.dates import period_text
from ulamquest.engine.plots.scenes import Scene
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import RegionLike
from ulamquest.engine.space.sites import SitesLike, read_geojson, read_sites
from ulamquest.engine.transport.backward import chance_after
from ulamquest.engine.transport.monitor import monitor_work

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELLED, _MOST_NUMBERED = 30, 8  # sites in a picture


class ConnectivityResult(NetworkAnswer):
    """The connectivity matrix of some sites.

    Attributes
    ----------
    names
        The sites' names; their positions from 0, if they were given none.
    sites
        The sites, as they were understood.
    steps
        After how many steps.
    ever
        Whether a site counts as reached once it has been entered.
    matrix
        `[i][j]` is the probability that a start in site i is in site j then; with `ever`, that it has entered j by
        then, in step 1 or later, or on currents at any moment.
    """

    names: tuple[str, ...]
    sites: tuple[Place | Region, ...]
    steps: int
    duration: float | None
    link_time: float | None
    time_unit: str | None
    ever: bool
    matrix: PointList
    start: Date | None = None
    end: Date | None = None

    _optional = ("start", "end")

    def _table(self) -> Columns:
        return {
            "source": [name for name in self.names for _ in self.names],
            "target": list(self.names) * len(self.names),
            "probability": self.matrix.ravel(),
        }

    def _scene(self) -> Scene | None:
        """In currents, a map of a few sites has the matrix beside it."""
        from ulamquest.engine.plots.labels import as_text

        if self.network.method != "currents" or not self.network.attached or len(self.names) > _MOST_NUMBERED:
            return None
        places = {as_text(name): site for name, site in zip(self.names, self.sites, strict=True)}
        return Scene(self._network, "", places, beside=partial(self._chart, with_scale=False))

    def _chart(self, ax: "Axes", with_scale: bool = True) -> None:
        from ulamquest.engine.plots.labels import as_text

        image = ax.imshow(self.matrix, cmap="Blues", vmin=0, vmax=self.matrix.max() or 1, interpolation="nearest")
        if with_scale:
            ax.figure.colorbar(image, ax=ax, label="probability")
        span = duration_text(self.steps, self.duration, self.time_unit, self.network.method)
        period = f", {period_text(self.start, self.end)}" if with_scale and self.start is not None else ""
        ax.set(xlabel="to", ylabel="from", title=(f"entered within {span}" if self.ever else f"after {span}") + period)
        if len(self.names) <= _MOST_LABELLED:
            labels = [as_text(name)[:24] for name in self.names]
            ax.set_xticks(range(len(labels)), labels, rotation=45, ha="right", fontsize="small")
            ax.set_yticks(range(len(labels)), labels, fontsize="small")
        if len(self.names) <= _MOST_NUMBERED:
            for (row, column), value in np.ndenumerate(self.matrix):
                colour = "white" if value > 0.6 * self.matrix.max() else "black"
                ax.text(column, row, f"{value:.2g}", ha="center", va="center", color=colour, fontsize="small")


@analysis(
    {"sites": read_geojson},
    **SMALL,
    sites={"west": {"low": [0, 0], "high": [0.3, 1]}, "east": {"center": [0.8, 0.5], "radius": 0.2}},
    steps=2,
)
def connectivity(
    network: Network,
    sites: SitesLike,
    *,
    steps: Natural | None = None,
    duration: DurationLike | None = None,
    start: DateLike | None = None,
    ever: bool = False,
    weights: Weights = "natural",
    absorb: Sequence[RegionLike] | None = None,
    seed: Natural = 0,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> ConnectivityResult:
    """Find how much of what starts in each site is in each other one after some time.

    matrix[i, j] = Σ start_i[u]·Pⁿ[u, site j].

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow.
    sites
        Regions, cells or points: a list, a mapping by name, or GeoJSON, whose features are the sites.
    steps
        After how many steps.
    duration
        Instead of `steps`: after how long, such as "30d", or a number in the unit of `link_time`.
    start
        On a dated network: when to start, such as "2002-03-01".
    ever
        Count whatever has entered a site by then, even if it has left again.
    weights
        How a start is spread over its site: natural, uniform or stationary.
    absorb
        Regions where whatever enters is lost.
    seed
        On currents: the seed of the particles.
    snap
        Use the nearest node for a place that is none.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    ConnectivityResult
        The `matrix`, with the `names` of its rows and columns.

    Raises
    ------
    UnreadableData
        If the file of `sites` can't be read.
    LimitExceeded
        If the work would pass a limit on its steps, time or memory.

    Examples
    --------
    >>> halves = {"left": uq.Box((0, 0), (0.5, 1)), "bottom": uq.Box((0, 0), (1, 0.5))}
    >>> uq.connectivity(uq.build("baker", M=4), halves, steps=1).matrix.round(9).tolist()
    [[0.5, 1.0], [0.5, 0.5]]
    """
    if has_currents(network):
        with question_on(network, "connectivity", weights, absorb, seed, snap, progress) as asked:
            length = asked.length_of(steps, duration)
            return ConnectivityResult(**connectivity_in_currents(asked, sites, start, length, ever))
    with monitor_work(progress, "connectivity") as monitor:
        steps = steps_of(network, steps, duration, monitor.budget)
        named = read_sites(sites, network.partition)
        markov = Markov(network, absorb, steps * len(named), monitor)
        found, echoes, starts = [], [], []
        for name, site in named.items():
            coverage, echo = markov.cover(f"sites[{name[:40]!r}]", site, snap)
            found.append(coverage)
            echoes.append(echo)
            starts.append(markov.start(coverage, weights).density[coverage.nodes])
            monitor.budget.require(32 * sum(map(len, starts)))
        matrix = np.empty((len(found), len(found)))
        for column, target in enumerate(found):
            shares = markov.arriving_shares(target) if steps else target.by_node()
            if ever:
                markov.set_goal(shares)
            chance = chance_after(markov.chain_to_goal, shares, steps, markov.absorbed, monitor, ever)
            matrix[:, column] = [first @ chance[source.nodes] for first, source in zip(starts, found, strict=True)]
        return ConnectivityResult(
            network=reference(network),
            warnings=markov.warnings(np.unique(np.concatenate([each.nodes for each in found]))),
            names=tuple(named),
            sites=tuple(echoes),
            steps=steps,
            duration=time_of(network, steps),
            link_time=network.link_time,
            time_unit=network.time_unit,
            ever=ever,
            matrix=np.minimum(matrix, 1.0),
        )
