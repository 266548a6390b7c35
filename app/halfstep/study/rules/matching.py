"""Whether an added row is one that the study already has."""

import hashlib
from collections import defaultdict, deque
from collections.abc import Iterable
from contextlib import suppress
from typing import TypeAlias

from halfstep.study.ledger.records import TrialRecord

PRIVATE = "\n"  # no header holds a line break, so no client's idempotency key begins so
_DIGITS = 12  # by which rows are told apart; a spreadsheet keeps 15
_NOTE = "\0"  # among the names of extras, none of which holds a NUL

_Names: TypeAlias = frozenset[str]
_Remarks: TypeAlias = dict[str, str]  # the note and the extras, as they are compared


def key(record: TrialRecord) -> str:
    """Rows with the same point and value have the same key."""
    reading = record.reading
    numbers = [*(reading.actual or record.x.tolist()), *(() if record.versus is None else record.versus.tolist())]
    numbers += [] if reading.value is None else [reading.value]
    text = " ".join(f"{number + 0.0:.{_DIGITS}g}" for number in numbers)
    return PRIVATE + hashlib.blake2b(text.encode(), digest_size=12).hexdigest()


class Equals:
    """The stored rows of one key. Each stands for one new row whose note and extras do not contradict its own."""

    def __init__(self, records: Iterable[TrialRecord]) -> None:
        self._unused: dict[int, TrialRecord] = {}
        self._by_names: dict[_Names, dict[int, _Remarks]] = defaultdict(dict)
        self._indexes: dict[tuple[_Names, _Names], dict[tuple[str, ...], deque[int]]] = {}
        for record in records:
            is_corrected = record.measurement is not None and record.measurement.origin != "add"
            remarks = {} if is_corrected else _remarks(record)
            self._unused[record.trial], self._by_names[frozenset(remarks)][record.trial] = record, remarks

    def take(self, row: TrialRecord) -> TrialRecord | None:
        """The oldest that agrees with this row."""
        remarks = _remarks(row)
        firsts = [agreeing[0] for names in self._by_names if (agreeing := self._agreeing(names, remarks))]
        return self._unused.pop(min(firsts)) if firsts else None

    def _agreeing(self, names: _Names, remarks: _Remarks) -> deque[int]:
        """Of the rows with these names. They are looked up by what both sides say, since there may be thousands."""
        shared = names.intersection(remarks)
        order = sorted(shared)
        if (index := self._indexes.get((names, shared))) is None:
            index = self._indexes[names, shared] = defaultdict(deque)
            for trial, stored in self._by_names[names].items():
                index[tuple(stored[name] for name in order)].append(trial)
        trials = index[tuple(remarks[name] for name in order)]
        while trials and trials[0] not in self._unused:
            trials.popleft()
        return trials


def _remarks(record: TrialRecord) -> _Remarks:
    return {name: _text(extra) for name, extra in record.extras.items()} | ({_NOTE: record.note} if record.note else {})


def _text(extra: object) -> str:
    """A number is the same whether it came as one or as text. A label such as 007 is no number."""
    text = str(extra)
    with suppress(ValueError):
        if type(extra) is int or repr(float(text)) == text:
            return f"{float(text):.{_DIGITS}g}"
    return text
