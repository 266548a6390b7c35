"""Pages of a study's history. Each is found through an index, so a late page costs no more than the first."""

from msgspec.structs import replace
from sqlalchemy import Connection, select

from halfstep.store import codec
from halfstep.store.tables import iterations
from halfstep.study.ledger.records import TrialRecord, Update
from halfstep.study.study import Study


def trials_now(study: Study, after: int, limit: int) -> list[TrialRecord]:
    """A page of trials as they stand. A lease that has run out is written down only by the next change."""
    after = max(after, study.state.kept.trial - 1)
    records = study.ledger.trials(range(after + 1, min(after + 1 + limit, study.state.next_trial)))
    expired = {trial for trial, lease in study.state.leases.items() if lease.expires_at <= study.now}
    return [replace(record, status="expired") if record.trial in expired else record for record in records]


def update_page(
    connection: Connection, study_id: str, after: int, limit: int
) -> tuple[Update | None, dict[int, Update]]:
    """The update before the page, and the page's by position."""
    position = iterations.c.position
    query = select(position, iterations.c.step).where(iterations.c.study_id == study_id, iterations.c.step.is_not(None))
    before = connection.execute(query.where(position <= after).order_by(position.desc()).limit(1)).first()
    rows = connection.execute(query.where(position > after).order_by(position).limit(limit))
    return before and codec.decode_update(before.step), {place: codec.decode_update(step) for place, step in rows}
