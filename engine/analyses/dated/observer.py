"""`observed` on currents: the headline numbers as independent particles give them."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ulamquest.engine.analyses.dated.question import Question
from ulamquest.engine.analyses.transport.observed import ObservedPassage, ObservedResidence, ObservedSurvival
from ulamquest.engine.analyses.transport.observer import FEWEST_EVENTS, NOTICEABLE
from ulamquest.engine.core.results import Caveat
from ulamquest.engine.currents.particles.tracker import Outcome
from ulamquest.engine.currents.transport.areas import Area
from ulamquest.engine.currents.transport.release import MOST_STEPS, release
from ulamquest.engine.currents.transport.steps import Steps
from ulamquest.engine.network.currents import Fate
from ulamquest.engine.network.intervals import interval_of_mean, interval_of_share
from ulamquest.engine.network.timeline import Window
from ulamquest.engine.runtime.compiling.jit import Floats

_NOTICEABLE_SHARE = 0.04  # a difference between probabilities
_NOTICEABLE_DISTANCE = 0.12  # between clouds; chance alone gives about 0.03
_MOST_UNFINISHED = 0.005
_ADVICE = "Go by `observed`, or import the currents with a smaller `cell_size`."


class ParticleObserver:
    """Each method gives the fields `observed` and `unobserved` of a reply, and warns where the answer differs."""

    def __init__(self, question: Question, found: Outcome | str, advice: str = _ADVICE) -> None:
        """`found` is what became of the particles, or why there are none."""
        self.question, self._advice, self._differences = question, advice, list[str]()
        self.outcome = None if isinstance(found, str) else found
        self.unobserved = found if isinstance(found, str) else None

    @classmethod
    def releasing(cls, question: Question, steps: Steps, source: Area, windows: Sequence[Window], check: bool) -> Self:
        if not check or windows[0].end <= windows[0].start:
            return cls(question, "No step was made." if check else "`check` is false.")
        return cls(question, release(steps, source, windows) or f"Particles would need over {MOST_STEPS:,} steps.")

    def cloud(self, density: Floats, fates: dict[str, float], ages: Floats) -> dict[str, Any]:
        if (outcome := self.outcome) is None:
            return self._reply(None)
        count, by_fate = len(outcome.fates), np.bincount(outcome.fates, minlength=len(Fate))
        for fate, name in self.question.fate_names.items():
            self._share(f"The share `{name}`", fates[name], int(by_fate[fate]), count)
        distance = self._distance(density, outcome)
        if distance > _NOTICEABLE_DISTANCE:
            self._differences.append(f"The cloud is {distance:.2f} from that of real particles, in total variation.")
        afloat = int(by_fate[Fate.AFLOAT])
        observed = ObservedSurvival(
            source="particles",
            events=count - afloat,
            survivors=afloat,
            survival=1 - np.sort(outcome.times).searchsorted(ages, "right") / count,
            survival_interval=interval_of_share(afloat, count),
            fates=self.question.by_fate(by_fate / count),
            total_variation=distance,
        )
        return self._reply(observed)

    def _distance(self, density: Floats, outcome: Outcome) -> float:
        """The total variation, on boxes that are about as wide as the cloud's standard deviation."""
        middles = self.question.cells.middles
        real = np.bincount(outcome.cells[outcome.fates == 0], minlength=len(density)) / len(outcome.fates)
        if not (both := density + real).any():
            return 0.0
        center = np.average(middles, axis=1, weights=both)[:, None]
        side = np.sqrt(np.average((middles - center) ** 2, axis=1, weights=both)).max()
        column, row = (middles / max(side, 1.0)).astype(np.int64)
        return float(np.abs(np.bincount(row * (column.max() + 1) + column, density - real)).sum() / 2)

    def passage(self, probability: float | None, mean_time: float | None, endless: float = 1.0) -> dict[str, Any]:
        """`endless` is the share that may still be under way at the end: any, if the time was limited."""
        if (outcome := self.outcome) is None:
            return self._reply(None)
        arrived, under_way = outcome.fates == Fate.ARRIVED, float((outcome.fates == 0).mean())
        events = int(arrived.sum())
        if under_way > endless + _MOST_UNFINISHED:
            return self._reply(ObservedPassage(source="particles", events=events, reason=_unfinished(under_way)))
        interval = self._share("`probability`", probability, events, len(arrived))
        numbers: dict[str, Any] = {"probability": events / len(arrived), "probability_interval": interval}
        numbers |= self._mean_time(outcome.times[arrived], mean_time)
        return self._reply(ObservedPassage(source="particles", events=events, **numbers))

    def stay(self, mean_time: float | None) -> dict[str, Any]:
        if (outcome := self.outcome) is None:
            return self._reply(None)
        times, under_way = outcome.times[outcome.fates > 0], float((outcome.fates == 0).mean())
        numbers = (
            {"reason": _unfinished(under_way)} if under_way > _MOST_UNFINISHED else self._mean_time(times, mean_time)
        )
        return self._reply(ObservedResidence(source="particles", events=len(times), **numbers))

    def _share(self, name: str, value: float | None, events: int, count: int) -> tuple[float, float]:
        low, high = interval = interval_of_share(events, count)
        if value is None:
            return interval
        real = events / count
        is_outside = not low / 1.2 <= value <= high * 1.2  # rare events are judged relatively
        if (abs(value - real) > _NOTICEABLE_SHARE and not low <= value <= high) or (is_outside and events >= 100):
            self._differences.append(f"{name} is {value:.3g} on the network and {real:.3g} for real particles.")
        return interval

    def _mean_time(self, times: Floats, answer: float | None) -> dict[str, Any]:
        if len(times) < FEWEST_EVENTS:
            return {
                "reason": f"Too few events were seen for a mean time: {len(times)}, where {FEWEST_EVENTS} are needed."
            }
        timeline, mean = self.question.timeline, float(times.mean())
        low, high = interval_of_mean(times)
        if answer is not None and abs(answer - mean) > max(1.5 * (high - mean), NOTICEABLE * mean):
            ours, real = timeline.text_of(answer), timeline.text_of(mean)
            self._differences.append(f"The mean time is {ours} on the network and {real} for real particles.")
        interval = low / timeline.lag, high / timeline.lag
        return {"mean_time": mean, "mean_steps": mean / timeline.lag, "mean_steps_interval": interval}

    def _reply(self, observed: object) -> dict[str, Any]:
        if self._differences:
            detail = " ".join([*self._differences, self._advice])
            self.question.caveats.append(Caveat(code="model_differs", detail=detail))
        return {"observed": observed, "unobserved": self.unobserved}


def _unfinished(share: float) -> str:
    return f"Too few events were seen: {share:.1%} of the particles were still under way at the end."
