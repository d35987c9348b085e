"""Our values for the paper's cases, and how they compare with its own."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ulamquest.engine.analyses.paths.intersection import Dimension, intersection
from ulamquest.engine.analyses.paths.quest import QuestResult
from ulamquest.engine.analyses.paths.survey import survey
from ulamquest.engine.analyses.surfers.effort import effort
from ulamquest.engine.analyses.surfers.naive_surfer import NaiveSurferResult, naive_surfer
from ulamquest.engine.core.results import Result
from ulamquest.engine.network.base import Network
from ulamquest.engine.paper import printed

PAIRS, NAIVE_PAIRS = 200, 40


class Measured(Result):
    """One K and M. `naive_quantiles` are the 10, 50 and 90 % points of his length over random pairs."""

    K: float
    M: int
    nodes: int
    erdos_number: int | None
    resistances: list[float]
    lengths: list[int]
    intersection_size: int
    path_count: int
    dimension: Dimension
    efforts: list[int]
    naive_length: int
    naive_quantiles: list[float]
    pairs: int
    mean_resistance: float
    mean_error: float


class Comparison(Result):
    """`tolerance` bounds the difference. Without one, the value is shown and not judged."""

    quantity: str
    K: float
    M: int
    paper: float
    ours: float
    difference: float
    tolerance: float | None
    ok: bool


def measure(network: Network, K: float, M: int, quest: QuestResult, naive: NaiveSurferResult) -> Measured:
    inside = intersection(network, quest.a, quest.b)
    assert inside.dimension, "the paper's grids have many box sizes"
    rows = [row for row in survey(network, random_pairs=PAIRS, no_cap=True, snap=True).rows if row["status"] == "ok"]
    ends = [((row["a_0"], row["a_1"]), (row["b_0"], row["b_1"])) for row in rows[:NAIVE_PAIRS]]
    routes = [naive_surfer(network, *pair, snap=True).length for pair in ends]
    best = [row["resistance"] for row in rows]
    return Measured(
        K=K,
        M=M,
        nodes=network.nodes,
        erdos_number=quest.erdos_number,
        resistances=[path.resistance for path in quest.paths],
        lengths=[path.length for path in quest.paths],
        intersection_size=inside.intersection_size,
        path_count=inside.path_count,
        dimension=inside.dimension,
        efforts=effort(network, printed.A, printed.B[K]).efforts.tolist() if M <= 400 else [],
        naive_length=naive.length,
        naive_quantiles=np.quantile(routes, [0.1, 0.5, 0.9]).tolist(),
        pairs=len(best),
        mean_resistance=float(np.mean(best)),
        mean_error=float(np.std(best, ddof=1) / len(best) ** 0.5),
    )


def fit_of(cases: list[Measured]) -> dict[str, float] | None:
    """mean resistance = intercept + slope·ln N, for one K."""
    if len(cases) < 2:
        return None
    slope, intercept = np.polyfit(np.log([case.nodes for case in cases]), [case.mean_resistance for case in cases], 1)
    return {"K": cases[0].K, "slope": float(slope), "intercept": float(intercept)}


def compare(case: Measured) -> Iterator[Comparison]:
    def row(quantity: str, paper: float, ours: Any, tolerance: float | None) -> Comparison:
        ok = tolerance is None or abs(ours - paper) <= tolerance
        values: dict[str, Any] = {"paper": paper, "ours": ours, "difference": ours - paper, "tolerance": tolerance}
        return Comparison(quantity=quantity, K=case.K, M=case.M, ok=ok, **values)

    best, share = printed.BEST[case.K, case.M], printed.tolerance(case.M)
    yield row("best resistance", best.resistance, case.resistances[0], share * best.resistance)
    yield row("Erdős number", best.erdos_number, case.erdos_number, 0)
    yield row("length", best.length, case.lengths[0], 0)
    if (case.K, case.M) == (7, 400):
        for rank, resistance in printed.RANKED.items():
            yield row(f"resistance of rank {rank}", resistance, case.resistances[rank - 1], share * resistance)
    if case.M == 3200:
        value, error = printed.DIMENSION[case.K]
        yield row("dimension of S_I", value, case.dimension.value, error)
    if case.K == 5 and case.M in printed.NAIVE_LENGTH:  # it turns on a tie rule that the paper doesn't give
        yield row("naive surfer's length", printed.NAIVE_LENGTH[case.M], case.naive_length, None)
