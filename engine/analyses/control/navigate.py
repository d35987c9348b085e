"""The quickest way through currents, for a glider, a boat or a larva."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ulamquest.engine.analyses.base import Columns, analysis, by_axis
from ulamquest.engine.analyses.control.heading_law import HeadingLaw
from ulamquest.engine.analyses.dated.navigate import navigate_in_currents
from ulamquest.engine.analyses.dated.question import question_on
from ulamquest.engine.analyses.transport.markov import TransportAnswer
from ulamquest.engine.analyses.transport.observed import ObservedPassage
from ulamquest.engine.core.dates import Date, DateLike
from ulamquest.engine.core.durations import DurationLike
from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.options import Natural
from ulamquest.engine.core.results import FloatField, FloatList, PointList, attach
from ulamquest.engine.core.summary import time_text
from ulamquest.engine.network.base import Network, graph_of, has_currents
from ulamquest.engine.plots.scenes import Arrows, Scene, with_avoided
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.echoes import Place, Region
from ulamquest.engine.space.places import PlaceLike, RegionLike


class NavigateResult(TransportAnswer):
    """The planned track, the law for whoever is carried off it, and how swimmers fare by that law.

    Attributes
    ----------
    speed
        Through the water: in m/s, or in the data's own units if they have none.
    avoid
        The regions that must not be entered.
    duration
        The time that was allowed.
    reached
        Whether the planned track arrives.
    reason
        If not, why, and what to change.
    time
        How long the planned track takes; null if it doesn't arrive.
    track
        Its points, from A. It follows the law with no diffusion.
    times, dates
        When it is at each: since the start, or as a date.
    headings
        From each point to the next, in degrees clockwise from north.
    probability
        That of arriving within `duration`, as the law promises it to one who also diffuses.
    mean_time
        The mean time of those who arrive, as promised.
    observed
        The same for particles that swim by the law in the stored field.
    unobserved
        Why `observed` is null, if it is.
    naive
        The same for particles that always head for B.
    naive_track
        The track of such a one, with no diffusion. It has a point for each step, as `track` has.
    runs
        The tracks of a few of the particles of `observed`.
    cell_time
        From each cell at the start, the mean time to go; null where under half arrive.
    cell_probability
        From each cell, the probability of arriving.
    cell_heading
        The heading in each cell at the start.
    departures
        With no `start`: the dates that were tried. The answer is for the quickest of those that are about the safest.
    departure_probability, departure_mean_time
        That value for each of the `departures`, if it may take until the data end.
    law
        The whole law, if it was asked for.
    """

    a: Place | Region
    b: Place | Region
    speed: float
    avoid: tuple[Region, ...] = ()
    start: Date | None = None
    end: Date | None = None
    duration: float
    reached: bool
    reason: str | None
    time: float | None
    track: PointList
    times: FloatList
    dates: tuple[Date, ...] | None = None
    headings: FloatList
    probability: float
    mean_time: float | None
    observed: ObservedPassage | None
    unobserved: str | None
    naive: ObservedPassage | None
    naive_track: PointList
    runs: tuple[PointList, ...]
    cell_time: FloatField
    cell_probability: FloatList
    cell_heading: FloatList
    departures: tuple[Date, ...] | None = None
    departure_probability: FloatList | None = None
    departure_mean_time: FloatField | None = None
    law: HeadingLaw | None = None

    _by_cell = ("cells", "cell_time", "cell_probability", "cell_heading")
    _optional = ("points", "start", "end", "dates", "departures", "departure_probability", "departure_mean_time", "law")

    def heading_at(self, points: ArrayLike, date: DateLike | None = None) -> Floats:
        """The heading to hold at these points on this date, in degrees clockwise from north."""
        return self.whole_law().heading_at(points, date)

    def whole_law(self) -> HeadingLaw:
        """The law, even if it isn't in the reply. Its `to_frame()` is a plain table."""
        if callable(self.attached):  # it is still on a service
            attach(self, self.attached())
        if not isinstance(law := self.law or self.attached, HeadingLaw):
            raise Unsupported("A result that was pickled or read from JSON has no law. Ask for it with `law`.")
        return law

    def _table(self) -> Columns:
        if self.law:
            return self.law._table()
        dates = {"date": self.dates} if self.dates else {}
        return {"time": self.times, **dates, **by_axis("point", self.track), "heading": [*self.headings, None]}

    def _scene(self, background: Literal["cell_time", "cell_probability"] = "cell_time") -> Scene:
        title = "B is not reached" if self.time is None else time_text(self.time, self.time_unit)
        if self.observed and self.naive:
            title += f"\nobserved: {self.observed.probability:.0%} arrive; heading for B: {self.naive.probability:.0%}"
        if background == "cell_probability":
            scene = self._scene_of(title, self.cell_probability, "probability of arriving")
        else:
            scene = self._scene_of_steps(title, self.cell_time / (self.link_time or 1), "to go")
        assert self.points is not None
        shown = np.isfinite(self.cell_time) & (self.cell_time > 0)
        angles = np.radians(self.cell_heading[shown])
        return scene._replace(
            paths=[("planned track", self.track), ("always heading for B", self.naive_track)],
            dates=[self.dates, None],
            places=with_avoided(scene.places, self.avoid),
            runs=self.runs,
            arrows=Arrows(
                self.points[shown], np.stack([np.sin(angles), np.cos(angles)], axis=-1), "heading at the start"
            ),
        )


@analysis(network="currents", a=[26, -36], b={"center": [28.5, -34.5], "radius": "25km"}, speed="0.25m/s")
def navigate(
    network: Network,
    a: PlaceLike | RegionLike,
    b: PlaceLike | RegionLike,
    *,
    speed: str | float,
    start: DateLike | None = None,
    duration: DurationLike | None = None,
    avoid: Sequence[RegionLike] | None = None,
    law: bool = False,
    check: bool = True,
    seed: Natural = 0,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> NavigateResult:
    """Find the quickest way through currents for one who swims at a given speed.

    Going backward in time, each place takes the heading that leads to the least time to go (Zermelo's problem). Beside
    it stands the paper's naive surfer (Sec. VIII), who always heads for B.

    Parameters
    ----------
    network
        A network of currents.
    a
        Where to start: a point, a cell or a region.
    b
        Where to arrive: a region such as a circle. A point stands for its cell.
    speed
        Through the water, such as "0.25m/s" or "2knots". It is a plain number if the data have no units.
    start
        When to start, such as "2002-03-01". With none, the best date is chosen.
    duration
        The time that is allowed, such as "40d". By default it is doubled until it is enough.
    avoid
        Regions that must not be entered.
    law
        Put the whole law into the reply, and make it the CSV. It may have millions of headings.
    check
        Also let particles swim by the law, and straight for B.
    seed
        The seed of those particles.
    snap
        Use the nearest cell for a place on land.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    NavigateResult
        The `track` with its `headings` and `time`, and `heading_at` for any place and date.

    Raises
    ------
    Unsupported
        If the network isn't one of currents.
    InvalidRequest
        If the time reaches beyond the data.
    LimitExceeded
        If the work would pass a limit on its steps, time or memory.

    Examples
    --------
    >>> import xarray
    >>> eastward = xarray.DataArray(0.6, [("y", range(11)), ("x", range(11))])
    >>> river = uq.from_currents(xarray.Dataset({"u": eastward, "v": 0 * eastward}))
    >>> crossing = uq.navigate(river, (5, 1), uq.Circle((5, 9.2), 0.2), speed=1)
    >>> round(crossing.time), round(float(crossing.headings.mean()) / 5) * 5
    (10, 325)
    """
    graph_of(network)
    if not has_currents(network):
        raise Unsupported("`navigate` needs a network of currents, from `from_currents`. For a map, use `policy`.")
    with question_on(network, "navigate", "natural", None, seed, snap, progress) as asked:
        fields, whole_law = navigate_in_currents(asked, a, b, avoid, speed, start, duration, check)
        return attach(NavigateResult(**fields, law=whole_law if law else None), whole_law)
