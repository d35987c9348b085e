import gzip
import inspect
import io
import json

import numpy as np
import pandas as pd
import pytest

import ulamquest as uq
from ulamquest.app.operations.imports import HELP, IMPORTS

from support import ended, flags_of, problem, run, serving

pytestmark = pytest.mark.slow

TRACKS = np.random.default_rng(0).random((2, 400, 2))
CSV = ("x,p\n" + "".join(f"{x!r},{p!r}\n" for x, p in TRACKS[0].tolist())).encode()
np.save(NPY := io.BytesIO(), TRACKS[1])
TEXTS = {"shape": "4,3", "bounds": "-1:1,0:1", "periodic": "x", "lag": "2"}
KEYWORDS = {"shape": (4, 3), "bounds": [(-1, 1), (0, 1)], "periodic": [True, False], "lag": 2}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    settings = {"writes": "open", "max_upload": 100_000}
    with serving(tmp_path_factory.mktemp("imports") / "store", "--no-starters", **settings) as client:
        yield client


def test_the_doors_take_the_same_options():
    assert set(HELP) == set(inspect.signature(uq.from_trajectories).parameters) - {"data", "progress"} | {
        "replace",
        "lags",
    }
    flags = {flag.lstrip("-").replace("-", "_") for flag in flags_of("import")}
    assert set(HELP) == flags - {"files", "json", "data_dir", "url", "no_header", "no_geographic"}


def test_text_forms():
    for text in ("0:1,-2:2.5", "[[0, 1], [-2, 2.5]]", "(0,1),(-2,2.5)"):
        assert IMPORTS["import"].keywords({"bounds": text, "lag": " "}) == {"bounds": [[0, 1], [-2, 2.5]]}
    assert IMPORTS["import"].keywords({"bounds": ",0:1", "shape": "4x3", "periodic": "all"}) == {
        "bounds": [None, [0, 1]],
        "shape": [4, 3],
        "periodic": [True],
    }
    assert IMPORTS["import"].keywords({"bounds": "-pi:π,0:3pi/2"}) == {"bounds": [[-np.pi, np.pi], [0, 1.5 * np.pi]]}
    with pytest.raises(uq.InvalidRequest, match="LOW:HIGH"):
        IMPORTS["import"].keywords({"bounds": "0,0:1,1"})


def test_the_command(store, tmp_path):
    (tmp_path / "a.csv").write_bytes(CSV)
    (tmp_path / "b.npy").write_bytes(NPY.getvalue())
    flags = [word for field, text in TEXTS.items() for word in (f"--{field}", text)]
    command = ("import", "a.csv", tmp_path / "b.npy", *flags)
    store.save(uq.from_trajectories(TRACKS, M=2, name="a-4x3"))
    assert "network_exists" in run(store.folder, *command, expect=2, cwd=tmp_path).stderr
    info = json.loads(run(store.folder, *command, "--replace", "--json", cwd=tmp_path).stdout)
    assert (
        info["fingerprint"] == store.open("a-4x3").fingerprint == uq.from_trajectories(TRACKS, **KEYWORDS).fingerprint
    )
    assert info["recipe"]["files"] == ["a.csv", "b.npy"]


def test_lags_as_a_command(store, tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(CSV))
    command = ("import", tmp_path / "a.csv.gz", "-M", "9", "--bounds", "0:0.9", "--connected", "--lags", "5,1")
    store.save(uq.from_trajectories(TRACKS, M=2, name="a-M9-lag5"))
    assert "network_exists" in run(store.folder, *command, expect=2).stderr
    assert len(store.networks()) == 1
    infos = json.loads(run(store.folder, *command, "--replace", "--json").stdout)
    for lag, info in zip((1, 5), infos, strict=True):
        alone = uq.from_trajectories(TRACKS[0], M=9, bounds=(0, 0.9), connected=True, lag=lag)
        assert (info["name"], info["recipe"]["lag"]) == (f"a-M9-lag{lag}", lag)
        assert (info["fingerprint"], info["report"]) == (alone.fingerprint, alone.report)


def test_lags_and_formats_over_http(client):
    body = pd.DataFrame(TRACKS[0]).to_parquet()
    job = ended(client, client.post("/networks/import?M=3000&name=many&lags=1,300", content=gzip.compress(body)))
    assert job["networks"] == ["many-lag1", "many-lag300"]
    assert (
        client.get("/networks/many-lag300").json()["fingerprint"]
        == uq.from_trajectories(TRACKS[0], M=3000, lag=300).fingerprint
    )
    assert [each["detail"][:10] for each in job["warnings"] if each["code"] == "thin_cells"] == [
        "many-lag1:",
        "many-lag30",
    ]
    error = ended(client, client.post("/networks/import?M=3", content=gzip.compress(CSV[:99] * 2_000)))["error"]
    assert (error["code"], error["setting"]) == ("limit_exceeded", "ULAMQUEST_MAX_UPLOAD")


def test_a_form_with_two_files(client):
    files = [("file", ("../../up/a.csv", CSV)), ("files", ("b.npy", NPY.getvalue()))]

    def imported(**more):
        return ended(
            client, client.post("/networks/import", files=files, data=TEXTS | {"name": "two", "dt": ""} | more)
        )

    assert imported()["networks"] == ["two"]
    info = client.get("/networks/two").json()
    assert info["fingerprint"] == uq.from_trajectories(TRACKS, **KEYWORDS).fingerprint
    assert (info["axes"], info["recipe"]["files"]) == (["x", "p"], ["a.csv", "b.npy"])
    assert client.post("/quest", json={"network": "two", "a": [0.1, 0.1], "b": [0.9, 0.9]}).json()["paths"][0]["counts"]
    assert imported()["state"] == "done"
    assert imported(lag="1")["error"]["code"] == "network_exists"
    assert client.get("/networks/two").json() == info
    assert imported(lag="1", replace="true")["state"] == "done"
    assert client.get("/networks/two").json()["recipe"]["lag"] == 1


def test_a_raw_body(client):
    job = ended(client, client.post("/networks/import?M=30&name=raw", content=CSV))
    assert "thin_cells" in [each["code"] for each in job["warnings"]]
    assert client.get("/networks/raw").json()["fingerprint"] == uq.from_trajectories(TRACKS[0], M=30).fingerprint
    error = ended(client, client.post("/networks/import?M=3", content=CSV + b"1,oops\n"))["error"]
    assert (error["code"], error["line"]) == ("unreadable_data", 402)


def test_bad_requests_queue_nothing_and_leave_nothing(client):
    jobs, file = len(client.get("/jobs").json()), {"file": ("a.csv", CSV)}
    form = {"content-type": "multipart/form-data; boundary=cut"}
    opening = b'--cut\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    for field, request in [
        ("M", {"files": file}),
        ("lag", {"files": file, "data": {"M": "3", "lag": "0"}}),
        ("lags", {"files": file, "data": {"M": "3", "lags": "1,0"}}),
        ("lags", {"files": file, "data": {"M": "3", "lags": "1,2", "lag": "2"}}),
        ("bounds", {"files": file, "data": {"M": "3", "bounds": "0:nan"}}),
        ("replace", {"files": file, "data": {"M": "3", "replace": "maybe"}}),
        ("colour", {"files": file, "data": {"M": "3", "colour": "red"}}),
        ("M", {"files": file, "data": {"M": "3"}, "params": {"M": "4"}}),
        ("file", {"files": {"upload": ("a.csv", CSV)}, "data": {"M": "3"}}),
        ("file", {"json": {"M": 3}}),
        ("file", {"files": {"file": (None, "string")}, "data": {"M": "3"}}),
        ("file", {"files": {"file": ("", b"")}, "data": {"M": "3"}}),
        ("file", {"params": {"M": "3"}}),
        ("body", {"content": opening + CSV, "headers": form, "params": {"M": "3"}}),
        ("body", {"content": CSV, "headers": form}),
        ("body", {"content": CSV, "headers": {"content-type": "multipart/form-data"}}),
    ]:
        assert problem(client.post("/networks/import", **request), 422, "invalid_request")["field"] == field
    for headers in ({}, form):
        chunked = client.post("/networks/import?M=3", content=iter([opening, *[CSV] * 8]), headers=headers)
        assert problem(chunked, 413, "limit_exceeded")["setting"] == "ULAMQUEST_MAX_UPLOAD"
    assert len(client.get("/jobs").json()) == jobs
    assert not [each for each in (client.data_dir / "tmp").iterdir() if each.is_dir()]
