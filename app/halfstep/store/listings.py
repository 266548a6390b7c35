"""A small row for each study, by which the list finds and orders them without loading any."""

import re
import unicodedata
from typing import Any

from sqlalchemy import Connection, insert

from halfstep.store.statements import Write, change
from halfstep.store.tables import listings
from halfstep.study.replies import attention
from halfstep.study.study import Study

_CHANGING = ("stamp", "status", "ends_at", "attention_from", "attention_until", "measurements", "method", "words")
# A study that was last told by 0.1.0 does not know when.
_SETTINGS = ", ".join([*(f"{name} = ?" for name in _CHANGING), "measured_at = coalesce(?, measured_at)"])
_CHANGE = change(listings, _SETTINGS, "true")


def folded(text: str) -> str:
    """For searching. The two databases do not agree on the case of letters beyond ASCII, so neither is asked."""
    plain = text.encode(errors="replace").decode().replace("\0", " ")
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", plain).casefold())


def _in_natural_order(name: str) -> str:
    """Each number follows its length, so that run-9 comes before run-10."""
    return re.sub("0*([0-9]+)", lambda number: f"{len(number[1]):03}{number[1]}", name.lower())


def _changing(study: Study, stamp: int) -> tuple[Any, ...]:
    state, status, definition = study.state, study.status, study.definition
    ends_at = state.clock.deadline(state.max_seconds) if state.clock and status == "running" else None
    needs, words = attention.period(study, ends_at), folded(f"{definition.name}\n{state.note}")
    return stamp, status, ends_at, *needs, state.spent, definition.specification.method, words


def rewritten(study: Study, stamp: int) -> Write:
    """It goes with every write of the state."""
    return Write(_CHANGE, [(*_changing(study, stamp), study.state.attendance.told_at)])


def add(connection: Connection, study: Study, stamp: int, created_at: float) -> None:
    name = study.definition.name
    row = dict(zip(_CHANGING, _changing(study, stamp), strict=True))
    row |= {"study_id": study.definition.study_id, "name": name, "sort_name": _in_natural_order(name)}
    connection.execute(insert(listings), row | {"created_at": created_at, "measured_at": study.last_measured_at})
