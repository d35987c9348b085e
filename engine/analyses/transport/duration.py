"""How long an analysis runs: so many `steps`, or a `duration`, which the network's `link_time` turns into steps."""

import math

from ulamquest.engine.core.durations import read_duration
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.summary import time_text
from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.runtime.resources.budget import Budget

_ROUNDING = 0.01  # of a duration, so that "1y" may be 73 links of 5 days


def steps_of(network: Network, steps: int | None, duration: object, budget: Budget) -> int:
    graph_of(network)
    if (steps is None) == (duration is None):
        raise InvalidRequest("Give either `steps` or `duration`.", field="steps")
    if steps is None:
        steps = _steps_in(network, duration)
    budget.limits.enforce("max_steps", steps, "`steps`" if duration is None else "The number of steps in `duration`")
    return steps


def _steps_in(network: Network, duration: object) -> int:
    length, in_seconds = read_duration("duration", duration)
    if not network.link_time:
        raise InvalidRequest("This network has no `link_time`, so give `steps`, not `duration`.", field="duration")
    if in_seconds and network.time_unit is None:
        problem = f"This network's times have no unit: a link takes {network.link_time:g}."
        raise InvalidRequest(f"{problem} Give `duration` as a plain number.", field="duration")
    exact = min(length / network.link_time, 1e18)
    if abs(round(exact) - exact) > _ROUNDING * exact:
        link, nearest = (time_text(count * network.link_time, network.time_unit) for count in (1, math.ceil(exact)))
        raise InvalidRequest(
            f"`duration` is {exact:.3g} links of {link}. Give a whole number of links, such as {nearest}.",
            field="duration",
        )
    return round(exact)


def time_of(network: Network, steps: float | None) -> float | None:
    return None if steps is None or network.link_time is None else steps * network.link_time


def duration_text(steps: int, duration: float | None, time_unit: str | None, method: str) -> str:
    """For a picture's title. On currents the first and the last step may be parts of a link."""
    if duration is not None and (time_unit or method == "currents"):
        return time_text(duration, time_unit)
    return span_text(steps, None, None)


def span_text(steps: float, link_time: float | None, time_unit: str | None) -> str:
    """For a picture's title."""
    if link_time and time_unit:
        return time_text(steps * link_time, time_unit)
    return f"{float(f'{steps:.4g}'):,.12g} step{'' if steps == 1 else 's'}"
