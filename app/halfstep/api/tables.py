"""The CSV files that the service writes: the worksheet and the export."""

import csv
import io
import json
from collections.abc import Iterable, Sequence

from halfstep.study.views import Assignment, TrialEntry


def text_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    return f"'{text}" if text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@")) else text


def _csv(rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    plain, quoted = csv.writer(out), csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        # A spreadsheet that splits at semicolons or tabs would otherwise start a new cell inside the text.
        splits = any(isinstance(cell, str) and (";" in cell or "\t" in cell) for cell in row)
        (quoted if splits else plain).writerow(row)
    return out.getvalue()


def _columns(prefix: str, names: Sequence[str]) -> list[str]:
    return [f"{prefix}:{name}" for name in names]


def worksheet(names: Sequence[str], items: Sequence[Assignment], *, gradient: bool) -> str:
    """`value` comes last, where a stray decimal comma cannot pass for the next column."""
    blank = ["note", *_columns("gradient", names if gradient else []), "value"]
    header = ["trial", "iteration", "role", "study_id", "seed", *_columns("param", names), *blank]
    rows = ([one.trial, one.iteration, one.role, one.study_id, one.seed, *one.x, *[""] * len(blank)] for one in items)
    return _csv([header, *rows])


def trials_header(names: Sequence[str], *, gradient: bool) -> str:
    after = ["status", "value", "worker", "note", "extras", "asked_at", "told_at", "old_value_of"]
    gradients = _columns("gradient", names if gradient else [])
    return _csv([["trial", "iteration", "role", *_columns("param", names), *after, *gradients]])


def trial_rows(entries: Iterable[TrialEntry], *, gradient: bool) -> str:
    return _csv(
        [
            *(one.trial, one.iteration, one.role, *one.x, one.status, one.value),
            *(text_cell(one.worker), text_cell(one.note)),
            json.dumps(one.extras, ensure_ascii=False) if one.extras else "",
            *(one.asked_at, one.told_at, one.old_value_of),
            *(one.gradient or ("",) * (len(one.x) * gradient)),
        ]
        for one in entries
    )
