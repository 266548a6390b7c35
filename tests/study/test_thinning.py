from types import SimpleNamespace

import pytest

from halfstep import ConflictError, service
from halfstep.inprocess import keeping
from halfstep.study.rules import updating

HOUR = 3600


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000.0 * HOUR)
    monkeypatch.setattr(keeping, "time", SimpleNamespace(time=lambda: clock.now))
    monkeypatch.setattr(service.Service.__init__, "__defaults__", (lambda: clock.now,))
    monkeypatch.setattr(updating, "CHECKPOINT_EVERY", 4)
    return clock


def work(study, clock, count):
    """A measurement a minute."""
    told = {}
    for _ in range(count):
        trial = study.ask()
        told[trial.trial] = (trial.x[0] - 1) ** 2 + trial.trial % 7 / 100
        study.tell(trial, told[trial.trial])
        clock.now += 60
    return told


def test_older_trials_leave_a_summary_of_each_hour(anywhere, clock):
    study = anywhere(parameters={"x": (-5, 5)}, track=True, keep_days=1 / 24)
    told = work(study, clock, 300)
    kept, periods = study.trials(), study.periods()
    assert 60 <= len(kept) < 100 and [one.trial for one in kept] == list(range(300 - len(kept), 300))
    assert sum(one.measured for one in periods) + len(kept) == study.measurements == 300
    assert [one.first_trial for one in periods] == [0, 60, 120, 180]
    assert periods[1].value == pytest.approx(sum(told[trial] for trial in range(60, 120)) / 60)
    assert 0 < len(study.updates()) < 50 and study.updates()[0].x_before != [0]
    with pytest.raises(ConflictError, match="older than keep_days"):
        study.correct(0, 1)
    for one in kept[:12]:  # on either side of the oldest checkpoint
        study.correct(one.trial, one.value + 0.001)
    work(study, clock, 20)


def test_a_trial_that_is_still_out_is_not_thinned(anywhere, clock):
    study = anywhere(parameters={"x": (-5, 5)}, track=True, keep_days=1 / 24)
    work(study, clock, 20)
    slow = study.ask(lease_seconds=10 * HOUR)
    work(study, clock, 120)
    assert study.tell(slow, 1).outcome != "unused"
    work(study, clock, 100)
    assert study.trials()[0].trial > slow.trial


def test_without_keep_days_nothing_is_removed(anywhere, clock):
    study = anywhere(parameters={"x": (-5, 5)}, track=True)
    work(study, clock, 20)
    clock.now += 1000 * 24 * HOUR
    work(study, clock, 20)
    assert len(study.trials()) == 40 and study.periods() == []
