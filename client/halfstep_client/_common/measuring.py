"""What `optimize` gives the user's function and makes of its result, in the SDK and in process alike."""

import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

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


def keywords_of(result: Any) -> dict[str, Any]:
    """Those of `tell`. A dict's other members are extras."""
    if not (isinstance(result, Mapping) and any(name in result for name in _OUTCOMES)):
        return {"value": result}
    others = {str(name): value for name, value in result.items() if name not in ("trial", "worker", "study_id")}
    keywords = {name: others.pop(name) for name in (*_OUTCOMES, *_DETAILS) if name in others}
    if others and isinstance(extras := keywords.get("extras"), Mapping | None):
        keywords["extras"] = others | dict(extras or {})
    return keywords


def outcome_alone(keywords: Mapping[str, Any], cause: str) -> dict[str, Any] | None:
    """What to tell once `keywords` were refused, so that a fault in the rest does not cost the value."""
    outcome = {name: keywords[name] for name in _OUTCOMES if name in keywords}
    return None if len(outcome) == len(keywords) else outcome | {"note": as_note(f"only the value was kept: {cause}")}


def is_missing(value: Any) -> bool:
    try:
        return value is None or not math.isfinite(value)
    except (TypeError, ValueError, OverflowError):  # the study decides
        return False
