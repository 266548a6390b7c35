"""/metrics and /docs."""

from prometheus_client.parser import text_string_to_metric_families

from tests.support.api import HttpStudy
from tests.support.browser import chromium
from tests.support.clock import stopped_clock
from tests.support.deployment import bearer, served, sql
from tests.support.server import Server

MEASURED = "halfstep_study_last_measured_timestamp_seconds"


def samples(http):
    families = text_string_to_metric_families(http.get("/metrics").text)
    return {(one.name, *sorted(one.labels.values())): one.value for family in families for one in family.samples}


def test_metrics_count_requests_and_only_a_study_adds_a_series(tmp_path):
    def stray(word):
        HttpStudy(http, name=word).run(count=3)
        for path in (f"/{word}", f"/static/docs/{word}", f"/v1/studies/no-{word}", f"/v1/studies/{word}/{word}"):
            http.get(path)
        http.request({"one": "PURGE", "two": "LINK"}[word], "/")
        return samples(http)

    with served(tmp_path / "lab.db") as http:
        samples(http)
        first, second = stray("one"), stray("two")
    assert first.keys() | {(MEASURED, "two")} == second.keys()
    assert second["halfstep_requests_total", "/v1/studies/{name}/tell", "200", "POST"] == 6
    assert second["halfstep_request_seconds_count", "/v1/studies/{name}/ask"] == 6
    assert (second["halfstep_studies",], second["halfstep_database_up",]) == (2, 1)


def test_metrics_say_when_the_database_is_down(postgres):
    """To HALFSTEP_TOKEN, which needs no database to be checked."""
    database = postgres.new_database()
    with Server(database, HALFSTEP_TOKEN="admin") as server, server.http(headers=bearer("admin")) as http:
        assert samples(http)["halfstep_database_up",] == 1
        name = database.rpartition("/")[2]
        sql(postgres.url(), f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        sql(postgres.url(), f"SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = '{name}'")
        assert samples(http)["halfstep_database_up",] == 0


def test_the_api_pages_work_offline(server):
    foreign = []

    def only_the_server(route):
        if route.request.url.startswith(f"{server.url}/"):
            return route.continue_()
        foreign.append(route.request.url)
        return route.abort()

    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(120_000)
        page.route("**/*", only_the_server)
        page.goto(f"{server.url}/docs")
        page.locator('[data-path="/readyz"]').click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        assert '"ok"' in page.locator(".live-responses-table .highlight-code").inner_text()
    assert not foreign


def test_each_study_that_has_been_measured_has_a_gauge(database, monkeypatch):
    clock = stopped_clock(monkeypatch)
    with served(database) as http:
        study, _ = HttpStudy(http, name="laser"), HttpStudy(http, name="idle")
        for _ in range(2):
            clock.now += 60
            study.run(count=1)
            assert {key: value for key, value in samples(http).items() if key[0] == MEASURED} == {
                (MEASURED, "laser"): clock.now
            }
        assert [one["last_measured_at"] for one in http.get("/v1/studies").json()["items"]] == [
            None,
            "2027-01-15T08:02:00.000Z",
        ]
        study.patch(status="finished")
        http.delete(study.path)
        assert (MEASURED, "laser") not in samples(http)
