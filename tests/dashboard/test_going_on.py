"""Going on, confirming and correcting, in Chromium at a phone's size."""

import pytest
from playwright.sync_api import expect

from tests.support.api import GAINS, HttpStudy, bowl, ok
from tests.support.browser import look_again, press, serious_violations, type_into

PHONE = {"viewport": {"width": 375, "height": 720}}


def test_going_on_after_a_confirmation_asks_how_many_more(open_page, server, api):
    study = HttpStudy(api, gains=GAINS, budget=45, confirm=5)
    study.run()
    page = open_page(server, f"/studies/{study.name}", **PHONE)
    press(page, "Go on")
    expect(page.locator("dialog[open]")).to_contain_text("At least 7, since confirming takes 5 of them.")
    page.keyboard.type("5\n")
    expect(page.get_by_role("alert")).to_contain_text("at least 7 more")
    page.get_by_text("Set a total").click()
    assert not serious_violations(page)
    type_into(page, "Total budget", "20")
    press(page, "Go on searching")
    expect(page.get_by_role("alert")).to_contain_text("45 are spent already")
    type_into(page, "How many more measurements", "4")
    page.get_by_label("Keep the last").uncheck()
    press(page, "Go on searching")
    expect(page.locator("#toast")).to_have_text("The search goes on for up to 4 measurements.")
    assert len({tuple(x) for x in study.run()}) == 4


@pytest.mark.parametrize(
    "stop", [{"budget": 9, "confirm": 3}, {"max_iterations": 3}, {"target": 1}, {"tolerance": 0.5}]
)
def test_what_is_proposed_lets_the_search_go_on(open_page, server, api, stop):
    study = HttpStudy(api, gains=GAINS, **stop)
    study.run()
    before = study.read()["iterations"]
    page = open_page(server, f"/studies/{study.name}", **PHONE)
    expect(page.get_by_role("button", name="Resume")).to_have_count(0)
    press(page, "Go on")
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_have_text("Running")
    study.run(count=10)
    assert study.read()["iterations"] == before + 5


def test_a_dead_worker_holds_up_no_confirmation(open_page, server, api):
    study = HttpStudy(api, gains=GAINS, budget=99)
    study.run(count=20)
    study.ask(worker="rig-7")
    page = open_page(server, f"/studies/{study.name}", **PHONE)
    press(page, "Confirm")
    expect(page.locator("dialog[open]")).to_contain_text("1 trial is still being measured")
    press(page, "Start confirming")
    expect(page.locator("#toast")).to_contain_text("5 confirming")
    held = study.ask(worker="rig-8")
    assert study.run() == [held["x"]] * 4
    look_again(page)
    expect(page.locator("#awaited")).to_contain_text("waits for trial 21, with rig-8")
    press(page, "Release trial 21 now")
    expect(page.locator("#awaited")).to_have_count(0)
    assert study.run() == [held["x"]]


def test_keeping_fewer_days_says_that_it_removes_trials(open_page, server, api):
    study = HttpStudy(api, track=True, keep_days=30)
    page = open_page(server, f"/studies/{study.name}/settings", **PHONE)
    press(page, "Change the method and stopping")
    for days, verb in [("40", "Save"), ("2", "Save, and remove trials older than 2 days")]:
        type_into(page, "Days to keep", days)
        expect(page.locator("dialog[open] .primary")).to_have_text(verb)


def test_a_taster_is_asked_for_few_more(open_page, server, api):
    study = HttpStudy(api, compare=True, direction="maximize")
    for _ in range(30):
        pair = study.ask()
        study.tell(pair["trial"], 1 if bowl(pair["x"]) < bowl(pair["versus"]["x"]) else -1)
    page = open_page(server, f"/studies/{study.name}", **PHONE)
    press(page, "Confirm")
    expect(page.get_by_role("spinbutton", name="How many comparisons")).to_have_value("8")
    expect(page.locator("#measurements text.up")).to_have_text(["Won", "Tied", "Lost"])


def test_a_side_reading_is_corrected_and_the_rest_is_kept(open_page, server, api):
    study = HttpStudy(api, constraints=["pressure <= 3"])
    extras = {"pressure": 25, "humidity": 40, "lot": "007", "trace": [1, 2]}
    ok(study.post("tell", trial=study.ask()["trial"], value=1, extras=extras, note="cloudy", actual={"x0": 0.5}))
    [before] = study.listed("trials")
    page = open_page(server, f"/studies/{study.name}", **PHONE)
    press(page, "Correct trial 0")
    expect(page.get_by_role("textbox", name="pressure")).to_have_value("25")
    type_into(page, "pressure", "2.5")
    type_into(page, "humidity", "")
    press(page, "Correct")
    expect(page.locator("#toast")).to_have_text("Trial 0 is corrected.")
    after = study.listed("trials")[0]
    assert after["extras"] == {"pressure": 2.5, "lot": "007", "trace": [1, 2]}
    assert [after[one] for one in ("value", "note", "actual")] == [1, "cloudy", before["actual"]]
