"""The compose file, and the image's own steps. None of this needs a Docker engine."""

import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

import ulamquest as uq
from ulamquest.app.settings import Settings

from support import ROOT, A, B, ended, needed, run, serving, standard


def composed(folder, **variables):
    shutil.copy(ROOT / "docker-compose.yml", folder)
    command = [needed("docker-compose"), "config", "--format", "json"]
    return json.loads(subprocess.check_output(command, cwd=folder, env=os.environ | variables))["services"]


def settings_of(service):
    given = {name: value for name, value in service["environment"].items() if name.startswith("ULAMQUEST_") and value}
    return Settings(**{name.removeprefix("ULAMQUEST_").lower(): value for name, value in given.items()})


def writing_of(service):
    return settings_of(service).writing


def test_compose_passes_every_setting_on_from_the_shell_or_else_from_the_file(tmp_path):
    fixed = {"data_dir", "host", "port", "published_host", "worker"}
    shell = {f"ULAMQUEST_{name.upper()}": name for name in Settings.model_fields.keys() - fixed}
    (tmp_path / ".env").write_text("ULAMQUEST_PRIVATE=true\nULAMQUEST_MAX_K=7\n")
    for service in composed(tmp_path, **shell).values():
        assert shell.items() <= service["environment"].items()
    settings = settings_of(composed(tmp_path)["api"])
    assert (settings.private, settings.max_k, settings.max_pairs) == (True, 7, Settings().max_pairs)


def test_compose_alone_adds_on_loopback_and_nowhere_else(tmp_path):
    api, worker = composed(tmp_path).values()
    assert ([port["host_ip"] for port in api["ports"]], writing_of(api)) == (["127.0.0.1"], "add")
    (filled,), (shared,) = api["volumes"], worker["volumes"]
    assert (filled | {"volume": {"nocopy": True}}, filled["volume"]) == (shared, {})
    assert (list(worker["depends_on"]), "ports" in worker) == (["api"], False)

    (tmp_path / ".env").write_text((ROOT / ".env.example").read_text() + "ULAMQUEST_WRITES=open\n")
    api = composed(tmp_path)["api"]
    assert ([port["host_ip"] for port in api["ports"]], writing_of(api)) == (["0.0.0.0"], "off")
    assert writing_of(composed(tmp_path, ULAMQUEST_API_KEY="secret")["api"]) == "key"


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.skipif(os.geteuid() != 0, reason="changing to the image's user needs root")
def test_the_images_steps_give_a_service_that_runs_unprivileged():
    """Runs the Dockerfile's lines with its folders moved under a scratch one, on the system's Python."""
    with tempfile.TemporaryDirectory() as scratch:
        (root := Path(scratch)).chmod(0o755)
        text = re.sub(r"(/source|/opt/ulamquest|/data)\b", rf"{root}\1", (ROOT / "Dockerfile").read_text())
        lines = [line.split(maxsplit=1) for line in text.replace("\\\n", " ").splitlines() if line[:1].isupper()]
        context = [line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")]
        process = {"env": os.environ | {"PATH": "/usr/bin:/bin"}, "cwd": root / "source"}
        process["cwd"].mkdir()
        for word, rest in lines:
            if word == "COPY" and not rest.startswith("--from"):
                names = context if rest.startswith(". ") else rest.split()[:-1]
                subprocess.run(["cp", "-a", *names, process["cwd"]], cwd=ROOT, check=True)
            elif word == "COPY":
                shutil.rmtree(process["cwd"])
                process = {"env": {"PATH": "/usr/bin:/bin", "HOME": "/"}, "cwd": "/"}
            elif word == "ENV":
                process["env"] |= dict(each.replace("$PATH", "/usr/bin:/bin").split("=") for each in rest.split())
            elif word == "USER":
                process |= dict(zip(("user", "group"), map(int, rest.split(":")), strict=True), extra_groups=[])
            elif word == "RUN":
                subprocess.run(rest, shell=True, check=True, **process)
        last = dict(lines)
        command, health = json.loads(last["ENTRYPOINT"]), json.loads(last["HEALTHCHECK"].partition("CMD")[2])
        assert subprocess.run(f"touch {shlex.quote(scratch)}/opt/ulamquest/x", shell=True, **process).returncode != 0

        process["env"] |= {"ULAMQUEST_HOST": "127.0.0.1"}
        compiled = sorted(root.glob("data/cache/numba/**/*.nbc"))
        with subprocess.Popen([*command, "worker"], **process) as worker:
            try:
                with serving(root / "api", "--no-worker", command=command, popen=process) as client:
                    reply = client.post("/quest", json={"network": "standard-K7-M400-folded", "a": A, "b": B})
                    assert round(reply.json()["paths"][0]["resistance"], 2) == 54.27
                    assert ended(client, client.post("/networks", json={"map": "standard", "M": 40}))["state"] == "done"
                    assert client.post("/erdos?format=png", json={"network": "standard-K7-M40", "hub": A}).is_success
                    assert sorted(root.glob("data/cache/numba/**/*.nbc")) == compiled != []
                    process["env"]["ULAMQUEST_PORT"] = str(client.base_url.port)
                    assert subprocess.run(health, **process).returncode == 0
                assert subprocess.run(health, **process).returncode != 0
            finally:
                worker.terminate()


def test_the_manuals_backup_is_restored(tmp_path):
    """Runs what its lines have a container run, with a folder for each volume."""
    stored = uq.Store(tmp_path / "old/store").save(standard(7, 20)).info()
    (tmp_path / "new").mkdir()
    manual = (ROOT / "docs/deployment.md").read_text()
    backup, unpack, repair = re.findall(r"^docker compose run --rm (?:-T --entrypoint )?(.*)", manual, re.MULTILINE)
    for line, volume in ((backup, "old"), (unpack, "new")):
        subprocess.run(line.replace(" api ", " ").replace("/data", volume), shell=True, check=True, cwd=tmp_path)
    run(tmp_path / "new/store", *repair.split()[1:])
    assert uq.Store(tmp_path / "new/store").networks() == (stored,)
