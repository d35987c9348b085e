"""Feedback: for every state of a map or a flow, the kick that leads to B soonest."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ulamquest.engine.analyses.base import ENDS, Answer, Columns, analysis, by_axis
from ulamquest.engine.analyses.control.policy_search import Request, search_law
from ulamquest.engine.analyses.transport.checked import Level
from ulamquest.engine.analyses.transport.observed import ObservedPassage
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.options import Count, Natural
from ulamquest.engine.core.results import Caveat, CellList, FloatField, FloatList, PointList
from ulamquest.engine.maps.noise import NoiseLike
from ulamquest.engine.maps.registry import MapLike, system_named
from ulamquest.engine.network.base import Network, without_links
from ulamquest.engine.plots.scenes import Arrows, Field, Scene, with_avoided
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import checked_points
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.steering.plant import Plant, control_of
from ulamquest.engine.transport.monitor import monitor_work

_MOST_KICKS = 101
_MEANINGS = {"cell_mean_steps": "mean steps to B", "cell_probability": "probability of arriving", "cell_kick": "kick"}


class PolicyResult(Answer):
    """A law of kicks on a grid, what it promises, and how the real system fares under it.

    Attributes
    ----------
    map
        The system's name.
    parameters
        Its parameters.
    control
        The parameter or axis that the kicks change.
    max_kick
        The largest kick.
    kicks
        Those that were chosen from.
    price
        What the largest kick costs, in steps.
    axes
        The coordinates' names.
    bounds
        (low, high) for each axis.
    periodic
        Whether each axis wraps.
    shape
        The cells along each axis.
    a
        Where the starts lie; null for anywhere outside `b` and `avoid`.
    avoid
        The regions that must not be entered.
    probability
        That of arriving from those starts, as the law promises it.
    mean_steps
        The mean steps of those who arrive, as promised; null if none does.
    observed
        The same for the real system under the law.
    unobserved
        Why `observed` is null, if it is.
    naive
        The same for the real system with no kicks, within as many steps as `observed` was allowed.
    runs, naive_runs
        A few of those orbits, of up to 1,000 steps.
    refinement
        With no `M`: the grids that were tried. The law is that of the last.
    cell_kick
        The kick in each cell; 0 where B can't be reached.
    cell_probability
        From each cell, the probability of arriving; 0 where B can't be reached.
    cell_mean_steps
        From each cell, the mean steps of those who arrive; null where none does.
    """

    map: str
    parameters: dict[str, float]
    control: str
    max_kick: float
    kicks: FloatList
    price: float
    axes: tuple[str, ...]
    bounds: tuple[tuple[float, float], ...]
    periodic: tuple[bool, ...]
    shape: tuple[int, ...]
    link_time: float | None
    time_unit: str | None = None
    a: Place | Region | None
    b: Place | Region
    avoid: tuple[Region, ...] = ()
    warnings: tuple[Caveat, ...]
    probability: float
    mean_steps: float | None
    mean_time: float | None
    observed: ObservedPassage | None
    unobserved: str | None
    naive: ObservedPassage | None
    runs: tuple[PointList, ...]
    naive_runs: tuple[PointList, ...]
    refinement: tuple[Level, ...] = ()
    cells: CellList
    cell_kick: FloatList
    cell_probability: FloatList
    cell_mean_steps: FloatField
    truncated: bool = False

    _by_cell = ("cells", "cell_kick", "cell_probability", "cell_mean_steps")

    def kick_at(self, points: ArrayLike) -> Floats:
        """The kick to give at each point: that of its cell, and 0 outside the bounds."""
        if self.truncated:
            raise Unsupported("This reply was cut short, so it lacks some of the law. Ask for it whole, or as CSV.")
        given = checked_points(points, self.axes)
        cells = self._grid.locate(given.reshape(-1, len(self.axes))).reshape(given.shape[:-1])
        return np.where(cells >= 0, self.cell_kick[np.maximum(cells, 0)], 0.0)

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self.shape, self.bounds, self.periodic, False, self.axes)

    @property
    def _network(self) -> Network:
        return without_links(self._grid, self.map, self.link_time)

    def _table(self) -> Columns:
        values = {name: getattr(self, name) for name in self._by_cell[1:]}
        return by_axis("cell", self.cells) | by_axis("point", self._grid.center_of(self.cells)) | values

    def _scene(
        self, background: Literal["cell_mean_steps", "cell_probability", "cell_kick"] = "cell_mean_steps"
    ) -> Scene:
        title = f"{self.probability:.0%} arrive" + (f", in {self.mean_steps:.3g} steps" if self.mean_steps else "")
        if self.observed and self.observed.mean_steps:
            title += f"\nobserved: {self.observed.probability:.0%}, in {self.observed.mean_steps:.3g} steps"
        indices, arrows = self._grid.index_of(self.cells), None
        if len(self.axes) == 2 and background != "cell_kick":
            along = np.eye(2)[0 if self.control == self.axes[0] else 1]
            vectors = self.cell_kick[:, None] / self.max_kick * along
            arrows = Arrows(self._grid.center_of(self.cells), vectors, "positive kick" if along[1] else "kick")
        field = Field(indices, getattr(self, background), _MEANINGS[background], "mean")
        places = {name: place for name, place in (("A", self.a), ("B", self.b)) if place}
        return Scene(self._network, title, with_avoided(places, self.avoid), field, arrows=arrows, runs=self.runs)


@analysis(
    map="standard", parameters={"K": 7}, b={"center": ENDS["b"], "radius": 0.05}, max_kick=0.05, noise=0.005, M=50
)
def policy(
    map: MapLike,
    b: PlaceLike | RegionLike,
    *,
    max_kick: float,
    control: str | int | None = None,
    M: Count | None = None,
    shape: Sequence[int] | None = None,
    a: PlaceLike | RegionLike | None = None,
    avoid: Sequence[RegionLike] | None = None,
    kicks: Count = 5,
    price: float = 0.0,
    max_steps: Count = 10_000,
    parameters: Mapping[str, float] | None = None,
    noise: NoiseLike | None = None,
    check: bool = True,
    tolerance: float = 0.05,
    seed: Natural = 0,
    progress: bool | Progress | None = None,
) -> PolicyResult:
    """Find, for every state, the kick that leads to B in the fewest steps on average.

    With Pᵤ the moves between cells under the kick u, the steps to go solve t = min over u of (1 + Pᵤt). This is the
    intelligent surfer of the paper (Sec. V), made to work on the real system and under noise.

    Parameters
    ----------
    map
        A map or flow, with or without noise, or the name of a built-in one.
    b
        Where to arrive: a region. With `M` or `shape` it may also be a cell, or a point that stands for its cell.
    max_kick
        No kick is larger than this.
    control
        What the kicks change: a parameter, or an axis by name or index. For a kicked map it is `p` by default.
    M
        Cells along each axis. By default they are halved until the real system does what the law promises.
    shape
        In place of `M`: the cells along each axis in turn.
    a
        Where the starts lie that the headline numbers and the trials are about; by default anywhere. Without noise, a
        point stands for its cell.
    avoid
        Regions in which no step may end.
    kicks
        How many kicks to choose from, evenly from −`max_kick` to `max_kick`.
    price
        What the largest kick costs, in steps. A smaller one costs by its square.
    max_steps
        What never arriving costs, in steps. A cell that would need more on average counts as unable to get there.
    parameters
        Those of a map that is given by its name, such as {"K": 7}.
    noise
        σ, in place of the map's own: one number, or one for each axis.
    check
        With `M` or `shape`: also try the law on the real system. Without them, that is always done.
    tolerance
        How near the real system must come to the promise, relatively.
    seed
        The seed of the points' spread, of the noise and of the trials.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    PolicyResult
        The law, as `kick_at` and `cell_kick`, with its promise and with what was `observed`.

    Raises
    ------
    InvalidRequest
        If `control` is missing or unknown. The choices are listed.
    NotConverged
        If on no grid the real system does what the law promises. `best` then has the grids that were tried.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> law = uq.policy(uq.StandardMap(K=7).with_noise(0.005), uq.Circle((0.85, 0.4), 0.05), max_kick=0.05, M=100)
    >>> law.observed.probability, round(law.observed.mean_steps), float(abs(law.kick_at((0.3, 0.3)))) <= 0.05
    (1.0, 7, True)
    """
    system = system_named(map, parameters=parameters, noise=noise)
    for field, value, is_fine, wanted in (
        ("max_kick", max_kick, max_kick > 0, "above 0"),
        ("kicks", kicks, 2 <= kicks <= _MOST_KICKS, f"from 2 to {_MOST_KICKS}"),
        ("price", price, price >= 0, "at least 0"),
        ("max_steps", max_steps, max_steps >= 2, "at least 2"),
        ("tolerance", tolerance, 0 < tolerance < 1, "between 0 and 1, such as 0.05"),
    ):
        if not is_fine:
            checks.refuse(field, wanted, value)
    plant = Plant(system, control_of(system, control))
    request = Request(plant, a, b, avoid, max_kick, kicks, price, max_steps, tolerance, seed)
    with monitor_work(progress, "policy") as monitor:
        monitor.budget.limits.enforce("max_steps", max_steps, "`max_steps`")
        grid = None if M is None and shape is None else system.grid(M, None, shape)
        return PolicyResult(
            map=system.name,
            parameters=system.parameters,
            control=plant.control_name,
            max_kick=max_kick,
            price=price,
            axes=system.axes,
            bounds=system.bounds,
            periodic=system.periodic,
            link_time=system.link_time,
            **search_law(request, grid, check, monitor),
        )
