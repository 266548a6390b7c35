"""On a phone, no word breaks in the middle and nothing scrolls sideways, on any page or in any dialog."""

import uuid

import pytest
from playwright.sync_api import expect

from tests.support.api import GAINS, HttpStudy, ok
from tests.support.browser import misfits, press

LONG = "concentration_of_the_palladium_catalyst_in_the_second_reactor"
SOLVENTS = ["dimethylformamide", "tetrahydrofuran", "acetonitrile"]


def campaign(api):
    study = HttpStudy(
        api,
        name=f"electrodeposition-{uuid.uuid4().hex[:4]}",
        parameters={
            "temperature": {"low": 20, "high": 120, "unit": "°C", "per_batch": True},
            "stoichiometry": {"low": 1, "high": 3, "unit": "equivalents"},
            "solvent": SOLVENTS,
            "substrate": {"choices": ["bromobenzonitrile", "chloropyridine"], "context": True},
        },
        objectives={"enantioselectivity": {"direction": "maximize", "unit": "%"}, "decomposition": "minimize"},
        context={"substrate": "chloropyridine"},
        budget=40,
    )
    points = [[20 + 9 * at, 1 + at % 5 / 2, at % 3, at % 2] for at in range(10)]
    ok(study.post("add", items=[{"x": x, "values": [x[0] / 2 + x[1], x[0] * x[1] / 50]} for x in points]))
    return study


def rig(api, name, first):
    ranges = {first: (0, 1), "backpressure": {"low": 0, "high": 0.002, "unit": "megapascal"}}
    fields = {"method": "guided", "constraints": ["photoluminescence <= 3"], "unit": "microamperes", "budget": 30}
    study = HttpStudy(api, name=name, parameters=ranges, note=f"Recrystallisation of {first}", **fields)
    for at in range(9):
        trial = study.ask(worker="spectrophotometer")
        value = None if at == 4 else 12345.678 * (trial["x"][0] - 0.4) ** 2
        study.tell(trial["trial"], value, extras={"photoluminescence": at / 2}, note="recalibrated beforehand")
    study.ask(worker=first)
    study.patch(parameters=[{"name": first, "high": 2}])
    return study


@pytest.fixture(scope="module")
def paths(server):
    with server.http() as api:
        tag = uuid.uuid4().hex[:6]
        studies = [campaign(api), rig(api, f"photocatalysis-{tag}", "concentration"), rig(api, f"{LONG}_{tag}", LONG)]
        duel = HttpStudy(api, parameters={"carbonation": (0, 1), "caramelisation": (0, 1)}, compare=True, gains=GAINS)
        duel.run(count=3)
    names = [study.name for study in studies]
    return [
        *("/", "/new", f"/new?continues={names[0]}", f"/compare?study={names[1]}&study={names[2]}", f"/studies/{LONG}"),
        *(f"/studies/{name}{tab}" for name in names for tab in ("", "/bench", "/landscape", "/settings", "/report")),
        *(f"/studies/{duel.name}{tab}" for tab in ("", "/bench")),
    ]


def test_every_page_and_dialog_fits(open_page, server, paths):
    page, found = open_page(server, "/new", has_touch=True), []
    for path in paths:
        page.goto(path)
        if path.endswith("/bench"):
            press(page, "Start measuring")
            expect(page.locator("#entry")).to_be_visible()
        page.evaluate("document.querySelectorAll('details, dialog').forEach(one => one.open = true)")
        for width in (375, 320):
            page.set_viewport_size({"width": width, "height": 720})
            found += [f"{path} at {width}: {one}" for one in misfits(page)]
    assert not found, "\n".join(found)


def test_the_check_can_fail(open_page, server):
    page = open_page(server, "/studies/absent", viewport={"width": 320, "height": 720})
    assert misfits(page) == []
    page.evaluate("document.querySelector('h1').style.cssText = 'width: 2em; overflow-wrap: anywhere'")
    page.evaluate("document.querySelector('main').style.width = '400px'")
    assert [one.split(",")[0] for one in misfits(page)] == ["found", "the page scrolls sideways"]
