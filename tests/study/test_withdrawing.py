"""After a change, no way of asking again gives a point that it has ruled out. Its measurement is still welcome."""

import pytest

import halfstep
from tests.support.api import GAINS, HttpStudy, ok

OVEN = {"parameters": [{"name": "celsius", "low": 20, "high": 400, "start": 300}]}
COOLER = {"parameters": [{"name": "celsius", "high": 100}]}
KINDS = pytest.mark.parametrize(
    "kind", [{}, {"method": "guided"}, {"gains": GAINS}, {"track": True}, {"compare": True}], ids=str
)
STARTED = [{"name": name, "low": -5, "high": 5, "start": 0} for name in "ab"]


def hottest(trial):
    return max(trial.x + (trial.versus.x if trial.versus else []))


def finish(study):
    while trial := study.ask():
        study.tell(trial, trial.x[0] / 100)
    return study.status, study.measurements


@KINDS
@pytest.mark.parametrize("change", [COOLER, {"constraints": ["2 * celsius <= 200"]}], ids=["bound", "constraint"])
def test_a_named_worker_gets_a_new_point_and_the_old_one_is_paid_for_once_told(kind, change):
    study = halfstep.Optimizer(**OVEN, **kind, budget=13, seed=1)
    old = study.ask("rig")
    study.patch(**change)
    new = study.ask("rig")
    assert hottest(old) > 100 >= hottest(new) and study.ask("rig") == new and study.open_trials == 1
    assert [study.tell(one, 1.0).outcome != "unused" for one in (old, new)] == [True, True]
    assert study.measurements == 2 and finish(study) == ("finished", 13)


def test_no_budget_is_kept_for_a_point_that_is_ruled_out(anywhere):
    study = anywhere(**OVEN, budget=6)
    study.ask("rig")
    study.patch(**COOLER)
    study.tell(study.ask("rig"), 1.0)
    assert finish(study) == ("finished", 6)


def test_a_pair_that_is_ruled_out_is_not_squeezed_onto_the_bound():
    study = halfstep.Optimizer(**OVEN, gains=GAINS, seed=1)
    for trial in study.ask_batch(2):
        study.release(trial)
    study.patch(**COOLER)
    plus, minus = study.ask_batch(2)
    assert plus.x != minus.x and max(plus.x + minus.x) <= 100


def test_a_point_that_is_still_allowed_stays_its_workers():
    study = halfstep.Optimizer(**OVEN, seed=1)
    old = study.ask("rig")
    study.patch(parameters=[{"name": "celsius", "low": 21}])
    assert study.ask("rig") == old


def test_the_other_side_of_a_comparison_counts_too():
    study = halfstep.Optimizer(**OVEN, compare=True, seed=1)
    old = next(one for one in (study.ask(name) for name in "abcdefgh") if one.x[0] < one.versus.x[0])
    study.patch(parameters=[{"name": "celsius", "high": old.versus.x[0] - 1}])
    assert hottest(study.ask("abcdefgh"[old.trial])) < old.versus.x[0]


@pytest.mark.parametrize(("worker", "key"), [("plate", ""), ("", "once"), ("plate", "once")])
def test_a_batch_that_is_fetched_again_has_new_trials_for_those_that_it_lost(http, worker, key):
    def fetch():
        headers = {"Idempotency-Key": key} if key else {}
        reply = http.post(f"{study.path}/batch/ask", json={"count": 8, "worker": worker}, headers=headers)
        return {one["trial"]: one["x"][0] for one in ok(reply)["items"]}

    study = HttpStudy(http, **OVEN, gains=GAINS, budget=20)
    before = fetch()
    study.patch(parameters=[{"name": "celsius", "high": 300}])
    after, kept = fetch(), {trial for trial, x in before.items() if x <= 300}
    assert len(kept) == 4 and after.keys() & before.keys() == kept and len(after) == 8 and max(after.values()) <= 300
    assert fetch() == after and study.read()["open_trials"] == 8
    assert "unused" not in {study.tell(trial, 1)["outcome"] for trial in before | after}
    assert study.read()["measurements"] == 12


def test_a_worksheet_that_is_fetched_again(api):
    def settings():
        rows = api.post(f"{study.path}/batch/ask?format=csv", json={"count": 4, "worker": "plate"}).text.splitlines()
        return [float(row.split(",")[rows[0].split(",").index("param:celsius")]) for row in rows[1:]]

    study = HttpStudy(api, **OVEN, gains=GAINS)
    assert min(settings()) > 100
    study.patch(**COOLER)
    assert len(again := settings()) == 4 and max(again) <= 100


@pytest.mark.parametrize("told", [False, True])
def test_a_key_that_is_sent_again(api, told):
    def ask():
        return ok(api.post(f"{study.path}/ask", headers={"Idempotency-Key": "once"}))

    study = HttpStudy(api, **OVEN)
    old = ask()
    if told:
        study.tell(old["trial"], 1)
    study.patch(**COOLER, status="paused")
    assert ask()["action"] == "wait"
    study.patch(status="running")
    assert old["x"][0] > 100 >= (new := ask())["x"][0] and ask() == new


@pytest.mark.parametrize("worker", ["", "rig"])
def test_a_next_that_is_sent_again(api, worker):
    study = HttpStudy(api, **OVEN)
    request = {"trial": study.ask(worker=worker)["trial"], "value": 1, "worker": worker}
    old = ok(study.post("next", **request))
    study.patch(**COOLER)
    assert old["x"][0] > 100 >= (new := ok(study.post("next", **request)))["x"][0]
    assert ok(study.post("next", **request))["trial"] == new["trial"] and study.read()["open_trials"] == 1


def test_a_renewal_succeeds_and_warns(api):
    study = HttpStudy(api, **OVEN)
    study.ask()
    assert ok(study.post("renew", trial=0))["warning"] == ""
    study.patch(**COOLER)
    assert "celsius" in ok(study.post("renew", trial=0))["warning"]
    assert study.tell(0, 1)["outcome"] == "recorded"


def test_an_enqueued_point():
    study = halfstep.Optimizer(**OVEN, budget=9, seed=1)
    study.enqueue({"celsius": 390}, count=3)
    old = study.ask("rig")
    study.patch(parameters=[{"name": "celsius", "high": 350}])
    new = study.ask("rig")
    assert new.x[0] <= 350
    assert study.tell(old, 1.0).outcome == "recorded"
    study.tell(new, 1.0)
    assert finish(study) == ("finished", 9)


def test_a_confirming_trial():
    study = halfstep.Optimizer(**OVEN, direction="maximize", budget=13, confirm=3, seed=1)
    while (old := study.ask("rig")).trial < 10:
        study.tell(old, old.x[0] / 100)
    study.patch(**COOLER)
    new = study.ask("rig")
    assert old.x[0] > 100 >= new.x[0]
    study.tell(new, 1.0)
    assert finish(study) == ("finished", 13) and study.recommendation.measured


@pytest.mark.parametrize("method", ["spsa1a", "guided"])
@pytest.mark.parametrize(
    ("before", "change"),
    [
        ({"constraints": ["heat <= 9"]}, {"safe": True}),
        ({"constraints": ["heat <= 9"], "safe": True}, {"constraints": ["heat <= 8"]}),
        ({"constraints": ["heat <= 9"], "safe": True}, {"constraints": ["heat <= 9", "leak <= 9"]}),
    ],
    ids=["turned on", "tightened", "added"],
)
def test_safe_hands_out_nothing_that_was_planned_before_it_was_so_strict(method, before, change):
    def tell(trial):
        return study.tell(trial, sum((one - 1) ** 2 for one in trial.x), extras={"heat": trial.x[0], "leak": 0})

    study = halfstep.Optimizer(parameters=STARTED, method=method, seed=1, **before)
    for _ in range(12):
        tell(study.ask())
    old = [study.ask("rig"), *study.ask_batch(4)]
    study.release(old[1])
    study.tell(old[2], None)
    study.enqueue({"a": 4})
    study.patch(**change)
    new = [study.ask("rig"), *study.ask_batch(6)]
    assert min(one.iteration for one in new) > max(one.iteration for one in old)
    assert tell(old[0]).outcome == "recorded"


def test_a_looser_limit_takes_nothing_back():
    study = halfstep.Optimizer(parameters=STARTED, constraints=["heat <= 9"], safe=True, seed=1)
    old = study.ask("rig")
    study.patch(constraints=["heat <= 10"])
    assert study.ask("rig") == old


def test_optimize_does_not_begin_the_rest_of_a_batch_that_is_ruled_out():
    study, measured = halfstep.Optimizer(**OVEN, gains=GAINS, budget=9, seed=1), []

    def measure(params):
        measured.append(params["celsius"])
        study.patch(**COOLER)
        return params["celsius"] / 100

    study.optimize(measure, batch_size=4)
    assert measured[0] > 100 >= max(measured[1:]) and len(measured) == study.measurements == 9
