"""Random chains of every awkward kind, against dense linear algebra in extended precision."""

import numpy as np
import pytest
import scipy.linalg
from deeptime.markov.msm import MarkovStateModel
from scipy.sparse.csgraph import connected_components, shortest_path

import ulamquest as uq

from support import chain_network, codes

KINDS = ["connected", "lossy", "periodic", "dead ends", "traps", "several parts"]
SIZES = [3, 5, 8, 12, 20, 240]  # the last is too large to be eliminated, and is solved by iteration


def random_chain(kind, size, rng):
    P = (rng.random((size, size)) < 2.5 / size) * rng.choice([1.0, 3.0, 200.0], (size, size))
    if kind in ("connected", "lossy", "periodic"):
        P += np.roll(np.eye(size), 1, axis=1)
    if kind == "periodic":
        period = next(each for each in (4, 3, 5) if size % each == 0)
        P *= (np.arange(size) - np.arange(size)[:, None]) % period == 1
    if kind == "several parts":
        P[size // 2 :, : size // 2] = P[: size // 4, size // 4 :] = 0
    for node in rng.integers(size, size=1 + size // 40) if kind in ("dead ends", "traps") else ():
        P[node] = 0
    if kind in ("traps", "several parts"):
        P += np.diag(P.sum(axis=1) == 0)
    P /= np.maximum(P.sum(axis=1, keepdims=True), 1e-300)
    return P * (rng.choice([1, 1, 0.9, 0.3], (size, 1)) if kind == "lossy" else 1)


def cases(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for size in SIZES * 3:
        ends = [np.arange(start, min(start + rng.integers(1, 4), size)) for start in rng.integers(size, size=3)]
        yield (P := random_chain(kind, size, rng)), chain_network(P), *ends


def box(nodes):
    return uq.Box([nodes[0]], [nodes[-1] + 1])


def solved(Q, b):
    """(I − Q)⁻¹b, refined until the oracle's own rounding is no part of the comparison."""
    matrix, x = np.eye(len(Q), dtype=np.longdouble) - Q, np.zeros(len(Q), np.longdouble)
    for _ in range(3):
        x += np.linalg.solve(matrix.astype(float), (b - matrix @ x).astype(float))
    return x.astype(float)


def moments(P, b, gone=()):
    """The chance of arriving, and the first two moments of the steps, from every node."""
    enter = np.ones(len(P))
    enter[[*b, *gone]] = 0
    Q = P * enter
    able = np.isfinite(shortest_path(np.ceil(Q).copy(), unweighted=True)[:, P[:, b].sum(axis=1) > 0]).any(axis=1)
    Q = Q * able
    h = solved(Q, P[:, b].sum(axis=1)) * able
    return h, (g := solved(Q, h) * able), solved(Q, 2 * g - h) * able


def largest_part(P, around=None):
    labels = connected_components(P, connection="strong")[1]
    parts = [np.flatnonzero(labels == labels[node]) for node in (range(len(P)) if around is None else around)]
    return max((part for part in parts if P[np.ix_(part, part)].any()), key=len, default=None)


def perron(P):
    """λ₀, the density, the chain conditioned to stay, and its density."""
    values, left, right = scipy.linalg.eig(P, left=True)
    root, density, h = values.real.max(), *(abs(each[:, values.real.argmax()]) for each in (left, right))
    return root, density / density.sum(), P * h / (root * h[:, None]), density * h / (density @ h)


@pytest.mark.parametrize("kind", KINDS)
def test_first_passage(kind):
    seen = set()
    for P, network, a, b, gone in cases(kind):
        gone = gone if len(gone) > 1 and not set(gone) & set(b) else gone[:0]
        result = uq.first_passage(
            network, box(a), box(b), absorb=[box(gone)] if len(gone) else [], distribution_steps=6, weights="uniform"
        )
        h, g, s = moments(P, b, gone)
        assert result.error_bound < 1e-6
        assert (np.isnan(result.cell_mean_steps) == (h == 0)).all()
        assert (abs(result.cell_probability - h) <= result.error_bound * h).all()
        assert (abs(result.cell_mean_steps[h > 0] * h[h > 0] / g[h > 0] - 1) <= result.error_bound).all()
        assert result.probability == pytest.approx(h[a].mean(), rel=result.error_bound, abs=0)
        if h[a].any():
            assert result.mean_steps == pytest.approx(g[a].sum() / h[a].sum(), rel=result.error_bound)
            assert result.std_steps**2 + result.mean_steps**2 == pytest.approx(s[a].sum() / h[a].sum(), rel=1e-7)
        else:
            assert (result.mean_steps, result.std_steps) == (None, None)
        Q = P * ~np.isin(range(len(P)), [*b, *gone])
        arrivals = [(np.linalg.matrix_power(Q, n) @ P[:, b])[a].sum() / len(a) for n in range(6)]
        assert result.distribution == pytest.approx(arrivals, abs=1e-14)
        seen.add("never" if result.probability == 0 else "always" if result.probability == 1 else "maybe")
    assert len(seen) > 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.long
def test_density_spectrum_and_evolve(kind):
    for P, network, a, _, gone in cases(kind):
        cloud, Q = (
            uq.evolve(network, box(a), steps=7, absorb=[box(gone)], weights="uniform"),
            P * ~np.isin(range(len(P)), gone),
        )
        expected = [np.linalg.matrix_power(Q, n)[a].mean(axis=0) for n in range(1, 8)]
        assert abs(cloud.density - expected[-1]).sum() <= cloud.error_bound
        assert cloud.survival == pytest.approx(np.sum(expected, axis=1), abs=1e-14)
        if (part := largest_part(P, a)) is None:
            with pytest.raises(uq.InvalidRequest, match="no cycle"):
                uq.stationary_density(network, part=box(a))
            with pytest.raises(uq.InvalidRequest, match="no stationary weight"):
                uq.evolve(network, box(a), steps=1, weights="stationary")
            continue
        result, (root, density, *_) = uq.stationary_density(network, part=box(a)), perron(P[np.ix_(part, part)])
        assert (result.error_bound is None) == (root < 1 - 1e-12) == (result.escape_rate > 0)
        assert abs(result.density[part] - density).sum() <= (result.error_bound or 1e-7)
        assert (result.density.sum(), result.escape_rate) == pytest.approx((1, -np.log(root)), abs=1e-8)
        labels = connected_components(P, connection="strong")[1]
        kept = np.bincount(labels, (P * (labels == labels[:, None])).sum(axis=1)) > np.bincount(labels) - 1e-9
        assert ("several_parts" in codes(result)) == np.delete(kept, labels[part[0]]).any()

        modes = uq.spectrum(network, k=min(len(part), 4), part=box(a), mode=min(len(part) - 1, 1))
        values = np.linalg.eigvals(P[np.ix_(part, part)])
        assert abs(modes.eigenvalues) == pytest.approx(np.sort(abs(values))[::-1][:4], abs=1e-7)
        vector = modes.mode_real + 1j * modes.mode_imag
        assert vector @ P[np.ix_(part, part)] == pytest.approx(modes.eigenvalues[modes.mode] * vector, abs=1e-9)
        assert vector[abs(vector - 1).argmin()] == pytest.approx(abs(vector).max()) == 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.long
def test_committors_and_flux(kind):
    for P, network, a, b, _ in cases(kind):
        if set(a) & set(b):
            with pytest.raises(uq.InvalidRequest, match="overlap"):
                uq.committor(network, box(a), box(b))
            continue

        def before(P, goal, other):
            nodes = np.arange(len(P))
            return np.select([np.isin(nodes, goal), np.isin(nodes, other)], [1, 0], moments(P, goal, other)[0])

        result, part = uq.committor(network, box(a), box(b)), largest_part(P, a)
        bound = result.error_bound or 1e-7
        assert abs(result.forward_committor - before(P, b, a)).max() <= bound
        assert np.flatnonzero(~np.isnan(result.backward_committor)).tolist() == ([] if part is None else part.tolist())
        if part is None or not set(part) & set(b):
            assert (result.total_flux, result.transition_steps, result.flux.any()) == (0, None, False)
            assert "no_return" in codes(result)
            continue
        root, _, R, density = perron(P[np.ix_(part, part)])
        a, b = (np.flatnonzero(np.isin(part, end)) for end in (a, b))
        forward, backward = before(R, b, a), before(R.T * density / density[:, None], a, b)
        flows = (density * backward)[:, None] * R * forward
        assert ("conditioned" in codes(result)) == (root < 1 - 1e-12)
        assert abs(result.backward_committor[part] - backward).max() <= max(bound, 1e-15 / density.min())
        assert result.flux[part] == pytest.approx(np.maximum(flows - flows.T, 0).sum(axis=1), abs=1e-8)
        assert result.total_flux == pytest.approx(flows[a].sum(), rel=1e-6) == flows[:, b].sum()
        assert result.transition_steps == pytest.approx(flows.sum() / flows[a].sum(), rel=1e-6)


@pytest.mark.long
def test_connected_chains_equal_deeptime():
    for P, network, a, b, _ in cases("connected"):
        if set(a) & set(b):
            continue
        model, ours = MarkovStateModel(P), uq.committor(network, box(a), box(b))
        theirs = model.reactive_flux(a, b)
        assert uq.stationary_density(network).density == pytest.approx(model.stationary_distribution, abs=1e-9)
        passage = uq.first_passage(network, box(a), box(b), weights="stationary")
        assert passage.mean_steps == pytest.approx(model.mfpt(a, b), rel=1e-6)
        assert ours.forward_committor == pytest.approx(theirs.forward_committor, abs=1e-8)
        assert ours.backward_committor == pytest.approx(theirs.backward_committor, abs=1e-6)
        assert ours.flux == pytest.approx(theirs.net_flux.sum(axis=1), abs=1e-9)
        assert (ours.total_flux, ours.rate) == pytest.approx((theirs.total_flux, theirs.rate), rel=1e-6)
        assert uq.spectrum(network, k=3).timescales == pytest.approx(model.timescales(2), rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.long
def test_metastable_sets_add_up(kind):
    for P, network, *_ in cases(kind):
        if (part := largest_part(P)) is None:
            continue
        with pytest.raises(uq.InvalidRequest, match=f"at most {len(part)},"):
            uq.metastable_sets(network, k=len(part) + 1)
        result, (_, _, R, density) = (
            uq.metastable_sets(network, k=(k := min(len(part), 3))),
            perron(P[np.ix_(part, part)]),
        )
        member = np.eye(k)[result.labels]
        assert result.masses == pytest.approx(np.sort(density @ member)[::-1], abs=1e-7)
        assert result.masses.min() > 0
        assert result.exchange * result.masses[:, None] == pytest.approx(member.T * density @ R @ member, abs=1e-7)
