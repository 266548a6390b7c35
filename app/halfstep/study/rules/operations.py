"""The service's operations that are made of several rules, each from its request to its reply."""

from collections.abc import Sequence
from dataclasses import replace

from msgspec import structs

from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.study.replies import files, views
from halfstep.study.rules import adding, asking, importing, own, patching, telling, withdrawing
from halfstep.study.specification.requests import Ask, BatchAsk, FileTerms, Next, Patch, Release, Renew, Tell
from halfstep.study.study import Study
from halfstep.validation import joined


def ask(study: Study, request: Ask, key: str) -> views.Assignment:
    return views.assignment(study, next(iter(asking.ask(study, request, key=key)), None))


def batch_ask(study: Study, request: BatchAsk, key: str) -> views.Batch:
    return views.batch(study, asking.ask(study, request, request.count, key), request.hold or ())


def tell_and_ask(study: Study, request: Next, key: str) -> views.Assignment:
    if request.trial < 0:
        assignment, lost = ask(study, request, key), joined(request.untold)
        return replace(assignment, warning=lost and f"No trial is named, so nothing is stored of {lost}.")
    receipt = telling.tell(study, request)
    told = study.ledger.trial(request.trial)
    # A repeat means that the reply was lost. Its trial would otherwise stay leased to nobody.
    if told.followed_by in study.state.leases and study.status == "running":
        assert told.followed_by is not None
        follower = study.ledger.trial(told.followed_by)
        if follower.worker == request.worker and withdrawing.still_allowed(study, [follower]):
            return views.assignment(study, follower, receipt)
    # Refusing the ask would refuse the measurement with it.
    if asking.is_full(study):
        return views.assignment(study, None, receipt)
    try:
        record = next(iter(asking.ask(study, request, key=key)), None)
    except InvalidInputError as error:
        warning = f"{receipt.warning} The measurement is stored, but no trial goes out. {error.detail}".lstrip()
        return views.assignment(study, None, replace(receipt, warning=warning))
    if record is not None:
        study.ledger.put_trial(structs.replace(told, followed_by=record.trial))
    return views.assignment(study, record, receipt)


def batch_tell(study: Study, tells: Sequence[tuple[str, Tell]]) -> list[views.Receipt]:
    """Each tell comes with the name of its place, for an error. The caller keeps nothing after an error."""
    receipts = []
    for place, tell in tells:
        try:
            receipts.append(telling.tell(study, tell))
        except HalfstepError as error:
            raise error.of_batch(place) from None
    return receipts


def add(study: Study, rows: Sequence[own.Row]) -> files.Addition:
    fates, warnings = adding.add(study, rows, FileTerms())
    return files.addition("table", fates, None, " ".join(warnings), importing.note(study, "table", ""))


def renew(study: Study, request: Renew) -> views.Renewal:
    """A trial that a change has ruled out is renewed too, since its measurement may be under way."""
    expires_at, warning = views.timestamp(asking.renew(study, request)), ""
    if objection := withdrawing.objection(study, study.record(request.trial)):
        warning = (
            f"The study has changed, and would no longer hand out trial {request.trial}: {objection}. "
            "Release it and ask again. If it has been measured already, tell it."
        )
    return views.Renewal(request.trial, expires_at, study.status, warning)


def release(study: Study, request: Release) -> views.Released:
    return views.Released(request.trial, asking.release(study, request).status)


def patch(study: Study, change: Patch) -> views.Summary:
    patching.patch(study, change)
    return views.summary(study)
