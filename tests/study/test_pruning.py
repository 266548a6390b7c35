"""A failure that an adapter marks as pruned is final, and is no sign of trouble."""

import pytest

import halfstep

PRUNED = {"failed": True, "extras": {"halfstep:cause": "pruned"}}
FIELDS = {"parameters": {"x": (-5, 5)}, "gains": {"a": 0.1, "c": 0.5}, "seed": 1}


@pytest.fixture(params=["in memory", "in a database"])
def study(request, tmp_path):
    where = {"database": tmp_path / "halfstep.db", "name": "a"} if request.param == "in a database" else {}
    return halfstep.Optimizer(**FIELDS, **where)


def test_its_iteration_is_dropped_at_once_and_many_do_not_pause_the_study(study):
    points = []
    for value in (1, 2):
        study.tell(study.ask(), value)
    for _ in range(25):
        study.tell(trial := study.ask("rig"), **PRUNED)
        points += trial.x
    assert len(set(points)) == 25 and study.status == "running" and not study.warnings


def test_it_neither_ends_a_run_of_failures_nor_adds_to_it():
    study = halfstep.Optimizer(**FIELDS)
    for told in [*[{"failed": True}] * 19, PRUNED]:
        study.tell(study.ask(), **told)
    assert study.status == "running"
    study.tell(study.ask(), failed=True)
    assert study.reason == "failures"


def test_an_enqueued_point_is_not_offered_again(study):
    study.enqueue({"x": 3})
    study.tell(study.ask(), **PRUNED)
    assert study.ask().role == "plus"


def test_it_stays_final_when_a_correction_goes_back(study):
    plus, minus, pruned, _ = study.ask_batch(4)
    study.tell(plus, 1)
    study.tell(minus, 2)
    study.tell(pruned, **PRUNED)
    study.correct(plus, 3)
    assert (study.iterations, study.ask().iteration) == (1, 2)


def test_a_value_can_take_its_place(study):
    plus, minus = study.ask_batch(2)
    study.tell(plus, 1)
    study.tell(minus, **PRUNED)
    study.correct(minus, 2)
    assert study.iterations == 1
