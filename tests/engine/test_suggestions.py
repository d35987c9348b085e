"""What a page is given to begin with, and to draw."""

import numpy as np
import pytest
import shapely

import ulamquest as uq
from ulamquest.engine.inputs.workspace import File
from ulamquest.engine.outputs.arrays import ground_raster, raster_of
from ulamquest.engine.plots.outlines import outlines_within
from ulamquest.engine.suggestions.imports import propose_import
from ulamquest.engine.suggestions.places import nearest_node, regularity, suggest_ends

from channel import OPTIONS, channel
from support import ISLAND, B

pytestmark = pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")
FIXES = "".join(f"7;2020-01-{1 + n // 24:02} {n % 24:02}:00;{35 + n / 100};{n / 100};x\n" for n in range(200))


@pytest.mark.parametrize(
    ("text", "kind", "options"),
    [
        (
            "Buoy ID;Date;Latitude;Longitude;note\n" + FIXES,
            "import",
            {"columns": "Longitude,Latitude", "id": "Buoy ID"},
        ),
        ("t,x,p\n" + "0,1,2\n" * 4000, "import", {"columns": "x,p", "time": "t", "M": "10"}),
        ("lon,lat\n" + "12E,3N\n,\n" * 50, "import", {"columns": "lon,lat", "M": "2"}),
        ("x\n" + "1\n" * 4000, "import", {"M": "10", "embed": ""}),
        ("a,b,c\n" + "0,1,2\n" * 4000, "import", {"clusters": "100"}),
        ("0.9,0.1\n0.2,0.8\n", "import-matrix", {"values": "probabilities"}),
        ("9,1\n2,8\n", "import-matrix", {"values": "counts"}),
        ("source,target,count\n" + "0,1,5\n" * 9000, "import-matrix", {}),
        ("no numbers at all", "import", {}),
    ],
    ids=range(9),
)
def test_proposals(tmp_path, text, kind, options):
    (file := tmp_path / "data.csv").write_text(text)
    proposal = propose_import([File(file, file.name)])
    assert (proposal.kind, {name: proposal.options[name] for name in options}) == (kind, options)


def test_currents_are_told_from_tracks_with_velocities_and_get_ends_with_a_route(tmp_path):
    import xarray

    fixes = {name: (("trajectory", "obs"), np.ones((2, 5))) for name in ("lon", "lat", "u", "v")}
    for dataset, kind in ((channel(), "import-currents"), (xarray.Dataset(fixes), "import")):
        dataset.to_netcdf(file := tmp_path / f"{kind}.nc", engine="h5netcdf")
        assert propose_import([File(file, file.name)]).kind == kind
    sea = uq.from_currents(channel(), **OPTIONS)
    ends = suggest_ends(sea)
    assert ends.b[0] - ends.a[0] > 0.4
    assert uq.first_passage(sea, ends.a, ends.b, start=ends.start, duration=ends.duration, check=False).probability > 0
    ground = ground_raster(sea, window=uq.Box((11.5, 0.5), (12, 1.25)), size=(1, 3))
    assert ground.values[0].tolist() == [*sea.cell_of([[11.75, 0.625 + 1e-9]])[0], ground.values[0, 1], -3]


def test_a_window_has_the_whole_fields_scale_and_a_density_by_area():
    network = uq.from_matrix([[0.5, 0.5], [1, 0]], centers=[[0, 0], [3, 1]])
    density = uq.stationary_density(network)
    expected = np.array([2, 1]) / 3 / network.volumes
    raster = raster_of(density, window=uq.Box((0, 0), (0.1, 0.1)), size=2, per="area")
    assert raster.values == pytest.approx(np.full((2, 2), expected[0]))
    assert [raster.facts["quantiles"][end] for end in "01"] == pytest.approx(sorted(expected))


def test_of_the_nodes_behind_each_other_the_most_visited_is_nearest():
    steps = np.tile([[0, 0, 0], [1, 0, 1], [0, 0, 0], [1, 1, 1], [1, 1, 1]], (9, 1))
    network = uq.from_trajectories(steps, M=2, bounds=(-0.5, 1.5), lag=1)
    assert nearest_node(network, [0.9, 0.7], [0, 2]).cell.tolist() == [1, 1, 1]


def test_islands_are_regular_and_coasts_go_on_past_the_date_line():
    groups = [ISLAND], [B], [ISLAND, B]
    assert [regularity("standard", each, parameters={"K": 5}).regular for each in groups] == [True, False, False]
    land = shapely.MultiPolygon([shapely.Polygon(each) for each in outlines_within([170, -20], [190, -12]).land])
    viti_levu, savaii, water = shapely.points([[178, -17.8], [187.6, -13.6], [184, -16]])
    assert [land.intersects(each) for each in (viti_levu, savaii, water)] == [True, True, False]
