"""95 % intervals of an estimate, from its spread over resampled data."""

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats

Interval = tuple[float | None, float | None]


def interval_around(estimate: float, draws: Floats, groups: int, is_probability: bool = False) -> Interval:
    """Student's interval for so many independent `groups`, on a scale that keeps its ends possible."""
    from scipy.special import expit, logit, stdtrit

    stretch, back = (logit, expit) if is_probability else (np.log, np.exp)
    with np.errstate(all="ignore"):
        middle, stretched = stretch(estimate), stretch(draws)
        finite = np.isfinite(stretched)
        if not np.isfinite(middle):
            return estimate, estimate
        if min(groups, len(draws)) < 2 or finite.mean() < 0.95:
            return (0.0, 1.0) if is_probability else (None, None)
        # Weights drawn from an exponential give (n − 1)/(n + 1) of the variance of a mean of n groups.
        reach = stdtrit(groups - 1, 0.975) * stretched[finite].std(ddof=1) * np.sqrt((groups + 1) / (groups - 1))
        low, high = float(back(middle - reach)), float(back(middle + reach))
    return low, high if np.isfinite(high) else None


def is_certain(probability: float) -> bool:
    """Whether it is 0 or 1, but for rounding."""
    return not 1e-9 < probability < 1 - 1e-9


def interval_of_certainty(probability: float, trials: int) -> Interval:
    """For a probability that was 0 or 1 in so many independent trials (Clopper and Pearson 1934)."""
    least = float(0.025 ** (1 / trials)) if trials else 0.0
    return (least, 1.0) if probability > 0.5 else (0.0, 1 - least)


def interval_of(values: Floats, bounded: bool = True) -> Interval:
    """The central 95 %."""
    low, high = float(np.quantile(values, 0.025, method="lower")), float(np.quantile(values, 0.975, method="higher"))
    return low if np.isfinite(low) else None, high if bounded and np.isfinite(high) else None


def symmetric_interval(interval: Interval, estimate: float, stretch: np.ufunc, back: np.ufunc) -> Interval:
    """As wide on both sides of the estimate, on a stretched scale.

    Draws repeat the estimate's own bias instead of undoing it, so their plain quantiles hold the truth too seldom.
    """
    with np.errstate(all="ignore"):
        low, high, middle = stretch(np.array([*interval, estimate], float))
    if not np.isfinite([low, high, middle]).all():
        return interval
    reach = max(high - middle, middle - low)
    return float(back(middle - reach)), float(back(middle + reach))


def interval_of_share(events: int, trials: int) -> tuple[float, float]:
    """For a probability that was counted in independent trials (Wilson 1927)."""
    middle = (events + 1.96**2 / 2) / (trials + 1.96**2)
    reach = 1.96 * float(np.sqrt(events * (1 - events / trials) + 1.96**2 / 4)) / (trials + 1.96**2)
    return 0.0 if events == 0 else middle - reach, 1.0 if events == trials else middle + reach


def interval_of_mean(values: Floats) -> tuple[float, float]:
    """For the mean of many independent values that aren't negative."""
    mean, reach = float(values.mean()), 1.96 * float(values.std(ddof=1) / np.sqrt(len(values)))
    return max(mean - reach, 0.0), mean + reach
