"""Numbers that a person has typed, and that may be slips. They are asked about before they are stored."""

import math
from collections.abc import Mapping

import numpy as np

from halfstep.arrays import Vector
from halfstep.study.evidence import told_values
from halfstep.study.study import Study
from halfstep_client._common.digits import number

COMPARED = 128  # the latest trials, with which a suspect value is compared
_FEWEST, _ENOUGH = 3, 10  # readings
_RANGES, _RANGES_OF_FEW = 3, 6  # of the others, by which a doubtful value lies outside them
_SHARE_OF_SIZE = 0.75  # a slipped decimal point or a lost sign changes a value by more


def of_rows(study: Study, places: Mapping[int, str]) -> list[str]:
    """For the new rows of a file, by their trials. Only the lowest and the highest value can be far from the rest."""
    trials, found = sorted({*study.kept_trials[-COMPARED:], *places}), []
    records = [one for one in study.ledger.trials(trials) if one.counts]
    for name in study.definition.objective.names or [""]:
        told = {one.trial: (told_values(study.definition, one) or {}).get(name, one.value) for one in records}
        ranked = sorted((value, trial) for trial, value in told.items() if value is not None)
        values = np.array([value for value, _ in ranked])
        what = f"values of {name}" if name else "values"
        for end in (0, -1) if ranked else ():
            value, trial = ranked[end]
            if trial in places and (doubt := against(value, np.delete(values, end), what)):
                found.append(f"{places[trial][0].upper()}{places[trial][1:]}: {doubt}")
    return found


def against(value: float, others: Vector, what: str) -> str:
    """A sentence, or ''."""
    if not is_doubtful(value, others):
        return ""
    low, high = number(float(others.min()), 4), number(float(others.max()), 4)
    return f"{number(value, 15)} is far from the other {what}, which " + (
        f"are all {low}." if low == high else f"run from {low} to {high}."
    )


def is_doubtful(value: float, others: Vector) -> bool:
    """The range of a few readings, or of equal ones, says little. Then the value must also differ in size."""
    if others.size < _FEWEST:
        return False
    beyond, width = max(value - others.max(), others.min() - value), np.ptp(others)
    if others.size >= _ENOUGH and width:
        return bool(beyond > _RANGES * width)
    size = math.fabs(np.median(others))
    return bool((width or size) and beyond > max(_RANGES_OF_FEW * width, _SHARE_OF_SIZE * size))
