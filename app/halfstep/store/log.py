"""A study's log in the database. It reads on demand, and holds its writes back until `flush`."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import Connection, bindparam, delete, insert, select, update

from halfstep.methods.base import Plan
from halfstep.store import codec
from halfstep.store.statements import Statement, Write, write
from halfstep.store.tables import idempotency_keys, iterations, trials
from halfstep.study.definition import Definition
from halfstep.study.state import Closing, TrialRecord

_OWN_TRIALS = trials.c.study_id == bindparam("of")
_OWN_ITERATIONS = iterations.c.study_id == bindparam("of")
_THE_TRIAL = _OWN_TRIALS & (trials.c.trial == bindparam("which"))
_THE_ITERATION = _OWN_ITERATIONS & (iterations.c.serial == bindparam("which"))
_CLOSINGS = select(iterations.c.closing, iterations.c.step)

_RESULT = ("status", "outcome", "value", "told_at", "followed_by", "note", "extras", "gradient")
_RECORD = trials.c.keys()[1:]

_ITS_ITERATION = _OWN_ITERATIONS & (iterations.c.serial == trials.c.serial)
_TRIAL_AND_PLAN = Statement(select(trials, iterations.c.plan).outerjoin(iterations, _ITS_ITERATION).where(_THE_TRIAL))
_OLD_VALUES = Statement(select(trials).where(_OWN_TRIALS, trials.c.old_value_of == bindparam("which")))
_PLAN = Statement(select(iterations.c.plan).where(_THE_ITERATION))
_CLOSING = Statement(_CLOSINGS.where(_THE_ITERATION, iterations.c.closing.is_not(None)))
_THE_KEY = (idempotency_keys.c.study_id == bindparam("of")) & (idempotency_keys.c.key == bindparam("which"))
_KEY = Statement(select(idempotency_keys.c.trials).where(_THE_KEY))
_ADD_TRIAL = Statement(insert(trials))
_CHANGE_TRIAL = Statement(update(trials).where(_THE_TRIAL), *_RESULT)
_ADD_PLAN = Statement(insert(iterations), "study_id", "serial", "plan")
_CLOSE = Statement(update(iterations).where(_THE_ITERATION), "position", "step", "closing")
_ADD_KEY = Statement(insert(idempotency_keys))


def trial_record(row: Sequence[Any]) -> TrialRecord:
    fields = dict(zip(_RECORD, row[1:], strict=True))
    fields["x"] = codec.vector(fields["x"])
    fields["extras"] = json.loads(fields["extras"]) if fields["extras"] else {}
    fields["gradient"] = fields["gradient"] and codec.vector(fields["gradient"]).tolist()
    return TrialRecord(**fields)


def _changing(record: TrialRecord) -> dict[str, Any]:
    return {
        "status": record.status,
        "outcome": record.outcome,
        "value": record.value,
        "told_at": record.told_at,
        "followed_by": record.followed_by,
        "note": record.note,
        "extras": json.dumps(record.extras) if record.extras else None,
        "gradient": record.gradient and codec.vector_bytes(np.array(record.gradient)),
    }


def _lasting(record: TrialRecord) -> dict[str, Any]:
    names = ("trial", "serial", "slot", "iteration", "role", "worker", "asked_at", "old_value_of")
    return {name: getattr(record, name) for name in names} | {"x": codec.vector_bytes(record.x)}


class SqlLog:
    """The rules' `Log`, for the length of one operation."""

    def __init__(self, connection: Connection, definition: Definition) -> None:
        self.connection = connection
        self._id = definition.study_id
        self._method = definition.method
        self._stored_trials: set[int] = set()
        self._trials: dict[int, TrialRecord] = {}
        self._plans: dict[int, Plan] = {}
        self._closings: dict[int, Closing | None] = {}
        self._put_trials: dict[int, TrialRecord] = {}
        self._put_plans: dict[int, Plan] = {}
        self._put_closings: dict[int, Closing] = {}
        self._put_keys: dict[str, list[int]] = {}

    def _rows(self, statement: Statement, which: int | str) -> list[tuple[Any, ...]]:
        return statement.rows(self.connection, {"of": self._id, "which": which})

    def trial(self, trial: int) -> TrialRecord:
        if trial not in self._trials:
            *row, plan = self._rows(_TRIAL_AND_PLAN, trial)[0]  # a tell will want the plan next
            record = self._trials[trial] = trial_record(row)
            self._stored_trials.add(trial)
            if plan is not None and record.serial not in self._plans:
                self._plans[record.serial] = codec.decode_plan(plan)
        return self._trials[trial]

    def put_trial(self, record: TrialRecord) -> None:
        self._trials[record.trial] = self._put_trials[record.trial] = record

    def old_values(self, trial: int) -> list[TrialRecord]:
        return [trial_record(row) for row in self._rows(_OLD_VALUES, trial)]

    def plan(self, serial: int) -> Plan:
        if serial not in self._plans:
            self._plans[serial] = codec.decode_plan(self._rows(_PLAN, serial)[0][0])
        return self._plans[serial]

    def put_plan(self, serial: int, plan: Plan) -> None:
        self._plans[serial] = self._put_plans[serial] = plan

    def closing(self, serial: int) -> Closing | None:
        if serial not in self._closings:
            self._closings[serial] = next(map(self._closing, self._rows(_CLOSING, serial)), None)
        return self._closings[serial]

    def _closing(self, row: Sequence[Any]) -> Closing:
        closing, step = row
        return codec.decode_closing(closing, step, self._method)

    def put_closing(self, closing: Closing) -> None:
        self._closings[closing.slots.serial] = self._put_closings[closing.slots.serial] = closing

    def closings_after(self, position: int, below_serial: int) -> list[Closing]:
        later = _CLOSINGS.where(_OWN_ITERATIONS, iterations.c.position > position, iterations.c.serial < below_serial)
        rows = self.connection.execute(later.order_by(iterations.c.position), {"of": self._id})
        return [self._closing(row) for row in rows]

    def rewind(self, position: int, serial: int) -> int:
        """Writes at once. Only a study that is locked is ever rewound."""
        self.flush()
        self._trials.clear()
        self._closings.clear()
        own = {"of": self._id}
        self.connection.execute(delete(iterations).where(_OWN_ITERATIONS, iterations.c.serial >= serial), own)
        reopened = update(iterations).where(_OWN_ITERATIONS, iterations.c.position >= position)
        self.connection.execute(reopened.values(position=None, step=None, closing=None), own)
        later = update(trials).where(_OWN_TRIALS, trials.c.serial >= serial, trials.c.status != "superseded")
        return self.connection.execute(later.values(status="superseded"), own).rowcount

    def keyed(self, key: str) -> list[int] | None:
        return next((json.loads(ids) for (ids,) in self._rows(_KEY, key)), None)

    def put_key(self, key: str, trials: list[int]) -> None:
        self._put_keys[key] = trials

    @property
    def changed(self) -> bool:
        return bool(self._put_trials or self._put_plans or self._put_closings or self._put_keys)

    def flush(self, *others: Write) -> None:
        assert not self._put_plans.keys() & self._put_closings.keys(), "no operation opens and closes one iteration"
        write(self.connection, [*self._writes(), *others])
        self._stored_trials.update(self._put_trials)
        for written in (self._put_trials, self._put_plans, self._put_closings, self._put_keys):
            written.clear()

    def _writes(self) -> Iterator[Write]:
        new, old = {"study_id": self._id}, {"of": self._id}
        for trial, record in self._put_trials.items():
            if trial in self._stored_trials:
                yield _CHANGE_TRIAL, old | {"which": trial} | _changing(record)
            else:
                yield _ADD_TRIAL, new | _lasting(record) | _changing(record)
        for serial, plan in self._put_plans.items():
            yield _ADD_PLAN, new | {"serial": serial, "plan": codec.encode(plan)}
        for closing in self._put_closings.values():
            yield _CLOSE, old | self._closed(closing)
        for key, ids in self._put_keys.items():
            yield _ADD_KEY, new | {"key": key, "trials": json.dumps(ids)}

    def _closed(self, closing: Closing) -> dict[str, Any]:
        return {
            "which": closing.slots.serial,
            "position": closing.position,
            "step": closing.update and codec.encode(closing.update),
            "closing": codec.encode_versioned(replace(closing, update=None), self._method),
        }
