"""Pages of a study's history. Each is found through an index, so a late page costs no more than the first."""

from sqlalchemy import Connection, select

from halfstep.store import codec
from halfstep.store.log import trial_record
from halfstep.store.tables import iterations, trials
from halfstep.study.state import TrialRecord, Update
from halfstep.study.study import Study


def trials_now(connection: Connection, study: Study, after: int, limit: int) -> list[TrialRecord]:
    """A page of trials as they stand. A lease that has run out is written down only by the next change."""
    query = select(trials).where(trials.c.study_id == study.definition.study_id, trials.c.trial > after)
    records = [trial_record(row) for row in connection.execute(query.order_by(trials.c.trial).limit(limit))]
    for record in records:
        if (lease := study.state.leases.get(record.trial)) and lease.expires_at <= study.now:
            record.status = "expired"
    return records


def update_page(connection: Connection, study_id: str, after: int, limit: int) -> list[tuple[int, Update]]:
    """Each update with its position."""
    query = select(iterations.c.position, iterations.c.step).where(
        iterations.c.study_id == study_id, iterations.c.position > after, iterations.c.step.is_not(None)
    )
    rows = connection.execute(query.order_by(iterations.c.position).limit(limit))
    return [(position, codec.decode_update(step)) for position, step in rows]
