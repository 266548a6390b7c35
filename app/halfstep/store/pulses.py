"""When each study was last measured, and when it will be overdue, without loading it."""

from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, bindparam, select

from halfstep.store.cache import Cache
from halfstep.store.reading import last_told_at
from halfstep.store.statements import Query
from halfstep.store.studies import reader
from halfstep.store.tables import studies
from halfstep.study.state.attendance import Attendance
from halfstep.study.state.clock import Clock
from halfstep.study.state.state import Lease

_REMEMBERED = 200_000  # studies and their deadlines

_STATE = Query(select(studies.c.state).where(studies.c.study_id == bindparam("of")))


class Pulse(NamedTuple):
    study_id: str
    stamp: int
    last_measured_at: float | None
    deadlines: list[float]  # the moments at which the study may look different without a write

    def version(self, now: float) -> tuple[str, int, int]:
        """Whatever changes what the study shows changes this."""
        return self.study_id, self.stamp, sum(deadline <= now for deadline in self.deadlines)


class _Part(msgspec.Struct):
    """Of a `State`. The method's state, which may be large, is skipped."""

    leases: dict[int, Lease]
    attendance: Attendance = msgspec.field(default_factory=Attendance)
    max_seconds: float | None = None
    clock: Clock | None = None


_decode = msgspec.msgpack.Decoder(tuple[int, _Part]).decode
_known: Cache[Pulse] = Cache(_REMEMBERED)


def of_studies(connection: Connection, names: list[str] | None = None) -> dict[str, Pulse]:
    """By name, of these or of all. A study whose stamp is unchanged is not read again."""
    query = select(studies.c.name, studies.c.study_id, studies.c.stamp).order_by(studies.c.name)
    rows = connection.execute(query if names is None else query.where(studies.c.name.in_(names))).all()
    return {name: _pulse(connection, study_id, stamp) for name, study_id, stamp in rows}


def _pulse(connection: Connection, study_id: str, stamp: int) -> Pulse:
    pulse = _known.get(study_id)
    if pulse is None or pulse.stamp != stamp:
        _, state = _decode(_STATE.rows(connection, {"of": study_id})[0][0])
        deadlines = [*state.attendance.deadlines, *(lease.expires_at for lease in state.leases.values())]
        if state.clock and (end := state.clock.deadline(state.max_seconds)) is not None:
            deadlines.append(end)
        pulse = Pulse(
            study_id, stamp, state.attendance.told_at or last_told_at(reader(connection), study_id), deadlines
        )
        _known.put(study_id, pulse, 1 + len(deadlines))
    return pulse
