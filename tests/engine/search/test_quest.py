import heapq
import itertools
import math
import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import shortest_path, yen

import ulamquest as uq
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.runtime.resources.limits import Limits

from support import (
    EXACT_AREA,
    A,
    B,
    all_paths,
    cells_of,
    codes,
    cost_of,
    network_of,
    random_counts,
    ranked,
    standard,
    virtual,
)

COSTS = ["resistance", "log_probability", "length"]

BY_COST = [pytest.param(cost, marks=() if cost == "resistance" else pytest.mark.long) for cost in COSTS]


def random_box(rng, size):
    low = rng.integers(size)
    cells = set(range(low, min(low + rng.choice([1, 1, 2, 3]), size)))
    return cells, uq.Box([low + 0.5], [max(cells) + 0.5])


def random_quests(count):
    """Counts, the same without the links of avoided cells, both ends as sets, and the quest's arguments."""
    rng = np.random.default_rng(1)
    for _ in range(count):
        counts = random_counts(rng)
        (starts, a), (goals, b), (avoided, box) = (random_box(rng, len(counts)) for _ in range(3))
        if rng.random() < 0.6 or starts <= avoided or goals <= avoided:
            avoided = set()
        allowed = counts.copy()
        allowed[list(avoided)] = allowed[:, list(avoided)] = 0
        arguments = {"a": a, "b": b, "k": int(rng.choice([1, 4, 30])), "avoid": [box] if avoided else None}
        yield counts, allowed, starts - avoided, goals - avoided, arguments


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.parametrize("cost", BY_COST)
def test_capped_quests_equal_brute_force(cost, simple):
    seen = set()
    for number, (counts, allowed, starts, goals, arguments) in enumerate(random_quests(500)):
        cap = {"max_length": number % 7} if number % 2 else {"slack": number % 8 % 6}
        result = uq.quest(network_of(counts), cost=cost, simple=simple, **arguments, **cap)
        hops = shortest_path(allowed, unweighted=True)
        forward, inverse = hops[list(starts)].min(axis=0), hops[:, list(goals)].min(axis=1)
        fewest = (forward + inverse).min()
        if fewest == math.inf:
            assert (result.erdos_number, result.paths, result.optimal, result.path_count) == (None, (), None, 0)
            seen.add("unreachable")
            continue
        longest = cap.get("max_length", fewest + cap.get("slack", 0))
        assert (result.erdos_number, result.max_length) == (fewest, longest)
        if len(goals) > 1:  # no way is followed beyond such a B
            forward = shortest_path(allowed * ~np.isin(range(len(counts)), list(goals))[:, None], unweighted=True)
            forward = forward[list(starts)].min(axis=0)
        assert result.intersection_size == (forward + inverse <= longest).sum()
        assert result.path_count == len(all_paths(allowed, starts, goals, longest))
        expected = ranked(counts, all_paths(allowed, starts, goals, longest, simple), cost)[: arguments["k"]]
        assert cells_of(result) == expected
        assert [path.resistance for path in result.paths] == pytest.approx([cost_of(counts, path) for path in expected])
        if expected:
            least = min(cost_of(counts, path, cost) for path in all_paths(allowed, starts, goals, len(counts), True))
            assert result.optimal == (cost_of(counts, expected[0], cost) < least + 1e-9)
        seen |= {"fewer"} if len(expected) < arguments["k"] else {"all"}
        seen |= {"same"} if starts == goals else set()
        seen |= {result.optimal}
    assert {"unreachable", "fewer", "all", "same", True, None} <= seen
    assert False in seen or cost != "resistance"


def cheapest_first(counts, allowed, starts, goals, cost):
    """Paths with repeats, in order: always extend the beginning whose best ending, by NetworkX, is cheapest."""
    links = [(u, v, cost_of(counts, (u, v), cost)) for u, v in np.argwhere(allowed).tolist()]
    backward = nx.DiGraph([(v, u, {"weight": weight}) for u, v, weight in links] + [(goal, goal) for goal in goals])
    rest = nx.multi_source_dijkstra_path_length(backward, goals)
    beginnings = [(start,) for start in starts if start in rest]
    while beginnings:
        beginnings.sort(key=lambda path: (round(cost_of(counts, path, cost) + rest[path[-1]], 9), len(path), path))
        path = beginnings.pop(0)
        if path[-1] in goals:
            yield path
        else:
            beginnings += [(*path, int(v)) for v in np.flatnonzero(allowed[path[-1]]) if v in rest]


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.long
def test_uncapped_quests_equal_brute_force(cost, simple):
    for counts, allowed, starts, goals, arguments in random_quests(300):
        arguments["k"] = k = arguments["k"] if simple else min(arguments["k"], 6)
        result = uq.quest(network_of(counts), cost=cost, simple=simple, no_cap=True, **arguments)
        if simple:
            expected = ranked(counts, all_paths(allowed, starts, goals, len(counts), True), cost)[:k]
        else:
            expected = list(itertools.islice(cheapest_first(counts, allowed, starts, goals, cost), k))
        assert cells_of(result) == expected
        assert (result.max_length, result.intersection_size, result.path_count) == (None, None, None)
        assert result.optimal is (True if expected else None)


def k_best_walks(matrix, a, b, k):
    """The resistances of the k best walks that end on first reaching b: A* under SciPy's exact cost to go."""
    to_go = shortest_path(matrix.T, indices=b)
    waiting, found = [(to_go[a], 0.0, a)], []
    while waiting and len(found) < k:
        _, spent, u = heapq.heappop(waiting)
        if u == b:
            found.append(spent)
            continue
        row = slice(matrix.indptr[u], matrix.indptr[u + 1])
        for v, resistance in zip(matrix.indices[row], matrix.data[row], strict=True):
            heapq.heappush(waiting, (spent + resistance + to_go[v], spent + resistance, v))
    return found


@pytest.mark.parametrize("K", [1.25, 2.5, 7])
@pytest.mark.parametrize(("M", "count"), [(60, 15), pytest.param(400, 200, marks=pytest.mark.slow)])
def test_default_quests_are_the_true_ten_best_and_end_on_b(K, M, count):
    network = uq.build(uq.StandardMap(K), M=M, method="exact" if M < 400 else None)
    matrix, cells, longer = network.to_scipy().power(-1.0), network.cells, 0
    assert network.shape == (M, M)
    for u, v in np.random.default_rng(5).integers(network.nodes, size=(count, 2)):
        result = uq.quest(network, *network.center_of(cells[[u, v]]))
        expected = k_best_walks(matrix, u, v, 10)
        assert [path.resistance for path in result.paths] == pytest.approx(expected, rel=1e-11)
        assert all((path.cells[[0, -1]] == cells[[u, v]]).all() for path in result.paths)
        assert (result.max_length, result.optimal) == (result.erdos_number + 4, True)
        assert not {"not_optimal", "folded"} & {each.code for each in result.warnings}
        longer += any(path.length > result.max_length for path in result.paths)
    assert longer or K == 7


def test_a_cap_that_hides_only_a_later_path_is_warned_of():
    # 0 → 4 directly costs 2 and by 1 costs 11, while by 2 and 3 it costs 4.5.
    counts = [[0, 1, 4, 0, 5], [0, 0, 0, 0, 1], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1], [0] * 5]
    network, ends = network_of(np.multiply(counts, 10)), (uq.Cell(0), uq.Cell(4))
    capped = uq.quest(network, *ends, slack=1)
    assert (cells_of(capped), capped.optimal, codes(capped)) == ([(0, 4), (0, 1, 4)], True, ["not_optimal"])
    assert "rank 2" in capped.warnings[0].detail
    assert codes(uq.quest(network, *ends, slack=1, k=1)) == []
    assert cells_of(uq.quest(network, *ends)) == [(0, 4), (0, 2, 3, 4), (0, 1, 4)]


@pytest.mark.parametrize("limit", ["memory", "max_length"])
def test_the_paths_still_come_where_s_i_passes_a_limit(limit):
    network = virtual(300, 400)
    expected = uq.quest(network, A, B, no_cap=True)
    with (Budget(memory=60_000_000) if limit == "memory" else Budget(Limits.read(max_length=5))).applied():
        result = uq.quest(network, A, B)
        row = uq.survey(network, [(A, B)]).rows[0]
    assert result == expected
    assert (row["status"], row["resistance"], row["intersection_size"]) == ("ok", result.paths[0].resistance, None)


@pytest.mark.parametrize("memory", [None, 30_000_000], ids=["on its thread", "again after the paths"])
def test_s_i_of_a_large_network_is_that_of_intersection(memory):
    network = virtual(7, 10_000)
    expected = uq.intersection(network, A, B)
    with Budget(Limits.read(threads=2), memory=memory).applied():
        result = uq.quest(network, A, B)
    assert (result.intersection_size, result.path_count) == (expected.intersection_size, expected.path_count)
    assert result.paths == uq.quest(network, A, B, no_cap=True).paths


def test_s_i_holds_no_cell_that_is_reached_only_through_a_box():
    network, box = standard(7, 100, "exact"), uq.Box((0.02, 0.0), (0.3, 0.3))
    found = uq.intersection(network, A, box, slack=0)
    assert (found.erdos_number, found.intersection_size) == (1, found.path_count + 1)
    beyond = uq.intersection(network, A, box, slack=2)
    onward = network.to_scipy().tolil()
    onward[network.row_of(beyond.cells[beyond.inverse == 0])] = 0
    levels = shortest_path(onward.tocsr(), unweighted=True, indices=network.row_of(network.cell_of(A)))
    assert (beyond.forward == levels[network.row_of(beyond.cells)]).all()


def test_simple_with_no_cap_equals_networkx():
    rng = np.random.default_rng(2)
    for _ in range(60):
        counts = (rng.random((25, 25)) < 0.09) * rng.integers(1, 9, (25, 25))
        network = network_of(counts)
        graph = network.to_networkx()
        if nx.has_path(graph, 0, 1):
            theirs = itertools.islice(nx.shortest_simple_paths(graph, 0, 1, "resistance"), 20)
            ours = uq.quest(network, uq.Cell(0), uq.Cell(1), k=20, simple=True, no_cap=True).paths
            assert [path.resistance for path in ours] == pytest.approx([cost_of(counts, path) for path in theirs])


@pytest.mark.parametrize("K", [1.5, 7])
def test_real_networks_equal_scipy(K):
    network, rng = standard(K, 100, "exact"), np.random.default_rng(3)
    matrix, cells = network.to_scipy(), network.cells
    for u, v in rng.integers(network.nodes, size=(6, 2)):
        a, b = uq.Cell(*cells[u]), uq.Cell(*cells[v])
        theirs = yen(matrix.power(-1.0), u, v, 5)
        ours = uq.quest(network, a, b, k=5, simple=True, no_cap=True).paths
        assert [path.resistance for path in ours] == pytest.approx(theirs, rel=1e-12)
        capped = uq.quest(network, a, b, slack=1)
        both = shortest_path(matrix, unweighted=True, indices=u) + shortest_path(matrix.T, unweighted=True, indices=v)
        assert capped.intersection_size == (both <= capped.max_length).sum()
        assert capped.optimal == (capped.paths[0].resistance < theirs[0] * (1 + 1e-12))


@pytest.mark.parametrize("row", EXACT_AREA, ids=lambda row: f"K{row['K']}-M{row['M']}")
def test_exact_networks_give_the_independent_rows(row):
    network, a, b = standard(row["K"], row["M"], "exact"), uq.Cell(*row["a"]), uq.Cell(*row["b"])
    result, default = uq.quest(network, a, b, slack=4), uq.quest(network, a, b)
    for field in ("erdos_number", "intersection_size", "path_count"):
        assert getattr(result, field) == getattr(default, field) == row[field]
    assert [path.resistance for path in result.paths] == pytest.approx(row["resistances"], abs=1e-4)
    assert [path.length for path in result.paths] == row["lengths"]
    assert default.paths[0].resistance == pytest.approx(row["uncapped_resistance"], abs=1e-4)
    assert result.optimal == (row["uncapped_resistance"] == row["resistances"][0])
    assert codes(result) == ([] if cells_of(result) == cells_of(default) else ["not_optimal"])


@pytest.mark.parametrize(
    ("K", "M", "fold"), [(7, 200, True), (2.5, 60, False), (0.8, 30, True), (7, 2, True), (30, 8, True)]
)
def test_virtual_and_stored_give_the_same_reply(K, M, fold):
    rng, avoid = np.random.default_rng(4), [uq.Box((0.9, 0.1), (0.1, 0.12))]
    for choices in ({}, {"no_cap": True}, {"slack": 1, "cost": "log_probability"}, {"avoid": avoid, "snap": True}):
        for a, b in rng.random((4, 2, 2)):
            stored = uq.quest(standard(K, M, "exact", fold=fold), a, b, **choices).to_dict()
            computed = uq.quest(virtual(K, M, fold=fold), a, b, **choices).to_dict()
            assert computed["network"]["name"] is None
            assert stored | {"network": None} == computed | {"network": None}


def test_path_count_is_exact_at_any_size():
    result = uq.quest(network_of(np.ones((12, 12))), uq.Cell(0), uq.Cell(1), max_length=5000, k=1)
    assert result.path_count == (11**5000 - 1) // 10
    assert result.log10_path_count == pytest.approx(5000 * math.log10(11) - 1)
    assert len(repr(result)) < 400


def test_a_huge_virtual_network_costs_only_what_is_touched():
    with Budget(memory=100_000_000).applied():
        result = uq.quest(virtual(7, 100_000), A, B, k=1, slack=0)
    best = result.paths[0]
    assert best.length == result.erdos_number
    gaps = [uq.StandardMap(7).advance(best.points[:-1]) + sign * best.points[1:] for sign in (-1, 1)]
    assert np.min([np.abs(gap - np.rint(gap)).max(axis=1) for gap in gaps], axis=0).max() < 6e-5


def test_a_search_too_large_for_memory_says_what_to_do(monkeypatch):
    monkeypatch.setenv("ULAMQUEST_MEMORY_SHARE", "0.002")
    with pytest.raises(uq.LimitExceeded, match="a lower cap, none, or a smaller M") as caught:
        uq.quest(virtual(7, 20_000), A, B, slack=30)
    assert caught.value.setting == "ULAMQUEST_MEMORY_SHARE"


def test_thin_counts():
    result = uq.quest(network_of([[0, 1, 9], [0, 0, 1], [0, 0, 0]]), uq.Cell(0), uq.Cell(2))
    assert [path.counts.tolist() for path in result.paths] == [[9], [1, 1]]
    assert [each.code for each in result.warnings] == ["thin_counts"]
    assert uq.quest(standard(7, 400), A, B).paths[0].counts is None


@pytest.mark.parametrize(
    ("choices", "error", "says"),
    [
        ({"k": 0}, uq.InvalidRequest, "`k`"),
        ({"k": 1001}, uq.LimitExceeded, "ULAMQUEST_MAX_K"),
        ({"slack": 1, "max_length": 9}, uq.InvalidRequest, "not both"),
        ({"slack": 0, "no_cap": True}, uq.InvalidRequest, "no_cap"),
        ({"max_length": 10_001}, uq.LimitExceeded, "ULAMQUEST_MAX_LENGTH"),
        ({"slack": 10_000}, uq.LimitExceeded, "plus the slack"),
        ({"cost": "money"}, uq.InvalidRequest, "log_probability"),
        ({"snap": "yes"}, uq.InvalidRequest, "true or false"),
        ({"avoid": [A]}, uq.InvalidRequest, "box"),
    ],
)
def test_refusals(choices, error, says):
    with pytest.raises(error, match=says):
        uq.quest(virtual(7, 40), A, B, **choices)


def test_results_are_frozen():
    result = uq.quest(virtual(7, 40), A, B, k=None, cost=None)
    assert len(result.paths) == 10
    with pytest.raises(AttributeError):
        result.optimal = False
    with pytest.raises(ValueError, match="read-only"):
        result.paths[0].cells[0] = 0
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(result)).paths[0].cells[0] = 0


def test_paths_that_wind_ever_longer_are_charged_to_the_budget():
    ring = np.roll(np.eye(100), 1, axis=1) * 20
    ring[0, 99], ring[98] = 1, np.eye(100)[0]
    with Budget(memory=50_000_000).applied(), pytest.raises(uq.LimitExceeded, match="smaller `k`"):
        uq.quest(network_of(ring), uq.Cell(0), uq.Cell(99), k=1000, no_cap=True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.long
def test_graphs_whose_balls_outgrow_their_tables_equal_brute_force(seed):
    """Balls start with room for some 5,000 nodes, and a corridor for 65,000 links."""
    rng, size, degree = np.random.default_rng(seed), 200_000, 5
    links = np.repeat(np.arange(size), degree), rng.integers(size, size=size * degree)
    network = network_of(scipy.sparse.csr_array((rng.integers(1, 9, size * degree), links), shape=(size, size)))
    matrix, (a, b) = network.to_scipy(), (int(each) for each in links[1][:2])
    forward, inverse = (shortest_path(each, unweighted=True, indices=end) for each, end in ((matrix, a), (matrix.T, b)))
    result = uq.quest(network, uq.Cell(a), uq.Cell(b), k=30, slack=8)
    assert result.intersection_size == (forward + inverse <= result.max_length).sum() > 30_000

    ends, resistances, found = np.array([a]), np.zeros(1), []  # of every path that can still meet the cap
    for left in range(result.max_length - 1, -1, -1):
        rows = matrix[ends].tocoo()
        ends, resistances = rows.col, resistances[rows.row] + 1 / rows.data
        found += resistances[ends == b].tolist()
        ends, resistances = (each[(ends != b) & (inverse[ends] <= left)] for each in (ends, resistances))
    assert result.path_count == len(found)
    assert [path.resistance for path in result.paths] == pytest.approx(sorted(found)[:30], rel=1e-12)

    far = uq.quest(network, uq.Cell(a), uq.Cell(b), k=1000, no_cap=True).paths
    assert far[0].resistance == pytest.approx(shortest_path(matrix.power(-1.0), indices=a)[b], rel=1e-12)
    capped = [path.resistance for path in far if path.length <= result.max_length]
    assert capped == pytest.approx(sorted(found)[: len(capped)], rel=1e-12)


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("cap", [{"max_length": 5}, {"no_cap": True}], ids=["capped", "uncapped"])
@pytest.mark.long
def test_apart_equals_brute_force(cap, cost):
    found = set()
    for number, (counts, allowed, starts, goals, arguments) in enumerate(random_quests(250)):
        if "no_cap" in cap and len(counts) > 5:  # whose best detours have at most 4 + 4 links
            continue
        expected, apart = [], (1, 1.5, 3)[number % 3]
        for path in ranked(counts, all_paths(allowed, starts, goals, cap.get("max_length", 8)), cost):
            passed = [cell for earlier in expected for cell in earlier]
            if any(all(abs(cell - other) >= apart for other in passed) for cell in path):
                expected.append(path)
        result = uq.quest(network_of(counts), cost=cost, apart=apart, **arguments, **cap)
        assert cells_of(result) == expected[: arguments["k"]]
        found.add(len(result.paths))
    assert found >= {0, 1, 2, 3}


def test_apart_finds_both_ways_round_an_obstacle():
    rng, steps = np.random.default_rng(0), np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
    here = rng.integers(21, size=(400_000, 2))
    moves = np.stack([here, np.clip(here + rng.choice(steps, len(here)), 0, 20)], axis=1) + 0.5
    network, wall = uq.from_trajectories(moves, M=21, bounds=(0, 21)), [uq.Box((8, 4), (13, 15))]

    def sides(**options):
        paths = uq.quest(network, (0.5, 10.5), (20.5, 10.5), avoid=wall, **options).paths
        return [bool(path.cells[path.cells[:, 0] == 10, 1][0] > 10) for path in paths]

    assert sides() == [True] * 10
    assert sides(apart=8, k=2) == sides(apart=8, k=2, no_cap=True) == [True, False]


def test_apart_goes_the_short_way_round_and_to_the_nearer_mirror_image():
    paths = uq.quest(virtual(7, 100), A, B, apart=12, k=5).paths
    assert len(paths) == 5
    for n in range(1, 5):
        earlier = np.concatenate([path.cells for path in paths[:n]])
        gaps = abs(paths[n].cells[:, None] - np.concatenate([earlier, 99 - earlier]))
        assert np.linalg.norm(np.minimum(gaps, 100 - gaps), axis=2).min(axis=1).max() >= 12
    with pytest.raises(uq.InvalidRequest, match="simple"):
        uq.quest(virtual(7, 100), A, B, apart=12, simple=True)
