"""A file that has been read goes into its study, or is tried on a copy of that. Both take the same path."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from halfstep.errors import ConflictError, HalfstepError
from halfstep.formats.findings import Findings
from halfstep.formats.own_columns import bare_names
from halfstep.formats.sheet_rows import tell_rows
from halfstep.formats.uploads import File, OwnUpload, Upload
from halfstep.formats.worksheet import read_worksheet
from halfstep.study.replies import files
from halfstep.study.replies.files import Addition, Preview, Receipts, RowFate
from halfstep.study.replies.views import Receipt
from halfstep.study.replies.warnings import slips
from halfstep.study.replies.warnings.receipt import STORED_AS_FAILED
from halfstep.study.rules import adding, importing, matching, recognizing
from halfstep.study.rules.own import Row
from halfstep.study.specification.definition import Definition
from halfstep.study.state.state import FileKind
from halfstep.study.study import Study
from halfstep.validation import joined, sentence

_SHOWN_ROWS, _SHOWN_MARKS = 50, 20  # of each fate, and in all
_SHOWN_WARNINGS, _NAMED_TRIALS = 4, 24
_REQUESTED = matching.PRIVATE * 4  # before the idempotency key of an add
_OWN_SHEET = "This is the study's own worksheet, so its values go to the trials that were handed out."


class _Taken(NamedTuple):
    kind: FileKind
    rows: list[RowFate]
    warning: str
    findings: Findings
    revived: Collection[int] = ()


def tell(study: Study, upload: Upload) -> Receipts:
    receipts, rows, revived = tell_rows(study, upload)
    if upload.findings is None:
        return Receipts(receipts)
    import_id = importing.note(study, "worksheet", upload.terms.file_name, revived)
    summary = files.summary("worksheet", rows, upload.terms.differing, stored=True)
    return files.WorksheetReceipts(receipts, summary, import_id, _warnings(receipts))


def add(study: Study, upload: OwnUpload, key: str = "") -> Addition:
    """Only its `key` tells a request that is sent again from one whose repeats are to be new."""
    if key and upload.terms.repeats == "new":
        if study.ledger.keyed(_REQUESTED + key):
            upload = replace(upload, terms=upload.terms.model_copy(update={"repeats": "pass"}))
        study.ledger.put_key(_REQUESTED + key, [study.state.next_trial])
    taken = _add(study, upload)
    import_id = importing.note(study, taken.kind, upload.terms.file_name, taken.revived)
    return files.addition(taken.kind, taken.rows, upload.terms.differing, taken.warning, import_id)


def _add(study: Study, upload: OwnUpload) -> _Taken:
    study.check_identity(upload.read_for)
    study.check_identity(upload.terms.study_id)
    findings = upload.findings
    places = recognizing.sheet_places(study, upload.rows, upload.table.sheet_rows, upload.terms.differing)
    rows = [row for row in upload.rows if row.place not in places]
    if findings.is_lenient:
        rows = [row for row in rows if _is_sound(study, row, findings)]
    fates, warnings = adding.add(study, rows, upload.terms, is_preview=findings.is_lenient)
    fates += [row for row in findings.rows if row.place not in places]
    if not places:
        return _Taken("table", fates, _said(*warnings, upload.table.warning, upload.warning), findings)
    again = Findings(upload.terms.failed_marks, lenient=findings.is_lenient)
    entries = read_worksheet(upload.source, study.definition, upload.terms.columns, again, places) or []
    sheet = _tell(study, Upload(entries, upload.terms, "", again))
    again.marks, again.refusals = findings.marks, [*findings.refusals, *again.refusals]
    return sheet._replace(rows=[*sheet.rows, *fates], warning=_said(_OWN_SHEET, sheet.warning, *warnings))


def _tell(study: Study, upload: Upload) -> _Taken:
    receipts, rows, revived = tell_rows(study, upload)
    findings, warnings = upload.findings or Findings(), _warnings(receipts)
    if findings.is_lenient and warnings:
        more = len(warnings) - _SHOWN_WARNINGS
        warnings = ["Storing it gives these warnings.", *warnings[:_SHOWN_WARNINGS], f"And {more:,} more." * (more > 0)]
    return _Taken("worksheet", rows, _said(*warnings), findings, revived)


def _said(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _warnings(receipts: Sequence[Receipt]) -> list[str]:
    """Each once, with its trials. The summary names those that failed."""
    trials = defaultdict[str, list[str]](list)
    for receipt in receipts:
        if warning := receipt.warning.removeprefix(STORED_AS_FAILED).lstrip():
            trials[re.sub(rf"\btrial {receipt.trial}\b", "the trial", warning)].append(str(receipt.trial))
    return [f"Trial{'s' * (len(ids) > 1)} {joined(ids, _NAMED_TRIALS)}: {warning}" for warning, ids in trials.items()]


def _is_sound(study: Study, row: Row, findings: Findings) -> bool:
    with findings.row(row.place):
        adding.record_of(study, row)
        return True
    return False


def preview(study: Study, file: File, *, as_worksheet: bool = False) -> Preview:
    """`file` is lenient. Whatever would have it refused is said, and not raised."""
    study.check_identity(file.terms.study_id)
    refusals: list[HalfstepError] = []
    try:
        upload = file.as_tells(lambda: study.definition) if as_worksheet else file.as_own(study.definition)
        try:
            taken = _tried(study, upload)
        except ConflictError as error:  # its rows can still be shown
            refusals.append(error)
            taken = _tried(study, replace(upload, terms=upload.terms.model_copy(update={"differing": "pass"})))
    except HalfstepError as error:
        refusals.append(error)
        taken = _Taken("worksheet" if as_worksheet else "table", [], "", file.findings)
    findings, counts, shown = taken.findings, Counter[files.Fate](), []
    for row in taken.rows:
        counts[row.fate] += 1
        shown += [row] if counts[row.fate] <= _SHOWN_ROWS else []
    first = next(iter([*refusals, *findings.refusals]), None)
    return Preview(
        kind=taken.kind,
        summary=files.summary(taken.kind, taken.rows, file.terms.differing, stored=False) if taken.rows else "",
        refusal=sentence(first.plain.removesuffix(" Nothing was stored")) if first else "",
        columns=list(findings.columns.values()),
        meanings=list(dict.fromkeys([*findings.missing, *_meanings(study.definition, taken.kind)])),
        missing=findings.missing,
        marks=dict(findings.marks.most_common(_SHOWN_MARKS)),
        counts=dict(counts),
        rows=[replace(row, trial=None) if _is_unborn(study, row) else row for row in shown],
        warning=taken.warning,
    )


def _tried(study: Study, upload: Upload | OwnUpload) -> _Taken:
    copy = study.scratch()
    taken = _tell(copy, upload) if isinstance(upload, Upload) else _add(copy, upload)
    new = {row.trial: row.place for row in taken.rows if row.fate == "new" and row.trial is not None}
    return taken._replace(warning=_said(*slips.of_rows(copy, new), taken.warning))


def _is_unborn(study: Study, row: RowFate) -> bool:
    """Another worker may take its number first."""
    return row.trial is not None and row.trial >= study.state.next_trial


def _meanings(definition: Definition, kind: FileKind) -> list[str]:
    objective, bare = definition.objective, bare_names(definition) if kind == "table" else ()
    settings = [name if name in bare else f"param:{name}" for name in definition.space.names]
    others = [f"versus:{name}" for name in definition.space.names if definition.specification.compare]
    trial = ["trial"] if kind == "worksheet" else []
    return [
        *trial,
        *(objective.names or ["value"]),
        *objective.side_names,
        "stderr",
        "note",
        "failed",
        *settings,
        *others,
    ]
