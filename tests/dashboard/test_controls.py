"""The list and a study's page, in Chromium."""

import csv
import io
import re
import uuid

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters
from tests.support.browser import csv_file, look_again, press, type_into
from tests.support.deployment import eventually
from tests.support.pages import drawn, tell_all

MARKUP = '"><img src=x onerror=alert(1)><script>alert(1)</script>'


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return list(csv.DictReader(io.StringIO(download.value.path().read_text())))


def test_budget_pause_note_and_delete_by_keyboard(open_page, server, api):
    study = HttpStudy(api, gains=GAINS, budget=4)
    study.run()
    page = open_page(server, f"/studies/{study.name}")
    expect(page.locator("#status")).to_have_text("Finished: budget spent")
    page.get_by_role("button", name="Add budget").press("Enter")
    page.keyboard.type("6\n")
    expect(page.locator("#spent")).to_contain_text("4 of 10")
    expect(page.get_by_role("button", name="Add budget")).to_be_focused()
    page.keyboard.press("Shift+Tab")
    for status in ("paused", "running", "paused"):
        page.keyboard.press("Enter")
        expect(page.locator("#status")).to_have_text(status.capitalize())
        assert study.read()["status"] == status
    page.get_by_role("button", name="Edit note").press("Enter")
    page.keyboard.type("new lens")
    press(page, "Save")
    expect(page.locator("#note")).to_have_text("new lens")
    page.get_by_role("button", name="Delete study").press("Enter")
    page.keyboard.type("other\n")
    expect(page.get_by_role("alert")).to_contain_text(study.name)
    type_into(page, "Type the study", study.name)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Studies")
    assert api.get(study.path).status_code == 404


def test_a_correction_asks_before_it_goes_far_back(open_page, server, api):
    study = HttpStudy(api, gains=GAINS)
    study.run(count=30)
    page = open_page(server, f"/studies/{study.name}?trial=5")
    for trial, choice, iterations in [(3, "Correct it, and keep them", 15), (1, "Set aside 28 later trials", 1)]:
        press(page, f"Correct trial {trial}")
        page.keyboard.type("0,75\n")
        expect(page.locator("#rewind")).to_contain_text(f"{14 - trial // 2} later moves")
        press(page, choice)
        expect(page.locator(f"#trial-{trial} .value")).to_have_text("0.75")
        assert study.read()["iterations"] == iterations
    expect(page.locator("#trial-4")).to_contain_text("superseded")


def test_a_worksheet_goes_out_and_comes_back(open_page, server, api):
    study = HttpStudy(api, gains=GAINS)
    page = open_page(server, f"/studies/{study.name}")
    press(page, "Get worksheet")
    type_into(page, "Points", "2")
    sheet = downloaded(page, page.get_by_role("button", name="Download", exact=True))
    assert [row["trial"] for row in sheet] == ["0", "1"]
    press(page, "Upload worksheet")
    for value, where, saying in [
        ("1,5 V", "dialog[open] [role=alert]", "Row 3"),
        ("1,5", "#toast", "2 new measurements"),
    ]:
        saved = f"trial;note;value\r\n0;=1+1 é;0,25\r\n1;;{value}\r\n".encode("utf-16")
        page.get_by_label("Filled-in worksheet").set_input_files(
            {"name": "a.csv", "mimeType": "text/csv", "buffer": saved}
        )
        press(page, "Upload")
        expect(page.locator(where)).to_contain_text(saying)
    export = downloaded(page, page.get_by_role("link", name="Download CSV"))
    assert [(row["value"], row["note"]) for row in export] == [("0.25", "'=1+1 é"), ("1.5", "")]


def test_a_workbook_goes_out_and_comes_back_with_its_warnings(open_page, server, api, tmp_path):
    study = HttpStudy(api, gains=GAINS, parameters=parameters(unit="<µm>"))
    page = open_page(server, f"/studies/{study.name}")
    expect(page.locator("#recommended")).to_contain_text("1 <µm>")
    press(page, "Get worksheet")
    page.get_by_label("Format").select_option("Excel")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download", exact=True).click()
    expect(page.locator("#toast")).to_contain_text("8 points")
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    book = openpyxl.load_workbook(path)
    sheet = book.active
    sheet["F3"], sheet.cell(3, sheet.max_column).value = 1.5, 0.25
    book.save(path)
    press(page, "Upload worksheet")
    page.get_by_label("Filled-in worksheet").set_input_files(path)
    press(page, "Upload")
    expect(page.locator("#remarks[open]")).to_contain_text("Trial 0: The row's setting of 'x0' was edited")
    press(page, "Close")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download Excel").click()
    assert 0.25 in [*openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes())).active.values][2]


def test_updates_leave_the_reader_alone(open_page, server, api):
    study = HttpStudy(api, gains=GAINS, parameters=parameters(13))
    study.run(count=50)
    page = open_page(server, f"/studies/{study.name}", viewport={"width": 700, "height": 600})
    page.get_by_role("link", name="Older").click()
    expect(page.locator("#trial-29")).to_be_visible()
    field, table = page.get_by_label("Go to trial"), page.locator("#trial-rows")
    field.fill("1")
    table.evaluate("table => table.scrollLeft = 120")
    place = field.bounding_box()["y"]
    study.run(count=2)
    study.patch(note="A note, which pushes everything down")
    look_again(page)
    expect(page.locator("#note")).to_be_attached()
    expect(page.locator("#spent")).to_contain_text("52")
    assert (table.get_attribute("data-top"), table.evaluate("table => table.scrollLeft")) == ("29", 120)
    assert abs(field.bounding_box()["y"] - place) < 2
    page.keyboard.type("2\n")
    expect(table).to_have_attribute("data-top", "12")

    page.get_by_role("link", name="Newest").click()
    page.get_by_role("button", name="Correct trial 32").focus()
    study.run(count=2)
    look_again(page)
    expect(page.locator("#spent")).to_contain_text("54")
    expect(page.get_by_role("button", name="Correct trial 32")).to_be_focused()
    page.get_by_role("link", name="Next").click()
    expect(page.locator("#paths figcaption")).to_have_text(["x12"])


def test_an_updated_page_is_what_a_fresh_one_would_be(open_page, server, api):
    study = HttpStudy(api, gains=GAINS, note="soon gone")
    page = open_page(server, f"/studies/{study.name}")
    study.run(count=24)
    expect(page.locator("#trial-23 .measured")).to_be_visible()
    study.run(lambda _: None, 20)
    study.patch(note="", budget=99)
    look_again(page)
    expect(page.locator("#spent")).to_contain_text("44 of 99")
    content = """main => { const copy = main.cloneNode(true);
        copy.querySelectorAll("time").forEach(time => time.remove());
        return [copy.textContent, [...copy.querySelectorAll("*")].map(one => [one.tagName, one.getAttribute("d")])] }"""
    updated = page.locator("main").evaluate(content)
    page.reload()
    assert page.locator("main").evaluate(content) == updated
    page.locator("#measurements a").first.dispatch_event("click")
    expect(page.locator("#trial-rows")).to_have_attribute("data-top", "24")


def test_a_deleted_study_is_announced_and_its_last_state_stays(open_page, server, api):
    study = HttpStudy(api, note="kept on screen")
    study.patch(status="finished")
    page = open_page(server, f"/studies/{study.name}")
    api.delete(study.path)
    look_again(page)
    expect(page.locator("#connection")).to_contain_text("There is no study named")
    expect(page.locator("#note")).to_be_visible()


def test_text_stays_text_and_fits_a_phone_in_the_dark(open_page, server, api):
    name = uuid.uuid4().hex + "w" * 68
    knobs = [{"name": MARKUP, "start": 1e-200}, {"name": "w" * 200, "start": -1.2345678e200}]
    study = HttpStudy(api, name=name, note=MARKUP + "w" * 300, parameters=knobs, gains=GAINS)
    study.patch(unit=MARKUP, parameters=[{"name": MARKUP, "unit": "'&lt;"}], constraints=["`<img src=x>` <= 1"])
    study.tell(study.ask(worker=MARKUP)["trial"], -1.23456e-30, note=MARKUP, extras={MARKUP: MARKUP})
    page = open_page(server, "/", viewport={"width": 400, "height": 800}, color_scheme="dark")
    others = (f"/studies/{name}{path}" for path in ("", "/landscape", "/settings", "/report", "/bench"))
    for path in (f"/?after={name[:-1]}", *others):
        page.goto(path)
        if path.endswith("bench"):
            press(page, "Start measuring")
        expect(page.get_by_text(MARKUP).first).to_be_visible()
        assert page.locator("body :is(img:not([alt]), script)").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 400
    dark = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.emulate_media(color_scheme="light")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") != dark


def test_trials_are_sorted_and_filtered_in_place(open_page, server, api):
    study = HttpStudy(api, gains=GAINS)
    tell_all(study, [3, None, 1, 2])
    page = open_page(server, f"/studies/{study.name}")
    trials = page.locator("#trial-rows tbody th")
    page.get_by_role("link", name="Value", exact=True).click()
    expect(trials).to_have_text(["2", "3", "0", "1"])
    held = []
    page.route(re.compile("status=measured"), lambda route: held.append(route), times=1)
    page.get_by_label("Status").select_option("Measured")
    eventually(lambda: page.evaluate("true") and held)  # Playwright hands on events only during a call
    page.get_by_label("Value from").fill("1,5")  # before the page has answered the choice
    held[0].continue_()
    expect(trials).to_have_text(["2", "3", "0"])
    page.keyboard.press("Enter")
    expect(trials).to_have_text(["3", "0"])
    page.get_by_role("link", name="Show all").click()
    expect(trials).to_have_text(["3", "2", "1", "0"])
    expect(page.get_by_label("Value from")).to_have_value("")
    expect(page.get_by_label("Status")).to_have_value("")


def test_own_measurements_and_settings_go_in(open_page, server, api):
    study = HttpStudy(api, parameters=parameters(low=0, high=2))
    page = open_page(server, f"/studies/{study.name}")
    press(page, "Add measurements")
    page.get_by_label("Table, as CSV").set_input_files(csv_file("x0;x1;value\n0,5;1;2,5\n7;1;3\n"))
    press(page, "Add")
    expect(page.locator("#remarks[open]")).to_contain_text("outside the bounds")
    press(page, "Close")
    expect(page.locator("#trial-0")).to_contain_text("your own")
    press(page, "Try a setting")
    type_into(page, "x1", "3")
    press(page, "Measure it next")
    expect(page.get_by_role("alert")).to_contain_text("outside the bounds")
    type_into(page, "x1", "0,25")
    press(page, "Measure it next")
    expect(page.locator("#enqueued")).to_contain_text("1 trial waiting")
    assert [(one["role"], one["x"][1]) for one in [study.ask()]] == [("own", 0.25)]


@pytest.mark.parametrize("clipboard", ["new", "old"])
def test_the_recommendation_is_copied(open_page, server, api, clipboard):
    study = HttpStudy(api, parameters=[{"name": "=tilt", "start": 0.15, "step": 0.05, "unit": "mrad"}])
    ok(study.post("add", items=[{"x": [0.15], "value": 1}]))
    page = open_page(server, f"/studies/{study.name}", permissions=["clipboard-read", "clipboard-write"])
    page.evaluate("window.pasted = navigator.clipboard.readText.bind(navigator.clipboard); null")
    if clipboard == "old":
        page.evaluate("delete Navigator.prototype.clipboard")
    press(page, "Copy recommendation")
    expect(page.locator("#toast")).to_contain_text("is copied")
    assert page.evaluate("pasted()").startswith("'=tilt = 0.15 mrad\n")


def test_studies_are_compared_in_one_chart(open_page, server, api):
    prefix = uuid.uuid4().hex
    for suffix, level in (("a", 0), ("b", 10)):
        HttpStudy(api, name=prefix + suffix, gains=GAINS).run(lambda x, level=level: level + bowl(x), 12)
    page = open_page(server, f"/?after={prefix}")
    for suffix in "ab":
        page.get_by_label(f"Compare {prefix}{suffix}").check()
    press(page, "Compare ticked studies")
    expect(page.locator("#overlay .legend li")).to_have_text([f"{prefix}a", f"{prefix}b"])
    lower, upper = ([height for _, height in line] for line in drawn(page.content(), "series"))
    assert max(lower) < 300 < 700 < min(upper)


def test_the_report_is_one_file_that_needs_no_server(open_page, server, api, tmp_path):
    study = HttpStudy(api, gains=GAINS, note=MARKUP, unit="mW")
    study.run(count=12)
    study.patch(budget=77)
    ok(study.post("add", items=[{"x": [index / 1000, 0], "value": 9 + index % 7} for index in range(1100)]))
    page = open_page(server, f"/studies/{study.name}/report")
    styled = "[getComputedStyle(document.querySelector('.trend')).stroke, document.querySelector('.plot').clientHeight]"
    served = page.evaluate(styled)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download as one file").click()
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    alone, requests = page.context.browser.new_page(), []
    alone.on("request", lambda request: requests.append(request.url))
    alone.goto(path.as_uri())
    assert requests == [path.as_uri()] and alone.locator("script, img").count() == 0
    assert alone.evaluate(styled) == served and served[0] != "none"
    assert alone.locator("#trials tbody th").all_text_contents() == [str(trial) for trial in range(1112)]
    for part, saying in {"answer": "x0 = ", "changes": "77", "method-card": "a = 0.1", "slices": "x1"}.items():
        expect(alone.locator(f"#{part}")).to_contain_text(saying)
    alone.set_viewport_size({"width": 688, "height": 1000})  # A4, less its margins
    alone.emulate_media(media="print")
    assert alone.evaluate("document.documentElement.scrollWidth") == 688
    alone.close()
