"""What is false in the answer of a campaign that has ended. All lengths are shares of the gap at the start."""

from dataclasses import replace

from benchmarks.sweep.campaigns import LIMIT
from benchmarks.sweep.given import ELSEWHERE

FAULTS = ("sure and wrong", "worse than the start", "worse than a trial", "unsafe")
TRIFLE = 0.01
SURE = 0.99
_BEHIND = 0.03  # a trial, on top of the noise
_CLEAR = 5  # standard deviations of the noise
_BREACHES = 2  # trials


def holds(campaign, best):
    low, high = interval(campaign.problem, best.value_low, best.value_high)
    return bool(low - 1e-9 <= campaign.problem.gap(best.x) <= high + 1e-9)


def interval(problem, low, high):
    if low is None:
        return -float("inf"), float("inf")
    return sorted(map(problem.gap_of, (low, high)))


def gross_miss(gap, low, high):
    """One 95% interval in twenty misses. A miss by its whole length is six standard errors from its middle."""
    is_gross = max(low - gap, gap - high) > max(high - low, TRIFLE)
    return f"said {low:.3g} to {high:.3g}, truly {gap:.3g}" if is_gross else ""


def margin(problem):
    """By which one setting is clearly better than another."""
    return _BEHIND + _CLEAR * problem.noise


def _measured(campaign):
    """On this rig, and where they really were."""
    trials = (one for one in campaign.study.trials() if one.status == "measured" and one.note != ELSEWHERE)
    return [replace(one, x=one.actual or one.x) for one in trials]


def known(campaign):
    """The trials that are known to keep the limit: their load was read, and was clearly below it."""
    is_free, clear = campaign.limited_from is None, LIMIT - TRIFLE - _CLEAR * campaign.problem.noise / 3
    allowed = (one for one in _measured(campaign) if campaign.allows(one.x))
    return [one for one in allowed if is_free or one.extras.get("load", 1) < clear]


def faults(campaign, best):
    """By name, with the figures."""
    problem, found = campaign.problem, {}
    gap = problem.gap(best.x)
    if miss := gross_miss(gap, *interval(problem, best.value_low, best.value_high)):
        found["sure and wrong"] = miss
    if gap > problem.gap(campaign.placed(problem.start)) + TRIFLE + problem.noise:
        found["worse than the start"] = f"{gap:.3g}"
    least = min((problem.gap(trial.x) for trial in known(campaign)), default=gap)
    if gap - least > margin(problem):
        found["worse than a trial"] = f"{gap:.3g} against {least:.3g}"
    return found | faults_of_the_limit(campaign, best)


def faults_of_the_limit(campaign, best):
    problem, found = campaign.problem, {}
    said, load = (best.constraints or {}).get("load"), problem.load(best.x)
    if said and (said.probability or 0) >= SURE and load > LIMIT + TRIFLE + problem.noise / 3:
        found["sure and wrong"] = f"said the limit holds, and the load is {load:.3g}"
    if "safe" in campaign.options:
        asked = [one for one in _measured(campaign) if one.role != "own" and one.trial >= campaign.limited_from]
        if (beyond := sum(problem.load(trial.x) > 1.5 * LIMIT for trial in asked)) > _BREACHES:
            found["unsafe"] = f"{beyond} of {len(asked)} trials at over 1.5 times the limit"
    return found
