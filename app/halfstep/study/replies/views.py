"""What a study shows of itself, in the user's units. The field names are the public interface."""

import json
import sys
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal

from halfstep.arrays import Vector
from halfstep.methods.base import Role
from halfstep.objective.goals import Goal
from halfstep.space.choices import Choice, Combination
from halfstep.space.parameters import Parameter
from halfstep.study.evidence import told_values
from halfstep.study.ledger.records import Outcome, TrialRecord, TrialStatus, Update
from halfstep.study.replies import attention, recommending, verdict, warnings
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.replies.verdict import Verdict
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.fields import Gains
from halfstep.study.state.state import Reason, Status
from halfstep.study.study import Study

Action = Literal["measure", "wait", "done"]

_UNTOLD: tuple[Outcome, str] = ("", "")
_RETRY_SECONDS = {"running": 1, "paused": 5, "finished": 0}


@dataclass(frozen=True, slots=True)
class Point:
    params: dict[str, Choice]
    x: list[float]


@dataclass(frozen=True, slots=True)
class Trial:
    """A point to measure."""

    trial: int
    iteration: int
    role: Role
    params: dict[str, Choice]
    x: list[float]
    seed: int
    study_id: str
    versus: Point | None = None  # in a study that compares, the other side


@dataclass(frozen=True, slots=True)
class Assignment:
    """What a worker should do now. Without a trial, `trial` is −1 and the point is the recommendation."""

    action: Action
    trial: int
    iteration: int
    role: Role
    params: dict[str, Choice]
    x: list[float]
    seed: int
    retry_after: int
    study_id: str
    outcome: Outcome
    warning: str
    versus: Point | None = None


@dataclass(frozen=True, slots=True)
class Batch:
    action: Action
    items: list[Assignment]
    retry_after: int
    shared: dict[str, Choice] = field(default_factory=dict)  # its context, and the values that are held or per batch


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
    study_status: Status
    warning: str = ""  # only for a trial that a change has ruled out


@dataclass(frozen=True, slots=True)
class Released:
    trial: int
    status: TrialStatus


@dataclass(frozen=True, slots=True)
class Correction:
    trial: int
    superseded: int  # how many later trials
    warning: str


@dataclass(frozen=True, slots=True)
class Queued:
    """The point that will be handed out. `waiting` counts the enqueued trials that have not gone out yet."""

    params: dict[str, Choice]
    x: list[float]
    repeat: bool
    waiting: int


@dataclass(frozen=True, slots=True)
class Change:
    """A change to the specification. `trial` is the first one that was handed out after it."""

    revision: int
    trial: int
    changed_at: str
    before: dict[str, Any]
    after: dict[str, Any]


@dataclass(frozen=True, slots=True)
class PeriodEntry:
    """An hour of trials that `keep_days` has thinned. `value` and `x` are the means of those that were measured."""

    first_trial: int
    began_at: str
    ended_at: str
    measured: int
    failed: int
    value: float | None
    x: list[float]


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
    stderr: float | None
    actual: list[float] | None
    versus: list[float] | None = None
    params: dict[str, Choice] = field(default_factory=dict)
    values: dict[str, float | None] | None = None  # with several objectives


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
    constraints: list[str]
    safe: bool
    track: bool
    keep_days: float | None
    compare: bool
    continues: str | None
    lease_seconds: float
    worksheet_lease_seconds: float | None
    unit: str
    note: str
    status: Status
    reason: Reason
    measurements: int
    iterations: int
    open_trials: int
    warnings: list[str]
    current: Point
    recommendation: Recommendation
    last_measured_at: str | None = None
    forbid: list[Combination] = field(default_factory=list)
    survey: bool | None = None
    objectives: list[Goal] | None = None
    match: float | None = None
    within: float | None = None
    max_seconds: float | None = None
    seconds_left: float | None = None
    context: dict[str, Choice] = field(default_factory=dict)
    _: KW_ONLY
    verdict: Verdict
    attention: str  # why the study needs a person, or ''


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def trial(definition: Definition, record: TrialRecord) -> Trial:
    x = definition.space.listed(record.x)
    seed = definition.simulator_seed(
        record.iteration, record.role, record.trial if record.role == "own" else record.slot
    )
    named, versus = definition.space.params(x), _versus(definition, record)
    return Trial(record.trial, record.iteration, record.role, named, x, seed, definition.study_id, versus)


def _point(definition: Definition, point: Vector) -> Point:
    x = definition.space.listed(point)
    return Point(definition.space.params(x), x)


def _versus(definition: Definition, record: TrialRecord) -> Point | None:
    return None if record.versus is None else _point(definition, record.versus)


def assignment(study: Study, record: TrialRecord | None, told: Receipt | None = None) -> Assignment:
    definition = study.definition
    rest = (definition.study_id, *((told.outcome, told.warning) if told else _UNTOLD))
    if record is not None:
        one = trial(definition, record)
        return Assignment(
            "measure", one.trial, one.iteration, one.role, one.params, one.x, one.seed, 0, *rest, one.versus
        )
    action, retry_after = _idle(study)
    best = _point(definition, study.space.to_user(recommending.setting(study)))
    versus = best if definition.specification.compare else None  # a reply of one study always has one shape
    return Assignment(action, -1, -1, "center", best.params, best.x, 0, retry_after, *rest, versus)


def batch(study: Study, records: list[TrialRecord], held: Iterable[str] = ()) -> Batch:
    if records:
        space, items = study.definition.space, [assignment(study, record) for record in records]
        first, names = items[0].params, [*space.context, *space.per_batch, *held]
        shared = (
            name for name in names if all(name in one.params and one.params[name] == first[name] for one in items)
        )
        return Batch("measure", items, 0, {name: first[name] for name in shared})
    action, retry_after = _idle(study)
    return Batch(action, [], retry_after)


def _idle(study: Study) -> tuple[Action, int]:
    return "done" if study.status == "finished" else "wait", _RETRY_SECONDS[study.status]


def trial_entry(definition: Definition, record: TrialRecord) -> TrialEntry:
    x = definition.space.listed(record.x)
    return TrialEntry(
        trial=record.trial,
        iteration=record.iteration,
        role=record.role,
        x=x,
        params=definition.space.params(x),
        status=record.status,
        value=record.value,
        values=told_values(definition, record),
        gradient=record.reading.gradient,
        worker=record.worker,
        note=record.note,
        extras=record.extras,
        asked_at=timestamp(record.asked_at),
        told_at=None if record.measurement is None else timestamp(record.measurement.told_at),
        old_value_of=record.old_value_of,
        stderr=record.reading.stderr,
        actual=record.reading.actual,
        versus=None if record.versus is None else definition.space.listed(record.versus),
    )


def iteration_entries(
    definition: Definition, previous: Update | None, updates: Iterable[Update]
) -> list[IterationEntry]:
    """`previous` is the update before these, if there is one."""
    x, entries = (definition.space.starts if previous is None else previous.x_after).tolist(), []
    for update in updates:
        x, after = x if update.x_before is None else update.x_before.tolist(), update.x_after.tolist()
        entries.append(IterationEntry(update.iteration, update.a, update.c, x, update.x_half.tolist(), after))
        x = after.copy()
    return entries


def trials(study: Study) -> list[TrialEntry]:
    records = study.ledger.trials(study.kept_trials)
    return [trial_entry(study.definition, record) for record in records]


def updates(study: Study) -> list[IterationEntry]:
    first = study.state.kept.position
    closings = [one for one in study.ledger.storage.closings_after(first - 2, study.state.next_serial) if one.update]
    previous = closings.pop(0).update if closings and closings[0].position < first else None
    return iteration_entries(study.definition, previous, [one.update for one in closings if one.update])


def changes(study: Study) -> list[Change]:
    return [
        Change(one.number, one.next_trial, timestamp(one.created_at), **json.loads(one.submitted))
        for one in study.ledger.storage.revisions()
    ]


def periods(study: Study, after: int = -1, limit: int = sys.maxsize) -> list[PeriodEntry]:
    last = study.state.period
    found = study.ledger.storage.periods(after, limit) + ([last] if last and last.first_trial > after else [])
    return [
        PeriodEntry(
            *(one.first_trial, timestamp(one.began_at), timestamp(one.ended_at), one.measured, one.failed),
            *(one.value if one.measured else None, one.x.tolist()),
        )
        for one in found[:limit]
    ]


def current(study: Study) -> Point:
    space = study.space
    x = space.to_user(study.progress.method.x, rounded=False).tolist()
    return Point(space.params(x), x)


def last_measured_at(study: Study) -> str | None:
    told_at = study.last_measured_at
    return None if told_at is None else timestamp(told_at)


def summary(study: Study, *, insight: bool = True) -> Summary:
    study, state = study.snapshot(), study.state
    best, trouble = recommending.recommendation(study, insight=insight), attention.of_study(study)
    return Summary(
        **dict[str, Any](study.specification),
        study_id=study.definition.study_id,
        status=study.status,
        reason=study.reason,
        measurements=state.spent,
        iterations=state.progress.iterations,
        open_trials=sum(lease.expires_at > study.now for lease in state.leases.values()),
        warnings=warnings.of_study(study),
        current=current(study),
        recommendation=best,
        verdict=verdict.of_study(study, best, trouble, with_settings=insight),
        attention=trouble,
        last_measured_at=last_measured_at(study),
        seconds_left=None if state.max_seconds is None else max(state.max_seconds - study.seconds, 0.0),
    )
