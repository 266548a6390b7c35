"""Bench mode, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.support.api import GAINS, HttpStudy
from tests.support.browser import press, type_into
from tests.support.server import Server


@pytest.fixture
def study(api):
    return HttpStudy(api, gains=GAINS, budget=4)


def begin(open_page, server, study):
    page = open_page(server, f"/studies/{study.name}/bench", viewport={"width": 820, "height": 1180}, has_touch=True)
    type_into(page, "Your name", "bench")
    press(page, "Start measuring")
    at_trial(page, 0)
    return page


def at_trial(page, trial):
    expect(page.locator("#caption")).to_contain_text(f"Trial {trial}:")
    expect(page.get_by_label("Measured value")).to_be_focused()


def log(study):
    return [(one["status"], one["value"]) for one in study.listed("trials")]


def test_a_whole_study_by_hand(open_page, server, study):
    page = begin(open_page, server, study)
    assert [float(text) for text in page.locator("dd").all_inner_texts()] == study.listed("trials")[0]["x"]
    assert page.locator("dd").first.evaluate("knob => parseFloat(getComputedStyle(knob).fontSize)") >= 40
    page.keyboard.type("1,234\n")
    expect(page.get_by_role("alert")).to_contain_text("thousands or decimals")
    page.keyboard.press("Backspace")
    page.keyboard.type("\n\n")
    at_trial(page, 1)
    page.get_by_label("The measurement failed").check()
    press(page, "Record")
    at_trial(page, 2)
    page.keyboard.type("-2e-3")
    press(page, "Record and stop")
    expect(page.locator("#receipt")).to_contain_text("Trial 2 is recorded as -2e-3")
    assert log(study) == [("measured", 1.23), ("failed", None), ("measured", -0.002)]
    study.patch(status="paused", budget=5)
    press(page, "Start measuring")
    expect(page.locator("#waiting")).to_be_visible()
    study.patch(status="running")
    for trial in (3, 4):
        at_trial(page, trial)
        page.keyboard.type("1\n")
    expect(page.locator("#caption")).to_contain_text("finished")


def test_a_lost_reply_records_the_value_once(open_page, server, study):
    page = begin(open_page, server, study)
    page.route("**/next", lambda route: (route.fetch(), route.abort()), times=1)
    page.keyboard.type("0.5\n")
    expect(page.get_by_role("alert")).to_contain_text("Your value is kept")
    page.keyboard.type("7\n")
    at_trial(page, 1)
    assert log(study) == [("measured", 0.5), ("open", None)]
    assert study.read()["measurements"] == 1


def test_a_value_outlives_the_page_and_the_server(open_page, tmp_path):
    with Server(tmp_path / "bench.db") as server, server.http() as api:
        overview = open_page(server, "/")
        expect(overview.get_by_role("heading", name="No studies yet")).to_be_visible()
        study = HttpStudy(api, gains=GAINS)
        page = begin(open_page, server, study)
        page.keyboard.type("0.2")
        page.reload()
        expect(page.get_by_label("Measured value")).to_have_value("0.2")
        server.kill()
        page.get_by_label("Measured value").fill("0.25")
        press(page, "Record")
        expect(page.get_by_role("alert")).to_contain_text("Your value is kept")
        expect(overview.locator("#connection")).to_contain_text("may be out of date")
        page.goto("about:blank")
        server.start()
        page.goto(f"/studies/{study.name}/bench")
        at_trial(page, 1)
        assert log(study) == [("measured", 0.25), ("open", None)]
        expect(overview.get_by_role("link", name=study.name)).to_be_visible()
        expect(overview.locator("#connection")).to_be_empty()


def test_a_refused_value_stays_until_it_is_discarded(open_page, server, study):
    page = begin(open_page, server, study)
    study.tell(0, 3.0)
    page.keyboard.type("4\n")
    expect(page.get_by_role("alert")).to_contain_text("already told the value 3.0")
    expect(page.get_by_label("Measured value")).to_have_value("4")
    press(page, "Discard this value")
    press(page, "Start measuring")
    at_trial(page, 1)
    assert log(study) == [("measured", 3.0), ("open", None)]
