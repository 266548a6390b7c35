"""The server's replies. Fields that a newer server adds are ignored."""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, TypeVar

from halfstep_client._common.choices import ByChoice
from halfstep_client._common.display import ShownRecommendation, study_html, study_repr
from halfstep_client._common.errors import ProtocolError

T = TypeVar("T")
# A value is a number or a choice. Their union would fail the type checks of every program that computes with one.
Params = dict[str, Any]
Values = dict[str, float | None]  # by the objectives' names


@dataclass(frozen=True, slots=True)
class Point:
    params: Params
    x: list[float]


@dataclass(frozen=True, slots=True)
class Trial:
    """A point to measure. `seed` is shared by both sides of a pair, for common random numbers.

    In a study that compares, `versus` is the point to measure it against.
    """

    trial: int
    iteration: int
    role: str
    params: Params
    x: list[float]
    seed: int
    study_id: str
    versus: Point | None = field(default=None, kw_only=True)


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
    warning: str = ""


@dataclass(frozen=True, slots=True)
class Queued:
    """The point that will be handed out. `waiting` counts the enqueued trials that have not gone out yet."""

    params: Params
    x: list[float]
    repeat: bool
    waiting: int


@dataclass(frozen=True, slots=True)
class SideReading:
    """What a reading that has a limit is expected to be, and the probability that the limit holds."""

    value: float | None
    stderr: float | None
    probability: float | None


@dataclass(frozen=True, slots=True)
class ChoiceResult:
    """How one choice has done. `value` is the best to expect with it, and `probability` that it is the best choice."""

    choice: Any
    measured: int
    untried: bool
    withdrawn: bool
    value: float | None
    value_low: float | None
    value_high: float | None
    probability: float


@dataclass(frozen=True, slots=True, repr=False)
class Recommendation(ShownRecommendation):
    """The study's answer so far. `value_low` to `value_high` is a 95% interval for the value.

    `choices[parameter][choice]` says how each choice has done. With several objectives, `values` has them all.
    `context` is what it takes as given. Those values are in `params` too, but they are no advice.
    """

    params: Params
    x: list[float]
    value: float | None
    stderr: float | None
    value_low: float | None
    value_high: float | None
    measured: bool
    intervals: dict[str, list[float]] | None
    sensitivity: dict[str, float] | None
    constraints: dict[str, SideReading] = field(default_factory=dict)
    feasible: bool = True
    drift: dict[str, float] | None = None
    choices: dict[str, ByChoice[ChoiceResult]] | None = None
    values: Values | None = None
    values_low: Values | None = None
    values_high: Values | None = None
    probability_within: float | None = None
    out_of_reach: list[str] = field(default_factory=list)
    context: Params | None = None


@dataclass(frozen=True, slots=True)
class Prediction:
    """The mean of many readings at a point. `value_low` to `value_high` is a 95% interval for it."""

    params: Params
    x: list[float]
    value: float | None
    stderr: float | None
    value_low: float | None
    value_high: float | None
    constraints: dict[str, SideReading]
    values: Values | None = None
    values_low: Values | None = None
    values_high: Values | None = None


@dataclass(frozen=True, slots=True)
class Change:
    """A change to the specification. `trial` is the first one that was handed out after it."""

    revision: int
    trial: int
    changed_at: str
    before: dict[str, Any]
    after: dict[str, Any]


@dataclass(frozen=True, slots=True)
class PeriodEntry:
    """An hour of trials that `keep_days` has thinned. `value` and `x` are the means of those that were measured."""

    first_trial: int
    began_at: str
    ended_at: str
    measured: int
    failed: int
    value: float | None
    x: list[float]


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
    stderr: float | None = None
    actual: list[float] | None = None
    versus: list[float] | None = None
    params: Params = field(default_factory=dict)
    values: Values | None = None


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
class Verdict:
    """What to make of the recommendation, and what to do next. `standing` and `action` are for programs.

    `settings` has the tuned parameters as text, with the digits that matter.
    """

    standing: str
    says: str
    grounds: str
    action: str
    next_step: str
    settings: dict[str, str]


@dataclass(frozen=True, slots=True, repr=False)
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
    worksheet_lease_seconds: float | None = None
    unit: str = ""
    constraints: list[str] = field(default_factory=list)
    safe: bool = False
    track: bool = False
    keep_days: float | None = None
    compare: bool = False
    continues: str | None = None
    last_measured_at: str | None = None
    forbid: list[dict[str, list[Any]]] = field(default_factory=list)
    survey: bool | None = None
    objectives: list[dict[str, Any]] | None = None
    match: float | None = None
    within: float | None = None
    max_seconds: float | None = None
    seconds_left: float | None = None
    context: Params = field(default_factory=dict)
    verdict: Verdict | None = None
    attention: str = ""

    def __repr__(self) -> str:
        return study_repr("Summary of", self)

    def _repr_html_(self) -> str:
        return study_html(self)


def member(document: Any, name: str) -> Any:
    if not isinstance(document, dict) or name not in document:
        raise ProtocolError(f"the reply has no {name!r}, so it is not from a halfstep server; check the URL")
    return document[name]


def read(model: Callable[..., T], document: Any) -> T:
    """A field that an older server does not send needs a default."""
    values = {}
    for one in fields(model):  # type: ignore[arg-type]
        if (one.default is MISSING and one.default_factory is MISSING) or one.name in document:
            value = member(document, one.name)
            values[one.name] = value if value is None or one.type not in _NESTED else _NESTED[one.type](value)
    return model(**values)


_NESTED: dict[object, Callable[[Any], Any]] = {
    Point: lambda document: read(Point, document),
    Point | None: lambda document: read(Point, document),
    Verdict | None: lambda document: read(Verdict, document),
    Recommendation: lambda document: read(Recommendation, document),
    dict[str, SideReading]: lambda readings: {name: read(SideReading, one) for name, one in readings.items()},
    dict[str, ByChoice[ChoiceResult]] | None: lambda parameters: {
        name: ByChoice((label, read(ChoiceResult, one)) for label, one in results.items())
        for name, results in parameters.items()
    },
}
