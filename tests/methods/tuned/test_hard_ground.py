"""A few parameters among dozens, a narrow ridge, and no budget. Each gap is 1 at the start and 0 at the optimum."""

import numpy as np
import pytest

import halfstep
from tests.support.rigs import bowl, box, noisy, run


def gaps(rig, n, seeds=10):
    rigs = [rig(np.random.default_rng([n, seed])) for seed in range(seeds)]
    studies = [run(noisy(f, 0.02, seed), box(n), budget=200, seed=seed) for seed, f in enumerate(rigs)]
    return np.array([f(study.recommendation.x) for f, study in zip(rigs, studies, strict=True)])


@pytest.mark.parametrize("n", [24, 30, 48])
def test_three_parameters_matter_among_dozens(n):
    def rig(draw):
        which, best = draw.choice(n, 3, replace=False), draw.uniform(1.5, 3.5, 3) * draw.choice([-1, 1], 3)
        return lambda x: np.expm1(-np.sum((np.array(x)[which] - best) ** 2) / 30) / np.expm1(-best @ best / 30)

    assert gaps(rig, n).max() < 0.05


@pytest.mark.parametrize(("n", "steepness"), [(2, 400), (4, 100), (8, 30)])
def test_a_narrow_oblique_ridge_is_followed(n, steepness):
    def rig(draw):
        best = draw.uniform(2, 3, n) * draw.choice([-1, 1], n)

        def f(x):
            along = x @ best / (best @ best)
            return (along - 1) ** 2 + steepness * np.sum((x - along * best) ** 2) / (best @ best)

        return f

    assert np.sum(gaps(rig, n) > 0.05) <= 1


@pytest.mark.parametrize("sheet", [1, 24])
def test_a_budget_that_is_not_stated_changes_little(sheet):
    def gap(seed, budget):
        study, read = halfstep.Optimizer(parameters=box(), budget=budget, seed=seed), noisy(bowl, 0.05, seed)
        for _ in range(192 // sheet):
            for trial in study.ask_batch(sheet):
                study.tell(trial, read(trial.x))
        return bowl(study.recommendation.x)

    without, stated = (np.median([gap(seed, budget) for seed in range(6)]) for budget in (None, 192))
    assert without < 1.5 * stated


def test_with_no_budget_many_angles_leave_their_start():
    def f(x):
        return np.mean(1 - np.cos(np.array(x) - 1.2)) / (1 - np.cos(1.2))

    study, read = halfstep.Optimizer(parameters=box(24, low=-np.pi, high=np.pi, periodic=True), seed=0), noisy(f, 0.01)
    for _ in range(30):
        for trial in study.ask_batch(24):
            study.tell(trial, read(trial.x))
    assert f(study.recommendation.x) < 0.05 and "center" in [trial.role for trial in study.trials()[100:]]
