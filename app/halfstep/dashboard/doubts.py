"""Which of the numbers that a person has typed may be slips. Each doubt is a sentence, or ''."""

import math

import numpy as np

from halfstep.arrays import Vector
from halfstep.dashboard import contexts, trend
from halfstep.dashboard.sampling import Sampled
from halfstep.readings import Readings
from halfstep.space.parameters import Parameter
from halfstep.study.evidence import number_in
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.replies.warnings.slips import COMPARED, against
from halfstep.study.study import Study
from halfstep_client._common.digits import number

_FEWEST_STORED = 11  # readings, among which one may stand out
_BEYOND_BOUNDS, _FROM_ASKED = 0.1, 0.25  # of a parameter's range
_SCALES_A_RANGE = 4  # where bounds give none


def comparable(study: Study) -> Readings:
    """The latest readings, but for those of another named context, whose level may be quite another."""
    read = study.readings(COMPARED)
    return read[~read.elsewhere & study.space.are_here(read.points)]


def of_value(study: Study, order: int, value: float) -> str:
    """`order` is the objective's place."""
    objective = study.definition.objective
    losses = comparable(study).outcomes[:, objective.columns[order]]
    others = _usual(objective.goals[order].sign * losses[np.isfinite(losses)])
    if study.definition.specification.compare:  # either side may win
        others = np.r_[others, -others] if others.any() else others[:0]
    return against(value, others, "readings")


def among_stored(sample: list[Sampled]) -> dict[int, str]:
    """By trial, of one objective's readings in order. Only a lone one counts: two alike bear each other out."""
    like = [one for one in sample if one.status == "measured" and not one.elsewhere]
    if not _FEWEST_STORED <= len(like) <= COMPARED:
        return {}
    values = np.array([one.value for one in like])
    odd = np.flatnonzero(trend.is_off_scale(values, np.zeros(values.size, bool)))
    doubts = {like[at].trial: against(like[at].value, np.delete(values, at), "readings") for at in odd}
    return {trial: doubt for trial, doubt in doubts.items() if doubt}


def of_side_reading(study: Study, name: str, value: float) -> str:
    return against(value, _among([number_in(one.extras.get(name)) for one in _latest(study)]), "readings")


def of_stderr(study: Study, value: float) -> str:
    return against(value, _among([one.reading.stderr for one in _latest(study)]), "standard errors")


def of_reached(parameter: Parameter, value: float, asked: float | None) -> str:
    """`asked` is None for a parameter that the trial lacks."""
    if outside := _outside(parameter, value):
        return outside
    if asked is None or _apart(parameter, value, asked) <= _FROM_ASKED:
        return ""
    meant = "given" if parameter.context else "asked for"
    return f"{number(value, 15)} is far from the {number(asked, 4)} that was {meant}."


def of_context(study: Study, parameter: Parameter, value: float) -> str:
    """One that the study would refuse needs no question, and nor does one that is like the last."""
    last = contexts.latest(study).get(parameter.name)
    if parameter.objection(value) or (last is not None and _apart(parameter, value, float(last)) <= _BEYOND_BOUNDS):
        return ""
    return _outside(parameter, value)


def _outside(parameter: Parameter, value: float) -> str:
    low, high = parameter.bounds
    if parameter.periodic:  # one turn more or less is the same place
        low, high = 2 * low - high, 2 * high - low
    if low <= value <= high or (
        not parameter.periodic and _apart(parameter, value, min(max(value, low), high)) <= _BEYOND_BOUNDS
    ):
        return ""
    ends = [number(end, 6) for end in parameter.bounds if math.isfinite(end)]
    if len(ends) == 1 or parameter.fixed:
        return f"{number(value, 15)} is far {'below' if value < low else 'above'} its bound of {ends[0]}."
    return f"{number(value, 15)} is far outside its range of {ends[0]} to {ends[1]}."


def _apart(parameter: Parameter, value: float, other: float) -> float:
    """As a share of the range."""
    low, high = parameter.bounds
    if parameter.log:
        if min(value, other) <= 0:
            return math.inf
        value, other, low, high = (math.log(one) if one > 0 else -math.inf for one in (value, other, low, high))
    apart, width = abs(value - other), high - low
    if parameter.periodic:
        apart = min(apart % width, -apart % width)
    if not 0 < width < math.inf:
        width = (
            max(_SCALES_A_RANGE * (parameter.scale or 1.0) * bool(width), 0.0 if parameter.log else abs(other)) or 1.0
        )
    return apart / width


def _latest(study: Study) -> list[TrialRecord]:
    return [one for one in study.ledger.trials(study.kept_trials[-COMPARED:]) if one.counts]


def _among(told: list[float | None]) -> Vector:
    return _usual(np.array([one for one in told if one is not None], float))


def _usual(others: Vector) -> Vector:
    """A wild one that was kept must not hide the next."""
    return others[~trend.is_off_scale(others, np.zeros(others.size, bool))]
