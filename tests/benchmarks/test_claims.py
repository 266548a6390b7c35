"""The benchmarks of what is said of a front and of a set value can tell true from false."""

from types import SimpleNamespace

from benchmarks import front_intervals, set_value
from benchmarks.labs.cases import cases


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
