"""The package as others get it, away from the checkout."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import ulamquest as uq

from support import ROOT, A, B, serving

PIP = [sys.executable, "-m", "pip", "--quiet", "--no-cache-dir"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The working tree as a repository of its own."""
    folder = tmp_path_factory.mktemp("source") / "repository"
    shutil.copytree(
        ROOT, folder, symlinks=True, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "tests")
    )
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "all"],
    ):
        subprocess.run(["git", *command], cwd=folder, check=True, capture_output=True)
    return folder


def test_the_wheel_holds_every_file_and_only_under_ulamquest(source, tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
    packed = {name for name in zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist() if ".dist-info" not in name}
    package = source / "src"
    files = {
        str(Path(folder, name).relative_to(package))
        for folder, _, names in os.walk(package / "ulamquest", followlinks=True)
        for name in names
    }
    assert packed == files


def lend_compiled_kernels(installed):
    """Numba takes a cache that lies beside a source file with the same size and time."""
    for source in ROOT.glob("engine/*/*.py"):
        shutil.copystat(source, twin := installed / source.relative_to(ROOT / "engine"))
        for cached in source.parent.glob(f"__pycache__/{source.stem}.*.nb?"):
            shutil.copy(cached, twin.parent / "__pycache__")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["git", "wheel"])
def test_installed_it_builds_serves_and_answers(source, tmp_path, kind):
    if kind == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
    origin = f"git+{source.as_uri()}" if kind == "git" else next(tmp_path.glob("*.whl"))
    subprocess.run([*PIP, "install", *OFFLINE, "--target", tmp_path / "site", origin], check=True)
    if kind == "git":  # the wheel's turn shows that an install compiles its kernels
        lend_compiled_kernels(tmp_path / "site/ulamquest/engine")
    # -S leaves out the checkout's editable install; the dependencies are named by their folder.
    path = os.pathsep.join([str(tmp_path / "site"), str(Path(pytest.__file__).parents[1])])
    popen = {"env": os.environ | {"PYTHONPATH": path, "ULAMQUEST_DATA_DIR": str(tmp_path / "store")}}
    with serving(
        tmp_path / "store", command=[sys.executable, "-S", tmp_path / "site/bin/ulamquest"], popen=popen
    ) as client:
        best = client.post("/quest", json={"network": "standard-K7-M400-folded", "a": A, "b": B}).json()["paths"][0]
        assert round(best["resistance"], 2) == 54.27
        assert client.get("/docs").is_success


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["git", "wheel"])
def test_the_tutorial_runs_in_a_new_environment(source, tmp_path, kind):
    """With the newest dependencies that pip can find, so it needs the package index."""
    if kind == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
    origin = f"git+{source.as_uri()}" if kind == "git" else next(tmp_path.glob("*.whl"))
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    python = [tmp_path / "venv/bin/python", "-I", "-m"]
    subprocess.run([*python, "pip", "install", "--quiet", origin], check=True)
    (tmp_path / "tutorial.txt").write_text((ROOT / "docs/tutorial.md").read_text().replace("```", "\n"))
    subprocess.run([*python, "doctest", "tutorial.txt"], cwd=tmp_path, check=True)
    assert len(list(tmp_path.glob("tutorial_*.png"))) == 5


def test_mypy_sees_the_top_level_folders():
    for name, folder in tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"][
        "package-dir"
    ].items():
        assert ROOT.joinpath("src", *name.split(".")).resolve() == (ROOT / folder).resolve()


def test_every_public_name_has_a_docstring():
    assert [name for name in uq.__all__ if not getattr(uq, name).__doc__] == []
