import pickle
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

import halfstep
from tests.support.api import GAINS, bowl, parameters


def test_the_public_names():
    assert {name for name in halfstep.__all__ if getattr(halfstep, name)} == {
        *("Optimizer", "minimize", "Trial", "Receipt", "Recommendation", "Front", "FrontPoint"),
        *("HalfstepError", "InvalidInputError", "ConflictError", "NotFoundError", "LimitError"),
    }


def test_numpy_goes_in_and_plain_numbers_come_out():
    box = [{"name": "n", "low": np.int64(0), "high": np.float32(9), "integer": True}]
    optimizer = halfstep.Optimizer(parameters=box, budget=np.int64(4), seed=np.uint8(1), gains=GAINS)
    for trial, value in zip(optimizer, [np.float32(1), np.int64(2), np.array(3.0), np.array([4.0])], strict=True):
        assert type(trial.x[0]) is int
        optimizer.tell(trial, value, extras={"counts": np.arange(2)})
    assert [(one.value, one.extras) for one in optimizer.trials()] == [(v, {"counts": [0, 1]}) for v in (1, 2, 3, 4)]


def test_mistakes_are_refused_and_leave_the_trial_open():
    with pytest.raises(ValueError, match="did you mean 'budget'"):
        halfstep.Optimizer(parameters=parameters(), bugdet=5)
    optimizer, other = (halfstep.Optimizer(parameters=parameters()) for _ in range(2))
    trial = optimizer.ask()
    for value in [(), (True,), ("high",), ([1, 2],), (1j,)]:
        with pytest.raises(halfstep.InvalidInputError, match="value"):
            optimizer.tell(trial, *value)
    with pytest.raises(halfstep.ConflictError, match="study_id"):
        optimizer.tell(other.ask(), 1)
    assert optimizer.open_trials == 1


def test_optimize_turns_an_exception_into_a_failure_and_goes_on_after_ctrl_c():
    script = iter([OSError("no reply at 20 °C"), KeyboardInterrupt()])

    def measure(params):
        if error := next(script, None):
            raise error
        return bowl(params.values())

    optimizer = halfstep.Optimizer(parameters=parameters(), gains=GAINS, budget=5)
    with pytest.raises(KeyboardInterrupt):
        optimizer.optimize(measure)
    optimizer.optimize(measure)
    assert [trial.status for trial in optimizer.trials()] == ["failed", *["measured"] * 4]
    assert optimizer.trials()[0].note == "OSError: no reply at 20 °C"


def test_optimize_shows_the_first_exception_and_a_loop_says_why_it_ended_early(caplog):
    optimizer = halfstep.Optimizer(parameters=parameters(), budget=40)
    optimizer.optimize(lambda params: params["tlit"])
    assert [bool(record.exc_info) for record in caplog.records].count(True) == 1 and caplog.records[0].exc_info
    assert "KeyError: 'tlit'" in caplog.messages[0] and "paused (failures)" in caplog.messages[-1]
    forgetful = halfstep.Optimizer(parameters=parameters(), gains=GAINS, budget=4)
    assert len(list(forgetful)) == 4 and "waits for 4 open trials" in caplog.messages[-1]


@pytest.mark.parametrize("choice", [{"gains": GAINS}, {}])
def test_ctrl_c_at_any_line_of_a_tell_or_a_correction_leaves_all_of_it_or_none(choice):
    watched = ("halfstep.study", "halfstep.inprocess.optimizer", "halfstep.inprocess.handle")

    def interrupted(optimizer, act, line):
        def trace(frame, event, _):
            nonlocal line
            line -= event == "line"
            if line == 0:
                raise KeyboardInterrupt
            return trace if frame.f_globals["__name__"].startswith(watched) else None

        before = sys.gettrace()
        sys.settrace(trace)
        try:
            act(optimizer)
        except KeyboardInterrupt:
            return True
        finally:
            sys.settrace(before)
        return False

    def seen(optimizer):
        return [(one.status, one.value) for one in optimizer.trials()], optimizer.updates(), optimizer.measurements

    original = halfstep.Optimizer(parameters=parameters(), **choice)
    for _, trial in zip(range(7), original, strict=False):
        original.tell(trial, bowl(trial.x))
    last, saved = original.ask(), pickle.dumps(original)
    for act in (lambda one: one.tell(last, 1.0), lambda one: one.correct(0, 9.0)):
        act(whole := pickle.loads(saved))
        for line in count(1, 7):
            if not interrupted(optimizer := pickle.loads(saved), act, line):
                break
            assert seen(optimizer) in (seen(original), seen(whole))
            act(optimizer)
            assert seen(optimizer) == seen(whole)
        assert line > 100


def test_a_copy_goes_on_with_the_same_points():
    optimizer = halfstep.Optimizer(parameters=parameters(), budget=40)
    for _, trial in zip(range(15), optimizer, strict=False):
        optimizer.tell(trial, bowl(trial.x))
    copy = pickle.loads(pickle.dumps(optimizer))
    assert copy.optimize(lambda p: bowl(p.values())) == optimizer.optimize(lambda p: bowl(p.values()))


def test_threads_share_one_optimizer():
    optimizer = halfstep.Optimizer(parameters=parameters(), gains=GAINS, budget=400)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(optimizer.optimize, [lambda params: bowl(params.values())] * 4))
    assert (optimizer.status, optimizer.measurements, optimizer.iterations) == ("finished", 400, 200)


def test_optimize_with_several_workers_spends_the_budget_and_confirms():
    optimizer = halfstep.Optimizer(parameters=parameters(), budget=101, confirm=5)
    assert optimizer.optimize(lambda params: bowl(params.values()), workers=4).measured
    assert (optimizer.status, optimizer.measurements) == ("finished", 101)


def test_optimize_takes_a_result_that_is_no_number_for_a_failed_trial():
    results = iter(["overload"])
    optimizer = halfstep.Optimizer(parameters={"a": (-5, 5)}, budget=12, seed=0)
    optimizer.optimize(lambda params: next(results, params["a"] ** 2))
    first, *others = optimizer.trials()
    assert first.status == "failed" and "'overload'" in first.note
    assert [trial.status for trial in others] == ["measured"] * 11


def test_optimize_keeps_its_trial_through_a_measurement_that_outlasts_the_lease():
    optimizer, seen = halfstep.Optimizer(parameters={"a": (-5, 5)}, budget=1, lease_seconds=1.5), []

    def measure(params):
        time.sleep(2.5)
        seen.append((optimizer.open_trials, optimizer.ask()))
        return 1.0

    optimizer.optimize(measure)
    assert seen == [(1, None)]
