"""`halfstep.OptunaSampler` with several directions, a set value and a time allowance."""

import math
import uuid

import optuna
import pytest

import halfstep
from tests.support.clock import stopped_clock

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

BOTH = ["maximize", "minimize"]


def trade(trial):
    """The front is every x, without a filter."""
    x, dimmed = trial.suggest_float("x", 0, 1), trial.suggest_categorical("filter", ["grey", None]) is not None
    return x - dimmed, x**2


def created(names=None, directions=BOTH, options=None, **keywords):
    sampler = halfstep.OptunaSampler(seed=1, **keywords)
    study = optuna.create_study(sampler=sampler, directions=directions, **options or {})
    if names:
        study.set_metric_names(names)
    return study


def told(study):
    return [list(one.values.values()) for one in study.sampler.study.trials() if one.status == "measured"]


def test_the_front_keeps_the_constraints_and_follows_the_weights():
    def objective(trial):
        gain, cost = trade(trial)
        trial.set_constraint("cost", trial.params["x"] - 0.8)  # no limit on the objective of that name
        trial.set_user_attr("gain", -1)
        return gain, cost

    own = {"objectives": {"gain": {"weight": 20}}, "constraints": ["gain >= 0.2"]}
    study = created(["gain", "cost"], options={"pruner": optuna.pruners.HyperbandPruner()}, **own)
    sampler = study.sampler
    assert not sampler.front()
    study.optimize(objective, 16)
    assert told(study) == [one.values for one in study.trials] and len(sampler.front()) > 3
    assert all(one.params["filter"] is None and 0.19 < one.params["x"] < 0.81 for one in sampler.front())
    assert sampler.recommendation.values["gain"] > 0.7
    sampler.study.patch(weights={"gain": 0.05})
    assert sampler.recommendation.values["gain"] < 0.4


def test_failed_pruned_and_infinite_trials():
    def objective(trial):
        gain, cost = trade(trial)
        if trial.number == 2:
            raise optuna.TrialPruned
        return {3: (gain, math.nan), 4: (math.inf, cost)}.get(trial.number, (gain, cost))

    study = created()
    study.optimize(objective, 6)
    trials = study.sampler.study.trials()
    assert [one.status for one in trials] == ["measured", "measured", "failed", "failed", "measured", "measured"]
    assert trials[4].values == {"values_0": None, "values_1": study.trials[4].values[1]}


@pytest.mark.parametrize("where", ["in process", "on a server"])
def test_a_study_that_is_loaded_again_and_then_named(request, where):
    keywords = {"url": request.getfixturevalue("server").url} if where == "on a server" else {}
    place = {"storage": optuna.storages.InMemoryStorage(), "study_name": uuid.uuid4().hex}
    created(options=place, **keywords).optimize(trade, 5)
    study = optuna.load_study(sampler=halfstep.OptunaSampler(seed=1, **keywords), **place)
    study.optimize(trade, 2)
    assert study.sampler.study.measurements == (6 if keywords else 2)
    study.set_metric_names(["gain", "cost"])
    study.optimize(trade, 2)
    assert list(study.sampler.recommendation.values) == ["gain", "cost"]
    assert told(study) == [one.values for one in study.trials]


@pytest.mark.parametrize("is_alone", [True, False])
def test_a_set_value_overrules_the_direction(is_alone):
    wanted = {"match": 0.3, "within": 0.02}
    study = created(None, BOTH[:1], **wanted) if is_alone else created(objectives={"values_0": wanted})
    study.optimize(lambda trial: trade(trial)[: len(study.directions)], 12)
    best = study.sampler.recommendation
    assert best.params == {"filter": None, "x": pytest.approx(0.3, abs=0.02)} and best.probability_within > 0.8


def test_the_time_allowance_ends_optimize_however_often_the_search_begins_anew(monkeypatch):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1 if trial.number < 5 else 2)
        clock.now += 10
        return x**2

    clock, study = stopped_clock(monkeypatch), created(directions=["minimize"], max_seconds=95)
    study.optimize(objective, 30)
    assert len(study.trials) == 11 and study.sampler.study.reason == "max_seconds"  # the first shows the space
    study.tell(trial := study.ask(), objective(trial))


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"method": "spsa1a"}, "only guided can weigh"),
        ({"directions": ["minimize"] * 7}, "limit of 6"),
        ({"objectives": {"cost": {"weight": 2}}}, "values_0, values_1. The names come from study.set_metric_names"),
        ({"objectives": {"values_1": {"weight": -2}}}, "weight"),
        ({"names": ["cost", "cost"]}, "unique"),
        ({"match": 3}, "each of the objectives has its own"),
    ],
)
def test_what_cannot_be_served_is_refused_before_anything_is_measured(keywords, cause):
    measured = []
    with pytest.raises(ValueError, match=cause):
        created(**keywords).optimize(lambda trial: measured.append(trade(trial)), 2)
    assert not measured
