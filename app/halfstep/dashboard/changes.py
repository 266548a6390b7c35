"""A specification's fields and their changes, in plain words."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from halfstep.dashboard.figures import condition, counted, duration, joined
from halfstep.space.choices import Choice, identity, written
from halfstep.study.replies import views
from halfstep.study.study import Study
from halfstep_client._common.digits import number

_LABELS = {
    "max_iterations": "Most iterations",
    "max_seconds": "Time allowance",
    "match": "Set value",
    "confirm": "Confirming measurements",
    "keep_days": "Days to keep trials",
    "safe": "Trials keep the limits",
    "constraints": "Limits",
    "forbid": "Forbidden",
    "when": "exists when",
    "low": "low bound",
    "high": "high bound",
    "max_step": "largest move",
}
_LEAVE_THE_SEARCH_ALONE = {"budget", "max_iterations", "max_seconds", "within", "note", "unit", "confirm", "keep_days"}
_LONGEST = 300  # characters of a text
_MOST_NAMED = 12  # choices or combinations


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
        (_LABELS.get(field, field.capitalize()), _field(field, before.get(field)), _field(field, value))
        for field, value in after.items()
        if field not in ("parameters", "objectives") and not (field == "unit" and "objectives" in after)
    ]
    for was, now in zip(before.get("objectives", ()), after.get("objectives", ()), strict=True):
        changed = (field for field in now if was[field] != now[field])
        lines += [
            (f"{now['name']}: {_LABELS.get(field, field).lower()}", _of_goal(was, field), _of_goal(now, field))
            for field in changed
        ]
    for was, now in zip(before.get("parameters", ()), after.get("parameters", ()), strict=True):
        for field in (field for field in now if field not in ("name", "indexed")):
            after_it = _offer(was[field], now[field]) if field == "choices" else _field(field, now[field])
            lines.append((f"{now['name']}: {_LABELS.get(field, field)}", _field(field, was[field]), after_it))
    return lines


def _of_goal(goal: dict[str, Any], field: str) -> str:
    if field == "weight" and goal[field] is None:
        return "1" if goal["match"] is None else "held"
    return said(goal[field])


def _field(field: str, value: Any) -> str:
    match field if value else "":
        case "max_seconds":
            return duration(value)
        case "choices":
            return counted(len(value), "choice")
        case "descriptors":
            return "for " + counted(len(value), "choice")
        case "when":
            return condition(value)
        case "forbid":
            return said([condition(one) for one in value[:_MOST_NAMED]] + ["…"] * bool(value[_MOST_NAMED:]))
    return said(value)


def _offer(was: list[Choice], now: list[Choice]) -> str:
    """Only what differs, since the lists may be long."""
    parts = [counted(len(now), "choice")]
    for verb, these, others in (("added", now, set(map(identity, was))), ("withdrawn", was, set(map(identity, now)))):
        if names := [written(one) for one in these if identity(one) not in others]:
            parts.append(f"{joined(names, _MOST_NAMED)} {verb}")
    return "; ".join(parts)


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
