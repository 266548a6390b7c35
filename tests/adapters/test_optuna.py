"""`halfstep.OptunaSampler` in ordinary Optuna studies."""

import math
import pickle
import time
import uuid

import optuna
import pytest

import halfstep

optuna.logging.set_verbosity(optuna.logging.ERROR)


def bowl(trial, high=5):
    return (trial.suggest_float("x", -5, high) - 1.8) ** 2 + (trial.suggest_float("y", -5, 5) + 1) ** 2


def run(objective, count, sampler=None, study=None, **options):
    study = study or optuna.create_study(sampler=sampler or halfstep.OptunaSampler(seed=1))
    study.optimize(objective, count, **options)
    return study


def values(study):
    """Those that halfstep has, and those that Optuna has."""
    ours = sorted(one.value for one in study.sampler.study.trials() if one.status == "measured")
    return ours, sorted(one.value for one in study.trials if one.state.name == "COMPLETE")


def test_every_kind_of_number(caplog):
    def objective(trial):
        misses = [
            math.log10(trial.suggest_float("rate", 1e-5, 1, log=True)) + 2,
            4 * (trial.suggest_float("share", 0.1, 1, step=0.05) - 0.7),
            (trial.suggest_int("layers", 1, 9) - 3) / 2,
            (trial.suggest_int("width", 16, 256, step=16) - 192) / 64,
            math.log2(trial.suggest_int("batch", 1, 1024, log=True) / 64) / 2,
        ]
        return trial.suggest_float("held", 1, 1) - sum(miss**2 for miss in misses)

    study = run(objective, 150, study=optuna.create_study(sampler=halfstep.OptunaSampler(seed=1), direction="maximize"))
    assert objective(optuna.trial.FixedTrial(study.sampler.recommendation.params | {"held": 1})) > 0.8
    ours, theirs = values(study)
    assert study.best_value > 0.8
    assert ours == theirs and not any(one.actual for one in study.sampler.study.trials()) and not caplog.messages
    assert {type(trial.params[name]) for trial in study.trials for name in ("layers", "width", "batch")} == {int}


def test_failed_pruned_and_enqueued_trials():
    def objective(trial):
        value = bowl(trial)
        if trial.number in (0, 9, *range(30, 52)):  # enough in a row for halfstep to pause
            raise OSError
        if trial.number % 10 == 5:
            trial.report(-1000, 0)
            raise optuna.TrialPruned
        return math.nan if trial.number == 12 else value

    study = run(objective, 16, catch=OSError)
    study.enqueue_trial({"x": 4, "y": 4})
    study.enqueue_trial({"x": 0.5})
    run(objective, 100, study=study, catch=OSError)
    ours, theirs = values(study)
    assert ours == theirs and study.sampler.recommendation.x == pytest.approx([1.8, -1], abs=0.2)
    trials = study.sampler.study.trials()
    assert [one.actual[0] for one in trials if one.actual] == [0.5]
    assert "Optuna's trial 5 was pruned" in [one.note for one in trials if one.status == "failed"]


def test_a_method_without_choices_leaves_a_categorical_to_another_sampler(caplog):
    def objective(trial):
        return bowl(trial) + 0.01 * sum(trial.suggest_categorical(name, [0, 1]) for name in ("a", "b"))

    sampler = halfstep.OptunaSampler(seed=1, method="spsa1a", independent_sampler=optuna.samplers.RandomSampler(1))
    study = run(objective, 50, sampler)
    assert [("categorical" in text, "RandomSampler" in text) for text in caplog.messages] == [(True, True)]
    assert {trial.params["a"] for trial in study.trials} == {0, 1}
    assert sampler.recommendation.params == pytest.approx({"x": 1.8, "y": -1}, abs=0.3)


def test_parameters_that_come_and_go(caplog):
    def objective(trial):
        value = bowl(trial) + 0 * trial.suggest_float("below", -9, trial.params["x"])
        return value + (0 * trial.suggest_float("z", 0, 1) if trial.number % 2 == 0 else 0)

    study = run(objective, 20)
    ours, theirs = values(study)
    assert ours == theirs and list(study.sampler.recommendation.params) == ["x", "y"] and len(caplog.messages) == 1


def test_several_jobs():
    study = run(lambda trial: time.sleep(0.002) or bowl(trial), 80, n_jobs=4)
    ours, theirs = values(study)
    assert ours == theirs and study.sampler.study.open_trials == 0 and study.sampler.recommendation.value < 0.5


@pytest.mark.parametrize("where", ["in process", "pickled", "on a server"])
def test_a_study_that_is_loaded_again(request, where):
    keywords = {"seed": 1} | ({"url": request.getfixturevalue("server").url} if where == "on a server" else {})
    place = {"storage": optuna.storages.InMemoryStorage(), "study_name": f"my study {uuid.uuid4().hex}"}
    first = run(bowl, 40, study=optuna.create_study(sampler=halfstep.OptunaSampler(**keywords), **place))
    sampler = pickle.loads(pickle.dumps(first.sampler)) if where == "pickled" else halfstep.OptunaSampler(**keywords)
    study = run(bowl, 10, study=optuna.load_study(sampler=sampler, **place))
    ours, theirs = values(study)
    assert ours == theirs and sampler.recommendation.x == pytest.approx([1.8, -1], abs=0.2)
    assert study.trials[40].params != study.trials[1].params
    assert sampler.study.measurements == (10 if where == "in process" else 49)
    run(lambda trial: bowl(trial, high=1), 6, study=study)  # a range that is changed is followed
    assert sampler.study.summary().recommendation.params["x"] <= 1 and len(values(study)[0]) == 56


def test_limits():
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("room", trial.params["x"] - 1)
        trial.set_user_attr("heat", -trial.params["y"])
        return value

    sampler = halfstep.OptunaSampler(constraints=["heat <= 5"], parameters={"x": {"start": -2}}, budget=9, seed=1)
    study = run(objective, 12, sampler)
    assert study.trials[0].params == {"x": -2, "y": 0}
    assert sampler.recommendation.constraints.keys() == {"heat", "room"} and sampler.study.status == "finished"


def test_what_cannot_be_served_is_refused():
    assert halfstep.OptunaSampler().recommendation is None
    with pytest.raises(ValueError, match="guided"):
        halfstep.OptunaSampler(method="guded")
    for given in ({"context": {"x": 1}}, {"parameters": {"x": {"per_batch": True}}}):
        with pytest.raises(ValueError, match="one trial at a time"):
            halfstep.OptunaSampler(**given)
    with pytest.raises(ValueError, match="direction"):
        run(bowl, 2, halfstep.OptunaSampler(direction="maximize"))
