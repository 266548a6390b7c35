"""`halfstep.OptunaSampler` beside a storage: every trial reaches its own study once, whoever tells it."""

import math
import pickle
import uuid

import optuna
import pytest
from optuna.trial import TrialState

import halfstep

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


class Lab:
    """Each `load` is another run of a script."""

    def __init__(self, **where):
        self.where, self.storage, self.name = where, optuna.storages.InMemoryStorage(), uuid.uuid4().hex
        optuna.create_study(storage=self.storage)  # so that ours is not taken for a study without a storage

    def load(self, name=None, **keywords):
        sampler = halfstep.OptunaSampler(seed=1, **self.where | keywords)
        place = {"storage": self.storage, "study_name": name or self.name}
        return optuna.create_study(sampler=sampler, load_if_exists=True, **place)

    def plain(self):
        return optuna.load_study(storage=self.storage, study_name=self.name)


@pytest.fixture
def lab(tmp_path):
    return Lab(database=tmp_path / "halfstep.db")


def bowl(trial, best=2):
    return (trial.suggest_float("x", -5, 5) - best) ** 2


def assert_each_is_there_once(study):
    ours = [((one.actual or one.x)[0], one.value) for one in study.sampler.study.trials() if one.status == "measured"]
    assert sorted(ours) == sorted((one.params["x"], one.value) for one in study.trials if one.value is not None)


@pytest.mark.parametrize("where", ["database", "server"])
def test_trials_that_are_asked_in_one_run_and_told_in_another(request, lab, where):
    lab = Lab(url=request.getfixturevalue("server").url) if where == "server" else lab
    lab.load().optimize(bowl, 1)
    first, second = lab.load().ask(), lab.load().ask()
    values = bowl(first), bowl(second)
    assert first.params != second.params  # the second run has not taken back the first one's point
    lab.load().tell(second.number, values[1])
    lab.plain().tell(first.number, values[0])  # with Optuna's own sampler
    assert_each_is_there_once(study := caught_up(lab.load()))
    assert (study.sampler.study.measurements, study.sampler.study.open_trials) == (2, 0)


def caught_up(study):
    study.tell(study.ask(), state=TrialState.FAIL)
    return study


def test_a_trial_that_another_process_ends_while_this_one_goes_on(lab):
    study = lab.load(database=None)
    study.optimize(bowl, 1)
    told, failed = study.ask(), study.ask()
    bowl(failed), lab.plain().tell(told.number, bowl(told)), lab.plain().tell(failed.number, state=TrialState.FAIL)
    assert [one.status for one in study.sampler.study.trials()] == ["measured", "failed", "measured"]


def test_a_retry_inherits_the_attributes_of_a_stale_trial_and_is_a_measurement_of_its_own(lab):
    (study := lab.load()).optimize(bowl, 1)
    bowl(stale := study.ask())
    lab.storage.set_trial_state_values(stale._trial_id, TrialState.FAIL)  # as the heartbeat does
    optuna.storages.RetryHeartbeatStaleTrialCallback()(study, study.trials[1])
    (study := lab.load()).optimize(bowl, 1)
    study.add_trial(study.trials[2])
    assert study.trials[2].params == stale.params and study.sampler.study.open_trials == 0
    assert_each_is_there_once(study)


def test_a_sampler_from_an_old_pickle_takes_in_what_came_after_it():
    study = optuna.create_study(sampler=halfstep.OptunaSampler(seed=1))
    study.optimize(bowl, 2)
    saved = pickle.dumps(study.sampler)
    study.optimize(bowl, 2)
    study.sampler = pickle.loads(saved)
    study.optimize(bowl, 1)
    assert_each_is_there_once(study)


@pytest.mark.parametrize("names", [("实验甲", "实验乙"), ("a b", "a/b", "a-b"), ("x" * 99 + "1", "x" * 99 + "2")])
def test_names_that_are_alike_have_a_study_each(lab, names):
    studies = [optuna.create_study(study_name=one, sampler=halfstep.OptunaSampler(**lab.where)) for one in names]
    for _ in range(2):  # in turns, and the first values are equal
        for study, best in zip(studies, (3, -3, 3), strict=False):
            study.optimize(lambda trial, best=best: bowl(trial, best), 1)
    assert len({study.sampler.study.name for study in studies}) == len(names)
    for study in studies:
        assert_each_is_there_once(study)


def test_a_script_without_a_storage_goes_on_by_its_name(lab):
    for _ in range(2):
        study = optuna.create_study(study_name="my study", sampler=halfstep.OptunaSampler(**lab.where))
        study.optimize(bowl, 3)
    assert (study.sampler.study.name, study.sampler.study.measurements) == ("my-study", 4)


@pytest.mark.parametrize("keeps_its_sampler", [False, True])
def test_a_study_that_is_deleted_and_made_again_begins_anew(lab, keeps_its_sampler):
    (old := lab.load(database=None) if keeps_its_sampler else lab.load()).optimize(bowl, 3)
    optuna.delete_study(study_name=lab.name, storage=lab.storage)
    assert len(old.sampler.study.trials()) == 3
    study = lab.load()
    study.sampler = old.sampler if keeps_its_sampler else study.sampler
    study.optimize(lambda trial: bowl(trial, -2), 3)
    assert_each_is_there_once(study)
    if not keeps_its_sampler:
        assert caught_up(lab.load()).sampler.study.study_id == study.sampler.study.study_id


def test_a_copy_under_another_name_has_a_study_of_its_own(lab):
    (original := lab.load()).optimize(bowl, 3)
    optuna.copy_study(from_study_name=lab.name, from_storage=lab.storage, to_storage=lab.storage, to_study_name="copy")
    (study := lab.load("copy")).optimize(bowl, 1)
    assert_each_is_there_once(study)
    assert_each_is_there_once(original)


def as_release_0_2_0_ran(lab, name, best):
    """It called both of these studies "optuna", and kept only that study's id with a trial."""
    x = {"name": "x", "low": -5, "high": 5, "log": False, "integer": False, "step": None}
    home = halfstep.Optimizer(name="optuna", parameters=[x], direction="minimize", seed=1, **lab.where)
    study, space = lab.load(name), {"x": optuna.distributions.FloatDistribution(-5, 5)}
    home.add([{"params": {"x": 0}, "value": best**2, "note": "Optuna's trial 0"}])
    study.add_trial(optuna.create_trial(params={"x": 0.0}, distributions=space, value=best**2))
    for number in (1, 2):
        value = ((asked := home.ask()).x[0] - best) ** 2
        marks = {"halfstep:study_id": home.study_id}
        study.add_trial(optuna.create_trial(params=asked.params, distributions=space, value=value, system_attrs=marks))
        if number == 1:  # and the other was told in a later run
            home.tell(asked, value, note=f"Optuna's trial {number}")
    home.release(asked)


@pytest.mark.parametrize("were_mixed", [False, True])
def test_a_study_of_release_0_2_0_goes_on_unless_two_were_mixed(lab, were_mixed):
    for name, best in [("实验甲", 3), ("实验乙", -3)][: 1 + were_mixed]:
        as_release_0_2_0_ran(lab, name, best)
    (study := lab.load("实验甲")).optimize(lambda trial: bowl(trial, 3), 2)
    assert (study.sampler.study.name == "optuna") != were_mixed
    assert_each_is_there_once(study)


def test_a_result_without_a_value_is_not_added_again_in_each_run(lab):
    lab.load().optimize(lambda trial: bowl(trial) + math.inf, 1)
    assert len(caught_up(lab.load()).sampler.study.trials()) == 1
