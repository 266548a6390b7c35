"""Whole studies with `guided`, as a user runs them."""

import subprocess
import sys
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import halfstep
from halfstep.methods.guided import memory
from halfstep.methods.guided.tuning import TUNING
from halfstep.store import codec
from halfstep.surrogate.gp import likelihood

OPTIMUM = np.array([1.5, -2.0, 0.7])
BOX = [{"name": name, "low": -5, "high": 5} for name in "abc"]


def bowl(x):
    """1 at the start and 0 at the optimum."""
    return float([1, 3, 9] @ (np.array(x[:3]) - OPTIMUM) ** 2) / 18.66


def noisy(f, noise, seed=0):
    generator = np.random.default_rng(seed)
    return lambda x: generator.normal(f(x), noise)


def guided(budget=60, parameters=BOX, **more):
    return halfstep.Optimizer(**{"parameters": parameters, "method": "guided", "budget": budget, "seed": 3, **more})


def run(measure, optimizer, workers=1):
    busy = deque()
    while optimizer.status == "running":
        busy.extend(islice(optimizer, workers - len(busy)))
        trial = busy.popleft()
        optimizer.tell(trial, measure(trial.x))
    return optimizer


def gap(optimizer):
    return bowl(optimizer.recommendation.x)


def points(optimizer):
    return np.array([trial.x for trial in optimizer.trials()])


def test_it_ends_closer_than_the_self_tuned_method_and_knows_the_value():
    ours, plain = (
        [run(noisy(bowl, 0.02, seed), guided(80, method=method, seed=seed, survey=False)) for seed in range(9)]
        for method in ("guided", "spsa1a")
    )
    assert max(map(gap, ours)) < 1e-3 and np.median([*map(gap, ours)]) < np.median([*map(gap, plain)])
    answer = ours[0].recommendation
    assert answer.value_low < gap(ours[0]) < answer.value_high and answer.stderr < 0.02


def test_trials_are_pairs_around_x_and_updates_join_up():
    optimizer = guided(30, [{"name": name, "start": 0.0} for name in "abc"])
    while pair := optimizer.ask_batch(2):
        assert np.mean([trial.x for trial in pair], axis=0) == pytest.approx(optimizer.current.x, abs=1e-12)
        for trial in pair:
            optimizer.tell(trial, bowl(trial.x))
    updates, sides = optimizer.updates(), points(optimizer).reshape(-1, 2, 3)
    assert [trial.role for trial in optimizer.trials()].count("center") == 2
    assert [update.x_before for update in updates[1:]] == [update.x_after for update in updates[:-1]]
    for update, (plus, minus) in zip(updates[2:], sides[2:], strict=True):
        slope = (bowl(plus) - bowl(minus)) * (plus - minus) / (4 * update.c**2 * 0.5**2)
        assert np.subtract(update.x_before, update.x_half) == pytest.approx(update.a * slope * 0.5**2, abs=1e-9)


@pytest.mark.parametrize("budget", [1, 2, 3, 7, 20])
def test_the_whole_budget_is_spent(budget):
    optimizer = run(bowl, guided(budget))
    assert optimizer.measurements == budget and gap(optimizer) <= (0.1 if budget == 20 else 1)


@pytest.mark.parametrize(("gain", "offset"), [(1e-12, 0), (1, 1e6), (1e30, 0)])
def test_the_units_of_f_do_not_matter(gain, offset):
    measure = noisy(bowl, 0.01)
    assert gap(run(lambda x: gain * measure(x) + offset, guided())) < 1e-3


def test_maximizing_is_minimizing_the_negative():
    measure = noisy(bowl, 0.05)
    up, down = run(lambda x: -measure(x), guided(40, direction="maximize")), run(noisy(bowl, 0.05), guided(40))
    assert points(up).tolist() == points(down).tolist()
    assert up.recommendation.intervals == down.recommendation.intervals


def test_with_no_bounds_and_no_budget_it_travels_far():
    optimizer = guided(None, [{"name": name, "start": 0.0} for name in "abc"], max_iterations=45)
    assert bowl(np.array(run(lambda x: bowl(np.array(x) / 100), optimizer).recommendation.x) / 100) < 1e-4


def test_every_kind_of_parameter():
    parameters = [
        {"name": "log", "low": 1e-6, "high": 1, "log": True},
        {"name": "whole", "low": 0, "high": 3, "integer": True, "start": 0},
        {"name": "slow", "low": -5, "high": 5, "max_step": 0.3},
        {"name": "pressed", "low": 0, "high": 1},
        {"name": "fixed", "low": 2, "high": 2},
    ]
    optimizer = guided(100, parameters)
    for trial in optimizer:
        log, whole, slow, pressed, fixed = trial.x
        assert abs(slow - optimizer.current.x[2]) <= 0.3 + 1e-12 and 0 <= pressed <= 1 and fixed == 2
        optimizer.tell(trial, (np.log10(log) + 5) ** 2 + (whole - 2.2) ** 2 + (slow - whole) ** 2 - 3 * pressed)
    answer = optimizer.recommendation
    assert answer.x == pytest.approx([1e-5, 2, 2, 1, 2], rel=0.03)
    assert answer.intervals["fixed"] == [2, 2] and answer.intervals["pressed"][0] > 0.9
    assert max(abs(update.x_after[2] - update.x_before[2]) for update in optimizer.updates()) <= 0.3 + 1e-12


@pytest.mark.parametrize("wild", [-1e9, 30])
@pytest.mark.parametrize("when", [0, 21, 59])
def test_one_wild_reading_does_no_harm(wild, when):
    optimizer, measure = guided(), noisy(bowl, 0.01)
    for trial in optimizer:
        optimizer.tell(trial, wild if trial.trial == when else measure(trial.x))
    assert gap(optimizer) < 2e-3 and abs(optimizer.recommendation.value) < 0.05


def test_a_drifting_level():
    optimizer, measure = guided(80), noisy(bowl, 0.01)
    for trial in optimizer:
        optimizer.tell(trial, measure(trial.x) - 0.02 * trial.trial)
    assert gap(optimizer) < 3e-3


def test_equal_readings_move_nothing_and_place_nothing():
    answer = run(lambda x: 7.0, guided(40)).recommendation
    assert (answer.x, answer.value) == ([0, 0, 0], 7)
    assert answer.intervals == guided().recommendation.intervals == {name: [-5, 5] for name in "abc"}


def test_a_plateau_is_left():
    assert gap(run(lambda x: min(bowl(x), 0.5), guided(100))) < 0.02


def test_among_many_parameters_one_that_ran_to_the_wrong_bound_is_tried_at_the_other():
    phases = [{"name": f"p{index}", "low": -3, "high": 3, "start": 2} for index in range(8)]
    best = np.array([-2, *[1.5] * 7])  # downhill from the start, the first one ends on its high bound
    optimizer = run(noisy(lambda x: float(np.sum(1 - np.cos(x - best))), 0.005), guided(120, phases))
    assert optimizer.recommendation.x == pytest.approx(best, abs=0.3)


def test_pure_noise_meets_no_target():
    for seed in range(4):
        assert run(noisy(lambda x: 0, 1, seed), guided(50, target=-0.3, seed=seed)).reason == "budget"


@pytest.mark.parametrize("fail", [0, -0.5])
def test_passes_that_agree_by_luck_meet_no_target_in_a_survey(fail):
    for seed in range(6):
        coin, box = np.random.default_rng(seed), dict.fromkeys("xyz", (-1, 1))
        optimizer = halfstep.Optimizer(parameters=box, method="guided", budget=16, target=fail + 0.4, seed=seed)
        for trial in optimizer:
            optimizer.tell(trial, fail + int(coin.integers(2)))
        assert optimizer.reason == "budget"


@pytest.mark.parametrize(
    "fails",
    [lambda x: x[0] > 2, lambda x: x[0] < 0, lambda x: np.abs(x).max() < 1.2],
    ids=["beside the optimum", "beside the start", "at the start"],
)
def test_it_backs_away_from_where_measuring_fails(fails):
    optimizer = run(lambda x: None if fails(x) else bowl(x), guided(120))
    assert optimizer.reason == "budget" and gap(optimizer) < 0.01
    assert sum(trial.status == "failed" for trial in optimizer.trials()) < 45


def test_parallel_workers_never_wait():
    optimizer, measure = guided(192), noisy(bowl, 0.02)
    for _ in range(2):
        batch = optimizer.ask_batch(96)
        assert len({tuple(trial.x) for trial in batch}) >= 90 and len(batch) == 96
        for trial in batch:
            optimizer.tell(trial, measure(trial.x))
    assert gap(optimizer) < 1e-3
    assert gap(run(measure, guided(80), workers=8)) < 2e-3


@pytest.mark.parametrize("right", [True, False], ids=["to a value", "to a failure"])
def test_a_correction_refits_and_loses_nothing(right):
    optimizer = guided(16)
    for trial in optimizer:
        optimizer.tell(trial, bowl(trial.x) - (3 if trial.trial == 5 else 0))
    misled, x = gap(optimizer), optimizer.current.x
    correction = optimizer.correct(5, bowl(points(optimizer)[5]) if right else None)
    assert correction.superseded == 0 and optimizer.current.x == x
    assert gap(optimizer) < misled / 3


def test_a_fit_that_fails_falls_back_and_the_model_returns(monkeypatch):
    optimizer = guided(200)
    with monkeypatch.context() as patch:
        patch.setattr(likelihood, "JITTER", -2.0)
        run(bowl, optimizer)
    assert optimizer.measurements == 200 and gap(optimizer) < 0.05
    assert optimizer.recommendation.intervals["a"] == [-5, 5]
    optimizer.patch(budget=210)
    low, high = run(bowl, optimizer).recommendation.intervals["a"]
    assert gap(optimizer) < 1e-4 and high - low < 0.1


def test_intervals_and_sensitivity_tell_what_matters():
    optimizer = run(noisy(bowl, 0.02), guided(100, [*BOX, {"name": "idle", "low": -5, "high": 5}]))
    answer = optimizer.recommendation
    low, high = np.array(list(answer.intervals.values())).T
    assert (high - low)[:3].max() < 0.5 and (high - low)[3] == 10
    assert (np.abs((low + high)[:3] / 2 - OPTIMUM) < (high - low)[:3]).all()
    assert list(answer.sensitivity.values()) == pytest.approx(np.array([1, 3, 9, 0]) / 18.66, rel=0.15, abs=0.01)


def test_a_long_study_keeps_gaining_in_a_bounded_state():
    optimizer = run(noisy(bowl, 0.3), guided(3000))
    progress, method = optimizer._look(lambda study: (study.state.progress, study.definition.method))
    state = progress.method
    assert len(state.memory) <= memory.capacity(3) + 2 * TUNING.most_repeats
    assert len(codec.encode_versioned(progress, method)) < 60_000
    assert state.memory.counts.sum() > 1000
    assert gap(optimizer) < 1e-3


def test_fits_in_several_threads_agree_and_give_blas_its_threads_back():
    alone = points(run(bowl, guided(24))).tolist()
    with threadpool_limits(2), ThreadPoolExecutor(3) as pool:
        before = threadpool_info()
        assert list(pool.map(lambda _: points(run(bowl, guided(24))).tolist(), range(3))) == [alone] * 3
        assert threadpool_info() == before


def test_other_studies_do_not_import_scipy():
    subprocess.run(
        [sys.executable, "-c", "import sys, halfstep.methods; assert 'scipy' not in sys.modules"], check=True
    )


def test_trials_go_only_part_of_the_way_to_a_lone_bound():
    optimizer = halfstep.Optimizer(parameters={name: {"start": 8, "low": 0} for name in "abc"}, method="guided", seed=0)
    assert 2 < min(min(trial.x) for trial in optimizer.ask_batch(40)) < 4
