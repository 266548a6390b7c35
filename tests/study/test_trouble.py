"""A lost signal, a run of failures, a silent rig and an option that does nothing are all said."""

import numpy as np
import pytest

import halfstep
from tests.support.api import GAINS
from tests.support.clock import DAY, HOUR, MINUTE, stopped_clock
from tests.support.rigs import bowl, box


@pytest.fixture
def clock(monkeypatch):
    return stopped_clock(monkeypatch)


def said(study, words):
    return [line for line in study.warnings if words in line]


def beam(x, center=1):
    return 10 * np.exp(-np.sum((np.array(x) - center) ** 2) / 8)


def aligning(seed=0, **fields):
    return halfstep.Optimizer(**{"parameters": box(2), "direction": "maximize", "seed": seed} | fields)


def measure(study, count, f, noise=0.05):
    luck = np.random.default_rng([study.seed, study.measurements])
    for _ in range(count):
        trial = study.ask()
        study.tell(trial, float(f(trial.x) + noise * luck.normal()))


def work(study, clock, waits, workers=("rig",)):
    """Each worker measures once in each of these waits."""
    for wait in waits:
        trials = [study.ask(worker) for worker in workers]
        clock.now += wait
        for trial in trials:
            study.tell(trial, beam(trial.x))


@pytest.mark.parametrize("background", [0, 50])
@pytest.mark.parametrize("kind", [{"track": True}, {}, {"method": "guided"}, {"gains": {"a": 0.3, "c": 0.3}}], ids=str)
def test_a_lost_signal_is_said_until_it_returns(kind, background):
    study, count = aligning(**kind), 150 if "track" in kind else 40
    measure(study, count + 20, lambda x: background + beam(x))
    assert not said(study, "signal")
    measure(study, count, lambda x: background)
    assert f"around {background}," in said(study, "signal seems lost")[0]
    measure(study, count, lambda x: background + beam(x))
    assert not said(study, "signal seems lost")


@pytest.mark.parametrize("keep_days", [None, 0.1])
def test_a_signal_that_was_lost_long_ago(clock, keep_days):
    study = aligning(track=True, keep_days=keep_days)
    for hour in range(20):
        measure(study, 100, beam if hour < 3 else lambda x: 0)
        clock.now += HOUR
    assert said(study, "signal seems lost") and bool(study.periods()) == bool(keep_days)


def test_a_dead_detector_that_reads_better_than_any_setting():
    for seed in range(5):
        study = aligning(seed, direction="minimize")
        measure(study, 60, lambda x: 15 - beam(x))
        measure(study, 40, lambda x: 0)
        assert said(study, "signal seems lost")


@pytest.mark.parametrize(
    "later",
    [lambda x, k: 0.4 * beam(x), lambda x, k: beam(x) - k, lambda x, k: beam(x, -1), lambda x, k: beam(x, 1 + k / 9)],
    ids=["weaker", "level drifts through 0", "optimum jumps", "optimum drifts"],
)
def test_a_signal_that_only_changes_is_not_lost(later):
    for seed in range(3):
        study = aligning(seed, track=True)
        measure(study, 150, beam)
        for k in range(15):
            measure(study, 20, lambda x, k=k: later(x, k))
            assert not said(study, "signal")


@pytest.mark.parametrize("noise", [0, 0.01, 0.3])
def test_a_search_that_closes_in_on_0_has_lost_nothing(noise):
    for seed in range(4):
        study = halfstep.Optimizer(parameters=box(), seed=seed)
        for _ in range(4):
            measure(study, 32, bowl, noise)
            assert not said(study, "lost")


def test_nor_has_one_that_a_new_bound_keeps_from_the_signal():
    study = aligning()
    measure(study, 60, beam)
    study.patch(parameters={"x0": (-9, -6)})
    measure(study, 40, beam)
    assert not said(study, "lost")


def test_a_run_of_failures_is_said_well_before_the_pause():
    study, counts = aligning(), []
    measure(study, 30, beam)
    for _ in range(8):
        study.tell(study.ask("rig"), None)
        counts.append(len(said(study, "have all failed")))
    assert counts == [0, 0, 0, 0, 0, 1, 1, 1] and study.status == "running"
    assert said(study, "The last 8 measurements have all failed, from the worker 'rig'")
    study.tell(study.ask("rig"), 1.0)
    assert not said(study, "have all failed")


def test_one_worker_that_always_fails_among_sound_ones():
    study = aligning()
    for _ in range(7):
        study.tell(study.ask("broken"), None)
        for trial in filter(None, [study.ask("a"), study.ask("b")]):
            study.tell(trial, beam(trial.x))
    assert said(study, "The last 7 measurements of the worker 'broken' have all failed")


@pytest.mark.parametrize("holding", [False, True])
@pytest.mark.parametrize("worker", ["rig <1>", None])
def test_a_silent_rig_is_named_until_it_tells_again(clock, anywhere, worker, holding):
    study = anywhere(parameters=box(2), gains=GAINS)
    work(study, clock, [10] * 12, [worker])
    if holding:
        study.ask(worker)
    clock.now += 5 * MINUTE
    assert not said(study, "silent")
    for wait in (25 * MINUTE, DAY):  # within its lease, and after it
        clock.now += wait
        (warning,) = said(study, "silent since 2027-01-15 08:02 UTC")
        assert "about every 10 seconds" in warning and ("'rig <1>'" in warning) == bool(worker)
    work(study, clock, [10], [worker])
    assert not said(study, "silent")


@pytest.mark.parametrize("stopped", ["b", None])
def test_one_of_several_workers_stops(clock, stopped):
    study = aligning(gains=GAINS)
    work(study, clock, [10] * 12, ["a", stopped])
    work(study, clock, [10] * 500, ["a"])
    (warning,) = said(study, "silent")
    assert warning.startswith("The worker 'b' has" if stopped else "The worker without a name has")
    study.pause(), study.resume()
    work(study, clock, [10] * 200, ["a"])
    assert not said(study, "silent")


def test_a_worker_that_gave_its_trial_back_has_only_left(clock):
    study = aligning(gains=GAINS)
    work(study, clock, [10] * 12, "ab")
    study.release(study.ask("b"))
    work(study, clock, [10] * 200, "a")
    assert not said(study, "silent")


def test_a_worker_that_is_told_to_wait_is_not_blamed(clock):
    study = aligning(gains=GAINS, budget=26)
    work(study, clock, [10] * 12, "ab")
    study.ask("b")
    work(study, clock, [10], "a")
    assert study.ask("a") is None
    clock.now += HOUR / 2
    (warning,) = said(study, "silent")
    assert "'b'" in warning and "'a'" not in warning


@pytest.mark.parametrize(
    ("stop", "go_on"),
    [
        (halfstep.Optimizer.pause, halfstep.Optimizer.resume),
        (lambda study: study.patch(budget=12), lambda study: study.patch(budget=20)),
    ],
    ids=["paused", "finished"],
)
def test_a_study_that_rests_is_not_silent(clock, stop, go_on):
    study = aligning(gains=GAINS)
    work(study, clock, [10] * 12)
    stop(study)
    clock.now += DAY
    assert not said(study, "silent")
    go_on(study)
    assert not said(study, "silent")
    clock.now += HOUR
    assert "'rig'" in said(study, "silent")[0]


@pytest.mark.parametrize(
    ("waits", "pause"),
    [
        ([0.001] * 200, DAY),
        ([90, 200, 130, 75, 300] * 4, 1.5 * HOUR),
        ([*[120] * 20, 16 * HOUR, *[120] * 20], 3 * DAY),
        ([HOUR] * 12, 5 * HOUR),
    ],
    ids=["a run of milliseconds", "lunch", "a weekend", "a slow rig"],
)
def test_a_normal_pause_is_no_silence(clock, waits, pause):
    study = aligning(gains=GAINS)
    work(study, clock, waits)
    clock.now += pause
    assert not said(study, "silent")


def test_a_plate_may_take_as_long_as_its_lease(clock):
    study = aligning(gains=GAINS)
    work(study, clock, [10] * 12)
    study.ask_batch(8, "rig", lease_seconds=2 * DAY)
    clock.now += DAY
    assert not said(study, "silent")
    clock.now += 2 * DAY
    assert said(study, "silent")


def test_last_measured_at_is_that_of_the_latest_tell(clock, anywhere):
    study = anywhere(parameters=box(2))
    first, second = study.ask_batch(2)
    study.add([{"x": [1, 1], "value": 1}])
    assert study.last_measured_at is None
    study.tell(second, 1.0)
    clock.now += MINUTE
    study.tell(first, None)
    clock.now += MINUTE
    study.correct(second, 2.0), study.tell(first, None), study.add([{"x": [2, 1], "value": 1}])
    assert study.last_measured_at == study.summary().last_measured_at == "2027-01-15T08:01:00.000Z"


@pytest.mark.parametrize(
    "kind",
    [{"compare": True}, {"gains": GAINS}, {"compare": True, "budget": 9, "parameters": box(2, c_end=1, r_end=0.002)}],
    ids=["compare", "gains", "fishtest"],
)
def test_safe_and_limits_that_do_nothing_are_said(kind):
    assert said(aligning(**kind, constraints=["loss <= 1"], safe=True), "safe has no effect")
    study = aligning(**kind)
    assert study.warnings == []
    study.patch(constraints=["loss <= 1"])
    assert said(study, "do not steer the search")
    study.patch(safe=True)
    (warning,) = study.warnings
    assert "safe has no effect" in warning and "'loss'" in warning and "bounds or linear constraints" in warning


def test_safe_is_said_to_do_nothing_only_while_that_is_so():
    study = aligning(constraints=["loss <= 1"], safe=True)
    assert study.warnings == aligning(constraints=["loss <= 1"], safe=True, track=True).warnings == []
    study.patch(gains=GAINS)
    assert said(study, "safe has no effect")
    study.patch(gains=None)
    assert study.warnings == []
