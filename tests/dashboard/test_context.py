"""Context, plates and tables under their own titles, in the forms, at the bench and on a study's pages."""

import re
import uuid

import pytest
from playwright.sync_api import expect

from tests.support.api import HttpStudy, ok
from tests.support.browser import csv_file, press, serious_violations, type_into
from tests.support.pages import drawn, page, words

PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True}
MARKUP = "<b>B</b>"
ROOM = {"low": 15, "high": 35, "unit": "°C", "context": True}
SUBSTRATE = {"choices": ["A", MARKUP, "C"], "context": True}


def rig(api, **specification):
    parameters = {"heat": (0, 100), "room": ROOM, "substrate": SUBSTRATE}
    return HttpStudy(api, **{"parameters": parameters, "direction": "maximize"} | specification)


def row(heat, room, substrate):
    """The best heat is twice the room's temperature, and the second substrate gives 30 more."""
    value = 50 + 30 * (substrate == MARKUP) + (room - 25) / 2 - (heat - 2 * room) ** 2 / 100
    return {"params": {"heat": heat, "room": room, "substrate": substrate}, "value": value}


@pytest.fixture(scope="module")
def measured(server):
    """Its latest context has the room on a bound."""
    with server.http() as api:
        study = rig(api, context={"room": 35, "substrate": MARKUP})
        items = [row(heat, room, one) for one in ("A", MARKUP) for room in (15, 25, 35) for heat in (20, 40, 60, 80)]
        ok(study.post("add", items=items))
        for _ in range(2):
            trial = study.ask()
            study.tell(trial["trial"], row(**trial["params"])["value"])
        yield study


def test_the_answer_is_for_a_context_and_never_advises_one(measured):
    overview, report, landscape = (page(measured, path) for path in ("", "/report", "/landscape"))
    for markup in (overview, report):
        answer = words(markup, "answer")
        assert f"For the given room = 35 °C and substrate = {MARKUP}" in answer
        assert re.findall(r'class="setting">(\w+) =', markup) == ["heat"]
        assert re.findall(r'<th scope="row" class="name">(\w+)', markup.split('id="recommended"')[1])[0] == "heat"
        assert "Widen a bound, if" not in answer
        assert "at high bound" not in markup
        assert 'id="choices"' not in markup
        assert 'id="paths"' not in markup
    assert re.findall(r'aria-label="The value (?:against|with) (\w+)', landscape) == ["heat"]
    assert "All this is for the given room = 35 °C" in words(landscape, "slices")
    lines = page(measured, "/recommendation.txt").splitlines()
    assert [line.split(" = ")[0] for line in lines[:2]] == ["For the given room", "heat"]


def test_the_best_setting_is_drawn_along_a_number_and_listed_by_name(measured):
    markup = page(measured)
    heat, value = drawn(markup, "slice")
    for across, up in heat:  # the axes span the bounds
        assert up / 10 == pytest.approx(2 * (15 + across / 50), abs=8)
    assert value[0][1] < value[-1][1]
    assert len(drawn(markup, "band")) == 1
    table = words(page(measured, "?along=substrate&context.room=20"), "shifts")
    found = re.search(
        rf"A 12 readings (\S+) (\S+) .* {MARKUP} latest 14 readings (\S+) (\S+) .* C 0 readings \S+ not known", table
    )
    assert [float(number) for number in found.groups()] == pytest.approx([40, 47.5, 40, 77.5], abs=6)
    assert "far outside the bounds" in words(page(measured, "?context.room=215"), "shifts")


def test_a_change_of_context_is_not_shown_as_a_gain(api):
    study = HttpStudy(api, parameters={"heat": (0, 100), "substrate": SUBSTRATE}, direction="minimize")
    for substrate, level in (("A", 10), ("C", 50)):
        items = ok(study.post("batch/ask", count=6, context={"substrate": substrate}))["items"]
        ok(
            study.post(
                "batch/tell", items=[{"trial": one["trial"], "value": level + one["trial"] % 2} for one in items]
            )
        )
    markup = page(study)
    [elsewhere], [here], [trend] = (drawn(markup, kind) for kind in ("elsewhere", "centers", "trend"))
    assert (len(elsewhere), len(here)) == (6, 6)
    assert min(trend)[0] == min(here)[0]
    assert min(up for _, up in trend) > 900
    assert re.search(r"Best single reading 50\b", words(markup, "best-reading"))
    assert [len(cloud) for cloud in drawn(api.get(f"/compare?study={study.name}").text, "cloud")] == [6]


def test_any_context_is_asked_for_and_the_standing_one_is_changed(open_page, server, measured):
    overview = open_page(server, f"/studies/{measured.name}", **PHONE)
    asking = overview.locator("#ask-context")
    asking.get_by_label("room").fill("17,5")
    asking.get_by_label("substrate").select_option("C")
    expect(overview.locator("#asked")).to_contain_text(
        re.compile("room = 17.5 °C and substrate = C.*level is not known", re.DOTALL)
    )
    assert measured.read()["recommendation"]["context"] == {"room": 35, "substrate": MARKUP}
    assert overview.evaluate("document.documentElement.scrollWidth") == 360
    assert not serious_violations(overview)
    press(overview, "Change the context")
    dialog = overview.locator("#standing")
    expect(dialog.locator("option:checked")).to_have_text(MARKUP)
    dialog.get_by_label("room").fill("")
    dialog.get_by_label("substrate").select_option("A")
    press(overview, "Save")
    expect(overview.locator("#for-context")).to_contain_text("substrate = A")
    assert measured.read()["context"] == {"substrate": "A"}
    measured.patch(context={"room": 35, "substrate": MARKUP})


def test_a_study_is_made_with_last_months_table_and_gives_a_plate(open_page, server, api):
    form, name = open_page(server, "/new", **PHONE), uuid.uuid4().hex
    type_into(form, "Name of the study", name)
    form.get_by_label("A higher value").check()
    form.get_by_label("Under a second").check()
    for _ in range(2):
        press(form, "Add a parameter")
    *numbers, substrate = form.locator(".parameter-row").all()
    for one, parameter in zip(numbers, ("heat", "time", "load"), strict=True):
        for label, text in {"Parameter": parameter, "Low": "0", "High": "100"}.items():
            one.get_by_label(label, exact=True).fill(text)
    numbers[0].locator("[data-role]").select_option("Per batch")
    expect(form.locator("#chosen")).to_contain_text("guided by a model")
    substrate.get_by_label("Parameter", exact=True).fill("substrate")
    substrate.get_by_label("Takes").select_option("Choices")
    substrate.locator("[data-role]").select_option("Given")
    substrate.locator("textarea").fill("A, B")
    substrate.get_by_label("Now").fill("D")
    form.get_by_label("Or paste it").fill("T\ttime\tload\tYield %\twho\n20\t1\t5\t61,5\tme\n80\t2\t6\t70\tme\n")
    press(form, "Create study")
    expect(substrate.get_by_label("Now")).to_be_focused()
    substrate.get_by_label("Now").fill("b")
    press(form, "Create study")
    expect(form.get_by_role("alert")).to_contain_text("which column is which")
    assert form.evaluate("document.documentElement.scrollWidth") == 360
    for title, meaning in {"T": "heat", "Yield %": "value", "who": "Leave it out"}.items():
        form.locator(f'[name="columns.{title}"]').select_option(label=meaning)
    form.get_by_label("substrate of all these rows").select_option("A")
    press(form, "Create study")
    expect(form.locator("#toast")).to_have_text("2 measurements added.")
    trials = ok(api.get(f"/v1/studies/{name}/trials"))["items"]
    assert [(one["params"]["heat"], one["params"]["substrate"], one["value"], one["extras"]) for one in trials] == [
        (20, "A", 61.5, {}),
        (80, "A", 70, {}),
    ]
    expect(form.locator("#answer")).to_contain_text(re.compile("substrate = B.*level is unknown", re.DOTALL))

    press(form, "Get worksheet")
    form.get_by_text("Hold parameters").click()
    type_into(form, "time", "2,5")
    with form.expect_download() as download:
        press(form, "Download")
    shared = form.locator("#shared[open] dd:visible")
    expect(shared).to_have_text([re.compile(r"\d"), "2.5", "B"])
    points = [one["params"] for one in ok(api.get(f"/v1/studies/{name}/trials"))["items"][2:]]
    assert len(points) == 8
    [(heat, time)] = {(one["heat"], one["time"]) for one in points}
    assert (heat, time) == (pytest.approx(float(shared.first.inner_text()), rel=1e-3), 2.5)
    assert len(download.value.path().read_text().splitlines()) > 8


def test_a_file_is_added_under_its_own_titles(open_page, server, api):
    study = rig(api, direction=None, objectives={"yield": "maximize", "cost": "minimize"})
    overview = open_page(server, f"/studies/{study.name}")
    press(overview, "Add measurements")
    overview.get_by_label("Table, as CSV").set_input_files(csv_file(f"heat;{MARKUP};cost;Raum\n20;61,5;3;21\n"))
    press(overview, "Add")
    overview.locator(f'[name="columns.{MARKUP}"]').select_option(label="yield")
    overview.get_by_label("substrate of all").select_option(label=MARKUP)
    press(overview, "Add")
    expect(overview.locator("#add [role=alert]")).to_contain_text("no column called room.")
    overview.get_by_label("Raum").select_option(label="room")
    press(overview, "Add")
    expect(overview.locator("#toast")).to_have_text("1 measurement added.")
    [trial] = study.listed("trials")
    assert trial["params"] == {"heat": 20, "room": 21, "substrate": MARKUP}
    assert trial["values"] == {"yield": 61.5, "cost": 3}


def test_the_bench_asks_for_the_context_before_it_shows_a_point(open_page, server, api):
    study = rig(api, context={"substrate": MARKUP})
    ok(study.post("add", items=[row(heat, 20, "A") for heat in (10, 40, 90)]))
    bench = open_page(server, f"/studies/{study.name}/bench", **PHONE)
    room, given = bench.locator("#context").get_by_label("room"), bench.locator("#given dd")

    def record(value):
        type_into(bench, "Measured value", value)
        bench.keyboard.press("Enter")

    expect(bench.locator("#level")).to_contain_text("level is unknown")
    expect(bench.locator("#context option:checked")).to_have_text(MARKUP)
    room.fill("215")
    press(bench, "Start measuring")
    expect(bench.locator("#trouble")).to_contain_text("far outside")
    room.fill("21,5")
    press(bench, "Start measuring")
    expect(given).to_have_text(["21.5", MARKUP])
    expect(bench.locator("#knobs dt")).to_have_text(["heat"])
    assert bench.evaluate("document.documentElement.scrollWidth") == 360
    study.patch(context={"room": 30, "substrate": "C"})
    bench.reload()
    expect(bench.locator("#open-trial")).to_contain_text("Trial 3 is open")
    press(bench, "Start measuring")
    expect(bench.locator("#caption")).to_contain_text("Trial 3:")
    bench.locator("summary").click()
    bench.locator("#actual-context").get_by_label("room").fill("22")
    record("70")
    expect(room).to_be_focused()
    expect(room).to_have_value("22")
    expect(bench.locator("#level")).to_be_hidden()
    bench.get_by_label("Ask me before each").uncheck()
    press(bench, "Show the setting")
    expect(given).to_have_text(["22", MARKUP])
    record("71")
    expect(bench.locator("#caption")).to_contain_text("Trial 5:")
    press(bench, "The context has changed")
    room.fill("25")
    bench.keyboard.press("Enter")
    expect(bench.locator("#caption")).to_contain_text("Trial 6:")
    trials = study.listed("trials")[3:]
    assert [(one["params"]["room"], one["status"]) for one in trials] == [
        (21.5, "measured"),
        (22, "measured"),
        (22, "expired"),
        (25, "open"),
    ]
    assert trials[0]["actual"][1] == 22
