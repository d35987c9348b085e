import io
import itertools
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from matplotlib.figure import Figure
from matplotlib.image import imread

import ulamquest as uq
from ulamquest.engine.outputs.pictures import as_npy, as_picture
from ulamquest.engine.outputs.tables import csv_chunks
from ulamquest.engine.plots.raster import rasterise
from ulamquest.engine.plots.scenes import Field
from ulamquest.engine.plots.views import view_of

from support import A, B, network_of, standard, virtual


def array_of(result, **options):
    return np.load(io.BytesIO(as_npy(result, **options)))


def table_of(result):
    return pd.read_csv(io.BytesIO(b"".join(csv_chunks(result))))


def test_npy_has_a_value_for_each_cell():
    network = standard(5, 400)
    result = uq.intersection(network, A, B)
    expected = np.full((400, 200), -2)
    expected[*network.cells.T], expected[*result.cells.T] = -1, result.forward + result.inverse
    assert array_of(result).dtype == np.int32
    assert (array_of(result) == expected).all()
    assert (array_of(uq.quest(network, A, B)) == expected).all()

    assert (array_of(result, window=uq.Box((0.5, 0.25), (0.75, 0.5)), size=999) == expected[200:300, 100:]).all()
    assert (array_of(result, window=uq.Box((0.9, 0), (0.1, 0.1))) == np.roll(expected, 40, 0)[:80, :40]).all()
    assert array_of(result, window=uq.Box(B, B)).tolist() == [[8]]

    blocks = expected.reshape(100, 4, 50, 4)
    least = np.where(blocks < 0, 99, blocks).min(axis=(1, 3))
    assert (array_of(result, size=100) == np.where(least < 99, least, blocks.max(axis=(1, 3)))).all()


def test_a_huge_grid_needs_a_size():
    result = uq.erdos(virtual(7, 200_000), A, max_level=2)
    assert array_of(result, size=(64, 32)).shape == (64, 32)
    with pytest.raises(uq.LimitExceeded, match="`size`"):
        array_of(result)


def test_plot_draws_into_the_users_axes_and_touches_nothing_else():
    before, ax = dict(dict.items(matplotlib.rcParams)), Figure().add_subplot()
    result = uq.quest(standard(5, 400), A, B)
    assert uq.plot(result, ax=ax, ranks=2) is ax
    assert dict(dict.items(matplotlib.rcParams)) == before
    assert (ax.get_xlim(), ax.get_ylim(), ax.get_xlabel(), ax.get_ylabel()) == ((0, 1), (0, 0.5), "x", "p")
    assert (ax.lines[0].get_xydata() == result.paths[1].points).all()
    assert {text.get_text() for text in ax.texts} == {"A", "B", *"1234567"}
    assert "island" in ax.get_legend().get_texts()[0].get_text()


def test_a_few_hundred_cells_stay_visible_at_M_3200():
    result = uq.intersection(virtual(2.5, 3200), A, (0.92, 0.4))
    ax = uq.plot(result, Figure((8, 4), 200).add_subplot())
    for mark in (*ax.lines, *ax.texts):  # A and B, which cover a few
        mark.remove()
    ax.figure.savefig(stream := io.BytesIO())
    inked = imread(io.BytesIO(stream.getvalue()))[::-1, :, :3].min(axis=2) < 0.9
    assert result.intersection_size < 500
    for x, y in ax.transData.transform((result.cells + 0.5) / 3200).astype(int):
        assert inked[y - 4 : y + 5, x - 4 : x + 5].sum() >= 16  # a cell itself is 0.15 pixels


def assert_drawn(ax, result, network):
    """The result's own numbers are in the picture."""
    name, flat = type(result).__name__.removesuffix("Result"), len(network.shape) == 1
    if name == "RandomSurfer":
        assert sum(bar.get_height() for bar in ax.patches) == result.arrivals
    elif name == "Effort":
        assert 10 ** ax.lines[0].get_ydata() == pytest.approx(result.efforts)
    elif name == "Survey":
        assert ax.collections[0].get_offsets().tolist() == [[result.rows[0]["length"], result.rows[0]["resistance"]]]
    elif name in ("Quest", "LimitedSurfer", "Path"):
        paths = result.paths[:1] if name == "Quest" else [getattr(result, "best", result)]
        drawn = [line.get_xydata()[:, flat:].tolist() for line in ax.lines if line.get_linestyle() == "-"]
        assert drawn == [path.points.tolist() for path in paths]
    else:
        cells = np.unique(table_of(result).filter(like="cell_"), axis=0)
        if flat:
            assert sorted(set(ax.collections[0].get_offsets()[:, 1])) == network.center_of(cells)[:, 0].tolist()
        else:
            assert np.argwhere(~ax.images[1].get_array().mask.T).tolist() == cells.tolist()


@pytest.mark.parametrize("pooled", ["sum", "mean"])
def test_float_fields_are_pooled_and_have_nan_where_they_are_undefined(pooled):
    network = standard(5, 400)
    values = np.where(np.arange(network.nodes) % 3, np.random.default_rng(0).random(network.nodes), np.nan)
    field, expected = (
        Field(network.partition.index_of(network.cells), values, "noise", pooled),
        np.full((400, 200), np.nan),
    )
    expected[*network.cells.T] = values
    whole, small = (rasterise(network, field, view_of(network.partition, None, None), n) for n in (None, (100,)))
    np.testing.assert_array_equal(whole, expected, strict=True)
    blocks = np.ma.masked_invalid(expected).reshape(100, 4, 50, 4)
    np.testing.assert_allclose(small, getattr(blocks, pooled)(axis=(1, 3)).filled(np.nan))
    assert np.isnan(small).any()


@pytest.mark.parametrize("network", [lambda: standard(5, 60), lambda: network_of([[1, 1, 0], [1, 0, 1], [0, 0, 0]])])
@pytest.mark.long
def test_every_result_has_a_picture_and_a_table(network):
    network = network()
    a, b = (uq.Cell(*cell) for cell in network.cells[[0, -1]])
    pairs = (uq.quest, uq.intersection, uq.naive_surfer, uq.limited_surfer, uq.random_surfer, uq.effort)
    results = [each(network, a, b) for each in pairs] + [uq.quest(network, a, b, max_length=0)]
    results += [uq.erdos(network, a), uq.cell(network, a), uq.path(network, [a, b]), uq.survey(network, [(a, b)])]
    best, inside, naive, limited, _, effort, _, layers, cell, _, _ = results
    rows = [sum(path.length + 1 for path in best.paths), inside.intersection_size, naive.length + 1]
    rows += [limited.best.length + 1, 100, effort.max_length + 1, 0, layers.reached_cells]
    rows += [len(cell.outgoing + cell.incoming), 2, 1]
    assert [len(table_of(result)) for result in results] == rows
    pictures = [imread(io.BytesIO(as_picture(result, "png", size=(400, 300)))) for result in results]
    assert {picture.shape[:2] for picture in pictures} == {(300, 400)}
    assert len({picture.tobytes() for picture in pictures}) == len(results)
    for result in results:
        assert_drawn(uq.plot(result, Figure().add_subplot()), result, network)
    assert b"<svg" in as_picture(results[0], "svg")


def test_tables_hold_the_results():
    result = uq.quest(standard(7, 400), A, B)
    for path, (_, rows) in zip(result.paths, table_of(result).groupby("rank"), strict=True):
        assert rows[["cell_0", "cell_1"]].to_numpy().tolist() == path.cells.tolist()
        assert (1 / rows["probability"]).sum() == pytest.approx(path.resistance)
    layers = uq.erdos(standard(7, 400), A)
    assert table_of(layers).groupby("level").size().tolist() == layers.layer_sizes.tolist()


@pytest.mark.parametrize(
    "options",
    [{"ranks": 11}, {"ranks": [1] * 21}, {"background": "sky"}, {"size": 10**6}, {"window": A}, {"axes": (0, 0)}],
)
def test_bad_options(options):
    with pytest.raises(uq.InvalidRequest, match=next(iter(options))):
        as_picture(uq.quest(virtual(7, 40), A, B), "png", **options)


def test_the_step_labels_of_long_paths_do_not_overlap():
    result = uq.quest(virtual(1.1, 200), A, (0.5, 0.45), no_cap=True, k=2, apart=5)
    ax = uq.plot(result, Figure((6, 3), layout="constrained").add_subplot(), ranks=[1, 2], background="none")
    ax.figure.savefig(io.BytesIO())
    boxes = {text: text.get_window_extent() for text in ax.texts if text.get_visible()}
    assert len(boxes) > 20
    assert {"A", "B"} <= {text.get_text() for text in boxes}
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes.values(), 2))


@pytest.mark.filterwarnings("ignore:Glyph")
def test_no_name_of_a_column_spoils_an_svg():
    frame = pd.DataFrame(np.random.default_rng(0).random((99, 2)), columns=["a\x01b\uffff<$", "\x1b" + "long" * 99])
    picture = as_picture(uq.erdos(uq.from_trajectories(frame, M=2), (0.3, 0.3)), "svg", size=200)
    assert ElementTree.fromstring(picture).tag.endswith("svg")
    assert b"a b " in picture


def test_a_curve_of_many_cells_keeps_the_height_of_one():
    ring = network_of(scipy.sparse.eye(10_000, k=1) + scipy.sparse.eye(10_000, k=-9_999))
    result = uq.evolve(ring, uq.Box([0], [10_000]), steps=1)
    heights = uq.plot(result, Figure().add_subplot()).patches[0].get_data().values
    assert (len(heights), heights) == (4096, pytest.approx(1e-4))


def test_a_track_across_the_date_line_is_not_drawn_round_the_world():
    track = pd.DataFrame({"t": range(4), "lon": [165, 175, -175, -165], "lat": 5})
    network = uq.from_trajectories(track, time="t", shape=(36, 2), bounds=[(-180, 180), (-10, 10)], periodic="lon")
    line = uq.plot(uq.quest(network, (165, 5), (-165, 5)), Figure().add_subplot()).lines[0]
    assert line.get_xdata() == pytest.approx([165, 175, np.nan, -175, -165], nan_ok=True)
