"""A study's history thinned to what a chart can show, so that what is read into memory does not grow with it."""

import json
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple
from zlib import crc32

from sqlalchemy import Connection, Select, func, literal_column, select

from halfstep.arrays import Vector
from halfstep.methods.base import Role
from halfstep.store import codec
from halfstep.store.tables import SHOWN, iterations, measurements, periods, trials
from halfstep.study.evidence import number_in
from halfstep.study.ledger.records import TrialStatus, Update
from halfstep.study.state import selection
from halfstep.study.state.state import ADDED
from halfstep.study.study import Study

_EXTREMES = 8
_CANDIDATES = 64  # for the extremes; some may have been corrected or superseded
_REACHED = func.coalesce(measurements.c.actual, trials.c.x)
_HAS_VALUE = measurements.c.value.is_not(None)


class Sampled(NamedTuple):
    trial: int
    role: Role
    status: TrialStatus
    value: float
    asked_at: float
    elsewhere: bool = False  # its context is unlike the one that the answer is for


class FailedTrials(NamedTuple):
    """Those of one stride."""

    first: int
    number: int
    asked_at: float


class Activity(NamedTuple):
    worker: str
    told: int
    failed: int
    last_told_at: float | None


def stride(count: int, most: int) -> int:
    """A power of two, so that the picture of a growing study seldom changes its points."""
    return 1 << (max(count - 1, 0) // most).bit_length()


def spread(numbers: range, most: int) -> list[int]:
    """One number from each stride, and both ends. A fixed offset would always meet the same side of a pair."""
    width = stride(len(numbers), most)
    starts = range(numbers.start // width * width, numbers.stop, width)
    picks = {start + crc32(str(start).encode()) % width for start in starts}
    return sorted(pick for pick in picks | {numbers.start, numbers.stop - 1} if pick in numbers)


class Picks(NamedTuple):
    trials: list[int]
    stride: int


def picks(study: Study, ids: range, most: int) -> Picks:
    """About `most` of these trials. The rows of a withdrawn table are passed over, or they would thin the rest."""
    places = selection.places_of(study.state, ids.start, ids.stop)
    return Picks(list(selection.trials_at(study.state, spread(places, most))), stride(len(places), most))


def _readings(study_id: str, extra: str = "") -> Select[Any]:
    told = measurements.c.extras if extra else measurements.c.value
    columns = select(trials.c.trial, trials.c.role, trials.c.status, told, trials.c.asked_at)
    return columns.join(measurements, SHOWN).where(
        trials.c.study_id == study_id, told.is_not(None), trials.c.old_value_of.is_(None)
    )


def extra_number(extras: str | None, name: str) -> float | None:
    """Of a measurement's extras as they are stored."""
    return number_in(json.loads(extras or "{}").get(name))


def _sampled(rows: Iterable[Any], extra: str) -> Iterator[tuple[Sampled, list[Any]]]:
    """Each with its further columns."""
    for trial, role, status, told, asked_at, *rest in rows:
        if (value := extra_number(told, extra) if extra else told) is not None and status not in (
            "failed",
            "withdrawn",
        ):
            yield Sampled(trial, role, status, value, asked_at), rest


def readings(connection: Connection, study_id: str, ids: list[int], extra: str = "") -> list[Sampled]:
    """The values of these trials, in order. An objective after the first is an `extra`."""
    query = _readings(study_id, extra).where(trials.c.trial.in_(ids)).order_by(trials.c.trial)
    return [one for one, _ in _sampled(connection.execute(query), extra)]


def points(connection: Connection, study_id: str, ids: list[int], extra: str) -> list[tuple[Sampled, Vector]]:
    """These trials' measurements, each with the point that it was really made at."""
    query = _readings(study_id, extra).add_columns(_REACHED)
    query = query.where(trials.c.trial.in_(ids), trials.c.status == "measured")
    return [(one, codec.vector(x)) for one, [x] in _sampled(connection.execute(query.order_by(trials.c.trial)), extra)]


def reached(connection: Connection, study_id: str, ids: Collection[int]) -> dict[int, Vector]:
    """By trial, the point at which it was really measured."""
    query = select(trials.c.trial, _REACHED).join(measurements, SHOWN)
    rows = connection.execute(query.where(trials.c.study_id == study_id, trials.c.trial.in_(ids)))
    return {trial: codec.vector(x) for trial, x in rows}


def extremes(connection: Connection, study_id: str, since: int) -> list[Sampled]:
    """The highest and lowest measurements from this trial on. A sample would miss the one mistyped value."""
    told = select(measurements.c.trial).where(measurements.c.study_id == study_id, _HAS_VALUE).limit(_CANDIDATES)
    told = told.where(measurements.c.trial >= since) if since else told
    query = _readings(study_id).where(trials.c.status == "measured").limit(_EXTREMES)
    found: list[Any] = []
    for order in (measurements.c.value.asc(), measurements.c.value.desc()):
        candidates = connection.scalars(told.order_by(order)).all()
        found += connection.execute(query.where(trials.c.trial.in_(candidates)).order_by(order)).all()
    return [Sampled(*row) for row in found]


def failures(connection: Connection, study_id: str, ids: range, most: int) -> list[FailedTrials]:
    query = select(func.min(trials.c.trial), func.count(), func.min(trials.c.asked_at)).where(
        trials.c.study_id == study_id, trials.c.trial >= ids.start, trials.c.status == "failed"
    )
    rows = connection.execute(query.group_by(trials.c.trial.op("/")(literal_column(str(stride(len(ids), most))))))
    return sorted(map(FailedTrials._make, rows))


def updates(connection: Connection, study_id: str, positions: range, most: int) -> list[tuple[float, Update]]:
    """About `most` of these closed iterations, each with how many had closed by its end."""
    query = select(iterations.c.position, iterations.c.step).where(
        iterations.c.study_id == study_id,
        iterations.c.position.in_(spread(positions, most)),
        iterations.c.step.is_not(None),
    )
    rows = connection.execute(query.order_by(iterations.c.position))
    return [(position + 1, codec.decode_update(step)) for position, step in rows]


def timed_updates(connection: Connection, study_id: str, ids: range, most: int) -> list[tuple[float, Update]]:
    """The updates that about `most` of these trials led to, each with its trial's time. An update has none itself."""
    picked = select(trials.c.serial, trials.c.asked_at).where(
        trials.c.study_id == study_id, trials.c.trial.in_(spread(ids, most)), trials.c.old_value_of.is_(None)
    )
    times = dict(connection.execute(picked).tuples().all())
    query = select(iterations.c.serial, iterations.c.step).where(
        iterations.c.study_id == study_id, iterations.c.serial.in_(list(times)), iterations.c.step.is_not(None)
    )
    rows = connection.execute(query.order_by(iterations.c.serial))
    return [(times[serial], codec.decode_update(step)) for serial, step in rows]


def nth_latest_period(connection: Connection, study_id: str, count: int) -> int | None:
    """Its first trial, if there are that many."""
    query = select(periods.c.first_trial).where(periods.c.study_id == study_id).order_by(periods.c.first_trial.desc())
    first: int | None = connection.scalar(query.offset(count - 1).limit(1))
    return first


def activity(connection: Connection, study_id: str, since: int) -> list[Activity]:
    """What each worker has done from this trial on."""
    failed = func.count().filter(trials.c.status == "failed")
    told_at = measurements.c.told_at
    query = select(trials.c.worker, func.count(told_at), failed, func.max(told_at)).select_from(trials)
    query = query.outerjoin(measurements, SHOWN).where(
        trials.c.study_id == study_id,
        trials.c.trial >= since,
        trials.c.old_value_of.is_(None),
        trials.c.serial != ADDED,
        trials.c.status != "withdrawn",
    )
    return [Activity(*row) for row in connection.execute(query.group_by(trials.c.worker))]


def added_before(connection: Connection, study_id: str, trial: int) -> int:
    """How many of the trials before this one were measured elsewhere."""
    added = (trials.c.study_id == study_id, trials.c.trial < trial, trials.c.serial == ADDED)
    return connection.scalar(select(func.count()).where(*added)) or 0
