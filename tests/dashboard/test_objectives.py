"""Several objectives and set values: the front, its weights, the bench and the forms."""

import re
import uuid

import pytest
from playwright.sync_api import expect

from tests.support.api import HttpStudy, ok
from tests.support.browser import csv_file, look_again, press, serious_violations, type_into
from tests.support.pages import drawn, page, rows, words

PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True}
COST, UNIT = '<b>cost</b> "&', "<i>€"
TWO = {"yield": {"direction": "maximize", "unit": "%"}, COST: {"direction": "minimize", "unit": UNIT}}
THREE = TWO | {"pH": {"match": 7, "within": 0.2}}
GRID = [(heat, load) for heat in (0, 0.3, 0.7, 1) for load in (0, 0.3, 0.7, 1)]


def rig(heat, load):
    return {"yield": 90 * load * (2 - load), COST: 2 + 10 * load, "pH": 5 + 4 * heat}


def measured(api, objectives=None, **fields):
    parameters = {"heat": {"low": 0, "high": 1}, "load": {"low": 0, "high": 1}}
    study = HttpStudy(api, parameters=parameters, **fields | ({"objectives": objectives} if objectives else {}))
    told = [
        {"values": [rig(*x)[name] for name in objectives]} if objectives else {"value": rig(*x)["pH"]} for x in GRID
    ]
    ok(study.post("add", items=[{"x": x, **one} for x, one in zip(GRID, told, strict=True)]))
    return study


def front(study):
    return ok(study.http.get(f"{study.path}/front"))["items"]


def place(view, shape):
    """On the screen, of a dot or of the start of a line."""
    view.locator("#picker").scroll_into_view_if_needed()
    return shape.evaluate(
        "one => (at => [at.x, at.y])(DOMPoint.fromPoint(one.getPointAtLength(0)).matrixTransform(one.getScreenCTM()))"
    )


def picked_yield(view):
    return float(view.locator("#picked dd strong").first.inner_text())


def test_a_point_is_picked_kept_and_confirmed_with_consent(open_page, server, api):
    study = measured(api, TWO, budget=1)
    trial = study.ask()
    ok(study.post("tell", trial=trial["trial"], values=[rig(*trial["x"])[name] for name in TWO]))
    view, items = open_page(server, f"/studies/{study.name}"), front(study)
    expect(view.locator("[data-point]")).to_have_count(len(items))
    view.mouse.click(*place(view, view.locator("[data-point]").last))
    expect(view.locator("#picker")).to_have_attribute("aria-valuenow", str(len(items)))
    view.keyboard.press("ArrowRight")  # towards a higher yield
    expect(view.locator("#picker")).to_have_attribute("aria-valuenow", str(len(items) - 1))
    assert picked_yield(view) == pytest.approx(items[-2]["values"]["yield"], abs=0.6)
    expect(view.locator("#picked dt").last).to_have_text(f"{COST} {UNIT}")

    setting = view.locator("#picked-setting").inner_text()
    study.patch(constraints=["yield >= 60"])  # which takes it off the front
    look_again(view)
    expect(view.locator("#picked-remark")).to_contain_text("The front has moved")
    assert view.locator("#picked-setting").inner_text() == setting

    press(view, "Confirm it")
    type_into(view, "How many times", "2")
    view.locator("#remeasure").get_by_role("button", name="Measure it next").dblclick()
    expect(view.locator("#consent")).to_contain_text("To measure it 2 times, you must raise the budget to 3.")
    assert study.read()["budget"] == 1
    press(view, "Do that, and measure it")
    expect(view.locator("#status")).to_have_text("Running")
    assert [one["x"] for one in ok(study.post("batch/ask", count=5))["items"]] == [items[-2]["x"]] * 2


def test_a_weight_moves_the_recommendation_and_leaves_a_held_value(open_page, server, api):
    study = measured(api, THREE)
    view = open_page(server, f"/studies/{study.name}", color_scheme="dark", **PHONE)
    before = picked_yield(view)
    expect(view.locator("#weights")).to_contain_text("held at 7 ± 0.2")
    view.get_by_role("slider", name="yield").press("End")
    expect(view.locator("#picked dd strong").first).not_to_have_text(re.compile(f"^{before:g}"))
    assert picked_yield(view) > before + 3
    assert [one["weight"] for one in study.read()["objectives"]] == [5, None, None]
    study.patch(weights={"yield": 0.5})
    look_again(view)
    expect(view.get_by_role("slider", name="yield")).to_have_value("0.5")

    view.touchscreen.tap(*place(view, view.locator("[data-point]").last))
    expect(view.locator("#picked h3")).to_contain_text("Picked setting")
    assert picked_yield(view) == pytest.approx(front(study)[-1]["values"]["yield"], abs=3)
    assert view.evaluate("document.documentElement.scrollWidth") == 360
    assert serious_violations(view) == {}
    press(view, "Trade it against the others")
    expect(view.get_by_role("slider", name="pH")).to_have_value("1")
    assert re.search(
        "pH: weight held 1 .* yield: weight 5 0.5 .* yield: weight 1 5", words(page(study, "/settings"), "changes")
    )


def test_the_report_has_the_front_with_better_always_up(api):
    study = measured(api, THREE)
    markup, items = page(study, "/report?download"), front(study)
    lines = drawn(markup, "strand")
    for axis, loss in enumerate((lambda one: -one["yield"], lambda one: one[COST], lambda one: abs(one["pH"] - 7))):
        by_height = sorted(
            zip(lines, items, strict=True), key=lambda pair: (-pair[0][axis][1], loss(pair[1]["values"]))
        )
        losses = [loss(item["values"]) for _, item in by_height]
        assert losses == sorted(losses) and losses[0] < losses[-1]
    table = words(markup, "front")
    assert (table.count("load = "), table.count("recommended")) == (len(items), 1)
    assert f"{COST} {UNIT} against each parameter ↓ Lower is better" in words(markup, "slices-1")
    assert "Closer to 7 is better" in words(markup, "slices-2")
    assert f"Estimated {COST}: " in page(study, "/recommendation.txt")
    for other in (markup, page(study), page(study, "/settings"), page(study, "/bench"), api.get("/").text):
        assert "<b>cost" not in other and UNIT not in other
    assert rows(page(study, "?sort=-extra:pH"))[:4] == [12, 13, 14, 15]
    for nonsense in ("x", "1", "nan_1", "1_2_3"):
        assert "The recommendation" in words(page(study, f"?point={nonsense}"), "front")


def test_a_set_value_is_drawn_with_its_band_or_said_to_be_out_of_reach(api):
    study = measured(api, match=7, within=0.5, unit="mm")
    markup = page(study)
    assert "Looks for a value of 7 ± 0.5 mm" in markup
    assert not re.search("(?i)lower is better", markup + page(study, "/report"))
    shown = re.search(r"(\d+)% The chance", words(markup, "within"))[1]
    assert int(shown) == pytest.approx(100 * study.read()["recommendation"]["probability_within"], abs=1)
    assert re.match(r"Closest single reading (6.2|7.8)", words(markup, "best-reading"))
    [band], [dots] = drawn(markup, "within"), drawn(markup, "own")
    low, high = min(height for _, height in dots), max(height for _, height in dots)
    assert sorted({5 + 4 * (height - low) / (high - low) for _, height in band}) == pytest.approx([6.5, 7.5], abs=0.01)
    study.patch(match=30)
    for _ in range(8):
        trial = study.ask()
        study.tell(trial["trial"], rig(*trial["x"])["pH"])
    assert words(page(study), "answer").startswith("The set value is out of reach. The nearest is heat = 1")
    assert "Set value 7 30" in words(page(study, "/settings"), "changes")


def test_objectives_are_typed_at_the_bench_completed_and_corrected(open_page, server, api):
    study = measured(api, TWO, constraints=["yield >= 1"])

    def values():
        return [list(one["values"].values()) for one in study.listed("trials")[len(GRID) :] if one["values"]]

    bench = open_page(server, f"/studies/{study.name}/bench", **PHONE)
    press(bench, "Start measuring")
    expect(bench.locator("#entry label:visible")).to_have_text(
        ["yield (%)", f"{COST} ({UNIT})", "The measurement failed"]
    )
    bench.keyboard.type("41,5\n550\n")
    expect(bench.locator("#doubt")).to_contain_text(f"{COST}: 550 is far from the other readings")
    press(bench, "Change it")
    bench.keyboard.type("5.5\n")
    expect(bench.locator("#caption")).to_contain_text("Trial 17")
    bench.keyboard.type("\n6")
    bench.reload()  # nothing is lost
    press(bench, "Record")
    expect(bench.locator("#caption")).to_contain_text("Trial 18")
    bench.keyboard.type("50")
    press(bench, "Record and stop")
    expect(bench.locator("#missing form")).to_have_count(2)
    assert values() == [[41.5, 5.5], [None, 6], [50, None]]
    type_into(bench, "Trial 17: yield", "44,5")
    bench.keyboard.press("Enter")
    expect(bench.locator("#missing form")).to_have_count(1)

    bench.goto(f"/studies/{study.name}")
    press(bench, f"Add {COST} to trial 18")
    bench.keyboard.type("7\n")
    expect(bench.locator("#toast")).to_contain_text("Trial 18 now has")
    press(bench, "Correct trial 16")
    bench.locator("#correct").get_by_label("yield").fill("")
    press(bench, "Correct")
    expect(bench.locator("#toast")).to_contain_text("Trial 16 is corrected")
    press(bench, "Add measurements")
    bench.locator("#add [type=file]").set_input_files(csv_file('heat,load,yield (%),"<b>cost</b> ""&"\n0.5,0.5,67,7\n'))
    press(bench, "Add")
    expect(bench.locator("#toast")).to_contain_text("1 measurement added")
    assert values() == [[None, 5.5], [44.5, 6], [50, 7], [41.5, 5.5], [67, 7]]


def test_the_forms_state_change_and_continue_what_is_wanted(open_page, server, api):
    form, names = open_page(server, "/new"), [uuid.uuid4().hex for _ in range(3)]

    def created(name):
        type_into(form, "Name of the study", name)
        press(form, "Create study")
        expect(form.get_by_role("heading", level=1)).to_have_text(name)
        return ok(api.get(f"/v1/studies/{name}"))

    for label, text in (("Parameter", "heat"), ("Low", "0"), ("High", "1")):
        form.locator(".parameter-row").first.get_by_label(label, exact=True).fill(text)
    type_into(form, "Time allowance", "1,5 h")
    form.get_by_label("I weigh several objectives").check()
    first, second = form.locator(".goal-row").all()
    for row, name, wanted in ((first, COST, "Low"), (second, "pH", "At a set value")):
        row.get_by_label("Objective").fill(name)
        row.get_by_label("Wanted").select_option(label=wanted)
    second.get_by_role("textbox", name="Set value").fill("0")
    expect(form.locator("#chosen")).to_contain_text("A trade-off or a set value")
    assert created(names[0])["max_seconds"] == 5400

    form.goto(f"/studies/{names[0]}/settings")
    press(form, "Change pH")
    type_into(form, "Within", "0,25")
    press(form, "Save")
    expect(form.locator("#objectives")).to_contain_text("0 ± 0.25 held")
    form.goto(f"/new?continues={names[0]}")
    study = created(names[1])
    wanted = [
        [one[field] for field in ("name", "direction", "match", "within", "weight")] for one in study["objectives"]
    ]
    assert (wanted, study["max_seconds"]) == ([[COST, "minimize", None, None, None], ["pH", None, 0, 0.25, None]], 5400)

    form.goto(f"/new?continues={names[1]}")
    form.get_by_label("Closer to a set value").check()
    type_into(form, "Set value", "7,5")
    type_into(form, "Time allowance", "")
    study = created(names[2])
    assert [study[field] for field in ("objectives", "match", "max_seconds")] == [None, 7.5, None]


def test_a_confirmation_that_disagrees_in_a_later_objective_is_disputed(api):
    study = measured(api, TWO, budget=3, confirm=3)
    for trial in ok(study.post("batch/ask", count=3))["items"]:
        told = rig(*trial["x"])
        ok(study.post("tell", trial=trial["trial"], values=[told["yield"], told[COST] + 20 + trial["trial"] / 100]))
    assert "disagrees with what the search had found" in page(study)
