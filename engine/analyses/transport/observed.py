"""`observed`: an analysis's headline numbers as the real system has them."""

from ulamquest.engine.core.results import FloatList, Result
from ulamquest.engine.network.intervals import Interval


class Observed(Result):
    """Numbers that were measured on the real system, and not on the network.

    Attributes
    ----------
    source
        What they were measured on: orbits, tracks, or particles in the stored currents.
    events
        How many distinct arrivals or losses they rest on.
    reason
        Why numbers are null, if they are.
    """

    source: str
    events: int
    reason: str | None = None


class ObservedResidence(Observed):
    """The stay in a region, as the real system has it.

    Attributes
    ----------
    mean_steps
        As in the answer.
    mean_steps_interval
        Its 95 % interval.
    sticky
        Whether orbits stick for so long that the mean may have no limit. It is then null.
    """

    mean_steps: float | None = None
    mean_steps_interval: Interval | None = None
    mean_time: float | None = None
    sticky: bool = False


class ObservedPassage(ObservedResidence):
    """The trip from A to B, as the real system makes it.

    Attributes
    ----------
    probability
        As in the answer.
    probability_interval
        Its 95 % interval. Its low end allows for trips that were still under way never arriving.
    """

    probability: float | None = None
    probability_interval: Interval | None = None


class ObservedTraffic(Observed):
    """The trips from A to B that don't return to A, as the real system makes them.

    Attributes
    ----------
    rate, total_flux, transition_steps
        As in the answer.
    rate_interval, total_flux_interval, transition_steps_interval
        Its 95 % interval.
    """

    rate: float | None = None
    rate_interval: Interval | None = None
    total_flux: float | None = None
    total_flux_interval: Interval | None = None
    transition_steps: float | None = None
    transition_steps_interval: Interval | None = None


class ObservedSurvival(Observed):
    """What is left of a cloud of real points.

    Attributes
    ----------
    survival
        As in the answer.
    survival_interval
        The 95 % interval of its last entry.
    survivors
        How many independent orbits or tracks were followed to the end.
    fates
        On currents: as in the answer.
    total_variation
        On currents: between the answer's cloud and the particles', on boxes about as wide as its standard deviation.
    """

    survivors: int = 0
    survival: FloatList | None = None
    survival_interval: Interval | None = None
    fates: dict[str, float] | None = None
    total_variation: float | None = None

    _optional = ("fates", "total_variation")


class ObservedEscape(Observed):
    """The decay of a cloud of real points.

    Attributes
    ----------
    escape_rate
        The rate while what is left falls from a half to a twentieth; null if the decay isn't exponential.
    escape_rate_interval
        Its 95 % interval.
    exponential
        Whether the decay keeps that rate afterwards.
    """

    escape_rate: float | None = None
    escape_rate_interval: Interval | None = None
    exponential: bool | None = None
