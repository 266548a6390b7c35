"""Bringing in a file: what is seen before it is stored, changing that, and withdrawing it."""

from playwright.sync_api import expect

from tests.support.api import GAINS, HttpStudy, ok, parameters
from tests.support.browser import csv_file, press, serious_violations

PHONE = {"viewport": {"width": 320, "height": 720}, "is_mobile": True, "has_touch": True}
TABLE = "x0;x1;Yield;impurities\n1;1;5;2,5\n0,5;1;<b>n.d.</b>;\n0,2;1;;\n0,1;2;7;1\n"


def choose(page, dialog, text):
    page.locator(f"#{dialog} [type=file]").set_input_files(csv_file(text))
    return page.locator(f"#{dialog} .preview")


def test_a_table_is_talked_over_on_a_phone_added_and_withdrawn(open_page, server, api):
    study = HttpStudy(api, parameters=parameters(low=0, high=2), constraints=["impurity <= 3"])
    page = open_page(server, f"/studies/{study.name}", **PHONE)
    press(page, "Add measurements")
    preview = choose(page, "add", TABLE)
    expect(preview).to_contain_text("no column called value")
    preview.locator('[name="columns.Yield"]').select_option(label="value")
    expect(preview).to_contain_text("1 row cannot be read")
    preview.get_by_label("<b>n.d.</b> (1 cell)").check()
    preview.locator('[name="columns.impurities"]').select_option(label="impurity")
    expect(preview.get_by_role("status")).to_contain_text("2 measurements to add; 1 failed; 1 without a value.")
    assert study.listed("trials") == []
    assert page.locator("#add").evaluate("dialog => dialog.scrollWidth <= dialog.clientWidth")
    assert serious_violations(page) == {}
    press(page, "Add")
    expect(page.locator("#toast")).to_have_text("2 measurements added; 1 failed; 1 without a value.")
    assert [one["extras"] for one in study.listed("trials")] == [{"impurity": 2.5}, {}, {"impurity": 1}]
    press(page, "Close")
    press(page, "Withdraw import 1, table.csv")
    expect(page.locator("#withdraw")).to_contain_text("3 rows will no longer count")
    press(page, "Withdraw it")
    expect(page.locator("#import-1")).to_contain_text("withdrawn")
    assert {one["status"] for one in study.listed("trials")} == {"withdrawn"}


def test_repeats_are_passed_over_unless_the_person_calls_them_new(open_page, server, api):
    study = HttpStudy(api)
    ok(study.post("add", x=[1, 2], value=3))
    page = open_page(server, f"/studies/{study.name}")
    press(page, "Add measurements")
    page.get_by_label("Or paste it").fill("x0\tx1\tvalue\n1\t2\t3\n")
    said = page.locator("#add [role=status]")
    expect(said).to_contain_text("0 measurements to add; 1 stored before.")
    page.locator("#add").get_by_label("Rows that are stored already").select_option("new")
    expect(said).to_contain_text("1 measurement to add.")
    press(page, "Add")
    expect(page.locator("#import-2")).to_contain_text("Pasted table")


def test_a_worksheet_has_a_true_receipt_and_a_mended_one_corrects(open_page, server, api):
    study = HttpStudy(api, gains=GAINS)
    ok(study.post("batch/ask", count=4))
    page, sheet = open_page(server, f"/studies/{study.name}"), "trial,extra:heat,value\n0,{},1\n1,,x\n2,,\n3,,4\n"
    press(page, "Upload worksheet")
    choose(page, "upload", sheet.format(20))
    press(page, "Upload")
    expect(page.locator("#upload [role=alert]")).to_contain_text("write failed there")
    expect(page.get_by_label("x (1 cell)")).to_be_focused()
    page.keyboard.press("Space")
    press(page, "Upload")
    expect(page.locator("#toast")).to_have_text(
        "2 new measurements stored; 1 failed (trial 1); 1 still open (trial 2)."
    )
    page.reload()
    press(page, "Upload worksheet")
    preview = choose(page, "upload", sheet.format(25).replace("x\n", "failed\n"))
    expect(preview).to_contain_text("Row 2 (trial 0): heat is 25 here, and 20 in the study")
    preview.get_by_label("Rows unlike").select_option(label="Correct what is stored")
    press(page, "Upload")
    expect(page.locator("#toast")).to_contain_text("1 corrected (trial 0)")
    assert study.listed("trials")[0]["extras"] == {"heat": 25}


def test_the_form_for_a_new_study_shows_its_table_before_the_study_exists(open_page, server, api):
    form = open_page(server, "/new")
    form.get_by_label("Or paste it").fill("tilt\tvalue\n1\t2\n3\tfailed\n")
    said = form.locator(".preview [role=status]")
    expect(said).to_contain_text("Once the study above is filled in")
    form.get_by_label("A higher value").check()
    form.get_by_label("Under a second").check()
    row = form.locator(".parameter-row").first
    for label, text in {"Parameter": "tilt", "Low": "0", "High": "9"}.items():
        row.get_by_label(label, exact=True).fill(text)
    form.keyboard.press("Tab")
    expect(said).to_contain_text("1 measurement to add; 1 failed.")
