"""A time allowance: what is left of it, and giving a study more."""

import time

import pytest
from playwright.sync_api import expect

from halfstep.dashboard.allowances import read_seconds
from halfstep.dashboard.figures import duration
from tests.support.api import HttpStudy, ok
from tests.support.browser import press, type_into
from tests.support.pages import page, words


def out_of_time(api, **fields):
    study = HttpStudy(api, max_seconds=0.01, **fields)
    trial = study.ask()["trial"]
    time.sleep(0.02)
    return study, trial


@pytest.mark.parametrize(
    "text", ["90 min", "1,5h", "1 h 30 min", " 1 Hour and 30 minutes.", "5400\u00a0s", "5.4e3 sec"]
)
def test_a_time_is_read_with_its_unit(text):
    assert read_seconds(text) == 5400


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((one, "and its unit") for one in ("", "90", "1 h 30", "2 months", "-1 h")),
        ("0 s", "more than 0"),
        ("1,500 s", "thousands"),
    ],
)
def test_a_time_that_is_unclear_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_seconds(text)


@pytest.mark.parametrize("seconds", [0.25, 1001, 86_400 * 3])
def test_a_time_in_a_field_is_read_back(seconds):
    assert read_seconds(duration(seconds, grouped=False)) == seconds


def test_going_on_after_the_time_is_up_asks_for_more(open_page, server, api):
    assert "2 hours Of 2 hours. It counts only" in words(page(HttpStudy(api, max_seconds=7200)), "time-left")
    study, _ = out_of_time(api)
    view = open_page(server, f"/studies/{study.name}")
    expect(view.locator("#status")).to_have_text("Finished: time is up")
    press(view, "Go on")
    view.keyboard.type("20\n")
    expect(view.get_by_role("alert")).to_contain_text("More time: '20' is not a time")
    view.keyboard.type(" min\n")
    expect(view.locator("#status")).to_have_text("Running")
    expect(view.locator("#time-left time")).to_have_text("20 minutes")

    view.goto(f"/studies/{study.name}/settings")
    press(view, "Change the method and stopping")
    type_into(view, "Time allowance", "2 days")
    press(view, "Save")
    expect(view.locator("#changes")).to_contain_text("2 days")
    assert study.read()["max_seconds"] == 172_800


@pytest.mark.parametrize(
    ("opener", "verbs"),
    [("Measure it", ("Measure it next", "Do that, and measure it")), ("Confirm", ("Start confirming",))],
)
def test_measuring_after_the_time_is_up_asks_for_more(open_page, server, api, opener, verbs):
    study, trial = out_of_time(
        api, parameters={"x": {"low": 0, "high": 1}}, objectives={"a": "maximize", "b": "minimize"}
    )
    ok(study.post("tell", trial=trial, values=[0.5, 0.25]))
    ok(study.post("add", items=[{"x": [x], "values": [x, x * x]} for x in (0, 0.2, 0.8, 1)]))
    best = study.read()["recommendation"]["x"]
    view = open_page(server, f"/studies/{study.name}")
    for label in (opener, *verbs[:-1]):
        press(view, label)
    type_into(view, "More time", "1 h")
    press(view, verbs[-1])
    expect(view.locator("#status")).to_have_text("Running")
    assert (study.ask()["x"], study.read()["seconds_left"]) == (best, pytest.approx(3600, abs=60))
