"""Networks of currents through the command, the routes, the client and the store."""

import json
import shutil

import igraph
import numpy as np
import pandas
import pytest
import xarray

import ulamquest as uq
from ulamquest.app.operations.imports import IMPORTS
from ulamquest.engine.outputs.pictures import as_picture

from channel import OPTIONS, channel
from support import ended, problem, run, serving

pytestmark = pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning", "ignore:Consolidated metadata")
FLAGS = ("--diffusivity", "400", "--lag", "1d")
ROUTE = "/networks/import-currents"
A, B = (10.2, 0.4), uq.Circle((11.0, 0.4), "20km")
A_TEXT, B_TEXT = "10.2,0.4", "circle:11,0.4:20km"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    channel().to_netcdf(path := tmp_path_factory.mktemp("currents") / "sea.nc", engine="h5netcdf")
    return path


@pytest.fixture(scope="module")
def network(file):
    return uq.from_currents(file, **OPTIONS)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("currents") / "store", "--no-starters", writes="open") as client:
        yield client


def cloud(network):
    return uq.evolve(network, A, start="2002-03-01", duration="60h", check=False).density.tolist()


def test_an_interrupted_import_goes_on_and_leaves_nothing(store, file, network):
    def stop_halfway(done, total):
        if done >= total / 2:
            raise KeyboardInterrupt

    run_import, shares = IMPORTS["import-currents"].run, []
    with pytest.raises(KeyboardInterrupt):
        run_import(store, [file], OPTIONS, stop_halfway, None)
    [stored] = run_import(store, [file], OPTIONS, lambda done, total: shares.append(done / total), None)
    assert shares[0] == 0.5
    assert stored.fingerprint == network.fingerprint
    assert not [*store.layout.checkpoints.iterdir(), *store.layout.tmp.iterdir()]


def test_a_taken_name_is_refused_before_counting(store, file, network, tmp_path):
    store.save(network)
    (channel() * 0.9).to_netcdf(slower := tmp_path / "sea.nc", engine="h5netcdf")
    for data, options in ((file, {"seed": 1}), (slower, {"units": "m/s"})):
        with pytest.raises(uq.NetworkExists):
            IMPORTS["import-currents"].run(store, [data], OPTIONS | options, lambda *_: pytest.fail("counted"), None)
    assert json.loads(run(store.folder, "import-currents", file, *FLAGS, "--json").stdout)["name"] == "sea"


def test_options_as_text():
    texts = {"bounds": "170:-170,", "lag": "3d", "cell_size": "0.5", "depth": "-5", "cyclic": "yes", "u": "uo"}
    wanted = {"bounds": [[170, -170], None], "lag": "3d", "cell_size": 0.5, "depth": -5, "cyclic": True, "u": "uo"}
    assert IMPORTS["import-currents"].keywords(texts) == wanted


def test_summaries_give_dates_and_fates_in_brief(store, network):
    store.save(network)

    def lines(*command):
        return [" ".join(line.split()) for line in run(store.folder, *command).stdout.splitlines()]

    assert "dates 2002-03-01 to 2002-03-05 (5 in all)" in lines("info", "sea")
    said = lines("evolve", "sea", "--a", "12.8,0.4", "--start", "2002-03-01T06:00", "--duration", "3d")
    assert {"start 2002-03-01 06:00", "end 2002-03-04 06:00"} < set(said)
    assert "fates 0.0 % afloat, 100.0 % left east" in said
    html = uq.first_passage(network, A, B, duration="3d", check=False)._repr_html_()
    assert "2002-03-01 to 2002-03-02  (2 in all)" in html


def test_the_store_keeps_it_whole(store, network, tmp_path):
    uq.export(store.save(network), tmp_path / "sea.pickle")
    copy = store.save(uq.load(tmp_path / "sea.pickle"), name="copy")
    assert cloud(copy) == cloud(network)
    assert [each.dates for each in store.networks()] == [network.dates] * 2
    assert uq.verify(store.folder).ok
    for operation in (copy.coarsen, copy.resample):
        with pytest.raises(uq.Unsupported, match="currents"):
            operation()


def test_exports_name_nodes_by_date_and_cell(network, tmp_path):
    for ending in ("csv", "graphml", "npz"):
        uq.export(network, tmp_path / f"sea.{ending}")
    table, links, count = pandas.read_csv(tmp_path / "sea.csv"), network.to_scipy().tocoo(), network.shape[0]
    for end, nodes in (("source", links.row), ("target", links.col)):
        assert (table[f"{end}_date"].map(network.dates.index) * count + table[f"{end}_0"] == nodes).all()
    node, wanted = 2 * count + 7, (7, "2002-03-03T00:00:00")
    graphs = igraph.Graph.Read_GraphML(str(tmp_path / "sea.graphml")).vs, network.to_igraph().vs
    for nodes in (*graphs, network.to_networkx().nodes):
        assert (nodes[node]["cell"], nodes[node]["date"]) == wanted
    arrays = np.load(tmp_path / "sea.npz")
    assert (arrays["cells"][node, 0], arrays["dates"][node // len(arrays["cell_centers"])]) == wanted
    assert not uq.from_matrix(tmp_path / "sea.npz").geographic


@pytest.mark.slow
def test_uploads_of_any_name_and_zarr_give_the_same_network(client, file, network, tmp_path):
    url, field = str(client.base_url), channel()
    field.to_zarr(tmp_path / "sea.zarr")
    parts = []
    for name, days in (("*.nc", slice(3, 5)), (f"..{file}", slice(3))):
        field.isel(time=days).to_netcdf(part := tmp_path / f"part{len(parts)}.nc", engine="h5netcdf")
        parts.append(("file", (name, part.read_bytes())))
    assert ended(client, client.post(ROUTE, files=parts, data=OPTIONS))["networks"] == ["currents"]
    with open(shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "sea.zarr"), "rb") as packed:  # noqa: PTH123
        assert ended(client, client.post(ROUTE, files={"file": packed}, data=OPTIONS))["networks"] == ["packed"]
    run(None, "import-currents", tmp_path / "sea.zarr", *FLAGS, url=url)
    run(None, "import-currents", tmp_path / "part*.nc", *FLAGS, "--name", "pattern", url=url)
    for name in ("currents", "packed", "sea", "pattern"):
        assert uq.connect(url).open(name).fingerprint == network.fingerprint
    failed = ended(client, client.post(ROUTE, files={"file": ("notes.nc", b"no velocities")}))
    assert failed["error"]["detail"].startswith("notes.nc is cut short")
    for name, text in (
        ("coast", "sticky"),
        ("zeros", "ice"),
        ("units", "fast"),
        ("scheduler", "x"),
        ("data", str(file)),
    ):
        assert problem(client.post(ROUTE, files=parts, data={name: text}), 422, "invalid_request")["field"] == name


@pytest.mark.slow
def test_a_service_gives_the_same_answers_and_the_whole_network(client, network, store):
    url, when = str(client.base_url), {"start": np.datetime64("2002-03-01"), "duration": pandas.Timedelta("3D")}
    there = uq.connect(url).save(network)
    for analysis, places, options in (
        (uq.evolve, [A], when),
        (uq.first_passage, [A, B], {"duration": np.timedelta64(3, "D")}),
        (uq.quest, [A, B], when),
        (uq.origin, [B], {"end": pandas.Timestamp("2002-03-04"), "duration": "2d"}),
        (uq.connectivity, [[A, B]], when),
        (uq.residence, [B], {"start": "2002-03-01"}),
    ):
        assert analysis(there, *places, **options) == analysis(network, *places, **options)
    command = ("first-passage", "sea", "--a", A_TEXT, "--b", B_TEXT, "--start", "2002-03-01", "--duration", "3d")
    assert (
        json.loads(run(None, *command, "--json", url=url).stdout) == uq.first_passage(network, A, B, **when).to_dict()
    )
    for copy in (there.download(), store.save(there), uq.connect(url).save(there, name="copy")):
        assert cloud(copy) == cloud(network)


@pytest.mark.slow
def test_maps_and_files_are_the_same_from_a_service(client, network, tmp_path):
    url, when = str(client.base_url), {"start": "2002-03-01", "duration": "2d"}
    there = uq.connect(url).save(network)
    here_cloud, there_cloud = (uq.evolve(each, A, **when) for each in (network, there))
    picture = client.post("/evolve?format=png&size=300", json={"network": "sea", "a": A, **when}).content
    assert as_picture(there_cloud, "png", size=300) == as_picture(here_cloud, "png", size=300) == picture
    assert there._graph._downloaded is None
    command = ("sea", "--a", A_TEXT, "--start", "2002-03-01")
    run(None, "evolve", *command, "--duration", "2d", "--size", "300", "-o", tmp_path / "cloud.gif", url=url)
    assert (tmp_path / "cloud.gif").read_bytes() == uq.animate(here_cloud, size=300).gif
    (tmp_path / "cloud.nc").write_bytes(
        client.post("/evolve?format=nc", json={"network": "sea", "a": A, **when}).content
    )
    assert xarray.load_dataset(tmp_path / "cloud.nc").identical(here_cloud.to_xarray())
    run(None, "quest", *command, "--b", B_TEXT, "-o", tmp_path / "routes.geojson", url=url)
    routes = uq.quest(network, A, B, start="2002-03-01").to_geojson()
    assert json.loads((tmp_path / "routes.geojson").read_text()) == routes
    refusal = client.post("/evolve?format=geojson", json={"network": "sea", "a": A, **when})
    assert "no routes" in problem(refusal, 422, "unsupported")["detail"]
