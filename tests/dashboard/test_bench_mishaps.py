"""Bench mode on a phone, when fingers slip, entries are taken back and a study ends badly."""

import pytest
from playwright.sync_api import expect

from tests.support.api import GAINS, HttpStudy, ok, parameters
from tests.support.browser import misfits, press, serious_violations, type_into

PHONE = {"viewport": {"width": 375, "height": 720}, "has_touch": True, "is_mobile": True}
HEAT = {"heat": {"low": 40, "high": 120, "unit": "°C"}}
RECIPE = {name: {"low": 1, "high": 9, "unit": "g"} for name in ("sugar", "salt", "cocoa", "caramelisation", "milk")}

# Each control is scrolled to the bottom edge, where a bar would lie over it.
COVERED = """() => [...document.querySelectorAll("main :is(button, input, select, textarea, summary, a)")]
  .filter((control) => control.checkVisibility())
  .filter((control) => ["end", "start"].some((block) => {
    control.scrollIntoView({ block });
    const { x, y, width, height } = control.getBoundingClientRect();
    return !control.contains(document.elementFromPoint(x + width / 2, y + height / 2));
  }))
  .map((control) => control.outerHTML)"""


def begin(open_page, server, study, **options):
    page = open_page(server, f"/studies/{study.name}/bench", **(options or PHONE))
    press(page, "Start measuring")
    at_trial(page, 0)
    return page


def at_trial(page, trial, task=""):
    expect(page.locator("#caption")).to_contain_text(f"Trial {trial}: {task}")
    expect(page.locator("#entry [name=failed]")).to_be_enabled()


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def stop_time(page):
    """Then "half a second later" holds however slow the machine is."""
    page.clock.install(time=0)
    page.clock.pause_at(3_600_000)
    page.reload()


@pytest.mark.parametrize("options", [PHONE, {"viewport": {"width": 1280, "height": 800}}])
def test_the_bench_gives_the_verdict_of_the_study(open_page, server, api, options):
    study = HttpStudy(api, parameters=HEAT, constraints=["pressure <= 3"], budget=4)
    page = begin(open_page, server, study, **options)
    for trial in range(4):
        at_trial(page, trial)
        page.keyboard.type(f"8{trial}\n9.{trial}\n")
    expect(page.locator("#caption")).to_have_text("The study is finished")
    expect(page.locator("#sentence")).to_contain_text("No setting is known to keep the limits")
    verdict = study.read()["verdict"]
    expect(page.locator("#sentence")).to_have_text(verdict["says"])
    expect(page.locator("#onward")).to_contain_text(verdict["next_step"])
    expect(page.locator("#knobs dd:visible")).to_have_count(0)
    assert not serious_violations(page)

    study.patch(budget=9, status="paused")
    page.reload()
    press(page, "Start measuring")
    expect(page.locator("#caption")).to_have_text("The study is paused")
    expect(page.locator("#onward")).to_contain_text(study.read()["verdict"]["next_step"])


def test_a_study_without_a_value_recommends_nothing(open_page, server, api):
    study = HttpStudy(api, parameters=parameters(8))
    study.patch(status="finished")
    page = open_page(server, f"/studies/{study.name}/bench", **PHONE)
    press(page, "Start measuring")
    expect(page.locator("#sentence")).to_contain_text("There is no answer yet")
    expect(page.locator("#knobs dd:visible")).to_have_count(0)


@pytest.mark.parametrize(
    "kind",
    [
        {"parameters": HEAT, "constraints": ["pressure <= 3"]},
        {"parameters": RECIPE, "compare": True},
        {"parameters": HEAT, "objectives": {"yield": "maximize", "cost": "minimize"}},
        {"parameters": HEAT | {"room": {"low": 15, "high": 30, "context": True}}, "context": {"room": 20}},
    ],
)
def test_nothing_covers_a_control(open_page, server, api, kind):
    page = begin(open_page, server, HttpStudy(api, **kind))
    if "compare" in kind:
        press(page, "First")
    else:
        page.keyboard.type("5")
        press(page, "Record")
    expect(page.locator("#receipt")).to_contain_text("Trial 0 is recorded")
    if "context" in kind:
        press(page, "Show the setting")
    at_trial(page, 1)
    for seen in ("#receipt", "#caption", "#entry .actions >> nth=0"):
        expect(page.locator(seen)).to_be_in_viewport(ratio=0.99)
    for width, height in ((375, 720), (320, 280), (1280, 720)):  # the second has its keyboard open
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(COVERED) == misfits(page) == []
        if "compare" in kind:  # each number stands under its side
            edges = page.locator("#sides b, #knobs dd").evaluate_all(
                "all => all.map((one) => Math.round(one.getBoundingClientRect().right))"
            )
            assert edges == edges[:2] * 6 and edges[0] < edges[1]


def test_an_undone_entry_leaves_nothing_and_outlasts_a_reload(open_page, server, api):
    study = HttpStudy(api, parameters=HEAT, constraints=["pressure <= 3"])
    page = begin(open_page, server, study)
    page.locator("summary").click()
    reached = str(round(study.listed("trials")[0]["x"][0]) + 1)
    typed = {"Measured value": "89.4", "pressure": "2", "Note": "cloudy", "Standard error": "0.3", "heat": reached}
    for label, text in typed.items():
        type_into(page, label, text)
    press(page, "Record")
    at_trial(page, 1)
    page.reload()
    press(page, "Undo last entry")
    at_trial(page, 0, "enter it again")
    expect(page.get_by_label("Note")).to_have_value("cloudy")
    for label in typed:
        type_into(page, label, "")
    page.reload()
    at_trial(page, 0, "enter it again")
    page.keyboard.type("84.9")
    press(page, "Record")
    at_trial(page, 1)
    told = study.listed("trials")[0]
    assert [told[field] for field in ("value", "note", "extras", "stderr", "actual")] == [84.9, "", {}, None, None]

    page.goto(f"/studies/{study.name}?sort=-value")
    expect(page.locator("#trial-rows .value")).to_have_text(["84.9", ""])
    expect(page.get_by_text("cloudy")).to_be_hidden()
    page.get_by_text("corrected", exact=True).click()
    expect(page.locator("#history-0 li")).to_contain_text([f"89.4 ± 0.3, pressure 2, heat at {reached}", "no value"])


def test_a_draft_belongs_to_one_study(open_page, server, api):
    study = HttpStudy(api, parameters=HEAT)
    page = begin(open_page, server, study)
    page.keyboard.type("77")
    study.patch(status="finished")
    api.delete(study.path).raise_for_status()
    HttpStudy(api, name=study.name, parameters={"heat": (0, 1)})
    page.reload()
    press(page, "Start measuring")
    at_trial(page, 0)
    expect(page.get_by_label("Measured value")).to_have_value("")


def test_every_wild_number_gets_a_question(open_page, server, api):
    given = HEAT | {"room": {"low": 15, "high": 30, "context": True}}
    study = HttpStudy(api, parameters=given, constraints=["pressure <= 3"])
    rows = [{"x": [50 + at, 20], "value": 80 + at, "extras": {"pressure": 2 + at / 10}} for at in range(3)]
    ok(study.post("add", items=rows))
    page = open_page(server, f"/studies/{study.name}/bench", **PHONE)
    doubt, room = page.locator("#doubt"), page.locator("#context").get_by_label("room")
    room.fill("2.1")
    press(page, "Start measuring")
    expect(doubt).to_contain_text("room: 2.1 is far outside its range of 15 to 30")
    press(page, "Change it")
    expect(room).to_be_focused()
    room.fill("21")
    press(page, "Start measuring")
    at_trial(page, 3)
    asked = study.listed("trials")[3]["x"][0]
    page.locator("summary").click()
    type_into(page, "Measured value", "81")
    for label, slip, saying in [
        ("heat", "850", "heat: 850 is far outside its range of 40 to 120"),
        ("heat", "45" if asked > 80 else "115", "that was asked for"),
        ("room", "29", "room: 29 is far from the 21 that was given"),
        ("pressure", "21", "pressure: 21 is far from the other readings, which run from 2 to 2.2"),
    ]:
        type_into(page, label, slip)
        press(page, "Record")
        expect(doubt).to_contain_text(saying)
        expect(doubt).to_be_in_viewport()
        press(page, "Change it")
        expect(page.locator(":focus")).to_have_value(slip)
        page.keyboard.press("Backspace")
    assert study.listed("trials")[3]["status"] == "open"
    type_into(page, "heat", "850")
    press(page, "Record")
    press(page, "It is right, store it")
    expect(page.locator("#receipt")).to_contain_text("Trial 3 is recorded")
    assert study.listed("trials")[3]["actual"] == [850, 21]


def test_a_double_tap_answers_one_pair(open_page, server, api):
    study = HttpStudy(api, parameters=RECIPE, compare=True)
    page = open_page(server, f"/studies/{study.name}/bench", **PHONE)
    stop_time(page)
    press(page, "Start measuring")
    first, second = (page.get_by_role("button", name=name) for name in ("First", "Second"))
    for trial, (wait, button, answers) in enumerate([(1000, first, 1), (1000, first, 2), (100, second, 3)]):
        at_trial(page, trial)
        page.clock.run_for(wait)
        page.touchscreen.tap(*middle(button))
        at_trial(page, answers)
        page.clock.run_for(500)
        page.touchscreen.tap(*middle(button))
        at_trial(page, answers)
    assert study.read()["measurements"] == 3
    shown = [float(text) for text in page.locator("#knobs dd").all_inner_texts()]
    assert shown == [round(one, 2) for one in shown]
    trial = study.listed("trials")[3]
    for sides, pair in zip(
        zip(trial["x"], trial["versus"], strict=True), zip(shown[::2], shown[1::2], strict=True), strict=True
    ):
        assert sorted(pair) == pytest.approx(sorted(sides), abs=0.05)


def test_a_held_enter_answers_once_and_fast_typing_never_waits(open_page, server, api):
    given = HEAT | {"room": {"low": 15, "high": 30, "context": True}}
    study = HttpStudy(api, parameters=given, context={"room": 20}, objectives={"a": "maximize", "b": "minimize"})
    page = open_page(server, f"/studies/{study.name}/bench")
    stop_time(page)
    room = page.locator("#context").get_by_label("room")
    expect(room).to_have_value("20")
    for trial in range(2):
        page.keyboard.press("Enter")
        at_trial(page, trial)
        for text, then in (("1", page.get_by_label("b", exact=True)), ("2", room)):
            page.keyboard.type(text)
            page.keyboard.down("Enter")
            expect(then).to_be_focused()
            page.keyboard.down("Enter")
            page.keyboard.up("Enter")
            expect(then).to_be_focused()
    assert [one["values"] for one in study.listed("trials")] == [{"a": 1, "b": 2}] * 2


def test_a_narrow_pair_is_shown_with_the_digits_that_tell_it_apart(api):
    study = HttpStudy(api, gains=GAINS | {"c": 1e-4}, parameters=[{"name": "x", "start": 1000.123456789}])
    trials = [study.ask(worker=name) for name in "ab"]
    replies = [ok(api.get(f"/studies/{study.name}/bench/setting?trial={one['trial']}")) for one in trials]
    assert [float(one["sides"][0]["x"]) for one in replies] == pytest.approx([one["x"][0] for one in trials], abs=2e-6)


def test_a_per_batch_parameter_can_be_kept_from_one_setting_to_the_next(open_page, server, api):
    study = HttpStudy(api, parameters={"load": (0, 5), "heat": {"low": 40, "high": 120, "per_batch": True}})
    page = begin(open_page, server, study)
    for trial, keeps in enumerate((False, True, True, False)):
        page.get_by_label("Keep heat like this").set_checked(keeps)
        type_into(page, "Measured value", "5")
        press(page, "Record")
        at_trial(page, trial + 1)
    heats = [one["params"]["heat"] for one in study.listed("trials")]
    assert heats[0] != heats[1] == heats[2] == heats[3] != heats[4]


def test_a_double_tap_is_no_yes_to_a_wild_late_value(open_page, server, api):
    study = HttpStudy(api, parameters=HEAT, objectives={"a": "maximize", "b": "minimize"})
    ok(study.post("add", items=[{"x": [50 + at], "values": [at, b]} for at, b in enumerate((4, 5, 6, None))]))
    page = open_page(server, f"/studies/{study.name}/bench", **PHONE)
    stop_time(page)
    type_into(page, "Trial 3: b", "550")
    press(page, "Add")
    insist = page.get_by_role("button", name="It is right, store it")
    expect(insist).to_be_in_viewport()
    page.touchscreen.tap(*middle(insist))
    expect(page.locator("#doubt")).to_contain_text("b: 550 is far from the other readings")
    expect(insist).to_be_visible()
    page.clock.run_for(1000)
    page.touchscreen.tap(*middle(insist))
    expect(page.locator("#receipt")).to_contain_text("Trial 3 now has b = 550")
