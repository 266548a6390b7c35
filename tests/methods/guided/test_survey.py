"""Studies among numbers that look over the whole space first."""

import numpy as np
import pytest

import halfstep

BOX = {"a": (0, 10), "b": (0, 10)}


def hills(params):
    """The middle lies on a broad hill, and a narrow one far from it is higher."""
    x = np.array([params["a"], params["b"]])
    return float(max(0.6 * np.exp(-np.sum((x - [5.5, 4.5]) ** 2) / 8), np.exp(-np.sum((x - [1.3, 8.6]) ** 2) / 3)))


def study(parameters=BOX, **fields):
    return halfstep.Optimizer(
        parameters=parameters, **{"method": "guided", "direction": "maximize", "seed": 0} | fields
    )


def roles(optimizer):
    return [trial.role for trial in optimizer.trials()]


def test_it_finds_a_higher_hill_far_from_the_middle():
    assert sum(hills(study(budget=40, seed=seed).optimize(hills).params) > 0.97 for seed in range(5)) >= 4


def test_a_bowl_is_handed_to_the_local_search():
    optimizer = study(budget=30)
    best = optimizer.optimize(lambda params: -((params["a"] - 2) ** 2) - 9 * (params["a"] + params["b"] - 9) ** 2)
    assert roles(optimizer)[:12] == ["center"] * 12 and "plus" in roles(optimizer)[:16]
    assert best.x == pytest.approx([2, 7], abs=1e-2)


def test_a_long_study_ends_with_pairs():
    optimizer, rng = study(budget=80), np.random.default_rng(0)
    best = optimizer.optimize(lambda params: hills(params) + 0.01 * rng.normal())
    assert "center" not in roles(optimizer)[60:-1]
    assert hills(best.params) > 0.995


@pytest.mark.parametrize(
    ("field", "survey", "first"),
    [
        ({}, None, "center"),
        ({}, False, "plus"),
        ({"start": 5}, None, "plus"),
        ({"scale": 0.1}, None, "plus"),
        ({"max_step": 1}, None, "plus"),
        ({"start": 1}, True, "center"),
    ],
)
def test_what_says_where_to_look_keeps_the_search_local(field, survey, first):
    assert study(BOX | {"a": {"low": 0, "high": 10} | field}, survey=survey).ask().role == first


@pytest.mark.parametrize(
    "fields", [{"method": "spsa1a", "survey": True}, {"parameters": {"c": ["x", "y"]}, "survey": False}]
)
def test_survey_is_refused_where_it_cannot_be_honoured(fields):
    with pytest.raises(halfstep.InvalidInputError, match="survey"):
        study(**fields)


def test_a_survey_may_change_its_method():
    optimizer = study(budget=10)
    optimizer.optimize(hills)
    optimizer.patch(method="spsa1a", budget=20)
    optimizer.optimize(hills)
    assert optimizer.measurements == 20 and "plus" in roles(optimizer)


@pytest.mark.parametrize("survey", [True, False])
def test_an_odd_batch_is_whole(survey):
    optimizer, sizes = study(budget=17, survey=survey), []
    while trials := optimizer.ask_batch(5):
        sizes.append(len(trials))
        for trial in trials:
            optimizer.tell(trial, hills(trial.params))
    assert sizes == [5, 5, 5, 2]


def test_the_best_mixture_may_lack_a_part():
    parts, best = dict.fromkeys("abcd", (0, 1)), np.array([0.7, 0.4, -0.2, 0.1])
    optimizer = study(parts, constraints="a + b + c + d == 1", budget=25)
    found = optimizer.optimize(lambda params: float(np.exp(-4 * np.sum(([*params.values()] - best) ** 2))))
    assert np.sum([trial.x for trial in optimizer.trials()], axis=1) == pytest.approx(1)
    assert found.x == pytest.approx([0.633, 0.333, 0, 0.033], abs=0.04)


@pytest.mark.parametrize("lags", [True, False])
def test_a_rig_that_lags_is_named_and_no_other(lags):
    optimizer, before = study(budget=40), [5, 5]
    for trial in optimizer:
        optimizer.tell(trial, -np.sum(np.abs(np.subtract(before if lags else trial.x, [3, 6])) ** 1.7))
        before = trial.x
    assert any("previous point" in warning for warning in optimizer.warnings) == lags
