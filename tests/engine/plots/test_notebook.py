"""What a notebook shows: tables, data frames, and pictures of networks and paths."""

import io
import pickle
from typing import get_type_hints
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ulamquest as uq
from ulamquest.engine.analyses import WITHOUT_CURRENTS
from ulamquest.engine.outputs.tables import csv_chunks

from support import A, B, standard, virtual


def lines_of(shown):
    page = ElementTree.fromstring(shown._repr_html_())
    return [[cell.text for cell in row] for row in page.iter("tr")], page


def drawn(*arguments, **options):
    return uq.plot(*arguments, Figure().add_subplot(), **options)


@pytest.mark.parametrize("name", WITHOUT_CURRENTS)
def test_every_result_is_exported_and_has_a_frame_and_a_small_table(name):
    function, network = getattr(uq, name), virtual(7, 40)
    given = {"network": network, "networks": [network]}
    result = function(**{key: given.get(key, value) for key, value in function.example.items()})
    assert type(result) is get_type_hints(function)["return"] is getattr(uq, type(result).__name__)
    written = pd.read_csv(io.BytesIO(b"".join(csv_chunks(result))))
    pd.testing.assert_frame_equal(result.to_frame(), written)
    lines, page = lines_of(result)
    assert 2 < len(lines) < 40
    assert all(each.detail in "".join(page.itertext()) for each in result.warnings)


def test_a_quests_table_has_its_numbers():
    result = uq.quest(virtual(7, 400), A, B, k=12)
    lines, page = lines_of(result)
    assert ["erdos_number", "6"] in lines
    assert lines[-10][:3] == ["1", "7", "54.2663"]
    assert "the first 10 of 12" in "".join(page.itertext())
    assert ["layers", "(800 cells)"] in lines_of(uq.erdos(virtual(7, 40), A, include_cells=True))[0]
    assert result.paths[1].to_frame()["step"].tolist() == [*range(7)]


def test_users_text_stays_text():
    name = "<script>$x$&</script>"
    network = uq.from_trajectories(pd.DataFrame({name: [0.1, 0.9] * 5}), M=2)
    lines, page = lines_of(network)
    assert (["axes", f"[{name}]"] in lines, page.find(".//script")) == (True, None)


def test_a_network_shows_its_links_or_any_values():
    network = standard(5, 100)
    expected, noise = np.full(network.shape, np.nan), np.sin(np.arange(network.nodes))
    for values, given in ((np.diff(network.to_scipy().indptr), None), (noise, noise)):
        expected[*network.cells.T] = values
        image = drawn(network, values=given, size=100).images[-1].get_array()
        assert np.array_equal(image.filled(np.nan).T, expected, equal_nan=True)
    assert drawn(network, values=pd.Series(noise > 0, name="warm")).child_axes[0].get_ylabel() == "warm"
    scale = drawn(network, values=noise - 100).images[-1].norm
    assert -101 <= scale.vmin < scale.vmax <= -99
    for wrong in (noise[1:], noise * 1j, "noise", [[1], [2, 3]]):
        with pytest.raises(uq.InvalidRequest, match=f"each of the {network.nodes:,} nodes"):
            drawn(network, values=wrong)


def test_a_projection_says_what_it_shows_and_invents_no_class():
    cube = uq.from_trajectories(np.random.default_rng(0).random((999, 3)), M=3)
    ax = drawn(cube, values=2 * (cube.cells[:, 2] > 0))
    assert (ax.images[-1].get_array() == 2).all()
    assert ax.child_axes[0].get_ylabel() == "value\n(commonest over x2)"


def test_a_box_that_wraps_in_one_dimension_is_drawn_at_both_ends():
    ring = uq.from_trajectories(np.random.default_rng(0).random(999), M=10, bounds=(0, 1), periodic=True)
    bands = drawn(uq.erdos(ring, uq.Box([0.8], [0.1]))).patches
    assert np.allclose(sorted((each.get_y(), each.get_height()) for each in bands), [(0, 0.1), (0.8, 0.2)])


def test_a_path_is_drawn_alone():
    result = uq.quest(virtual(7, 400), A, B)
    path = result.paths[3]
    assert np.array_equal(drawn(path).lines[0].get_xydata(), path.points)
    for shown, options in ((path, {"ranks": 2}), (result, {"values": [1]}), (virtual(7, 4), {"background": "none"})):
        with pytest.raises(uq.InvalidRequest, match="takes no"):
            drawn(shown, **options)
    with pytest.raises(uq.Unsupported, match="`points`"):
        drawn(pickle.loads(pickle.dumps(path)))
