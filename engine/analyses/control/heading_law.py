"""The law of `navigate`, as a table that needs no network."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ulamquest.engine.analyses.base import Columns, Tabled, by_axis
from ulamquest.engine.core import checks
from ulamquest.engine.core.dates import Date, read_date
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.results import CellList, PointList
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.space.earth import unit_vectors
from ulamquest.engine.space.partition import Points, checked_points


class HeadingLaw(Tabled):
    """The heading for every place and time: that of the nearest point, on the last date that isn't later.

    Attributes
    ----------
    points
        Places at sea.
    dates
        Each row of `headings` holds from its date until the next. A steady field has one row, and no dates.
    end
        When the last row stops holding.
    calendar
        That of the dates; null if they are plain numbers.
    geographic
        Whether the points are longitudes and latitudes.
    headings
        By date and point, in whole degrees clockwise from north.
    """

    points: PointList
    dates: tuple[Date, ...]
    end: Date | None
    calendar: str | None
    geographic: bool
    headings: CellList

    def heading_at(self, points: ArrayLike, date: object = None) -> Floats:
        given = checked_points(points, ("lon", "lat") if self.geographic else ("x", "y"))
        return np.asarray(self.headings[self._row_at(date)][self._tree.query(self._embedded(given))[1]], float)

    def _row_at(self, date: object) -> int:
        if not self.dates:
            return 0
        if date is None:
            raise InvalidRequest("These currents change with time, so give the `date`.", field="date")
        time, margin = read_date("date", date, self.calendar), 1e-6 * (self._times[1] - self._times[0])
        if not self._times[0] - margin <= time <= self._times[-1] + margin:
            checks.refuse("date", f"from {self.dates[0]} to {self.end}, for which the law was made", date)
        return min(int(self._times.searchsorted(time + margin, "right")), len(self.dates)) - 1

    @cached_property
    def _times(self) -> Floats:
        return np.array([read_date("date", each, self.calendar) for each in (*self.dates, self.end)])

    def _embedded(self, points: Points) -> Floats:
        return unit_vectors(points) if self.geographic else points

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._embedded(self.points))

    def _table(self) -> Columns:
        """A column for each date. With a row for each date and point, the file would be ten times as large."""
        points = self.points.round(6) if self.geographic else self.points
        return by_axis("point", points) | dict(zip(map(str, self.dates or ["heading"]), self.headings, strict=True))
