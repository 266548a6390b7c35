"""A specification's fields and their changes, in plain words."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from halfstep.study.replies import views
from halfstep.study.study import Study
from halfstep_client._common.digits import number

_LABELS = {
    "max_iterations": "Most iterations",
    "confirm": "Confirming measurements",
    "keep_days": "Days to keep trials",
    "safe": "Trials keep the limits",
    "constraints": "Limits",
    "low": "low bound",
    "high": "high bound",
    "max_step": "largest move",
}
_LEAVE_THE_SEARCH_ALONE = {"budget", "max_iterations", "note", "unit", "confirm", "keep_days"}
_LONGEST = 300  # characters of a text


@dataclass(frozen=True, slots=True)
class HistoryEntry:
    trial: int  # the first one after it
    changed_at: str
    lines: list[tuple[str, str, str]]  # what, before and after
    steers: bool  # it bears on where the study measures

    @property
    def time(self) -> float:
        return datetime.fromisoformat(self.changed_at).timestamp()


def history(study: Study) -> list[HistoryEntry]:
    """Newest first."""
    return [
        HistoryEntry(
            one.trial, one.changed_at, _lines(one.before, one.after), bool(one.after.keys() - _LEAVE_THE_SEARCH_ALONE)
        )
        for one in reversed(views.changes(study))
    ]


def _lines(before: dict[str, Any], after: dict[str, Any]) -> list[tuple[str, str, str]]:
    lines = [
        (_LABELS.get(field, field.capitalize()), said(before.get(field)), said(value))
        for field, value in after.items()
        if field != "parameters"
    ]
    for was, now in zip(before.get("parameters", ()), after.get("parameters", ()), strict=True):
        changed = [field for field in now if field != "name"]
        lines += [(f"{now['name']}: {_LABELS.get(one, one)}", said(was[one]), said(now[one])) for one in changed]
    return lines


def said(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return number(value, 15)
    if isinstance(value, dict):
        return ", ".join(f"{name} = {said(one)}" for name, one in value.items())
    if isinstance(value, list):
        return "; ".join(value) or "none"
    return "none" if not value else value if len(value) <= _LONGEST else value[:_LONGEST] + "…"
