"""Whether an added row is one that the study already has."""

import hashlib
import re
from collections import defaultdict, deque
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import TypeAlias

from halfstep.objective.objective import Objective
from halfstep.study.evidence import number_in
from halfstep.study.ledger.records import Measurement, TrialRecord
from halfstep.validation import shown

PRIVATE = "\n"  # no header holds a line break, so no client's idempotency key begins so
_DIGITS = 12  # by which rows are told apart; a spreadsheet keeps 15
_NOTE = "\0"  # among the names of extras, none of which holds a NUL
_IN_PERCENT = re.compile(r"([+-]?[0-9]++)(?:[.,]([0-9]++))?\s?[%\uff05]")

_Names: TypeAlias = frozenset[str]
_Remarks: TypeAlias = dict[str, str]  # the note and the extras, as they are compared


def key(record: TrialRecord) -> str:
    """Rows with the same point and value have the same key."""
    text = place(record) + ("" if record.value is None else f" {record.value + 0.0:.{_DIGITS}g}")
    return PRIVATE + hashlib.blake2b(text.encode(), digest_size=12).hexdigest()


def place(record: TrialRecord) -> str:
    numbers = [
        *(record.reading.actual or record.x.tolist()),
        *(() if record.versus is None else record.versus.tolist()),
    ]
    return " ".join(f"{number + 0.0:.{_DIGITS}g}" for number in numbers)


class Equals:
    """The stored rows of one key. Each stands for one new row whose note and extras do not contradict its own.

    Under the names in `numeric`, what is no number contradicts nothing.
    """

    def __init__(self, records: Iterable[TrialRecord], numeric: Collection[str]) -> None:
        self._numeric = numeric
        self._unused: dict[int, TrialRecord] = {}
        self._by_names: dict[_Names, dict[int, _Remarks]] = defaultdict(dict)
        self._indexes: dict[tuple[_Names, _Names], dict[tuple[str, ...], deque[int]]] = {}
        for record in records:
            is_corrected = record.measurement is not None and record.measurement.origin != "add"
            remarks = {} if is_corrected else _remarks(record, numeric)
            self._unused[record.trial], self._by_names[frozenset(remarks)][record.trial] = record, remarks

    def take(self, row: TrialRecord) -> TrialRecord | None:
        """The oldest that agrees with this row."""
        remarks = _remarks(row, self._numeric)
        firsts = [agreeing[0] for names in self._by_names if (agreeing := self._agreeing(names, remarks))]
        return self._unused.pop(min(firsts)) if firsts else None

    def take_any(self) -> TrialRecord | None:
        """The oldest that no row has agreed with."""
        return self._unused.pop(next(iter(self._unused))) if self._unused else None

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


def _remarks(record: TrialRecord, numeric: Collection[str]) -> _Remarks:
    texts = {name: _text(extra) for name, extra in record.extras.items()}
    said = {name: text for name, text in texts.items() if name not in numeric or number_in(text) is not None}
    return said | ({_NOTE: record.note} if record.note else {})


def difference(objective: Objective, stored: Measurement, row: Measurement) -> str:
    """What the row says otherwise, in words, or ''."""
    was, now = (_said(objective, one) for one in (stored, row))
    names = [name for name in now if name in was and not is_same(was[name], now[name])]
    return "; ".join(f"{name} is {_shown(now[name])} here, and {_shown(was[name])} in the study" for name in names)


def _said(objective: Objective, measurement: Measurement) -> dict[str, object]:
    reading, name = measurement.reading, next(iter(objective.names), "the value")
    said = {name: "failed" if reading.failed else reading.value, "the note": measurement.note or None}
    more = {"the standard error": reading.stderr, "the gradient": reading.gradient}
    every = said | more | {"the setting": reading.actual or "as asked"} | measurement.extras
    return {name: one for name, one in every.items() if one is not None}


def _shown(said: object) -> str:
    return f"{said:.{_DIGITS}g}" if isinstance(said, float) else shown(said)


def is_same(extra: object, other: object) -> bool:
    return extra == other or _text(extra) == _text(other)


def _text(extra: object) -> str:
    """A number is the same whether it came as one or as text, even with a percent sign. A label such as 007 is none."""
    text = str(extra)
    if percentage := _IN_PERCENT.fullmatch(text):
        text = repr(float(f"{percentage[1]}.{percentage[2] or 0}"))
    with suppress(ValueError):
        if type(extra) is int or repr(float(text)) == text:
            return f"{float(text):.{_DIGITS}g}"
    return text
