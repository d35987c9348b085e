"""The manual's examples are run: Python as doctests, and `$ ulamquest …` lines as commands, page by page."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import ulamquest

from support import ROOT, keep_pictures, run

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
LAB = "https://lab.example/ulam"  # stands for a service
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^```(pycon|console|python file=\S+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
@pytest.mark.process
def test_examples(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ULAMQUEST_DATA_DIR", str(tmp_path / "store"))
    matplotlib.use("agg")
    names = {}
    for kind, text in BLOCK.findall(page.read_text()):
        if LAB in text:
            text = text.replace(LAB, str(request.getfixturevalue("service").base_url))
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
        elif kind == "console":
            for step in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, _, shown = step.partition("\n")
                program, *arguments = shlex.split(command, comments=True)
                assert program == "ulamquest"
                done = run(tmp_path / "store", *arguments)
                assert not shown or doctest.OutputChecker().check_output(shown, done.stdout, FLAGS), done.stdout
        else:
            Path(kind.partition("=")[2]).write_text(text)
    pyplot.close("all")
    keep_pictures(tmp_path)


@pytest.mark.long
def test_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [each.name for each in pkgutil.walk_packages(ulamquest.__path__, "ulamquest.") if ".engine." in each.name]
    results = [
        doctest.testmod(importlib.import_module(name), optionflags=FLAGS, extraglobs={"uq": ulamquest})
        for name in names
    ]
    assert sum(each.attempted for each in results) > 0
    assert sum(each.failed for each in results) == 0


@pytest.mark.parametrize("name", [name for name in ulamquest.__all__ if inspect.isfunction(getattr(ulamquest, name))])
def test_public_functions_are_described_in_full(name):
    function = getattr(ulamquest, name)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    listed = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    assert set(re.findall(r"\w+", " ".join(re.findall(r"^\S.*", listed, re.MULTILINE)))) == set(signature.parameters)
    assert ("\nReturns\n" in text) == (signature.return_annotation is not None)
    assert "\nRaises\n" in text or not signature.parameters
    assert ">>> " in text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^\|.*", (ROOT / "docs/reference.md").read_text(), re.MULTILINE)
    assert sorted(re.findall(r"`uq\.(\w+)`", "".join(listed))) == sorted(ulamquest.__all__)


@pytest.mark.slow
def test_the_site_builds_unless_a_link_is_broken(tmp_path):
    for name in ("docs", "examples", "README.md", "CHANGELOG.md", "CITATION.cff", "mkdocs.yml"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, tmp_path / name)
    (tmp_path / "src").symlink_to(ROOT / "src")
    command = [sys.executable, "-m", "mkdocs", "build"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert "<mfrac>" in (tmp_path / "site/tutorial.html").read_text()
    assert "How many paths to list" in (tmp_path / "site/search/search_index.json").read_text()
    with (tmp_path / "docs/method.md").open("a") as page:
        page.write("[nowhere](storage.md#nowhere)")
    failed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ("#nowhere" in failed.stderr, failed.returncode) == (True, 1)
