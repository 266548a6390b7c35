"""From the ledger's measurements to what a method is given: losses, at the points really measured."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from halfstep import caps
from halfstep.arrays import Matrix, Vector
from halfstep.methods.base import SIGNS, Evidence, Plan
from halfstep.objective.goals import VALUE
from halfstep.objective.limits import SideLimits
from halfstep.objective.objective import Objective
from halfstep.readings import LEFT_OUT, Readings, outcomes_of
from halfstep.study import believing
from halfstep.study.ledger.records import Measurement, Reading, TrialRecord
from halfstep.study.specification.definition import Definition
from halfstep.study.state.state import ADDED, NOBODY, Slots


def evidence(definition: Definition, plan: Plan, slots: Slots, trials: Mapping[int, TrialRecord]) -> Evidence:
    told = [Reading() if trial == NOBODY else trials[trial].reading for trial in slots.trials]
    # Converting back would round, and the paper's methods are exact to the last bit.
    if not definition.given_gains or any(record.reading.actual for record in trials.values()):
        plan = replace(plan, points=_measured_points(definition, plan, slots, trials))
    gradient = None
    if told[0].gradient is not None:
        slopes = definition.objective.loss(np.array(told[0].gradient, float))
        gradient = definition.space.scaled_gradient(slopes, plan.point(0))
    values, stderrs = _values(definition, told)
    sides = _further(definition.objective, (trials.get(trial) for trial in slots.trials))
    return Evidence(plan, values, tuple(sorted(set(slots.failures.values()))), gradient, stderrs, sides)


def readings(definition: Definition, records: Sequence[TrialRecord], near: Vector | None) -> Readings:
    """A periodic parameter is taken in the turn that is nearest to `near`."""
    space = definition.space
    records = list(compress(records, ~believing.are_astray(space, records)))
    values, stderrs = _values(definition, [record.reading for record in records])
    outcomes, compares = outcomes_of(values, _further(definition.objective, records)), definition.specification.compare
    read = Readings(
        points=space.from_user(believing.measured_at(space, records), near),
        outcomes=outcomes,
        errors=np.column_stack([stderrs, outcomes[:, 1:] * np.nan]),
        iterations=np.array([record.iteration for record in records], float),
        signs=np.array([SIGNS.get(record.role, 0.0) for record in records]),
        lots=np.array([record.slot if record.serial == ADDED else 0 for record in records], float),
        trials=np.array([record.trial for record in records], np.int64),
        versus=_coordinates(definition, [one.versus for one in records], near) if compares else LEFT_OUT,
    )
    if not (records and space.fixed.size):
        return read
    held = np.array([record.x[space.fixed] for record in records])
    return read.apart(~np.isclose(held, space.starts[space.fixed], 1e-12, 0).all(axis=1), held)


def side_readings(definition: Definition, records: Iterable[TrialRecord | None]) -> Matrix | None:
    """A column for each reading that has a limit."""
    objective = definition.objective
    further = _further(objective, records) if objective.limits else None
    return None if further is None else further[:, : len(objective.limits)]


def _further(objective: Objective, records: Iterable[TrialRecord | None]) -> Matrix | None:
    """The outcomes after the first. Of a failure, no objective counts."""
    if not (names := objective.further):
        return None
    told = [None if record is None else record.measurement for record in records]
    rows = [[_as_told(readings.get(name)) for name in names] for readings in (by_name(objective, one) for one in told)]
    further = _without_overloads(np.array(rows, float).reshape(len(rows), len(names)), objective.limits)
    if objective.names:
        further[:, len(objective.limits) :] *= [goal.sign for goal in objective.goals[1:]]
        further[[one is not None and one.reading.failed for one in told], len(objective.limits) :] = np.nan
    return further


def _without_overloads(outcomes: Matrix, limits: SideLimits) -> Matrix:
    """An overload says nothing, unless it is on the wrong side of a limit. Then it breaks that, as any code would."""
    if not (overloads := np.abs(outcomes) >= caps.OVERLOAD).any():
        return outcomes
    codes, breaks = np.copysign(caps.FAR, outcomes), np.zeros_like(overloads)
    breaks[:, : len(limits)] = limits.broken(codes[:, : len(limits)])
    breaks &= ~np.isclose(np.abs(outcomes), caps.NOT_A_NUMBER, 1e-4)
    return np.where(overloads, np.where(breaks, codes, np.nan), outcomes)


def by_name(objective: Objective, measurement: Measurement | None) -> dict[str, Any]:
    """Its extras, and its value under each name that the study knows it by."""
    if measurement is None:
        return {}
    value = measurement.reading.value
    limited = {VALUE: value} if VALUE in objective.limits.names else {}
    return limited | measurement.extras | dict.fromkeys(objective.names[:1], value)


def told_values(definition: Definition, record: TrialRecord) -> dict[str, float | None] | None:
    """By the names of the objectives, if there are several and it has been told."""
    objective = definition.objective
    if not objective.names or record.measurement is None:
        return None
    readings = by_name(objective, record.measurement)
    return {name: number_in(readings.get(name)) for name in objective.names}


def number_in(extra: Any) -> float | None:
    return number if abs(number := _as_told(extra)) < caps.OVERLOAD else None


def _as_told(extra: Any) -> float:
    try:
        return float(extra)
    except (TypeError, ValueError):
        return np.nan


def _values(definition: Definition, told: Sequence[Reading]) -> tuple[Vector, Vector]:
    values = definition.objective.loss(np.array([reading.value for reading in told], float))
    return values, np.array([np.nan if one.stderr is None else min(one.stderr, caps.OVERLOAD) for one in told])


def _coordinates(definition: Definition, points: Sequence[Any], near: Vector | None) -> Matrix:
    return definition.space.from_user(np.array(points, float).reshape(len(points), len(definition.space.names)), near)


def _measured_points(definition: Definition, plan: Plan, slots: Slots, trials: Mapping[int, TrialRecord]) -> Matrix:
    tried = {slot: trials[trial] for trial, slot in slots.failures.items()}
    tried |= {slot: trials[trial] for slot, trial in enumerate(slots.trials) if trial != NOBODY}
    if definition.given_gains:
        tried = {slot: record for slot, record in tried.items() if record.reading.actual}
    if not tried:
        return plan.points
    order, space = sorted(tried), definition.space
    reached = space.from_user(believing.measured_at(space, [tried[slot] for slot in order]), plan.x)
    # A stored plan has lost its points by then, and one of spsa1 has more points than slots.
    if len(tried) == plan.size >= len(plan.points) and not plan.by_axis:
        return reached
    points = plan.points.copy()
    for slot, point in zip(order, reached, strict=True):
        if plan.by_axis:
            axis, side = divmod(slot, 2)
            points[side, axis] = point[axis]
        else:
            points[slot] = point
    return points
