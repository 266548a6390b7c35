"""The first studies of the sweep have no fault, and its verdicts can find each kind."""

import subprocess
import sys
from dataclasses import replace

import pytest

from benchmarks.sweep import given, given_verdicts, goal_verdicts, goals, timed, verdicts
from benchmarks.sweep.campaigns import METHODS, Campaign
from benchmarks.sweep.judging import judged_with_given, judged_with_goals

AT_A_TIME = 10


@pytest.mark.parametrize("first", range(0, 100, AT_A_TIME))
def test_no_study_ends_with_a_false_answer(first):
    for campaign in map(Campaign.drawn, range(first, first + AT_A_TIME)):
        best = campaign.run().study.recommendation
        assert not verdicts.faults(campaign, best), f"{campaign.number}: {campaign}"


@pytest.mark.parametrize("number", [263, 600, 712, 1037, 1339, 1548, 1756, 1794, 1920, 3975, 4659])
def test_a_study_that_needs_one_of_the_rarer_rules(number):
    campaign = Campaign.drawn(number).run()
    assert not verdicts.faults(campaign, campaign.study.recommendation), str(campaign)


def test_the_command_counts_the_studies_of_each_method():
    command = [sys.executable, "-m", "benchmarks.sweep", "--first", "100", "--studies", "4", "--jobs", "1"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert [line.split(", worse")[0] for line in lines] == [f"{one}: 2 studies, sure and wrong 0" for one in METHODS]


def test_each_kind_of_fault_is_seen():
    campaign = next(one for one in map(Campaign.drawn, range(100)) if one.problem.noise == 0.01 and not one.batch % 12)
    campaign.options = set()
    problem, best = campaign.problem, campaign.run().study.recommendation
    assert verdicts.holds(campaign, best) and not verdicts.faults(campaign, best)
    worst = max((problem.anywhere(campaign.rng) for _ in range(100)), key=problem.gap)
    assert not verdicts.holds(campaign, replace(best, x=worst))
    assert [*verdicts.faults(campaign, replace(best, x=worst))] == [*verdicts.FAULTS[:3]]
    campaign.options, campaign.limited_from = {"safe"}, 0  # of which the study knew nothing
    assert "unsafe" in verdicts.faults(campaign, best)


@pytest.mark.parametrize("number", [43, 49, 114, 116])
def test_a_study_with_goals_ends_with_no_false_answer(number):
    _, described, faults, _ = judged_with_goals(number)
    assert not faults, described


def ended(number):
    campaign = goals.drawn(number)
    with campaign.clock():
        return campaign.run(), campaign.study.recommendation, list(campaign.study.front())


def test_each_flaw_of_a_front_is_seen():
    campaign, best, front = ended(24)
    assert not goal_verdicts.faults(campaign, best, front)
    other = next(point for point in front if not point.recommended)
    beaten = {name: other.values[name] + problem.unit / 1000 for name, problem, *_ in campaign.goals}
    last = campaign.goals[-1]
    too_high = {name: problem.value(-1) for name, problem, *_ in campaign.goals} | {last.name: last.problem.value(2)}
    flawed = {
        "the recommendation once": [point for point in front if not point.recommended],
        "a point is beaten": [*front, replace(other, values=beaten)],
        "out of order": front[::-1],
        "out of bounds": [replace(point, x=[1e5, *point.x[1:]]) if point is other else point for point in front],
        "breaks the limit": [replace(other, values=too_high), *front],
    }
    for flaw, points in flawed.items():
        assert flaw in goal_verdicts.faults(campaign, best, points)["false front"]
    moved = [replace(point, x=campaign.problem.start) for point in front]
    assert "of the front's" in goal_verdicts.faults(campaign, best, moved)["sure and wrong"]
    worse = goal_verdicts.faults(campaign, replace(best, x=campaign.problem.start), front)
    assert {"sure and wrong", "worse than a trial"} <= worse.keys()


def test_what_is_false_of_a_set_value_is_seen():
    campaign, best, front = ended(61)
    assert not goal_verdicts.faults(campaign, best, front)
    assert [*goal_verdicts.faults(campaign, replace(best, out_of_reach=["value"]), front)] == ["false reach"]
    campaign.goals = [campaign.goals[0]._replace(level=1.5)]
    found = goal_verdicts.faults(campaign, replace(best, probability_within=1), front)
    assert "not said" in found["false reach"] and "said to be within" in found["sure and wrong"]


def test_a_study_that_does_not_keep_its_time_is_seen():
    campaign = ended(38)[0]
    with campaign.clock():
        assert not timed.faults(campaign) and campaign.study.reason == "max_seconds"
        campaign.allowance += 60
        assert "are left" in timed.faults(campaign)["out of time"]
        campaign.allowance = campaign.last_asked
        assert "too late" in timed.faults(campaign)["out of time"]


@pytest.mark.parametrize("number", [38, 264, 520, 591])
def test_a_study_with_something_given_keeps_its_promises(number):
    _, described, faults, _ = judged_with_given(number)
    assert not faults, described


def test_each_broken_promise_is_seen():
    campaign = given.drawn(202).run()
    assert {"plates", "substrate", "forbid"} <= campaign.options and not given_verdicts.judged(campaign)[0]
    asked, best = campaign.asks[0], campaign.study.recommendation
    shared = next(one["name"] for one in campaign.problem.parameters if one.get("per_batch"))
    barred = {name: among[0] for name, among in campaign.forbid[0].items()}

    def with_first(**params):
        first, *others = asked.trials
        return asked._replace(trials=[replace(first, params=first.params | params), *others])

    spoilt = {
        "context changed": with_first(substrate="D"),
        "not shared": with_first(**{shared: None}),
        "forbidden": with_first(**barred),
        "not held": asked._replace(hold={"base": "none of them"}),
        "short batch": asked._replace(trials=asked.trials[1:]),
    }
    for fault, one in spoilt.items():
        campaign.asks = [one]
        assert fault in given_verdicts.faults_of_asks(campaign)
    answers = {
        "context changed": replace(best, params=best.params | {"substrate": "D"}),
        "forbidden": replace(best, params=best.params | barred),
        "no value": replace(best, value=None),
    }
    for fault, one in answers.items():
        assert [*given_verdicts.faults_of_an_answer(campaign, one)] == [fault]
    campaign.study.correct(asked.trials[0].trial, 12.5)
    assert [*given_verdicts.faults_of_the_history(campaign)] == ["lost"]
