"""Reading a study's ledger from the database."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

from msgspec.structs import replace
from sqlalchemy import bindparam, func, null, select

from halfstep import caps
from halfstep.methods.base import Plan
from halfstep.store import codec
from halfstep.store.statements import Query, Row
from halfstep.store.tables import (
    SHOWN,
    checkpoints,
    idempotency_keys,
    iterations,
    measurements,
    periods,
    revisions,
    trials,
)
from halfstep.study.ledger.ledger import Changes, Closed
from halfstep.study.ledger.records import Closing, Measurement, Reading, Revision, TrialRecord
from halfstep.study.specification.definition import Definition
from halfstep.study.state.state import Period, Progress, State

Reader: TypeAlias = Callable[[Query, Mapping[str, Any]], list[Row]]

_COORDINATES_AT_A_TIME = 20_000  # of plans, in a replay
_KEYS_AT_A_TIME = 250
_GAP = 4  # trials that are read in vain, rather than start another query

_OF, _WHICH, _START, _STOP = (bindparam(name) for name in ("of", "which", "start", "stop"))  # type: ignore[var-annotated]
_RECORD = [trials.c[name] for name in TrialRecord.__struct_fields__[:-1]]
_MEASUREMENT = [column for column in measurements.c if column.name != "study_id"]
_CLOSING = [iterations.c[name] for name in ("serial", "position", "closing", "step")]
_PLAN = [iterations.c.plan, iterations.c.points]
_ITERATIONS, _IN_ORDER = iterations.c.study_id == _OF, iterations.c.position


def _in_range(column: Any) -> Any:
    return (column.table.c.study_id == _OF) & (column >= _START) & (column < _STOP)


_TRIALS = Query(
    select(*_RECORD, *_MEASUREMENT).select_from(trials).outerjoin(measurements, SHOWN).where(_in_range(trials.c.trial))
)
_VERSIONS = Query(
    select(*_MEASUREMENT)
    .where(measurements.c.study_id == _OF, measurements.c.trial == _WHICH)
    .order_by(measurements.c.version)
)
_THE_PLAN = Query(select(*_PLAN).where(_ITERATIONS, iterations.c.serial == _WHICH))
_THE_CLOSING = Query(
    select(*_CLOSING).where(_ITERATIONS, iterations.c.serial == _WHICH, iterations.c.closing.is_not(None))
)
_CLOSED = Query(select(*_CLOSING, *_PLAN).where(_in_range(_IN_ORDER)).order_by(_IN_ORDER))
_CLOSINGS_AFTER = Query(
    select(*_CLOSING).where(_ITERATIONS, _IN_ORDER > _START, iterations.c.serial < _WHICH).order_by(_IN_ORDER)
)
_COUNT = Query(
    select(func.count()).where(trials.c.study_id == _OF, trials.c.serial >= _WHICH, trials.c.status != "superseded")
)
_CHECKPOINT = Query(
    select(checkpoints.c.position, checkpoints.c.progress)
    .where(checkpoints.c.study_id == _OF, checkpoints.c.position <= _WHICH)
    .order_by(checkpoints.c.position.desc())
    .limit(1)
)
_KEYS = {
    count: Query(
        select(idempotency_keys.c.key, idempotency_keys.c.trials).where(
            idempotency_keys.c.study_id == _OF,
            idempotency_keys.c.key.in_([bindparam(f"key{index}") for index in range(count)]),
        )
    )
    for count in (1, _KEYS_AT_A_TIME)
}
_LATEST_TELLS = (
    select(measurements.c.told_at)
    .where(measurements.c.study_id == _OF, measurements.c.origin == "tell")
    .order_by(measurements.c.trial.desc())
    .limit(caps.OPEN_TRIALS)
    .subquery()
)
_LAST_TOLD = Query(select(func.max(_LATEST_TELLS.c.told_at)))
_REVISIONS = Query(
    select(*(null() if name == "filled" else revisions.c[name] for name in Revision._fields))
    .where(revisions.c.study_id == _OF)
    .order_by(revisions.c.number)
)
_PERIODS = Query(
    select(*(column for column in periods.c if column.name != "study_id"))
    .where(periods.c.study_id == _OF, periods.c.first_trial > _START)
    .order_by(periods.c.first_trial)
    .limit(_WHICH)
)


def _numbers(data: bytes | None) -> list[float] | None:
    return None if data is None else codec.vector(data).tolist()


def _measurement(row: Row) -> Measurement:
    trial, version, origin, told_at, value, stderr, note, extras, gradient, actual = row
    reading = Reading(value, _numbers(gradient) or None, stderr, _numbers(actual), is_partial=_numbers(gradient) == [])
    return Measurement(trial, version, origin, reading, note, json.loads(extras) if extras else {}, told_at)


def _record(row: Row) -> TrialRecord:
    told = row[len(_RECORD) :]
    record = TrialRecord(*row[: len(_RECORD)])
    versus = None if record.versus is None else codec.vector(record.versus)  # type: ignore[arg-type]
    measurement = None if told[0] is None else _measurement(told)
    return replace(record, x=codec.vector(record.x), versus=versus, measurement=measurement)  # type: ignore[arg-type]


def _runs(ids: list[int]) -> Iterator[tuple[int, int]]:
    """Ranges that cover these ids."""
    start = stop = 0
    for trial in sorted(ids):
        if not start < stop > trial - _GAP:
            yield from [(start, stop)] if stop else []
            start = trial
        stop = trial + 1
    yield from [(start, stop)] if stop else []


def last_told_at(read: Reader, study_id: str) -> float | None:
    told_at: float | None = read(_LAST_TOLD, {"of": study_id})[0][0]
    return told_at


class SqlStorage:
    """A `Storage`. It remembers the entries of open iterations, so that the next tell need not read them."""

    def __init__(self, read: Reader, definition: Definition) -> None:
        self.read = read
        self.definition = definition
        self._trials: dict[int, TrialRecord] = {}
        self._plans: dict[int, Plan] = {}
        self._closings: dict[int, Closing | None] = {}

    def _rows(self, query: Query, **values: int | str) -> list[Row]:
        return self.read(query, values | {"of": self.definition.study_id})

    def _read_trials(self, ids: list[int]) -> dict[int, TrialRecord]:
        return {
            row[0]: _record(row) for start, stop in _runs(ids) for row in self._rows(_TRIALS, start=start, stop=stop)
        }

    def trials(self, ids: list[int]) -> dict[int, TrialRecord]:
        if unknown := [trial for trial in ids if trial not in self._trials]:
            self._trials |= self._read_trials(unknown)
        return self._trials

    def versions(self, trial: int) -> list[Measurement]:
        return [_measurement(row) for row in self._rows(_VERSIONS, which=trial)]

    def plan(self, serial: int) -> Plan:
        if serial not in self._plans:
            self._plans[serial] = codec.decode_plan(*self._rows(_THE_PLAN, which=serial)[0])
        return self._plans[serial]

    def closing(self, serial: int) -> Closing | None:
        if serial not in self._closings:
            rows = self._rows(_THE_CLOSING, which=serial)
            self._closings[serial] = codec.decode_closing(*rows[0]) if rows else None
        return self._closings[serial]

    def closed(self, start: int, stop: int) -> Iterator[Closed]:
        size = max(_COORDINATES_AT_A_TIME // max(len(self.definition.space.names), 100), 1)
        for first in range(start, stop, size):
            rows = self._rows(_CLOSED, start=first, stop=min(first + size, stop))
            closings = [codec.decode_closing(*row[: len(_CLOSING)]) for row in rows]
            records = self._read_trials([trial for closing in closings for trial in closing.slots.told])
            for closing, row in zip(closings, rows, strict=True):
                plan = codec.decode_plan(*row[len(_CLOSING) :])
                yield Closed(closing, plan, {trial: records[trial] for trial in closing.slots.told})

    def closings_after(self, position: int, below_serial: int) -> list[Closing]:
        return [codec.decode_closing(*row) for row in self._rows(_CLOSINGS_AFTER, start=position, which=below_serial)]

    def count_trials(self, serial: int) -> int:
        return int(self._rows(_COUNT, which=serial)[0][0])

    def checkpoint(self, position: int) -> tuple[int, Progress] | None:
        rows = self._rows(_CHECKPOINT, which=position)
        return (rows[0][0], codec.decode_progress(rows[0][1], self.definition.method)) if rows else None

    def keyed(self, keys: list[str]) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        size = 1 if len(keys) == 1 else _KEYS_AT_A_TIME
        for first in range(0, len(keys), size):
            values = {f"key{index}": keys[min(first + index, len(keys) - 1)] for index in range(size)}
            found |= {key: json.loads(ids) for key, ids in self._rows(_KEYS[size], **values)}
        return found

    def last_told_at(self) -> float | None:
        return last_told_at(self.read, self.definition.study_id)

    def revisions(self) -> list[Revision]:
        """Without the specification after each."""
        return [Revision._make(row) for row in self._rows(_REVISIONS)]

    def periods(self, after: int, limit: int) -> list[Period]:
        rows = self._rows(_PERIODS, start=after, which=limit)
        return [Period(*row[:-1], codec.vector(row[-1])) for row in rows]  # type: ignore[call-arg]

    def remember(self, changes: Changes, state: State) -> int:
        """Take in what has been stored, and forget what the next tell cannot need. Gives the entries kept."""
        trials, plans = self._trials | changes.trials, self._plans | changes.plans
        self._trials = {
            trial: one for trial, one in trials.items() if one.serial in state.open or trial in state.leases
        }
        self._plans = {serial: plan for serial, plan in plans.items() if serial in state.open}
        strays = {lease.serial for lease in state.leases.values()} - state.open.keys()
        self._closings = {
            serial: one for serial, one in (self._closings | changes.closings).items() if serial in strays
        }
        return len(self._trials) + 3 * len(self._plans)
