import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import ulamquest as uq
from ulamquest.engine.analyses.base import truncate_result

from support import ISLAND, A, B, network_of, random_counts, standard, virtual


@pytest.mark.parametrize(("direction", "mode"), [("forward", "out"), ("inverse", "in")])
@pytest.mark.parametrize("K", [0.7, 5])
@pytest.mark.parametrize("threads", ["1", "3"])
def test_layers_equal_igraphs_distances(K, direction, mode, threads, monkeypatch):
    network = standard(K, 200, steps=10**7)
    monkeypatch.setattr("ulamquest.engine.search.layers._SHARE", 10)
    monkeypatch.setenv("ULAMQUEST_THREADS", threads)
    result = uq.erdos(network, A, direction=direction, include_cells=True)
    levels = np.full(network.nodes, math.inf)
    for level, cells in enumerate(result.layers):
        levels[network.row_of(cells)] = level
    (theirs,) = np.array(network.to_igraph().distances(int(network.row_of(result.hub.cell)), mode=mode))
    assert (levels == theirs).all()
    reached = theirs[np.isfinite(theirs)].astype(int)
    assert (result.layer_sizes.tolist(), result.reached_cells) == (np.bincount(reached).tolist(), len(reached))
    assert result.mean_level == pytest.approx(reached[reached > 0].mean())


def test_layers_equal_networkx_on_small_graphs():
    rng = np.random.default_rng(0)
    for _ in range(200):
        network, most = network_of(random_counts(rng, 12)), rng.choice([None, 0, 1, 2])
        result = uq.erdos(network, uq.Cell(0), max_level=most, include_cells=True)
        ours = {int(cell): level for level, cells in enumerate(result.layers) for (cell,) in cells}
        assert ours == nx.single_source_shortest_path_length(network.to_networkx(), 0, most)
        assert result.layer_sizes.all()


def test_the_intersection_is_what_two_whole_searches_give():
    network, numbers = standard(5, 400), []
    for hub, direction in ((A, "forward"), (B, "inverse")):
        layers = uq.erdos(network, hub, direction=direction, include_cells=True).layers
        numbers.append({tuple(cell): level for level, cells in enumerate(layers) for cell in cells.tolist()})
    result, (forward, inverse) = uq.intersection(network, A, B), numbers
    expected = sorted((cell, forward[cell], inverse[cell]) for cell in forward if forward[cell] + inverse[cell] <= 12)
    assert list(zip(map(tuple, result.cells.tolist()), result.forward, result.inverse, strict=True)) == expected
    assert result.path_count == uq.quest(network, A, B).path_count

    fit = result.dimension
    assert fit.box_sizes.tolist() == [size for size in range(1, 201) if 200 % size == 0]
    assert fit.box_counts.tolist() == [len(np.unique(result.cells // size, axis=0)) for size in fit.box_sizes]
    logs = np.log10([fit.box_sizes, fit.box_counts])
    (intercept, value), covariance = curve_fit(lambda x, c, d: c - d * x, *logs, sigma=fit.box_sizes**0.5)
    assert (fit.value, fit.intercept, fit.error) == pytest.approx((value, intercept, covariance[1, 1] ** 0.5), rel=1e-5)


def test_no_dimension_without_cells_or_three_box_sizes():
    assert uq.intersection(virtual(7, 14), A, B).dimension is None
    empty = uq.intersection(virtual(7, 400), A, B, max_length=3)
    assert (empty.erdos_number, empty.intersection_size, empty.dimension, empty.cells.shape) == (6, 0, None, (0, 2))


@pytest.mark.parametrize(
    ("analysis", "arguments"),
    [
        (uq.erdos, {"hub": uq.Box((0.9, 0.1), (0.1, 0.2)), "include_cells": True, "direction": "inverse"}),
        (uq.intersection, {"a": A, "b": B}),
        (uq.naive_surfer, {"a": A, "b": B}),
        (uq.limited_surfer, {"a": A, "b": B, "slack": 2}),
        (uq.random_surfer, {"a": A, "b": B}),
        (uq.effort, {"a": A, "b": B}),
        (uq.survey, {"random_pairs": 9}),
        (uq.cell, {"at": A}),
        (uq.path, {"places": [A, B, A]}),
    ],
)
@pytest.mark.long
def test_virtual_and_stored_agree(analysis, arguments):
    stored, computed = (analysis(each, **arguments).to_dict() for each in (standard(5, 60, "exact"), virtual(5, 60)))
    assert stored | {"network": None} == computed | {"network": None}


def test_only_json_lists_are_cut():
    layers, inside = uq.erdos(virtual(7, 40), A, include_cells=True), uq.intersection(virtual(7, 40), A, B)
    assert sum(map(len, truncate_result(layers, 30).layers)) == len(truncate_result(inside, 30).forward) == 30
    assert [each.truncated for each in (truncate_result(layers, 30), truncate_result(layers, 800), layers)] == [
        True,
        False,
        False,
    ]


def test_the_whole_of_a_huge_grid_is_refused_with_a_way_on():
    with pytest.raises(uq.LimitExceeded, match="max_level"):
        uq.erdos(virtual(7, 10**6), A)
    assert len(uq.erdos(virtual(7, 100_000), A, max_level=4).layer_sizes) == 5


def test_a_cells_links_are_its_row_and_column():
    network = standard(5, 60, "trajectory", steps=10**6)
    result, counts = uq.cell(network, B), network.to_scipy(values="counts").toarray()
    row = network.row_of(result.at.cell)
    for links, line in ((result.outgoing, counts[row]), (result.incoming, counts[:, row])):
        assert [(network.row_of(link.cell), link.count) for link in links] == [
            (v, line[v]) for v in np.flatnonzero(line)
        ]
    assert np.array([result.low, result.high]) == pytest.approx(np.array([[51, 24], [52, 25]]) / 60)
    island = uq.cell(standard(5, 400), ISLAND)
    assert (island.is_node, island.outgoing, island.incoming) == (False, (), ())
    assert uq.cell(standard(5, 400), ISLAND, snap=True).is_node


def test_path_prices_a_quests_paths_and_names_missing_links():
    network = standard(7, 400)
    for found in uq.quest(network, A, B).paths:
        checked = uq.path(network, found.points)
        assert (checked.exists, checked.resistance, checked.log_probability) == (
            True,
            found.resistance,
            found.log_probability,
        )
    broken = uq.path(network, [*found.points[:2], *found.points[3:]])
    assert (broken.exists, broken.missing.tolist(), broken.resistance) == (False, [1], None)


@pytest.mark.parametrize(
    "network", [lambda: standard(7, 400), lambda: virtual(2.5, 100_000), lambda: virtual(5, 50, fold=False)]
)
def test_path_finds_every_link_of_a_real_orbit(network):
    network, orbit = network(), [A]
    for _ in range(1000):
        x, p = orbit[-1]
        p = (p + network.recipe["parameters"]["K"] / math.tau * math.sin(math.tau * x)) % 1
        orbit.append(((x + p) % 1, p))
    result = uq.path(network, orbit)
    assert result.exists
    assert [place.mirrored for place in result.places] == [network.partition.fold and p >= 0.5 for _, p in orbit]


def test_a_surveys_rows_are_its_quests_and_failures_stay_in_their_rows():
    network = standard(5, 400)
    pairs = [(A, B), {"a": A, "b": ISLAND}, (uq.Cell(6, 6), [5, 5]), (A, "there"), (B, A), (A, A)]
    result = uq.survey(network, pairs, max_length=8)
    table, quest = pd.DataFrame(result.rows), uq.quest(network, A, B, max_length=8)
    assert list(table["status"][:4]) == ["ok", "cell_not_in_network", "point_outside_grid", "invalid_request"]
    assert (result.failed, table["a_0"][2], table["length"][5]) == (3, 0.01625, 0)
    assert result.rows[0] == {
        **{"a_0": A[0], "a_1": A[1], "b_0": B[0], "b_1": B[1], "status": "ok", "length": 8},
        **{name: getattr(quest, name) for name in ("erdos_number", "optimal", "intersection_size", "log10_path_count")},
        "resistance": quest.paths[0].resistance,
    }
    assert uq.survey(network, [(A, B)], max_length=3).unreachable == 1
    with pytest.raises(uq.InvalidRequest, match="either"):
        uq.survey(network)


@pytest.mark.long
def test_random_pairs_are_in_the_sea_and_the_same_on_every_grid():
    one, other = (
        uq.survey(standard(2.5, 200), random_pairs=150, slack=4, threads=1),
        uq.survey(virtual(2.5, 40), random_pairs=150),
    )
    assert [list(row.values())[:4] for row in one.rows] == [list(row.values())[:4] for row in other.rows]
    assert one.failed == 0
    assert one.not_optimal == sum(row["optimal"] is False for row in one.rows) > 0
    assert one == uq.survey(standard(2.5, 200), random_pairs=150, slack=4, threads=3)


def test_without_a_map_random_pairs_come_from_the_largest_connected_part():
    rows = uq.survey(network_of([[1, 1, 0, 0], [0, 0, 1, 0], [0, 1, 0, 1], [0, 0, 0, 0]]), random_pairs=20).rows
    assert {row[end] for row in rows for end in ("a_0", "b_0")} == {1.5, 2.5}
