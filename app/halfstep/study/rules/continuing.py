"""A new study that takes over where another stands."""

import numpy as np
from msgspec.structs import replace

from halfstep.arrays import Vector
from halfstep.errors import InvalidInputError
from halfstep.objective.goals import VALUE
from halfstep.objective.objective import Objective
from halfstep.study.ledger.records import Measurement, TrialRecord
from halfstep.study.replies import recommending
from halfstep.study.rules import own, valuing
from halfstep.study.specification import revising
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.specification import Specification
from halfstep.study.state.state import ADDED
from halfstep.study.study import Study


def specification(submitted: Specification, source: Study) -> Specification:
    """It starts at the other's recommendation. `safe` takes a start on trust, so new limits keep the other's start."""
    space = source.space
    recommended = space.named(space.to_user(recommending.setting(source)).tolist())
    continued = revising.continued(submitted, source.specification, recommended)
    if continued.safe and Definition.of("", continued.filled("unnamed", 0)).is_stricter_than(source.definition):
        return revising.continued(submitted, source.specification, space.named(space.starts.tolist()))
    return continued


def inherit(study: Study, source: Study) -> None:
    """The lots stay apart, and what the other study measured is the latest. A new parameter stood at its start."""
    space, places = study.definition.space, {name: index for index, name in enumerate(source.definition.space.names)}
    shared = [index for index, name in enumerate(space.names) if name in places]
    theirs = [places[space.names[index]] for index in shared]
    logarithmic = [index for index, parameter in enumerate(study.specification.parameters) if parameter.log]

    def moved(point: Vector) -> Vector:
        x = space.starts.copy()
        x[shared] = point[theirs]
        if logarithmic and x[logarithmic].min() <= 0:
            raise InvalidInputError(
                "parameters: one on a log scale was measured at 0 or below; take it off the log scale",
                field="parameters",
            )
        return x

    def carried(record: TrialRecord) -> TrialRecord:
        told = record.measurement
        assert told is not None
        actual = told.reading.actual and moved(np.array(told.reading.actual)).tolist()
        gradient = told.reading.gradient if space.names == list(places) else None
        told = told._replace(reading=told.reading._replace(actual=actual, gradient=gradient))
        told = _renamed(told, source.definition.objective, study.definition.objective)
        versus = None if record.versus is None else moved(record.versus)
        lot = record.slot - 1 if record.serial == ADDED else source.state.lots
        return replace(record, slot=lot, x=moved(record.x), versus=versus, measurement=told)

    records = source.ledger.trials(source.kept_trials)
    taken = (carried(record) for record in records if record.counts)
    own.store(study, [one for one in taken if one.status == "failed" or not one.reading.failed])


def _renamed(told: Measurement, old: Objective, new: Objective) -> Measurement:
    """Objectives go by their names. A value that had none is the first of them that is not among its extras."""
    if not new.names:
        return told._replace(reading=told.reading._replace(is_partial=False))
    name = next(iter(old.names or [name for name in new.names if name not in told.extras]), VALUE)
    stderr = told.reading.stderr if name == new.names[0] else None
    reading, extras = valuing.stored(new, told.extras | {name: told.reading.value}, stderr, failed=told.reading.failed)
    return told._replace(reading=reading._replace(actual=told.reading.actual), extras=extras)
