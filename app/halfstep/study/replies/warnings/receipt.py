"""What one measurement's receipt says."""

import numpy as np

from halfstep.answer.wild import contradicted
from halfstep.study.evidence import told_values
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.replies.warnings.rig import PAUSES
from halfstep.study.replies.warnings.slips import COMPARED
from halfstep.study.state import monitor
from halfstep.study.study import Study
from halfstep.validation import listed

STORED_AS_FAILED = "There is no usable value, so the trial is stored as failed."


def of_tell(study: Study, record: TrialRecord) -> str:
    """For the receipt, once the measurement has been applied. Every tell comes here, so it must be cheap."""
    if record.outcome == "unused":
        return "The measurement is kept but not used: its point was measured already, or is no longer needed."
    if study.reason in PAUSES:
        return PAUSES[study.reason]
    if record.outcome == "failed":
        return STORED_AS_FAILED
    if not study.definition.objective.further:
        return _of_value(study, record)
    return " ".join(
        filter(None, [_of_value(study, record), _of_missing_goals(study, record), _of_missing_sides(study, record)])
    )


def _of_value(study: Study, record: TrialRecord) -> str:
    """The monitor's extremes clear nearly every value. The ledger is read for the rest, and during a first sheet."""
    definition, state, watched = study.definition, study.state, study.state.progress.monitor
    if record.value is None or definition.specification.track:  # there a jump is no fault
        return ""
    value = definition.objective.loss(record.value)
    if watched.count >= monitor.FEWEST_TO_COMPARE:
        if not monitor.far_outside(watched.extremes, value):
            return ""
    elif not monitor.FEWEST_TO_COMPARE < state.spent <= COMPARED:
        return ""
    readings = study.readings(COMPARED).handed_out()
    own = readings.trials == record.trial
    others = ~np.isnan(readings.values) & ~own
    if own.any():
        others &= definition.space.in_context_of(readings.points[own][0]).are_here(readings.points)
    points, values = readings.points[others], readings.values[others]
    if values.size < monitor.FEWEST_TO_COMPARE or not (ends := monitor.far_outside(sorted([*values, value]), value)):
        return ""
    usual = (values >= ends[0]) & (values <= ends[1])
    if own.any() and not contradicted(readings.points[own][0], value, points[usual], values[usual]):
        return ""
    low, high = sorted(definition.objective.value(end) for end in ends)
    return (
        f"The value {record.value:g} is stored, but lies far outside the others, which run from {low:.4g} to "
        f"{high:.4g}. If it is a slip, correct trial {record.trial}. "
        "If it stands for a failure, mark such trials as failed."
    )


def _of_missing_goals(study: Study, record: TrialRecord) -> str:
    missing = [repr(name) for name, value in (told_values(study.definition, record) or {}).items() if value is None]
    if not missing:
        return ""
    return f"It counts, with no number for {listed(missing)} yet. Add that to trial {record.trial} later."


def _of_missing_sides(study: Study, record: TrialRecord) -> str:
    names = study.definition.objective.side_names
    missing = [repr(name) for name in names if not isinstance(record.extras.get(name), int | float)]
    if not missing:
        return ""
    return (
        f"The measurement is stored, but has no number for {listed(missing)}, so it says nothing of that limit. "
        f"If you have the reading, correct trial {record.trial} and give it as a side reading."
    )
