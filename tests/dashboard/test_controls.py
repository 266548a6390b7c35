"""The list and a study's page, in Chromium."""

import csv
import io
import uuid

from playwright.sync_api import expect

from tests.support.api import GAINS, HttpStudy, ok, parameters
from tests.support.browser import press, type_into

MARKUP = '"><img src=x onerror=alert(1)><script>alert(1)</script>'


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return list(csv.DictReader(io.StringIO(download.value.path().read_text())))


def look_again(page):
    """As on coming back to the tab, which spares the wait for the next update."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def test_a_study_is_created_from_text_as_typed(open_page, server, api):
    page, name = open_page(server, "/"), uuid.uuid4().hex
    press(page, "New study")
    press(page, "Add a parameter")
    page.get_by_role("textbox", name="Name").fill(name)
    page.get_by_label("Direction").select_option("Maximize")
    type_into(page, "Budget", " 50 ")
    row = page.locator(".parameter-row").last
    for label, text in {"Parameter": "rate", "Low": "2,5", "High": "1e-3"}.items():
        row.get_by_label(label).fill(text)
    row.get_by_label("Log").check()
    press(page, "Create study")
    expect(page.get_by_role("alert")).to_contain_text("is above high")
    expect(row.get_by_label("Low")).to_be_focused()
    row.get_by_label("High").fill("1e3")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    study = ok(api.get(f"/v1/studies/{name}"))
    assert (study["direction"], study["budget"]) == ("maximize", 50)
    assert [(one["name"], one["low"], one["high"], one["log"]) for one in study["parameters"]] == [
        ("rate", 2.5, 1000, True)
    ]
    page.goto(f"/?after={name[:-1]}")
    expect(page.get_by_role("link", name=name)).to_have_attribute("href", f"/studies/{name}")


def test_budget_pause_note_and_delete_by_keyboard(open_page, server, api):
    study = HttpStudy(api, gains=GAINS, budget=4)
    study.run()
    page = open_page(server, f"/studies/{study.name}")
    expect(page.locator("#status")).to_have_text("Finished: budget spent")
    page.get_by_role("button", name="Add budget").press("Enter")
    page.keyboard.type("10\n")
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
    for trial, choice, iterations in [(3, "Mend the log only", 15), (1, "Go back", 1)]:
        press(page, f"Correct trial {trial}")
        page.keyboard.type("0,75\n")
        expect(page.locator("#rewind")).to_contain_text(f"{14 - trial // 2} later iterations")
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
        ("1,5 V", "dialog[open] [role=alert]", "row 3"),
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
    study.tell(study.ask(worker=MARKUP)["trial"], -1.23456e-30, note=MARKUP, extras={MARKUP: MARKUP})
    page = open_page(server, "/", viewport={"width": 400, "height": 800}, color_scheme="dark")
    for path in (f"/?after={name[:-1]}", f"/studies/{name}", f"/studies/{name}/bench"):
        page.goto(path)
        if path.endswith("bench"):
            press(page, "Start measuring")
        expect(page.get_by_text(MARKUP).first).to_be_visible()
        assert page.locator("main :is(img, script)").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 400
    dark = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.emulate_media(color_scheme="light")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") != dark
