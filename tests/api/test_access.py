import json
import re

import pytest
from fastapi.routing import iter_route_contexts

from halfstep.api.access import COOKIE, Policy
from halfstep.errors import HalfstepError
from halfstep.server.app import create_app
from halfstep.service import Service
from halfstep.store.location import locate
from tests.support.api import HttpStudy, ok, parameters, refused
from tests.support.deployment import bearer, command, eventually, new_token, served, sql
from tests.support.server import Server

ADMIN = "an-admin-token"
PUBLIC = {"/healthz", "/readyz", "/docs", "/openapi.json", "/sign-in"}
VERBS = ("ask", "tell", "next", "renew", "release", "batch/ask", "batch/tell", "add", "preview", "enqueue")
WORK = {"/v1/studies", *(f"/v1/studies/{{name}}/{verb}" for verb in VERBS)}


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    database = tmp_path_factory.mktemp("access") / "locked.db"
    with Server(database, HALFSTEP_TOKEN=f"{ADMIN}\r\n", HALFSTEP_LOG_LEVEL="DEBUG") as server:
        with server.http(headers=bearer(ADMIN)) as http:
            HttpStudy(http, name="mine"), HttpStudy(http, name="theirs")
        yield server


@pytest.fixture(scope="module")
def routes():
    """Every method and path of the application, whether or not the API's document lists it."""
    found = []
    for route in iter_route_contexts(create_app(Service(locate("never-opened.db")), Policy()).routes):
        if route.methods:
            found += [(method, route.path) for method in route.methods]
        else:
            assert route.path.startswith("/static/"), "only static files may be mounted"
    assert {("POST", "/v1/studies/{name}/tell"), ("GET", "/metrics"), ("GET", "/")} < set(found)
    return found


def statuses(server, routes, headers, study="mine"):
    with server.http(headers=headers) as http:
        return {
            (method, path): http.request(method, re.sub(r"\{.*?\}", study, path)).status_code for method, path in routes
        }


@pytest.mark.parametrize(
    "headers", [{}, bearer("wrong"), bearer(ADMIN[:-1]), bearer(f"hs_{'0' * 12}_{'0' * 48}"), {"Cookie": f"{COOKIE}=x"}]
)
def test_every_route_needs_a_token(locked, routes, headers):
    for (method, path), status in statuses(locked, routes, headers).items():
        if path not in PUBLIC:
            assert status == 401, (method, path)
        elif method == "GET":
            assert status == 200, path


@pytest.mark.parametrize("role", ["read", "worker", "admin"])
def test_every_route_keeps_a_role_within_its_reach(locked, routes, role):
    for (method, path), status in statuses(locked, routes, bearer(new_token(locked.database, "--role", role))).items():
        acts = path == "/new" or (role == "read" and path.endswith("/bench"))
        harmless = (method in ("GET", "HEAD") and not acts) or path.endswith(("/sign-out", "/predict", "/recommend"))
        allowed = harmless or role == "admin" or (role == "worker" and method == "POST" and path in WORK)
        if path not in PUBLIC:
            assert status != 401 and status < 500 and (status != 403) == allowed, (method, path, status)


def test_a_token_for_one_study_sees_no_other(locked, routes):
    headers = bearer(new_token(locked.database, "--role", "admin", "--study", "mine"))
    of_study = [route for route in routes if "{name}" in route[1]]
    assert set(statuses(locked, of_study, headers, "theirs").values()) == {403}
    assert not {401, 403} & set(statuses(locked, of_study, headers).values())
    with locked.http(headers=headers) as http:
        assert [study["name"] for study in ok(http.get("/v1/studies"))["items"]] == ["mine"]
        assert "mine" in http.get("/").text and "theirs" not in http.get("/").text
        refused(http.get("/metrics"), 403, "'mine' alone")
        refused(http.post("/v1/studies", json={"name": "new", "parameters": parameters()}), 403, "'mine' alone")


def test_a_token_for_one_study_cannot_copy_another_by_continuing_it(locked):
    specification = {"name": "sequel", "continues": "theirs"}
    with locked.http(headers=bearer(new_token(locked.database, "--role", "admin", "--study", "sequel"))) as http:
        refused(http.post("/v1/studies", json=specification), 403, "continues", "'sequel' alone")
        ok(http.post("/v1/studies", json=specification, headers=bearer(ADMIN)))
        assert http.post("/v1/studies", json=specification).status_code == 200


def test_a_worker_joins_a_study_but_creates_none(locked):
    with locked.http(headers=bearer(new_token(locked.database))) as http:
        assert len(HttpStudy(http, name="theirs").run(count=2)) == 2
        refused(http.post("/v1/studies", json={"name": "new", "parameters": parameters()}), 403, "admin token")


@pytest.mark.parametrize(
    "path", ["//v1/studies", "/v1/studies/", "/static/%2e%2e/v1/studies", "/healthz/%2e%2e/metrics"]
)
def test_another_spelling_of_a_path_opens_nothing(locked, path):
    with locked.http() as http:
        assert http.get(locked.url + path).status_code in (401, 404)


def test_the_log_is_json_and_holds_no_token(locked):
    token = new_token(locked.database)
    with locked.http(headers=bearer(token)) as http:
        for secret in (token, ADMIN):
            http.get(f"/v1/studies/{secret}", params={"token": secret})
            http.post("/sign-in", data={"token": secret})
        assert refused(http.get("/v1/studies/last"), 404)
    eventually(lambda: '"/v1/studies/last"' in locked.output)
    assert token[-48:] not in locked.output and ADMIN not in locked.output
    entries = [json.loads(line) for line in locked.output.splitlines()[1:]]
    assert entries[0]["message"] == "started" and {"debug", "info"} <= {entry["level"] for entry in entries}
    last = next(entry for entry in entries if entry.get("path") == "/v1/studies/last")
    assert (last["method"], last["status"], last["client"]) == ("GET", 404, "127.0.0.1")


def test_a_token_from_creation_to_revocation(database):
    with served(database) as http:
        ok(http.get("/v1/studies"))
        token = new_token(database, "--role", "READ", "--study", "laser", "--label", "Zoë's rig")
        refused(http.get("/v1/studies"), 401)
        assert http.get("/v1/studies").headers["www-authenticate"] == "Bearer"
        ok(http.get("/v1/studies", headers={"authorization": f"bearer  {token}"}))
        refused(http.get("/v1/studies", headers=bearer(token[:-1] + "01"[token[-1] == "0"])), 401)
        assert token[-48:] not in str(sql(database, "SELECT * FROM tokens"))
        (listed,) = json.loads(command("token", "list", "--database", database, "--json"))
        assert (listed["role"], listed["study"], listed["label"]) == ("read", "laser", "Zoë's rig")
        table = command("token", "list", "--database", database)
        assert listed["id"] in table and token[-48:] not in table
        for spelling in (listed["id"], token):
            assert command("token", "revoke", spelling, "--database", database) == f"Revoked {listed['id']}"
        refused(http.get("/v1/studies", headers=bearer(token)), 401)
        assert command("token", "list", "--database", database, "--json") == "[]"
        with pytest.raises(HalfstepError, match="no such token"):
            command("token", "revoke", "0" * 12, "--database", database)
    with served(database) as http:  # revoking the last token does not open the server
        refused(http.get("/v1/studies"), 401)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["list"], "no halfstep database"),
        (["revoke", "0" * 12], "no halfstep database"),
        (["create", "--study", "my laser"], "--study"),
        (["create", "--label", "two\nlines"], "--label"),
    ],
)
def test_a_mistaken_token_command_leaves_no_file(tmp_path, words, cause):
    with pytest.raises(HalfstepError, match=cause):
        command("token", *words, "--database", tmp_path / "typo.db")
    assert not list(tmp_path.iterdir())


def test_an_open_server_refuses_foreign_hosts_and_pages(server):
    with server.http() as http:
        study = HttpStudy(http)
        refused(http.get(study.path, headers={"Host": "rebound.example"}), 403, "Host", "HALFSTEP_TOKEN")
        for host in ("localhost:8000", "[::1]:8000", "LOCALHOST"):
            ok(http.get(study.path, headers={"Host": host}))
        foreign = [{"Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Site": "same-site"}, {"Origin": "null"}]
        for headers in [*foreign, {"Origin": "http://127.0.0.1:1"}]:
            refused(http.post(f"{study.path}/ask", headers=headers), 403, "another site")
        assert study.read()["open_trials"] == 0
        for headers in ({"Sec-Fetch-Site": "same-origin"}, {"Origin": server.url}):
            ok(http.post(f"{study.path}/ask", headers=headers))


def test_with_a_token_any_host_name_will_do(locked):
    with locked.http(headers=bearer(ADMIN)) as http:
        ok(http.get("/v1/studies", headers={"Host": "halfstep.example"}))


def test_on_the_network_the_server_makes_a_token(tmp_path):
    file = tmp_path / "lab.token"
    file.write_text("left over")
    file.chmod(0o644)
    with Server(tmp_path / "lab.db", "--host", "0.0.0.0") as server, server.http() as http:
        token = file.read_text().strip()
        assert file.stat().st_mode & 0o777 == 0o600
        assert str(file) in server.output and token not in server.output
        refused(http.get("/v1/studies"), 401)
        server.kill()
        server.start()
        assert str(file) in server.output and file.read_text().strip() == token
        assert http.post("/v1/studies", json={"parameters": parameters()}, headers=bearer(token)).status_code == 201


def test_no_auth_is_the_way_out(tmp_path):
    with Server(tmp_path / "lab.db", "--host", "0.0.0.0", "--no-auth") as server, server.http() as http:
        ok(http.get("/v1/studies", headers={"Host": "rig.example"}))
        assert "No token is asked for" in server.output and not list(tmp_path.glob("*.token"))
