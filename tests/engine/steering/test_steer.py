import json
import math
import sys
from statistics import median

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import minimize

import ulamquest as uq
from ulamquest.engine.core.errors import Cancelled
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.runtime.resources.limits import Limits
from ulamquest.engine.steering.replay import sensitivity

A, B = (0.0159, 0.0159), (0.85, 0.4)
ISLAND = (0.5, 0.0)  # a stable fixed point below K = 4
STUDY = [(K, max_kick) for K in (2.5, 5, 7) for max_kick in (1e-2, 1e-3, 1e-4)]


def replay(K, point, kicks, sin=math.sin, pi=math.pi):
    x, p = point
    orbit = [[x, p]]
    for u in kicks:
        p = (p + K / (2 * pi) * sin(2 * pi * x) + u) % 1
        x = (x + p) % 1
        orbit.append([x, p])
    return orbit


def precise_end(K, point, kicks):
    return replay(K, map(mpmath.mpf, point), kicks, mpmath.sin, mpmath.pi)[-1]


def offset(point, origin):
    return [float(one - other - round(one - other)) for one, other in zip(point, origin, strict=True)]


def distance(point, other):
    return math.hypot(*offset(point, other))


def sea_pairs(K, count):
    """Points of one long orbit, drawn at random."""
    orbit = np.array(replay(K, A, [0.0] * 200_000))
    return np.random.default_rng(0).choice(orbit, (count, 2), replace=False).tolist()


def steer(K, a, b, max_kick):
    """Steer, and check all that a result promises."""
    result = uq.steer(uq.StandardMap(K=K), a, b, max_kick=max_kick)
    kicks = result.kicks.tolist()
    orbit = replay(K, result.a.tolist(), kicks)
    assert distance(result.a, a) < 2e-16
    assert result.orbit.tolist() == orbit
    assert result.steps == len(kicks)
    assert result.largest_kick == max(map(abs, kicks), default=0) <= max_kick
    assert result.miss == pytest.approx(distance(orbit[-1], b), abs=2e-16)
    assert result.reached == (result.reason is None)
    assert result.miss < 1e-9 if result.reached else not kicks
    json.dumps(result.to_dict(), allow_nan=False)
    return result


@pytest.mark.parametrize("count", [15, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("K", "max_kick"), STUDY)
@pytest.mark.long
def test_random_pairs(K, max_kick, count):
    reached = [result for a, b in sea_pairs(K, count) if (result := steer(K, a, b, max_kick)).reached]
    steps, miss = [each.steps for each in reached], max(each.miss for each in reached)
    bound = 2 * math.log(1 / max_kick) / math.log(K / 2) + 2
    print(f"\n| {K} | {max_kick:g} | {len(reached)} | {median(steps):g} | {bound:.1f} | {max(steps)} | {miss:.1e} |")
    assert len(reached) >= 0.99 * count
    assert K < 5 or median(steps) <= bound


@pytest.mark.parametrize(
    ("max_kick", "count"), [(1e-2, 10), (1e-3, 5), (1e-4, 1), pytest.param(1e-4, 30, marks=pytest.mark.slow)]
)
@pytest.mark.long
def test_slow_transport(max_kick, count):
    assert all(steer(1.25, a, b, max_kick).reached for a, b in sea_pairs(1.25, count))


@pytest.mark.parametrize(("K", "max_kick"), [(2.5, 1e-2), (5, 1e-3), (7, 1e-4)])
@pytest.mark.long
def test_sensitivity_predicts_the_miss_in_higher_precision(K, max_kick):
    ratios = []
    for a, b in sea_pairs(K, 15):
        result = steer(K, a, b, max_kick)
        with mpmath.workdps(60):
            ratios.append(distance(precise_end(K, a, result.kicks.tolist()), b) / (1e-16 * result.sensitivity))
    assert 0.1 < median(ratios) < 10
    assert max(ratios) < 100


def test_sensitivity_is_the_norm_of_the_jacobian():
    result, h = steer(7, A, B, 1e-3), mpmath.mpf(10) ** -30
    with mpmath.workdps(60):
        starts = [(A[0] + dx, A[1] + dp) for dx, dp in ((0, 0), (h, 0), (0, h))]
        end, *moved = (precise_end(7, start, result.kicks.tolist()) for start in starts)
        jacobian = np.array([offset(each, end) for each in moved]) / float(h)
    assert result.sensitivity == pytest.approx(np.linalg.norm(jacobian, 2), rel=1e-5)


def test_sensitivity_stays_finite():
    assert sensitivity(uq.StandardMap(7).kick, replay(7, A, [0.0] * 2000)) == sys.float_info.max


def test_feedback_rescues_a_sensitive_orbit():
    with pytest.warns(uq.UlamQuestWarning, match="correct toward `orbit`") as issued:
        result = steer(100, A, B, 1e-6)
    assert [each.code for each in result.warnings] == [each.message.code for each in issued] == ["needs_feedback"]
    with mpmath.workdps(60):
        assert distance(precise_end(100, A, result.kicks.tolist()), B) > result.max_kick
        point = A
        for planned in result.orbit[1:].tolist():
            kick = offset(planned, precise_end(100, point, [0]))[0]
            assert abs(kick) <= result.max_kick
            point = precise_end(100, point, [kick])
        assert distance(point, B) < 1e-12
    assert steer(7, A, B, 1e-3).warnings == ()


def test_no_smaller_largest_kick_is_near_when_the_limit_binds():
    """Least squares alone would refuse a limit just above what SciPy's minimax solution needs."""
    loose = steer(7, A, B, 0.1)
    best = minimize(
        lambda v: v[0],
        [loose.largest_kick, *loose.kicks],
        constraints=[
            {"type": "eq", "fun": lambda v: offset(replay(7, A, v[1:])[-1], B)},
            {"type": "ineq", "fun": lambda v: np.r_[v[0] - v[1:], v[0] + v[1:]]},
        ],
        tol=1e-10,
    )
    assert best.success
    assert best.fun * 1.05 < loose.largest_kick
    assert steer(7, A, B, best.fun * 1.05).steps <= loose.steps


@pytest.mark.parametrize(("a", "b"), [(B, B), ((0, 0.25), (1, -0.75)), ((-1e-20, 0.5), (0, 0.5))])
def test_equal_points_need_no_step(a, b):
    result = steer(7, a, b, 1e-3)
    assert (result.reached, result.steps, result.miss, result.sensitivity) == (True, 0, 0, 1)
    assert result.a.tolist() == result.b.tolist() == result.orbit[0].tolist()


@pytest.mark.parametrize("kick", [0, 4e-4, -1e-3])
def test_one_step_apart(kick):
    assert steer(7, B, replay(7, B, [kick])[-1], 1e-3).kicks.tolist() == pytest.approx([kick], abs=1e-15)


def test_one_step_apart_by_too_large_a_kick():
    assert steer(7, B, replay(7, B, [1.001e-3])[-1], 1e-3).steps > 1


@pytest.mark.parametrize("steps", [1, 2, 3, 5])
def test_the_free_orbit_needs_no_kick(steps):
    assert steer(7, A, replay(7, A, [0.0] * steps)[-1], 1e-300).steps == steps


def test_the_mirror_image_is_another_point():
    for b in ((1 - B[0], 1 - B[1]), [1 - each for each in replay(7, B, [0.0])[-1]]):
        assert steer(7, B, b, 1e-3).steps > 1


points = st.tuples(st.floats(-1, 1), st.floats(-1, 1))


@given(st.floats(1e-3, 1e3), points, points, st.floats(0.5, sys.float_info.max))
def test_strong_kicks_need_two_steps(K, a, b, max_kick):
    result = steer(K, a, b, max_kick)
    assert result.reached
    assert result.steps <= 2


@settings(max_examples=60)
@given(st.floats(1e-3, 50), points, points, st.floats(0.01, 0.5))
def test_fair_kicks_get_anywhere(K, a, b, max_kick):
    assert steer(K, a, b, max_kick).reached


@pytest.mark.parametrize(("a", "b", "slow"), [(ISLAND, A, "near `a` spread"), (A, ISLAND, "near `b` spread")])
def test_islands(a, b, slow):
    assert steer(2.5, a, b, 1e-2).reached
    with Budget(Limits(max_length=100)).applied():
        result = steer(2.5, a, b, 1e-4)
    assert slow in result.reason
    assert "ULAMQUEST_MAX_LENGTH" in result.reason


@pytest.mark.slow
@pytest.mark.parametrize("max_kick", [1e-4, 1e-6])
def test_an_island_is_given_up_within_the_memory_of_a_request(max_kick):
    with Budget(memory=2 * 10**9).applied():
        assert "island" in steer(2.5, ISLAND, A, max_kick).reason


def test_the_finest_grid():
    with Budget(Limits(max_virtual_m=1001)).applied():
        assert steer(7, A, B, 1e-3).reached
        for max_kick in (1e-7, 5e-324):
            result = steer(7, A, B, max_kick)
            assert "M = 1,000" in result.reason
            assert "ULAMQUEST_MAX_VIRTUAL_M" in result.reason


def test_the_budget_binds():
    for K, memory in ((7, 10**6), (2.5, 10**7)):  # too little for the links, and for the search
        with Budget(memory=memory).applied(), pytest.raises(uq.LimitExceeded, match="larger `max_kick`"):
            steer(K, ISLAND, A, 1e-5 if K == 7 else 1e-4)
    with Budget().applied() as budget:
        budget.cancel()
        with pytest.raises(Cancelled):
            steer(7, A, B, 1e-3)


def test_a_name_gives_the_same_result():
    result = uq.steer("standard", np.array(A), list(B), max_kick=1e-3, parameters={"K": 5})
    assert result == steer(5, A, B, 1e-3)
    assert (result.map, result.parameters) == ("standard", {"K": 5})


@pytest.mark.parametrize(
    ("field", "value"),
    [("max_kick", each) for each in (0, -1, math.nan, math.inf, None, "small")]
    + [("a", (0.1,)), ("a", uq.Cell(1, 2)), ("b", (math.nan, 0)), ("b", None), ("map", "nonesuch")],
)
def test_bad_arguments(field, value):
    with pytest.raises(uq.InvalidRequest, match=f"`{field}`"):
        uq.steer(**{"map": "standard", "a": A, "b": B, "max_kick": 0.1, field: value})


def test_radians_are_refused():
    with pytest.raises(uq.PointOutsideGrid, match=r"`b`.*radians"):
        steer(7, A, (5.3, 2.5), 0.1)
