"""`from_matrix`, against the matrix that went in."""

import gzip

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import ulamquest as uq

COUNTS = np.array([[6, 2, 0, 0], [1, 2, 1, 0], [0, 0, 1, 1], [3, 0, 0, 1]])
P = COUNTS / COUNTS.sum(axis=1, keepdims=True)
SOURCE, TARGET = np.nonzero(P)
LINKS = {"source": SOURCE, "target": TARGET, "count": COUNTS[SOURCE, TARGET]}
NAMED = pd.DataFrame(P, index=list("abcd"), columns=list("abcd"))
BARE = {"header": False, "index": False, "float_format": "%.2E"}
FILES = {
    "dense.npy": lambda file: np.save(file, P),
    "sparse.npz": lambda file: scipy.sparse.save_npz(file, scipy.sparse.csc_array(P)),
    "named.npz": lambda file: np.savez(file, T=P, note=[1, 2]),
    "links.npz": lambda file: np.savez_compressed(file, **LINKS),
    "links.csv": lambda file: pd.DataFrame(LINKS).to_csv(file, index=False),
    "numbered links.csv": lambda file: pd.DataFrame(LINKS).to_csv(file),
    "noted links.csv": lambda file: pd.DataFrame(LINKS | {"note": "seen", "empty": ""}).to_csv(file, index=False),
    "links.txt": lambda file: np.savetxt(file, pd.DataFrame(LINKS), header="source target count"),
    "spaces.txt": lambda file: np.savetxt(file, P, header="a comment"),
    "labels.csv": lambda file: pd.DataFrame(P).to_csv(file),
    "header.csv": lambda file: pd.DataFrame(P).to_csv(file, index=False),
    "words.csv": lambda file: NAMED[list("dcab")].to_csv(file),
    "corner.csv": lambda file: pd.DataFrame(P).rename_axis("from").to_csv(file),
    "rows.csv": lambda file: NAMED.to_csv(file, header=False),
    "german.csv": lambda file: NAMED.to_csv(file, sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n"),
    "tabs.txt": lambda file: NAMED.to_csv(file, sep="\t", encoding="utf-16"),
    "r.txt": lambda file: NAMED.to_csv(file, sep=" ", index_label=False),
    "titled.csv": lambda file: file.write_text("sep=,\nCounts from row to column\n\n" + NAMED.to_csv()),
    "titled links.csv": lambda file: file.write_text("Survey,,\n" + pd.DataFrame(LINKS).to_csv(index=False)),
    "title like a header.txt": lambda file: file.write_text(
        "Daily transition probability matrix\n" + NAMED[list("dcab")].to_csv(sep=" ", index_label=False)
    ),
    "ages.csv": lambda file: pd.DataFrame(P, *[["Under 18", "18-64", "65+", "Average"]] * 2).to_csv(file),
    "fortran.txt": lambda file: file.write_text(pd.DataFrame(P).to_csv(None, sep=" ", **BARE).replace("E", "D")),
    "named links.csv": lambda file: pd.DataFrame(LINKS | {"name": ["first", *range(8)]}).to_csv(file, index=False),
    "labels last.csv": lambda file: NAMED[list("dcab")].assign(state=list("abcd")).to_csv(file, index=False),
    "remarks.csv": lambda file: NAMED.assign(remark="checked").to_csv(file),
    "four words.txt": lambda file: np.savetxt(file, P, header="a comment of four"),
    "sheet.xlsx": lambda file: NAMED[list("dcab")].to_excel(file, startrow=2, startcol=1),
    "dense.mat": lambda file: scipy.io.savemat(file, {"T": P, "lag": 5, "note": "days"}),
    "sparse.mat": lambda file: scipy.io.savemat(file, {"T": scipy.sparse.csc_array(P)}),
    "packed.gz": lambda file: file.write_bytes(gzip.compress(NAMED.to_csv().encode())),
    "market.mtx": lambda file: scipy.io.mmwrite(file, scipy.sparse.coo_array(P)),
}


def dense(network):
    return network.to_scipy().toarray()


def codes(network):
    return [each.code for each in network.warnings]


@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_file_gives_the_matrix(name, tmp_path):
    FILES[name](tmp_path / name)
    network = uq.from_matrix(tmp_path / name)
    assert (dense(network) == P).all()
    assert (network.cells[:, 0].tolist(), network.method) == ([0, 1, 2, 3], "matrix")


def test_each_kind_of_object_gives_the_matrix():
    for given in (P, P.tolist(), scipy.sparse.lil_array(P), NAMED[list("dcab")], pd.DataFrame(LINKS), pd.DataFrame(P)):
        assert (dense(uq.from_matrix(given)) == P).all()
    counted = uq.from_matrix(COUNTS, values="counts", link_time="5d")
    assert (counted.to_scipy(values="counts").toarray() == COUNTS).all()
    assert (counted.link_time, counted.time_unit) == (5 * 86400, "s")
    weighted = uq.from_matrix(COUNTS * 0.3, values="counts", link_time=2)
    assert (dense(weighted), weighted.time_unit) == (pytest.approx(P), None)
    with pytest.raises(uq.Unsupported):
        weighted.resample()


def test_labels_are_the_states_numbers():
    table = pd.crosstab(pd.Series([3, 3, 7, 7]), pd.Series([3, 7, 3, 12]))
    network = uq.from_matrix(table, values="counts")
    assert network.cells[:, 0].tolist() == [3, 7, 12]
    assert dense(network).tolist() == [[0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0, 0]]


@pytest.mark.parametrize(
    ("matrix", "says"),
    [
        (P.T, "transposed"),
        (COUNTS, '"counts"'),
        ([[0.5, np.nan], [0, 1]], "0 → 1 is NaN"),
        ([[-1, 1], [2, -2]], "rates"),
        ([[0.5, 0.5], [np.inf, 0]], "1 → 0 is inf"),
        (P[:3], "not 3 × 4"),
        ([0.5, 0.5], "square"),
        ([[1], [0, 1]], "square matrix of numbers"),
        (P * 1j, "square matrix of numbers"),
        (np.zeros((2, 2)), "no entry above 0"),
        (pd.DataFrame(LINKS | {"source": SOURCE - 1}), "whole numbers"),
    ],
)
def test_what_is_no_transition_matrix_is_refused(matrix, says):
    with pytest.raises(uq.InvalidRequest, match=says):
        uq.from_matrix(matrix)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('source,target,count\n0,0,"1,200"\n0,1,30\n1,0,4\n', "thousands"),
        ("1.200;30\n4;5\n", "thousands"),
        ("source,target,count\n#N/A,0,9\n0,1,30\n1,0,4\n", "line 2: a value of 'source' is missing"),
        (",2,5\n25,5,25\n1,6,3\n", "0 → 0 is NaN or empty"),
        ("source,target,count\nabout 0,0,9\n0,1,30\n1,0,4\n", "line 2: 'about 0' is no plain number"),
        ("source,target,count\n0,0,9\n0,1,many\n1,0,4\n1,1,4\n", "line 3: 'many' is no plain number"),
        ("source,target,count\n0,1,n.d.\n1,0,4\n1,1,4\n", "line 2: 'n.d.' is no plain number"),
        ("90%,10%\n20%,80%\n", "is no plain number"),
        (",a,b,All\na,5,5,10\nb,1,9,10\nAll,6,14,20\n", "'All', are the totals"),
        (",,To,\n,,b,a\nFrom,a,1,2\n,b,3,4\n", "is no plain number"),
        ("source\ttarget\tcount\n0\t0\t1.200\n" + "0\t1\t30\n" * 50, "thousands"),
        (",b,,a\na,1,2,3\nb,4,5,6\nc,7,8,9\n", "line 1: this seems to label the columns"),
        ("1," * 70_000 + "1\n", "as .npy"),
    ],
)
def test_text_that_could_be_misread_is_refused(text, says, tmp_path):
    (file := tmp_path / "counts.csv").write_text(text)
    with pytest.raises(uq.UlamQuestError, match=says):
        uq.from_matrix(file, values="counts")


def test_damaged_files_are_refused(tmp_path):
    bad = {"format": b"csr", "shape": [2, 2], "data": [1.0], "indices": [10**6], "indptr": [0, 1, 1]}
    np.savez(tmp_path / "indices.npz", **bad)
    np.save(tmp_path / "objects.npy", np.array([{}, {}]))
    (tmp_path / "ragged.csv").write_text("0.5,0.5\n1\n0,1\n")
    (tmp_path / "cut.mtx").write_text("%%MatrixMarket matrix coordinate real general\n9 9 99999999999\n1 1 1\n")
    for file in [*tmp_path.iterdir(), tmp_path / "missing.npy"]:
        with pytest.raises(uq.UnreadableData):
            uq.from_matrix(file)


@pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")
@pytest.mark.parametrize("form", ["%.3f", "%.4g", "%.6e", "%.8f", "float32", "widened", "printed float32"])
def test_rounding_makes_no_closed_chain_leak(form):
    exact = np.random.default_rng(0).dirichlet(np.ones(30), 30)
    exact[0] *= 0.9
    single = exact.astype(np.float32)
    others = {"float32": single, "widened": single.astype(float), "printed float32": single.astype(str).astype(float)}
    totals = dense(uq.from_matrix(others[form] if form in others else np.char.mod(form, exact).astype(float))).sum(1)
    assert (totals[0], totals[1:]) == (pytest.approx(0.9, abs=0.005), pytest.approx(np.ones(29), abs=1e-14))


@pytest.mark.filterwarnings("ignore::ulamquest.UlamQuestWarning")
@pytest.mark.parametrize("row", [(0.5, 0.4), (0.9, 0.099), (0.9, 0.0999), (0.999999, 0), (1 / 3, 2 / 3 - 1e-8)])
def test_a_small_leak_that_is_meant_stays(row):
    network = uq.from_matrix([row, (0.5, 0.5)])
    assert (dense(network)[0].tolist(), network.report["leaking_cells"]) == (list(row), 1)


def test_doubtful_rows_and_absorbing_cells_are_told():
    for matrix, code in (([[0.33] * 3] * 3, "rows_nearly_one"), ([[0.333] * 3] * 3, "rows_rescaled")):
        with pytest.warns(uq.UlamQuestWarning):
            assert codes(uq.from_matrix(matrix)) == [code]
    with pytest.warns(uq.UlamQuestWarning, match="only to themselves") as caught:
        network = uq.from_matrix([[0.5, 0.5], [0, 1]])
    assert (len(caught), network.report["absorbing_cells"]) == (1, 1)


def test_centres_make_points_places(tmp_path):
    network = uq.from_matrix(P, centers=[0, 1, 2, 3])
    assert (network.cell_of([[1.4], [3.3]]).tolist(), network.volumes) == ([[1], [3]], pytest.approx(np.ones(4), 0.01))
    pd.DataFrame({"Latitude": [0, 0, 1, 1], "Longitude": [179.5, -179.5] * 2}).to_csv(file := tmp_path / "c.csv")
    sea = uq.from_matrix(P, centers=file)
    assert (sea.geographic, sea.cell_of([180.4, 0.9]).tolist()) == (True, [3])
    assert np.ptp(sea.bounds[0]) < 6
    for wrong in ({"centers": [0, 1, 2]}, {"centers": range(5)}, {"geographic": True}):
        with pytest.raises(uq.InvalidRequest, match="`centers`"):
            uq.from_matrix(P, **wrong)


@pytest.mark.parametrize(
    "text",
    [
        "Hexagons of the survey\n\nlon,lat\n(deg),(deg)\n-12.125,3.375\n14.625,7.875\n21.375,11.125\n22.125,12.875\n",
        "site;Lat;Lon;remark\nA;3,375;−12,125;ok\nB;7,8750;14,625;\nC;11,125;21,375;ok\nD;12,875;22,125;ok\n",
        "# lat (deg), lon (deg)\n# from k-means\n3.375,-12.125\n7.875,14.625\n11.125,21.375\n12.875,22.125\n",
        "lat lon\n0 3.375 -12.125\n1 7.875 14.625\n2 11.125 21.375\n3 12.875 22.125\n",
        ",lon,lat\n0,-12.125,3.375\n1,14.625,7.875\n2,21.375,11.125\n3,22.125,12.875\n",
    ],
)
def test_centres_as_people_save_them(text, tmp_path):
    (file := tmp_path / "centres.csv").write_text(text)
    sea = uq.from_matrix(P, centers=file)
    assert sea.center_of(sea.cells).tolist() == [[-12.125, 3.375], [14.625, 7.875], [21.375, 11.125], [22.125, 12.875]]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("0,1\n2.5,3.5\n4.5,5.5\n6.5,7.5\n", "line 1: this may be a header or data"),
        ("x,y\n2.5,3.5\n4.5,\n6.5,7.5\n8.5,9.5\n", "line 3: a value of 'y' is missing"),
        ("x,y\n0.1,n.d.\n2,3\n4,5\n6,7\n8,9\n", "line 2: 'n.d.' is no plain number"),
        ("Centres, North Sea\nlat,lon\n40,10\n41,11\n42,12\n43,13\n", "line 2: this line or the one before"),
        ("x\n500 m\n1 km\n2 km\n3 km\n", "'m' is no plain number"),
        ("lat (deg) lon (deg)\n40 10\n41 11\n42 12\n43 13\n", "line 1: this seems to name the columns"),
        ("lat,lon,name\n40,10\n41,11\n42,12\n43,13\n", "line 1: this seems to name the columns"),
        ("x\n1,5\n3,5\n0,25\n7,5\n", "line 1: the rows have 2 fields"),
        ("depth,lat,lon\n1,N40,W30\n2,N41,W29\n3,N42,W28\n4,N43,W27\n", "line 2: 'N40' is no plain number"),
        (",geometry\n0,POINT (1 2)\n1,POINT (3 4)\n", "line 2: there is no column of numbers"),
        (",x\n3,2.5\n2,4.5\n1,6.5\n0,8.5\n", "aren't numbered 0, 1, 2"),
    ],
)
def test_centres_that_could_be_misread_are_refused(text, says, tmp_path):
    (file := tmp_path / "centres.csv").write_text(text)
    with pytest.raises(uq.UlamQuestError, match=says):
        uq.from_matrix(P, centers=file)


@pytest.mark.parametrize(
    "text",
    [
        '"from" "to" "count"\n"1" 0 0 9\n"2" 0 1 1\n"4" 1 0 3\n"7" 1 1 7\n',
        "# from,to,count\n# lag 5\n\n0,0,9\n0,1,1\n1,0,3\n1,1,7\n",
        "from,to,count,\n0,0,9,\n0,1,1,check\n1,0,3,\n1,1,7,\n",
        "# state,B,A\nA,1,9\nB,7,3\n",
    ],
)
def test_names_beside_row_labels_and_remarks_or_in_a_comment(text, tmp_path):
    (file := tmp_path / "chain.csv").write_text(text)
    assert uq.from_matrix(file, values="counts").to_scipy(values="counts").toarray().tolist() == [[9, 1], [3, 7]]


def test_our_own_export_loads_again(tmp_path):
    sea = uq.from_matrix(P, centers=[[0, 50], [1, 50], [0, 51], [1, 51]], geographic=True, link_time="6h")
    part_of_a_grid = uq.from_trajectories([0.1, 0.9, 0.9, 0.5] * 20, M=8, bounds=(0, 1), lag=1)
    for network in (sea, part_of_a_grid, uq.build("standard", M=6, method="exact", fold=True), uq.from_matrix(P)):
        uq.export(network, file := tmp_path / "out.npz")
        again = uq.from_matrix(file)
        assert (dense(again) == dense(network)).all()
        assert (again.cells == network.cells).all()
        for name in ("partition", "link_time", "time_unit"):
            assert getattr(again, name) == getattr(network, name)
    uq.export(network, file := tmp_path / "out.csv")
    assert (dense(uq.from_matrix(file)) == P).all()
