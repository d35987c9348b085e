"""Redoing the whole paper."""

import gc
import json
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ulamquest.engine.analyses.paths.quest import quest
from ulamquest.engine.analyses.surfers.naive_surfer import naive_surfer
from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest, UlamQuestWarning
from ulamquest.engine.core.results import Result, as_json
from ulamquest.engine.maps.systems.standard import StandardMap
from ulamquest.engine.paper import printed
from ulamquest.engine.paper.figures import PhaseFigures, chart_figures
from ulamquest.engine.paper.measure import Comparison, Measured, compare, fit_of, measure
from ulamquest.engine.paper.page import page
from ulamquest.engine.runtime.files import FilePath, open_atomically, write_atomically, writing_to
from ulamquest.engine.search.corridor import DEFAULT_SLACK
from ulamquest.engine.store.store import Store


class Reproduction(Result):
    ok: bool
    max_M: int
    values: tuple[Comparison, ...]
    fits: tuple[dict[str, float], ...]
    cases: tuple[Measured, ...]


def reproduce(out: FilePath, max_M: object, data_dir: FilePath | None, say: Callable[[str], None]) -> Reproduction:
    """Write the figures, index.html and results.json into `out`. Networks are built once, and kept in the store."""
    most = printed.MS[-1] if max_M is None else checks.integer("max_M", max_M, printed.MS[0])
    Ms, folder = [M for M in printed.MS if most >= M], Path(out)
    _require_no_files_of_others(folder)
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
    phase, cases = PhaseFigures(Ms), list[Measured]()
    for M in Ms:
        for K in printed.KS:
            say(f"[{len(cases) + 1}/{len(Ms) * len(printed.KS)}] K = {K:g}, M = {M}")
            cases.append(_case(K, M, data_dir, phase))
            gc.collect()  # unmaps this network before the next is built
    values = tuple(value for case in cases for value in compare(case))
    fits = tuple(filter(None, (fit_of([case for case in cases if case.K == K]) for K in printed.KS)))
    result = Reproduction(
        ok=all(value.ok for value in values), max_M=Ms[-1], values=values, fits=fits, cases=tuple(cases)
    )
    write_atomically(folder / "results.json", [as_json(result)])  # first, as a later run knows the folder by it
    say("drawing the figures")
    for name, figure in (*phase.figures.items(), *chart_figures(cases)):
        with open_atomically(folder / f"fig{name}.png") as stream:
            figure.savefig(stream, format="png", dpi=figure.dpi, bbox_inches="tight")
    write_atomically(folder / "index.html", [page(values, Ms[-1]).encode()])
    return result


def _require_no_files_of_others(folder: Path) -> None:
    """The user names the folder but not the files, so only those of an earlier run may be replaced."""
    with suppress(OSError, ValueError, TypeError):
        if {"max_M", "values", "fits", "cases"} <= set(json.loads((folder / "results.json").read_bytes())):
            return
    for pattern in ("results.json", "index.html", "fig[0-9].png", "figS[0-9].png", "figS1[01].png"):
        for file in folder.glob(pattern):
            raise InvalidRequest(f"{file} is there already, and would be lost. Choose another folder.", field="out")


def _case(K: float, M: int, data_dir: FilePath | None, phase: PhaseFigures) -> Measured:
    network = Store(data_dir).build(StandardMap(K), M=M, method="hybrid", fold=True, progress=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UlamQuestWarning)  # the paper's fold and cap are kept
        best = quest(network, printed.A, printed.B[K], slack=DEFAULT_SLACK)
        naive = naive_surfer(network, printed.A, printed.B[K])
        phase.draw(K, M, best, naive)
        return measure(network, K, M, best, naive)
