"""What the pages hold, over plain HTTP and on both databases."""

import html
import re

import pytest

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters


def page(study, query=""):
    reply = study.http.get(f"/studies/{study.name}{query}")
    assert reply.status_code == 200, reply.text
    return reply.text


def words(markup, part):
    section = re.search(rf'<section[^>]* id="{part}".*?</section>', markup, re.DOTALL)[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", section)).split())


def heights(markup, kind):
    """Of each point of a path of the first chart, from 0 at the bottom to 1000."""
    path = re.search(rf'<path class="{kind}[^"]*" d="([^"]*)"', markup)[1]
    return [1000 - float(row) for row in re.findall(r"[ML][\d.]+ ([\d.]+)", path)]


def rows(markup):
    return [int(trial) for trial in re.findall(r'<tr id="trial-(\d+)"', markup)]


def tell_all(study, values):
    items = ok(study.post("batch/ask", count=len(values)))["items"]
    ok(
        study.post(
            "batch/tell",
            items=[{"trial": one["trial"], "value": value} for one, value in zip(items, values, strict=True)],
        )
    )


def test_a_study_without_data_says_so_and_looking_leases_nothing(api):
    study = HttpStudy(api)
    markup = page(study)
    for part, saying in {
        "measurements": "No values",
        "gains": "No update",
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
    assert "20 1 open trial · 1 failed" in words(markup, "iterations")
    assert f"{study.read()['recommendation']['x'][0]:.5g}" in words(markup, "recommendation")
    assert "a = 0.1, c = 0.1" in words(markup, "gains")
    assert re.search("rig-1 none 1 1 failed .* rig-2 41 lease ends", words(markup, "workers"))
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
    assert re.search(r"Improv.* Better than the start \(8.5", words(page(study), "verdict"))


def test_a_path_is_drawn_between_its_bounds(api):
    study = HttpStudy(api, parameters=[{"name": "rate", "low": 1e-6, "high": 1e-2, "start": 1e-5, "log": True}])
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
    assert "The old value of trial 5" in words(markup, "trials")


@pytest.mark.parametrize(
    "values", [[0, 0, 0, 0], [None, None], [1e-320, 3e-320, 0, 5e-324], [9e37, -9e37, 1, 2], [1e30, 1e-30, 1e-20, 1e-9]]
)
def test_any_values_can_be_drawn(api, values):
    wide = [{"name": "huge", "low": -1e300, "high": 1e300}, {"name": "tiny", "start": 1e-300, "log": True}]
    study = HttpStudy(api, gains={"a": 1e-60, "c": 0.1}, parameters=[*wide, {"name": "fixed", "low": 0, "high": 0}])
    tell_all(study, values)
    assert not re.search(r"\b(nan|inf)\b", page(study))


def test_a_method_that_takes_gradients_points_to_the_worksheet(api):
    study = HttpStudy(api, method="rm", gains=GAINS)
    ok(study.post("tell", trial=study.ask()["trial"], gradient=[1, 2]))
    assert rows(page(study)) == [0]
    assert "Use a worksheet" in page(study, "/bench")


def test_a_model_adds_intervals_and_sensitivity(api):
    study = HttpStudy(api, method="guided", parameters=parameters(low=-2, high=2))
    study.run(count=16)
    shown = re.search(r"90% interval Sensitivity x0 \S+ (\S+) to (\S+) ", words(page(study), "recommendation"))
    assert [float(end) for end in shown.groups()] == pytest.approx(
        study.read()["recommendation"]["intervals"]["x0"], rel=0.01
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


def test_a_page_is_sent_again_only_after_a_change(http):
    study = HttpStudy(http)
    for path in (f"/studies/{study.name}", f"/?after={study.name[:-1]}"):
        shown = {"If-None-Match": http.get(path).headers["etag"]}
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
    assert "0 open trials" in words(reply.text, "iterations")


@pytest.mark.parametrize("path", ["/studies/absent", "/studies/%3Cb%3E", "/studies/absent/bench"])
def test_an_unknown_study_gets_a_page_that_says_so(api, path):
    reply = api.get(path)
    assert reply.status_code == 404
    assert "There is no study named" in reply.text
    assert "<b>" not in reply.text
    assert "default-src 'none'" in reply.headers["content-security-policy"]
