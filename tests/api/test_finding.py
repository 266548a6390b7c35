"""Searching, filtering, ordering and counting the studies, on both databases."""

import asyncio
import json

import pytest

import halfstep
from halfstep.store import codec
from halfstep.store.finding import SORTS
from halfstep_client import AsyncClient, Client
from tests.store.test_stored import facts_of, restore
from tests.support.api import GAINS, HttpStudy, ok, parameters, refused
from tests.support.clock import DAY, HOUR, stopped_clock
from tests.support.deployment import bearer, command, new_token, served, sql
from tests.support.lab import TROUBLES, troubled_lab, work


@pytest.fixture
def clock(monkeypatch):
    return stopped_clock(monkeypatch)


@pytest.fixture
def own(database, clock):
    with served(database) as http:
        yield http


def listed(http, **query):
    """Through pages of two."""
    items, after = [], ""
    while True:
        page = ok(http.get("/v1/studies", params=query | {"limit": 2, "after": after}))
        items += page["items"]
        if not (after := page["next"]):
            assert page["total"] == len(items)
            return items


def names(http, **query):
    return [one["name"] for one in listed(http, **query)]


def test_trouble_comes_first_and_says_why(own, clock):
    troubled_lab(own, clock)
    every = listed(own, sort="attention")
    assert {one["name"]: one["attention"] for one in every[:4]} == TROUBLES
    assert [(one["name"], one["attention"]) for one in every[4:]] == [("plate", ""), ("done", ""), ("resting", "")]
    assert names(own, attention=True) == sorted(TROUBLES)
    assert names(own, attention=False, status="paused,finished") == ["done", "resting"]

    clock.now += 40 * DAY
    HttpStudy(own, name="fresh", method="guided")
    assert names(own, sort="attention")[:2] == ["wild", "fresh"]  # the others are abandoned
    assert names(own, attention=True) == sorted([*TROUBLES, "plate"])
    assert names(own, method="guided") == ["fresh"]


def test_time_alone_moves_a_study(own, clock):
    work({"rig": HttpStudy(own, name="timed", gains=GAINS, max_seconds=6 * HOUR)}, clock, 12)
    seen = []
    for _ in range(3):
        (study,) = listed(own)
        seen.append((study["status"], bool(study["attention"])))
        assert names(own, status=seen[-1][0], attention=seen[-1][1]) == ["timed"]
        clock.now += 3 * HOUR
    assert seen == [("running", False), ("running", True), ("finished", False)]


def test_every_order_pages_both_ways(own, clock):
    made = {}
    for name in ("run-10", "Zinc", "run-9", "alpha", "RUN-09", "Beta"):
        clock.now += 1
        made[name] = HttpStudy(own, name=name, gains=GAINS)
    for name, count in (("run-9", 3), ("Zinc", 1), ("Beta", 2)):
        work({"rig": made[name]}, clock, count, 1)
    by_name = ["alpha", "Beta", "RUN-09", "run-9", "run-10", "Zinc"]
    unmeasured = ["alpha", "RUN-09", "run-10"]
    assert names(own) == sorted(made)
    assert {sort: names(own, sort=sort) for sort in SORTS} == {
        "name": by_name,
        "-name": by_name[::-1],
        "created": [*made],
        "-created": [*made][::-1],
        "attention": [*made][::-1],
        "-attention": [*made],
        "measurements": [*unmeasured, "Zinc", "Beta", "run-9"],
        "-measurements": ["run-9", "Beta", "Zinc", *unmeasured],
        "last_measured": [*unmeasured, "run-9", "Zinc", "Beta"],
        "-last_measured": ["Beta", "Zinc", "run-9", *unmeasured],
    }

    cursor = ok(own.get("/v1/studies?sort=name&limit=2"))["next"]
    made["Beta"].patch(status="finished"), own.delete(made["Beta"].path)
    assert ok(own.get(f"/v1/studies?sort=name&after={cursor}"))["items"][0]["name"] == "RUN-09"
    for query in (f"sort=created&after={cursor}", "sort=name&after=alpha", "sort=name&after=é", "after=%00"):
        refused(own.get(f"/v1/studies?{query}"), 422, "after")
    for field, mend in (("sort", "-name"), ("status", "paused"), ("attention", "true"), ("method", "guided")):
        assert refused(own.get(f"/v1/studies?{field}=best"), 422, mend)["field"] == field
    refused(own.get("/v1/studies", params={"search": "a " * 200}), 422, "200 characters")


def test_a_search_is_plain_text_in_any_case(own):
    notes = {"a_b": "50% ÜBER Straße", "axb": r"C:\rig/2, 5 µm", "Laser-1": "Ann's ЛАЗЕР"}
    made = {name: HttpStudy(own, name=name, note=note) for name, note in notes.items()}
    for words in ("%", "_", "A_B", "über", "u\u0308ber", "STRASSE", " straße  50 "):
        assert names(own, search=words) == ["a_b"], words
    for words in ("\\", "/", "5 μm"):
        assert names(own, search=words) == ["axb"], words
    assert names(own, search="лазер laser\0 '") == ["Laser-1"]
    made["axb"].patch(note="moved")
    assert (names(own, search="rig"), names(own, search="MOVED")) == ([], ["axb"])


def test_a_token_for_one_study_counts_only_that(own, database):
    HttpStudy(own, name="mine"), HttpStudy(own, name="mine-too")
    own.headers.update(bearer(new_token(database, "--role", "read", "--study", "mine")))
    assert (names(own, search="mine", sort="-name"), names(own, search="too")) == (["mine"], [])
    assert "mine-too" not in (page := own.get("/?search=mine").text) and "All <b>1</b>" in page


def test_an_optimizer_on_the_database_is_listed_too(own, database):
    with halfstep.Optimizer(name="local", parameters=parameters(), database=database) as study:
        for _ in range(4):
            study.tell(study.ask(), None)
    assert [one["attention"] for one in listed(own, attention=True)] == ["all 4 failed"]


def test_what_an_earlier_release_wrote_after_the_migration_is_listed_from_the_next_start(database):
    with served(database) as http:
        HttpStudy(http, name="changed").patch(status="paused"), HttpStudy(http, name="made")
    sql(database, "DELETE FROM listings WHERE name = 'made'")
    sql(database, "UPDATE listings SET status = 'running', stamp = 1")
    with served(database) as http:
        assert (names(http, status="paused"), names(http, status="running")) == (["changed"], ["made"])


def test_a_damaged_study_does_not_stop_an_upgrade(tmp_path):
    restore("weighed", database := str(tmp_path / "old.db"), tmp_path)
    sql(database, "UPDATE studies SET state = x'c1'")
    with served(database) as http:
        http.headers.update(bearer(facts_of("weighed")["token"]))
        HttpStudy(http, name="sound")
        assert names(http) == ["sound"]


def test_only_the_studies_that_are_shown_are_loaded(tmp_path, monkeypatch):
    with served(tmp_path / "lab.db") as http:
        for number in range(20):
            HttpStudy(http, name=f"s{number}")
        decoded, decode = [], codec.decode_state
        monkeypatch.setattr(codec, "decode_state", lambda *given: decoded.append(1) or decode(*given))
        assert ok(http.get("/v1/studies?sort=attention&search=s&limit=2"))["total"] == 20
        http.get("/metrics").raise_for_status()
        assert len(decoded) == 2


def test_the_sdk_and_the_command_line(tmp_path, clock):
    async def awaited(url):
        async with AsyncClient(url) as client:
            return [one.name for one in await client.studies("SIL")], await client.count_studies(status="running")

    with served(tmp_path / "lab.db") as http, Client(url := str(http.base_url)) as client:
        troubled_lab(http, clock)
        assert {one.name: one.attention for one in client.studies(attention=True)} == TROUBLES
        found = client.studies(status=["paused", "finished"], sort="-name", limit=2)
        assert [one.name for one in found] == ["wild", "resting"]
        assert client.count_studies(attention=False) == 3
        assert asyncio.run(awaited(url)) == (["silent"], 4)
        printed = command("list", "--url", url, "--attention", "--sort", "-name", "--limit", 2)
        assert TROUBLES["silent"] in printed and "the first 2 of 4" in printed and "dead" not in printed
        printed = command("list", "--url", url, "--status", "paused", "--search", "REST", "--json")
        assert [one["name"] for one in json.loads(printed)] == ["resting"]
