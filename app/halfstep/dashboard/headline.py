"""The answer as the top of a study's page and its report give it."""

from dataclasses import dataclass

import numpy as np

from halfstep.dashboard import aims
from halfstep.dashboard.figures import chance, stated
from halfstep.dashboard.sampling import Sampled
from halfstep.formats.csv_writing import text_cell
from halfstep.study import evidence
from halfstep.study.replies import recommending, verdict
from halfstep.study.replies.findings import Findings, Tally
from halfstep.study.replies.views import Summary
from halfstep.study.replies.warnings.standing import ON_A_BOUND
from halfstep.study.study import Study
from halfstep.validation import joined
from halfstep_client._common.digits import number, rounded


@dataclass(frozen=True, slots=True)
class BestReading:
    trial: int
    value: float
    why: str  # it may differ from the recommendation's value


class Headline:
    """`samples` has each objective's readings in order, and `extremes` hold the best one if the sample may not."""

    def __init__(self, study: Study, summary: Summary, samples: list[list[Sampled]], extremes: list[Sampled]) -> None:
        self.found = found = Findings(study, summary.recommendation)
        self.has_readings, self.confirming = found.has_readings, study.confirming
        self.bounded, self.title = found.bounded, verdict.TITLES[found.standing]
        # The page shows the setting in its own type, between these two.
        self.before, self.named, self.after = summary.verdict.says.rpartition(
            verdict.phrase(summary.parameters, summary.verdict.settings)
        )
        loss = study.definition.objective.goals[0].shortfall
        measured = [one for one in samples[0] if one.status == "measured"]
        measured, extremes = ([one for one in part if not one.elsewhere] for part in (measured, extremes))
        comparable = not (summary.track or summary.compare or summary.objectives)
        best = min([*measured, *extremes], key=lambda one: loss(one.value), default=None) if comparable else None
        self.best_reading = best and BestReading(best.trial, best.value, _why(study, summary, best))


def _why(study: Study, summary: Summary, reading: Sampled) -> str:
    definition, record, best = study.definition, study.ledger.trial(reading.trial), summary.recommendation
    limits, sides = definition.objective.limits, evidence.side_readings(definition, [record])
    if reading.trial in recommending.wild(study):
        return "It lies far from its neighbours, so the answer leaves it out."
    if sides is not None and (broken := np.flatnonzero(limits.broken(sides))).size:
        return f"It broke the limit on {joined([limits.names[index] for index in broken])}."
    if not definition.space.allows(record.x):
        return "Its setting is not one that the study may recommend."
    loss = definition.objective.goals[0].shortfall
    if best.value is not None and loss(reading.value) > loss(best.value):
        return "The estimate is better, because it also goes by the readings around the recommended setting."
    return "With noise, the best of many readings is partly luck."


def unsaid(summary: Summary) -> list[str]:
    """The warnings, but for the one on a bound where the next step says just that."""
    return [one for one in summary.warnings if not (summary.verdict.action == "widen" and ON_A_BOUND in one)]


def tally_of(study: Study, summary: Summary) -> Tally | None:
    """A person's own answers say more than a mean of ones and minus ones."""
    return Findings(study, summary.recommendation).tally if summary.compare else None


def as_text(study: Study, summary: Summary) -> str:
    """The recommendation, to paste. No line of it is a formula in a spreadsheet."""
    best, parameters = summary.recommendation, summary.parameters
    settings = summary.verdict.settings
    lines = [f"For the given {stated(best.context, parameters)}:"] if best.context else []
    lines += [f"{one.name} = {settings[one.name]} {one.unit}" for one in parameters if one.name in settings]
    for one in () if tally_of(study, summary) else aims.expected(summary):
        goal, name = one.goal, "gain over the start" if summary.compare else one.goal.name
        if one.rounded:
            lines.append(f"{'Confirmed' if best.measured else 'Estimated'} {name}: {one.rounded} {goal.unit}")
        if one.interval:
            lines.append(f"95% interval: {one.interval} {goal.unit}")
        if goal.match is not None:
            lines.append(f"Set value: {aims.set_value(goal)}" + ", out of reach" * (goal.name in best.out_of_reach))
    if best.probability_within is not None:
        lines.append(f"Chance of being within tolerance: {chance(best.probability_within)}")
    for name in study.definition.objective.side_names:
        side = best.constraints[name]
        lines += [] if side.value is None else [f"{name}: {rounded(side.value, side.stderr)}"]
    lines += [] if best.feasible else ["No setting is known to keep the limits, and this one may break them."]
    lines += filter(None, [summary.verdict.grounds, f"Next: {summary.verdict.next_step}"])
    lines.append(f"From the study {summary.name}, after {number(summary.measurements)} measurements")
    return "".join(text_cell(line.rstrip()) + "\n" for line in lines)
