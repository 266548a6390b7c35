"""What real rigs do to their readings."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.rigs import BEST, bowl, box, noisy, points, run, typical_gap


def by_count(change):
    """A `spoil` that knows how many readings came before."""

    def spoil(measure):
        counter = itertools.count()
        return lambda x: change(next(counter), measure(x))

    return spoil


@pytest.mark.parametrize("wild", [1e30, -1e4])
@pytest.mark.parametrize("when", [0, 1, 2, 4, 7, 8, 100, 198, 199])
def test_one_wild_reading(when, wild):
    measure = by_count(lambda count, value: wild if count == when else value)(noisy(bowl, 0.01))
    recommendation = run(measure, budget=200).recommendation
    assert bowl(recommendation.x) < 0.002
    assert abs(recommendation.value) < 0.03 and recommendation.stderr < 0.03


@pytest.mark.parametrize("rate", [0.002, -0.002])
def test_a_level_that_drifts_by_more_than_the_whole_gap(rate):
    assert typical_gap(by_count(lambda count, value: value + rate * count), budget=600) < 0.001


@pytest.mark.parametrize("value", [0.0, 3.7])
def test_readings_that_are_all_equal(value):
    optimizer = run(lambda x: value, budget=100)
    assert (optimizer.reason, optimizer.recommendation.x, optimizer.recommendation.value) == ("budget", [0] * 4, value)


def test_a_plateau_is_left_by_widening_the_pair():
    assert bowl(run(lambda x: round(2 * bowl(x)), budget=300).recommendation.x) < 0.25


def test_no_noise_at_all():
    assert bowl(run(bowl, budget=600).recommendation.x) < 1e-10


def test_noise_that_both_sides_of_a_pair_share():
    optimizer = run(bowl, budget=1)
    optimizer.patch(budget=300)
    for trial in optimizer:
        optimizer.tell(trial, bowl(trial.x) + np.random.default_rng(trial.seed).normal(0, 0.3))
    assert bowl(optimizer.recommendation.x) < 1e-3


FAILING = {
    "beside the optimum": lambda x: x[0] > BEST[0] + 0.3,
    "on the way": lambda x: np.linalg.norm(x - BEST / 2) < 0.9,
    "around the start": lambda x: np.linalg.norm(x) < 2,
    "on the start's side": lambda x: x[1] > -0.8,
}


@pytest.mark.parametrize("region", FAILING)
@pytest.mark.parametrize("workers", [1, 4])
def test_a_region_where_measuring_fails(region, workers):
    measure = noisy(bowl, 0.003)
    optimizer = run(lambda x: None if FAILING[region](np.array(x)) else measure(x), workers=workers, budget=400)
    assert optimizer.reason == "budget"
    assert bowl(optimizer.recommendation.x) < 0.01
    assert sum(trial.status == "failed" for trial in optimizer.trials()) < 100


def test_an_optimum_inside_the_failing_region_is_approached_from_outside():
    optimizer = run(lambda x: None if x[3] > 1.5 else bowl(x), budget=600)
    assert optimizer.reason == "budget" and optimizer.recommendation.x[3] <= 1.5
    assert bowl(optimizer.recommendation.x) < 2 * bowl([*BEST[:3], 1.5])


def test_a_rig_that_fails_at_random():
    generator = np.random.default_rng(0)
    assert typical_gap(by_count(lambda _, value: None if generator.random() < 0.2 else value)) < 0.003


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.none() | st.floats(-9e37, 9e37) | st.sampled_from([0.0, 5e-324, 1e-160]), min_size=1, max_size=25),
    st.sampled_from([box(1), box(3), box(2, low=None, high=None), box(2, integer=True, max_step=1)]),
    st.sampled_from([1, 5]),
)
def test_no_readings_break_a_study(readings, parameters, workers):
    source = itertools.cycle(readings)
    optimizer = run(lambda x: next(source), parameters, workers, budget=60, target=-1e38, tolerance=1e-9)
    assert optimizer.reason in ("budget", "failures", "tolerance")
    assert np.isfinite(points(optimizer)).all() and np.isfinite(optimizer.recommendation.x).all()
    assert all(isinstance(warning, str) for warning in optimizer.warnings)
