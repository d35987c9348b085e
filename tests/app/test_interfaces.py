"""HTTP, the commands, Python and the client: the same names, defaults, results and errors."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import ulamquest as uq
from ulamquest.app.api.routes.networks import BuildRequest
from ulamquest.app.operations.analyses import Operation
from ulamquest.engine.analyses import NAMES
from ulamquest.engine.outputs.tables import csv_chunks

from support import ISLAND, A, B, as_request, flags_of, problem, proxied, run

NAME = "standard-K7-M400-folded"
QUEST = {"network": NAME, "a": A, "b": B}
PAIR = ("--a", "0.0159,0.0159", "--b", "0.85,0.4")

CASES = {
    "quest": (
        {
            "a": A,
            "b": {"low": [0.83, 0.38], "high": [0.87, 0.42]},
            "k": 3,
            "no_cap": True,
            "avoid": [{"low": [0.1, 0.1], "high": [0.2, 0.2]}],
        },
        [
            "--a",
            "0.0159,0.0159",
            "--b",
            "box:0.83,0.38:0.87,0.42",
            "-k",
            3,
            "--no-cap",
            "--avoid",
            "box:0.1,0.1:0.2,0.2",
        ],
    ),
    "erdos": ({"hub": {"cell": [6, 6]}, "direction": "inverse"}, ["--hub", "cell:6,6", "--direction", "inverse"]),
    "intersection": ({"a": A, "b": B, "max_length": 7}, [*PAIR, "--max-length", 7]),
    "naive-surfer": ({"a": A, "b": B}, PAIR),
    "limited-surfer": ({"a": A, "b": B, "slack": 1, "depth": 2}, [*PAIR, "--slack", 1, "--depth", 2]),
    "random-surfer": ({"a": A, "b": B, "runs": 5, "max_steps": 1e5}, [*PAIR, "--runs", 5, "--max-steps", "1e5"]),
    "effort": ({"a": A, "b": B}, PAIR),
    "survey": ({"pairs": [{"a": A, "b": B}]}, ["--pairs", "0.0159,0.0159 0.85,0.4"]),
    "cell": ({"at": [-0.1, 0.2]}, ["--at", "-0.1,0.2"]),
    "path": ({"places": [A, B, {"cell": [1, 2]}]}, ["--places", "0.0159,0.0159 0.85,0.4", "--places", "cell:1,2"]),
}


@pytest.fixture(scope="module", params=["direct", "proxied"])
def url(request, service):
    if request.param == "direct":
        yield str(service.base_url)
    else:
        with proxied(str(service.base_url), "/lab/ulam") as address:
            yield address


def picture_of(result):
    uq.plot(result, (figure := Figure((4, 2.5), 50)).add_subplot())
    figure.savefig(stream := io.BytesIO(), format="rgba")
    return stream.getvalue()


def assert_the_client_agrees(url, here, there, command, text):
    assert there.to_dict() == here.to_dict()
    assert run(None, *command, "--json", "--url", url).stdout == text + "\n"
    if "/lab/" in url:
        assert b"".join(csv_chunks(there)) == b"".join(csv_chunks(here))
        assert picture_of(there) == picture_of(here)


@pytest.mark.parametrize("name", CASES)
def test_four_interfaces_give_one_body(service, url, name):
    fields, flags = CASES[name]
    reply = service.post(f"/{name}", json={"network": NAME, **fields, "snap": None})
    assert reply.status_code == 200, reply.text
    stores, analysis = (uq.Store(service.data_dir), uq.connect(url)), getattr(uq, name.replace("-", "_"))
    here, there = (analysis(store.open(NAME), **fields) for store in stores)
    assert reply.json() == here.to_dict()
    assert run(service.data_dir, name, NAME, *flags, "--json").stdout == reply.text + "\n"
    assert_the_client_agrees(url, here, there, [name, NAME, *flags], reply.text)


@pytest.mark.parametrize(
    ("name", "fields", "flags"),
    [
        ("stationary-density", {"absorb": [{"low": [0.1, 0.1], "high": [0.2, 0.2]}]}, ["--absorb", "0.1,0.1:0.2,0.2"]),
        ("spectrum", {"k": 4, "mode": 2, "part": A}, ["-k", 4, "--mode", 2, "--part", "0.0159,0.0159"]),
        ("metastable-sets", {"k": 3, "seed": 1}, ["-k", 3, "--seed", 1]),
        ("first-passage", {"a": A, "b": B, "weights": "stationary"}, [*PAIR, "--weights", "stationary"]),
        ("committor", {"a": A, "b": B}, PAIR),
        ("evolve", {"a": A, "steps": 3}, [*PAIR[:2], "--steps", 3]),
    ],
)
def test_transport_too(service, url, tmp_path, name, fields, flags):
    body, command = {"network": as_request(7, 40), **fields}, [name, "standard", "-M", 40, "--fold", *flags]
    reply = service.post(f"/{name}", json=body)
    stores, analysis = (uq.Store(tmp_path), uq.connect(url)), getattr(uq, name.replace("-", "_"))
    here, there = (analysis(store.virtual("standard", M=40, fold=True), **fields) for store in stores)
    assert reply.json() == here.to_dict()
    assert_the_client_agrees(url, here, there, command, reply.text)
    assert run(tmp_path, *command, "--json", "-o", tmp_path / "field.npy").stdout == reply.text + "\n"
    assert service.post(f"/{name}?format=npy", json=body).content == (tmp_path / "field.npy").read_bytes()


def test_time_scales_and_times_in_a_fitting_unit(service):
    store, cells = uq.Store(service.data_dir), np.cumsum(np.random.default_rng(0).random(5000) < 0.1) % 4
    frame = pandas.DataFrame({"x": cells}, pandas.date_range("2024-01-01", periods=5000, freq="6h"))
    networks = [store.save(uq.from_trajectories(frame, M=4, lag=lag, name=f"ring{lag}")) for lag in (2, 1)]
    reply = service.post("/timescales", json={"networks": ["ring2", "ring1"], "k": 2})
    assert reply.json() == uq.timescales(networks, k=2).to_dict()
    far = [uq.connect(str(service.base_url)).open(each.name) for each in networks]
    assert reply.json() == uq.timescales(far, k=2).to_dict() == uq.timescales([far[0], networks[1]], k=2).to_dict()
    assert run(service.data_dir, "timescales", "ring2", "ring1", "-k", 2, "--json").stdout == reply.text + "\n"
    listed = {each["name"]: (each["link_time"], each["time_unit"]) for each in service.get("/networks").json()}
    assert (listed["ring2"], listed[NAME]) == ((43_200, "s"), (None, None))
    days = uq.first_passage(networks[0], [0], [3]).mean_steps / 2
    assert f"({days:.4g} days)" in run(service.data_dir, "first-passage", "ring2", "--a", 0, "--b", 3).stdout
    days = uq.quest(networks[0], [0], [2], cost="log_probability").paths[0].travel_time / 86_400
    assert (
        f"{days:.4g} days"
        in run(service.data_dir, "quest", "ring2", "--a", 0, "--b", 2, "--cost", "log_probability").stdout
    )


def test_a_system_in_place_of_a_network(service):
    region, flags = {"center": [0.1, 0.1], "radius": 0.15}, ("--region", "circle:0.1,0.1:0.15", "--json")
    reply = service.post("/residence", json={"network": {"map": "standard", "parameters": {"K": 7}}, "region": region})
    assert reply.json() == uq.residence(uq.StandardMap(K=7), region).to_dict()
    for system in (["standard"], ["standard", "-K", 7]):
        assert run(service.data_dir, "residence", *system, *flags).stdout == reply.text + "\n"
        assert run(None, "residence", *system, *flags, url=service.base_url).stdout == reply.text + "\n"
    problem(service.post("/quest", json=QUEST | {"network": {"map": "standard"}}), 422, "invalid_request")


def test_steering_too(service, tmp_path):
    body = {"map": "standard", "parameters": {"K": 5}, "a": A, "b": B, "max_kick": 1e-3}
    reply, command = service.post("/steer", json=body), ("steer", "standard", "-K", 5, *PAIR, "--max-kick", "1e-3")
    assert reply.json() == uq.steer(**body).to_dict()
    assert run(tmp_path, *command, "--json", "--output", tmp_path / "kicks.png").stdout == reply.text + "\n"
    assert run(None, *command, "--json", "--url", service.base_url).stdout == reply.text + "\n"
    assert service.post("/steer?format=png", json=body).content == (tmp_path / "kicks.png").read_bytes()
    rows = service.post("/steer?format=csv", json=body).text.splitlines()
    assert [float(row.split(",")[-1]) for row in rows[2:]] == reply.json()["kicks"]


def test_the_check_can_be_turned_off_by_command(service):
    flags = "residence", "standard", "-M", 20, "--region", "circle:0.1,0.1:0.15", "--json", "--url", service.base_url
    assert json.loads(run(None, *flags, "--no-check").stdout)["unobserved"] == "`check` is false."


def test_every_field_is_a_flag():
    for name, model in {"build": BuildRequest, **{each.name: each.request for each in map(Operation, NAMES)}}.items():
        wanted = {
            "--" + field.replace("_", "-")
            for field in model.model_fields.keys() - {"network", "networks", "map", "parameters"}
        }
        wanted |= {"--no-" + field for field, each in model.model_fields.items() if each.default is True}
        assert wanted <= set(flags_of(name)), name


def test_the_first_quest(service):
    body = service.post("/quest", json=QUEST).json()
    assert (len(body["paths"]), body["erdos_number"], body["paths"][0]["length"]) == (10, 6, 7)
    assert round(body["paths"][0]["resistance"], 2) == 54.27
    assert "54.2663" in run(service.data_dir, "quest", NAME, *PAIR).stdout


def test_descriptions_are_the_same_too(service):
    for route, command in (("/maps", ["maps"]), (f"/networks/{NAME}", ["info", NAME]), ("/networks", ["networks"])):
        assert json.loads(run(service.data_dir, *command, "--json").stdout) == service.get(route).json()
        assert json.loads(run(None, *command, "--json", url=service.base_url).stdout) == service.get(route).json()
    assert {f"standard-K{K}-M400" for K in (2.5, 5, 7)} <= {each["name"] for each in service.get("/networks").json()}


@pytest.mark.parametrize(
    ("fields", "flags", "status", "code"),
    [
        ({"a": [float("nan"), 0]}, [NAME, "--a", "nan,0"], 422, "invalid_request"),
        ({"a": [0.1]}, [NAME, "--a", "0.1"], 422, "invalid_request"),
        ({"a": [340, 160]}, [NAME, "--a", "340,160"], 422, "point_outside_grid"),
        (
            {"network": "standard-K5-M400", "a": ISLAND},
            ["standard-K5-M400", "--a", "0.68,0.35"],
            422,
            "cell_not_in_network",
        ),
        ({"network": "standard-K7-M401"}, ["standard-K7-M401"], 404, "network_not_found"),
        ({"network": as_request(7, 401)}, ["standard", "-K", 7, "-M", 401, "--fold"], 422, "invalid_request"),
        ({"network": as_request(7, 2_000_000)}, ["standard", "--param", "K=7", "--M", "2e6"], 422, "limit_exceeded"),
    ],
)
def test_errors_are_the_same_too(service, url, fields, flags, status, code):
    reply = service.post("/quest", content=json.dumps(QUEST | fields), headers={"content-type": "application/json"})
    flags = [*flags, *(PAIR[2:] if "--a" in flags else PAIR)]  # a repeated flag would be a union
    said = run(service.data_dir, "quest", *flags, expect=2).stderr
    assert problem(reply, status, code)["detail"] in said
    assert run(None, "quest", *flags, "--url", url, expect=2).stderr == said


@pytest.mark.parametrize(
    ("body", "says"),
    [
        (json.dumps(QUEST | {"kk": None}), "`kk` is no field here. Use: network, a, b, k"),
        (json.dumps(QUEST | {"b": None}), "`b` is missing"),
        (json.dumps(QUEST | {"\ud800": 1}), "name isn't valid Unicode"),
        (json.dumps(QUEST | {"k": "3"}), "`k`"),
        (json.dumps(QUEST | {"network": {"map": "mine.py:step", "M": 10}}), "`map`"),
        ('{"k": 1' + "0" * 5000 + "}", "body"),
        ("[" * 100_000, "body"),
        ("{", "valid JSON"),
        ("[]", "JSON object"),
    ],
    ids=range(9),
)
def test_bad_bodies(service, body, says):
    reply = service.post("/quest", content=body, headers={"content-type": "application/json"})
    assert says in problem(reply, 422, "invalid_request")["detail"]


def test_unknown_routes_and_methods(service):
    problem(service.get("/nowhere"), 404, "not_found")
    problem(reply := service.put("/networks"), 405, "method_not_allowed")
    assert reply.headers["allow"] == "GET, HEAD, POST"


def test_every_prefilled_example_succeeds(service):
    tried = 0
    for route, methods in service.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            required = [each for each in operation.get("parameters", []) if each["required"]]
            content = operation.get("requestBody", {}).get(
                "content", {"application/json": {"examples": {"": {"value": None}}}}
            )
            if all(each.get("examples") for each in required) and "application/json" in content:
                given = {"path": {}, "query": {}}
                for each in required:
                    given[each["in"]][each["name"]] = next(iter(each["examples"].values()))["value"]
                for example in content["application/json"]["examples"].values():
                    reply = service.request(
                        method, route.format(**given["path"]), params=given["query"], json=example["value"]
                    )
                    lacks_currents = route == "/navigate" and reply.json()["code"] == "network_not_found"
                    assert reply.is_success or lacks_currents, route
                    tried += 1
    assert tried >= len(NAMES) + 8


def test_a_count_of_thousands_of_digits_is_sent_whole(service):
    reply = service.post("/quest", json={"network": as_request(7, 6), "a": A, "b": B, "max_length": 6000, "k": 1})
    assert len(json.loads(reply.text, parse_int=str)["path_count"]) > 4300


def test_formats(service, tmp_path):
    body = {"network": NAME, "hub": A, "include_cells": True}
    for format, query in (("csv", {}), ("npy", {"window": "0,0:0.5,0.25", "size": "50"}), ("png", {"size": "640,360"})):
        file, flags = (
            tmp_path / f"layers.{format}",
            [part for name, value in query.items() for part in (f"--{name}", value)],
        )
        run(service.data_dir, "erdos", NAME, "--hub", "0.0159,0.0159", "--output", file, *flags)
        assert service.post("/erdos", json=body, params={"format": format, **query}).content == file.read_bytes()
        far = file.with_stem("far")
        run(None, "erdos", NAME, "--hub", "0.0159,0.0159", "--output", far, *flags, url=service.base_url)
        assert far.read_bytes() == file.read_bytes()
    assert np.load(tmp_path / "layers.npy").shape == (50, 25)
    assert imread(io.BytesIO(file.read_bytes())).shape[:2] == (360, 640)
    assert (
        service.post("/quest?format=svg&background=inverse&ranks=2,8", json=QUEST).headers["content-type"]
        == "image/svg+xml"
    )
    problem(service.post("/effort?format=npy", json=QUEST), 422, "unsupported")
    problem(service.post("/quest?fromat=csv", json=QUEST), 422, "invalid_request")
    problem(service.post("/quest?format=bmp", json=QUEST), 422, "invalid_request")
    problem(service.post("/quest?format=gif", json=QUEST), 422, "unsupported")


def test_json_is_cut_and_csv_is_whole(service):
    body = {"network": as_request(7, 500), "hub": A, "include_cells": True}
    reply = service.post("/erdos", json=body).json()
    assert (sum(map(len, reply["layers"])), reply["truncated"], reply["reached_cells"]) == (100_000, True, 125_000)
    assert service.post("/erdos?format=csv", json=body).text.count("\n") == 125_001
    layers = uq.erdos(uq.connect(str(service.base_url)).virtual("standard", M=500, fold=True), A, include_cells=True)
    assert (sum(map(len, layers.layers)), layers.truncated) == (125_000, False)


def test_a_network_travels_between_stores(tmp_path):
    one, other = tmp_path / "one", tmp_path / "other"
    built = run(
        one,
        "build",
        "standard",
        "-K",
        5,
        "-M",
        40,
        "--steps",
        "1e6",
        "--start",
        "0.68,0.35",
        "--name",
        "isle",
        "--json",
    )
    assert "start_not_chaotic" in built.stderr
    assert "steps/s" in built.stderr or "100%" in built.stderr
    run(one, "export", "isle", cwd=tmp_path)
    assert run(other, "add", tmp_path / "isle.pickle", "--json").stdout == built.stdout
    run(other, "delete", "isle")
    assert run(other, "networks").stdout == "(none)\n"
    assert "smaller M" in run(other, "build", "standard", "-M", 10**6, expect=2).stderr
    assert "ULAMQUEST_MAX_K" in run(other, "quest", "standard", "-M", 10, *PAIR, expect=2, max_k="many").stderr


def test_help_loads_nothing_heavy():
    code = "import sys, ulamquest.app.cli.main; print({'numba', 'numpy', 'pydantic', 'sqlalchemy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_everything_in_the_openapi_page_is_described(service):
    document = service.get("/openapi.json").json()
    schemas = document["components"]["schemas"]
    fields = {(model, name): each for model in schemas for name, each in schemas[model].get("properties", {}).items()}
    for route, methods in document["paths"].items():
        fields |= {(route, each["name"]): each for one in methods.values() for each in one.get("parameters", [])}
    assert len(fields) > 300
    assert [key for key, each in fields.items() if not each.get("description")] == []
    assert fields["SurveyRequest", "seed"]["description"] == "The seed of the random pairs."
    assert fields["QuestRequest", "k"]["anyOf"][0]["minimum"] == 1


def test_a_table_or_picture_brings_its_numbers_and_warnings_in_a_header(service):
    body = {"network": as_request(7, 20), "a": [0.1, 0.1], "b": [0.6, 0.3]}
    whole = service.post("/first-passage", json=body).json()
    for form in ("csv", "npy"):
        summary = json.loads(service.post(f"/first-passage?format={form}", json=body).headers["Ulamquest-Summary"])
        assert ("raster" in summary, summary.pop("observed")["events"]) == (form == "npy", whole["observed"]["events"])
        summary.pop("raster", None)
        assert summary == {name: whole[name] for name in (*summary, "network")}
        assert (summary["mean_steps"] > 1, summary["warnings"][0]["code"]) == (True, "folded")
