"""What the HTTP standards ask of every route."""

import pytest

from tests.support.api import HttpStudy, ok, refused


@pytest.fixture(scope="module")
def study(server):
    with server.http() as http:
        yield HttpStudy(http)


def test_head_works_wherever_get_does(study):
    http = study.http
    paths = [path for path, methods in ok(http.get("/openapi.json"))["paths"].items() if "get" in methods]
    for path in (*paths, "/", "/studies/{name}", "/sign-in", "/docs", "/v1/studies/missing"):
        got, head = (http.request(method, path.format(name=study.name)) for method in ("GET", "HEAD"))
        assert (head.status_code, head.content) == (got.status_code, b""), path
        assert head.headers.get("content-type") == got.headers.get("content-type"), path


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/v1/studies", "GET, HEAD, POST"),
        ("/v1/studies/any", "GET, HEAD, PATCH, DELETE"),
        ("/v1/studies/any/tell", "POST"),
        ("/sign-in", "GET, HEAD, POST"),
        ("/static/docs/any.js", "GET, HEAD"),
    ],
)
def test_allow_lists_every_method_of_the_path(study, path, allowed):
    response = study.http.put(path)
    refused(response, 405, allowed)
    assert response.headers["allow"] == allowed


def test_a_head_has_a_limit_that_bodies_and_earlier_requests_do_not_count_against(study):
    for _ in range(3):
        ok(study.http.post(f"{study.path}/ask", headers={"X-Pad": "a" * 60_000}, content="{}" + " " * 300_000))
    for size in (70_000, 2_000_000):
        refused(study.http.get("/healthz", headers={"X-Pad": "a" * size}), 431, "64 kB")
