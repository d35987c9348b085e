"""The routes of the page, and Swagger UI beside it."""

import json
import subprocess

import httpx
import pytest
from playwright.sync_api import expect

from support import ROOT, problem, proxied, serving, wait_for


def test_every_file_is_served_under_the_policy(service):
    files = {f"/{file.relative_to(ROOT / 'app')}": file for file in (ROOT / "app/explorer").rglob("*.*")}
    for route, file in (files | {"/": ROOT / "app/explorer/index.html"}).items():
        reply = service.get(route)
        assert reply.content == file.read_bytes()
        policy = reply.headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
        assert reply.headers["cache-control"] == "no-cache"
    for route in files:
        assert service.get(route, headers={"If-None-Match": service.head(route).headers["etag"]}).status_code == 304


def test_nothing_else_is_served(service):
    for name in ("absent.js", "..%2Fsettings.py", "%2E%2E"):
        problem(service.get(f"/explorer/{name}"), 404, "not_found")
    assert not [path for path in service.get("/openapi.json").json()["paths"] if path == "/" or "explorer" in path]


@pytest.mark.slow
def test_swagger_runs_the_example(visit):
    block = visit("docs").page.locator("#operations-analyses-quest")
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    block.get_by_role("button", name="Execute").click()
    expect(block.locator(".live-responses-table")).to_contain_text('"resistance": 54.26')


@pytest.mark.slow
@pytest.mark.parametrize("strip", [True, False])
def test_the_page_works_under_a_prefix(visit, tmp_path, strip):
    """The fixture fails the test for any request that lacks the prefix."""
    with (
        serving(tmp_path / "store", "--no-starters", root_path="/lab/ulam", writes="open") as client,
        proxied(str(client.base_url), "/lab/ulam", strip) as public,
        httpx.Client(base_url=public) as front,
    ):
        tab = visit("?K=7&M=40", at=front)
        tab.press("Build a network")
        tab.page.select_option("#build-method", "exact")
        tab.enter("build-M", 20)
        tab.expect("build-status").to_contain_text("and opened it")
        tab.press("Close")
        tab.expect("mean-passage").to_contain_text("steps")
        command = tab.copied("curl")
        assert command.startswith(f"curl '{public}/quest'")
        reply = subprocess.run(["sh", "-c", command], capture_output=True, check=True, env={"PATH": "/usr/bin:/bin"})
        assert f"{json.loads(reply.stdout)['paths'][0]['resistance']:,.2f}" == tab.text("resistance")
        assert tab.page.url.startswith(f"{public}/?network=standard-K7-M20")
        tab.page.close()


@pytest.mark.slow
def test_swagger_under_an_unannounced_prefix_with_a_long_reply_an_error_and_an_import(visit, service, tmp_path):
    def tried(operation):
        block = page.locator(f"#operations-{operation}")
        block.locator(".opblock-summary-control").click()
        block.get_by_role("button", name="Try it out").click()
        return block

    def executed(block):
        block.get_by_role("button", name="Execute").click()
        return expect(block.locator(".live-responses-table"))

    with proxied(str(service.base_url), "/lab") as public, httpx.Client(base_url=public) as front:
        tab = visit("docs", at=front)
        page = tab.page
        block = tried("analyses-stationary_density")
        block.locator("textarea").fill('{"network": "absent"}')
        executed(block).to_contain_text("network_not_found")
        expect(block.locator(".response-undocumented")).to_have_count(0)
        tab.excuse("404")
        block.locator("textarea").fill('{"network": "standard-K5-M400", "check": false}')
        executed(block).to_contain_text("fingerprint")
        assert block.locator(".live-responses-table pre span").count() < 100  # a coloured one has half a million
        block.locator(".opblock-summary-control").click()

        block = tried("networks-import_files")
        assert block.locator("tr[data-property-name=M], tr[data-param-name=M]").count() == 1
        (file := tmp_path / "swing.csv").write_text("x\n" + "1\n2\n" * 9)
        block.get_by_role("button", name="Add string item").click()
        block.locator("tr[data-property-name=file] input[type=file]").last.set_input_files(file)
        block.locator("tr[data-property-name=M] input[type=text]").fill("2")
        executed(block).to_contain_text('"kind": "import"')
        page.close()
    wait_for(lambda: service.delete("/networks/swing-M2").is_success)
