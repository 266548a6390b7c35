"""axe-core on every page, light on a desktop and dark on a phone."""

import pytest
from playwright.sync_api import expect

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters
from tests.support.browser import press, serious_violations

SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 360, "height": 700}, "color_scheme": "dark", "has_touch": True},
}


@pytest.fixture(scope="module")
def names(server):
    with server.http() as api:
        study = HttpStudy(api, parameters=parameters(low=0, high=2, unit="mm"), constraints=["heat <= 1"], budget=40)
        points = [[index % 4 / 2, index // 4] for index in range(12)]
        ok(study.post("add", items=[{"x": x, "value": bowl(x), "extras": {"heat": x[0]}} for x in points]))
        study.tell(study.ask()["trial"], None)
        study.patch(note="A note")
        duel = HttpStudy(api, compare=True, gains=GAINS)
        return study.name, duel.name


@pytest.mark.parametrize("screen", SCREENS)
def test_no_page_has_a_serious_violation_or_overflows(open_page, server, names, screen):
    name, duel = names
    page, found = open_page(server, "/new", **SCREENS[screen]), {}
    paths = ["/new", "/?after=g", f"/compare?study={name}&study={duel}", f"/studies/{duel}/bench"]
    for path in [*paths, *(f"/studies/{name}{tab}" for tab in ("/bench", "/landscape", "/settings", "/report", ""))]:
        page.goto(path.replace("=g", f"={max(names)[:-1]}"))
        if path.endswith("bench"):
            press(page, "Start measuring")
            expect(page.locator("#entry")).to_be_visible()
        # All at once, and not as modal dialogs, so that one run sees them and the page.
        page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") == SCREENS[screen]["viewport"]["width"], path
        if path.endswith("settings"):
            page.evaluate(
                "document.querySelectorAll('dialog').forEach(one => { one.open = true; one.style.position = 'static' })"
            )
        found |= {(path, rule): nodes for rule, nodes in serious_violations(page).items()}
    assert found == {}


def test_the_check_can_fail(open_page, server):
    page = open_page(server, "/studies/absent")
    assert serious_violations(page) == {}
    page.evaluate("document.querySelector('main').append(document.createElement('button'))")
    assert "button-name" in serious_violations(page)
