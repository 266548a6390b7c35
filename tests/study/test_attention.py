"""Why a study needs a person, and when it does not."""

import pytest

import halfstep
from tests.study.test_trouble import aligning, work
from tests.support.api import GAINS
from tests.support.clock import DAY, HOUR, MINUTE, stopped_clock


@pytest.fixture
def clock(monkeypatch):
    return stopped_clock(monkeypatch)


def attention(study):
    return study.summary().attention


def fail(study, count, worker="rig"):
    for _ in range(count):
        study.tell(study.ask(worker), None)


def test_a_silence_says_for_how_long_and_ends_with_the_next_reading(clock):
    study, said = aligning(gains=GAINS), []
    work(study, clock, [5 * MINUTE] * 12, ["rig-7"])
    for wait in (HOUR, 4 * HOUR, 3 * DAY):
        clock.now += wait
        said.append(attention(study))
    assert said == ["", "no reading for 5 h, rig-7", "no reading for 3 days, rig-7"]
    assert study.summary().verdict.action == "check"
    work(study, clock, [MINUTE], ["rig-7"])
    assert not attention(study)


def test_one_rig_of_two_stops(clock):
    study = aligning(gains=GAINS)
    work(study, clock, [10] * 12, "ab")
    work(study, clock, [10] * 180, "a")
    assert attention(study) == "no reading from b for 30 min"


def test_a_worker_dies_with_its_first_trial(clock):
    study = aligning(gains=GAINS)
    study.ask("rig")
    clock.now += 59 * MINUTE
    assert not attention(study)
    clock.now += 2 * HOUR
    study.patch(note="a write ends the lease, and mends nothing")
    assert attention(study) == "no reading for 3 h, trial 0 left open by rig"
    study.ask("another")
    assert not attention(study)


def test_a_quick_worker_is_missed_long_before_its_lease_ends(clock):
    study = aligning(gains=GAINS)
    work(study, clock, [0.1] * 12)
    trial = study.ask("rig")
    clock.now += 11 * MINUTE
    assert attention(study) == "no reading for 11 min, trial 12 left open by rig"
    study.renew(trial)
    assert not attention(study)


@pytest.mark.parametrize("fields", [{}, {"lease_seconds": 7 * DAY}])
def test_a_worksheet_is_no_trouble_until_its_time_is_over(clock, fields):
    study = aligning(gains=GAINS, **fields)
    work(study, clock, [MINUTE] * 12, ["Ann"])
    study.ask_batch(8, lease_seconds=7 * DAY)
    clock.now += 6 * DAY
    assert not attention(study)
    clock.now += 2 * DAY
    assert attention(study) == "no reading for 8 days, 8 trials left open"


def test_failures(clock):
    study = aligning(gains=GAINS)
    fail(study, 3)
    assert attention(study) == "all 3 failed"
    work(study, clock, [1] * 4)
    fail(study, 5)
    assert not attention(study)
    fail(study, 10)
    assert attention(study) == "last 15 failed, rig"
    fail(study, 5)
    assert attention(study) == "paused itself: too many failures"
    study.resume()
    assert not attention(study)


def test_failures_that_spend_the_budget_are_no_plain_finish(clock):
    study = aligning(gains=GAINS, budget=12)
    work(study, clock, [1] * 4)
    while study.status == "running":
        fail(study, 1)
    assert attention(study) == f"last {study.measurements - 4} failed, rig"


@pytest.mark.parametrize("stop", [halfstep.Optimizer.pause, halfstep.Optimizer.finish])
def test_a_study_that_a_person_has_stopped_is_no_trouble(clock, stop):
    study = aligning(gains=GAINS)
    work(study, clock, [10] * 12)
    fail(study, 8)
    study.ask("rig")
    stop(study)
    clock.now += DAY
    assert not attention(study)
