"""A velocity field as the rest of the engine sees it, whatever the file was like."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.runtime.compiling.jit import Floats

Velocities = NDArray[np.float32]  # (times, rows, columns), with NaN where the file has no value


@dataclass(frozen=True)
class Record:
    """Both components lie at the same nodes, which form rows and columns. Nothing is read until `read` is called.

    Attributes
    ----------
    x, y
        The nodes' positions, each (rows, columns). On the Earth they are longitude and latitude in degrees; otherwise
        they are in the file's unit of length. On a rectilinear grid, x rises along a row without a jump at the date
        line, and y rises along a column.
    axes
        The names of x and y.
    geographic
        Whether x and y are longitude and latitude.
    wraps
        Whether the first column follows the last, as around the globe. No column is repeated.
    metres
        Off the Earth, how many metres the unit of x and y is. None if the data have no units.
    times
        Rising, with no gap. They are seconds since 1970 in `calendar`, or without one, seconds or the data's own unit.
    calendar
        The CF calendar of the times, or None if they are no dates.
    period
        After how long a cyclic record repeats; otherwise None.
    read
        Gives the two components for the times from `first` up to, but not including, `stop`. On the Earth they point
        east and north, in m/s. Otherwise they are along x and y, in units of x for each unit of `times`.
    report
        What was found in the file or decided for it, in plain values.
    """

    x: Floats
    y: Floats
    axes: tuple[str, str]
    geographic: bool
    wraps: bool
    metres: float | None
    times: Floats
    calendar: str | None
    period: float | None
    read: Callable[[int, int], tuple[Velocities, Velocities]]
    count_presumed_land: Callable[[], int]  # the nodes that are taken for land since they hold zeros
    report: dict[str, Any]
