import inspect
import os
import re

import pytest
from hypothesis import settings

import ulamquest as uq

from support import serving

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

_STARTS = re.compile(r"subprocess\.|serving\(|run_apart\(")


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """No test sees the developer's settings or store."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("ULAMQUEST_")]:
            patch.delenv(name)
        patch.setenv("ULAMQUEST_DATA_DIR", str(tmp_path_factory.mktemp("default-store")))
        yield


@pytest.fixture
def store(tmp_path):
    return uq.Store(tmp_path / "store")


@pytest.fixture(scope="session")
def service(tmp_path_factory, _own_environment):
    """A service as `make serve` starts it, with its starters and its worker, but where tests may delete."""
    with serving(tmp_path_factory.mktemp("service") / "store", writes="open") as client:
        yield client


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"service", "client", "cluster", "browser", "source"} & set(item.fixturenames) or _STARTS.search(
            inspect.getsource(item.function)
        ):
            item.add_marker("process")
