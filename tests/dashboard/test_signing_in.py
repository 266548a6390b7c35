"""With tokens on."""

import pytest
from playwright.sync_api import expect

from halfstep.store import tokens
from halfstep.store.location import locate
from halfstep.store.tables import sign_ins
from tests.support.api import GAINS, HttpStudy, ok
from tests.support.browser import look_again, press, sign_in, type_into
from tests.support.deployment import bearer, command
from tests.support.server import Server

ADMIN = 'an"admin";token,with=odd\\signs'
LOOKING = {"Copy recommendation", "Filter"}
WORKING = {"Go on measuring", "Get worksheet", "Upload worksheet", "Add measurements", "Try a setting"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("guarded") / "guarded.db", HALFSTEP_TOKEN=ADMIN) as running:
        yield running


@pytest.fixture
def study(server):
    with server.http(headers={"Authorization": f"Bearer {ADMIN}"}) as admin:
        study = HttpStudy(admin, gains=GAINS)
        study.run(count=1)
        yield study


def new_token(server, role, study=None):
    with locate(server.database) as database, database.writing() as connection:
        return tokens.create(connection, role, study, "", 0)


def controls(page):
    return set(page.locator("main :is(button, a.primary)").all_inner_texts())


def test_signing_in_and_out(open_page, server, study):
    page = open_page(server, "/")
    sign_in(page, "wrong")
    expect(page.get_by_role("alert")).to_contain_text("not valid")
    sign_in(page, f" {ADMIN} ")
    page.get_by_role("link", name=study.name).click()
    [cookie] = page.context.cookies()
    assert (cookie["httpOnly"], cookie["sameSite"]) == (True, "Lax")
    page.wait_for_load_state()
    press(page, "Pause")
    expect(page.locator("#status")).to_have_text("Paused")
    press(page, "Sign out (admin)")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert page.context.cookies() == []


@pytest.mark.parametrize(
    ("role", "allowed", "bench"),
    [("read", set(), 403), ("worker", WORKING, 200)],
)
def test_a_token_sees_only_its_own_controls_and_study(open_page, server, study, role, allowed, bench):
    HttpStudy(study.http)
    page = open_page(server, "/")
    sign_in(page, new_token(server, role, study.name))
    expect(page.locator("#studies a")).to_have_text([study.name])
    assert controls(page) == set()
    page.goto(f"/studies/{study.name}")
    assert controls(page) == LOOKING | allowed
    page.goto(f"/studies/{study.name}/settings")
    assert controls(page) <= allowed
    assert page.goto(f"/compare?study={study.name}").status == page.goto("/new").status == 403
    assert page.goto(f"/studies/{study.name}/bench").status == bench


def test_a_read_token_asks_for_a_context_and_cannot_change_it(server, study):
    given = {"heat": (0, 1), "lot": {"choices": ["A", "B"], "context": True}}
    study = HttpStudy(study.http, parameters=given, context={"lot": "A"})
    study.run(count=1)
    with server.http(headers={"Authorization": f"Bearer {new_token(server, 'read')}"}) as reader:
        markup = reader.get(f"/studies/{study.name}?context.lot=B").text
    assert "For <b>lot = B</b>, the best setting" in markup
    assert "For the given <b>lot = A</b>" in markup
    assert "Change the context" not in markup


def test_only_an_admin_moves_a_weight_or_raises_the_budget(open_page, server, study):
    objectives = {"a": "maximize", "b": "minimize"}
    study = HttpStudy(study.http, parameters={"x": {"low": 0, "high": 1}}, objectives=objectives, budget=2)
    ok(study.post("add", items=[{"x": [x], "values": [x, x * x]} for x in (0, 0.2, 0.5, 0.8, 1)]))
    for role, allowed in (("read", []), ("worker", ["Measure it", "Confirm it"])):
        page = open_page(server, f"/sign-in?next=/studies/{study.name}")
        sign_in(page, new_token(server, role, study.name))
        expect(page.get_by_role("slider", name="b", exact=True)).to_be_disabled()
        expect(page.locator("#front button")).to_have_text(allowed)
    page.wait_for_load_state()
    press(page, "Confirm it")
    press(page, "Measure it next")
    expect(page.get_by_role("alert")).to_contain_text("raise the budget to 5. That takes an admin token")
    page.get_by_role("spinbutton").fill("2")
    press(page, "Measure it next")
    expect(page.locator("#enqueued")).to_contain_text("2 trials waiting")


def test_a_bench_value_waits_for_a_new_sign_in(open_page, server, study):
    page = open_page(server, f"/sign-in?next=/studies/{study.name}/bench")
    sign_in(page, new_token(server, "worker"))
    press(page, "Start measuring")
    expect(page.get_by_label("Measured value")).to_be_focused()
    page.context.clear_cookies()
    page.keyboard.type("0.5\n")
    page.get_by_role("link", name="Sign in again").click()
    sign_in(page, new_token(server, "worker"))
    expect(page.locator("#receipt")).to_contain_text("Trial 1 is recorded as 0.5")
    assert study.read()["measurements"] == 2


@pytest.mark.parametrize(
    "elsewhere",
    ["//elsewhere.invalid", "https://elsewhere.invalid/", "/studies/a\r\nX: y", "/\\elsewhere.invalid", "/?a\r\nX: y"],
)
def test_signing_in_leads_only_to_the_dashboard(server, elsewhere):
    with server.http() as http:
        assert http.post("/sign-in", data={"token": ADMIN, "next": elsewhere}).headers["location"] == "/"


def test_the_cookie_is_secure_over_https(server):
    with server.http() as http:
        for scheme in ("http", "https"):
            reply = http.post("/sign-in", data={"token": ADMIN}, headers={"X-Forwarded-Proto": scheme})
            assert ("Secure" in reply.headers["set-cookie"]) == (scheme == "https")


@pytest.mark.parametrize("token", ["", "☃", "hs_0"])
def test_a_wrong_token_sets_no_cookie(server, token):
    with server.http() as http:
        reply = http.post("/sign-in", data={"token": token})
    assert reply.status_code == 401
    assert "set-cookie" not in reply.headers


def test_the_cookie_is_for_this_port_gives_no_token_away_and_ends_with_its_token(server):
    stored = new_token(server, "read")
    for token in (ADMIN, stored):
        with server.http() as http:
            [(name, cookie)] = http.post("/sign-in", data={"token": token}).cookies.items()
            assert name.endswith(str(server.port)) and token[-5:] not in cookie
            assert http.get("/v1/studies").status_code == 200
            assert http.get("/v1/studies", headers=bearer(cookie)).status_code == 401
    with server.http(headers={"Cookie": f"{name}={cookie[:-48]}{'0' * 48}"}) as forger:
        assert forger.get("/v1/studies").status_code == 401
    command("token", "revoke", stored, "--database", server.database)
    with server.http(headers={"Cookie": f"{name}={cookie}"}) as http:
        assert http.get("/v1/studies").status_code == 401


def test_a_shared_link_keeps_its_query_through_signing_in(open_page, server, study):
    address = f"/studies/{study.name}?sort=value&text=50%25+%26+more"
    page = open_page(server, address)
    sign_in(page, new_token(server, "read", study.name))
    expect(page).to_have_url(server.url + address)
    page.wait_for_load_state()
    page.context.clear_cookies()
    look_again(page)
    page.get_by_role("link", name="Sign in again").click()
    sign_in(page, ADMIN)
    expect(page).to_have_url(server.url + address)


def test_a_token_out_of_its_reach_or_revoked_meets_pages(open_page, server, study):
    token = new_token(server, "worker", study.name)
    page = open_page(server, "/", viewport={"width": 375, "height": 720})
    sign_in(page, token)
    for path in ("/studies/another", "/new", "/compare", "/v1/studies/another/trials"):
        assert page.goto(path).status == 403
        expect(page.locator("#problem")).to_contain_text(f"This token is for the study '{study.name}' alone")
    with locate(server.database) as database, database.writing() as connection:
        tokens.revoke(connection, tokens.id_in(token), 0)
    press(page, "Sign out (worker)")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_an_admin_token_for_one_study_creates_that_study_and_sees_no_other(open_page, server, study):
    name = f"{study.name}-own"
    page = open_page(server, "/")
    sign_in(page, new_token(server, "admin", name))
    for path in (f"/new?continues={study.name}", f"/new/name?name={study.name}"):
        assert page.goto(path).status == 403
    page.goto("/")
    page.get_by_role("link", name="New study").click()
    expect(page.get_by_label("Name of the study")).to_have_value(name)
    page.get_by_label("A higher value").check()
    type_into(page, "Time allowance", "2 h")
    row = page.locator(".parameter-row").first
    row.get_by_label("Parameter").fill("base")
    row.get_by_label("Takes").select_option("choices")
    row.locator("textarea").fill("KOH, NaH")
    page.get_by_label("Or paste it").fill("base\tvalue\nKOH\t2\n")
    press(page, "Create study")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    assert page.goto("/new").status == 403


def cookie_of(server, token):
    with server.http() as http:
        [(_, cookie)] = http.post("/sign-in", data={"token": token}).cookies.items()
    return cookie


def with_cookie(server, cookie, method="GET", path="/v1/studies"):
    with server.http(headers={"Cookie": f"halfstep_token_{server.port}={cookie}"}) as http:
        return http.request(method, path).status_code


def test_a_copy_of_the_cookie_ends_at_sign_out_on_every_replica(database):
    with Server(database, HALFSTEP_TOKEN=ADMIN) as one, Server(database, HALFSTEP_TOKEN=ADMIN) as other:
        cookies = [cookie_of(one, token) for token in (ADMIN, new_token(one, "read")) * 2]
        assert [with_cookie(other, cookie) for cookie in cookies] == [200] * 4
        for cookie in cookies[:2]:
            assert with_cookie(one, cookie, "POST", "/sign-out") == 303
        assert [with_cookie(other, cookie) for cookie in cookies] == [401, 401, 200, 200]
    with Server(database, HALFSTEP_TOKEN="another") as restarted:
        assert [with_cookie(restarted, cookie) for cookie in cookies] == [401, 401, 401, 200]


def test_a_sign_in_lasts_while_it_is_used_and_is_then_removed(server):
    def age(days):
        with locate(server.database) as database, database.writing() as connection:
            connection.execute(sign_ins.update().values(seen_at=sign_ins.c.seen_at - days * 86_400))
            return connection.execute(sign_ins.select()).all()

    used, left = cookie_of(server, ADMIN), cookie_of(server, ADMIN)
    assert used not in str(age(20))
    assert with_cookie(server, used) == 200
    age(20)
    assert (with_cookie(server, used), with_cookie(server, left)) == (200, 401)
    cookie_of(server, ADMIN)
    assert len(age(0)) == 2
