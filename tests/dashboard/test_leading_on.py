"""From one step of a user's work to the next, the pages agree with each other and speak her words."""

from playwright.sync_api import expect

from tests.support.api import HttpStudy, ok, parameters
from tests.support.browser import csv_file, press, type_into


def test_a_slip_that_the_answer_goes_by_is_asked_about_until_it_is_corrected(open_page, server, api):
    goals = [{"name": "yield", "direction": "maximize"}, {"name": "cost", "direction": "minimize"}]
    study = HttpStudy(api, parameters=parameters(low=0, high=20), objectives=goals)
    rows = [f"{at},{at * 7 % 12},{414 if at == 6 else 20 + at * 5 % 12 * 4},{at + 1}" for at in range(12)]
    page = open_page(server, f"/studies/{study.name}")
    press(page, "Add measurements")
    page.locator("#add [type=file]").set_input_files(csv_file("\n".join(["x0,x1,yield,cost", *rows])))
    press(page, "Add")
    expect(page.locator(".slip")).to_contain_text("Is trial 6 right? yield: 414 is far from the other readings")
    ok(study.post("correct", trial=6, values={"yield": 41.4, "cost": 7}))
    page.reload()
    expect(page.locator("#sentence")).to_contain_text("compromise")
    expect(page.locator(".slip")).to_have_count(0)


def test_a_worksheet_has_the_size_that_the_form_was_told_and_leads_to_its_upload(open_page, server):
    page = open_page(server, "/new")
    type_into(page, "Name of the study", "twelve-wells")
    type_into(page, "Budget", "5")
    page.get_by_label("A higher value").check()
    for label, text in (("Parameter", "heat"), ("Low", "0"), ("High", "9")):
        page.get_by_label(label, exact=True).first.fill(text)
    type_into(page, "How many can you measure", "12")
    press(page, "Create study")
    press(page, "Get worksheet")
    expect(page.locator("#download [name=count]")).to_have_value("12")
    page.get_by_label("Format").select_option("xlsx")
    press(page, "Download")
    expect(page.locator("#toast")).to_contain_text("The worksheet has 5 points. No more can go out")
    expect(page.locator("#go-on")).to_have_text("Upload the filled worksheet")
    page.reload()
    expect(page.locator("#download [name=format]")).to_have_value("xlsx")


def test_a_taster_reads_her_own_answers_on_every_page(open_page, server, api):
    study = HttpStudy(api, compare=True, direction="minimize", parameters=parameters(low=-5, high=5))
    page = open_page(server, f"/studies/{study.name}")
    expect(page.locator("#value")).to_contain_text("None yet")
    expect(page.locator("#gain")).to_have_count(0)
    for _ in range(30):
        pair = study.ask()
        study.tell(pair["trial"], told := -1 if pair["x"][0] > pair["versus"]["x"][0] else 1)
    page.reload()
    tally = page.locator("#value .figure").inner_text()
    assert tally.endswith(("time", "times"))
    expect(page.locator("#trial-29 .value")).to_have_text("Won" if told < 0 else "Lost")
    press(page, "Correct trial 29")
    expect(page.locator("#correct")).to_contain_text("Write -1 if the first setting was better")
    for path in (f"/?search={study.name}", f"/compare?study={study.name}"):
        page.goto(path)
        expect(page.locator("main")).to_contain_text(tally)
        expect(page.locator("main")).not_to_contain_text("±")


def test_a_bound_is_named_once_on_the_page_and_marked_in_the_list(open_page, server, api):
    study = HttpStudy(api, parameters=parameters(low=0, high=2), budget=40)
    study.run(lambda x: (x[1] - 1) ** 2 - 3 * x[0])
    page = open_page(server, f"/studies/{study.name}")
    expect(page.locator("#next")).to_contain_text("Widen a bound, if that is safe")
    expect(page.locator("main")).not_to_contain_text("sits on a bound")
    page.goto(f"/?search={study.name}")
    expect(page.locator("main")).to_contain_text("on a bound")


def test_confirming_past_a_trial_that_stays_out_does_not_call_the_budget_spent(open_page, server, api):
    study = HttpStudy(api, parameters=parameters(low=-2, high=2), method="guided", budget=30)
    study.run(count=6)
    study.ask(worker="gone")
    page = open_page(server, f"/studies/{study.name}")
    press(page, "Confirm")
    press(page, "Start confirming")
    expect(page.locator("#toast")).to_contain_text("confirming")
    study.run()
    page.reload()
    expect(page.locator("#spent")).to_contain_text("9 of 10")
    expect(page.locator("#status")).to_have_text("Finished: confirming is done")


def test_a_setting_beyond_its_bounds_is_pointed_at(open_page, server, api):
    study = HttpStudy(api, parameters=parameters(low=0, high=2))
    page = open_page(server, f"/studies/{study.name}")
    press(page, "Try a setting")
    page.locator("#enqueue").get_by_label("x1").fill("40")
    press(page, "Measure it next")
    expect(page.locator("#enqueue").get_by_label("x1")).to_be_focused()


def test_a_large_withdrawn_table_leaves_the_charts_every_reading_that_counts(open_page, server, api):
    study = HttpStudy(api, parameters=parameters(low=0, high=2))
    study.run(count=6)
    table = "x0,x1,value\n" + "".join(f"{at / 1000},1,{at % 7}\n" for at in range(1600))
    ok(api.post(f"{study.path}/add", content=table, headers={"Content-Type": "text/csv"}))
    ok(study.post("withdraw", import_id=1))
    study.run(count=6)
    page = open_page(server, f"/studies/{study.name}")
    expect(page.locator("#measurements")).not_to_contain_text("one trial in")
    dots = page.locator("#measurements .chart [data-trials]")
    assert sum(len(one.get_attribute("data-trials").split()) for one in dots.all()) == 12
