"""The transport analyses, bounds included, beside deeptime's sparse functions and SciPy's `spsolve`."""

import resource
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse
from deeptime.markov.tools import analysis, flux
from scipy.sparse.linalg import eigs, spsolve

import ulamquest as uq
from benchmarks.harness import Row, duration, in_own_process, size, timed, times
from benchmarks.inputs import SCRATCH, stored

A, B = (0.0159, 0.0159), (0.85, 0.4)
PEER_MEMORY = 16e9
WALK = 10_000  # cells


def _beside(work: str, ours: Callable[[], Any], peers: dict[str, Callable[[], Any]], rtol: float) -> Iterator[Row]:
    ours()
    seconds, mine = min((timed(ours) for _ in range(5)), key=lambda each: each[0])
    for name, peer in peers.items():
        before = resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (int(PEER_MEMORY), before[1]))
        try:
            theirs, value = timed(peer)
            if theirs < 0.5:  # as warm as ours
                theirs = min(timed(peer)[0] for _ in range(5))
        except MemoryError:
            yield Row(work, duration(seconds), f"{name}: needs over {size(PEER_MEMORY)}", "")
            continue
        finally:
            resource.setrlimit(resource.RLIMIT_AS, before)
        differs = "" if np.allclose(mine, value, rtol=rtol, atol=rtol * np.max(mine) / 100) else ", another answer"
        yield Row(work, duration(seconds), f"{name}: {duration(theirs)}{differs}", times(theirs / seconds))


def _compared(K: float, M: int) -> Iterator[Row]:
    network, where = uq.build(uq.StandardMap(K=K), M=M, fold=True), f"K = {K}, M = {M}"
    P = scipy.sparse.csr_matrix(network.to_scipy())
    a, b = (int(np.linalg.norm(network.center_of(network.cells) - end, axis=1).argmin()) for end in (A, B))
    ends, others = [uq.Cell(*network.cells[row]) for row in (a, b)], np.flatnonzero(np.arange(network.nodes) != b)

    def by_spsolve() -> Any:
        return spsolve((scipy.sparse.identity(len(others)) - P[others][:, others]).tocsc(), np.ones(len(others)))

    def by_deeptime() -> Any:
        density, onward = analysis.stationary_distribution(P), analysis.committor(P, [a], [b])
        back = analysis.committor(P, [a], [b], forward=False, mu=density)
        return flux.total_flux(flux.flux_matrix(P, density, back, onward), [a])

    peers = {"deeptime": lambda: analysis.mfpt(P, [b])[others], "`spsolve`": by_spsolve}
    yield from _beside(
        f"passage times, {where}",
        lambda: uq.first_passage(network, *ends, check=False).cell_mean_steps[others],
        peers,
        1e-6,
    )
    peers = {"deeptime": lambda: analysis.stationary_distribution(P)}
    yield from _beside(f"density, {where}", lambda: uq.stationary_density(network).density, peers, 1e-6)
    peers = {"deeptime": lambda: np.abs(analysis.eigenvalues(P, k=10))}
    yield from _beside(f"ten eigenvalues, {where}", lambda: np.abs(uq.spectrum(network).eigenvalues), peers, 1e-7)
    peers = {"deeptime": by_deeptime}
    yield from _beside(
        f"committors and flux, {where}", lambda: uq.committor(network, *ends, check=False).total_flux, peers, 1e-6
    )


def _on_a_walk(name: str, ahead: float, back: float, ring: bool) -> Iterator[Row]:
    """Between the first cell and the middle one, or on a line the last."""
    nodes = np.arange(WALK)
    targets = [(nodes + jump) % WALK if ring else np.clip(nodes + jump, 0, WALK - 1) for jump in (1, -1, 0)]
    shares = np.repeat([ahead, back, 1 - ahead - back], WALK)
    P = scipy.sparse.csr_array((shares, (np.tile(nodes, 3), np.concatenate(targets))))
    network, b = uq.from_matrix(P), WALK // 2 if ring else WALK - 1
    ends, others, between = (uq.Cell(0), uq.Cell(b)), np.delete(nodes, b), np.delete(nodes, [0, b])

    def solved(kept: Any, source: Any) -> Any:
        return spsolve((scipy.sparse.eye_array(len(kept)) - P[kept][:, kept]).tocsc(), source)

    def gaps() -> Any:
        return np.sort(1 - np.abs(eigs(P.T.tocsc(), 10, sigma=1 + 1e-9)[0]))

    peers = {"`spsolve`": lambda: solved(others, np.ones(len(others)))}
    yield from _beside(
        f"passage times, {name}", lambda: uq.first_passage(network, *ends).cell_mean_steps[others], peers, 1e-6
    )
    peers = {"`spsolve`, for q⁺ alone": lambda: solved(between, (P @ (nodes == b))[between])}
    yield from _beside(
        f"committors and flux, {name}", lambda: uq.committor(network, *ends).forward_committor[between], peers, 1e-6
    )
    peers = {"shift-invert `eigs`": gaps}
    yield from _beside(f"ten eigenvalues, {name}", lambda: 1 - np.abs(uq.spectrum(network).eigenvalues), peers, 1e-5)
    sets, spectrum = (
        min(timed(lambda each=each: each(network))[0] for _ in range(5)) for each in (uq.metastable_sets, uq.spectrum)
    )
    yield Row(f"metastable sets, {name}", duration(sets), f"our spectrum: {duration(spectrum)}", times(spectrum / sets))


def _growth() -> Iterator[Row]:
    by_link = {}
    for M in (400, 800, 1600, 3200):
        network = stored(M)
        (seconds,), peak = in_own_process(
            f"import time, ulamquest as uq\nnetwork = uq.Store({SCRATCH.name!r}).open({network.name!r})\n"
            f"uq.first_passage(uq.build('standard', M=400, method='exact', fold=True), {A}, {B}, check=False)\n"
            f"began = time.perf_counter()\nuq.first_passage(network, {A}, {B}, check=False)\n"
            "print(time.perf_counter() - began)"
        )
        by_link[M] = float(seconds) / network.links
        yield Row(
            f"passage times, K = 7, M = {M}",
            f"{duration(float(seconds))}, {by_link[M] * 1e9:.0f} ns a link; peak {size(peak)}",
            f"at M = 400: {by_link[400] * 1e9:.0f} ns a link",
            f"{times(by_link[M] / by_link[400])} as long",
        )


def run() -> Iterator[Row]:
    warnings.simplefilter("ignore", scipy.sparse.SparseEfficiencyWarning)
    yield from _compared(7, 100)
    yield from _compared(1.25, 200)
    yield from _on_a_walk("a walk on a line", 0.25, 0.25, ring=False)
    yield from _on_a_walk("a drifting ring", 0.5, 0.2, ring=True)
    yield from _growth()
