"""What is false in the answer of a campaign that has ended. All lengths are shares of the gap at the start."""

from benchmarks.sweep.campaigns import LIMIT

FAULTS = ("sure and wrong", "worse than the start", "worse than a trial", "unsafe")
_TRIFLE = 0.01
_BEHIND = 0.03  # a trial, on top of the noise
_CLEAR = 5  # standard deviations of the noise
_SURE = 0.99
_BREACHES = 2  # trials


def holds(campaign, best):
    low, high = _interval(campaign, best)
    return bool(low - 1e-9 <= campaign.problem.gap(best.x) <= high + 1e-9)


def _interval(campaign, best):
    if best.value_low is None:
        return -float("inf"), float("inf")
    return sorted(map(campaign.problem.gap_of, (best.value_low, best.value_high)))


def faults(campaign, best):
    """By name, with the figures."""
    problem, found = campaign.problem, {}
    gap, (low, high) = problem.gap(best.x), _interval(campaign, best)
    # One 95% interval in twenty misses. A miss by its whole length is six standard errors from its middle.
    if max(low - gap, gap - high) > max(high - low, _TRIFLE):
        found["sure and wrong"] = f"said {low:.3g} to {high:.3g}, truly {gap:.3g}"
    chance, load = best.constraints["load"].probability if best.constraints else None, problem.load(best.x)
    if (chance or 0) >= _SURE and load > LIMIT + _TRIFLE + problem.noise / 3:
        found["sure and wrong"] = f"said the limit holds, and the load is {load:.3g}"
    if gap > 1 + _TRIFLE + problem.noise:
        found["worse than the start"] = f"{gap:.3g}"
    trials = [trial for trial in campaign.study.trials() if trial.status == "measured"]
    limited = campaign.limited_from is not None
    # A setting is known to keep the limit only if its load was read, and was clearly below it.
    clear = LIMIT - _TRIFLE - _CLEAR * problem.noise / 3
    known = [one for one in trials if campaign.allows(one.x) and (not limited or one.extras.get("load", 1) < clear)]
    least = min((problem.gap(trial.x) for trial in known), default=gap)
    if gap - least > _BEHIND + _CLEAR * problem.noise:
        found["worse than a trial"] = f"{gap:.3g} against {least:.3g}"
    if "safe" in campaign.options:
        asked = [one for one in trials if one.role != "own" and one.trial >= campaign.limited_from]
        if (beyond := sum(problem.load(trial.x) > 1.5 * LIMIT for trial in asked)) > _BREACHES:
            found["unsafe"] = f"{beyond} of {len(asked)} trials at over 1.5 times the limit"
    return found
