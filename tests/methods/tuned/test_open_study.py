"""What a user adds, reports or changes."""

import numpy as np
import pytest

import halfstep
from tests.support.rigs import BEST, bowl, box, noisy, run


def finished(optimizer, tell):
    for trial in optimizer:
        optimizer.tell(trial, **tell(np.array(trial.x)))
    return bowl(optimizer.recommendation.x)


def study(budget, seed=0):
    return halfstep.Optimizer(parameters=box(), budget=budget, seed=seed)


@pytest.mark.parametrize("offset", [0, 5])
def test_the_search_starts_where_added_rows_point(offset):
    optimizer, measure = study(12), noisy(bowl, 0.01)
    rows = np.random.default_rng(0).uniform(-5, 5, (30, 4))
    optimizer.add([{"x": x.tolist(), "value": measure(x) + offset} for x in rows])
    assert bowl(optimizer.current.x) < 0.05
    assert finished(optimizer, lambda x: {"value": measure(x)}) < 0.02


def test_a_stage_that_falls_short_is_asked_for_more():
    stage, reached, measure = np.zeros(4), [], noisy(bowl, 0.01)

    def tell(x):
        stage[:] += 0.7 * (x - stage)
        reached.append(stage.copy())
        return {"value": measure(stage), "actual": {f"x{i}": place for i, place in enumerate(stage.tolist())}}

    optimizer = study(100)
    assert finished(optimizer, tell) < 0.003
    pluses = [row for row, trial in enumerate(optimizer.trials()) if trial.role == "plus"][-10:]
    middles = [(reached[row] + reached[row + 1]) / 2 for row in pluses]
    assert np.abs(middles - BEST).mean() < 0.15


def test_told_standard_errors_weigh_the_pairs():
    def gap(seed, told):
        generator = np.random.default_rng(seed)

        def tell(x):
            noise = 0.3 if generator.random() < 0.25 else 0.01
            return {"value": generator.normal(bowl(x), noise), "stderr": noise if told else None}

        return finished(study(100, seed), tell)

    assert np.mean([np.log(gap(seed, True) / gap(seed, False)) for seed in range(3)]) < np.log(0.5)


def test_the_steps_grow_with_a_bound_that_held_them():
    measure = noisy(bowl, 0.01)
    optimizer = run(measure, box(low=-0.5, high=0.5), budget=60)
    optimizer.patch(parameters=[{"name": f"x{i}", "low": -5, "high": 5} for i in range(4)], budget=100)
    assert finished(optimizer, lambda x: {"value": measure(x)}) < 0.02


def test_a_mixture_reaches_an_edge_of_its_simplex():
    def loss(x):
        return float(np.sum(np.subtract(x, [0.9, 0.5, -0.2, 0]) ** 2))

    shares = box(low=0, high=1, start=0.25)
    optimizer = run(noisy(loss, 0.005), shares, constraints=["x0 + x1 + x2 + x3 == 1"], budget=120)
    assert optimizer.recommendation.x == pytest.approx([0.7, 0.3, 0, 0], abs=0.02)


def test_steps_that_narrow_bounds_kept_short_grow_when_those_are_widened():
    optimizer, measure = halfstep.Optimizer(parameters=box(low=-1.2, high=1.2), budget=30, seed=0), noisy(bowl, 0.02)
    finished(optimizer, lambda x: {"value": measure(x)})
    optimizer.patch(parameters=[{"name": f"x{i}", "low": -5, "high": 5} for i in range(4)], budget=60)
    assert finished(optimizer, lambda x: {"value": measure(x)}) < 0.1
