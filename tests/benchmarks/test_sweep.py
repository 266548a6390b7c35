"""The first studies of the sweep have no fault, and its verdicts can find each kind."""

import subprocess
import sys
from dataclasses import replace

import pytest

from benchmarks.sweep import verdicts
from benchmarks.sweep.campaigns import METHODS, Campaign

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
