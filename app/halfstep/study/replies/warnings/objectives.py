"""Objectives that are not told, a setting that has left the front, and set values that are not reached."""

from collections.abc import Iterator

import numpy as np

from halfstep.answer.results import Answer
from halfstep.objective.figures import Figure
from halfstep.readings import Readings
from halfstep.study.study import Study


def of_untold(study: Study, readings: Readings) -> Iterator[str]:
    objective = study.definition.objective
    is_told = [np.isfinite(readings.outcomes[:, column]).any() for column in objective.columns]
    for name, told in zip(objective.names, is_told, strict=False):
        if any(is_told) and not told:
            yield (
                f"No trial has told the objective {name!r}, so the answer goes by the others alone. "
                "Add it to the trials that lack it."
            )


def is_overtaken(study: Study, found: Answer) -> bool:
    """Whether the setting that is confirmed has left the front."""
    is_left_out = found.front is not None and len(found.front) and not (found.front == found.x).all(axis=1).any()
    return bool(is_left_out and study.definition.objective.names and study.state.confirmation is not None)


def of_front(study: Study, found: Answer) -> Iterator[str]:
    if is_overtaken(study, found):
        yield (
            "The setting that is confirmed is no longer on the front: the model now expects another to be better in "
            "every objective. Measure that one from the front, or let the search go on."
        )


def of_matches(study: Study, found: Answer, figures: list[Figure]) -> Iterator[str]:
    """`figures` are those of the recommendation."""
    objective = study.definition.objective
    for at, (goal, there) in enumerate(zip(objective.goals, figures, strict=True)):
        if goal.match is None:
            continue
        wanted = f"The set value {goal.match:g}" + (f" of {goal.name!r}" if objective.names else "")
        miss, within = there.missing(goal.match).low, goal.within or 0.0
        if at in found.out_of_reach:
            where = "the bounds and limits" if objective.limits else "the bounds"
            yield (
                f"{wanted} is out of reach: no setting within {where} is expected to give it. The recommendation "
                f"reads about {there.value:.6g}. Widen a bound if that is safe, or check the value and its unit."
            )
        elif miss > within and goal.is_held and study.status == "finished":
            yield (
                f"{wanted} has not been reached: the recommendation reads about {there.value:.6g}. "
                "Measure more. If it comes no nearer, the value is out of reach."
            )
