"""The ten best paths at M = 400 beside SciPy's `yen`, and routes that keep apart."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy.sparse.csgraph import yen

import ulamquest as uq
from benchmarks.harness import Row, timed
from benchmarks.inputs import PAIRS, map_in, pairs, ratios, rows_of, spread, stored

APART = 3  # cells


def run() -> Iterator[Row]:
    yield routes_apart()
    yield from beside("SciPy `yen`", partial(yen, stored(400).to_scipy().power(-1.0), K=10), PAIRS)


def beside(name: str, peer: Callable[[int, int], Sequence[float]], count: int) -> Iterator[Row]:
    """`peer` gives the resistances of the ten best simple paths between two rows."""
    network, ends = stored(400), pairs(count)
    choices = {"": {}, ", simple and without S_I": {"no_cap": True, "simple": True}}
    ours, answers, theirs = {}, {}, []
    for label, options in choices.items():
        map_in(network, **options)
        runs = [timed(partial(uq.quest, network, *pair, **options)) for pair in ends]
        ours[label], answers[label] = zip(*runs, strict=True)
    for pair, default, simple in zip(ends, *answers.values(), strict=True):
        took, resistances = timed(partial(peer, *rows_of(network, pair)))
        assert np.allclose(resistances, [path.resistance for path in simple.paths], rtol=1e-12)
        assert np.isclose(resistances[0], default.paths[0].resistance, rtol=1e-12)
        theirs.append(took)
    for label, seconds in ours.items():
        yield Row(f"10 best, M = 400{label}", spread(seconds), f"{name}: {spread(theirs)}", ratios(theirs, seconds))


def routes_apart() -> Row:
    network, few, many = stored(200, uq.StandardMap(1.1)), [], []
    uq.quest(network, *pairs(1, network)[0], apart=APART)
    for pair in pairs(PAIRS, network):
        (short, ten), (long, hundred) = (timed(partial(uq.quest, network, *pair, k=k, apart=APART)) for k in (10, 100))
        assert len(hundred.paths) == 100
        assert hundred.paths[:10] == ten.paths
        few.append(short)
        many.append(long)
    ratio = np.divide(many, few)
    return Row(
        f"100 routes {APART} cells apart, K = 1.1, M = 200",
        spread(many),
        f"10 routes: {spread(few)}",
        f"{np.median(ratio):.1f} times as long, worst {ratio.max():.1f}",
    )
