"""What is said of a file: before it is stored, when it is, and when it is withdrawn."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from halfstep.study.replies.views import Receipt, timestamp
from halfstep.study.state.state import FileKind
from halfstep.study.study import Study
from halfstep.validation import joined

# new and failed are stored. completes is a repeat that brings a reading which was missing, and differs one that
# contradicts what is stored. unused is stored but not counted. empty and unreadable give no measurement.
Fate: TypeAlias = Literal["new", "failed", "repeat", "completes", "differs", "unused", "empty", "unreadable"]

_STORED: tuple[Fate, ...] = ("new", "failed", "unused")
_KNOWN: tuple[Fate, ...] = ("repeat", "completes", "differs")
_MOST_NAMED = 8  # trials in a sentence


@dataclass(frozen=True, slots=True)
class RowFate:
    place: str  # such as "row 3"
    fate: Fate
    trial: int | None = None  # the one that it measures, or repeats
    detail: str = ""


@dataclass(frozen=True, slots=True)
class ColumnMeaning:
    """`meaning` is as in the `columns` of an add. None is a column that is left out."""

    title: str
    meaning: str | None
    example: str


@dataclass(frozen=True, slots=True)
class Preview:
    """What storing a file would do. If `refusal` says anything, it would be refused."""

    kind: FileKind
    summary: str
    refusal: str
    columns: list[ColumnMeaning]
    meanings: list[str]  # what a column can be
    missing: list[str]  # those of them that need a column and have none
    marks: dict[str, int]  # what stands in the place of a value and could mean a failure, and how often
    counts: dict[Fate, int]
    rows: list[RowFate]  # the first few of each fate
    warning: str


@dataclass(frozen=True, slots=True)
class Addition:
    added: int
    repeats: int  # rows that the study had already
    warning: str
    summary: str = field(default="", compare=False)
    import_id: int | None = field(default=None, compare=False)  # None if nothing was stored


@dataclass(frozen=True, slots=True)
class Receipts:
    items: list[Receipt]


@dataclass(frozen=True, slots=True)
class WorksheetReceipts(Receipts):
    summary: str
    import_id: int | None  # None if nothing was stored
    warnings: list[str]  # those of the items, each once


@dataclass(frozen=True, slots=True)
class ImportEntry:
    """One upload. `rows` counts the measurements that it brought, and `amended` the stored ones that it changed."""

    import_id: int
    kind: FileKind
    file_name: str
    imported_at: str
    rows: int
    amended: int
    first_trial: int
    last_trial: int
    withdrawn: bool


@dataclass(frozen=True, slots=True)
class Withdrawal:
    import_id: int
    withdrawn: int  # measurements that no longer count
    restored: int  # those that are again as they were before it
    repeat: bool
    warning: str


def imports(study: Study) -> list[ImportEntry]:
    """Oldest first."""
    return [
        ImportEntry(
            one.number, one.kind, one.name, timestamp(one.time), one.rows, one.amended, *one.trials, one.withdrawn
        )
        for one in study.state.imports
        if one.trials[1] in study.kept_trials
    ]


def addition(
    kind: FileKind, rows: Sequence[RowFate], differing: str | None, warning: str, import_id: int | None
) -> Addition:
    counts = Counter(row.fate for row in rows)
    added, repeats = (sum(map(counts.__getitem__, fates)) for fates in (_STORED, _KNOWN))
    return Addition(added, repeats, warning, summary(kind, rows, differing, stored=True), import_id)


def summary(kind: FileKind, rows: Sequence[RowFate], differing: str | None, *, stored: bool) -> str:
    """One sentence, the same for the page and the command line. `differing` is what became of the rows that differ."""
    counts, is_sheet = Counter(row.fate for row in rows), kind == "worksheet"

    def which(fate: Fate) -> str:
        named = [row for row in rows if row.fate == fate]
        return f" ({_trials(row.trial for row in named)})" if is_sheet and named[0].trial is not None else ""

    new = counts["new"]
    verb = ("stored" if is_sheet else "added") if stored else "to store" if is_sheet else "to add"
    parts = [f"{new:,} {'new ' * is_sheet}measurement{'s' * (new != 1)} {verb}"]
    phrases: dict[Fate, str] = {
        "failed": "failed",
        "empty": "still open" if is_sheet else "without a value",
        "completes": "completed with readings that were missing",
        "differs": ("corrected" if stored else "to correct") if differing == "correct" else "unlike what is stored",
        "repeat": "stored before",
        "unused": "kept but not used",
        "unreadable": "unreadable",
    }
    for fate, phrase in phrases.items():
        if counts[fate]:
            parts.append(f"{counts[fate]:,} {phrase}{which(fate) if fate in ('failed', 'empty', 'differs') else ''}")
    return f"{'; '.join(parts)}."


def _trials(trials: Iterable[int | None]) -> str:
    numbers = [str(trial) for trial in sorted(trial for trial in trials if trial is not None)]
    return f"trial{'s' * (len(numbers) > 1)} {joined(numbers, _MOST_NAMED)}"
