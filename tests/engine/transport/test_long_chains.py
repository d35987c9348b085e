"""Walks on lines and rings, which are solved as bands, against closed forms and dense algebra."""

import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
import scipy.sparse

import ulamquest as uq


def walk(size, moves, ring=False):
    """`moves` has the probability of each jump. A line's ends reflect."""
    nodes = np.arange(size)
    targets = [(nodes + jump) % size if ring else np.clip(nodes + jump, 0, size - 1) for jump in moves]
    shares = [np.broadcast_to(share, size) for share in moves.values()]
    return scipy.sparse.csr_array((np.concatenate(shares), (np.tile(nodes, len(moves)), np.concatenate(targets))))


def test_a_long_line_has_its_closed_forms():
    size = 10_000
    network, ends = uq.from_matrix(walk(size, {-1: 0.25, 0: 0.5, 1: 0.25})), (uq.Cell(0), uq.Cell(size - 1))
    assert uq.first_passage(network, *ends).mean_steps == pytest.approx(2 * size * (size - 1), rel=1e-9)
    assert uq.committor(network, *ends).forward_committor == pytest.approx(np.linspace(0, 1, size), abs=1e-9)
    gaps = np.sin(np.pi * np.arange(1, 10) / (2 * size)) ** 2
    assert 1 - uq.spectrum(network).eigenvalues[1:] == pytest.approx(gaps, rel=1e-6)
    assert uq.metastable_sets(network).masses == pytest.approx([0.5, 0.5], abs=0.01)


@pytest.mark.parametrize(
    "moves",
    [
        {-1: 0.2, 0: 0.3, 1: 0.5},
        {-1: 0.25, 0: 0.5, 1: 0.25},  # each eigenvalue twice
        {-1: 0.25, 1: 0.75},  # as many near −1 as near 1
        {1: 0.5, 4: 0.499, 0: 0.001},  # large ones at a third of a turn, far from both
    ],
)
def test_a_ring_has_its_eigenvalues_of_largest_modulus(moves):
    size = 600
    exact = sum(share * np.exp(2j * np.pi * jump * np.arange(size) / size) for jump, share in moves.items())
    found = uq.spectrum(uq.from_matrix(walk(size, moves, ring=True))).eigenvalues
    assert np.abs(found) == pytest.approx(np.sort(np.abs(exact))[:-11:-1], abs=1e-9)


def test_a_ring_of_uneven_speed_with_a_leak_equals_dense_algebra():
    ahead = 0.4 + 0.1 * np.sin(np.arange(520) / 80)
    P = walk(520, {-1: 0.2, 0: 0.8 - ahead - 0.01 * (np.arange(520) == 7), 1: ahead}, ring=True)
    exact = np.sort(np.abs(np.linalg.eigvals(P.toarray())))[:-11:-1]
    assert np.abs(uq.spectrum(uq.from_matrix(P)).eigenvalues) == pytest.approx(exact, abs=1e-9)


@pytest.mark.slow
def test_many_eigenvalues_are_found_in_a_process_that_ctrl_c_ends():
    network = uq.build(uq.StandardMap(1.25), M=30, method="exact")
    exact = np.sort(np.abs(np.linalg.eigvals(network.to_scipy().toarray())))[::-1]
    assert np.abs(uq.spectrum(network, k=300).eigenvalues[:50]) == pytest.approx(exact[:50], abs=1e-7)
    code = "import ulamquest as uq; uq.spectrum(uq.build('standard', M=54, method='exact'), k=1000)"
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True) as process:
        while not (busy := [each for each in psutil.Process(process.pid).children() if each.cpu_times().user > 4]):
            assert process.poll() is None
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate()[1]
    assert not any(each.is_running() for each in busy)
