"""`observed`, an import's intervals, and the choice of cells, against plain orbits and known chains."""

from functools import cache

import numba
import numpy as np
import pytest

import ulamquest as uq

from support import codes

A, B = uq.Box((0.02, 0.03), (0.13, 0.11)), uq.Box((0.81, 0.33), (0.88, 0.42))
RING = 0.4 * np.eye(8) + 0.35 * np.roll(np.eye(8), 1, axis=1) + 0.25 * np.roll(np.eye(8), -1, axis=1)


@numba.njit
def is_within(orbit, corners):
    inside = np.ones(len(orbit), np.bool_)
    for step in range(len(orbit)):
        for axis in range(orbit.shape[1]):
            inside[step] &= (corners[0, axis] <= orbit[step, axis]) & (orbit[step, axis] <= corners[1, axis])
    return inside


def mean_passage(orbit, a, b):
    """From every visit to the box `a` until the next to `b`."""
    in_a, in_b = (np.flatnonzero(is_within(orbit, np.array([each.low, each.high], float))) for each in (a, b))
    in_a = in_a[in_a < in_b[-1]]
    return (in_b[in_b.searchsorted(in_a, "right")] - in_a).mean()


@numba.njit
def standard_orbit(K, steps):
    orbit, x, p = np.empty((steps, 2), np.float32), 0.0159, 0.0159
    for step in range(steps):
        p = (p + K / (2 * np.pi) * np.sin(2 * np.pi * x)) % 1
        x = (x + p) % 1
        orbit[step] = x, p
    return orbit


@numba.njit
def henon_orbit(steps):
    orbit, x, y = np.empty((steps, 2)), 0.1, 0.1
    for step in range(steps):
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
        orbit[step] = x, y
    return orbit[100:]


@numba.njit
def ikeda_orbit(steps):
    orbit, z = np.empty((steps, 2)), 0.1 + 0.1j
    for step in range(steps):
        z = 1 + 0.9 * z * np.exp(1j * (0.4 - 6 / (1 + abs(z) ** 2)))
        orbit[step] = z.real, z.imag
    return orbit[100:]


def ikeda():
    def step(points):
        z = points[:, 0] + 1j * points[:, 1]
        z = 1 + 0.9 * z * np.exp(1j * (0.4 - 6 / (1 + abs(z) ** 2)))
        return np.column_stack([z.real, z.imag])

    return uq.Map(step, bounds=[(-0.6, 2), (-2.4, 1.1)], start=(0.1, 0.1), vectorized=True)


@numba.njit
def lorenz_orbit(tau, steps):
    def slope(u):
        x, y, z = u
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    def moved(u, k, h):
        return u[0] + h * k[0], u[1] + h * k[1], u[2] + h * k[2]

    orbit, u, h = np.empty((steps, 3), np.float32), (1.0, 1.0, 20.0), tau / 10
    for step in range(steps):
        for _ in range(10):
            k1 = slope(u)
            k2 = slope(moved(u, k1, h / 2))
            k3 = slope(moved(u, k2, h / 2))
            k4 = slope(moved(u, k3, h))
            u = moved(moved(moved(moved(u, k1, h / 6), k2, h / 3), k3, h / 3), k4, h / 6)
        orbit[step] = u
    return orbit[1000:]


def walks(count, length, seed):
    generator = np.random.default_rng(seed)
    moves = generator.choice([0, 1, -1], (count, length), p=[0.4, 0.35, 0.25])
    return (generator.integers(8, size=(count, 1)) + moves.cumsum(axis=1)) % 8


def imported(tracks):
    return uq.from_trajectories([each[:, None] for each in tracks], discrete=True, lag=1, ends="unknown")


HENON = uq.Box((-1.2, 0.2), (-0.9, 0.4)), uq.Box((0.9, -0.2), (1.03, 0.0))


def test_a_coarse_grid_is_found_out_and_a_system_gets_a_finer_one():
    real = mean_passage(henon_orbit(2 * 10**6), *HENON)
    coarse = uq.first_passage(uq.build("henon", M=32, steps=10**6), *HENON)
    assert coarse.mean_steps > 1.15 * real
    assert coarse.observed.mean_steps == pytest.approx(real, rel=0.04)
    assert "model_differs" in codes(coarse)
    assert "observed" in uq.plot(coarse).get_title()
    assert uq.FirstPassageResult.from_dict(coarse.to_dict()) == coarse


@pytest.mark.long
def test_all_headline_numbers_agree_where_the_network_is_right():
    network = uq.virtual("standard", M=30)
    answers = {
        "mean_steps": uq.residence(network, uq.Circle((0.5, 0.5), 0.3)),
        "probability": uq.first_passage(network, A, B, absorb=[uq.Circle((0.4, 0.7), 0.05)]),
        "total_flux": uq.committor(network, A, B),
        "escape_rate": uq.stationary_density(network, absorb=[B]),
        "survival": uq.evolve(network, A, steps=50, absorb=[B]),
    }
    for name, answer in answers.items():
        assert getattr(answer.observed, name) == pytest.approx(getattr(answer, name), rel=0.05)
        assert "model_differs" not in codes(answer)


def test_a_decay_that_is_not_exponential_has_no_rate():
    found = uq.stationary_density(uq.build(uq.StandardMap(K=2.5), M=40), absorb=[uq.Box((0, 0), (0.1, 0.1))])
    assert (found.observed.escape_rate, found.observed.exponential) == (None, False)
    assert "model_differs" in codes(found)


def test_orbits_in_an_island_never_arrive():
    """x → 2x mixes the unit interval, and nothing moves beyond it."""
    system = uq.Map(lambda x: np.where(x < 1, 2 * x % 1, x), bounds=[(0, 1.5)], vectorized=True)
    network, start = uq.build(system, M=6, method="sampled"), uq.Box([0.5], [1.25])
    seen = uq.first_passage(network, start, uq.Box([0], [0.25]), weights="uniform")
    assert seen.observed.probability == pytest.approx(2 / 3, abs=0.02)
    assert seen.observed.mean_steps == pytest.approx(seen.mean_steps, rel=0.05)
    assert uq.residence(network, start, weights="uniform").observed.mean_steps is None


def test_no_number_without_enough_to_measure_on(store):
    rare = uq.first_passage(uq.virtual("standard", M=10), A, uq.Circle((0.5, 0.3), 1e-5)).observed
    assert (rare.events, rare.mean_steps, rare.probability) == (0, None, None)
    assert "Too few" in rare.reason
    matrix = uq.first_passage(uq.from_matrix(RING), uq.Cell(0), uq.Cell(4))
    assert (matrix.observed, matrix.mean_steps_interval) == (None, None)
    assert "matrix" in matrix.unobserved
    tent = uq.Map(lambda x: 1 - abs(2 * x - 1), bounds=[(0, 1)], name="tent")
    built, ends = store.build(tent, M=8, method="sampled"), (uq.Box([0], [0.25]), uq.Box([0.5], [0.75]))
    seen = uq.first_passage(built, *ends)
    assert seen.observed.mean_steps == pytest.approx(seen.mean_steps, rel=0.03)
    assert "code" in uq.first_passage(store.open(built.name), *ends).unobserved
    assert uq.first_passage(built, *ends, check=False).observed is None


def test_a_probability_of_one_that_no_track_bears_out_has_a_wide_interval():
    tracks = [np.array([0, 1, 0, 1])] * 12 + [np.array([1, 2, 1, 2, 3, 2])] * 12
    trip = uq.first_passage(imported(tracks), uq.Cell(0), uq.Cell(3))
    assert (trip.probability, trip.probability_interval) == (1, (0, 1))
    assert (trip.observed.events, trip.observed.probability) == (0, None)


def test_an_import_has_intervals_unless_unchecked():
    network, ends = imported(walks(40, 200, 0)), (uq.Cell(0), uq.Cell(4))
    exact = uq.from_matrix(RING)
    for ask, name in (
        (lambda on, **more: uq.committor(on, *ends, **more), "rate"),
        (lambda on, **more: uq.residence(on, uq.Cells([[0], [1]]), **more), "mean_steps"),
        (lambda on, **more: uq.stationary_density(on, absorb=[uq.Cells([[4]])], **more), "escape_rate"),
    ):
        answer, truth = ask(network), getattr(ask(exact), name)
        for low, high in (getattr(each, f"{name}_interval") for each in (answer, answer.observed)):
            assert abs((low + high) / 2 - truth) < high - low < 0.6 * truth
        assert getattr(ask(network, check=False), f"{name}_interval") is None
    checked, plain = (uq.quest(network, *ends, k=3, check=check).paths for check in (True, False))
    assert [path.resistance for path in checked] == [path.resistance for path in plain]
    assert (plain[0].resistance_interval, len(checked[0].resistance_interval)) == (None, 2)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "length"), [(1, 4000), (20, 300), (400, 25)])
def test_observed_and_the_intervals_hold_the_truth(count, length):
    ends, hole = (uq.Cell(0), uq.Cell(3)), [uq.Cells([[5]])]
    truth, held = uq.first_passage(uq.from_matrix(RING), *ends, absorb=hole), []
    for seed in range(200):
        trip = uq.first_passage(imported(walks(count, length, seed)), *ends, absorb=hole, draws=30, seed=seed)
        pairs = [(each, name) for each in (trip, trip.observed) for name in ("probability", "mean_steps")]
        intervals = [getattr(each, f"{name}_interval") for each, name in pairs]
        held.append(
            [low <= getattr(truth, name) <= high for (low, high), (_, name) in zip(intervals, pairs, strict=True)]
        )
    shares = np.mean(held, axis=0)
    print(count, length, shares)
    assert 0.9 <= shares.min() <= shares.max() <= 0.99


@pytest.mark.slow
def test_the_intervals_of_orbits_hold_the_truth():
    """On its own Markov partition, the network of the baker's map is exact."""
    network, ends = uq.build("baker", M=4), (uq.Box((0, 0), (0.25, 0.25)), uq.Box((0.5, 0.25), (0.75, 0.5)))
    trips = [uq.first_passage(network, *ends, seed=seed) for seed in range(200)]
    held = np.mean(
        [
            each.observed.mean_steps_interval[0] <= each.mean_steps <= each.observed.mean_steps_interval[1]
            for each in trips
        ]
    )
    print(held)
    assert 0.9 <= held <= 0.99


ON_THE_TORUS = [
    (A, uq.Box((0.81, 0.03), (0.93, 0.12))),
    (uq.Box((0.91, 0.87), (0.99, 0.96)), uq.Box((0.03, 0.23), (0.14, 0.33))),
    (uq.Box((0.03, 0.23), (0.14, 0.33)), uq.Box((0.88, 0.91), (0.97, 0.98))),
]
# At K = 1.25 the third start holds a sticky shore: six orbits of 6e7 steps gave means from 2,067 to 6,886.
ON_A_SHORE, OFF_THE_SHORES = ON_THE_TORUS[2], [*ON_THE_TORUS[:2], (A, uq.Box((0.17, 0.36), (0.26, 0.44)))]
SYSTEMS = {
    **{
        f"K{K}": (lambda K=K: uq.StandardMap(K), lambda K=K: standard_orbit(K, 10**8), pairs)
        for K, pairs in ((1.25, OFF_THE_SHORES), (2.5, ON_THE_TORUS), (7, ON_THE_TORUS))
    },
    "henon": (
        uq.HenonMap,
        lambda: henon_orbit(10**7),
        [HENON, HENON[::-1], (uq.Box((0.2, 0.1), (0.45, 0.3)), uq.Box((-0.53, -0.4), (-0.31, 0.0)))],
    ),
    "ikeda": (
        ikeda,
        lambda: ikeda_orbit(10**7),
        [
            (uq.Box((0, 0), (0.33, 0.5)), uq.Box((1.1, -1.3), (1.5, -0.9))),
            (uq.Box((1.1, -1.3), (1.5, -0.9)), uq.Box((0.5, 0.41), (0.9, 0.9))),
            (uq.Box((0.4, -0.5), (0.7, -0.1)), uq.Box((-0.4, -1.1), (0.07, -0.6))),
        ],
    ),
    "lorenz": (
        uq.LorenzMap,
        lambda: lorenz_orbit(uq.LorenzMap().link_time, 4 * 10**7),
        [
            (uq.Box((-30, -30, 0), (-5, 30, 55)), uq.Box((5, -30, 0), (30, 30, 55))),
            (uq.Box((-11, -11, 24), (-6, -6, 30)), uq.Box((6, 6, 24), (11, 11, 30))),
            (uq.Box((-3, -3, 5), (3, 3, 17)), uq.Box((13, -30, 0), (30, 30, 55))),
        ],
    ),
}


@cache
def real_passages(name):
    orbit = SYSTEMS[name][1]()
    return [(ends, mean_passage(orbit, *ends)) for ends in SYSTEMS[name][2]]


@pytest.mark.slow
@pytest.mark.parametrize("name", SYSTEMS)
def test_passage_times_of_a_system_are_those_of_a_long_orbit(name):
    for ends, real in real_passages(name):
        found = uq.first_passage(SYSTEMS[name][0](), *ends)
        levels = [(level.M, round(level.answer["mean_steps"], 1)) for level in found.refinement]
        print(name, f"real {real:.4g}, observed {found.observed.mean_steps:.4g}", levels)
        assert found.mean_steps == pytest.approx(real, rel=0.07)


@pytest.mark.slow
def test_on_coarse_grids_wrong_answers_are_warned_of_and_right_ones_are_not():
    errors, warned = [], []
    for name, (system, _, _) in SYSTEMS.items():
        for M in (20, 30, 50, 100):
            network = uq.build(system(), M=M, steps=10**8 if name == "K1.25" else 10**7)
            for ends, real in real_passages(name):
                found = uq.first_passage(network, *ends)
                errors.append(abs(found.mean_steps / real - 1))
                warned.append("model_differs" in codes(found))
    errors, warned = np.array(errors), np.array(warned)
    wrong, right = warned[errors > 0.15], warned[errors < 0.05]
    print(f"warned of {wrong.sum()} of {len(wrong)} wrong answers, and of {right.sum()} of {len(right)} right ones")
    assert min(len(wrong), len(right)) >= 10
    assert wrong.all()
    assert right.mean() < 0.1


@pytest.mark.slow
def test_a_mean_that_no_cells_reach_is_an_error():
    with pytest.raises(uq.NotConverged, match=r"too slowly|no limit"):
        uq.first_passage(uq.StandardMap(1.25), *ON_A_SHORE)


@pytest.mark.long
def test_a_mean_without_a_limit_is_not_given():
    """Near 0, x → x + xᶻ holds a point for x¹⁻ᶻ/(z − 1) steps. Over x, that has a mean only for z < 2."""

    def stay(z):
        system = uq.Map(lambda x: (x + x**z) % 1, bounds=[(0, 1)], vectorized=True)
        return uq.residence(uq.build(system, M=50, method="sampled"), uq.Box([0], [0.3]), weights="uniform")

    finite, endless = stay(1.3), stay(2.5)
    assert (finite.observed.sticky, finite.observed.mean_steps) == (False, pytest.approx(finite.mean_steps, rel=0.1))
    assert (endless.observed.sticky, endless.observed.mean_steps) == (True, None)
    assert "model_differs" in codes(endless)


def test_rare_arrivals_keep_their_own_age_among_early_losses():
    """From the cell 1, nearly all are lost within a few steps. The others take 40 steps to the cell 41."""
    generator = np.random.default_rng(0)
    tracks = [np.array([1, *[42] * generator.integers(12), 0]) for _ in range(1500)] + [np.arange(1, 42)] * 15
    trip = uq.first_passage(imported(tracks), uq.Cell(1), uq.Cell(41), absorb=[uq.Cells([[0]])], draws=1)
    assert trip.observed.mean_steps == pytest.approx(40, rel=0.02)


def test_a_potential_loses_nothing_at_its_bounds():
    traffic = uq.committor(uq.build(uq.DoubleWellMap(D=0.2), M=60), uq.Box([-9], [-1]), uq.Box([1], [9]), check=False)
    assert (codes(traffic), traffic.error_bound < 1e-6) == ([], True)


@pytest.mark.slow
@pytest.mark.parametrize("D", [0.05, 0.014])
def test_a_noisy_system_gets_the_time_of_quadrature_even_where_no_orbit_could_tell(D):
    x = np.linspace(-2, 1, 30_001)
    weight, dx = np.exp(-(x**4 / 4 - x**2 / 2) / D), x[1] - x[0]
    exact = (weight.cumsum() / weight)[x >= -1].sum() * dx**2 / D
    found = uq.first_passage(uq.DoubleWellMap(D=D), [-1.0], uq.Box([1], [9]))
    print(D, exact, found.mean_time, found.observed, [level.to_dict() for level in found.refinement])
    assert found.mean_time == pytest.approx(exact, rel=0.05)
    assert (found.observed.mean_time is None) == (exact > 1e8)


@pytest.mark.slow
def test_a_weak_noise_on_a_chaotic_map_needs_no_cells_that_resolve_it():
    found = uq.first_passage(uq.StandardMap(7).with_noise(1e-5), *ON_THE_TORUS[0])
    assert found.mean_steps == pytest.approx(mean_passage(standard_orbit(7, 10**7), *ON_THE_TORUS[0]), rel=0.07)


def test_a_system_takes_only_regions_and_says_where_it_got_to(monkeypatch):
    with pytest.raises(uq.InvalidRequest, match="shrink"):
        uq.first_passage(uq.StandardMap(), A, (0.85, 0.4))
    with pytest.raises(uq.InvalidRequest, match="tolerance"):
        uq.residence(uq.StandardMap(), A, tolerance=5)
    found = uq.residence(uq.StandardMap(), uq.Box((0, 0), (0.53, 1)))
    assert found.refinement[-1].answer == {"mean_steps": found.mean_steps}
    assert found.mean_steps == pytest.approx(found.observed.mean_steps, rel=0.05)
    monkeypatch.setattr("ulamquest.engine.analyses.transport.refinement._MOST_CELLS", 5000)
    with pytest.raises(uq.NotConverged, match="on real orbits") as raised:
        uq.residence(uq.StandardMap(), uq.Box((0, 0), (0.53, 1)), tolerance=1e-6)
    assert [level["M"] for level in raised.value.best["refinement"]] == [32, 64]
