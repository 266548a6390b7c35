"""The list of studies in a browser, and the chart that compares some."""

import re
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from halfstep.dashboard import list_rows
from tests.support.api import GAINS, HttpStudy, bowl, ok
from tests.support.browser import look_again, misfits, press, serious_violations
from tests.support.clock import HOUR, stopped_clock
from tests.support.deployment import served
from tests.support.lab import TROUBLES, troubled_lab, work
from tests.support.pages import drawn, page, words

SIZES = pytest.mark.parametrize("size", [(1280, 800), (320, 720)], ids=["desktop", "phone"])


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """60 studies, of which the oldest are in trouble."""
    with pytest.MonkeyPatch.context() as patch:
        clock = stopped_clock(patch)
        with served(tmp_path_factory.mktemp("lab") / "lab.db") as http:
            studies = troubled_lab(http, clock)
            for number in range(53):
                clock.now += 1
                studies[f"Run-{number}"] = HttpStudy(http, name=f"Run-{number}", note=f"bench {number % 2}")
            patch.undo()  # this server keeps the stopped clock, but other tests' must not get it
            yield SimpleNamespace(url=str(http.base_url).rstrip("/"), http=http, studies=studies)


def opened(open_page, lab, size, path="/"):
    return open_page(lab, path, viewport={"width": size[0], "height": size[1]})


def row(shown, name):
    return shown.locator("#studies li").filter(has=shown.get_by_role("link", name=name, exact=True))


@SIZES
def test_trouble_comes_first_and_says_why(open_page, lab, size):
    shown = opened(open_page, lab, size)
    assert set(shown.locator("#studies a").all_inner_texts()[:4]) == TROUBLES.keys()
    for name, why in (TROUBLES | {"wild": "Paused: diverged"}).items():
        expect(row(shown, name).locator(".badge.failed")).to_contain_text(why)
        expect(row(shown, name).locator(".badge.running")).to_have_count(0)
    expect(row(shown, "failing")).to_contain_text("12 of 60 measured, 15 failed")
    expect(shown.locator("#showing button")).to_have_text(
        ["All 60", "Need attention 4", "Running 57", "Paused 2", "Finished 1"]
    )
    press(shown, "Need attention 4")
    expect(shown.locator("#found")).to_have_text("4 studies, out of 60 in all")
    shown.get_by_label("Compare dead").check()
    assert not misfits(shown) and not serious_violations(shown)


def test_their_own_pages_say_it_too(lab):
    for name in ("silent", "dead", "failing"):
        markup = page(lab.studies[name])
        assert f"Check the rig: {TROUBLES[name]}." in markup and "badge running" not in markup
    assert "rig-2 not heard from left trial 12 open none" in words(page(lab.studies["dead"]), "workers")
    assert "badge running" in (markup := page(lab.studies["plate"])) and "not heard from" not in markup


@SIZES
def test_pages_search_and_order_are_in_the_address_and_ticks_outlast_them(open_page, lab, size):
    shown = opened(open_page, lab, size)
    names, search = shown.locator("#studies a"), shown.get_by_label("Search names and notes")
    shown.get_by_label("Compare silent").check()
    shown.get_by_role("link", name="Next").click()
    expect(shown.locator("#found")).to_have_text("51 to 60 of 60 studies")
    expect(shown.get_by_role("heading", name="Studies")).to_be_in_viewport()
    shown.get_by_label("Compare done").check()
    shown.go_back()
    expect(shown.get_by_label("Compare silent")).to_be_checked()
    shown.go_forward()
    expect(shown.get_by_label("Compare done")).to_be_checked()

    search.press_sequentially("BENCH ")
    expect(shown.locator("#found")).to_have_text("1 to 50 of 53 studies, out of 60 in all")
    lab.studies["Run-52"].patch(note=f"bench 0, {size}"), look_again(shown)
    expect(row(shown, "Run-52")).to_contain_text(str(size))
    shown.keyboard.type("run-5")
    expect(search).to_have_value("BENCH run-5")
    shown.get_by_label("Sort by").select_option("Name, A to Z")
    expect(names).to_have_text(["Run-5", "Run-50", "Run-51", "Run-52"])
    press(shown, "Paused 0")
    search.press("Enter")
    expect(shown.locator("#no-matches")).to_contain_text("No study is paused")
    shown.reload()
    expect(search).to_have_value("BENCH run-5")
    shown.get_by_role("link", name="Show all studies").click()
    expect(names.first).to_have_text("dead")
    expect(search).to_have_value("")

    press(shown, "Compare")
    expect(shown.locator("#overlay .legend li")).to_have_text(["silent", "done"])
    shown.get_by_role("link", name="Choose others").click()
    expect(shown.get_by_label("Compare silent")).to_be_checked()


def test_too_few_or_too_many_ticks_get_a_hint_in_place(open_page, lab):
    shown = opened(open_page, lab, (375, 720))
    press(shown, "Compare ticked studies")
    expect(shown.locator("#compare-hint")).to_contain_text("Tick 2 to 6 studies")
    for number in range(46, 53):
        shown.get_by_label(f"Compare Run-{number}").check()
    press(shown, "Compare")
    expect(shown.locator("#ticked-hint")).to_contain_text("7 are ticked. Untick 1.")
    expect(shown.locator("#ticked-hint")).to_be_in_viewport()
    press(shown, "Untick Run-46")
    expect(shown.get_by_label("Compare Run-46")).not_to_be_checked()
    press(shown, "Compare")
    expect(shown.locator("#standings tbody tr")).to_have_count(6)


def test_an_address_with_too_few_too_many_or_lost_studies_still_gives_a_page(lab):
    assert "Tick 2 to 6 studies" in lab.http.get("/compare").raise_for_status().text
    markup = lab.http.get("/compare", params={"study": ["gone", *lab.studies][:7]}).raise_for_status().text
    assert "leaves out done" in markup and "gone is left out" in markup


def test_answers_that_are_put_off_come_by_themselves(open_page, tmp_path, monkeypatch):
    monkeypatch.setattr(list_rows, "_SECONDS", -1.0)
    with served(tmp_path / "lab.db") as http:
        for _ in range(11):
            HttpStudy(http)
        assert http.get("/").text.count("Working out the answer") == 8
        shown = open_page(SimpleNamespace(url=str(http.base_url).rstrip("/")), "/")
        expect(shown.get_by_text("No estimate yet")).to_have_count(11)
        shown.goto("/new")
        HttpStudy(http, gains=GAINS).run(count=102)
        assert shown.goto("/").text().count("Working out the answer") == 1  # a large one holds up no first sight
        expect(shown.locator("#studies li").first).to_contain_text("Improved")


def test_a_silence_reaches_an_open_page_without_a_write(tmp_path, monkeypatch):
    clock = stopped_clock(monkeypatch)
    with served(tmp_path / "lab.db") as http:
        work({"rig": HttpStudy(http, name="laser", gains=GAINS)}, clock, 12)
        replies = [http.get(path) for path in ("/", "/studies/laser")]
        for hours in (3, 6):
            clock.now += 3 * HOUR
            replies = [http.get(one.url, headers={"If-None-Match": one.headers["etag"]}) for one in replies]
            assert all(f"no reading for {hours} h, rig" in one.text for one in replies)


def test_the_list_recommends_nothing_that_breaks_a_limit(api):
    study = HttpStudy(api, constraints=["pressure <= 3"], budget=8)
    while (one := study.ask())["action"] == "measure":
        study.tell(one["trial"], bowl(one["x"]), extras={"pressure": 9 + one["trial"] / 100})
    markup = api.get("/", params={"search": study.name}).text
    assert "No setting is known to keep the limits" in markup and "<strong>" not in markup


def test_every_compared_study_is_seen_or_says_why_not(api):
    twins = [HttpStudy(api, gains=GAINS) for _ in range(2)]
    for study in twins:
        study.run(count=30)
    added, empty = HttpStudy(api), HttpStudy(api)
    ok(added.post("add", items=[{"x": [step / 9, 1 - step / 7], "value": step % 4} for step in range(9)]))
    markup = api.get("/compare", params={"study": [one.name for one in (*twins, added, empty)]}).text
    assert [len(cloud) for cloud in drawn(markup, "cloud")] == [30, 30, 9] and len(drawn(markup, "series")) == 3
    ([first], [second], *_) = drawn(markup, "final")
    assert first[1] == second[1] and second[0] - first[0] > 50
    assert re.search(f"{empty.name} has no line: it has no values yet", words(markup, "overlay"))
