"""The API, the overview, the report, the command line and a notebook say the same of an answer."""

import re

import numpy as np
import pytest

import halfstep
from halfstep_client import Client
from tests.cli.test_digits import column
from tests.support.api import HttpStudy, bowl, ok, parameters
from tests.support.pages import page, words
from tests.support.rigs import noisy

BOX = parameters(low=-2, high=2)
OVEN = {"t": {"low": 40, "high": 120, "start": 100}, "h": {"low": 1, "high": 8, "start": 4}}


def measure_all(study, told, count=10**9):
    while count and (one := study.ask())["action"] == "measure":
        ok(study.post("tell", trial=one["trial"], **told(one)))
        count -= 1
    return study


def reactor(seed, pressure=lambda params: params["t"] / 24):
    noise = np.random.default_rng(seed)

    def told(one):
        t, h = one["params"].values()
        value = 90 - ((t - 95) / 10) ** 2 - (h - 3) ** 2 + noise.normal(0, 0.3)
        return {"value": value, "extras": {"pressure": pressure(one["params"]) + noise.normal(0, 0.1)}}

    return told


def limited(api, told, budget=40, seed=0):
    limit = {"constraints": ["pressure <= 3"], "direction": "maximize", "method": "guided"}
    return measure_all(HttpStudy(api, parameters=OVEN, budget=budget, seed=seed, **limit), told)


def improved(api):
    study = HttpStudy(api, parameters=BOX, budget=40, unit="mW")
    study.run(noisy(bowl, 0.05))
    return study


def weighed(api):
    space = {"x": [0, 1], "base": ["KOH", "NaH"]}
    study = HttpStudy(api, parameters=space, objectives={"a": "maximize", "b": "minimize"}, budget=12)
    return measure_all(study, lambda one: {"values": [one["x"][0] + one["x"][1], one["x"][0] ** 2]})


@pytest.mark.parametrize(
    ("made", "says", "action"),
    [
        (improved, "Use x0 = ", "confirm"),
        (lambda api: limited(api, reactor(0, lambda _: 9), 4), "No setting is known to keep the limits", "limits"),
        (weighed, "The best compromise is x = ", "confirm"),
        (lambda api: HttpStudy(api, parameters=BOX), "There is no answer yet", "go on"),
    ],
    ids=["improved", "infeasible", "weighed", "new"],
)
def test_every_place_says_the_same(api, cli, server, made, says, action):
    study = made(api)
    verdict = study.read()["verdict"]
    assert verdict["says"].startswith(says) and verdict["action"] == action
    status = cli("status", study.name).out
    with Client(server.url) as client:
        notebook = client.get_study(study.name).summary()._repr_html_()
    for shown in (words(page(study), "answer"), words(page(study, "/report"), "answer"), status, notebook):
        assert all(verdict[part] in shown for part in ("says", "grounds", "next_step")), shown
    assert column(status, "recommendation  ") == verdict["settings"]
    assert dict(re.findall(r"(\w+) = (\S+)", page(study, "/recommendation.txt"))) == verdict["settings"]


def test_an_optimizer_gives_the_verdict_of_a_server(api):
    optimizer, measure = halfstep.Optimizer(parameters=BOX, budget=40, unit="mW", seed=1), noisy(bowl, 0.05)
    for trial in optimizer:
        optimizer.tell(trial, measure(trial.x))
    verdict, served = optimizer.summary().verdict, improved(api).read()["verdict"]
    assert (verdict.says, verdict.next_step) == (served["says"], served["next_step"])


@pytest.mark.parametrize("confirm", [0, 4])
def test_a_finished_study_is_to_go_on_once_it_has_more_room(api, confirm):
    study = HttpStudy(api, parameters=parameters(low=0.6, high=2), method="guided", budget=30, confirm=confirm)
    study.run(noisy(bowl, 0.01))
    assert study.read()["verdict"]["action"] == "widen"
    assert study.patch(parameters=[{"name": "x0", "high": 1.5}])["verdict"]["action"] == "widen"
    for changed in (study.patch(parameters=[{"name": name, "low": -2} for name in ("x0", "x1")]), study.read()):
        assert changed["verdict"]["action"] == "go on" and "more room" in changed["verdict"]["next_step"]
    study.patch(budget=60)
    study.run(noisy(bowl, 0.01))
    assert study.read()["verdict"]["action"] in ("confirm", "stop")


@pytest.mark.parametrize("seed", range(3))
def test_a_study_that_ends_on_its_way_down_is_to_go_on(api, seed):
    study = HttpStudy(api, parameters=parameters(12, low=-2, high=2), budget=60, seed=seed)
    study.run(noisy(bowl, 0.01))
    assert study.read()["verdict"]["next_step"] == "Go on. The readings were still getting better at the end."


def test_a_new_choice_or_a_looser_limit_is_more_room(api):
    study = weighed(api)
    assert "more room" in study.patch(parameters={"base": ["KOH", "NaH", "DBU"]})["verdict"]["next_step"]
    study = limited(api, reactor(0), 16)
    for tighter in (["pressure <= 2.9"], ["pressure <= 2.9", "t + h <= 200"]):
        assert "more room" not in study.patch(constraints=tighter)["verdict"]["next_step"]
    assert "more room" in study.patch(constraints=["pressure <= 5", "t + h <= 200"])["verdict"]["next_step"]


def test_confirmation_is_counted_and_not_claimed_before_it_is_made(api):
    study, measure = HttpStudy(api, parameters=BOX, budget=35, confirm=5), noisy(bowl, 0.05)
    for count, grounds in (
        (30, "so far: 0 of 5."),
        (2, "so far: 2 of 5."),
        (3, "5 measurements at this setting confirm"),
    ):
        study.run(measure, count)
        said = words(page(study), "answer")
        assert grounds in said and bool(re.search("confirms? (it|this)", said)) == (count == 3)


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_that_holds_the_answer_back_is_named_and_respected(api, seed):
    study = limited(api, reactor(seed), seed=seed)
    summary = study.read()
    best, verdict = summary["recommendation"], summary["verdict"]
    low, high = best["intervals"]["t"]
    assert low <= best["params"]["t"] <= high < 73  # the limit is at 72, and 1 is about a standard error
    assert verdict["standing"] == "allowed" and verdict["says"].startswith("Use t = ")
    assert "The start breaks the limit on pressure" in verdict["grounds"]
    assert "The limit on pressure holds it back" in verdict["grounds"]
    assert "Keeps the limits" in words(page(study), "verdict")


def test_a_limit_that_is_far_off_is_not_blamed(api):
    verdict = limited(api, reactor(0, lambda params: params["t"] / 100), 30).read()["verdict"]
    assert "limit" not in verdict["grounds"]


@pytest.mark.parametrize("budget", [30, None])
@pytest.mark.parametrize("direction", ["maximize", "minimize"])
def test_a_taster_is_told_how_often_she_preferred_it(api, budget, direction):
    def told(one):
        first, other = ((side["x"][0] - 8) ** 2 + (side["x"][1] - 3) ** 2 for side in (one, one["versus"]))
        return {"value": int(np.sign(other - first)) * (1 if direction == "maximize" else -1)}

    space = {"sugar": [0, 10], "salt": [0, 10]}
    study = measure_all(HttpStudy(api, parameters=space, compare=True, direction=direction, budget=budget), told, 30)
    checks = sum([5, 5] in (one["x"], one["versus"]) for one in study.listed("trials"))
    summary, markup = study.read(), page(study)
    assert checks and f"preferred to the start in {checks} of {checks} comparison" in words(markup, "answer")
    assert f"{checks} of {checks} time" in words(markup, "value")
    assert summary["verdict"]["action"] == "confirm"
    assert all(len(text) <= 3 for text in summary["verdict"]["settings"].values())
    assert all(-1 <= (summary["recommendation"][end] or 0) <= 1 for end in ("value_low", "value_high"))


def test_the_command_line_can_take_the_next_step(api, cli):
    study = improved(api)
    assert "so far: 0 of 3." in cli("confirm", study.name, "--count", 3).out
    assert len({*map(tuple, study.run(noisy(bowl, 0.05)))}) == 1
    assert cli("status", study.name, "--json").json["verdict"]["action"] == "stop"
    assert cli("extend", study.name, 2).is_refusal(2, "needs at least", "the last 3 confirm")
    assert cli("extend", study.name, 11, "--json").json["status"] == "running"
    assert len(study.run(noisy(bowl, 0.05))) == 11


def test_an_optimizer_can_take_it_too():
    optimizer, measured = halfstep.Optimizer(parameters=BOX, budget=20, seed=1), []
    for step in (lambda: None, lambda: optimizer.extend(np.int64(10)), lambda: optimizer.confirm(2)):
        step()
        measured.append(optimizer.optimize(lambda params: bowl(params.values())).measured)
    assert (optimizer.measurements, measured) == (32, [False, False, True])


def test_the_verdict_is_left_out_for_another_context(api, cli):
    space = {"x": [0, 1], "room": {"low": 15, "high": 30, "context": True}}
    study = HttpStudy(api, parameters=space, context={"room": 20}, budget=12)
    measure_all(study, lambda one: {"value": (one["x"][0] - 0.3) ** 2})
    assert study.read()["verdict"]["says"] in cli("recommend", study.name).out
    assert "verdict" not in cli("recommend", study.name, "--context", "room=28").out
