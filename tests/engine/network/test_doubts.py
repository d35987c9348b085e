"""Regular regions are named."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import ulamquest as uq
from ulamquest.engine.maps.chaos_indicator import regular_groups
from ulamquest.engine.runtime.resources.budget import Budget

from support import ISLAND, A, B, codes, network_of, standard, virtual

BEYOND = (0.28, 0.49)  # chaotic at K = 0.9, and cut off from A by invariant curves


@pytest.mark.parametrize("K", [0.5, 0.9])
@pytest.mark.parametrize("method", ["virtual", "exact", "sampled"])
def test_a_path_across_invariant_curves_is_kept_and_warned_of(K, method):
    network = virtual(K, 100) if method == "virtual" else standard(K, 100, method)
    result = uq.quest(network, A, BEYOND, no_cap=True, k=1)
    assert result.optimal
    assert "regular_region" in codes(result)
    assert "regular_region" in codes(uq.path(network, result.paths[0].points))
    assert "regular_region" in codes(uq.survey(network, [(A, BEYOND)], no_cap=True))


def test_paths_in_the_sea_are_not_though_the_network_has_islands():
    network = virtual(5, 200)
    assert "regular_region" not in codes(uq.survey(network, random_pairs=200))
    assert codes(uq.quest(network, A, B)) == []
    assert "regular_region" in codes(uq.quest(network, A, ISLAND, k=1))
    assert "regular_region" in codes(uq.erdos(network, A))


def standard_step(point, K):
    p = point[1] + K / math.tau * math.sin(math.tau * point[0])
    return point[0] + p, p


@pytest.mark.long
def test_the_tangent_map_and_finite_differences_find_the_island_that_orbits_leave_out():
    own = uq.Map(standard_step, [(0, 1), (0, 1)], periodic=True, parameters={"K": 2.5})
    points, sea = np.random.default_rng(0).random((400, 1, 2)), standard(2.5, 400)
    unvisited = sea.row_of(sea.cell_of(points[:, 0])) < 0
    assert unvisited.sum() > 30
    for map in (uq.StandardMap(2.5), own):
        regular = regular_groups(map, points, Budget())
        assert regular[unvisited].all()
        assert regular[~unvisited].mean() < 0.02  # on shores


@pytest.mark.long
def test_a_users_map_says_so_when_it_is_built_and_its_quests_repeat_that():
    own = uq.Map(standard_step, [(0, 1), (0, 1)], periodic=True, parameters={"K": 2.5})
    network = uq.build(own, M=16)
    assert codes(network) == ["regular_region"]
    assert network.warnings[0] in uq.quest(network, A, B).warnings
    assert codes(uq.build(own.with_parameters({"K": 30}), M=16)) == []


def test_an_attracting_cycle_is_regular_and_points_that_escape_are_not():
    assert "regular_region" in codes(uq.erdos(uq.build(uq.LogisticMap(3.2), M=50, method="sampled"), [0.3]))
    assert codes(uq.erdos(uq.build("henon", M=16, method="sampled"), (0.6, 0.2), direction="inverse")) == []


@pytest.mark.parametrize(
    ("network", "place", "island"),
    [(lambda: standard(5, 100), ISLAND, True), (lambda: standard(0.9, 20, steps=10**8), BEYOND, False)],
)
def test_only_an_island_is_called_one(network, place, island):
    with pytest.raises(uq.CellNotInNetwork) as caught:
        uq.erdos(network(), place)
    legend = uq.plot(uq.erdos(network(), A), Figure().add_subplot()).get_legend().get_texts()[0].get_text()
    for text in (caught.value.detail, legend):
        assert ("island" in text, "invariant curve" in text) == (island, not island)


def test_a_survey_warns_of_thin_counts():
    assert codes(uq.survey(network_of([[0, 1], [9, 0]]), [(uq.Cell(0), uq.Cell(1))])) == ["thin_counts"]
    assert codes(uq.survey(network_of([[0, 1], [9, 0]]), [(uq.Cell(1), uq.Cell(0))])) == []
