"""A study's standing warnings. The one that explains a pause comes first."""

import math
from collections.abc import Iterator

import numpy as np

from halfstep.answer.confirmation import Confirmed
from halfstep.answer.results import Answer
from halfstep.objective.figures import Figure
from halfstep.readings import Readings
from halfstep.study.replies import recommending
from halfstep.study.replies.bounds import on_bounds
from halfstep.study.replies.warnings.earlier import of_earlier
from halfstep.study.replies.warnings.objectives import of_front, of_matches, of_untold
from halfstep.study.replies.warnings.rig import PAUSES, of_silence
from halfstep.study.replies.warnings.signal import of_signal
from halfstep.study.study import Study
from halfstep.validation import listed

ON_A_BOUND = "The recommendation sits on a bound of"


def of_study(study: Study) -> list[str]:
    readings = recommending.readings(study)
    found, measured = recommending.of_readings(study, readings), recommending.confirmed_goals(study)
    return [
        *([PAUSES[study.reason]] if study.reason in PAUSES else []),
        *of_silence(study),
        *_of_unheeded(study),
        *of_earlier(study, readings, found),
        *_of_limits(study, readings, found),
        *of_untold(study, readings),
        *of_matches(study, found, recommending.figures(found, measured)),
        *_of_disagreement(study, measured),
        *of_front(study, found),
        *_of_confirmation(study),
        *_of_wild(study, found, measured),
        *_of_unchecked(None if any(measured) else found.unchecked),
        *of_signal(study, readings.handed_out(), found),
        *_of_bounds(study, found),
        *_of_untried(study, readings),
    ]


def _of_unheeded(study: Study) -> Iterator[str]:
    definition, limits = study.definition, study.definition.objective.limits
    if definition.kind.honours("side limits") or not limits:
        return
    kind = definition.kind.phrase
    mend = definition.kind.lacks["side limits"].mend
    names = listed([repr(name) for name in limits.names])
    cause = "The option safe has no effect" if limits.safe else "Limits on side readings do not steer the search"
    yield (
        f"{cause} {kind}: trials and the recommendation may go past the limit on {names}, which is only reported. "
        f"Keep the rig within bounds or linear constraints on the parameters, or {mend}."
    )


def _of_limits(study: Study, readings: Readings, found: Answer) -> Iterator[str]:
    limits = study.definition.objective.limits
    if np.isnan(readings.outcomes[:, study.definition.objective.columns]).all():
        return
    for column, (name, side) in enumerate(recommending.recommended_sides(study, found).items()):
        if side.holds:
            continue
        low, high = limits.low[column], limits.high[column]
        limit = f"{name} >= {low:g}" if high == np.inf else f"{name} <= {high:g}"
        limit = f"{low:g} <= {limit}" if np.isfinite([low, high]).all() else limit
        if np.isnan(readings.sides[:, column]).all():
            yield f"No trial has told {name!r}, so the limit {limit} cannot be judged. Report it with each value."
        elif side.probability is None or side.value is None:
            yield f"There are too few readings of {name!r} yet to say whether the limit {limit} holds."
        else:
            yield (
                f"No setting has been found that keeps the limit {limit}: at the recommendation, {name} is about "
                f"{side.value:.4g}. Measure more, loosen the limit, or start from a setting that keeps it."
            )


def _about(study: Study, goal: int) -> str:
    return "".join(f" for {name!r}" for name in study.definition.objective.names[goal : goal + 1])


def _of_disagreement(study: Study, goals: list[Confirmed | None]) -> Iterator[str]:
    for goal, measured in enumerate(goals):
        if not (measured and measured.disagrees):
            continue
        gap = abs(measured.figure.value - measured.estimate.value)
        figures = (study.definition.objective.stated(one, goal) for one in (measured.figure, measured.estimate))
        now, before = (_quoted(one, gap) for one in figures)
        yield (
            f"The confirmation disagrees with the search{_about(study, goal)}: its readings give {now}, but the "
            f"earlier ones gave {before} for the same setting. The stated value is the confirmation's. Either the rig "
            "has changed, a confirming value is a slip, or the estimate was wrong. "
            "Check the first two before you report it."
        )


def _of_confirmation(study: Study) -> Iterator[str]:
    confirmation, wanted = study.state.confirmation, study.definition.specification.confirm
    if astray := len(study.confirmation_readings()) - len(study.confirming_trials()):
        yield (
            f"Of the confirming measurements, {astray} had another context than the latest, or held values. "
            "They count only through the model. To confirm a setting, keep the context the same."
        )
    if study.is_out_of_time and study.set_aside:
        yield (
            f"The time ran out with {wanted - study.set_aside} of the {wanted} confirming measurements told. "
            "Tell any that are still out, or allow more time."
        )
    elif confirmation is None or not confirmation.slots.missing:
        return
    elif confirmation.withheld:
        yield (
            "No confirming trial goes out, because the study is safe and the recommendation is not known to keep the "
            "limits. Loosen the limit, or raise the budget to search on."
        )
    elif study.exhausted and confirmation.slots.trials and not confirmation.slots.told:
        yield (
            "The recommendation is not confirmed: the budget was spent before it was chosen, as happens when a limit, "
            "a weight or a better point of your own rules out the confirmed setting. "
            f"To measure it, raise the budget by {study.set_aside}."
        )


def _quoted(figure: Figure, gap: float) -> str:
    """With the digits that it takes to show a difference of this size."""
    digits = 3 + (int(min(math.log10(abs(figure.value) / gap), 12)) if 0 < gap < abs(figure.value) else 0)
    return f"{figure.value + 0.0:.{digits}g}" + (f" ± {figure.stderr:.2g}" if figure.stderr > 0 else "")


def _of_wild(study: Study, found: Answer, measured: list[Confirmed | None]) -> Iterator[str]:
    for at, modelled in enumerate((found.wild, *found.further_wild)):
        if not (wild := confirmed.wild if (confirmed := measured[at]) else modelled):
            continue
        sign = study.definition.objective.goals[at].sign
        named = [f"{sign * loss:g} in trial {trial}" for trial, loss in wild.items()]
        yield (
            f"Set aside as wild{_about(study, at)}: {len(wild)} of {max(found.judged, len(wild))} readings, far from "
            f"those around them ({listed(named)}). The value does not include them. Correct any that is a slip. "
            "If the rig really does this near the recommendation, that setting is unstable."
        )


def _of_unchecked(trial: int | None) -> Iterator[str]:
    if trial is not None:
        yield (
            f"The recommendation rests on trial {trial} alone, which reads far better than those around it. "
            "Measure that setting again, or correct the trial if it is a slip."
        )


def _of_untried(study: Study, readings: Readings) -> Iterator[str]:
    """Choices that have an order or descriptors are judged by their likes."""
    space = study.space
    if not space.has_choices or study.status != "finished" or study.reason == "explored":
        return
    active = space.active(readings.points)
    for at, offered in space.choices.items():
        one = study.definition.specification.parameters[space.free[at]]
        untried = np.setdiff1d(offered, readings.points[active[:, at], at]).size
        if untried and space.columns.names[at] and not (one.descriptors or one.context) and active[:, at].any():
            yield (
                f"Not tried: {untried:,} of the {offered.size:,} choices of {one.name!r}. One of them may be better "
                "than the recommendation. Raise the budget, or give descriptors so that alike choices speak for them."
            )


def _of_bounds(study: Study, found: Answer) -> Iterator[str]:
    if names := [repr(parameter.name) for parameter, _ in on_bounds(study, found)]:
        yield (f"{ON_A_BOUND} {listed(names)}. The optimum may lie beyond it; widen the bound if that is safe.")
