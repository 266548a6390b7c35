"""What a study shows of itself, in the user's units. The field names are the public interface."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from halfstep.methods.base import Role, Vector
from halfstep.study import monitor
from halfstep.study.confirmation import Confirmed, confirmed, half_width
from halfstep.study.definition import Definition
from halfstep.study.specification import Gains, Parameter
from halfstep.study.state import Outcome, Reason, Status, TrialRecord, TrialStatus, Update
from halfstep.study.study import Study

Action = Literal["measure", "wait", "done"]

_RETRY_SECONDS = {"running": 1, "paused": 5, "finished": 0}
_PAUSES = {
    "failures": "Twenty measurements in a row failed, so the study is paused. Check the rig, then resume it.",
    "diverged": "The study diverged and is paused: the gains are too large. "
    "Correct a wrong value if there is one, or start a study with a smaller a, bounds or max_step.",
}


@dataclass(frozen=True, slots=True)
class Trial:
    """A point to measure."""

    trial: int
    iteration: int
    role: Role
    params: dict[str, float]
    x: list[float]
    seed: int
    study_id: str


@dataclass(frozen=True, slots=True)
class Assignment:
    """What a worker should do now. Without a trial, `trial` is −1 and the point is the recommendation."""

    action: Action
    trial: int
    iteration: int
    role: Role
    params: dict[str, float]
    x: list[float]
    seed: int
    retry_after: int
    study_id: str
    outcome: Outcome
    warning: str


@dataclass(frozen=True, slots=True)
class Batch:
    action: Action
    items: list[Assignment]
    retry_after: int


@dataclass(frozen=True, slots=True)
class Receipt:
    """The measurement is stored."""

    trial: int
    outcome: Outcome
    repeat: bool
    study_status: Status
    warning: str


@dataclass(frozen=True, slots=True)
class Renewal:
    trial: int
    expires_at: str


@dataclass(frozen=True, slots=True)
class Correction:
    trial: int
    superseded: int  # how many later trials


@dataclass(frozen=True, slots=True)
class Point:
    params: dict[str, float]
    x: list[float]


@dataclass(frozen=True, slots=True)
class Recommendation:
    """The study's answer so far. `value_low` to `value_high` is a 95% interval for the value."""

    params: dict[str, float]
    x: list[float]
    value: float | None
    stderr: float | None
    value_low: float | None
    value_high: float | None
    measured: bool
    intervals: dict[str, list[float]] | None
    sensitivity: dict[str, float] | None


@dataclass(frozen=True, slots=True)
class TrialEntry:
    trial: int
    iteration: int
    role: Role
    x: list[float]
    status: TrialStatus
    value: float | None
    gradient: list[float] | None
    worker: str
    note: str
    extras: dict[str, Any]
    asked_at: str
    told_at: str | None
    old_value_of: int | None


@dataclass(frozen=True, slots=True)
class IterationEntry:
    iteration: int
    a: float
    c: float
    x_before: list[float]
    x_half: list[float]
    x_after: list[float]


@dataclass(frozen=True, slots=True)
class Summary:
    """A study: its specification with the defaults filled in, and how it stands."""

    name: str
    study_id: str
    parameters: list[Parameter]
    direction: Literal["minimize", "maximize"]
    method: str
    gains: Gains | None
    seed: int
    budget: int | None
    max_iterations: int | None
    target: float | None
    tolerance: float | None
    confirm: int
    lease_seconds: float
    note: str
    status: Status
    reason: Reason
    measurements: int
    iterations: int
    open_trials: int
    warnings: list[str]
    current: Point
    recommendation: Recommendation


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def trial(definition: Definition, record: TrialRecord) -> Trial:
    x = definition.space.listed(record.x)
    seed = definition.simulator_seed(record.iteration, record.role, record.slot)
    return Trial(record.trial, record.iteration, record.role, definition.space.named(x), x, seed, definition.study_id)


def assignment(study: Study, record: TrialRecord | None, told: Receipt | None = None) -> Assignment:
    rest: tuple[str, Outcome, str]
    rest = (study.definition.study_id, told.outcome if told else "", told.warning if told else "")
    if record is not None:
        one = trial(study.definition, record)
        return Assignment("measure", one.trial, one.iteration, one.role, one.params, one.x, one.seed, 0, *rest)
    point, (action, retry_after) = _recommended_point(study), _idle(study)
    return Assignment(action, -1, -1, "center", point.params, point.x, 0, retry_after, *rest)


def batch(study: Study, records: list[TrialRecord]) -> Batch:
    if records:
        return Batch("measure", [assignment(study, record) for record in records], 0)
    action, retry_after = _idle(study)
    return Batch(action, [], retry_after)


def _idle(study: Study) -> tuple[Action, int]:
    return "done" if study.state.status == "finished" else "wait", _RETRY_SECONDS[study.state.status]


def receipt(study: Study, record: TrialRecord, *, repeat: bool) -> Receipt:
    warning = _PAUSES.get(study.state.reason, "")
    if record.outcome == "unused":
        warning = "The measurement is kept but not used: its point was measured already, or is no longer needed."
    elif record.outcome == "failed" and not warning:
        warning = "There is no usable value, so the trial is stored as failed."
    return Receipt(record.trial, record.outcome, repeat, study.state.status, warning)


def trial_entry(definition: Definition, record: TrialRecord) -> TrialEntry:
    return TrialEntry(
        trial=record.trial,
        iteration=record.iteration,
        role=record.role,
        x=definition.space.listed(record.x),
        status=record.status,
        value=record.value,
        gradient=record.gradient,
        worker=record.worker,
        note=record.note,
        extras=record.extras,
        asked_at=timestamp(record.asked_at),
        told_at=None if record.told_at is None else timestamp(record.told_at),
        old_value_of=record.old_value_of,
    )


def iteration_entry(update: Update) -> IterationEntry:
    path = (x.tolist() for x in (update.x_before, update.x_half, update.x_after))
    return IterationEntry(update.iteration, update.a, update.c, *path)


def current(study: Study) -> Point:
    space = study.definition.space
    x = space.to_user(study.state.progress.method.x, rounded=False).tolist()
    return Point(space.named(x), x)


def _recommended_point(study: Study) -> Point:
    space, confirmation = study.definition.space, study.state.confirmation
    x = space.listed(space.to_user(study.estimate().x if confirmation is None else confirmation.x))
    return Point(space.named(x), x)


def _confirmed(study: Study) -> Confirmed | None:
    confirmation = study.state.confirmation
    return None if confirmation is None else confirmed(confirmation.slots.values)


def _finite(number: float | None, factor: float = 1.0) -> float | None:
    return float(factor * number) if number is not None and math.isfinite(number) else None


def recommendation(study: Study, *, insight: bool = True) -> Recommendation:
    point, measured = _recommended_point(study), _confirmed(study)
    if measured is None:
        value, stderr = monitor.level(study.state.progress.monitor, study.estimate())
        value = _finite(value, study.definition.sign)
        stderr = None if value is None else _finite(stderr)
    else:
        value, stderr = measured.value, measured.stderr
    low = high = None
    if value is not None and stderr is not None:
        width = half_width(stderr, measured.count if measured else None)
        low, high = value - width, value + width
    intervals, sensitivity = _insight(study) if insight else (None, None)
    return Recommendation(point.params, point.x, value, stderr, low, high, bool(measured), intervals, sensitivity)


def _insight(study: Study) -> tuple[dict[str, list[float]] | None, dict[str, float] | None]:
    space = study.definition.space
    insight = study.definition.method.insight(study.state.progress.method)
    if insight is None:
        return None, None

    def edge(x: Vector) -> list[float]:
        return space.listed(space.to_user(x).clip(-1e300, 1e300))

    ends = zip(space.names, edge(insight.low), edge(insight.high), strict=True)
    free = dict(zip((space.names[index] for index in space.free), insight.sensitivity.tolist(), strict=True))
    return {name: [low, high] for name, low, high in ends}, dict.fromkeys(space.names, 0.0) | free


def warnings(study: Study) -> list[str]:
    found = [_PAUSES[study.state.reason]] if study.state.reason in _PAUSES else []
    if (measured := _confirmed(study)) and measured.wild is not None:
        found.append(f"The confirmation reading {measured.wild:g} is far from the others and is left out of the value.")
    return found + monitor.warnings(study.state.progress.monitor, study.definition, study.estimate())


def summary(study: Study, *, insight: bool = True) -> Summary:
    state = study.state
    patched: dict[str, Any] = {"budget": state.budget, "max_iterations": state.max_iterations, "note": state.note}
    return Summary(
        **dict[str, Any](study.definition.specification) | patched,
        study_id=study.definition.study_id,
        status=state.status,
        reason=state.reason,
        measurements=state.spent,
        iterations=state.progress.iterations,
        open_trials=sum(lease.expires_at > study.now for lease in state.leases.values()),
        warnings=warnings(study),
        current=current(study),
        recommendation=recommendation(study, insight=insight),
    )
