"""The buttons for what to do next, and a study's settings, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.support.api import GAINS, HttpStudy, bowl, parameters
from tests.support.browser import look_again, press, type_into


def saved(page, verb="Save"):
    press(page, verb)
    expect(page.locator("dialog[open]")).to_have_count(0)


@pytest.mark.parametrize(
    ("limits", "wish"),
    [
        ({"budget": 24}, None),
        ({"budget": 99}, None),
        ({}, "finished"),
        ({"max_iterations": 12}, None),
        ({"target": 1}, None),
    ],
)
def test_confirm_measures_the_recommendation_however_the_search_stands(open_page, server, api, limits, wish):
    study = HttpStudy(api, gains=GAINS, **limits)
    study.run(count=24)
    best = study.patch(status=wish)["recommendation"]["x"]
    page = open_page(server, f"/studies/{study.name}")
    for count, total in [(3, 3), (2, 5)][: 1 + (limits == {"budget": 24})]:
        press(page, "Confirm")
        type_into(page, "How many", str(count))
        saved(page, "Start confirming")
        assert study.run(count=9) == [best] * count
        look_again(page)
        expect(page.locator("#expectation")).to_contain_text(f"{total} measurements at this setting confirm it")
    expect(page.locator("#next .primary")).to_have_text("Get the report")


def test_widen_finish_and_go_on(open_page, server, api):
    study = HttpStudy(api, gains=GAINS, parameters=parameters(1, low=0.8, high=2), budget=24)
    study.run()
    page = open_page(server, f"/studies/{study.name}")
    expect(page.locator("#next .primary")).to_have_text("Widen a bound")
    press(page, "Widen a bound")
    page.keyboard.type("0,1\n")
    expect(page.locator("#toast")).to_contain_text("x0 is changed")
    assert [(one["low"], one["high"]) for one in study.read()["parameters"]] == [(0.1, 2)]
    press(page, "Go on")
    page.keyboard.type("16\n")
    expect(page.locator("#status")).to_have_text("Running")
    press(page, "Finish")
    saved(page, "Finish the study")
    assert study.ask()["action"] == "done"
    press(page, "Go on")
    expect(page.locator("#status")).to_have_text("Running")
    assert min(x[0] for x in study.run(bowl)) < 0.6


def test_the_settings_change_only_what_was_edited(open_page, server, api):
    study = HttpStudy(
        api, gains=GAINS | {"A": 5}, parameters=parameters(low=0, high=2, unit="mm", max_step=1), target=-1
    )
    page = open_page(server, f"/studies/{study.name}/settings")
    press(page, "Change x1")
    study.patch(parameters=[{"name": "x1", "high": 9}])
    for label, text in {"Step": "0,25", "Unit": "", "Largest move": ""}.items():
        type_into(page, label, text)
    saved(page)
    assert [study.read()["parameters"][1][one] for one in ("high", "step", "unit", "max_step")] == [9, 0.25, "", None]

    press(page, "Change the method and stopping")
    page.get_by_text("Advanced: gains").click()
    type_into(page, "Gain a", "0.3")
    type_into(page, "Target", "")
    saved(page)
    assert (study.read()["target"], [study.read()["gains"][one] for one in "acA"]) == (None, [0.3, 0.1, 5])
    expect(page.locator("#method-card")).to_contain_text("a = 0.3")
    press(page, "Change the method and stopping")
    page.locator("select:visible").select_option("guided")
    saved(page)
    assert (study.read()["method"], study.read()["gains"]) == ("guided", None)

    press(page, "Change the limits")
    field = page.get_by_label("Limits, one on each line")
    field.fill("x0 + x1 <= -4")
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("no room")
    expect(field).to_be_focused()
    for text, wanted in [("x0 + x1 <= 3\nloss < 1", ["x0 + x1 <= 3", "loss < 1"]), ("", [])]:
        field.fill(text)
        saved(page)
        assert study.read()["constraints"] == wanted
        press(page, "Change the limits")
    expect(page.locator("#changes")).to_contain_text("guided")
