"""Laws of kicks: against dense policy iteration, and replayed in plain code that uses only `kick_at`."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ulamquest as uq
from ulamquest.engine.analyses.control.policy_search import Request, _task_of
from ulamquest.engine.feedback.iteration import best_law
from ulamquest.engine.feedback.moves import landings
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.steering.plant import Plant
from ulamquest.engine.transport.monitor import Monitor

B = (0.85, 0.4)


def swing(t, point, torque):
    return point[1], torque - np.sin(point[0]) - 0.05 * point[1]


def pendulum():
    return uq.Flow(swing, [(0, 2 * np.pi), (-3, 3)], tau=0.5, periodic=[True, False], parameters={"torque": 0.0})


def replay(step, has_arrived, law, points, most):
    """The steps of each until it arrives; ∞ if it doesn't."""
    steps, numbers = np.full(len(points), np.inf), np.arange(len(points))
    for count in range(1, most):
        points = step(points, law.kick_at(points))
        steps[numbers[done := has_arrived(points)]] = count
        points, numbers = points[~done], numbers[~done]
    return steps


def replay_standard_map(law, noise, radius, starts, wall=(1, 1)):
    generator = np.random.default_rng(1)

    def step(points, kicks):
        p = points[:, 1] + 7 / (2 * np.pi) * np.sin(2 * np.pi * points[:, 0]) + kicks
        images = (np.stack([points[:, 0] + p, p], axis=-1) + noise * generator.normal(size=points.shape)) % 1
        hits = (wall[0] < images[:, :1]) & (images[:, :1] < wall[1])
        return np.where(hits | ~points.any(axis=1, keepdims=True), 0, images)  # who hits the wall stays at the origin

    points = generator.random((starts, 2)) if isinstance(starts, int) else starts
    return replay(step, lambda at: np.hypot(*(at - B).T) < radius, law, points, 400)


def test_the_noisy_standard_map_does_what_the_law_promises():
    law = uq.policy(uq.StandardMap(7).with_noise(0.004), uq.Circle(B, 0.04), max_kick=0.04, M=100)
    steps = replay_standard_map(law, 0.004, 0.04, 20_000)
    assert (np.isfinite(steps).all(), law.probability, law.warnings) == (True, 1, ())
    assert steps.mean() == pytest.approx(law.mean_steps, rel=0.1)
    assert steps.mean() == pytest.approx(law.observed.mean_steps, rel=0.04)
    assert law.naive.probability < 0.9
    table = law.to_frame().set_index(["cell_0", "cell_1"])
    assert (
        table.loc[(12, 34), "cell_kick"]
        == law.kick_at((0.125, 0.345))
        == type(law).from_dict(law.to_dict()).kick_at((0.125, 0.345))
    )


@pytest.mark.slow
def test_with_no_cells_given_the_standard_map_reaches_a_small_target():
    law = uq.policy(uq.StandardMap(7).with_noise(0.001), uq.Circle(B, 0.01), max_kick=0.01)
    steps = replay_standard_map(law, 0.001, 0.01, 4000)
    print(law.refinement, np.isfinite(steps).mean(), steps.mean(), law.mean_steps)
    assert np.isfinite(steps).mean() >= 0.99
    assert steps[np.isfinite(steps)].mean() == pytest.approx(law.mean_steps, rel=0.1)


@pytest.mark.slow
def test_the_noisy_pendulum_swings_up():
    generator, starts = np.random.default_rng(1), uq.Box((0, -1.5), (2 * np.pi, 1.5))
    system = pendulum().with_noise(0.01 / np.sqrt(0.5))
    law = uq.policy(system, uq.Circle((np.pi, 0), 0.2), control="torque", max_kick=0.2, a=starts)

    def step(points, kicks):
        at = points.T
        for _ in range(10):  # the midpoint rule
            at = at + 0.05 * np.array(swing(0, at + 0.025 * np.array(swing(0, at, kicks)), kicks))
        at = at.T + 0.01 * generator.normal(size=points.shape)
        return np.stack([at[:, 0] % (2 * np.pi), at[:, 1]], axis=-1)

    points = generator.uniform(starts.low, starts.high, (4000, 2))
    steps = replay(step, lambda at: np.hypot(at[:, 0] - np.pi, at[:, 1]) < 0.2, law, points, 300)
    print(law.refinement, np.isfinite(steps).mean(), steps.mean(), law.mean_steps, law.naive.probability)
    assert np.isfinite(steps).mean() >= 0.99
    assert steps[np.isfinite(steps)].mean() == pytest.approx(law.mean_steps, rel=0.1)


def dense_policy_iteration(moves, step_costs, give_up):
    """Howard's algorithm, with giving up as one more action. Returns the cost of each action in each cell, and P."""
    size = len(moves)
    P = np.array([[np.bincount(row, minlength=size + 2) for row in cell] for cell in moves]) / moves.shape[2]
    P = np.concatenate([P, np.tile(np.eye(size + 2)[-1], (size, 1, 1))], axis=1)
    costs, choice = np.append(step_costs, 0.0), np.full(size, len(step_costs))
    while True:
        chosen = P[np.arange(size), choice]
        t = np.linalg.solve(np.eye(size) - chosen[:, :size], costs[choice] + chosen[:, -1] * give_up)
        Q = costs + P @ np.append(t, [0, give_up])
        better = Q.min(axis=1) < Q[np.arange(size), choice] - 1e-8
        if not better.any():
            return Q, chosen
        choice[better] = Q.argmin(axis=1)[better]


@pytest.mark.parametrize(
    ("system", "control", "M", "b", "avoid", "max_kick", "price"),
    [
        (uq.StandardMap(5).with_noise(0.02), 1, 14, uq.Circle(B, 0.1), None, 0.1, 0.0),
        (uq.StandardMap(7), 1, 14, uq.Circle(B, 0.1), [uq.Box((0.2, 0.2), (0.4, 0.4))], 0.05, 2.0),
        (uq.HenonMap(), "a", 16, uq.Circle((0.63, 0.19), 0.1), None, 0.1, 0.5),
        (uq.DoubleWellMap(0.05), 0, 60, uq.Box((1,), (2,)), None, 0.002, 0.0),
    ],
    ids=["noise", "avoid and price", "losses", "slow mixing"],
)
def test_the_law_is_that_of_dense_policy_iteration(system, control, M, b, avoid, max_kick, price):
    request = Request(Plant(system, control), None, b, avoid, max_kick, 3, price, 100_000, 0.05, 0)
    task, monitor = _task_of(request, system.grid(M))[0], Monitor(Budget())
    moves = landings(task, 0, monitor)
    law, (Q, P) = best_law(task, moves, monitor), dense_policy_iteration(moves, task.step_costs, task.give_up)
    assert law.costs == pytest.approx(Q.min(axis=1), rel=2e-4)
    best, second = np.sort(Q, axis=1)[:, :2].T
    is_clear = second - best > 2e-3
    assert is_clear.mean() > 0.3
    assert (law.kicks == np.append(task.kicks, 0)[Q.argmin(axis=1)])[is_clear].all()
    if price == 0:  # so that ties between kicks have the same steps too
        inverse = np.linalg.inv(np.eye(len(P)) - P[:, :-2])
        assert law.chances == pytest.approx(inverse @ P[:, -2], abs=1e-6)
        assert law.steps == pytest.approx(inverse @ inverse @ P[:, -2], rel=1e-3, abs=1e-3)


def test_cells_that_cannot_get_there_are_marked_and_regions_are_avoided():
    wall = uq.Box((0.4, 0), (0.6, 1))
    law = uq.policy("henon", uq.Circle((0.63, 0.19), 0.05), control="x", max_kick=0.03, M=60)
    lost = law.cell_probability == 0
    assert 0.1 < lost.mean() < 0.9
    assert (np.isnan(law.cell_mean_steps[lost]).all(), law.cell_kick[lost].any()) == (True, False)
    assert law.probability == pytest.approx(law.observed.probability, abs=0.02)
    careful = uq.policy(
        "standard", uq.Circle(B, 0.05), parameters={"K": 7}, max_kick=0.1, M=100, avoid=[wall], a=(0.1, 0.1)
    )
    starts = np.random.default_rng(1).uniform(0.1, 0.11, (4000, 2))
    safe = np.isfinite(replay_standard_map(careful, 0, 0.05, starts, wall=(0.4, 0.6))).mean()
    assert careful.observed.probability == pytest.approx(safe, abs=0.015)
    assert safe > 0.9 > 0.1 > careful.naive.probability
    assert not any(((run[:, 0] >= 0.4) & (run[:, 0] <= 0.6)).any() for run in careful.runs)


def test_without_noise_the_trials_from_a_point_are_not_all_one_run():
    law = uq.policy(uq.StandardMap(7), uq.Circle(B, 0.05), max_kick=0.05, M=60, a=(0.105, 0.205))
    points = np.random.default_rng(1).uniform((6 / 60, 12 / 60), (7 / 60, 13 / 60), (4000, 2))
    assert law.runs[0][0].tolist() == [0.105, 0.205]
    assert law.observed.mean_steps == pytest.approx(replay_standard_map(law, 0, 0.05, points).mean(), rel=0.06)


def test_a_price_buys_smaller_kicks_with_more_steps():
    free, dear = (
        uq.policy(uq.StandardMap(7), uq.Circle(B, 0.05), max_kick=0.05, M=50, price=price, check=False)
        for price in (0, 5)
    )
    assert np.mean(dear.cell_kick**2) < np.mean(free.cell_kick**2) / 2
    assert dear.mean_steps > free.mean_steps


def test_a_promise_that_coarse_cells_break_is_warned_of():
    law = uq.policy(
        uq.StandardMap(0.8), uq.Box((0, 0.45), (1, 0.55)), max_kick=1e-4, M=20, a=uq.Circle((0.5, 0.02), 0.02)
    )
    assert (law.probability, law.observed.probability, [each.code for each in law.warnings]) == (
        1,
        0,
        ["model_differs"],
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"b": B}, "must be a region"),
        ({"max_kick": 0}, "above 0"),
        ({"kicks": 1}, "from 2"),
        ({"map": "henon", "control": "a", "b": uq.Circle((9, 9), 0.1), "M": 10}, "no area within the bounds"),
        ({"avoid": [uq.Box((0, 0), (0.5, 1))], "a": uq.Circle((0.2, 0.2), 0.1), "M": 10}, "no start is left"),
        ({"avoid": [uq.Circle((0.2, 0.2), 0.1)], "a": (0.2, 0.2), "M": 10}, "`a` lies within `avoid`"),
        ({"avoid": [uq.Circle(B, 0.2)], "M": 10}, "`b` lies within `avoid`"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(uq.InvalidRequest, match=message):
        uq.policy(**{"map": uq.StandardMap(7), "b": uq.Circle(B, 0.1), "max_kick": 0.1} | options)


@pytest.mark.slow
def test_steer_swings_the_pendulum_up():
    found = uq.steer(pendulum(), (0.0, 0.0), (np.pi, 0.0), control="torque", max_kick=0.2)
    point = (0.0, 0.0)
    for kick in found.kicks:
        point = solve_ivp(swing, (0, 0.5), point, "DOP853", args=(kick,), rtol=1e-12, atol=1e-12).y[:, -1]
    assert (found.reached, found.largest_kick <= 0.2) == (True, True)
    assert np.hypot(point[0] % (2 * np.pi) - np.pi, point[1]) < 7e-4
    too_weak = uq.steer(pendulum(), (0.0, 0.0), (np.pi, 0.0), control="torque", max_kick=0.02)
    assert (too_weak.reached, "`policy`" in too_weak.reason) == (False, True)


def test_a_flow_has_its_times_in_the_summary():
    law = uq.policy(uq.DoubleWellMap(0.1), uq.Box((1,), (2,)), control=0, max_kick=0.1, M=50, check=False)
    assert law.mean_time == law.mean_steps * law.link_time
    assert f"t = {law.mean_time:.4g}" in law._repr_html_()
