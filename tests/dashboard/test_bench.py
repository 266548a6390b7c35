"""Bench mode, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.support.api import GAINS, HttpStudy, parameters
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
    expect(page.locator("#progress")).to_have_text("0 of 4 measured")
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
    expect(page.locator("#progress")).to_have_text("5 of 5 measured")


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


def test_an_entry_takes_a_note_side_readings_and_the_setting_reached(open_page, server, api):
    study = HttpStudy(api, parameters=parameters(step=0.05, low=0, high=2), constraints=["pressure <= 3"])
    page = begin(open_page, server, study)
    page.keyboard.type("1,5")
    page.get_by_text("A note, other readings").click()
    for label, text in {"pressure": "2 bar", "Note": "=new lamp", "Standard error": "0,1", "x1": "0,93"}.items():
        type_into(page, label, text)
    page.get_by_label("Other readings").fill("room = 21,5\nwell: 3E7")
    page.reload()
    press(page, "Record")
    expect(page.locator("#trouble")).to_contain_text("pressure: '2 bar' is not a number")
    type_into(page, "pressure", "2,25")
    press(page, "Record")
    at_trial(page, 1)
    expect(page.get_by_label("Note")).to_have_value("")
    told = study.listed("trials")[0]
    assert (told["value"], told["stderr"], told["note"], told["actual"]) == (
        1.5,
        0.1,
        "=new lamp",
        [told["x"][0], 0.93],
    )
    assert told["extras"] == {"pressure": 2.25, "room": 21.5, "well": "3E7"}


def test_a_wild_value_is_stored_only_once_its_user_insists(open_page, server, api):
    study = HttpStudy(api, gains={"a": 1e-6, "c": 0.1}, direction="maximize")
    page = begin(open_page, server, study)
    for trial, text in enumerate(["0.84", "0.86", "0.85", "85"]):
        at_trial(page, trial)
        page.keyboard.type(f"{text}\n")
    expect(page.locator("#doubt")).to_contain_text("85 is far from the other readings, which run from 0.84 to 0.86")
    assert log(study)[3] == ("open", None)
    page.keyboard.type("\n0.85\n")  # a second Enter must not be taken for a yes
    at_trial(page, 4)
    page.keyboard.type("-7\n")
    press(page, "It is right, store it")
    at_trial(page, 5)
    assert log(study)[3:5] == [("measured", 0.85), ("measured", -7)]


@pytest.mark.parametrize("method", [{"gains": GAINS}, {}, {"method": "guided"}])
def test_an_undone_entry_leaves_no_trace_in_the_search(open_page, server, api, method):
    study, twin = (HttpStudy(api, budget=30, parameters=parameters(low=-2, high=2), **method) for _ in range(2))
    page = begin(open_page, server, study)
    page.keyboard.type("2\n")
    at_trial(page, 1)
    page.keyboard.type("9\n")
    at_trial(page, 2)
    press(page, "Undo last entry")
    at_trial(page, 1)
    assert log(study)[1] == ("failed", None)
    page.keyboard.type("3\n")
    expect(page.locator("#caption")).to_contain_text("set these")
    for value in (2, 3):
        twin.tell(twin.ask()["trial"], value)
    assert log(study)[:2] == log(twin)
    assert [study.read()[field] for field in ("measurements", "current")] == [2, twin.read()["current"]]


@pytest.mark.parametrize(("direction", "sign"), [("maximize", 1), ("minimize", -1)])
def test_two_settings_are_judged_in_a_hidden_order(open_page, server, api, direction, sign):
    study = HttpStudy(api, compare=True, direction=direction, gains=GAINS, parameters=parameters(1))
    page = open_page(server, f"/studies/{study.name}/bench")
    press(page, "Start measuring")
    firsts = []
    for trial in range(8):
        expect(page.locator("#caption")).to_contain_text(f"Trial {trial}:")
        first, second = map(float, page.locator("dd").all_inner_texts())
        firsts.append(first)
        if trial == 0:
            press(page, "Same")
        elif trial < 5:
            press(page, "First" if first > second else "Second")
        else:
            page.locator("#more").evaluate("more => more.open = true")
            type_into(page, "Result of the first", str(sign if first > second else -sign))
            press(page, "Record")
    expect(page.locator("#progress")).to_have_text("8 compared")
    told = study.listed("trials")[:8]
    assert [one["value"] for one in told] == [0] + [sign if one["x"] > one["versus"] else -sign for one in told[1:]]
    swapped = [first != pytest.approx(one["x"][0], abs=1e-3) for first, one in zip(firsts, told, strict=True)]
    assert set(swapped[1:5]) == set(swapped[5:]) == {True, False}
    assert study.read()["current"]["x"][0] > 1
