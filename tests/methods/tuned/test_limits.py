"""Limits on side readings. The free optimum is at 3 in every parameter, and the best allowed point at 1."""

import numpy as np
import pytest

import halfstep
from tests.support.rigs import box, points


def limited(limits=("load <= 1",), load=np.mean, start=0, told=1.0, noise=0.02, **specification):
    generator = np.random.default_rng(0)
    parameters = box(3, start=start)
    optimizer = halfstep.Optimizer(parameters=parameters, constraints=[*limits], budget=100, seed=0, **specification)
    for trial in optimizer:
        x = np.array(trial.x)
        extras = {"load": generator.normal(load(x), noise), "idle": generator.normal(0, noise)}
        value = generator.normal(np.mean((x - 3) ** 2), 0.1)
        optimizer.tell(trial, value, extras=extras if generator.random() < told else None)
    return optimizer


CASES = {
    "flat": {},
    "curved": {"load": lambda x: np.mean(x**2)},
    "a lower limit": {"limits": ["load >= -1"], "load": lambda x: -np.mean(x)},
    "a range": {"limits": ["0.8 <= load <= 1"]},
    "beside an idle one": {"limits": ["load <= 1", "idle <= 1"]},
    "in other units": {"limits": ["load <= 1e-9"], "load": lambda x: 1e-9 * np.mean(x), "noise": 2e-11},
    "from a start beyond it": {"start": 3},
    "told half the time": {"told": 0.5},
}


@pytest.mark.parametrize("case", CASES)
def test_the_search_ends_at_the_best_point_of_a_limit(case):
    x = np.array(limited(**CASES[case]).recommendation.x)
    assert x == pytest.approx([1] * 3, abs=0.3) and x.mean() == pytest.approx(1, abs=0.1)


def test_a_limit_that_is_never_reached_holds_nothing_back():
    assert limited(["load <= 6"]).recommendation.x == pytest.approx([3] * 3, abs=0.2)


def test_safe_trials_keep_the_limit_and_still_come_near_it():
    bold, safe = limited(), limited(safe=True)
    assert np.mean(points(bold).mean(axis=1) > 1) > 0.15
    assert np.mean(points(safe).mean(axis=1) > 1) <= 0.03
    assert np.mean(safe.recommendation.x) == pytest.approx(1, abs=0.15)


def test_a_limit_that_nothing_keeps():
    optimizer = limited(["load <= -1"], load=lambda x: np.mean(x**2))
    assert optimizer.reason == "budget" and np.abs(optimizer.recommendation.x).max() < 1
