"""What `halfstep.OptunaSampler` reads from a trial's constraints and attributes, and from its being pruned."""

import math

import optuna
import pytest

import halfstep

optuna.logging.set_verbosity(optuna.logging.ERROR)


def run(report, count, **keywords):
    def objective(trial):
        report(trial, x := trial.suggest_float("x", -5, 5))
        return (x - 2) ** 2

    study = optuna.create_study(sampler=halfstep.OptunaSampler(seed=1, **keywords))
    study.optimize(objective, count)
    return study


@pytest.mark.parametrize(
    ("own", "stored"),
    [
        ([], {"memory": -1, "memory (attribute)": 10}),
        (["memory <= 20"], {"memory (constraint)": -1, "memory": 10}),
    ],
)
def test_an_attribute_with_the_name_of_a_constraint(own, stored):
    def report(trial, x):
        trial.set_user_attr("memory", x + 10)
        trial.set_constraint("memory", x - 1)

    first, second = run(report, 2, constraints=own).sampler.study.trials()
    assert first.extras == stored and second.extras == pytest.approx({k: v + second.x[0] for k, v in stored.items()})


@pytest.mark.parametrize("name", ["x", "X", "a`b", "two\nlines", "", "long" * 60])
def test_a_constraint_may_have_any_name(name):
    def report(trial, x):
        trial.set_constraint(name, x - 4)
        trial.set_user_attr("long" * 70, 1)

    study = run(report, 3).sampler.study
    (limited,) = study.recommendation.constraints
    assert [one.extras[limited] for one in study.trials()] == [one.x[0] - 4 for one in study.trials()]
    assert max(one.x[0] for one in study.trials()) > 0  # it is no bound on the parameter


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::optuna.exceptions.ExperimentalWarning")
def test_the_constraints_of_the_independent_sampler():
    other = optuna.samplers.TPESampler(constraints_func=lambda trial: [trial.params["x"] - 1])
    trials = run(lambda trial, x: None, 3, independent_sampler=other).sampler.study.trials()
    assert [one.extras for one in trials] == [{"0": one.x[0] - 1} for one in trials]


@pytest.mark.parametrize("how", ["constraint", "attribute"])
def test_an_infinite_reading_breaks_its_limit(how):
    def report(trial, x):
        (trial.set_constraint if how == "constraint" else trial.set_user_attr)("room", math.inf if x > 1 else x - 1.5)

    study = run(report, 25, constraints=["room <= 0"] * (how == "attribute"))
    assert 0.5 < study.sampler.recommendation.x[0] <= 1.05
    beyond = [one for one in study.sampler.study.trials() if one.x[0] > 1]
    assert len({one.x[0] for one in beyond}) == len(beyond) > 0
    assert all(f"room is inf, beside the result {(one.x[0] - 2) ** 2}" in one.note for one in beyond)


def test_minus_infinity_keeps_a_constraint():
    assert run(lambda trial, x: trial.set_constraint("room", -math.inf), 6).sampler.recommendation.feasible


def test_a_pruned_setting_is_not_run_again_and_is_no_trouble():
    def report(trial, x):
        if trial.number:
            raise optuna.TrialPruned

    study = run(report, 22, gains={"a": 0.1, "c": 0.5}, parameters={"x": {"start": 1}})
    searched = [one.x[0] for one in study.sampler.study.trials() if one.role != "own"]
    assert len(set(searched)) == len(searched) >= 19
    assert study.sampler.study.status == "running" and not [
        one for one in study.sampler.study.warnings if "fail" in one
    ]
