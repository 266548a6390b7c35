"""Pages of a study's history. Each is found through an index, so a late page costs no more than the first."""

from msgspec.structs import replace
from sqlalchemy import Connection, func, select

from halfstep.store import codec
from halfstep.store.tables import iterations, trials
from halfstep.study.ledger.records import TrialRecord, Update
from halfstep.study.state.state import ADDED
from halfstep.study.study import Study

_COUNTED = 10_000  # of the latest trials


def trials_now(study: Study, after: int, limit: int) -> list[TrialRecord]:
    """A page of trials as they stand. A lease that has run out is written down only by the next change."""
    after = max(after, study.state.kept.trial - 1)
    records = study.ledger.trials(range(after + 1, min(after + 1 + limit, study.state.next_trial)))
    expired = {trial for trial, lease in study.state.leases.items() if lease.expires_at <= study.now}
    return [replace(record, status="expired") if record.trial in expired else record for record in records]


def failed_count(connection: Connection, study: Study) -> int:
    """Of the measurements that it has spent. In a very long study, only of the latest."""
    latest = (trials.c.study_id == study.definition.study_id) & (trials.c.trial >= study.state.next_trial - _COUNTED)
    query = select(func.count()).where(latest, trials.c.status == "failed", trials.c.serial != ADDED)
    return min(connection.execute(query).scalar_one(), study.state.spent)


def update_page(
    connection: Connection, study_id: str, after: int, limit: int
) -> tuple[Update | None, dict[int, Update]]:
    """The update before the page, and the page's by position."""
    position = iterations.c.position
    query = select(position, iterations.c.step).where(iterations.c.study_id == study_id, iterations.c.step.is_not(None))
    before = connection.execute(query.where(position <= after).order_by(position.desc()).limit(1)).first()
    rows = connection.execute(query.where(position > after).order_by(position).limit(limit))
    return before and codec.decode_update(before.step), {place: codec.decode_update(step) for place, step in rows}
