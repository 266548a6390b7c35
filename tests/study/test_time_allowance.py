"""`max_seconds`, on a clock that the tests move."""

import pytest

import halfstep
from tests.support.clock import stopped_clock
from tests.support.rigs import bowl, box


@pytest.fixture
def clock(monkeypatch):
    return stopped_clock(monkeypatch)


def study(**fields):
    return halfstep.Optimizer(**{"parameters": box(), "seed": 1, "max_seconds": 1000} | fields)


def work(optimizer, clock, batch=1, seconds=30):
    """Gives the seconds that it took."""
    began = clock.now
    while trials := optimizer.ask_batch(batch):
        clock.now += seconds
        for trial in trials:
            optimizer.tell(trial, bowl(trial.x) + trial.trial % 3 / 100)
    return clock.now - began


def test_it_counts_from_the_first_ask_and_not_during_a_pause(clock):
    optimizer = study()
    clock.now += 5000
    optimizer.ask()
    clock.now += 300
    optimizer.pause()
    clock.now += 5000
    optimizer.resume()
    clock.now += 100
    assert (optimizer.status, optimizer.summary().seconds_left) == ("running", 600)


def test_it_does_not_count_while_failures_have_paused_the_study(clock):
    optimizer = study()
    for trial in optimizer:
        clock.now += 10
        optimizer.tell(trial, None)
    clock.now += 5000
    assert (optimizer.reason, optimizer.summary().seconds_left) == ("failures", 800)


def test_it_finishes_with_no_request_and_a_trial_that_is_out_still_counts(clock):
    optimizer = study()
    trial = optimizer.ask()
    clock.now += 1001
    assert (optimizer.status, optimizer.reason, optimizer.ask()) == ("finished", "max_seconds", None)
    assert optimizer.tell(trial, 1.5).outcome == "recorded" and optimizer.measurements == 1


def test_more_time_reopens_it_and_the_rest_is_not_counted(clock):
    optimizer = study()
    optimizer.ask()
    clock.now += 86_400
    with pytest.raises(halfstep.ConflictError, match="send a larger max_seconds"):
        optimizer.resume()
    optimizer.patch(max_seconds=1600)
    assert work(optimizer, clock) == 600
    optimizer.patch(max_seconds=None)
    assert optimizer.status == "running"


def test_an_allowance_that_comes_later_counts_the_time_so_far(clock):
    optimizer = study(max_seconds=None)
    optimizer.ask()
    clock.now += 700
    optimizer.patch(max_seconds=100)
    assert optimizer.reason == "max_seconds"
    optimizer.patch(max_seconds=1000)
    assert optimizer.summary().seconds_left == 300


@pytest.mark.parametrize(("batch", "confirm"), [(1, 5), (8, 3), (4, 10)])
def test_confirmation_fits_inside(clock, batch, confirm):
    optimizer = study(confirm=confirm)
    assert 800 < work(optimizer, clock, batch) <= 1000
    assert optimizer.reason == "max_seconds" and optimizer.recommendation.measured
    assert [one.x for one in optimizer.trials()[-confirm:]] == [optimizer.recommendation.x] * confirm


def test_a_confirmation_that_the_time_cuts_short_says_so(clock):
    optimizer = study(confirm=30)
    assert work(optimizer, clock) == 1020
    assert "The time ran out with 17 of the 30" in optimizer.warnings[0]
