"""What `optimize` gives the user's function and makes of its result, in the SDK and in process alike."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from halfstep_client._common.values import as_value, by_name

_OUTCOMES = ("value", "failed", "gradient")
_DETAILS = ("note", "extras", "stderr", "actual")
_NOTE_CHARACTERS = 5_000


def misfit(measure: Callable[..., Any], *, compare: bool, pass_trial: bool) -> str:
    """Why `measure` cannot serve the study, or ''."""
    if not callable(measure):
        return "optimize needs a function of the params"
    if compare and not pass_trial:
        with suppress(ValueError):  # some built-in functions have no signature
            try:
                inspect.signature(measure).bind({}, {})
            except TypeError:
                return "this study compares two points; write measure(params, versus), which gives first less second"
    return ""


def arguments_for(trial: Any, pass_trial: bool) -> tuple[Any, ...]:
    versus = getattr(trial, "versus", None)
    return (trial,) if pass_trial else (trial.params,) if versus is None else (trial.params, versus.params)


def as_note(text: str) -> str:
    """Text that a study will store, whatever an error's message held."""
    text = text.replace("\0", "\\0").encode(errors="backslashreplace").decode()
    half = _NOTE_CHARACTERS // 2
    return text if len(text) <= _NOTE_CHARACTERS else f"{text[:half]}…{text[-half:]}"


def keywords_of(result: Any, objectives: Sequence[str]) -> dict[str, Any]:
    """Those of `tell`. A dict's other members are the objectives' values, or else extras."""
    outcomes = (*_OUTCOMES, "values") if objectives else _OUTCOMES  # with one objective, an extra may be called so
    named = by_name(result)
    if named is None or not named.keys() & {*outcomes, *objectives}:
        return {"value": as_value(result)}
    values = {name: named.pop(name) for name in objectives if name in named}
    others = {str(name): value for name, value in named.items() if name not in ("trial", "worker", "study_id")}
    keywords = {name: others.pop(name) for name in (*outcomes, *_DETAILS) if name in others}
    if told := keywords.keys() & {"value", "values"}:
        keywords |= {name: list(keywords[name]) for name in told if isinstance(keywords[name], Iterator)}
        others |= values
    elif values:
        keywords["values"] = values
    if others and isinstance(extras := keywords.get("extras"), Mapping | None):
        keywords["extras"] = others | dict(extras or {})
    return keywords


def outcome_alone(keywords: Mapping[str, Any], objectives: Sequence[str], cause: str) -> dict[str, Any] | None:
    """What to tell once `keywords` were refused, so that a fault in the rest does not cost the values."""
    outcome = {name: keywords[name] for name in (*_OUTCOMES, "values") if name in keywords}
    if len(outcome) == len(keywords):
        return None
    if isinstance(extras := keywords.get("extras"), Mapping) and objectives:
        outcome["extras"] = {name: extras[name] for name in objectives if name in extras}
    kept = "values were" if objectives else "value was"
    return outcome | {"note": as_note(f"only the {kept} kept: {cause}")}


def is_missing(value: Any) -> bool:
    """Of several values, all must be."""
    if isinstance(found := as_value(value), dict | list):
        return all(map(is_missing, found.values() if isinstance(found, dict) else found))
    return found is None or (isinstance(found, float) and not math.isfinite(found))
