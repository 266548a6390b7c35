"""Where a worksheet meets its study: its edited cells, and telling its rows."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from halfstep.errors import ConflictError, HalfstepError, InvalidInputError
from halfstep.formats.edits import Setting, edits_of
from halfstep.formats.findings import Findings
from halfstep.formats.names import Names
from halfstep.formats.settings import with_numbers
from halfstep.formats.shared_cells import SharedCell, corrections
from halfstep.formats.text import encoding_warning
from halfstep.formats.uploads import Upload
from halfstep.formats.worksheet import Entry
from halfstep.space.choices import Choice
from halfstep.space.space import Space
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.replies import views
from halfstep.study.replies.files import RowFate
from halfstep.study.replies.views import Receipt
from halfstep.study.rules import correcting, sheets, versions
from halfstep.study.specification.requests import Correct, Tell
from halfstep.study.study import Study
from halfstep.validation import quoted, validate


class _Checked(NamedTuple):
    tell: Tell
    warnings: list[str]
    shared: dict[str, Choice]  # what its sheet corrects for the whole plate


class Sheet(NamedTuple):
    receipts: list[Receipt]
    rows: list[RowFate]  # with those that are still open
    revived: set[int]  # the trials whose earlier worksheet had been withdrawn


def tell_rows(study: Study, upload: Upload) -> Sheet:
    """The receipts are in the order of the rows. Sorting a sheet does not change where the study goes."""
    study.check_identity(upload.terms.study_id)
    definition, findings = study.definition, upload.findings or Findings()
    names, limited = Names(definition.space.names), Names(definition.objective.side_names)
    for entry in upload.entries:
        _check_study(study, entry)
    checked: list[tuple[str, _Checked]] = []
    for entry in upload.entries:
        with findings.row(entry.place):
            row = _checked(study, entry, names, limited, identified=bool(upload.terms.study_id))
            sheets.check(study, entry.place, row.tell)
            checked.append((entry.place, row))
    order = sorted(range(len(checked)), key=lambda at: checked[at][1].tell.trial)
    revived = {
        one.trial for one in study.ledger.trials(row.tell.trial for _, row in checked) if one.status == "withdrawn"
    }
    _correct_told(study, [checked[at] for at in order if checked[at][1].shared])
    told = sheets.tell(study, [(checked[at][0], checked[at][1].tell) for at in order], upload.terms.differing)
    in_rows = [one for _, one in sorted(zip(order, told, strict=True))]
    receipts = [
        replace(one.receipt, warning=" ".join(filter(None, (one.receipt.warning, *row.warnings, upload.warning))))
        for one, (_, row) in zip(in_rows, checked, strict=True)
    ]
    return Sheet(
        receipts, [*(one.row for one in in_rows), *filter(partial(_is_lacking, study), findings.rows)], revived
    )


def _check_study(study: Study, entry: Entry) -> None:
    try:
        study.check_identity(entry.tell.study_id)
    except ConflictError as error:
        error.plain = "this is another study's worksheet; upload it there, or bring its rows in with Add measurements"
        raise error.of_batch(entry.place) from None


def _is_lacking(study: Study, row: RowFate) -> bool:
    """An empty cell is no news if its trial has been told otherwise, or is none of this study's."""
    if row.trial is None or row.trial not in study.kept_trials:
        return row.fate != "empty"
    record = study.record(row.trial)
    return record.measurement is None or record.status == "withdrawn"


def _correct_told(study: Study, rows: list[tuple[str, _Checked]]) -> None:
    """The oven's log may be read after the first upload. A model is fitted again once, with the last correction."""
    due = [(place, mend) for place, row in rows if (mend := _correction(study, row))]
    due.sort(key=lambda one: _has_steered(study, study.record(one[1].trial)))
    for position, (place, mend) in enumerate(due, 1):
        waits = study.definition.method.fits_model and position < len(due)
        try:
            correcting.correct(study, mend.model_copy(update={"rewind": False}) if waits else mend)
        except HalfstepError as error:
            raise error.of_batch(place) from None


def _has_steered(study: Study, record: TrialRecord) -> bool:
    return record.counts and study.ledger.closing(record.serial) is not None


def _correction(study: Study, row: _Checked) -> Correct | None:
    """None if the trial has ever had that setting, so that an older copy of the sheet takes nothing back."""
    if (record := study.record(row.tell.trial)).measurement is None or record.status == "withdrawn":
        return None
    reached = study.definition.space.located(row.shared, record.reading.actual or record.x.tolist(), "actual")
    if any(one.reading.actual == reached for one in versions.standing(study, record)):
        return None
    told = views.trial_entry(study.definition, record)
    result = {"values": told.values} if told.values else {"value": told.value, "gradient": told.gradient}
    return validate(Correct, result | {"trial": record.trial, "failed": record.reading.failed, "actual": row.shared})


def _in_the_studys_names(entry: Entry, space: Space, names: Names, limited: Names) -> Tell:
    tell = entry.tell
    update: dict[str, object] = {
        "extras": limited.respelt(tell.extras),
        "actual": tell.actual and names.respelt(tell.actual),
    }
    if tell.gradient and len(tell.gradient) == len(entry.gradient_names):
        slopes = names.respelt(dict(zip(entry.gradient_names, tell.gradient, strict=True)))
        if slopes.keys() == set(space.names):
            update["gradient"] = [slopes[name] for name in space.names]
    return tell.model_copy(update=update)


def _checked(study: Study, entry: Entry, names: Names, limited: Names, *, identified: bool) -> _Checked:
    space, kept = study.definition.space, study.kept_trials
    tell = _in_the_studys_names(entry, space, names, limited)
    tell = with_numbers(study.definition, tell, f"{entry.place}.")
    warnings = [entry.warning, encoding_warning(tell.note, *tell.extras.values())]
    if not (entry.settings or entry.shared) or tell.trial not in kept:  # telling refuses such a trial
        return _Checked(tell, warnings, {})
    unknown = [f"param:{title}" for title in entry.settings if not names.find(title)]
    if unknown and len(unknown) == len(entry.settings) and not (identified or tell.study_id):
        raise ConflictError(
            f"{entry.place}: {study.definition.name!r} has no parameter for the column {quoted(unknown)}, so this "
            "is another study's worksheet; upload it there, or remove its param: columns. Nothing was stored"
        )
    plate = defaultdict[str, list[SharedCell]](list)
    for cell in entry.shared:
        if not (name := names.find(cell.title)):
            unknown.append(f"shared:{cell.title}")
        elif cell.trial is None or cell.trial in kept:
            plate[name].append(cell)
    if unknown:
        warnings.append(f"The study has no parameter for the column {quoted(unknown)}, which is ignored.")
    record = study.record(tell.trial)
    cells, others = (_by_name(side, names) for side in (entry.settings, entry.versus))
    try:
        shared = corrections(space, plate, record.x.tolist(), lambda trial: study.record(trial).x.tolist())
        edits = edits_of(study.definition, cells, record.x.tolist(), tell.actual or {}, shared)
    except InvalidInputError as error:
        raise error.of_batch(entry.place) from None
    if record.versus is not None and (
        moved := edits_of(study.definition, others, record.versus.tolist(), {}, {}).actual
    ):
        warnings.append(f"The versus: cell of {quoted(moved)} was edited, but only the asked one is stored.")
    return _Checked(tell.model_copy(update={"actual": edits.actual or None}), warnings + edits.warnings, edits.shared)


def _by_name(settings: dict[str, Setting], names: Names) -> dict[str, Setting]:
    return {name: setting for title, setting in settings.items() if (name := names.find(title))}
