"""What the pages hold, over plain HTTP and on both databases."""

import html
import re
from itertools import pairwise

import pytest

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters
from tests.support.clock import stopped_clock
from tests.support.deployment import served
from tests.support.pages import heights, page, rows, tell_all, words


def test_a_study_without_data_says_so_and_looking_leases_nothing(api):
    study = HttpStudy(api)
    markup = page(study)
    for part, saying in {
        "measurements": "No values",
        "answer": "There is no answer yet",
        "workers": "No worker",
        "trials": "No trial",
    }.items():
        assert saying in words(markup, part)
    assert "Start measuring" in page(study, "/bench")
    assert study.listed("trials") == []


def test_the_page_shows_how_the_study_stands(http):
    study = HttpStudy(http, gains=GAINS, budget=100, parameters=parameters(low=0.5, high=2))
    study.run(count=40)
    study.tell(study.ask(worker="rig-1")["trial"], None)
    study.ask(worker="rig-2")
    markup = page(study)
    assert "41 of 100" in words(markup, "spent")
    assert "1 open trial · 1 failed" in words(markup, "spent")
    shown = re.search(r"x0 = (\S+) and", words(markup, "answer"))[1]
    assert float(shown) == pytest.approx(study.read()["recommendation"]["x"][0], abs=0.01)
    assert "a = 0.1, c = 0.1" in words(markup, "gains")
    assert re.search("rig-1 none 0 and 1 failed .* rig-2 41 reservation ends", words(markup, "workers"))
    assert "Trial 40 failed" in words(markup, "measurements")


@pytest.mark.parametrize(("direction", "sign", "better"), [("minimize", 1, "Lower"), ("maximize", -1, "Higher")])
def test_the_chart_is_the_right_way_up(api, direction, sign, better):
    study = HttpStudy(api, gains=GAINS, direction=direction)
    study.run(lambda x: sign * bowl(x), 40)
    markup = page(study)
    first, *_, last = heights(markup, "trend")
    assert sign * (first - last) > 500
    assert f"{better} is better" in words(markup, "measurements")
    assert "Improv" in words(markup, "verdict")


def test_a_self_tuned_study_is_held_against_its_start(api):
    study = HttpStudy(api, direction="maximize", parameters=parameters(low=-2, high=2))
    study.run(lambda x: 10 - bowl(x), 60)
    assert re.search(r"clearly better than the start, which gives about 8.5", words(page(study), "answer"))


def test_a_path_is_drawn_between_its_bounds(api):
    study = HttpStudy(api, parameters=[{"name": "rate", "low": 1e-6, "high": 1e-2, "start": 1e-5, "log": True}])
    study.run(count=1)
    assert heights(page(study), "path") == [250]


def test_a_long_study_is_thinned_yet_keeps_its_wild_and_failed_trials(http):
    study = HttpStudy(http, method="fdsa", gains={"a": 1e-12, "c": 0.1}, parameters=parameters(20))
    for part in range(2):
        values = [5 + (index * 7 % 11) / 11 for index in range(800)]
        values[333], values[799] = 1e6 * (part + 1), None if part else 5
        tell_all(study, values)
    markup = page(study)
    assert 790 < len(heights(markup, "sides")) < 820
    assert max(heights(markup, "sides")) - min(heights(markup, "sides")) > 800
    for saying in ("one trial in 2", "Trial 333 is off the scale: 1000000", "Trial 1133 is off", "Trial 1599 failed"):
        assert saying in words(markup, "measurements")


def test_superseded_trials_are_set_aside(api):
    study = HttpStudy(api, gains=GAINS)
    study.run(count=10)
    ok(study.post("correct", trial=5, value=1.0))
    markup = page(study)
    assert (len(heights(markup, "sides")), len(heights(markup, "path")) - 1) == (6, 3)
    assert words(markup, "trials").count("corrected First") == 1 and 'id="trial-10"' not in markup
    assert re.findall(r'id="history-(\d+)"', markup) == ["5"]


@pytest.mark.parametrize(
    "values", [[0, 0, 0, 0], [None, None], [1e-320, 3e-320, 0, 5e-324], [9e37, -9e37, 1, 2], [1e30, 1e-30, 1e-20, 1e-9]]
)
def test_any_values_can_be_drawn(api, values):
    wide = [{"name": "huge", "low": -1e300, "high": 1e300}, {"name": "tiny", "start": 1e-300, "log": True}]
    study = HttpStudy(api, gains={"a": 1e-60, "c": 0.1}, parameters=[*wide, {"name": "fixed", "low": 0, "high": 0}])
    tell_all(study, values)
    for path in ("", "/landscape", "/landscape?zoom=bounds", "/settings", "/report"):
        assert not re.search(r"\b(nan|inf)\b", page(study, path))


def test_a_method_that_takes_gradients_points_to_the_worksheet(api):
    study = HttpStudy(api, method="rm", gains=GAINS)
    ok(study.post("tell", trial=study.ask()["trial"], gradient=[1, 2]))
    assert rows(page(study)) == [0]
    assert "Use a worksheet" in page(study, "/bench")


def test_a_model_adds_intervals_and_sensitivity(api):
    study = HttpStudy(api, method="guided", parameters=parameters(low=-2, high=2))
    study.run(count=16)
    shown = re.search(r"90% interval Effect x0 \S+ (\S+) to (\S+) ", words(page(study), "recommendation"))
    assert [float(end) for end in shown.groups()] == pytest.approx(
        study.read()["recommendation"]["intervals"]["x0"], abs=0.3 * (float(shown[2]) - float(shown[1]))
    )


def test_warnings_are_shown(api):
    study = HttpStudy(api, gains=GAINS)
    study.run(lambda _: None, 20)
    markup = html.unescape(page(study))
    assert study.read()["warnings"][0] in markup
    assert "Paused: too many failures" in markup


def test_trials_and_parameters_are_paged(api):
    study = HttpStudy(api, gains=GAINS, parameters=parameters(1000))
    tell_all(study, [1.0] * 30)
    assert len(page(study)) < 100_000
    for query, top, bottom in [("", 29, 10), ("?trial=9", 9, 0), ("?trial=999", 29, 10), ("?trial=-x", 29, 10)]:
        assert rows(page(study, query)) == list(range(top, bottom - 1, -1))
    for query, saying in [
        ("?parameter=5000", "997 to 1,000 of 1,000"),
        ("?find=X99", "1 to 11 of 11"),
        ("?find=z", "No parameter"),
    ]:
        assert saying in words(page(study, query), "recommendation")


def test_trials_are_sorted_and_filtered(http):
    study = HttpStudy(http, gains=GAINS, constraints=["heat <= 5"])
    table = [(3, 2.5, 9, "50% µ"), (-10, 7, 1, "Lot A"), (0.5, None, 2, ""), (2, -1, None, "lot b")]
    items = [{"x": [x, 0], "value": value, "extras": {"heat": heat}, "note": note} for x, value, heat, note in table]
    ok(study.post("add", items=items))
    study.tell(study.ask(worker="pilot")["trial"], 4, extras={"heat": 3}, stderr=0.25, actual={"x1": 0.123})
    study.ask()
    for query, trials in {
        "sort=value": [3, 0, 4, 1, 5, 2],
        "sort=-value": [1, 4, 0, 3, 5, 2],
        "sort=trial": [0, 1, 2, 3, 4, 5],
        "sort=param:x0&role=own": [1, 2, 3, 0],
        "sort=-extra:heat&status=measured": [0, 4, 1, 3],
        "status=failed": [2],
        "status=open": [5],
        "text=LOT": [4, 3, 1],
        "text=%25": [0],
        "least=2,5&most=4e0": [4, 0],
        "text=none": [],
        "sort=param:absent&skip=999&text=%00": [5, 4, 3, 2, 1, 0],
    }.items():
        assert rows(page(study, f"?{query}")) == trials, query
    shown = words(markup := page(study, "?least=1,234"), "trials")
    for saying in ("thousands or decimals", "4 ± 0.25", "reached 0.123", "9 !", "your own"):
        assert saying in shown
    assert (len(heights(markup, "own")), len(heights(markup, "sides"))) == (3, 1)


def test_sorted_trials_come_in_pages(api):
    study = HttpStudy(api, gains=GAINS)
    tell_all(study, [index * 7 % 30 for index in range(30)])
    both = rows(page(study, "?sort=value")) + rows(page(study, "?sort=value&skip=20"))
    assert [trial * 7 % 30 for trial in both] == list(range(30))


def test_changes_are_listed_and_marked(api):
    study = HttpStudy(api, gains=GAINS, parameters=parameters(low=0, high=2))
    study.run(count=4)
    study.patch(parameters=[{"name": "x1", "high": 3.5}], constraints=["x0 + x1 <= 5"])
    study.patch(budget=50)
    study.run(count=4)
    listed = words(page(study, "/settings"), "changes")
    assert re.search("4 Budget none 50 .* 4 Limits none x0 . x1 <= 5 x1: high bound 2 3.5$", listed)
    assert page(study).count('<line class="change"') == 1


def test_a_page_is_sent_again_only_after_a_change(http):
    study = HttpStudy(http)
    for path in (f"/studies/{study.name}", f"/?after={study.name[:-1]}"):
        versions = (http.get(path).headers["etag"] for _ in range(52))  # each request works out a row or more
        shown = {"If-None-Match": next(one for one, later in pairwise(versions) if one == later)}
        assert http.get(path, headers=shown).status_code == 304
        study.patch(note=path)
        assert http.get(path, headers=shown).status_code == 200


def test_a_lease_that_runs_out_is_a_change(api):
    study = HttpStudy(api)
    study.ask(lease_seconds=0.3)
    reply = api.get(f"/studies/{study.name}")
    for _ in range(10_000):
        if "badge expired" in reply.text:
            break
        reply = api.get(reply.url, headers={"If-None-Match": reply.headers["etag"]})
    assert "0 open trials" in words(reply.text, "spent")


@pytest.mark.parametrize(
    "path",
    [
        "/studies/%3Cb%3E",
        "/studies/absent/bench",
        "/studies/absent/report",
        "/compare?study=absent",
        "/new?continues=absent",
    ],
)
def test_an_unknown_study_gets_a_page_that_says_so(api, path):
    reply = api.get(path)
    assert reply.status_code == 404
    assert "There is no study named" in reply.text
    assert "<b>" not in reply.text
    assert "default-src 'none'" in reply.headers["content-security-policy"]


def test_a_rig_that_falls_silent_is_a_change(tmp_path, monkeypatch):
    clock = stopped_clock(monkeypatch)
    with served(tmp_path / "lab.db") as http:
        study = HttpStudy(http, gains={"a": 0.1, "c": 0.1})
        for value in range(10):
            trial = study.ask(worker="<b>rig")["trial"]
            clock.now += 12
            study.tell(trial, -value / 100)
        paths = (f"/studies/{study.name}", "/")
        before = [http.get(path) for path in paths]
        assert all('<time datetime="2027-01-15T08:02:00.000Z"' in one.text for one in before)
        assert "Last measured" in words(before[0].text, "spent") and "warning" not in before[1].text
        clock.now += 3600
        own, listed = (
            http.get(path, headers={"If-None-Match": one.headers["etag"]}).text
            for path, one in zip(paths, before, strict=True)
        )
        assert "has been silent" in own and "&lt;b&gt;rig" in own and "<b>rig" not in own and "1 warning" in listed


def test_a_confirmation_that_disagrees_is_not_said_to_confirm(api):
    study = HttpStudy(api, budget=33, confirm=3)
    study.run(count=30)
    study.run(lambda x: 50)
    markup = page(study)
    assert "disagrees with what the search had found" in markup and "confirm again" in markup
    assert "confirm it." not in markup and "Stop here" not in markup
