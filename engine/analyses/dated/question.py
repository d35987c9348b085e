"""What the analyses on currents share: the time that is asked about, the watched regions, and common fields."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ulamquest.engine.analyses.base import reference
from ulamquest.engine.core.dates import Date
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.currents.particles.tracker import Watch
from ulamquest.engine.currents.transport.areas import Area, cells_of, read_area, read_union
from ulamquest.engine.currents.transport.steps import Steps
from ulamquest.engine.network.base import Network
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.network.timeline import Window
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.transport.monitor import Monitor, monitor_work


class Question:
    def __init__(self, network: Network, absorb: object, seed: int, snap: bool, monitor: Monitor) -> None:
        assert network.currents is not None
        self.network, self.cells, self.timeline = network, cells_of(network), network.currents.timeline
        self.seed, self.snap, self.monitor = seed, snap, monitor
        self.caveats: list[Caveat] = []
        hole = read_union(network, "absorb", absorb, monitor.budget)[0]
        self.absorbing = (Watch(hole, Fate.ABSORBED),) if hole else ()
        edges = zip(self.cells.mesh.edge_names(), network.currents.motion.open_edges, strict=True)
        self.fate_names = {Fate.AFLOAT: "afloat", Fate.BEACHED: "beached"}
        self.fate_names |= {
            Fate(n): f"left_{edge}" for n, (edge, is_open) in enumerate(edges, Fate.LEFT_LOW_I) if is_open
        }
        self.fate_names |= {Fate.ABSORBED: "absorbed"} if absorb is not None else {}

    def area(self, field: str, value: object) -> Area:
        return read_area(self.network, field, value, self.snap, self.monitor.budget)

    def steps(self, *watches: Watch) -> Steps:
        """What enters `absorb` and another watched region at once is absorbed."""
        return Steps(self.network, watches + self.absorbing, self.seed, self.monitor)

    def length_of(self, steps: int | None, duration: object) -> float:
        if (steps is None) == (duration is None):
            raise InvalidRequest("Give either `steps` or `duration`.", field="duration")
        length = self.timeline.read_length(duration) if steps is None else steps * self.timeline.lag
        links = int(min(length / self.timeline.lag, 1e18))
        self.monitor.budget.limits.enforce("max_steps", links, "The number of lags in this time")
        self.monitor.expected = links
        return length

    def date_of(self, time: float, window: Window) -> Date | None:
        return None if self.timeline.kind == "steady" else self.timeline.date_of(time + window.shift)

    def dates_of(self, window: Window) -> dict[str, Any]:
        return {"start": self.date_of(window.start, window), "end": self.date_of(window.end, window)}

    def by_fate(self, values: Floats) -> dict[str, float]:
        return {name: min(float(values[fate]), 1.0) for fate, name in self.fate_names.items()}

    def common(self) -> dict[str, Any]:
        return {
            "network": reference(self.network),
            "warnings": tuple(self.caveats),
            "link_time": self.timeline.lag,
            "time_unit": self.network.time_unit,
        }

    def by_cell(self) -> dict[str, Any]:
        """The fields of a `TransportAnswer`. Its error is that of sampling, for which no bound is known."""
        numbers = np.arange(self.cells.count)
        return self.common() | {"error_bound": None, "cells": numbers[:, None], "points": self.cells.centers(numbers)}


@contextmanager
def question_on(
    network: Network, label: str, weights: str, absorb: object, seed: int, snap: bool, progress: object
) -> Iterator[Question]:
    if weights == "stationary":
        raise InvalidRequest("In currents a start is spread by area. Leave `weights` out.", field="weights")
    with monitor_work(progress, label) as monitor:
        yield Question(network, absorb, seed, snap, monitor)


def refuse_on_currents(**options: object) -> None:
    for name in (name for name, value in options.items() if value):
        raise InvalidRequest(f"`{name}` has no meaning on currents. Leave it out.", field=name)
