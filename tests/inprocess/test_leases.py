"""A measurement that outlasts its lease is not handed out a second time."""

import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import halfstep
from halfstep.study.rules import asking
from halfstep_client._common import calling
from tests.client.support import specification, statuses
from tests.support.deployment import eventually

HOUR = 3600


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=time.time(), time=lambda: clock.now)
    monkeypatch.setattr("halfstep.inprocess.keeping.time", clock)
    return clock


@pytest.mark.parametrize("way", ["threads", "executor", "loops", "one loop"])
def test_a_budget_of_12_runs_12_simulations(clock, way):
    study, calls, together = halfstep.Optimizer(**specification(budget=12)), [], threading.Barrier(2)

    def simulate(params):
        calls.append(params)
        together.wait(60)
        clock.now += 2 * HOUR
        assert study.open_trials
        return 1.0

    def loop(trials):
        for trial in trials:
            study.tell(trial, simulate(trial.params))

    with ThreadPoolExecutor(2) as pool:
        if way in ("threads", "executor"):
            study.optimize(simulate, 2, executor=pool if way == "executor" else None)
        else:
            [*pool.map(loop, 2 * [study if way == "loops" else iter(study)])]
    assert (len(calls), statuses(study)) == (12, 12 * ["measured"])


def test_a_lease_ends_once_nobody_is_measuring(clock):
    study = halfstep.Optimizer(**specification())
    for _ in study:
        copy = pickle.loads(pickle.dumps(study))
        break
    with study.renewing(study.ask()):
        clock.now += 2 * HOUR
    assert (statuses(study), statuses(copy)) == (["expired", "open"], ["expired"])
    study.renew(1, lease_seconds=3 * HOUR)
    clock.now += 2 * HOUR
    assert study.open_trials == 1
    clock.now += 2 * HOUR
    assert study.open_trials == 0


def test_in_a_database_a_thread_renews_while_the_context_is_read(tmp_path, monkeypatch):
    """The lease is an hour by the study's clock, and the thread's turns come quickly."""
    renewals, renewing, renew = [], calling.renewing, asking.renew
    monkeypatch.setattr("halfstep_client._common.calling.renewing", lambda each, _: renewing(each, 0.03))
    monkeypatch.setattr("halfstep.study.rules.asking.renew", lambda *told: renewals.append(renew(*told)))
    parameters, second = {"x": (0, 1), "room": {"low": 0, "high": 9, "context": True}}, threading.Event()

    def wait_for_a_renewal():
        count = len(renewals)
        eventually(lambda: len(renewals) > count)

    def room():
        if study.open_trials and not second.is_set():
            wait_for_a_renewal()
            second.set()
        return {"room": 1}

    def measure(trial):
        return float(trial.trial > 0 or second.wait(60))

    with halfstep.Optimizer(database=tmp_path / "lab.db", name="a", parameters=parameters, budget=3) as study:
        with ThreadPoolExecutor(2) as pool:
            study.optimize(measure, executor=pool, context=room, pass_trial=True)
        study.patch(budget=4)
        for trial in study.iterate(context={"room": 1}):
            wait_for_a_renewal()
            study.tell(trial, 1)
        assert [one.value for one in study.trials()] == 4 * [1]
