"""Whether the stated values, intervals and probabilities are true.

Of 40 true 95% intervals, fewer than 35 hold once in 70 tries. Of 40 that hold 80% of the time, they do so 5 times in 6.
"""

import numpy as np
import pytest

import halfstep
from benchmarks.efficiency import rigs, robustness
from tests.support.rigs import bowl, box, by_sheet, noisy, points, run

METHODS = pytest.mark.parametrize("method", ["spsa1a", "guided"])


def hill(x):
    return 80 * np.exp(-np.sum(((np.array(x) - [2, -1.5, 1]) / [3, 4, 6]) ** 2))


def chance(x):
    return 0.9 * np.exp(-np.sum((np.array(x) - 1.5) ** 2) / 12)


def holds(stated, f):
    return stated.value_low <= f(stated.x) <= stated.value_high


def predicted(study, places):
    return study.predict([dict(zip(study.recommendation.params, x, strict=True)) for x in places.tolist()])


def on_the_hill(method, sheet, seed):
    read = noisy(hill, 2, seed)
    return by_sheet(lambda t: read(t.x), sheet, box(3), method=method, budget=40, seed=seed, direction="maximize")


@METHODS
@pytest.mark.parametrize("sheet", [1, 40])
def test_intervals_hold_at_the_recommendation_and_elsewhere(method, sheet):
    studies = [on_the_hill(method, sheet, seed) for seed in range(40)]
    assert sum(holds(study.recommendation, hill) for study in studies) >= 35
    assert np.median([study.recommendation.stderr for study in studies]) < (4 if sheet == 1 else 16)
    for places in (points, lambda study: np.random.default_rng(0).uniform(-5, 5, (30, 3))):
        assert np.mean([holds(one, hill) for study in studies for one in predicted(study, places(study))]) >= 0.88


@METHODS
def test_a_prediction_agrees_with_the_recommendation_and_is_wide_far_away(method):
    study = run(noisy(bowl, 0.02), box(low=-50, high=50, scale=1), method=method, budget=60)
    best, (here, far) = study.recommendation, study.predict([{}, {"x0": -45, "x1": 45}])
    assert (here.value, here.stderr) == pytest.approx((best.value, best.stderr))
    assert far.stderr > 100 * here.stderr


def test_looking_does_not_change_the_search():
    read, study = noisy(bowl, 0.02), halfstep.Optimizer(parameters=box(), budget=20, seed=0)
    for trial in study:
        study.tell(trial, read(trial.x))
        study.predict([{"x0": 1}])
    assert (points(study) == points(run(noisy(bowl, 0.02), budget=20))).all()


def test_nothing_is_stated_before_the_readings_say_something():
    study = halfstep.Optimizer(parameters=box())
    for stated in (study.recommendation, *study.predict([{"x0": 1}])):
        assert (stated.value, stated.stderr, stated.value_low, stated.value_high) == (None,) * 4


@METHODS
def test_a_rate_of_passing_lies_between_fail_and_pass(method):
    held = 0
    for seed in range(10):
        luck = np.random.default_rng(seed)
        fields = {"method": method, "budget": 96, "seed": seed, "direction": "maximize"}
        study = by_sheet(lambda t, luck=luck: float(luck.random() < chance(t.x)), 96, box(2), **fields)
        stated = [study.recommendation, *predicted(study, points(study))]
        assert all(0 <= one.value_low < one.value_high <= 1 for one in stated)
        held += np.mean([holds(one, chance) for one in stated])
    assert held / 10 >= 0.88


@pytest.mark.parametrize(("passes", "low", "high"), [(10, 0.722, 1), (9, 0.596, 0.982), (0, 0, 0.278)])
def test_confirmed_passes_and_fails_get_wilsons_interval(passes, low, high):
    luck, last = np.random.default_rng(0), iter([1] * passes + [0] * 10)

    def read(trial):
        return next(last) if trial.trial >= 40 else int(luck.random() < chance(trial.x))

    best = by_sheet(read, 1, box(2), budget=50, confirm=10, direction="maximize").recommendation
    assert (best.value, best.value_low, best.value_high) == pytest.approx((passes / 10, low, high), abs=1e-3)


@METHODS
def test_a_limit_that_is_said_to_hold_does(method):
    kept = []
    for seed in range(30):
        read, strain = noisy(bowl, 0.01, seed), noisy(np.linalg.norm, 0.05, seed + 10)
        study = halfstep.Optimizer(parameters=box(), method=method, budget=50, seed=seed, constraints=["strain <= 2"])
        for trial in study:
            study.tell(trial, read(trial.x), extras={"strain": strain(trial.x)})
        best = study.recommendation
        assert best.feasible and best.constraints["strain"].probability >= 0.9 and bowl(best.x) < 0.6
        kept.append(np.linalg.norm(best.x) <= 2)
    assert sum(kept) >= 25  # of 30, at a stated 0.9


@METHODS
def test_the_long_tail_of_a_simulator_counts_towards_the_mean(method):
    """A newsvendor: on most days all is sold, and the profit is exactly the same."""

    def loss(order, demand):
        return 5 * order - 9 * np.minimum(order, demand)

    demands, held, near = np.random.default_rng(0).exponential(size=100_000), 0, 0
    for seed in range(20):
        fields = {"method": method, "budget": 200, "seed": seed}
        study = by_sheet(
            lambda t: loss(t.x[0], np.random.default_rng(t.seed).exponential()),
            1,
            {"order": {"start": 0, "low": 0}},
            **fields,
        )
        held += holds(study.recommendation, lambda x: loss(x[0], demands).mean())
        near += 0.2 < study.recommendation.x[0] < 1.5
    assert held >= 17 and near >= 15


@METHODS
def test_lucky_readings_of_pure_noise_are_never_a_sure_gain(method):
    answers = [run(noisy(lambda x: 0, 1, seed), box(3), method=method, budget=26, seed=seed) for seed in range(40)]
    highs = np.array([study.recommendation.value_high for study in answers])
    assert np.sum(highs >= 0) >= 35 and highs.min() > -0.6


def test_a_coarse_meter_that_repeats_itself_is_not_taken_for_exact():
    assert sum(robustness.outcome("spsa1a", rigs.coarse(), seed)[1] for seed in range(20)) >= 17
