import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

import ulamquest as uq

from support import EXACT_AREA, A, B, codes, network_of, random_counts, standard, virtual


def naive_reference(network, a, b):
    matrix, cells = network.to_scipy().tolil(), network.cells
    route, visited, moves, revisit = [a], {a}, "", None
    while route[-1] != b:
        near = sorted(matrix.rows[route[-1]], key=lambda v: (((cells[v] - cells[b]) ** 2).sum(), v))
        revisit = revisit or (len(visited) if near and near[0] in visited else None)
        new = [v for v in near if v not in visited][:1]
        if not new and len(route) == 1:
            break
        route, visited, moves = [*route, *new] if new else route[:-1], visited | set(new), moves + "<>"[len(new)]
    return route, moves, revisit


@pytest.mark.long
def test_the_naive_surfer_equals_the_reference():
    rng, seen = np.random.default_rng(0), set()
    networks = [network_of(random_counts(rng, 14)) for _ in range(300)] + [standard(K, 40) for K in (2.5, 5, 7)] * 5
    for network in networks:
        a, b = rng.integers(network.nodes, size=2)
        result = uq.naive_surfer(network, uq.Cell(*network.cells[a]), uq.Cell(*network.cells[b]))
        route, moves, revisit = naive_reference(network, a, b)
        assert network.row_of(result.cells).tolist() == route
        assert (result.reached, result.length, result.first_revisit) == (route[-1] == b, len(route) - 1, revisit)
        assert (result.steps, result.back_steps) == (moves.count(">"), moves.count("<"))
        assert result.longest_retreat == max(map(len, moves.split(">")))
        matrix = network.to_scipy()
        resistance = sum(1 / matrix[u, v] for u, v in itertools.pairwise(route))
        assert result.resistance == (pytest.approx(resistance) if result.reached else None)
        time = sum(1 / (1 - matrix[u, u]) for u in route[:-1])
        assert result.travel_time == (pytest.approx(time) if result.reached else None)
        seen.add((result.reached, result.back_steps > 0))
    assert len(seen) == 4


def stops(counts, inverse, cell, step, longest, depth):
    if inverse[cell] == 0 or (step >= longest - depth and inverse[cell] > longest - step):
        return 1
    return sum(stops(counts, inverse, v, step + 1, longest, depth) for v in np.flatnonzero(counts[cell]))


@pytest.mark.long
def test_efforts_counted_and_made_equal_plain_recursion():
    rng = np.random.default_rng(1)
    for _ in range(150):
        counts, longest = random_counts(rng), int(rng.integers(7))
        network, (a, b) = network_of(counts), rng.integers(len(counts), size=2)
        inverse, arguments = shortest_path(counts, unweighted=True)[:, b], (network, uq.Cell(a), uq.Cell(b))
        counted, quest = uq.effort(*arguments, max_length=longest), uq.quest(*arguments, max_length=longest)
        for depth in range(longest + 1):
            made = uq.limited_surfer(*arguments, max_length=longest, depth=depth)
            assert made.effort == counted.efforts[depth] == stops(counts, inverse, a, 0, longest, depth)
            assert made.known_cells == counted.known_cells[depth] == (inverse <= depth).sum()
            assert made.path_count == counted.path_count == quest.path_count
            assert made.best == (quest.paths[0] if quest.paths else None)


@pytest.mark.parametrize("row", EXACT_AREA, ids=lambda row: f"K{row['K']}-M{row['M']}")
def test_efforts_equal_the_independent_rows(row):
    result = uq.effort(standard(row["K"], row["M"], "exact"), uq.Cell(*row["a"]), uq.Cell(*row["b"]))
    assert result.efforts.tolist() == row["effort_by_depth"]


def test_the_limited_surfer_on_the_papers_network():
    network = standard(5, 200)
    made = [uq.limited_surfer(network, A, B, depth=depth) for depth in range(9)]
    assert [each.effort for each in made] == uq.effort(network, A, B).efforts.tolist()
    assert {each.best for each in made} == {uq.quest(network, A, B).paths[0]}
    assert uq.limited_surfer(network, A, B) == made[4]


def test_efforts_are_exact_past_64_bits():
    efforts = uq.effort(network_of(np.ones((12, 12))), uq.Cell(0), uq.Cell(1), max_length=40).efforts
    assert efforts[0] == (11**40 - 1) // 10 + 11**40


def test_what_would_run_too_long_is_refused_with_a_way_on():
    with pytest.raises(uq.LimitExceeded, match="Use `effort`"):
        uq.limited_surfer(standard(5, 400), A, B, depth=0)
    with pytest.raises(uq.LimitExceeded, match="smaller M"):
        uq.naive_surfer(virtual(7, 10**6), A, B)


def test_the_random_surfer_takes_the_mean_first_passage_time():
    network = standard(7, 10, "exact")
    result = uq.random_surfer(network, A, B, runs=20_000)
    matrix, (a, b) = network.to_scipy().toarray(), network.row_of([result.a.cell, result.b.cell])
    matrix[:, b] = 0
    expected = np.linalg.solve(np.eye(50) - matrix, np.ones(50))[a]
    assert abs(result.mean_length - expected) < 4 * result.lengths.std() / 20_000**0.5
    assert uq.random_surfer(network, A, B, seed=1) != uq.random_surfer(network, A, B) == uq.random_surfer(network, A, B)


def test_the_random_surfer_can_fail_to_arrive():
    network = network_of([[0, 1, 3], [0, 0, 0], [0, 0, 0]])
    result = uq.random_surfer(network, uq.Cell(0), uq.Cell(1), runs=4000, max_steps=1)
    assert set(result.to_dict()["lengths"]) == {None, 1}
    assert abs(result.arrivals - 1000) < 4 * (4000 * 3 / 16) ** 0.5
    assert uq.random_surfer(network, uq.Cell(0), uq.Cell(1), max_steps=0).mean_length is None


def test_runs_that_were_stopped_are_warned_of_and_those_that_were_lost_are_not():
    ends = uq.Cell(0), uq.Cell(1)
    slow = uq.random_surfer(network_of([[99, 1], [0, 1]]), *ends, runs=2000, max_steps=50)
    assert slow.censored == 2000 - slow.arrivals == pytest.approx(2000 * 0.99**50, abs=100)
    assert codes(slow) == ["censored"]
    lossy = uq.random_surfer(network_of([[0, 1, 1], [0, 1, 0], [0, 0, 0]]), *ends)
    assert (lossy.censored, codes(lossy)) == (0, [])
    assert 0 < lossy.arrivals < 100


def test_the_random_surfer_ends_on_entering_a_box():
    result = uq.random_surfer(network_of(np.ones((10, 10))), uq.Cell(0), uq.Box([5], [9]), runs=4000)
    assert (result.b.size, result.mean_length) == (4, pytest.approx(10 / 4, abs=0.12))


@pytest.mark.parametrize("box", [uq.Box((0.8, 0.3), (0.86, 0.4)), uq.Box((0.97, 0.6), (0.02, 0.63))])
def test_the_naive_surfer_heads_for_the_nearest_cell_of_a_box(box):
    network = standard(7, 100)
    inside, matrix = uq.erdos(network, box, max_level=0, include_cells=True).layers[0], network.to_scipy()
    distance = ((network.cells[:, None] - inside) ** 2).sum(axis=2).min(axis=1)
    route = [int(network.row_of(network.cell_of(A)))]
    visited = set(route)
    while distance[route[-1]]:
        if onward := set(matrix[[route[-1]]].indices.tolist()) - visited:
            route.append(min(onward, key=lambda node: (distance[node], node)))
            visited.add(route[-1])
        else:
            route.pop()
    assert uq.naive_surfer(network, A, box).cells.tolist() == network.cells[route].tolist()
