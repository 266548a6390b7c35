"""The server's replies. Fields that a newer server adds are ignored."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from halfstep_client._errors import ProtocolError

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Trial:
    """A point to measure. `seed` is shared by both sides of a pair, for common random numbers."""

    trial: int
    iteration: int
    role: str
    params: dict[str, float]
    x: list[float]
    seed: int
    study_id: str


@dataclass(frozen=True, slots=True)
class Assignment(Trial):
    """`action` is measure, wait or done. Without a trial, `trial` is −1 and the point is the recommendation."""

    action: str
    retry_after: int
    outcome: str
    warning: str


@dataclass(frozen=True, slots=True)
class Receipt:
    """The measurement is on the server's disk."""

    trial: int
    outcome: str
    repeat: bool
    study_status: str
    warning: str


@dataclass(frozen=True, slots=True)
class Correction:
    """`superseded` counts the later trials that were taken back."""

    trial: int
    superseded: int


@dataclass(frozen=True, slots=True)
class Point:
    params: dict[str, float]
    x: list[float]


@dataclass(frozen=True, slots=True)
class Recommendation:
    """The study's answer so far. `value_low` to `value_high` is a 95% interval for the value."""

    params: dict[str, float]
    x: list[float]
    value: float | None
    stderr: float | None
    value_low: float | None
    value_high: float | None
    measured: bool
    intervals: dict[str, list[float]] | None
    sensitivity: dict[str, float] | None


@dataclass(frozen=True, slots=True)
class TrialEntry:
    """A trial in the study's log."""

    trial: int
    iteration: int
    role: str
    x: list[float]
    status: str
    value: float | None
    gradient: list[float] | None
    worker: str
    note: str
    extras: dict[str, Any]
    asked_at: str
    told_at: str | None
    old_value_of: int | None


@dataclass(frozen=True, slots=True)
class IterationEntry:
    """An update that was applied."""

    iteration: int
    a: float
    c: float
    x_before: list[float]
    x_half: list[float]
    x_after: list[float]


@dataclass(frozen=True, slots=True)
class Summary:
    """A study at one moment: its specification with the defaults filled in, and how it stands."""

    name: str
    study_id: str
    parameters: list[dict[str, Any]]
    direction: str
    method: str
    gains: dict[str, float] | None
    seed: int
    budget: int | None
    max_iterations: int | None
    target: float | None
    tolerance: float | None
    confirm: int
    lease_seconds: float
    note: str
    status: str
    reason: str
    measurements: int
    iterations: int
    open_trials: int
    warnings: list[str]
    current: Point
    recommendation: Recommendation


def member(document: Any, name: str) -> Any:
    if not isinstance(document, dict) or name not in document:
        raise ProtocolError(f"the reply has no {name!r}, so it is not from a halfstep server; check the URL")
    return document[name]


def read(model: Callable[..., T], document: Any) -> T:
    values = ((field, member(document, field.name)) for field in fields(model))  # type: ignore[arg-type]
    nested = (Point, Recommendation)
    return model(*(read(field.type, value) if field.type in nested else value for field, value in values))


def encodable(thing: Any) -> Any:
    """For `json.dumps`: NumPy's and PyTorch's values, decimals, dates and any collection."""
    if hasattr(thing, "tolist") and type(plain := thing.tolist()) is not type(thing):
        return plain
    if hasattr(thing, "__float__"):
        return float(thing)
    if hasattr(thing, "isoformat"):
        return thing.isoformat()
    if hasattr(thing, "__fspath__"):
        return str(thing)
    if isinstance(thing, bytes):  # an instrument's reply
        return thing.decode(errors="replace")
    return dict(thing) if hasattr(thing, "keys") else list(thing)
