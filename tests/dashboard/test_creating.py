"""The form for a new study, in Chromium."""

import uuid

import pytest
from playwright.sync_api import expect

from tests.support.api import HttpStudy, ok, parameters
from tests.support.browser import csv_file, press, type_into


@pytest.fixture
def name():
    return uuid.uuid4().hex


def fill_row(row, **fields):
    for label, text in fields.items():
        row.get_by_label(label, exact=True).fill(text)


def begin(open_page, server, name):
    page = open_page(server, "/new")
    type_into(page, "Name of the study", name)
    page.get_by_label("A higher value").check()
    fill_row(page.locator(".parameter-row").first, Parameter="tilt", Low="0", High="5")
    return page


def created(page, api, name):
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    return ok(api.get(f"/v1/studies/{name}"))


def test_a_study_is_created_from_text_as_typed(open_page, server, api, name):
    page = begin(open_page, server, name)
    press(page, "Add a parameter")
    page.get_by_label("More options").check()
    for label, text in {"Budget": " 50 ", "Confirming": "3", "Unit of the value": "mW"}.items():
        type_into(page, label, text)
    fill_row(page.locator(".parameter-row").first, Step="0,25", Unit="mm")
    fill_row(row := page.locator(".parameter-row").last, Parameter="rate", Low="2,5", High="1e-3")
    row.get_by_label("Log scale").check()
    page.get_by_label("Limits, one").fill("tilt + rate <= 900\n\n loss ≤ 0.1 \n")
    page.get_by_label("Hours or days").check()
    press(page, "Create study")
    expect(page.get_by_role("alert")).to_contain_text("is above high")
    expect(row.get_by_label("Low")).to_be_focused()
    row.get_by_label("High").fill("1e3")
    press(page, "Create study")
    study = created(page, api, name)
    fields = ("direction", "budget", "confirm", "unit", "method", "lease_seconds", "constraints")
    assert [study[one] for one in fields] == [
        "maximize",
        50,
        3,
        "mW",
        "guided",
        604_800,
        ["tilt + rate <= 900", "loss ≤ 0.1"],
    ]
    assert [
        [one[field] for field in ("name", "low", "high", "log", "step", "unit")] for one in study["parameters"]
    ] == [
        ["tilt", 0, 5, False, 0.25, "mm"],
        ["rate", 2.5, 1000, True, None, ""],
    ]


def test_the_answers_choose_the_method_and_it_says_why(open_page, server, api, name):
    page = begin(open_page, server, name)
    chosen = page.locator("#chosen")
    page.get_by_label("Seconds", exact=True).check()
    expect(chosen).to_contain_text("guided by a model")
    type_into(page, "How many can you", "96")
    expect(chosen).to_contain_text("faster than a model")
    for answer, saying in [
        ("Yes, only which", "by comparisons"),
        ("Yes, follow it", "cannot do both"),
        ("No, I get a number", "tracking"),
    ]:
        page.get_by_label(answer).check()
        expect(chosen).to_contain_text(saying)
    type_into(page, "Days to keep", "2")
    press(page, "Create study")
    study = created(page, api, name)
    assert [study[one] for one in ("method", "track", "compare", "keep_days")] == ["spsa1a", True, False, 2]


def test_the_papers_methods_are_under_advanced(open_page, server, api, name):
    page = begin(open_page, server, name)
    page.get_by_text("Advanced", exact=True).click()
    page.get_by_label("Method").select_option("fdsa")
    press(page, "Create study")
    expect(page.get_by_label("Gain a")).to_be_focused()
    for label, text in {"Gain a": "0,5", "Gain c": "0.1", "Delay A": "10"}.items():
        type_into(page, label, text)
    press(page, "Create study")
    study = created(page, api, name)
    assert (study["method"], [study["gains"][one] for one in "acA"]) == ("fdsa", [0.5, 0.1, 10])


def test_a_refused_file_leaves_no_study_behind(open_page, server, api, name):
    page = begin(open_page, server, name)
    page.get_by_label("Earlier measurements").set_input_files(csv_file("angle,value\n1,2\n3,4\n"))
    press(page, "Create study")
    expect(page.get_by_role("alert")).to_contain_text("Earlier measurements: ")
    assert api.get(f"/v1/studies/{name}").status_code == 404
    fill_row(page.locator(".parameter-row").first, Parameter="angle")
    press(page, "Create study")
    expect(page.locator("#toast")).to_have_text("2 measurements added.")


def test_a_study_is_continued_with_other_parameters(open_page, server, api, name):
    old = HttpStudy(
        api, parameters=parameters(low=-2, high=2, step=0.001), direction="maximize", constraints=["x1 <= 1.5"]
    )
    old.run(count=6)
    page = open_page(server, f"/studies/{old.name}/settings")
    page.get_by_role("link", name="Continue in a new study").click()
    expect(page.get_by_label("Limits, one")).to_have_value("x1 <= 1.5")
    type_into(page, "Name of the study", name)
    page.get_by_label("Limits, one").fill("")
    page.get_by_role("button", name="Remove").last.click()
    press(page, "Add a parameter")
    fill_row(page.locator(".parameter-row").first, Step="")
    fill_row(page.locator(".parameter-row").last, Parameter="new", Low="0", High="1")
    press(page, "Create study")
    study = created(page, api, name)
    assert (study["continues"], study["direction"], study["constraints"]) == (old.name, "maximize", [])
    assert [(one["name"], one["start"], one["step"]) for one in study["parameters"]] == [
        ("x0", old.read()["recommendation"]["x"][0], None),
        ("new", 0.5, None),
    ]
    expect(page.locator("#trial-rows .yours")).to_have_count(6)


def test_a_taken_name_is_said_to_be_taken_and_its_study_is_left_alone(open_page, server, api, name):
    page = begin(open_page, server, name)
    press(page, "Create study")
    created(page, api, name)
    page = begin(open_page, server, name)
    expect(page.locator("#taken")).to_have_text("This name is taken.")
    page.get_by_label("Earlier measurements").set_input_files(csv_file("tilt,value\n1,2\n3,4\n"))
    press(page, "Create study")
    expect(page.get_by_role("alert")).to_contain_text(f"The name {name} is taken")
    expect(page.get_by_label("Name of the study")).to_be_focused()
    page.route("**/new/name?*", lambda route: route.fulfill(json={"taken": False}))  # as if taken a moment later
    with page.expect_response("**/v1/studies"):
        press(page, "Create study")
    expect(page.get_by_role("alert")).to_contain_text(f"The name {name} is taken")
    assert ok(api.get(f"/v1/studies/{name}/trials"))["items"] == []


def test_a_study_whose_answer_was_lost_is_still_the_forms_own(open_page, server, api, name):
    page = begin(open_page, server, name)
    page.get_by_label("Or paste it").fill("tilt\tvalue\n1\t2\n3\t4\n")
    page.route("**/v1/studies", lambda route: (route.fetch(), route.abort()), times=1)
    press(page, "Create study")
    expect(page.get_by_role("alert")).to_have_text("The server did not answer. It is safe to try again.")
    page.reload()
    press(page, "Create study")
    created(page, api, name)
    assert len(ok(api.get(f"/v1/studies/{name}/trials"))["items"]) == 2


def test_enter_moves_on_and_what_is_typed_outlasts_leaving(open_page, server, api, name):
    page = begin(open_page, server, name)
    page.set_viewport_size({"width": 375, "height": 720})
    rows = page.locator(".parameter-row")
    page.keyboard.press("Enter")
    expect(rows.first.get_by_label("Step")).to_be_focused()
    press(page, "Add a parameter")
    rows.nth(1).get_by_role("button", name="Remove").click()
    rows.last.get_by_label("Takes").select_option("choices")
    fill_row(rows.last, Parameter="base")
    rows.last.locator("textarea").fill("KOH\nNaH")
    page.get_by_label("I weigh several").check()
    press(page, "Create study")
    expect(page.get_by_role("alert")).to_contain_text("Name at least two objectives")
    for row, goal in zip(page.locator(".goal-row").all(), ("yield", "purity"), strict=True):
        fill_row(row, Objective=goal)
        row.get_by_label("Wanted").select_option("maximize")
    page.get_by_label("Earlier measurements").set_input_files(csv_file("tilt,base,yield,purity\n1,KOH,2,3\n"))
    page.get_by_role("link", name="Studies").click()
    page.go_back()
    expect(rows.last).to_contain_text("Understood as 2 choices")
    page.reload()
    expect(page.locator("#file-lost")).to_contain_text("Choose table.csv again")
    press(page, "Create study")
    study = created(page, api, name)
    assert [(one["name"], one["high"], one["choices"]) for one in study["parameters"]] == [
        ("tilt", 5, None),
        ("base", None, ["KOH", "NaH"]),
    ]
    assert [one["name"] for one in study["objectives"]] == ["yield", "purity"]
    page.goto("/new")
    expect(page.get_by_label("Name of the study")).to_be_empty()
    type_into(page, "Budget", "7")
    page.reload()
    press(page, "Start afresh")
    expect(page.get_by_label("Budget").first).to_be_empty()


def test_someone_who_compares_is_not_asked_about_a_value(open_page, server, api, name):
    page = open_page(server, "/new")
    type_into(page, "Name of the study", name)
    page.get_by_label("Yes, only which").check()
    expect(page.get_by_label("A higher value")).to_be_hidden()
    expect(page.get_by_label("Unit of the value")).to_be_hidden()
    fill_row(page.locator(".parameter-row").first, Parameter="sugar", Low="0", High="9")
    press(page, "Create study")
    study = created(page, api, name)
    assert (study["compare"], study["direction"]) == (True, "maximize")
