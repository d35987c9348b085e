"""Intervals of an analysis's headline numbers, from the same analysis on resampled probabilities."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
from scipy.special import expit, logit

from ulamquest.engine.analyses.transport.markov import Markov
from ulamquest.engine.core.errors import NotConverged
from ulamquest.engine.network.draws import Draws, TrackDraws
from ulamquest.engine.network.intervals import (
    Interval,
    interval_around,
    interval_of,
    interval_of_certainty,
    is_certain,
    symmetric_interval,
)
from ulamquest.engine.runtime.compiling.jit import Floats

Headlines = Mapping[str, float | None]

_PROBABILITIES = ("probability", "survival")
_FEWEST_DRAWS, _MOST_DRAWS = 20, 100  # by default
_LINKS_READ = 10**8  # by all draws together, where that leaves more than the fewest


def draws_by_default(markov: Markov, check: bool) -> int:
    if not markov.network.metadata.has_intervals(check):
        return 0
    return int(np.clip(_LINKS_READ / max(markov.monitor.expected, 1), _FEWEST_DRAWS, _MOST_DRAWS))


class ErrorBars:
    """An import's tracks are resampled whole or in long blocks. Without tracks, each row of counts is drawn."""

    def __init__(self, markov: Markov, count: int, seed: int) -> None:
        budget, network = markov.monitor.budget, markov.network
        budget.limits.enforce("max_pairs", count, "`draws`")
        budget.require(100 * markov.graph.link_count)
        markov.monitor.expected *= 1 + count
        self.markov, self.count = markov, count
        if network.tracks is None:
            self.draw = Draws(markov.graph, network.metadata.lag, seed)
        else:
            self.draw = TrackDraws(markov.graph, network.tracks, network.metadata.lag, seed, budget)

    def intervals(
        self, headlines_of: Callable[[Markov], Headlines], estimates: Headlines, trials: int = 0, bounded: bool = True
    ) -> dict[str, Interval | None]:
        """By the name of their field.

        `trials` is how often the tracks bore out a probability of 0 or 1. Unless `bounded`, a time has no upper end.
        """
        drawn = {name: np.full(self.count, np.nan) for name in estimates}
        for n in range(self.count):
            twin = self.markov.with_probabilities(self.draw())
            with suppress(NotConverged):  # it then counts as the worst case
                for name, value in headlines_of(twin).items():
                    drawn[name][n] = np.nan if value is None else value
        return {
            f"{name}_interval": None if value is None else self._interval(name, value, drawn[name], trials, bounded)
            for name, value in estimates.items()
        }

    def _interval(self, name: str, estimate: float, drawn: Floats, trials: int, bounded: bool) -> Interval:
        is_probability = name in _PROBABILITIES
        if is_probability and is_certain(estimate) and self.markov.network.metadata.is_measured:
            # No resampling brings a link that was never seen, so it can't tell how sure this is.
            return interval_of_certainty(estimate, trials)
        if isinstance(self.draw, TrackDraws):
            low, high = interval_around(estimate, drawn, self.draw.block_count, is_probability)
            return low, high if bounded or is_probability else None
        if is_probability:
            return symmetric_interval(interval_of(np.minimum(np.nan_to_num(drawn), 1.0)), estimate, logit, expit)
        return symmetric_interval(interval_of(np.nan_to_num(drawn, nan=np.inf), bounded), estimate, np.log, np.exp)


def default_intervals(
    markov: Markov,
    check: bool,
    seed: int,
    headlines_of: Callable[[Markov], Headlines],
    estimates: Headlines,
    trials: int = 0,
) -> dict[str, Interval | None]:
    count = draws_by_default(markov, check)
    return ErrorBars(markov, count, seed).intervals(headlines_of, estimates, trials) if count else {}
