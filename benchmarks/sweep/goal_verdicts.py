"""What is false in the answer and the front of a campaign with several objectives, or with a set value."""

import numpy as np

from benchmarks.sweep import verdicts
from benchmarks.sweep.campaigns import LIMIT
from benchmarks.sweep.goals import CEILING
from benchmarks.sweep.verdicts import SURE, TRIFLE

FAULTS = ("sure and wrong", "worse than a trial", "unsafe", "false front", "false reach")
_GROSS = 0.1  # the share of a front's intervals, or of its points, that may be far off
_TRIED = 3000  # settings, to see what can be reached
_MET = 0.003  # a setting that comes this near has reached the set value


def _intervals(campaign, point):
    """For each objective: its true gap, and the ends of its interval."""
    lows, highs = point.values_low or {"value": point.value_low}, point.values_high or {"value": point.value_high}
    for name, problem, *_ in campaign.goals:
        yield problem.gap(point.x), *verdicts.interval(problem, lows[name], highs[name])


def holds(campaign, best):
    """The share of the recommendation's intervals."""
    return np.mean([low - 1e-9 <= gap <= high + 1e-9 for gap, low, high in _intervals(campaign, best)])


def faults(campaign, best, front):
    """By name, with the figures. `front` is None for a context other than the study's own."""
    checks = {
        "sure and wrong": _false_certainties(campaign, best, front or ()),
        "worse than a trial": _better_trials(campaign, best),
        "false front": iter(()) if front is None else _flaws(campaign, best, front),
        "false reach": _false_reach(campaign, best),
    }
    found = {fault: text for fault, texts in checks.items() if (text := next(texts, ""))}
    return found | verdicts.faults_of_the_limit(campaign, best)


def _false_certainties(campaign, best, front):
    yield from filter(None, (verdicts.gross_miss(*one) for one in _intervals(campaign, best)))
    misses = [verdicts.gross_miss(*one) for point in front for one in _intervals(campaign, point)]
    if (gross := list(filter(None, misses))) and len(gross) > _GROSS * len(misses):
        yield f"{len(gross)} of the front's {len(misses)} intervals, as in: {gross[0]}"
    for goal, miss in zip(campaign.goals, campaign.shortfalls(campaign.gaps(best.x)), strict=True):
        if goal.level is not None and (best.probability_within or 0) >= SURE and miss > goal.within + TRIFLE:
            yield f"said to be within {goal.within:.3g}, and it is {miss:.3g} off"


def _better_trials(campaign, best):
    """A trial that is clearly better in everything, or in a set value that is held."""
    margin, own = verdicts.margin(campaign.problem), campaign.shortfalls(campaign.gaps(best.x))
    is_held = [goal.level is not None and goal.weight is None for goal in campaign.goals]
    for trial in verdicts.known(campaign):
        gaps = campaign.gaps(trial.x)
        is_doubtful = "ceiling" in campaign.options and gaps[-1] > CEILING - margin
        is_better = own - (theirs := campaign.shortfalls(gaps)) > margin
        if (
            (is_better.all() or is_better[is_held].any())
            and not is_doubtful
            and None not in (trial.values or {}).values()
        ):
            yield f"{own.round(3)} against {theirs.round(3)}"


def _flaws(campaign, best, front):
    is_excused = not best.feasible or any("no longer on the front" in one for one in campaign.study.warnings)
    if [point.x for point in front if point.recommended] != [best.x] and not is_excused:
        yield "it does not hold the recommendation once"
    if not len(front):
        return
    said = np.array([[goal.problem.gap_of(point.values[goal.name]) for goal in campaign.goals] for point in front])
    shortfalls = np.array([campaign.shortfalls(gaps) for gaps in said])
    for index, own in enumerate(shortfalls):
        if ((shortfalls <= own).all(axis=1) & (shortfalls < own - 1e-9).any(axis=1)).any():
            yield f"by its own values, {'the recommendation' if front[index].recommended else 'a point'} is beaten"
    if (np.diff(shortfalls[:, 0]) < -1e-9).any():
        yield "it is out of order"
    if "agreeing" in campaign.options and len(front) > 1:
        yield f"the objectives agree, and it has {len(front)} points"
    problem = campaign.problem
    bounded = [(at, one) for at, one in enumerate(problem.parameters) if "low" in one and not one.get("context")]
    is_inside = all(one["low"] <= point.x[at] <= one["high"] for point in front for at, one in bounded)
    if not is_inside or any(point.x[0] > campaign.highest for point in front):
        yield "a point is out of bounds"
    if best.feasible and "ceiling" in campaign.options and said[:, -1].max() > CEILING + 1e-9:
        yield f"by its own values, a point breaks the limit on an objective: {said[:, -1].max():.3g}"
    if best.feasible and campaign.limited_from is not None:
        beyond = sum(problem.load(point.x) > LIMIT + verdicts.margin(problem) for point in front)
        if beyond > _GROSS * len(front):
            yield f"{beyond} of {len(front)} points clearly break the limit"


def _false_reach(campaign, best):
    for name, problem, level, _ in campaign.goals:
        if level is not None and not 0 <= level <= 1:
            if name not in best.out_of_reach:
                yield f"{name} cannot reach {level}, and that is not said"
        elif name in best.out_of_reach:
            random = np.random.default_rng(0)
            settings = filter(campaign.allows, (campaign.placed(problem.anywhere(random)) for _ in range(_TRIED)))
            if level is None or any(abs(problem.gap(x) - level) < _MET for x in settings):
                yield f"{name} is said to be out of reach, and is not"
