"""Under a prefix, behind a real nginx."""

import re

import httpx
import pytest

import ulamquest as uq
from ulamquest.app.settings import Settings

from support import A, B, as_request, problem, proxied, serving, standard

pytestmark = pytest.mark.slow

KEY = {"authorization": "Bearer a-key"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """The prefix is also a route's name, which is the hardest case."""
    flags = ("--no-starters", "--no-worker", "--root-path", "quest/")
    with serving(tmp_path_factory.mktemp("proxy") / "store", *flags, api_key="a-key", private=1) as client:
        yield client


@pytest.mark.parametrize("strip", [True, False])
def test_every_address_that_it_gives_leads_somewhere(client, tmp_path, strip):
    with proxied(client.base_url, "/quest", strip) as url, httpx.Client(base_url=url, trust_env=False) as public:
        for page in (public.get("/docs"), public.get(f"{url}?M=40", follow_redirects=True)):
            links = re.findall(r"""(?:src=|href=|url: )["']([^"'#]+)""", page.text)
            assert len(links) >= 3
            assert [link for link in links if not public.get(page.url.join(link)).is_success] == []
        assert public.get("/openapi.json").json()["servers"] == [{"url": "/quest"}]
        quest = {"network": as_request(7, 20), "a": A, "b": B}
        assert public.post("/quest", json=quest, headers=KEY).json()["paths"]
        for route in ("/quest", "/networks", "/quest/networks"):
            problem(public.post(route, json=quest), 401, "unauthorized")

        uq.export(standard(7, 20), file := tmp_path / "network.pickle")
        for made in (
            public.post("/networks", json={"map": "cat", "M": 4}, headers=KEY),
            public.post("/networks/import?M=4", content="x\n1\n2\n", headers=KEY),
            public.put("/networks/sent", content=file.read_bytes(), headers=KEY),
        ):
            assert public.get(made.url.join(made.headers["location"]), headers=KEY).json() == made.json()


def test_the_prefix_alone_leads_to_the_page(client):
    assert client.get("/quest?M=40").headers["location"] == "/quest/?M=40"


@pytest.mark.parametrize("given", ["https://lab.example/ulam", "/a/../b", "/<b>", "/networks", "/docs/ulam"])
def test_a_prefix_that_cannot_work_is_refused(given):
    with pytest.raises(uq.InvalidRequest, match="ULAMQUEST_ROOT_PATH"):
        Settings.read(root_path=given)
