import pytest

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters, refused

BOX = parameters(3, low=-2, high=2)
CHOICES = pytest.mark.parametrize("choice", [{"gains": GAINS}, {}], ids=["given", "self-tuned"])


def mistyped(http, before, after, **specification):
    """A study that was told 50 for one trial; that trial's id and right value."""
    study = HttpStudy(http, parameters=BOX, **specification)
    study.run(count=before)
    wrong = study.ask()
    study.tell(wrong["trial"], 50)
    study.run(count=after)
    return study, wrong["trial"], bowl(wrong["x"])


@CHOICES
def test_after_a_rewind_the_study_is_one_that_was_told_the_right_value(http, choice):
    study, trial, right = mistyped(http, 20, 9, **choice)
    left_open = study.ask()
    reply = ok(study.post("correct", trial=trial, value=right, **({} if choice else {"rewind": True})))
    log = study.listed("trials")
    kept = sum(one["status"] == "measured" for one in log)
    assert reply == {"trial": trial, "superseded": 31 - kept, "warning": ""} and 20 < kept < 28
    assert [(one["status"], one["old_value_of"]) for one in log if one["value"] == 50] == [("superseded", trial)]
    assert (log[trial]["value"], log[left_open["trial"]]["status"]) == (right, "superseded")
    assert (study.read()["measurements"], study.read()["open_trials"]) == (30, 0)

    assert study.tell(left_open["trial"], 3)["outcome"] == "unused"
    assert study.tell(trial, 50)["repeat"]
    clean = HttpStudy(http, parameters=BOX, **choice)
    clean.run(count=kept)
    assert study.run(count=20) == clean.run(count=20)
    assert ok(study.post("correct", trial=trial, value=right))["superseded"] == 0
    assert study.listed("iterations") == clean.listed("iterations")
    assert study.read()["recommendation"]["x"] == pytest.approx(clean.read()["recommendation"]["x"], abs=0.01)


@CHOICES
def test_pairs_that_were_already_out_are_kept(http, choice):
    def plate(mistake):
        study = HttpStudy(http, parameters=BOX, **choice)
        items = ok(study.post("batch/ask", count=30))["items"]
        tells = [{"trial": item["trial"], "value": bowl(item["x"]) + mistake * (item["trial"] == 1)} for item in items]
        ok(study.post("batch/tell", items=tells))
        return study, tells

    (study, _), (clean, tells) = plate(50), plate(0)
    assert ok(study.post("correct", **tells[1]))["superseded"] == 0
    assert study.listed("iterations") == clean.listed("iterations")
    assert study.run(count=6) == clean.run(count=6)


def test_a_long_rewind_needs_a_yes_or_a_no(http):
    study, trial, right = mistyped(http, 1, 22, gains=GAINS)
    before = study.listed("iterations")
    assert refused(study.post("correct", trial=trial, value=right), 409, "11", "rewind")["iterations"] == 11
    assert study.listed("trials")[trial]["value"] == 50
    assert ok(study.post("correct", trial=trial, value=right, rewind=False))["superseded"] == 0
    assert (study.listed("iterations"), study.listed("trials")[trial]["value"]) == (before, right)
    assert ok(study.post("correct", trial=trial, value=right, rewind=True))["superseded"] == 22
    assert study.read()["iterations"] == 1


def test_a_value_corrected_to_a_failure_is_measured_again(http):
    study, trial, _ = mistyped(http, 1, 4, gains=GAINS)
    ok(study.post("correct", trial=trial, failed=True))
    assert (study.ask()["x"], study.read()["iterations"]) == (study.listed("trials")[trial]["x"], 0)


def test_a_failure_corrected_to_a_value_completes_its_pair(http):
    study = HttpStudy(http, gains=GAINS)
    study.run(count=1)
    study.run(lambda x: None, count=1)
    refused(study.post("correct", trial=study.ask()["trial"], value=1), 409, "use tell")
    ok(study.post("correct", trial=1, value=1))
    assert (study.read()["iterations"], study.tell(2, 1.1)["outcome"]) == (1, "unused")


def test_correcting_the_value_that_made_a_study_diverge_resumes_it(http):
    study = HttpStudy(http, gains=GAINS)
    ok(study.post("batch/ask", count=4))
    ok(study.post("batch/tell", items=[{"trial": trial, "value": 1e35 if trial % 2 else 1} for trial in range(4)]))
    for trial, standing in ((1, ("paused", "diverged", 1)), (3, ("running", "", 2))):
        assert study.read()["reason"] == "diverged"
        ok(study.post("correct", trial=trial, value=1.35))
        assert tuple(study.read()[key] for key in ("status", "reason", "iterations")) == standing


def test_a_value_of_a_dropped_iteration_moved_nothing_and_rewinds_nothing(http):
    study = HttpStudy(http, gains=GAINS)
    study.run(count=1)
    study.run(lambda x: None, count=2)
    study.run(count=4)
    assert ok(study.post("correct", trial=0, value=9))["superseded"] == 0
    assert ok(study.post("correct", trial=2, value=9))["superseded"] == 4


def test_a_confirmation_reading_can_be_corrected(http):
    study = HttpStudy(http, gains=GAINS, budget=5, confirm=3)
    study.run(lambda x: 1)
    ok(study.post("correct", trial=4, value=4))
    assert (study.read()["status"], study.read()["recommendation"]["value"]) == ("finished", 2)


def test_guided_refits_and_loses_nothing(http):
    study, trial, right = mistyped(http, 12, 40, method="guided")
    before = study.read()
    assert ok(study.post("correct", trial=trial, value=right))["superseded"] == 0
    assert study.read()["iterations"] == before["iterations"]
    assert study.read()["recommendation"] != before["recommendation"]
    study.run(count=20)
    assert bowl(study.read()["recommendation"]["x"]) < 0.01


@pytest.mark.parametrize(("http", "method"), [("postgresql", "spsa1a"), ("sqlite", "spsa")], indirect=["http"])
def test_a_self_tuned_study_keeps_what_was_measured_later(http, method):
    study, trial, right = mistyped(http, 6, 150, method=method)
    left_open, before = study.ask(), study.read()
    assert ok(study.post("correct", trial=trial, value=right))["superseded"] == 0
    assert [one["status"] for one in study.listed("trials")] == ["measured"] * 157 + ["open", "superseded"]
    updates, after = study.listed("iterations"), study.read()
    assert (len(updates), updates[-1]["x_after"]) == (before["iterations"], after["current"]["x"])
    assert study.tell(left_open["trial"], bowl(left_open["x"]))["outcome"] != "unused"
    assert bowl(after["recommendation"]["x"]) < 0.01


def test_a_replay_leaves_no_trace_of_the_wrong_value(http):
    """Two plates are out before the first comes back, so the wrong value has shaped only the third."""

    def study_with(mistake):
        study = HttpStudy(http, parameters=BOX)
        items = ok(study.post("batch/ask", count=12))["items"]
        for item in items:
            study.tell(item["trial"], bowl(item["x"]) + mistake * (item["trial"] == 1))
        study.ask()
        ok(study.post("correct", trial=1, value=bowl(items[1]["x"])))
        return study

    mended, clean = study_with(50), study_with(0)
    assert mended.listed("iterations") == clean.listed("iterations")
    assert (mended.read()["current"], mended.read()["open_trials"]) == (clean.read()["current"], 1)


def test_an_old_value_corrected_to_a_failure_is_passed_over(http):
    study, trial, _ = mistyped(http, 1, 40)
    before = study.read()
    assert ok(study.post("correct", trial=trial, failed=True))["superseded"] == 0
    assert (study.read()["iterations"], study.ask()["iteration"] > 10) == (before["iterations"] - 1, True)
    ok(study.post("correct", trial=trial, value=bowl(study.listed("trials")[trial]["x"])))
    assert study.read()["iterations"] == before["iterations"]


@pytest.mark.parametrize("method", ["spsa1a", "guided"])
def test_a_correction_leaves_the_confirmation_standing(http, method):
    study, trial, right = mistyped(http, 4, 99, method=method, budget=24, confirm=4)
    before = study.read()["recommendation"]
    ok(study.post("correct", trial=trial, value=right))
    after = study.read()["recommendation"]
    assert after["measured"] and (after["x"], after["value"]) == (before["x"], pytest.approx(before["value"]))


@pytest.mark.parametrize("choice", [{"gains": GAINS}, {}, {"method": "guided"}], ids=["given", "self-tuned", "guided"])
def test_a_correction_does_not_lift_a_pause(http, choice):
    study, trial, right = mistyped(http, 1, 6, **choice)
    study.run(lambda x: None)
    ok(study.post("correct", trial=trial, value=right, rewind=True))
    assert (study.read()["status"], study.read()["reason"]) == ("paused", "failures")


def test_a_rewind_goes_by_the_log_and_an_earlier_log_only_correction_stands(http):
    def plate(*wrong):
        study = HttpStudy(http, gains=GAINS)
        right = {one["trial"]: bowl(one["x"]) for one in ok(study.post("batch/ask", count=6))["items"]}
        ok(study.post("batch/tell", items=[{"trial": k, "value": y + (k in wrong)} for k, y in right.items()]))
        return study, right

    for log_only, rewound, like in ((2, 0, ()), (0, 2, (0,))):
        study, right = plate(0, 2)
        ok(study.post("correct", trial=log_only, value=right[log_only], rewind=False))
        ok(study.post("correct", trial=rewound, value=right[rewound], rewind=True))
        assert study.listed("iterations") == plate(*like)[0].listed("iterations")


def test_a_value_that_came_after_its_iteration_was_dropped_is_used_once_that_goes_on(http):
    study = HttpStudy(http, gains=GAINS)
    study.ask(), study.ask(), study.tell(0, None), study.tell(study.ask()["trial"], None)
    assert study.tell(1, 2)["outcome"] == "recorded"
    ok(study.post("correct", trial=2, value=1))
    assert (study.read()["iterations"], study.read()["measurements"], study.ask()["iteration"]) == (1, 3, 1)


def test_a_correction_of_the_note_alone_adds_no_entry(http):
    study = HttpStudy(http, gains=GAINS)
    study.run(lambda x: 1, count=4)
    before = study.listed("trials")
    ok(study.post("correct", trial=0, value=1, note="bubble"))
    assert study.listed("trials") == [before[0] | {"note": "bubble"}, *before[1:]]
