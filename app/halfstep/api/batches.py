"""Asking for a worksheet."""

from halfstep.formats.layouts import worksheet_columns
from halfstep.formats.settings import with_numbers
from halfstep.formats.xlsx_writing import check_fits
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.replies import views
from halfstep.study.replies.views import Batch
from halfstep.study.rules import asking
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import BatchAsk
from halfstep.study.study import Study


def ask_worksheet(study: Study, request: BatchAsk, key: str, kind: str) -> tuple[Definition, Batch]:
    """The same name gets the same sheet again. Once some of that is in, the rest has new points beside it."""
    if kind == "xlsx":
        check_fits(worksheet_columns(study.definition, kind))  # before trials are spent on it
    lease = request.lease_seconds or study.definition.specification.worksheet_lease
    request = with_numbers(study.definition, request).model_copy(update={"lease_seconds": lease})
    left = _left_over(study, request.worker)
    if study.definition.space.per_batch and 2 * len(left) < request.count and study.status == "running":
        for record in left:  # or a few wells would tie the whole plate to the last one's shared values
            study.end_lease(record.trial)
    records = asking.ask(study, request, request.count, key, fill=bool(left))
    return study.definition, views.batch(study, records, request.hold or ())


def _left_over(study: Study, worker: str) -> list[TrialRecord]:
    """This worker's open trials, if it has told another that went out with them."""
    leases = study.state.leases
    held = {trial for trial, lease in leases.items() if lease.worker == worker} if worker else set()
    records = study.ledger.trials(sorted(held))
    beside = {trial + step for trial in held for step in (-1, 1)} - held
    neighbours = study.ledger.trials(filter(study.kept_trials.__contains__, beside))
    told = {one.asked_at for one in neighbours if one.worker == worker and one.measurement is not None}
    return records if any(one.asked_at in told for one in records) else []
