"""Studies that bring a reading to a number."""

import numpy as np
import pytest

import halfstep

SQUARE = {"x": (0, 1), "y": (0, 1)}
# The rig, the set value and the noise. In the last two, every early reading is far off.
RIGS = {
    "plane": (lambda x, y: 700 + 100 * x + 30 * y * y, 780, 0.02),
    "decades": (lambda x, y: np.exp(4 * x + 2 * y), 350, 1.0),
    "switch": (lambda x, y: 1 / (1 + np.exp(12.6 - 9.8 * x - 4.2 * y)), 0.6, 0.005),
}


def cost(x, y):
    return (x - 0.2) ** 2 + 2 * (y - 0.3) ** 2


def run(rig, noise, **fields):
    optimizer, rng = (
        halfstep.Optimizer(**{"parameters": SQUARE, "budget": 20, "seed": 1} | fields),
        np.random.default_rng(0),
    )
    for trial in optimizer:
        optimizer.tell(trial, rig(*trial.x) + noise * rng.normal(), extras={"cost": cost(*trial.x)})
    return optimizer


@pytest.mark.parametrize("name", RIGS)
def test_it_ends_within_three_noise_widths(name):
    rig, match, noise = RIGS[name]
    optimizer = run(rig, noise, match=match, within=3 * noise)
    best = optimizer.recommendation
    assert abs(rig(*best.x) - match) < 3 * noise and best.value_low < rig(*best.x) < best.value_high
    assert best.probability_within > 0.8 and not optimizer.warnings


@pytest.mark.parametrize("name", RIGS)
def test_it_does_so_beside_a_cost_and_keeps_that_low(name):
    rig, match, noise = RIGS[name]
    best = run(rig, noise, objectives={"level": {"match": match}, "cost": "minimize"}).recommendation
    grid = np.random.default_rng(0).random((2, 200_000))
    costs = cost(*grid[:, abs(rig(*grid) - match) < 3 * noise])
    assert abs(rig(*best.x) - match) < 3 * noise and cost(*best.x) < costs.min() + np.ptp(costs) / 3


def test_with_a_weight_it_is_traded():
    rig, match, noise = RIGS["plane"]
    optimizer = run(rig, noise, objectives={"level": {"match": match}, "cost": "minimize"})
    held = optimizer.recommendation.values
    optimizer.patch(weights={"level": 1})
    traded = optimizer.recommendation.values
    assert traded["cost"] < held["cost"] and abs(traded["level"] - match) > 1


@pytest.mark.parametrize("match", [850, 600])
@pytest.mark.parametrize("beside", [False, True])
def test_a_value_beyond_the_rig_is_out_of_reach_and_the_nearest_is_recommended(match, beside):
    rig, _, noise = RIGS["plane"]
    wanted = {"objectives": {"level": {"match": match}, "cost": "minimize"}} if beside else {"match": match}
    optimizer = run(rig, noise, **wanted)
    best = optimizer.recommendation
    assert best.out_of_reach == ["level" if beside else "value"] and "is out of reach" in optimizer.warnings[0]
    assert rig(*best.x) == pytest.approx(np.clip(match, 700, 830), abs=0.5)


def test_a_value_between_the_choices_is_out_of_reach():
    optimizer = halfstep.Optimizer(parameters={"gear": [1, 2, 3, 4]}, match=26, within=1, budget=20, seed=1)
    best = optimizer.optimize(lambda params: 10.1 * params["gear"])
    assert (best.params, best.out_of_reach) == ({"gear": 3}, ["value"]) and best.probability_within < 0.01


def test_a_tolerance_finer_than_the_noise_is_not_promised():
    rig, match, _ = RIGS["plane"]
    assert run(rig, 5.0, match=match, within=0.2).recommendation.probability_within < 0.3


def test_a_new_set_value_uses_the_old_readings():
    rig, match, noise = RIGS["plane"]
    optimizer = run(rig, noise, match=match)
    optimizer.patch(match=750, budget=24)
    assert rig(*optimizer.optimize(lambda params: rig(**params)).x) == pytest.approx(750, abs=0.2)


@pytest.mark.parametrize(
    ("fields", "mend"),
    [
        ({"within": 1}, "give match too"),
        ({"match": 1, "direction": "maximize"}, "leave out one"),
        ({"match": 1, "target": 1}, "give within"),
        ({"match": 1, "survey": False}, "survey from start to end"),
    ],
)
def test_what_cannot_be_meant_is_told_what_to_send(fields, mend):
    with pytest.raises(halfstep.InvalidInputError, match=mend):
        halfstep.Optimizer(parameters=SQUARE, **fields)
