"""A refusal reaches a page in a person's words, under its field's label, and a program keeps what it needs."""

import pytest
from playwright.sync_api import expect

from tests.support.api import HttpStudy, refused
from tests.support.browser import press, type_into
from tests.support.wording import LISTEN, jargon

TILT = {"name": "tilt", "low": 0, "high": 5}


@pytest.mark.parametrize(
    ("fields", "field", "plain"),
    [
        ({"parameters": [TILT | {"low": 9}]}, "parameters[0].low", "9 is above high, which is 5; swap them."),
        ({"parameters": [TILT | {"low": "1 mm"}]}, "parameters[0].low", "'1 mm' is not a number"),
        ({"parameters": [TILT | {"step": 2, "max_step": 1}]}, "parameters[0].max_step", "The largest move must be"),
        ({"parameters": [TILT | {"log": True}]}, "parameters[0].low", "A log scale takes only numbers above 0."),
        ({"parameters": [{"low": 0, "high": 1}]}, "parameters[0].name", "This cannot be left empty; fill it in."),
        ({"budget": 2.5}, "budget", "This must be a whole number."),
        ({"confirm": 10**9}, "confirm", "This must be at most 10,000."),
        ({"constraints": ["tilt*tilt <= 3"]}, "constraints[0]", "'tilt*tilt <= 3' cannot be read"),
        ({"track": True, "match": 3}, "track", "Only the guided method can match a set value"),
        ({"parameters": [TILT, TILT | {"name": "pH", "context": True}], "context": {"pH": 70}}, "context.pH", "70 is"),
    ],
)
def test_a_problem_has_words_for_a_program_and_for_a_person(api, fields, field, plain):
    problem = refused(api.post("/v1/studies", json={"parameters": [TILT]} | fields), 422, field)
    assert problem["field"] == field
    assert problem["plain"].startswith(plain)
    assert not jargon(problem["plain"])


@pytest.mark.parametrize("phone", [False, True])
def test_the_form_names_the_field_by_its_label_and_shows_both(open_page, server, phone):
    page = open_page(server, "/new", viewport={"width": 375 if phone else 1280, "height": 720})
    type_into(page, "Name of the study", "never-made")
    page.get_by_label("A lower value").check()
    row = page.locator(".parameter-row").last
    for label, text in {"Parameter": "t", "Low": "1"}.items():
        row.get_by_label(label, exact=True).fill(text)
    press(page, "Create study")
    expect(page.get_by_role("alert")).to_have_text("High of t: Fill in both Low and High, or else Start.")
    expect(row.get_by_label("High")).to_be_focused()
    for seen in (page.get_by_role("alert"), row.get_by_label("High")):
        expect(seen).to_be_in_viewport(ratio=1)


def test_a_dialog_does_so_too_and_explains_what_is_not_halfsteps_answer(open_page, server, api):
    study = HttpStudy(api, parameters=[TILT])
    page = open_page(server, f"/studies/{study.name}/settings")
    press(page, "Change tilt")
    type_into(page, "Low bound", "9")
    press(page, "Save")
    expect(page.get_by_role("alert")).to_have_text("Low bound: 9 is above high, which is 5; swap them.")
    expect(page.get_by_label("Low bound")).to_be_focused()
    for status, words in [(502, "did not answer. It is safe"), (413, "too large"), (200, "did not answer")]:
        page.route(
            f"**{study.path}", lambda route, _, status=status: route.fulfill(status=status, body="<h1>"), times=1
        )
        press(page, "Save")
        expect(page.get_by_role("alert")).to_contain_text(words)


def test_a_browser_gets_a_page_for_an_error_and_a_program_a_document(open_page, server, api):
    page = open_page(server, "/nowhere")
    for path, status in [("/nowhere", 404), ("/sign-out", 405), ("/new/seconds", 422), ("/v1/studies/absent", 404)]:
        assert page.goto(path).status == status
        expect(page.get_by_role("link", name="See the studies")).to_be_visible()
        refused(api.get(path), status)
    refused(api.get("/v1/studies/absent", headers={"Accept": "text/html, image/gif, */*; q=.2"}), 404)  # Java's


def test_the_watch_for_jargon_can_fail_and_spares_a_users_own_words():
    for message in ("t: low (parameters[0].low): no", "change it with a patch", "Send it in extras.", "status 502.."):
        assert jargon(message)
    assert not jargon("The study's 'patch' is not one of its choices, nor is “x[0]”.")


def test_the_watch_hears_a_message_that_is_gone_again(browser, server):
    heard = []
    with browser.new_context() as context:
        context.expose_function("heard", lambda message: heard.append(message))
        context.add_init_script(LISTEN)
        page = context.new_page()
        page.goto(f"{server.url}/nowhere")
        for text in ("Send JSON.", ""):
            page.locator("#toast").evaluate("(toast, text) => toast.textContent = text", text)
        page.evaluate("heard('that is all')")
    assert [message for message in heard if jargon(message)] == ["Send JSON."]
