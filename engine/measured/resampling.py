"""New points from a trajectory's rows: at even steps of time, or with a series' delayed values as coordinates."""

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.measured.axes import Axes
from ulamquest.engine.measured.cleaning import starts_of
from ulamquest.engine.measured.spool import Rows
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.runtime.resources.budget import Budget

SAME_TIME = 1e-6  # of a step: times this close are equal


def resampled(rows: Rows, first: Flags, dt: float, axes: Axes, budget: Budget) -> tuple[Floats, Ints]:
    """Points every `dt` from each trajectory's first time, on straight lines between its rows."""
    if dt < 1e-14 * (latest := np.abs(rows.time).max()):
        raise InvalidRequest("`dt` is finer than the digits of the times. Give a longer one.", field="dt")
    new, close = starts_of(rows.track), SAME_TIME + 4e-16 * latest / dt
    position = (rows.time - rows.time[new][new.cumsum() - 1]) / dt  # in steps
    tick = np.floor(position + close)  # the last whole step, up to each row
    # So many points lie between each row and the one before it.
    made = np.where(first, position - tick <= close, np.diff(tick, prepend=0)).astype(np.int64)
    budget.require(float(made.sum()) * (40 + 40 * rows.points.shape[1]))
    row = np.repeat(np.arange(len(made)), made)
    early = position[row] - tick[row] + (made.cumsum()[row] - 1 - np.arange(len(row)))  # steps before its row
    share = np.divide(early, position[row] - position[row - 1], out=np.zeros(len(row)), where=early > close)
    change = axes.short_way(rows.points[row] - rows.points[row - 1])
    return rows.points[row] - share[:, None] * change, np.add.reduceat(made, np.flatnonzero(first))


def embedded(series: Floats, lengths: Ints, embed: int, delay: int, budget: Budget) -> tuple[Floats, Ints]:
    """Points of `embed` values, `delay` steps apart. Each track loses the steps that its last point spans."""
    span = min((embed - 1) * delay, len(series))
    budget.require(len(series) * (24 + 16 * embed))
    rows = np.flatnonzero(np.arange(len(series)) + span < np.repeat(lengths.cumsum(), lengths))
    return np.column_stack([series[k * delay :][rows] for k in range(embed)]), np.maximum(lengths - span, 0)
