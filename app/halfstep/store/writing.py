"""An operation's changes, as rows for the database."""

import json
from operator import attrgetter

import numpy as np

from halfstep.store import codec
from halfstep.store.statements import Row, Statement, Write, change, deletion, insertion
from halfstep.store.tables import checkpoints, idempotency_keys, iterations, measurements, periods, revisions, trials
from halfstep.study.ledger.ledger import Changes
from halfstep.study.ledger.records import Closing, Measurement, Revision, TrialRecord
from halfstep.study.specification.definition import Definition
from halfstep.study.state.state import Mark, Period

_LASTING = ("trial", "serial", "slot", "iteration", "role", "worker", "asked_at", "old_value_of", "x", "versus")
_plain_fields = attrgetter(*_LASTING[:-2])
_CHANGING = ("status", "outcome", "followed_by", "version")

_FORGET = deletion(iterations, "serial >= ?")
_REOPEN = change(iterations, "position = NULL, step = NULL, closing = NULL", "position >= ?")
_SUPERSEDE = change(trials, "status = 'superseded'", "serial >= ? AND status <> 'superseded'")
_FORGET_CHECKPOINTS = deletion(checkpoints, "position > ?")
_ADD_TRIAL = insertion(trials, *_LASTING, *_CHANGING)
_CHANGE_TRIAL = change(trials, ", ".join(f"{name} = ?" for name in _CHANGING), "trial = ?")
_ADD_MEASUREMENT = insertion(measurements, *measurements.c.keys()[1:])
_ADD_PLAN = insertion(iterations, "serial", "plan", "points")
_CLOSE = change(iterations, "position = ?, step = ?, closing = ?", "serial = ?")
_CLOSE_WITHOUT_POINTS = change(iterations, "position = ?, step = ?, closing = ?, points = NULL", "serial = ?")
_ADD_CHECKPOINT = insertion(checkpoints, "position", "progress")
_ADD_REVISION = insertion(revisions, *Revision._fields)
_PUT_KEY = Statement(
    insertion(idempotency_keys, "key", "trials", "last_trial").sql
    + " WHERE true ON CONFLICT (study_id, key) DO UPDATE SET trials = excluded.trials, last_trial = excluded.last_trial"
)
_ADD_PERIOD = insertion(periods, *periods.c.keys()[1:])
_THIN_TRIALS, _THIN_MEASUREMENTS = (deletion(table, "trial >= ? AND trial < ?") for table in (trials, measurements))
_THIN_ITERATIONS, _THIN_CHECKPOINTS = (
    deletion(table, "position >= ? AND position < ?") for table in (iterations, checkpoints)
)
_THIN_KEYS = deletion(idempotency_keys, "last_trial < ?")


def writes(changes: Changes, definition: Definition, first_new_trial: int) -> list[Write]:
    """In the order in which they must run."""
    rewind, after = changes.rewind, changes.checkpoints_after
    records, closings = changes.trials.values(), changes.closings.values()
    # A self-tuned method is given the trials' points, so the plan's are needed only until each has had its trial.
    keeps_points = [definition.given_gains or closing.update is None for closing in closings]
    closed = [_closed(closing) for closing in closings]
    found = [
        Write(_FORGET, [(rewind.serial,)] if rewind else []),
        Write(_REOPEN, [(rewind.position,)] if rewind else []),
        Write(_SUPERSEDE, [(rewind.serial,)] if rewind else []),
        Write(_FORGET_CHECKPOINTS, [] if after is None else [(after,)]),
        Write(_CHANGE_TRIAL, [(*_changing(one), one.trial) for one in records if one.trial < first_new_trial]),
        Write(_ADD_TRIAL, [(*_lasting(one), *_changing(one)) for one in records if one.trial >= first_new_trial]),
        Write(_ADD_MEASUREMENT, [_measured(one) for one in changes.measurements]),
        Write(
            _ADD_PLAN,
            [(serial, codec.encode_plan(one), codec.vector_bytes(one.points)) for serial, one in changes.plans.items()],
        ),
        Write(_CLOSE, [row for row, keeps in zip(closed, keeps_points, strict=True) if keeps]),
        Write(_CLOSE_WITHOUT_POINTS, [row for row, keeps in zip(closed, keeps_points, strict=True) if not keeps]),
        Write(
            _ADD_CHECKPOINT,
            [
                (position, codec.encode_versioned(one, definition.method))
                for position, one in changes.checkpoints.items()
            ],
        ),
        Write(_ADD_REVISION, list(changes.revisions)),
        Write(_PUT_KEY, [(key, json.dumps(ids), max(ids)) for key, ids in changes.keys.items()]),
        Write(_ADD_PERIOD, [_summed_up(period) for period in changes.periods]),
        *(_thinning(*changes.thinning) if changes.thinning else ()),
    ]
    return [write for write in found if write.rows]


def _thinning(start: Mark, stop: Mark, with_keys: bool) -> list[Write]:
    """The last update that is thinned stays, since the next one starts where it ended."""
    return [
        Write(_THIN_TRIALS, [(start.trial, stop.trial)]),
        Write(_THIN_MEASUREMENTS, [(start.trial, stop.trial)]),
        Write(_THIN_ITERATIONS, [(start.position - 1, stop.position - 1)]),
        Write(_THIN_CHECKPOINTS, [(start.position, stop.position)]),
        Write(_THIN_KEYS, [(stop.trial,)] if with_keys else []),
    ]


def _summed_up(one: Period) -> Row:
    return one.first_trial, one.began_at, one.ended_at, one.measured, one.failed, one.value, codec.vector_bytes(one.x)


def _lasting(record: TrialRecord) -> Row:
    versus = None if record.versus is None else codec.vector_bytes(record.versus)
    return (*_plain_fields(record), codec.vector_bytes(record.x), versus)


def _changing(record: TrialRecord) -> Row:
    return record.status, record.outcome, record.followed_by, record.measurement and record.measurement.version


def _bytes(numbers: list[float] | None) -> bytes | None:
    return None if numbers is None else codec.vector_bytes(np.array(numbers, float))


def _measured(one: Measurement) -> Row:
    value, gradient, stderr, actual, is_partial = one.reading
    extras = json.dumps(one.extras) if one.extras else None
    vectors = (_bytes([] if is_partial else gradient), _bytes(actual))
    return (one.trial, one.version, one.origin, one.told_at, value, stderr, one.note, extras, *vectors)


def _closed(closing: Closing) -> Row:
    step = closing.update and codec.encode_update(closing.update)
    return closing.position, step, codec.encode_closing(closing), closing.slots.serial
