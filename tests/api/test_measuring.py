"""The promises: repeats, slow and dead workers, failures, batches."""

import math
import struct
import time

import pytest

from tests.support.api import GAINS, HttpStudy, ok, parameters, refused


@pytest.fixture
def study(http):
    return HttpStudy(http, gains=GAINS)


def statuses(study):
    return [trial["status"] for trial in study.listed("trials")]


def expired_trial(study):
    assignment = study.ask(lease_seconds=0.001)
    time.sleep(0.01)
    return assignment


def test_a_pair(study):
    plus, minus, later = study.ask(), study.ask(), study.ask()
    assert [(one["trial"], one["iteration"], one["role"]) for one in (plus, minus, later)] == [
        (0, 0, "plus"),
        (1, 0, "minus"),
        (2, 1, "plus"),
    ]
    assert later["seed"] != plus["seed"] == minus["seed"] < 2**31
    assert list(plus["params"].values()) == plus["x"]
    receipt = {"trial": 1, "outcome": "recorded", "repeat": False, "study_status": "running", "warning": ""}
    assert study.tell(1, 2.0, note="warm", extras={"room": 21.5, "lost": None}) == receipt
    assert study.tell(0, 1.0)["outcome"] == "applied"
    entry = study.listed("trials")[1]
    assert (entry["note"], entry["extras"], entry["told_at"][-1]) == ("warm", {"room": 21.5, "lost": None}, "Z")


def test_the_same_tell_changes_nothing_and_another_value_is_refused(study):
    study.run(lambda x: 1.5, count=2)
    before = study.read(), study.listed("trials")
    assert (study.tell(1, 1.5)["repeat"], study.tell(1, 1.5)["outcome"]) == (True, "applied")
    assert refused(study.post("tell", trial=1, value=2), 409, "1.5", "correct")["value"] == 1.5
    refused(study.post("tell", trial=1, failed=True), 409, "1.5")
    refused(study.post("tell", trial=2, value=1), 404, "trial")
    assert (study.read(), study.listed("trials")) == before


def test_a_repeat_adds_a_missing_note_and_says_when_it_cannot(study):
    study.tell(study.ask()["trial"], 1, extras={"room": 21})
    assert not study.tell(0, 1, note="bubble", extras={"lot": "A"})["warning"]
    warning = study.tell(0, 1, note="dust", extras={"room": 22}, stderr=0.1)["warning"]
    assert all(word in warning for word in ("note", "'room'", "stderr", "correct"))
    assert {"note": "bubble", "extras": {"room": 21, "lot": "A"}}.items() <= study.listed("trials")[0].items()


def test_the_slope_is_taken_between_the_points_really_reached(http):
    study = HttpStudy(http, gains={"a": 1, "c": 0.5, "alpha": 0}, method="spsa", parameters=parameters(1))
    name = study.created["parameters"][0]["name"]
    for assignment in (study.ask(), study.ask()):
        reached = 1 + (assignment["x"][0] - 1) / 2
        refused(study.post("tell", trial=assignment["trial"], value=1, actual={"nothing": 1}), 422, "actual", name)
        study.tell(assignment["trial"], 3 * reached, actual={name: reached}, stderr=0.5)
    assert study.read()["current"]["x"] == pytest.approx([1 - 3])
    assert {"x": assignment["x"], "actual": [reached], "stderr": 0.5}.items() <= study.listed("trials")[1].items()


def test_a_trial_that_is_given_back_goes_out_again(study):
    first = study.ask()
    assert ok(study.post("release", trial=0)) == ok(study.post("release", trial=0)) == {"trial": 0, "status": "expired"}
    assert (study.read()["open_trials"], study.ask()["x"]) == (0, first["x"])
    assert study.tell(0, 1)["outcome"] == "recorded"


@pytest.mark.parametrize("change", [{"note": "lunch"}, {"status": "paused"}, {"budget": 30}, {"budget": 31}])
def test_a_change_that_lets_the_search_go_no_further_keeps_the_confirmation(http, change):
    study = HttpStudy(http, gains=GAINS, method="fdsa", parameters=parameters(5), budget=30, confirm=5)
    study.run(count=20)
    for value in (1, 2, 3, 4):
        study.tell(study.ask()["trial"], value)
    last = study.ask()
    study.patch(**change)
    assert study.tell(last["trial"], 5)["outcome"] == "recorded"
    answer = study.read()["recommendation"]
    assert (answer["measured"], answer["value"]) == (True, pytest.approx(3))


def test_what_was_measured_while_the_search_stood_still_is_used_when_it_goes_on(http):
    study = HttpStudy(http, gains=GAINS, budget=40, confirm=2)
    ok(study.post("batch/ask", count=12))
    study.tell(0, 1), study.tell(1, 2), study.patch(max_iterations=1)
    assert {study.tell(trial, trial)["outcome"] for trial in range(2, 12)} == {"recorded"}
    assert (study.patch(max_iterations=None)["iterations"], study.ask()["iteration"]) == (6, 6)


def test_more_budget_does_not_lift_a_pause(http):
    study = HttpStudy(http, gains=GAINS, budget=2)
    study.ask(), study.ask(), study.patch(status="paused")
    assert [study.tell(trial, 1)["study_status"] for trial in (0, 1)] == ["paused", "finished"]
    assert study.patch(budget=4)["status"] == "paused"


@pytest.mark.parametrize("value", [-0.0, 5e-324, 0.1 + 0.2, 1 / 3, 9.7e37, 2.0**53 + 2, -1e-300])
def test_floats_come_back_bit_for_bit(study, value):
    study.tell(study.ask()["trial"], value)
    assert struct.pack("d", study.listed("trials")[0]["value"]) == struct.pack("d", value)


def test_a_named_worker_gets_its_trial_or_batch_back(study):
    assert study.ask(worker="rig") == study.ask(worker="rig") != study.ask(worker="other")
    batch = ok(study.post("batch/ask", worker="plate", count=6))
    assert batch == ok(study.post("batch/ask", worker="plate", count=6))
    assert study.read()["open_trials"] == 8


def test_an_idempotency_key_quoted_or_bare_gets_the_same_trial_for_good(study):
    def ask(key):
        return ok(study.http.post(f"{study.path}/ask", headers={"Idempotency-Key": key}))

    first = ask("k1")
    assert ask('"k1"') == first != ask("k2")
    study.tell(first["trial"], 1)
    study.patch(status="finished")
    assert ask("k1") == first


def test_next_tells_and_asks_and_can_be_repeated(study):
    first = ok(study.post("next", trial=-1, value=0))
    second = ok(study.post("next", trial=first["trial"], value=1))
    assert (first["outcome"], second["trial"], second["outcome"]) == ("", 1, "recorded")
    assert ok(study.post("next", trial=first["trial"], value=1)) == second
    refused(study.post("next", value=2), 422, "trial")
    refused(study.post("next", trial=0, value=2), 409)
    assert statuses(study) == ["measured", "open"]


def test_a_dead_workers_point_goes_out_again_and_the_first_measurement_counts(study):
    dead = expired_trial(study)
    assert (statuses(study), study.read()["open_trials"]) == (["expired"], 0)
    refused(study.post("renew", trial=0), 409, "tell it")
    again = study.ask()
    assert (again["trial"], again["x"], again["role"], again["seed"]) == (1, dead["x"], "plus", dead["seed"])
    assert [study.tell(trial, trial + 1)["outcome"] for trial in (0, 1)] == ["recorded", "unused"]
    assert [trial["value"] for trial in study.listed("trials")] == [1, 2]
    assert (statuses(study), study.read()["measurements"]) == (["measured", "unused"], 1)


def test_renew_extends_a_lease(study):
    study.ask(lease_seconds=600)
    soon = ok(study.post("renew", trial=0))
    assert ok(study.post("renew", trial=0, lease_seconds=9000))["expires_at"] > soon["expires_at"]
    assert soon["study_status"] == "running"


def test_when_all_of_the_budget_is_leased_a_worker_waits(http):
    study = HttpStudy(http, gains=GAINS, budget=2)
    assert [study.ask()["action"] for _ in range(3)] == ["measure", "measure", "wait"]
    assert [study.tell(trial, 1)["study_status"] for trial in (0, 1)] == ["running", "finished"]


def test_confirmation_starts_with_the_ask_that_finds_the_search_over(http):
    study = HttpStudy(http, gains=GAINS, budget=5, confirm=2)
    study.ask()
    study.ask()
    study.tell(0, None)
    study.run(lambda x: None, count=1)
    ok(study.post("renew", trial=1, lease_seconds=0.001))
    time.sleep(0.01)
    assert study.ask()["role"] == "center"


def test_a_failed_point_is_offered_once_more_and_then_its_iteration_is_dropped(study):
    first, partner = study.ask(), study.ask()
    assert ok(study.post("tell", trial=0, failed=True, note="no lock"))["outcome"] == "failed"
    again = study.ask()
    assert (again["x"], study.tell(again["trial"], None)["outcome"]) == (first["x"], "failed")
    assert (study.tell(partner["trial"], 1)["outcome"], study.ask()["iteration"]) == ("recorded", 1)
    assert (study.read()["measurements"], study.read()["current"]["x"]) == (3, [1, 1])
    assert {"x": first["x"], "note": "no lock", "value": None}.items() <= study.listed("trials")[0].items()


def test_twenty_failures_in_a_row_pause_the_study(study):
    assert len(study.run(lambda x: None)) == 20
    paused = study.read()
    assert (paused["status"], paused["reason"], "Check the rig" in paused["warnings"][0]) == (
        "paused",
        "failures",
        True,
    )
    study.patch(status="running")
    assert len(study.run(lambda x: None)) == 20


def test_an_update_that_overflows_is_not_applied(http):
    study = HttpStudy(http, gains={"a": 1e300, "c": 1e-3})
    study.run(lambda x: 1e30 * x[0])
    paused = study.read()
    assert (paused["status"], paused["reason"], paused["current"]["x"]) == ("paused", "diverged", [1, 1])
    assert "gains are too large" in paused["warnings"][0]
    assert statuses(study) == ["measured", "measured"]
    study.patch(status="running")
    assert study.ask()["iteration"] == 1


def test_rm_needs_its_gradient_and_no_other_method_takes_one(http, study):
    refused(study.post("tell", trial=study.ask()["trial"], value=1, gradient=[1, 1]), 422, "gradient", "rm")
    rm = HttpStudy(http, gains=GAINS, method="rm")
    refused(rm.post("tell", trial=rm.ask()["trial"], value=1, gradient=[1]), 422, "gradient", "2")
    assert rm.tell(0, 1, gradient=[1, None])["outcome"] == "failed"
    assert ok(rm.post("tell", trial=rm.ask()["trial"], gradient=[1, -2]))["outcome"] == "applied"
    assert rm.read()["current"]["x"] == pytest.approx([0.9, 1.2])


def test_a_batch_keeps_pairs_whole_and_is_told_whole_or_not_at_all(study):
    items = ok(study.post("batch/ask", count=5))["items"]
    assert [(item["iteration"], item["role"]) for item in items] == [(k, r) for k in (0, 1) for r in ("plus", "minus")]
    tells = [{"trial": item["trial"], "value": math.sin(item["trial"])} for item in items]
    refused(study.post("batch/tell", items=[*tells, {"trial": 9, "value": 1}]), 404, "items[4]")
    refused(study.post("batch/tell", items=[*tells, {"trial": 0, "value": 1}]), 409, "items[4]")
    assert statuses(study) == ["open"] * 4
    assert [one["outcome"] for one in ok(study.post("batch/tell", items=tells))["items"]] == ["recorded", "applied"] * 2
    assert all(one["repeat"] for one in ok(study.post("batch/tell", items=tells))["items"])


def test_text_replies(http):
    study = HttpStudy(http, gains=GAINS, budget=2, parameters=parameters(1, integer=True, low=1, high=2))

    def line(verb, body=""):
        return http.post(f"{study.path}/{verb}?format=text", content=body).text

    assert {line("ask"), line("ask")} in ({"measure 0 1\n", "measure 1 2\n"}, {"measure 0 2\n", "measure 1 1\n"})
    assert [line("ask"), line("tell", "trial=0&value=1")] == ["wait -1 1\n", "recorded 0\n"]
    assert line("tell", "trial=1").startswith("error value: ")
    assert line("next", "trial=1&value=1") == "done -1 1\n"
    refused(http.post(f"{study.path}/ask?format=txt"), 422, "did you mean 'text'")


def test_limits(server):
    with server.http() as http:
        study, wide = HttpStudy(http, gains=GAINS), HttpStudy(http, gains=GAINS, parameters=parameters(2000))
        refused(study.post("batch/ask", count=1001), 422, "count", "1000")
        refused(wide.post("batch/ask", count=502), 422, "1,000,000")
        refused(study.post("batch/tell", items=[{"trial": 0, "value": 1}] * 1001), 422, "1,000")
        refused(http.post(f"{study.path}/tell", content=b" " * (8 * 2**20 + 1)), 413, "8 MB")
        refused(http.post(f"{study.path}/tell", content=iter([b" " * 2**20] * 9)), 413, "8 MB")
        refused(http.post(f"{study.path}/tell", content=b'{"extras":' + b"[" * 100_000), 422, "20 deep")
        for count in (1000, 1000, 1000, 1000, 96):
            ok(study.post("batch/ask", count=count))
        refused(study.post("ask"), 429, "4,096")
        assert ok(study.post("next", trial=0, value=1))["action"] == "measure"
