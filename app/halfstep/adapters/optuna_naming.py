"""Which study on a server or in a database belongs to an Optuna study. A name alone does not say."""

import re
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from optuna import Study
from optuna.storages import InMemoryStorage
from optuna.trial import FrozenTrial

from halfstep.adapters.optuna_results import Ticket, number_in
from halfstep.adapters.sides import checksum

_LONGEST = 90  # characters, before a suffix
_ASKED_OF = "halfstep:study_id"  # all that release 0.2.0 kept of a ticket
_ORIGIN = " in the study "


def origin(study: Study) -> str:
    """For the note of each added row. Every study begins with one, and so knows whose it is."""
    return f"{_ORIGIN}{study.study_name!r}"


def names(given: str | None, study: Study, trials: Sequence[FrozenTrial], shape: object) -> Iterator[str]:
    """To try in turn. A suffix makes room for another search space, or for another Optuna study."""
    whole = study.study_name
    plain = re.sub(r"[^A-Za-z0-9._-]+", "-", whole).lstrip("._-")[:_LONGEST] or "optuna"
    # Names that lose letters are apt to collide, even while both studies are still empty.
    is_plain = (whole.isascii() and len(whole) <= _LONGEST) or any(_ASKED_OF in one.system_attrs for one in trials)
    stem = given or (plain if is_plain else f"{plain[: _LONGEST - 9]}-{checksum(whole)}")
    yield stem
    yield f"{stem[:_LONGEST]}-{checksum(shape)}"
    yield from (f"{stem[:_LONGEST]}-{checksum((shape, whole, turn))}" for turn in count())


def is_own(study: Study, trials: Sequence[FrozenTrial], study_id: str, entries: Sequence[Any]) -> bool:
    """Whether what that study has from Optuna came from these trials, which must have been read after it."""
    rows = [(number, one) for one in _current(entries) if (number := number_in(one.note)) is not None]
    if any(_ORIGIN in one.note and origin(study) not in one.note for _, one in rows):
        return False
    if isinstance(study._storage, InMemoryStorage) and study._study_id == 0:
        return True  # with no storage, a script that is run again has only the name to go on with
    asked = [number for number, one in rows if one.role != "own"]
    if any(_asked_of(one) == study_id for one in trials):
        return len(set(asked)) == len(asked)  # else release 0.2.0 has mixed two studies
    return not asked and all(number < len(trials) and _agrees(trials[number], one) for number, one in rows)


def held(trials: Sequence[FrozenTrial], study_id: str, entries: Sequence[Any]) -> set[int]:
    """The numbers of the trials that a study with these entries has already."""
    rows = [(number_in(one.note), one) for one in entries]
    found = {n for n, one in rows if n is not None and n < len(trials) and _is_entry_of(trials[n], study_id, one)}
    if entries and entries[0].trial > 0:  # keep_days has removed the oldest
        found |= set(range(min(found, default=0)))
    return found


def _is_entry_of(trial: FrozenTrial, study_id: str, entry: Any) -> bool:
    ticket = Ticket.of(trial)
    is_answer = _asked_of(trial) == study_id and (ticket is None or ticket.trial == entry.trial)
    return is_answer or _is_same(trial, entry)


def _current(entries: Sequence[Any]) -> Iterator[Any]:
    return (one for one in entries if one.old_value_of is None)


def _asked_of(trial: FrozenTrial) -> str | None:
    ticket = Ticket.of(trial)
    return ticket.study_id if ticket else trial.system_attrs.get(_ASKED_OF)


def _agrees(trial: FrozenTrial, entry: Any) -> bool:
    """Another process adds a result just before Optuna stores it."""
    return not trial.state.is_finished() or entry.value is None or _is_same(trial, entry)


def _is_same(trial: FrozenTrial, entry: Any) -> bool:
    numbers = {name: one for name, one in trial.params.items() if isinstance(one, float) and name in entry.params}
    is_there = all(entry.params[name] == one for name, one in numbers.items())
    return is_there and entry.value is not None and [entry.value] == (trial.values or [])[:1]
