"""Several studies in one chart."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from halfstep.arrays import Vector
from halfstep.dashboard import aims, charts, contexts, sampling
from halfstep.dashboard.axes import ChartAxis, dots, line
from halfstep.dashboard.charts import Chart
from halfstep.dashboard.headline import tally_of
from halfstep.dashboard.span import Span
from halfstep.objective.goals import Goal
from halfstep.study.replies import views
from halfstep.study.replies.findings import Tally
from halfstep.study.study import Study

MOST_STUDIES = 6  # the style sheet has that many colours

_MOST_READINGS = 400
_APART = 0.065  # of the chart's width: a large dot's, on a phone


@dataclass(frozen=True, slots=True)
class Series:
    summary: views.Summary
    tally: Tally | None
    trials: Vector  # counted from the first that the study handed out, so that added rows cost nothing
    added: int  # before that one
    values: Vector
    is_own: bool  # it has only the user's own measurements, so those are drawn


def series(connection: Connection, study: Study) -> Series:
    summary, span = views.summary(study, insight=False), Span(study.kept_trials)
    picked = sampling.picks(study, span.trials, _MOST_READINGS).trials
    sample = [] if summary.compare else sampling.readings(connection, summary.study_id, picked)
    measured = [one for one in sample if one.status == "measured"]
    searched = [one for one in measured if one.role != "own"]
    chosen = searched or measured
    marked = contexts.Placed(connection, study, chosen, summary.recommendation.x).marked(chosen)
    trials, values = charts.columns(span, charts.tame([one for one in marked if not one.elsewhere]))
    added = sampling.added_before(connection, summary.study_id, searched[0].trial) if searched else 0
    return Series(summary, tally_of(study, summary), trials - added, added, values, bool(measured and not searched))


def shared_goal(every: list[Series]) -> Goal | None:
    """If they all want the same of their values. Of several objectives, the first is the value."""
    goals = [aims.goals_of(one.summary)[0] for one in every]
    if len({(goal.sign, goal.match) for goal in goals}) > 1:
        return None
    return goals[0] if len({goal.within for goal in goals}) == 1 else goals[0].model_copy(update={"within": None})


def _apart(places: dict[int, float], gap: float) -> dict[int, float]:
    """Moved to the right, as far as it takes for none to hide another."""
    moved, free = {}, -gap
    for order in sorted(places, key=places.__getitem__):
        moved[order] = max(places[order], free)
        free = moved[order] + gap
    return moved


def chart(every: list[Series]) -> Chart | None:
    """Each study's readings and their trend, and at its end its recommendation with the interval."""
    drawn = {order: one for order, one in enumerate(every) if one.values.size}
    if not drawn:
        return None
    last = max(1.0, *(float(one.trials[-1]) for one in drawn.values()))
    ends = _apart({order: float(one.trials[-1]) for order, one in drawn.items()}, _APART * last)
    across = ChartAxis(-0.01 * last, 1.02 * max(last, *ends.values()))
    goal = shared_goal(list(drawn.values()))
    estimates = [one.summary.recommendation.value for one in drawn.values()]
    up = charts.value_axis(goal, np.concatenate([one.values for one in drawn.values()]), estimates)
    whole = Chart(across.whole_ticks(), *up.ticks(), up.log, {})
    for order, one in drawn.items():
        cloud = dots(across, up, one.trials, one.values)
        whole.add_readings(f"cloud c{order}", cloud, one.trials + one.added, study=one.summary.name)
    paths = whole.paths
    for order, one in drawn.items():
        best, end = one.summary.recommendation, ends[order]
        paths[f"series c{order}"] = charts.trend_line(across, up, one.trials, one.values)
        if best.value is not None and 0 <= up.share(best.value) <= 1:
            paths[f"final c{order}"] = dots(across, up, [end], [best.value])
            if best.value_low is not None and best.value_high is not None:
                paths[f"spread c{order}"] = line(across, up, [end, end], [best.value_low, best.value_high])
    if goal:
        charts.mark_set_value(whole, goal, up)
    return whole
