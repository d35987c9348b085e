"""Measuring an analysis's headline numbers on the real system, and warning where the network's differ."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import numpy as np

from ulamquest.engine.analyses.transport.duration import time_of
from ulamquest.engine.analyses.transport.markov import Markov
from ulamquest.engine.analyses.transport.observed import (
    Observed,
    ObservedEscape,
    ObservedPassage,
    ObservedResidence,
    ObservedSurvival,
    ObservedTraffic,
)
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.network.base import system_of
from ulamquest.engine.network.intervals import interval_around, interval_of_certainty, is_certain
from ulamquest.engine.observed.life_table import LifeTable, bin_starts, life_table_of
from ulamquest.engine.observed.orbits import Orbits
from ulamquest.engine.observed.tracks import trips_in
from ulamquest.engine.observed.trips import Outcome, Question, Trips
from ulamquest.engine.runtime.compiling.jit import Floats

FEWEST_EVENTS = 10
NOTICEABLE = 0.07  # a relative difference
_MOST_UNFINISHED = 0.5  # of the trips: beyond that, the answer would be more extrapolated than observed
_SLOWER = 0.75  # a late rate of escape under this share of the early one is no exponential decay
_ENDED = (Outcome.ARRIVED, Outcome.LOST)

_EFFORTS = (1, 6, 36)  # multiply the work on orbits

tolerance: ContextVar[float | None] = ContextVar("tolerance", default=None)  # while cells are chosen for a system

Fields = dict[str, Any]
P = ParamSpec("P")


def _sharpened(measure: Callable[Concatenate["Observer", P], Fields]) -> Callable[Concatenate["Observer", P], Fields]:
    """While cells are chosen, measure on ever more orbits until it is clear whether the network's answer will do."""

    @wraps(measure)
    def repeated(observer: "Observer", /, *arguments: P.args, **options: P.kwargs) -> Fields:
        earlier = list(observer.markov.caveats)
        for effort in _EFFORTS:
            observer.effort, observer.markov.caveats = effort, list(earlier)
            fields = measure(observer, *arguments, **options)
            if tolerance.get() is None or observer.is_decided:
                break
        return fields

    return repeated


class Observer:
    """Measures on what a network was made from. Each method gives the fields `observed` and `unobserved` of a reply."""

    def __init__(self, markov: Markov, check: bool, seed: int) -> None:
        self.markov, self.network, self.seed = markov, markov.network, seed
        self.system = system_of(self.network)
        self.source = "tracks" if self.system is None else "orbits"
        self.unobserved = self._why_not() if check else "`check` is false."
        self.effort, self.is_decided = 1, False

    def _why_not(self) -> str | None:
        if self.system is not None or self.network.tracks is not None:
            return None
        if self.network.metadata.map_name is not None:
            return "The code of your own map isn't stored with its network. Build it in this process, or give the map."
        if self.network.metadata.is_measured:
            return "This network doesn't hold its tracks. Import them again."
        if self.network.currents:
            return "Particles are released only for `evolve`, `first_passage` and `residence`."
        return "A matrix has no orbits or tracks to measure on."

    def _trips(self, question: Question) -> Trips | None:
        graph, budget = self.markov.graph, self.markov.monitor.budget
        if self.system is not None:
            return Orbits(self.system, graph, self.seed, self.effort, budget).trips(question, self.network)
        assert self.network.tracks is not None
        return trips_in(self.network.tracks, graph, self.network.metadata.lag, question, self.seed, budget)

    def _too_few(self, kind: type[Observed], trips: Trips | None, *outcomes: Outcome) -> Fields:
        if trips is None:
            return self._reply(kind, 0, reason="Too few events would be seen: they are too rare to wait for on orbits.")
        events = trips.count(*outcomes)
        return self._reply(
            kind, events, reason=f"Too few events were seen: {events}, where {FEWEST_EVENTS} are needed."
        )

    def _reply(self, kind: type[Observed], events: int, **fields: Any) -> Fields:
        return {"observed": kind(source=self.source, events=events, **fields), "unobserved": None}

    def nothing(self) -> Fields:
        return {"observed": None, "unobserved": self.unobserved}

    def _unfinished(self, kind: type[Observed], events: int, share: float) -> Fields:
        reason = f"Too few events were seen: {share:.0%} of the trips last longer than any was followed."
        if self.source == "orbits":
            detail = (
                f"On real orbits, {share:.0%} of the trips had not ended after many times the network's mean. A "
                "barrier may hold them that the cells let walkers through. Use smaller cells."
            )
            self.markov.caveats.append(Caveat(code="model_differs", detail=detail))
        return self._reply(kind, events, reason=reason)

    @property
    def _may_stick(self) -> bool:
        """Noise frees an orbit at some rate in the end."""
        return self.system is not None and not self.system.is_random

    def _sticking(self, kind: type[Observed], trips: Trips, events: int, share: float) -> Fields:
        so_far = np.average(trips.lengths, weights=trips.weights)
        reason = (
            f"The real mean grows with the time that trips are followed, and may have no limit: it is {so_far:.4g} "
            f"after {trips.lengths.max():,} steps, when {100 * share:.2g} % of them are still under way and end ever "
            "more slowly."
        )
        detail = (
            f"{reason} Orbits stick like that to the shores of islands, so the network's mean depends on its cells. "
            "Keep the start away from shores, or use `evolve` for what is left after some time."
        )
        self.markov.caveats.append(Caveat(code="model_differs", detail=detail))
        return self._reply(kind, events, reason=reason, sticky=True)

    @_sharpened
    def passage(self, question: Question, probability: float, mean_steps: float | None) -> Fields:
        if self.unobserved:
            return self.nothing()
        trips = self._trips(question)
        if trips is None or trips.count(Outcome.ARRIVED) < FEWEST_EVENTS:
            self._warn_of_missing_arrivals(trips, probability, mean_steps)
            return self._too_few(ObservedPassage, trips, Outcome.ARRIVED)
        events, (table, unfinished, trapped, sticky) = trips.count(Outcome.ARRIVED), life_table_of(trips, self.seed)
        if unfinished > _MOST_UNFINISHED and not trapped:
            return self._unfinished(ObservedPassage, events, unfinished)
        chances, steps, _ = table.passage()
        if sticky and self._may_stick:
            return self._sticking(ObservedPassage, trips, events, unfinished)
        numbers = _with_interval("mean_steps", steps / trips.lag, table.groups)
        numbers |= _probability("probability", chances, table.groups, events)
        low, high = numbers["probability_interval"]
        numbers["probability_interval"] = (low, high) if trapped else (max(low - unfinished, 0.0), high)
        self._compare(numbers, {"probability": probability, "mean_steps": mean_steps})
        return self._reply(ObservedPassage, events, **numbers, mean_time=time_of(self.network, numbers["mean_steps"]))

    def _warn_of_missing_arrivals(self, trips: Trips | None, probability: float, mean_steps: float | None) -> None:
        """By Markov's inequality, at least half of those who arrive do so within twice their mean."""
        if trips is None or mean_steps is None:
            return
        had_time = (trips.outcomes != Outcome.CENSORED) | (trips.lengths >= 2 * mean_steps * trips.lag)
        trials, events = len(np.unique(trips.groups[had_time])), trips.count(Outcome.ARRIVED)
        if trials * probability / 2 > 2 * events + 5:
            detail = (
                f"By the network, {probability:.0%} arrive, after {mean_steps:.4g} steps on average. But of {trials:,} "
                f"real {self.source} that had twice that time, {events} did. {self._advice()}"
            )
            self.markov.caveats.append(Caveat(code="model_differs", detail=detail))

    @_sharpened
    def residence(self, question: Question, mean_steps: float | None) -> Fields:
        if self.unobserved:
            return self.nothing()
        trips = self._trips(question)
        if trips is None or trips.count(*_ENDED) < FEWEST_EVENTS:
            return self._too_few(ObservedResidence, trips, *_ENDED)
        events, (table, unfinished, trapped, sticky) = trips.count(*_ENDED), life_table_of(trips, self.seed)
        if unfinished > _MOST_UNFINISHED or trapped:
            return self._unfinished(ObservedResidence, events, unfinished)
        if sticky and self._may_stick:
            return self._sticking(ObservedResidence, trips, events, unfinished)
        numbers = _with_interval("mean_steps", table.passage()[2] / trips.lag, table.groups)
        self._compare(numbers, {"mean_steps": mean_steps})
        return self._reply(ObservedResidence, events, **numbers, mean_time=time_of(self.network, numbers["mean_steps"]))

    @_sharpened
    def traffic(self, there: Question, back: Question, answer: Mapping[str, float | None]) -> Fields:
        """From each visit to A, a trip lasts until the next visit to A or B. These add up to the time since leaving A.

        The flux is one trip in each round, which takes 1/rate on the way there and again on the way back.
        """
        rates: list[Floats] = []
        found: list[tuple[int, int, Floats]] = []
        for question in (there, back):
            trips = self._trips(question)
            if trips is None or trips.count(Outcome.ARRIVED) < FEWEST_EVENTS:
                if found:
                    break
                return self._too_few(ObservedTraffic, trips, Outcome.ARRIVED)
            events, (table, unfinished, trapped, _) = trips.count(Outcome.ARRIVED), life_table_of(trips, self.seed)
            if unfinished > _MOST_UNFINISHED or trapped:
                return self._unfinished(ObservedTraffic, events, unfinished)
            chances, steps, lasting = table.passage()
            rates.append(chances / lasting * trips.lag)
            found.append((events, table.groups, steps / trips.lag))
        events, groups, steps = found[0]
        numbers = _with_interval("rate", rates[0], groups) | _with_interval("transition_steps", steps, groups)
        if len(rates) == 2:
            numbers |= _with_interval("total_flux", 1 / (1 / rates[0] + 1 / rates[1]), groups)
        self._compare(numbers, {name: value for name, value in answer.items() if name in numbers})
        return self._reply(ObservedTraffic, events, **numbers)

    @_sharpened
    def survival(self, question: Question, left: Floats) -> Fields:
        if self.unobserved or not len(left):
            return self.nothing() | {"unobserved": self.unobserved or "No step was made."}
        trips = self._trips(question)
        if trips is None or not len(trips.lengths):
            return self._too_few(ObservedSurvival, trips, *_ENDED)
        horizon = len(left) * trips.lag
        outlasts = trips.lengths > horizon
        trips = trips._replace(
            lengths=np.minimum(trips.lengths, horizon), outcomes=np.where(outlasts, Outcome.CENSORED, trips.outcomes)
        )
        events = trips.count(*_ENDED)
        to_the_end = (trips.lengths == horizon) & (trips.outcomes == Outcome.CENSORED)
        survivors = len(np.unique(trips.groups[to_the_end]))
        is_complete = survivors or (trips.outcomes != Outcome.CENSORED)[trips.lengths.argmax()]
        if events + survivors < FEWEST_EVENTS or not is_complete:
            reason = f"Too few {self.source} were followed for so long: {survivors}, beside {events} that were lost."
            return self._reply(ObservedSurvival, events, survivors=survivors, reason=reason)
        last_loss = trips.lengths[trips.outcomes != Outcome.CENSORED].max(initial=0)
        table = LifeTable.of(trips, np.union1d(bin_starts(trips), last_loss), self.seed)
        last = table.survival(np.array([horizon]))[:, 0]
        numbers = _probability("survival", last, table.groups, survivors if last[0] > 0.5 else events)
        self._compare(numbers, {"survival": float(left[-1])})
        estimate = table._replace(exposure=table.exposure[:1], arrivals=table.arrivals[:1], losses=table.losses[:1])
        numbers["survival"] = estimate.survival(trips.lag * np.arange(1, len(left) + 1))[0]
        return self._reply(ObservedSurvival, events, survivors=survivors, **numbers)

    @_sharpened
    def escape(self, question: Question, escape_rate: float) -> Fields:
        if self.unobserved:
            return self.nothing()
        trips = self._trips(question)
        if trips is None or trips.count(*_ENDED) < 4 * FEWEST_EVENTS:
            return self._too_few(ObservedEscape, trips, *_ENDED)
        starts, events = bin_starts(trips), trips.count(*_ENDED)
        ages = np.unique(np.geomspace(1, trips.lengths.max(), 512).astype(np.int64))
        left = LifeTable.of(trips, starts, self.seed).survival(ages)[0]
        # The first half is left to forget the start.
        settled, late = (int(ages[min(int((left > share).sum()), len(ages) - 1)]) for share in (0.5, 0.05))
        settled = min(settled, int(trips.lengths.max()) // 2)
        table = LifeTable.of(trips, np.unique([0, settled, max(late, settled + 1)]), self.seed)
        with np.errstate(divide="ignore"):
            early_rates, late_rates = -trips.lag * np.log1p(-table.hazards[:, -2:].T)
        if not 0 < early_rates[0] < np.inf:
            return self._reply(ObservedEscape, events, reason="Too few events were seen once the start was forgotten.")
        numbers = _with_interval("escape_rate", early_rates, table.groups)
        late_events = np.count_nonzero((trips.lengths > table.starts[-1]) & trips.first_to_end)
        slowing = interval_around(late_rates[0] / early_rates[0], late_rates / early_rates, table.groups)[1]
        if late_events >= FEWEST_EVENTS and slowing is not None and slowing < _SLOWER:
            reason = (
                f"The real decay isn't exponential, so it has no single `escape_rate`: the rate falls from "
                f"{early_rates[0]:.3g} to {late_rates[0]:.3g} after {table.starts[-1] // trips.lag:,} steps."
            )
            detail = f"{reason} The network's {escape_rate:.3g} depends on its cells. Use `evolve` for what is left."
            self.markov.caveats.append(Caveat(code="model_differs", detail=detail))
            self.is_decided = True
            return self._reply(ObservedEscape, events, reason=reason, exponential=False)
        self._compare(numbers, {"escape_rate": escape_rate})
        return self._reply(
            ObservedEscape, events, **numbers, exponential=True if late_events >= FEWEST_EVENTS else None
        )

    def _compare(self, numbers: Mapping[str, Any], answer: Mapping[str, float | None]) -> None:
        """Warn of each number that is outside its observed interval, and noticeably off."""
        self.is_decided = _is_decided(numbers, answer, tolerance.get() or 0.0)
        sentences = []
        for name, value in answer.items():
            real, (low, high) = numbers[name], numbers[f"{name}_interval"]
            if value is None or (low or 0) <= value <= (high or np.inf) or abs(value - real) <= NOTICEABLE * real:
                continue
            direction = "low" if value < real else "high"
            by = f", so the network's is {abs(value / real - 1):.0%} too {direction}" if real else ""
            sentences.append(f"`{name}` is {value:.4g} on the network and {real:.4g} on real {self.source}{by}.")
        if sentences:
            self.markov.caveats.append(Caveat(code="model_differs", detail=" ".join([*sentences, self._advice()])))

    def _advice(self) -> str:
        if self.source == "tracks":
            return "Go by `observed`, or import the tracks with smaller cells or another `lag`."
        return "Use smaller cells, or give the system itself in place of the network, so that they are chosen to fit."


def _is_decided(numbers: Mapping[str, Any], answer: Mapping[str, float | None], tolerance: float) -> bool:
    """Whether one of the answers is surely not within the tolerance, or no observation needs to be sharper."""
    are_enough = True
    for name, value in answer.items():
        real, (low, high) = numbers[name], numbers[f"{name}_interval"]
        low, high = low or 0.0, np.inf if high is None else high
        if value is None or not (1 - tolerance) * low <= value <= (1 + tolerance) * high:
            return True
        is_surely_within = max(high - value, value - low) <= tolerance * real
        are_enough &= is_surely_within or high - low <= tolerance * real
    return are_enough


def _with_interval(name: str, values: Floats, groups: int) -> Fields:
    """`values` are an estimate and then its draws."""
    return {name: float(values[0]), f"{name}_interval": interval_around(float(values[0]), values[1:], groups)}


def _probability(name: str, values: Floats, groups: int, trials: int) -> Fields:
    value = float(values[0])
    if is_certain(value):
        return {name: float(round(value)), f"{name}_interval": interval_of_certainty(value, trials)}
    return {name: value, f"{name}_interval": interval_around(value, values[1:], groups, is_probability=True)}
