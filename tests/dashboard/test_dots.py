"""What the charts pick, where their lines break, and where their dots lead."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from halfstep.dashboard import trend
from halfstep.service import Service
from halfstep.store import migration
from halfstep.study.rules import operations, telling
from halfstep.study.specification.requests import Ask, Tell
from tests.support.api import HttpStudy, ok, parameters
from tests.support.pages import drawn, page, words


def test_the_charts_take_the_parameters_that_matter(api):
    study, noise = HttpStudy(api, parameters=parameters(15, low=-4, high=6), budget=120), np.random.default_rng(0)
    study.run(lambda x: (x[6] - 4) ** 2 + (x[13] + 2) ** 2 + noise.normal(0, 0.3))
    landscape, report = page(study, "/landscape"), page(study, "/report")
    for markup in (landscape, report):
        assert "The expected value over x6 and x13" in markup
        assert set(re.findall(r"The value against (x\d+)", markup)[:2]) == {"x6", "x13"}
    assert set(re.findall(r"x\d+", words(report, "paths"))[:2]) == {"x6", "x13"}
    both = page(study) + page(study, "?parameter=12")
    assert sorted(re.findall(r"The path of x(\d+)", both), key=int) == [*map(str, range(15))]


def test_no_line_runs_across_a_pause(api, server):
    study, now = HttpStudy(api, track=True, parameters=parameters(1, low=-5, high=5)), [1.7e9]
    with migration.opened(server.database) as database:
        service = Service(database, lambda: now[0])
        for trial in range(80):
            now[0] += 3 * 3600 if trial == 40 else 60
            service.apply(study.name, operations.ask, Ask(), "")
            service.apply(study.name, telling.tell, Tell(trial=trial, value=10 * (trial < 40) + trial % 3 / 10))
    markup = page(study)
    assert all(height < 150 or height > 850 for _, height in drawn(markup, "trend")[0])
    for kind in ("trend", "path"):
        assert re.search(rf'<path class="{kind}" d="([^"]*)"', markup)[1].count("M") == 2


@pytest.mark.parametrize(
    ("waits", "stretches"),
    [
        ([0, 60] * 30, 1),
        ([1] * 100 + [60] * 30, 1),
        (([0.1] * 23 + [1800]) * 8, 1),
        (([0.1] * 23 + [1800]) * 4 + [0.1] * 23 + [20_000] + ([0.1] * 23 + [1800]) * 4, 2),
        (([600] * 48 + [57_600]) * 4 + [600] * 48, 5),
    ],
    ids=["pairs", "a slower pace", "batches", "batches and a pause", "nights"],
)
def test_a_rhythm_is_no_pause(waits, stretches):
    assert len(trend.between_pauses(np.cumsum([0.0, *waits[:-1]]))) == stretches


_PLACE = """(path) => {
  path.closest(".chart").scrollIntoView({ block: "center" });
  const dots = [...path.getAttribute("d").matchAll(/M([\\d.]+) ([\\d.]+)/g)];
  const places = dots.map(([, x, y]) => new DOMPoint(x, y).matrixTransform(path.getScreenCTM()));
  const [{ x, y }] = places.sort((a, b) => a.y - b.y);
  return [x + 3, y + 3];
}"""


@pytest.mark.parametrize("touch", [False, True])
def test_a_dot_leads_to_its_trial(open_page, server, api, touch):
    study = HttpStudy(api, parameters=parameters(1, low=0, high=2), objectives={"a": "minimize", "b": "minimize"})
    rows = [{"x": [x], "values": [x, 2 - x]} for x in np.linspace(0, 2, 41).tolist()]
    rows[7]["values"] = [2.4, 2.6]
    ok(study.post("add", items=rows))
    size = {"viewport": {"width": 375, "height": 720}, "has_touch": True} if touch else {}
    view = open_page(server, "/", **size)
    for path, chart in [
        ("?status=failed", "#measurements"),
        ("", "#front"),
        ("/landscape", "#slices"),
        ("/report", "#measurements"),
    ]:
        view.goto(f"/studies/{study.name}{path}")
        place = view.locator(f"{chart} [data-trials]").first.evaluate(_PLACE)
        (view.touchscreen.tap if touch else view.mouse.click)(*place)
        expect(view.locator("#trial-rows tbody tr").first).to_have_id("trial-7")
        expect(view.locator("#trial-7")).to_be_in_viewport()
