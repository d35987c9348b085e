import json
import sqlite3
import subprocess
import sys

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import ulamquest as uq
from ulamquest.engine.store.catalogue import metadata

from support import A, B, network_of, standard, virtual

STOCK_IGRAPH = """
import json, sys
sys.modules.update(ulamquest=None, numpy=None)  # importing either now fails
import igraph
graph = igraph.Graph.Read_Pickle(sys.argv[1])
a, b = (graph.vs["cell"].index(int(cell)) for cell in sys.argv[2:])
weights = [1 / p for p in graph.es["probability"]]
((least,),) = graph.distances(a, b, weights)
print(json.dumps([graph["format_version"], graph["grid"]["shape"], graph["recipe"], least]))
"""


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_stored_network_is_the_built_one(store):
    built = standard(5, 100)
    store.save(built)
    opened = uq.Store(store.folder).open(built.name)
    assert opened.info() == built.info() == store.networks()[0]
    assert uq.quest(opened, A, B) == uq.quest(built, A, B)


def test_stock_igraph_opens_the_binary_and_finds_our_path(store):
    network = store.build(uq.StandardMap(2.5), M=200, fold=True)
    result = uq.quest(network, A, (0.92, 0.4), no_cap=True)
    ends = [str(place.cell @ [100, 1]) for place in (result.a, result.b)]
    (file,) = store.folder.glob("networks/*/graph.pickle")
    output = subprocess.check_output([sys.executable, "-c", STOCK_IGRAPH, file, *ends])
    assert json.loads(output) == [2, [200, 100], network.recipe, pytest.approx(result.paths[0].resistance, rel=1e-12)]


def test_building_again_opens_and_compares_only_what_was_given(store):
    first = store.build("standard", M=20, method="trajectory", steps=1000, name="mine")
    assert store.build("standard", M=20, name="mine", progress=pytest.fail).fingerprint == first.fingerprint
    for other in ({"M": 22}, {"steps": 2000}, {"seed": 1}, {"parameters": {"K": 5}}, {"fold": True}):
        with pytest.raises(uq.NetworkExists, match="replace"):
            store.build("standard", **{"M": 20} | other, name="mine", progress=pytest.fail)
    assert store.build("standard", M=22, name="mine", replace=True).shape == (22, 22)
    assert len(list(store.folder.glob("networks/*"))) == 1


def test_coarsen_to(store):
    store.build("standard", M=80, method="trajectory", coarsen_to=20)
    names = ["standard-K7-M20-trajectory-from80", "standard-K7-M40-trajectory-from80", "standard-K7-M80-trajectory"]
    assert [each.name for each in store.networks()] == names
    for choices, error in [
        ({"coarsen_to": 20}, uq.Unsupported),
        ({"coarsen_to": 30, "method": "trajectory"}, uq.InvalidRequest),
    ]:
        with pytest.raises(error):
            store.build("standard", M=120 + 40, **choices, progress=pytest.fail)


def test_save_and_delete(store):
    store.save(standard(7, 20), name="one")
    store.save(standard(7, 20), name="one")
    with pytest.raises(uq.NetworkExists):
        store.save(standard(5, 20), name="one")
    with pytest.raises(uq.Unsupported, match="exact"):
        store.save(virtual(7, 20))
    store.delete("one")
    assert not store.networks()
    assert not list(store.folder.glob("networks/*"))


def test_a_network_without_links_is_kept_too(store):
    assert store.save(network_of([[0]])).links == 0
    assert uq.verify(store.folder).ok


def test_an_unknown_name_gets_similar_ones_and_the_command(store):
    store.save(standard(7, 20))
    with pytest.raises(uq.NetworkNotFound, match=r"standard-K7-M20-folded\..*standard with K = 2.5, M = 200\."):
        store.open("standard-K2.5-M200")


@pytest.mark.parametrize(
    ("name", "says"),
    [
        (
            "standard-K1e-5-M40-trajectory-folded-steps2e9-seed3",
            "K = 1e-5, M = 40, steps = 2e9, seed = 3, the `method` trajectory, `fold`",
        ),
        ("henon-a1.4-b-0.3-M64", "henon with a = 1.4, b = -0.3, M = 64"),
        ("standard-K7-M41-folded", "`build` makes more"),
        ("standard-K7-M20-from40", "`build` makes more"),
        ("standard-K..-M20", "`build` makes more"),
    ],
)
def test_only_a_command_that_gives_the_name_is_suggested(store, name, says):
    with pytest.raises(uq.NetworkNotFound, match=says):
        store.open(name)


def test_verify_does_not_pass_a_store_that_is_not_there(tmp_path):
    with pytest.raises(uq.InvalidRequest, match="no store"):
        uq.verify(tmp_path / "typo")
    assert not list(tmp_path.iterdir())


def test_migrations_give_the_tables_that_the_code_uses(store):
    with store.catalogue.connection() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_newer_store_is_refused_and_left_untouched(store):
    store.save(standard(7, 20))
    (store.folder / "tmp/theirs").mkdir()
    with sqlite3.connect(store.folder / "catalogue.sqlite") as connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    before = contents(store.folder)
    for opening in (uq.Store, lambda folder: uq.verify(folder, repair=True)):
        with pytest.raises(uq.StoreTooNew, match="Upgrade"):
            opening(store.folder)
    assert contents(store.folder) == before


def test_a_newer_binary_is_refused(tmp_path):
    uq.export(standard(7, 20), file := tmp_path / "network.pickle")
    file.write_bytes(file.read_bytes().replace(b'"format_version": 2', b'"format_version": 3'))
    with pytest.raises(uq.StoreTooNew, match="version 3"):
        uq.load(file)


def test_exports_are_read_by_their_own_libraries(store, tmp_path):
    network = standard(5, 60, "trajectory", steps=10**6)
    matrix = network.to_scipy()
    for ending in ("pickle", "graphml", "npz", "csv"):
        uq.export(network, tmp_path / f"network.{ending}")

    assert store.save(uq.load(tmp_path / "network.pickle")).info() == network.info()
    assert (scipy.sparse.load_npz(tmp_path / "network.npz") != matrix).nnz == 0
    assert (np.load(tmp_path / "network.npz")["cells"] == network.cells).all()
    graph = nx.read_graphml(tmp_path / "network.graphml")
    assert (nx.to_scipy_sparse_array(graph, weight="probability") != matrix).nnz == 0
    assert igraph.Graph.Read_GraphML(str(tmp_path / "network.graphml")).ecount() == network.links
    table = pd.read_csv(tmp_path / "network.csv", converters={"probability": float})
    ends = [network.row_of(table[[f"{end}_0", f"{end}_1"]].to_numpy()) for end in ("source", "target")]
    assert (matrix[*ends] == table["probability"]).all()
    assert (len(table), table["count"].sum()) == (network.links, 10**6)

    with pytest.raises(uq.InvalidRequest, match=r"\.graphml"):
        uq.export(network, tmp_path / "network.doc")
    with pytest.raises(uq.UnreadableData, match="that `export` wrote"):
        uq.load(tmp_path / "network.npz")
