"""The routes of the page, and Swagger UI beside it."""

from playwright.sync_api import expect

from support import ROOT, problem


def test_every_file_is_served_under_the_policy(service):
    files = list((ROOT / "app/explorer").iterdir())
    for route, file in [("/", ROOT / "app/explorer/index.html"), *((f"/explorer/{each.name}", each) for each in files)]:
        reply = service.get(route)
        assert reply.content == file.read_bytes()
        policy = reply.headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
        assert service.get(route, headers={"If-None-Match": reply.headers["etag"]}).status_code == 304


def test_nothing_else_is_served(service):
    for name in ("absent.js", "..%2Fsettings.py", "%2E%2E"):
        problem(service.get(f"/explorer/{name}"), 404, "not_found")
    assert not [path for path in service.get("/openapi.json").json()["paths"] if path == "/" or "explorer" in path]


def test_swagger_runs_the_example(visit):
    block = visit("docs").page.locator("#operations-analyses-quest")
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    block.get_by_role("button", name="Execute").click()
    expect(block.locator(".live-responses-table")).to_contain_text('"resistance": 54.26')
