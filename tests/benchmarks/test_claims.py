"""The benchmarks of what is said of a front, a set value and a room can tell true from false."""

from types import SimpleNamespace

import pytest

from benchmarks import front_intervals, planning_time, room, set_value
from benchmarks.labs.cases import cases
from benchmarks.labs.solvers import Guided


def test_an_interval_that_misses_or_is_not_stated_does_not_hold():
    (case,) = cases(None, "tradeoffs/arc")
    params = case.lab.params([0.5] * 4)
    drag, weight = case.lab.truth([params])[0]

    def held(low, high):
        ends = {"values_low": {"drag": drag - 1, "weight": low}, "values_high": {"drag": drag + 1, "weight": high}}
        return front_intervals.held(case.lab, SimpleNamespace(params=params, **ends))

    assert [held(weight, weight), held(weight + 0.01, weight + 1), held(None, None)] == [1, 0.5, 0.5]


def test_a_set_value_is_met_from_far_off_and_one_beyond_the_rig_is_not():
    rig, task = set_value.RIGS["product"], set_value.TASKS["far off at first"]
    miss, _, is_out_of_reach = set_value.judged(rig, task, 0)
    assert miss < set_value.NEAR_ENOUGH and not is_out_of_reach
    miss, _, is_out_of_reach = set_value.judged(rig, task._replace(shares=(1.5, 1.5)), 0)
    assert miss > 0.499 / set_value.NOISE and is_out_of_reach


def test_each_temperature_gets_an_optimum_that_would_not_do_for_another():
    study = room.measured(room.mirror, "by day and night", 0)
    labs = [room.lab_at(room.mirror, one) for one in (18, 26)]
    bests = [study.recommend(context={"room": one}) for one in (18, 26)]
    assert max(room.judged(lab, best)[0] for lab, best in zip(labs, bests, strict=True)) < 0.2
    gap, holds, _ = room.judged(labs[0], bests[1])
    assert gap > 0.8 and not holds and room.least_for_one_setting(labs) > 0.4


def test_what_is_timed_is_a_whole_plate():
    class Stingy(Guided):
        def ask(self, size):
            return super().ask(size - 1)

    assert min(planning_time.plate(Guided, 4)) > 0
    with pytest.raises(ValueError, match="did not fill"):
        planning_time.plate(Stingy, 2)
