"""`halfstep.OptunaSampler` with categoricals, and with parameters that only some trials have."""

import enum
import math
import pickle
import uuid

import optuna
import pytest

import halfstep

optuna.logging.set_verbosity(optuna.logging.ERROR)


def run(objective, count, n_jobs=1, **keywords):
    study = optuna.create_study(sampler=halfstep.OptunaSampler(seed=1, **keywords), study_name=uuid.uuid4().hex)
    study.optimize(objective, count, n_jobs=n_jobs, catch=OSError)
    return study


def assert_nothing_is_lost(study):
    ours = sorted(one.value for one in study.sampler.study.trials() if one.status == "measured")
    assert ours == sorted(one.value for one in study.trials if one.state.name == "COMPLETE")


def conditions(study):
    return {one.name: one.when for one in study.sampler.study.summary().parameters}


def machine(trial):
    kernel = trial.suggest_categorical("kernel", ["linear", "rbf", "poly"])
    loss = trial.suggest_float("cost", 0, 1) / 10
    if kernel == "linear":
        return loss + 2
    loss += (trial.suggest_float("gamma", 0, 1) - 0.7) ** 2
    if kernel == "poly" and trial.suggest_categorical("shifted", [True, False]):
        loss += trial.suggest_float("shift", 0, 1)
    return loss + (kernel == "poly")


class Colour(enum.Enum):
    RED = 1


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_odd_choices(caplog):
    odd = [None, "None", "", " a\n", "x" * 300, math.inf, math.nan, 1, True, 10**30, (64, 64), [1], dict, Colour.RED]

    def objective(trial):
        trial.suggest_categorical("alone", ["same", "same"])
        return float(trial.suggest_categorical("odd", odd) is not None)

    study = run(objective, 20, parameters={"odd": {"start": "None"}}, forbid=[{"odd": [dict, ""]}])
    assert_nothing_is_lost(study)
    assert not any(one.actual for one in study.sampler.study.trials())
    assert not [text for text in caplog.messages if "'odd'" in text]
    tried = [trial.params["odd"] for trial in study.trials]
    assert tried[0] == "None" and dict not in tried and "" not in tried
    best = study.sampler.recommendation
    assert best.params == {"odd": None} and "odd=None" in repr(best) and len(best.choices["odd"]) == len(odd) - 1
    assert "(64, 64)" in best._repr_html_()


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_branches_become_conditions(n_jobs, caplog):
    study = run(machine, 4, n_jobs)
    study.enqueue_trial({"kernel": "linear"})
    study.enqueue_trial({"kernel": "rbf"})
    for shifted in (True, False):
        study.enqueue_trial({"kernel": "poly", "shifted": shifted})
    study.sampler = pickle.loads(pickle.dumps(study.sampler))
    study.optimize(machine, 30, n_jobs=n_jobs)
    assert_nothing_is_lost(study)
    wanted = {"gamma": {"kernel": ["rbf", "poly"]}, "shifted": {"kernel": ["poly"]}, "shift": {"shifted": [True]}}
    assert conditions(study) == {"kernel": None, "cost": None} | wanted and not caplog.messages
    assert machine(optuna.trial.FixedTrial(study.sampler.recommendation.params)) < 0.3


def test_on_a_server_and_loaded_again(server):
    first = run(machine, 12, url=server.url)
    place = {"storage": first._storage, "study_name": first.study_name}
    study = optuna.load_study(sampler=halfstep.OptunaSampler(seed=1, url=server.url), **place)
    study.optimize(machine, 3)
    assert_nothing_is_lost(study)


def test_layers_and_two_conditions_at_once():
    def objective(trial):
        layers, wide = trial.suggest_int("layers", 1, 3), trial.suggest_categorical("wide", [True, False])
        units = [trial.suggest_float(f"units {index}", 0, 1) for index in range(layers)]
        return sum(units) + (trial.suggest_float("skip", 0, 1) if wide and layers == 3 else 0)

    study = run(objective, 0)
    for layers in (1, 2, 3):
        for wide in (True, False):
            study.enqueue_trial({"layers": layers, "wide": wide})
    study.optimize(objective, 9)
    assert_nothing_is_lost(study)
    assert {name: when for name, when in conditions(study).items() if when} == {
        "units 1": {"layers": [2, 3]},
        "units 2": {"layers": [3]},
        "skip": {"wide": [True], "layers": [3]},
    }


def test_a_parameter_that_no_choice_explains_goes_to_another_sampler(caplog):
    def objective(trial):
        loss = trial.suggest_categorical("kind", [0, 1]) + trial.suggest_float("x", 0, 1)
        return loss + (trial.suggest_float("z", 0, 1) / 100 if trial.number % 2 else 0)

    study = run(objective, 14)
    assert_nothing_is_lost(study)
    assert list(conditions(study)) == ["kind", "x"] and ["'z'" in text for text in caplog.messages] == [True]


def test_failures_outlast_the_growth_of_the_space():
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["plain", "broken", "tuned"])
        if kind == "broken":
            raise OSError
        return trial.suggest_float("x", 0, 1) if kind == "tuned" else 1

    study = run(objective, 0)
    for kind in ("plain", "broken", "tuned"):
        study.enqueue_trial({"kind": kind})
    study.optimize(objective, 3, catch=OSError)
    seen = [(one.params["kind"], one.status) for one in study.sampler.study.trials()]
    assert seen == [("plain", "measured"), ("broken", "failed"), ("tuned", "measured")]


def test_forbid_binds_before_the_space_is_known():
    study = run(machine, 0, forbid={"base": "NaH", "solvent": ["DMF", None]})
    trials, pairs = [study.ask() for _ in range(30)], set()
    for trial in trials:
        base = trial.suggest_categorical("base", ["NaH", "KOH"])
        pairs.add((base, trial.suggest_categorical("solvent", ["DMF", None, "THF"])))
    assert pairs == {("NaH", "THF"), ("KOH", "DMF"), ("KOH", None), ("KOH", "THF")}


@pytest.mark.parametrize(
    "fields",
    [
        {"constraints": ["layers + width <= 4"]},
        {"constraints": ["heat <= 4"], "safe": True, "parameters": {"layers": {"start": 1}, "width": {"start": 1}}},
        {"constraints": ["heat <= 4"], "parameters": {"width": {"max_step": 1}}},
        {"constraints": ["layers + width <= 4"], "gains": {"a": 0.1, "c": 0.3}},
    ],
    ids=["linear", "safe", "max_step", "gains"],
)
def test_branches_beside_the_older_fields(fields):
    def objective(trial):
        layers, width = trial.suggest_int("layers", 1, 3), trial.suggest_float("width", 0, 3)
        trial.set_user_attr("heat", layers + width)
        loss = trial.suggest_categorical("kind", [0, 1]) - layers - width
        return loss + (trial.suggest_float("dropout", 0, 1) if layers > 1 else 0)

    study = run(objective, 14, **fields)
    assert_nothing_is_lost(study)
    best = study.sampler.recommendation.params
    assert best["layers"] + best["width"] <= 4.1 and ("kind" in best) == ("gains" not in fields)
