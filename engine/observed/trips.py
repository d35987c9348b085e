"""Trips of the real system, each from a start until it arrives, is lost, or is no longer followed."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ulamquest.engine.network.coverage import Coverage
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints


class Outcome(IntEnum):
    CENSORED = 0  # it was still under way when the record or the work ended
    ARRIVED = 1
    LOST = 2


class Question(NamedTuple):
    """Which trips to observe."""

    density: Floats  # of the start, by node
    start: Coverage | None  # the region that trips start in; None for anywhere in the cells of `density`
    natural: bool  # whether they start as the system is found there, and not as `density` says
    expected_steps: float  # of a trip, by the network. It only decides how many trips are tried.
    goal: Coverage | None = None
    hole: Coverage | None = None  # whatever enters it is lost
    within: Coverage | None = None  # whatever leaves it is lost
    most_steps: int | None = None  # after which a trip is of no more interest


class Trips(NamedTuple):
    lengths: Ints  # in rows of a track, or steps of a map
    outcomes: Ints
    weights: Floats
    groups: Ints  # trips of different groups are independent
    first_to_end: Flags  # of those that share their end, as the visits of a track to A before it enters B do
    lag: int = 1  # rows in a step of the network

    def count(self, *outcomes: Outcome) -> int:
        """How many distinct events were seen."""
        return int((self.first_to_end & np.isin(self.outcomes, outcomes)).sum())


def outcomes_of(arrived: Flags, lost: Flags) -> Ints:
    return np.where(lost, Outcome.LOST, np.where(arrived, Outcome.ARRIVED, Outcome.CENSORED))
