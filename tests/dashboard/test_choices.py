"""Choices in the forms, at the bench and on a study's pages."""

import re
import uuid

import pytest
from playwright.sync_api import expect

from tests.support.api import HttpStudy, ok
from tests.support.browser import press, serious_violations, type_into
from tests.support.pages import drawn, page, rows, words

PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True}
MARKUP, QUOTE = "<b>x</b>", '"&'
YIELDS = {"XPhos": 70, QUOTE: 50, MARKUP: 30, "PPh3": 10}
FORBID = [{"ligand": ["PPh3"], "solvent": ["water"]}]


def coupling(api):
    parameters = {
        "ligand": [*YIELDS, "dppf"],
        "solvent": ["water", "1,4-dioxane"],
        "heat": {"low": 60, "high": 120},
        "soap": {"low": 0, "high": 5, "when": {"solvent": ["water"]}},
    }
    return HttpStudy(api, parameters=parameters, direction="maximize", forbid=FORBID, unit="%")


@pytest.fixture(scope="module")
def measured(server):
    """Each ligand but dppf has five readings, and PPh3 is withdrawn."""
    with server.http() as api:
        study = coupling(api)
        items = [
            {"params": {"ligand": ligand, "solvent": "1,4-dioxane", "heat": heat}, "value": top - (heat - 95) ** 2 / 99}
            for ligand, top in YIELDS.items()
            for heat in (60, 80, 100, 120)
        ] + [
            {"params": {"ligand": ligand, "solvent": "water", "heat": 90, "soap": 4 - soap}, "value": top - 20}
            for soap, (ligand, top) in enumerate(YIELDS.items())
        ]
        ok(study.post("add", items=items))
        study.patch(parameters=[{"name": "ligand", "choices": ["XPhos", QUOTE, MARKUP, "dppf", "SPhos"]}])
        yield study


def choices_of(study):
    return {one["name"]: one["choices"] for one in study["parameters"]}


def test_a_pasted_list_is_shown_as_understood_and_makes_a_guided_study(open_page, server, api):
    form, name = open_page(server, "/new", **PHONE), uuid.uuid4().hex
    type_into(form, "Name of the study", name)
    form.get_by_label("A higher value").check()
    form.get_by_label("Under a second").check()
    first, second = form.locator(".parameter-row").all()
    first.get_by_label("Low").fill("5")  # it no longer applies
    for row, parameter, text in ((first, "solvent", "1,4-dioxane"), (second, "heat", "60\t90")):
        row.get_by_label("Parameter", exact=True).fill(parameter)
        row.get_by_label("Takes").select_option("Choices")
        row.locator("textarea").fill(text)
    expect(second.get_by_role("status")).to_contain_text("2 choices, which are numbers")
    expect(form.locator("#chosen")).to_contain_text("no small step from one choice to another")
    press(form, "Create study")
    expect(form.get_by_role("alert")).to_contain_text("Choices of solvent: '1,4-dioxane' is the only one")
    expect(first.locator("textarea")).to_be_focused()
    first.locator("textarea").fill("DMF; DMF")
    expect(first.get_by_role("status")).to_contain_text("'DMF' is there twice")
    first.locator("textarea").fill(f"{QUOTE},1,4-dioxane,{MARKUP}")
    expect(first.get_by_role("listitem")).to_have_text([QUOTE, "1,4-dioxane", MARKUP])
    assert form.evaluate("document.documentElement.scrollWidth") == 360
    press(form, "Create study")
    expect(form.get_by_role("heading", level=1)).to_have_text(name)
    study = ok(api.get(f"/v1/studies/{name}"))
    assert (study["method"], choices_of(study)) == (
        "guided",
        {"solvent": [QUOTE, "1,4-dioxane", MARKUP], "heat": [60, 90]},
    )


def test_a_study_is_continued_with_its_choices_and_rules(open_page, server, api, measured):
    form, name = open_page(server, f"/new?continues={measured.name}"), uuid.uuid4().hex
    type_into(form, "Name of the study", name)
    ligands = form.locator(".parameter-row textarea").first
    ligands.fill(ligands.input_value() + "RuPhos")
    press(form, "Create study")
    expect(form.get_by_role("heading", level=1)).to_have_text(name)
    study = ok(api.get(f"/v1/studies/{name}"))
    assert choices_of(study)["ligand"] == ["XPhos", QUOTE, MARKUP, "dppf", "SPhos", "RuPhos"]
    assert (study["forbid"], study["parameters"][3]["when"]) == (FORBID, {"solvent": ["water"]})


def test_choices_are_added_and_withdrawn_beside_another_change(open_page, server, api):
    study = HttpStudy(api, parameters={"lot": [1, "1", MARKUP]})
    settings = open_page(server, f"/studies/{study.name}/settings", **PHONE)
    press(settings, "Change lot")
    settings.get_by_role("checkbox", name='"1"').uncheck()
    study.patch(parameters=[{"name": "lot", "choices": [1, "1", MARKUP, "theirs"]}])
    settings.get_by_label("New choices").fill(f"1,4-dioxane, {QUOTE}")
    press(settings, "Save")
    expect(settings.locator("#changes")).to_contain_text(f"5 choices; 1,4-dioxane and {QUOTE} added; 1 withdrawn")
    assert choices_of(study.read())["lot"] == [1, MARKUP, "theirs", "1,4-dioxane", QUOTE]
    press(settings, "Change lot")
    settings.get_by_role("checkbox", name='"1"').check()
    press(settings, "Save")
    expect(settings.locator("dialog[open]")).to_have_count(0)
    assert choices_of(study.read())["lot"][:2] == [1, "1"]


def test_an_own_setting_is_measured_at_the_bench_with_another_choice(open_page, server, api):
    study = coupling(api)
    bench = open_page(server, f"/studies/{study.name}", **PHONE)
    press(bench, "Try a setting")
    bench.locator("#enqueue").get_by_label("ligand").select_option(label=MARKUP)
    bench.locator("#enqueue [data-parameter=solvent]").select_option(label="1,4-dioxane")
    type_into(bench, "heat", "72,5")
    type_into(bench, "soap", "1")
    press(bench, "Measure it next")
    expect(bench.locator("#remarks")).to_contain_text("soap does not exist with these choices")
    bench.goto(f"/studies/{study.name}/bench")
    press(bench, "Start measuring")
    expect(bench.locator("#knobs dd:visible")).to_have_text([MARKUP, "1,4-dioxane", "72.5"])
    expect(bench.locator("#knobs dt:visible")).to_have_text(["ligand", "solvent", "heat"])
    bench.get_by_text("the setting reached").click()
    expect(bench.get_by_label("soap")).to_be_hidden()
    bench.locator("[data-parameter=solvent]").select_option(label="water")
    type_into(bench, "soap", "2")
    bench.reload()  # nothing is lost
    type_into(bench, "Measured value", "41")
    press(bench, "Record and stop")
    expect(bench.locator("#receipt")).to_contain_text("recorded as 41")
    assert study.listed("trials")[0]["actual"] == [2, 0, 72.5, 2]
    assert f"{MARKUP} 1,4-dioxane used water 72.5 – reached 2" in words(page(study), "trials")


@pytest.mark.parametrize("tab", ["", "/report"])
def test_a_page_says_how_each_choice_did(measured, tab):
    markup, results = page(measured, tab), measured.read()["recommendation"]["choices"]["ligand"]
    answer, table = words(markup, "answer"), words(markup, "choices")
    assert re.search(r"ligand = XPhos, solvent = 1,4-dioxane and heat = [\d.]+\.", answer)
    assert re.search(r"the best one is [^,]*% for ligand and [^,]*% for solvent\.", answer)
    shown = re.search(rf"XPhos recommended 5 .*? {QUOTE} 5 ([\d.]+) ([\d.]+) to ([\d.]+) .* {MARKUP} 5 ", table)
    wanted = [results[QUOTE][field] for field in ("value", "value_low", "value_high")]
    assert [float(text) for text in shown.groups()] == pytest.approx(wanted, abs=0.5)
    assert re.search(r"PPh3 5 [^%]* withdrawn", table)
    assert re.search(rf"dppf untried [^%]*{results['dppf']['probability']:.0%}", table)
    assert "soap only when solvent is water" in words(markup, "recommendation")
    assert MARKUP not in markup


def test_the_other_parts_have_names_too(measured):
    assert page(measured, "/recommendation.txt").startswith("ligand = XPhos\nsolvent = 1,4-dioxane\nheat = ")
    assert "soap" not in page(measured, "/recommendation.txt")
    by_name = rows(page(measured, "?sort=param:ligand"))
    assert by_name[::5] == [4, 8, 12, 0]
    assert rows(page(measured, "?sort=param:soap"))[:5] == [19, 18, 17, 16, 0]
    assert "XPhos 1,4-dioxane 60 – measured" in words(page(measured, "/report"), "trials")
    settings = page(measured, "/settings")
    assert f"XPhos {QUOTE} {MARKUP} dppf SPhos Starts at" in words(settings, "parameters")
    assert "ligand is PPh3 and solvent is water" in words(settings, "limits-card")
    assert "SPhos added; PPh3 withdrawn" in words(settings, "changes")


def test_the_landscape_has_a_line_for_each_choice(measured):
    markup = page(measured, "/landscape")
    said = words(markup, "slices")
    assert f"XPhos recommended {QUOTE} {MARKUP} PPh3 withdrawn dppf untried SPhos untried" in said
    assert "soap is left out" in said
    (best,), (second,), (third,) = drawn(markup, "mean")[:3]
    assert best[0] > second[0] > third[0]
    assert 'id="contour"' not in markup  # heat is the only number


def test_a_study_with_nothing_left_to_learn_offers_more_choices(api):
    study = HttpStudy(api, parameters={"ligand": list(YIELDS)}, direction="maximize")
    study.run(lambda x: list(YIELDS.values())[x[0]], 40)
    markup = page(study)
    answer = words(markup, "answer")
    assert "Finished: nothing left to learn" in markup
    assert answer.startswith("Use ligand = XPhos.")
    assert "Add choices" in answer
    assert not re.search("Go on|Widen|Resume|Parameter paths", markup)


def test_ten_thousand_choices_are_paged_and_searched(open_page, server, api):
    names = [f"fragment {index}" for index in range(10_000)]
    study = HttpStudy(api, parameters={"fragment": names})
    ok(study.post("add", items=[{"params": {"fragment": names[-at]}, "value": at} for at in range(1, 15)]))
    assert max(len(page(study, tab)) for tab in ("", "/landscape", "/settings", "/report", "/bench")) < 80_000
    overview = open_page(server, f"/studies/{study.name}")
    table = overview.locator("#choices")
    expect(table).to_contain_text("1 to 12 of 10,000. Untried: 9,986.")
    table.get_by_role("link", name="Next").click()
    expect(table.locator("tbody td:first-of-type")).to_have_text(["1"] * 2 + ["untried"] * 10)
    table.get_by_label("Find a choice").fill("Fragment 4321")
    overview.keyboard.press("Enter")
    expect(table.locator("tbody th")).to_have_text(["fragment 4321"])
    press(overview, "Try a setting")
    type_into(overview, "fragment", "ment 4321")
    expect(overview.locator("#suggestions option")).to_have_attribute("value", "fragment 4321")


def test_the_pages_fit_a_phone_and_have_no_serious_violation(open_page, server, measured):
    phone = open_page(server, f"/studies/{measured.name}/settings", color_scheme="dark", **PHONE)
    press(phone, "Change ligand")
    expect(phone.get_by_role("checkbox", name="PPh3")).not_to_be_checked()
    assert serious_violations(phone) == {}
    for tab in ("/landscape", ""):
        phone.goto(f"/studies/{measured.name}{tab}")
        assert phone.evaluate("document.documentElement.scrollWidth") == 360
    assert serious_violations(phone) == {}
