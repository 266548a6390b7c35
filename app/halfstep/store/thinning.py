"""A study's history thinned to what a chart can show, so that what is read into memory does not grow with it."""

from typing import Any, NamedTuple
from zlib import crc32

from sqlalchemy import Connection, Select, func, literal_column, select

from halfstep.methods.base import Role
from halfstep.store import codec
from halfstep.store.tables import iterations, studies, trials
from halfstep.study.state import TrialStatus, Update

_EXTREMES = 8


class Reading(NamedTuple):
    trial: int
    role: Role
    status: TrialStatus
    value: float


class Activity(NamedTuple):
    worker: str
    told: int
    failed: int
    last_told_at: float | None


def stride(count: int, most: int) -> int:
    """A power of two, so that the picture of a growing study seldom changes its points."""
    return 1 << (max(count - 1, 0) // most).bit_length()


def spread(count: int, most: int) -> list[int]:
    """One number from each stride, and both ends. A fixed offset would always meet the same side of a pair."""
    width = stride(count, most)
    picks = {start + crc32(str(start).encode()) % width for start in range(0, count, width)}
    return sorted(pick for pick in picks | {0, count - 1} if 0 <= pick < count)


def _readings(study_id: str) -> Select[Any]:
    columns = select(trials.c.trial, trials.c.role, trials.c.status, trials.c.value)
    return columns.where(trials.c.study_id == study_id, trials.c.value.is_not(None), trials.c.old_value_of.is_(None))


def readings(connection: Connection, study_id: str, count: int, most: int) -> list[Reading]:
    """The values of about `most` of the study's `count` trials, in order."""
    query = _readings(study_id).where(trials.c.trial.in_(spread(count, most))).order_by(trials.c.trial)
    return [Reading._make(row) for row in connection.execute(query)]


def extremes(connection: Connection, study_id: str) -> list[Reading]:
    """The highest and lowest measurements. A sample would miss the one mistyped value."""
    query = _readings(study_id).where(trials.c.status == "measured").limit(_EXTREMES)
    orders = (trials.c.value.asc(), trials.c.value.desc())
    return [Reading._make(row) for order in orders for row in connection.execute(query.order_by(order))]


def failures(connection: Connection, study_id: str, count: int, most: int) -> list[tuple[int, int]]:
    """For each stride with failed trials, the first of them and how many there are."""
    query = select(func.min(trials.c.trial), func.count()).where(
        trials.c.study_id == study_id, trials.c.status == "failed"
    )
    rows = connection.execute(query.group_by(trials.c.trial.op("/")(literal_column(str(stride(count, most))))))
    return sorted((first, number) for first, number in rows)


def updates(connection: Connection, study_id: str, count: int, most: int) -> list[tuple[int, Update]]:
    """About `most` of the study's `count` closed iterations, each with its position."""
    query = select(iterations.c.position, iterations.c.step).where(
        iterations.c.study_id == study_id,
        iterations.c.position.in_(spread(count, most)),
        iterations.c.step.is_not(None),
    )
    rows = connection.execute(query.order_by(iterations.c.position))
    return [(position, codec.decode_update(step)) for position, step in rows]


def activity(connection: Connection, study_id: str, since: int) -> list[Activity]:
    """What each worker has done from this trial on."""
    failed = func.count().filter(trials.c.status == "failed")
    query = select(trials.c.worker, func.count(trials.c.told_at), failed, func.max(trials.c.told_at)).where(
        trials.c.study_id == study_id, trials.c.trial >= since, trials.c.old_value_of.is_(None)
    )
    return [Activity(*row) for row in connection.execute(query.group_by(trials.c.worker))]


def revisions(connection: Connection, names: list[str]) -> list[tuple[str, int]]:
    """Whatever changes one of these studies changes this."""
    query = select(studies.c.study_id, studies.c.revision).where(studies.c.name.in_(names)).order_by(studies.c.name)
    return [(study_id, revision) for study_id, revision in connection.execute(query)]
