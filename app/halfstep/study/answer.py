"""The recommendation: which setting to use, and what to expect there."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from halfstep.methods.answer import Answer, Forecast, Nearby, Values, answer, two_outcomes
from halfstep.methods.base import Z95, Estimate, Readings, Vector
from halfstep.study.confirmation import confirmed
from halfstep.study.study import Study
from halfstep_client._display import ShownRecommendation

_LATEST, _FEWEST_LATEST = 400, 32  # trials that are read, and an eighth as many from the beginning
_LATEST_IN_DATE = 100  # where readings go out of date
_COORDINATES = 200_000  # so fewer trials are read where each is long
_LIKELY = 0.5


@dataclass(frozen=True, slots=True)
class SideReading:
    """What to expect of a side reading that has a limit, and the probability that its mean keeps that limit."""

    value: float | None
    stderr: float | None
    probability: float | None

    @property
    def holds(self) -> bool:
        return self.probability is not None and self.probability >= _LIKELY


@dataclass(frozen=True, slots=True, repr=False)
class Recommendation(ShownRecommendation):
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
    constraints: dict[str, SideReading] = field(default_factory=dict)
    feasible: bool = True
    drift: dict[str, float] | None = None


def readings(study: Study) -> Readings:
    """Those that the answer and the warnings rest on. Their number is bounded, however long the study."""
    latest = min(max(_COORDINATES // len(study.definition.space.names), _FEWEST_LATEST), _LATEST)
    if study.definition.method.answers_itself:
        read = study.readings(min(latest, _LATEST_IN_DATE))
    else:
        read = study.readings(latest, latest // 8)
    return replace(read, points=study.definition.space.wrapped(read.points, proposal(study)))


def proposal(study: Study) -> Vector:
    """The setting is not chosen anew once confirmation has begun."""
    return study.estimate().x if study.state.confirmation is None else study.state.confirmation.x


def _is_fixed(study: Study) -> bool:
    definition = study.definition
    return study.state.confirmation is not None or definition.given_gains or definition.method.answers_itself


def of_readings(study: Study, read: Readings) -> Answer:
    space, x = study.definition.space, proposal(study)
    if not study.definition.method.answers_itself:
        return answer(space, read, x, fixed=_is_fixed(study))
    values = _stated(study.estimate())
    if not space.side_limits:
        return Answer(x, Forecast(values, [], np.empty((1, 0))), len(read), {})
    modelled = answer(space, read, x, fixed=True).forecast
    return Answer(x, Forecast(values, modelled.sides, modelled.chances), len(read), {})


def _stated(estimate: Estimate) -> Values:
    value, stderr, noise = np.array([[estimate.value], [estimate.stderr], [estimate.noise]], float)
    if estimate.interval is None:
        return Values(value, stderr, value - Z95 * stderr, value + Z95 * stderr, noise)
    low, high = np.array(estimate.interval)[:, None]
    return Values(value, stderr, low, high, noise)


def setting(study: Study) -> Vector:
    """The recommended point, in scaled coordinates."""
    return proposal(study) if _is_fixed(study) else of_readings(study, readings(study)).x


def meets_target(study: Study) -> bool:
    """Whether the value that would be shown has reached the target, at a setting that keeps the limits."""
    target, found = study.definition.specification.target, of_readings(study, readings(study))
    reached = target is not None and found.values.value[0] <= study.definition.sign * target
    return bool(reached) and all(side.holds for side in side_readings(study, found.forecast, 0).values())


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def side_readings(study: Study, forecast: Forecast, row: int) -> dict[str, SideReading]:
    sides = zip(study.definition.space.side_limits.names, forecast.sides, forecast.chances[row], strict=True)
    return {name: SideReading(finite(one.value[row]), finite(one.stderr[row]), finite(p)) for name, one, p in sides}


def recommendation(study: Study, *, insight: bool = True) -> Recommendation:
    space, sign, read = study.definition.space, study.definition.sign, readings(study)
    found, outcomes = of_readings(study, read), two_outcomes(replace(read, values=sign * read.values))
    values = found.values.times(sign)
    if measured := confirmed(study.confirmation_values(), float(values.noise[0]), outcomes):
        value, stderr, (low, high) = measured.value, measured.stderr, measured.interval
    else:
        value, stderr, low, high = values.value[0], values.stderr[0], values.low[0], values.high[0]
    x, sides = space.listed(space.to_user(found.x)), side_readings(study, found.forecast, 0)
    vouched = space.side_limits.safe and not found.x.any()  # the user has said that the start is safe
    return Recommendation(
        space.named(x),
        x,
        finite(value),
        finite(stderr),
        finite(low),
        finite(high),
        bool(measured),
        *(_insight(study, found.x) if insight else (None, None)),
        constraints=sides,
        feasible=all(side.holds or (vouched and side.probability is None) for side in sides.values()),
        drift=_drift(study, found.x),
    )


def _drift(study: Study, x: Vector) -> dict[str, float] | None:
    """In the user's units, by the chain rule at x."""
    space, drift = study.definition.space, study.estimate().drift
    if drift is None:
        return None
    moves = np.zeros(len(space.names))
    moves[space.free] = space.scaled_gradient(np.ones(moves.size), x) * drift
    return space.named(moves.tolist())


def progress(study: Study) -> tuple[list[float], float, float]:
    """The method's proposal, and its value and standard error by the latest readings. Quick enough for every update."""
    space, estimate = study.definition.space, study.estimate()
    x, itself = estimate.x, study.definition.method.answers_itself
    values = _stated(estimate) if itself else Nearby(study.readings(_FEWEST_LATEST)).at(x[None])
    return space.listed(space.to_user(x)), study.definition.sign * float(values.value[0]), float(values.stderr[0])


def _insight(study: Study, setting: Vector) -> tuple[dict[str, list[float]] | None, dict[str, float] | None]:
    space = study.definition.space
    insight = study.definition.method.insight(study.state.progress.method)
    if insight is None:
        return None, None

    def edge(x: Vector) -> list[float]:
        return space.listed(space.interval_end(x, setting).clip(-1e300, 1e300))

    ends = zip(space.names, edge(insight.low), edge(insight.high), strict=True)
    free = dict(zip((space.names[index] for index in space.free), insight.sensitivity.tolist(), strict=True))
    return {name: [low, high] for name, low, high in ends}, dict.fromkeys(space.names, 0.0) | free
