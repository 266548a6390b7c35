"""What to know of the context, and of rows that were measured before today or elsewhere."""

import json
from collections.abc import Iterator

import numpy as np

from halfstep.answer.results import Answer
from halfstep.readings import Readings
from halfstep.space.choices import written
from halfstep.study.study import Study
from halfstep.validation import joined, quoted

_MOVES = 3  # values of a held parameter, after which it is better a context


def of_earlier(study: Study, readings: Readings, found: Answer) -> Iterator[str]:
    yield from _of_context(study)
    yield from _of_level(study, readings)
    yield from _of_holding(study, readings)
    if trials := found.disagreeing:
        yield (
            f"Earlier rows disagree with the later readings, among them trials {min(trials)} and "
            f"{max(trials)}. They are kept, but the recommendation does not take them at their word. "
            "If they should agree, check their units, their columns and the rig."
        )


def _of_context(study: Study) -> Iterator[str]:
    if unknown := [name for name in study.definition.space.context if name not in study.state.latest]:
        yield f"The context {quoted(unknown)} has not been given yet. Give it as you measure, or for the study."
    for name, value in study.latest_context.items():
        one = study.definition.space.parameter(name)
        if not (one.periodic or one.bounds[0] <= value <= one.bounds[1]):
            yield (
                f"The context {name!r} is {value:g}, outside its bounds of {one.bounds[0]:g} and {one.bounds[1]:g}. "
                "Check it, or widen them."
            )


def is_level_unknown(study: Study, readings: Readings) -> bool:
    """Whether there are only earlier rows."""
    return any(_of_level(study, readings))


def _of_level(study: Study, readings: Readings) -> Iterator[str]:
    space, told = study.space, readings[np.asarray(np.isfinite(readings.outcomes).any(axis=1))]
    here = told[~told.elsewhere & space.are_here(told.points)]
    if study.definition.method.answers_itself:  # its value rests on no row
        return
    if len(here) and here.lots.all():
        yield (
            "Today's level is unknown: the stated value is that of the rows that were added last. "
            "The first measurements will show whether the rig still reads the same."
        )
    elif len(told) and not len(here):
        names = [*(name for name in space.context if space.parameter(name).menu), *_moved(study, told)]
        now = space.stated(space.picked(space.with_values(space.starts), names))
        yield (
            f"Today's level is unknown: nothing has been measured with "
            f"{joined([f'{name} = {written(value)}' for name, value in now.items()])}. "
            "The setting is the best guess from the earlier readings, and has no value until one is told."
        )


def _moved(study: Study, readings: Readings) -> dict[str, int]:
    """The held parameters that stood elsewhere in some of these readings, and at how many other values."""
    space = study.definition.space
    if not readings.elsewhere.any():
        return {}
    points = np.array([one.x for one in study.ledger.trials(readings.trials[readings.elsewhere].tolist())])
    counts = {space.names[at]: np.setdiff1d(points[:, at], space.starts[at]).size for at in space.fixed.tolist()}
    return {name: count for name, count in counts.items() if count}


def _of_holding(study: Study, readings: Readings) -> Iterator[str]:
    """Of a parameter that was once tuned, too, the readings have many values. So it goes by the changes."""
    if not readings.elsewhere.any():
        return
    changes = study.ledger.storage.revisions()
    names = [name for name in _moved(study, readings) if sum(_holds(one.submitted, name) for one in changes) >= _MOVES]
    if names:
        yield (
            f"{quoted(names)} has been held at one value after another. Each such change starts the search anew, and "
            "its effect is not learnt. Create a study that continues this one, with it as context."
        )


def _holds(change: str, name: str) -> bool:
    parameters = json.loads(change)["after"].get("parameters", ())
    return any(one["name"] == name and one.get("low", 0) == one.get("high", 1) for one in parameters)
