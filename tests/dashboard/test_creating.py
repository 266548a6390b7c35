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
