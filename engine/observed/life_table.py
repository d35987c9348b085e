"""A life table of trips: their rates of arriving and of being lost, in bins of their age.

A censored trip counts for as long as it was followed, so tracks that end early bias nothing (Kaplan and Meier 1958).
Within a bin the rates are taken as constant. Every estimate comes with many more, from the groups of trips weighted at
random (the Bayesian bootstrap, Rubin 1981). So each array here has a row for the estimate, and then one for each draw.
"""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.observed.trips import Outcome, Trips
from ulamquest.engine.runtime.compiling.jit import Floats, Ints

_BINS, _DRAWS, _MOST_GROUPS = 32, 400, 256
_FOR_EVER = 1 << 60
_FEW = 0.02  # of the trips
_LATE = 4  # trips are late once they have lasted such a fraction of the longest
_MOST_UNSEEN = 0.07
_SURELY = 10  # if so many events were due and none came, none will


class LifeTable(NamedTuple):
    starts: Ints  # bin k holds the ages starts[k] + 1 … starts[k + 1]. The last has no end.
    exposure: Floats  # the steps that trips made in each bin
    arrivals: Floats
    losses: Floats
    delay: Floats  # the mean age of a bin's arrivals over that of all its ends: losses may come much sooner
    groups: int

    @classmethod
    def of(cls, trips: Trips, starts: Ints, seed: int) -> "LifeTable":
        groups = np.unique(trips.groups, return_inverse=True)[1] % _MOST_GROUPS
        shape = (int(groups.max()) + 1, len(starts))
        bins = np.maximum(starts.searchsorted(trips.lengths) - 1, 0)

        def total(values: Floats) -> Floats:
            sums = np.bincount(groups * shape[1] + bins, trips.weights * values, shape[0] * shape[1])
            return np.asarray(sums, float).reshape(shape)

        exposure = total(1.0 * trips.lengths - starts[bins])
        ending_later = np.cumsum(total(np.ones(len(bins)))[:, :0:-1], axis=1)[:, ::-1]
        exposure[:, :-1] += ending_later * np.diff(starts)
        draws = np.vstack([np.ones(shape[0]), np.random.default_rng([seed, 2]).exponential(size=(_DRAWS, shape[0]))])
        arrivals, losses = (total(1.0 * (trips.outcomes == each)) for each in (Outcome.ARRIVED, Outcome.LOST))
        arrivals, losses = draws @ arrivals, draws @ losses
        ages_arriving, ages_lost = (
            draws @ total(1.0 * trips.lengths * (trips.outcomes == each)) for each in (Outcome.ARRIVED, Outcome.LOST)
        )
        with np.errstate(invalid="ignore"):
            delay = (ages_arriving / arrivals) / ((ages_arriving + ages_lost) / (arrivals + losses))
        return cls(starts, draws @ exposure, arrivals, losses, np.nan_to_num(delay, nan=1.0), shape[0])

    @property
    def hazards(self) -> Floats:
        """The probability that a trip ends in a step."""
        ends = self.arrivals + self.losses
        return np.minimum(np.divide(ends, self.exposure, out=np.zeros_like(ends), where=ends > 0), 1.0)

    def survival(self, ages: Ints) -> Floats:
        """The share that is still under way after so many steps."""
        with np.errstate(divide="ignore"):
            logarithms = np.maximum(np.log1p(-self.hazards), -1e3)
        at_starts = np.cumsum(logarithms[:, :-1] * np.diff(self.starts), axis=1)
        at_starts = np.hstack([np.zeros((len(logarithms), 1)), at_starts])
        bins = np.maximum(self.starts.searchsorted(ages) - 1, 0)
        return np.asarray(np.exp(at_starts[:, bins] + logarithms[:, bins] * (ages - self.starts[bins])))

    def passage(self) -> tuple[Floats, Floats, Floats]:
        """The probability of arriving, the mean steps of those who do, and the mean steps of all."""
        alive = self.survival(np.append(self.starts, _FOR_EVER))
        ending, widths = -np.diff(alive, axis=1), np.append(np.diff(self.starts), 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            exposure = np.where(self.hazards > 0, ending / self.hazards, alive[:, :-1] * widths)
            ages = self.starts * ending + exposure - widths * alive[:, 1:]  # summed over those that end in the bin
            arriving = np.nan_to_num(self.arrivals / (self.arrivals + self.losses))
            probability = (arriving * ending).sum(axis=1)
            return probability, (arriving * self.delay * ages).sum(axis=1) / probability, exposure.sum(axis=1)


class Fit(NamedTuple):
    table: LifeTable
    unfinished: float  # the share of trips that outlast the longest that was followed
    trapped: bool  # whether those never end, as in an island. If not, they are taken to go on at the last bin's rates.
    sticky: bool = False  # whether trips end ever more slowly, so that the mean hangs on those that weren't seen to


def life_table_of(trips: Trips, seed: int) -> Fit:
    """For trips of which some have ended."""
    ended = trips.outcomes != Outcome.CENSORED
    starts, last_end = bin_starts(trips), trips.lengths[ended].max()
    as_seen = LifeTable.of(trips, np.union1d(starts, last_end), seed)
    outlasting = ~ended & (trips.lengths >= last_end)
    unfinished = float(as_seen.survival(np.array([last_end]))[0, 0]) if outlasting.any() else 0.0
    if unfinished >= _FEW:
        ends_that_were_due = as_seen.hazards[0, -2] * as_seen.exposure[0, -1] / trips.weights[outlasting].mean()
        if ends_that_were_due * trips.first_to_end.mean() > _SURELY:
            return Fit(as_seen, unfinished, trapped=True)
        starts = bin_starts(trips, last_share=0.3)
    late = last_end // _LATE
    late_events = np.count_nonzero(ended & trips.first_to_end & (trips.lengths > late))
    if not unfinished or late <= starts[-1] or late_events < _SURELY:
        return Fit(LifeTable.of(trips, starts, seed), unfinished, trapped=False)
    table = LifeTable.of(trips, np.append(starts, late), seed)
    unfinished = float(table.survival(np.array([last_end]))[0, 0])
    early_rate, late_rate = table.hazards[0, -2:]
    unseen_share = unfinished / late_rate / table.passage()[2][0]  # of the mean
    return Fit(table, unfinished, trapped=False, sticky=late_rate < early_rate / 2 and unseen_share > _MOST_UNSEEN)


def bin_starts(trips: Trips, last_share: float = 1 / _BINS) -> Ints:
    """Bins with about as many events each, and narrow ones at first. The last has `last_share` of the events."""
    ended = trips.lengths[trips.outcomes != Outcome.CENSORED]
    if not len(ended):
        return np.zeros(1, np.int64)
    edges = np.quantile(ended, np.linspace(0, 1 - last_share, _BINS), method="lower")
    edges = np.concatenate([[0, ended.min() - 1], edges])
    return np.unique(edges[(edges < ended.max()) | (edges == 0)]).astype(np.int64)
