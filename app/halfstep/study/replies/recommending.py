"""The recommendation: which setting to use, and what to expect there."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np

from halfstep.answer import confirmation
from halfstep.answer.answering import Question
from halfstep.answer.choices import Standings
from halfstep.answer.confirmation import Confirmed, Searched
from halfstep.answer.nearby import Nearby
from halfstep.answer.results import Answer, Forecast
from halfstep.arrays import Z95, Vector
from halfstep.methods.base import Estimate
from halfstep.objective.figures import Figure, Figures
from halfstep.objective.objective import Objective
from halfstep.readings import Readings
from halfstep.space.choices import Choice, Menu
from halfstep.study.replies.insight import of_parameters
from halfstep.study.study import MOST_IN_SURVEY, Study

_LATEST, _FEWEST_LATEST = 400, 32  # trials that are read, and an eighth as many from the beginning
_LATEST_IN_DATE = 100  # where readings go out of date
_COORDINATES = 200_000  # so fewer trials are read where each is long
_LIKELY = 0.5
_ENDS = ("value", "low", "high")

ByObjective: TypeAlias = dict[str, float | None]


@dataclass(frozen=True, slots=True)
class SideReading:
    """What to expect of a side reading that has a limit, and the probability that its mean keeps that limit."""

    value: float | None
    stderr: float | None
    probability: float | None

    @property
    def holds(self) -> bool:
        return self.probability is not None and self.probability >= _LIKELY


@dataclass(frozen=True, slots=True)
class ChoiceResult:
    """How one choice did. `value` is the best to expect with it, and `probability` the chance that it is the best."""

    choice: Choice
    measured: int
    untried: bool
    withdrawn: bool
    value: float | None
    value_low: float | None
    value_high: float | None
    probability: float


@dataclass(frozen=True, slots=True)
class Valued:
    """A setting and the mean of many readings there. `value_low` to `value_high` is a 95% interval for that."""

    params: dict[str, Choice]
    x: list[float]
    value: float | None
    stderr: float | None
    value_low: float | None
    value_high: float | None
    _: KW_ONLY
    values: ByObjective | None = None  # with several objectives, of which `value` is the first
    values_low: ByObjective | None = None
    values_high: ByObjective | None = None


@dataclass(frozen=True, slots=True)
class Recommendation(Valued):
    """The study's answer so far. `value_low` to `value_high` is a 95% interval for the value."""

    measured: bool
    intervals: dict[str, list[float]] | None
    sensitivity: dict[str, float] | None
    constraints: dict[str, SideReading] = field(default_factory=dict)
    feasible: bool = True
    drift: dict[str, float] | None = None
    choices: dict[str, dict[str, ChoiceResult]] | None = None
    probability_within: float | None = None  # that every set value is met within its tolerance
    out_of_reach: list[str] = field(default_factory=list)  # the objectives whose set value is
    context: dict[str, Choice] | None = None  # that it is for


def readings(study: Study, without: Collection[int] = ()) -> Readings:
    """Those that the answer and the warnings rest on. Their number is bounded, however long the study."""
    tables, key = {} if study.tables is None else study.tables, frozenset(without)
    if (read := tables.get(key)) is None:
        read = tables[key] = study.readings(*extent(study), without)
    return replace(read, points=study.definition.space.wrapped(read.points, proposal(study)))


def extent(study: Study) -> tuple[int, int]:
    """How many of the latest trials are read, and of the first."""
    latest = min(max(_COORDINATES // len(study.definition.space.names), _FEWEST_LATEST), _LATEST)
    if study.definition.method.answers_itself:
        return min(latest, _LATEST_IN_DATE), 0
    return MOST_IN_SURVEY if study.definition.specification.always_surveys else latest, latest // 8


def proposal(study: Study) -> Vector:
    """The setting is not chosen anew once confirmation has begun."""
    return study.estimate().x if (confirmation := study.confirmation) is None else confirmation.x


def is_fixed(study: Study) -> bool:
    definition = study.definition
    return study.confirmation is not None or definition.given_gains or definition.method.answers_itself


def question(study: Study, read: Readings) -> Question:
    definition, x = study.definition, proposal(study)
    is_interim = not study.state.stopped
    return Question(study.space, definition.objective, read, x, study.is_surveying, definition.known, is_interim)


def of_readings(study: Study, read: Readings) -> Answer:
    if not study.definition.method.answers_itself:
        return question(study, read).answer(fixed=is_fixed(study))
    x, values = proposal(study), _stated(study.estimate())
    if not study.definition.objective.limits:
        return Answer(x, Forecast([values], [], np.empty((1, 0))), len(read), {})
    modelled = question(study, read).answer(fixed=True).forecast
    return Answer(x, Forecast([values], modelled.sides, modelled.chances), len(read), {})


def _stated(estimate: Estimate) -> Figures:
    value, stderr, noise = np.array([[estimate.value], [estimate.stderr], [estimate.noise]], float)
    if estimate.interval is None:
        return Figures(value, stderr, value - Z95 * stderr, value + Z95 * stderr, noise)
    low, high = np.array(estimate.interval)[:, None]
    return Figures(value, stderr, low, high, noise)


def confirmed_goals(study: Study) -> list[Confirmed | None]:
    """For each objective, None until a confirming trial has told it. Its wild readings are all of the study's."""
    objective, trials = study.definition.objective, study.confirming_trials()
    if study.state.confirmation is None or not trials:
        return [None] * len(objective.goals)
    read, confirming = readings(study, set(study.state.confirmation.slots.told)), study.readings_of(trials)
    if study.definition.method.answers_itself:
        goals, wilds = [_stated(study.estimate())], [dict[int, float]()]
    else:
        found = question(study, read).answer(fixed=True)
        goals, wilds = found.forecast.goals, [found.wild, *found.further_wild]

    def of_goal(column: int, values: Figures, aside: dict[int, float]) -> Confirmed | None:
        told = confirming.of_outcome(column)[np.isfinite(confirming.outcomes[:, column])]
        if not len(told):
            return None
        with np.errstate(all="ignore"):
            measured = confirmation.confirmed(
                told, Searched(read.of_outcome(column), values[0], float(values.noise[0]))
            )
        return replace(measured, wild=aside | measured.wild)

    return list(map(of_goal, objective.columns, goals, wilds))


def confirmed(study: Study) -> Confirmed | None:
    """Of the first objective."""
    return confirmed_goals(study)[0]


def figures(found: Answer, measured: Sequence[Confirmed | None] = ()) -> list[Figure]:
    """Each objective's loss at the recommendation: as confirmed, or else by the model."""
    return [one.figure if one else there[0] for there, one in zip_longest(found.forecast.goals, measured)]


def by_objective(objective: Objective, losses: Sequence[Figure]) -> tuple[ByObjective, ByObjective, ByObjective]:
    """The values, and the two ends of their intervals."""
    stated = {goal.name: objective.stated(losses[at], at) for at, goal in enumerate(objective.goals)}
    values, low, high = ({name: finite(getattr(one, end)) for name, one in stated.items()} for end in _ENDS)
    return values, low, high


def valued(study: Study, x: list[float], losses: Sequence[Figure]) -> dict[str, Any]:
    """The fields of a `Valued`."""
    objective = study.definition.objective
    value, stderr, low, high = map(finite, objective.stated(losses[0]))
    several = by_objective(objective, losses) if objective.names else ()
    fields: dict[str, Any] = {"value": value, "stderr": stderr, "value_low": low, "value_high": high}
    fields |= zip(("values", "values_low", "values_high"), several, strict=False)
    return {"params": study.definition.space.params(x), "x": x, **fields}


def wild(study: Study) -> dict[int, float]:
    """The readings that the stated value leaves out, by trial. Whatever tells a user of them goes by this."""
    return (confirmed(study) or of_readings(study, readings(study))).wild


def setting(study: Study) -> Vector:
    """The recommended point, in scaled coordinates."""
    return proposal(study) if is_fixed(study) else of_readings(study, readings(study)).x


def meets_target(study: Study) -> bool:
    """Whether the value that would be shown has reached the target, at a setting that keeps the limits.

    A method's own model may have taken luck for a gain, and is asked again and again. Then twice the interval
    must have passed.
    """
    found = of_readings(study.supposing(stopped="target"), readings(study))
    value, high = found.values.value, found.values.high
    shown = value + 2 * (high - value) if study.definition.method.fits_model else value
    reached = study.definition.objective.is_on_target(float(shown[0]))
    return reached and all(side.holds for side in side_readings(study, found.forecast, 0).values())


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def side_readings(study: Study, forecast: Forecast, row: int) -> dict[str, SideReading]:
    sides = zip(study.definition.objective.limits.names, forecast.sides, forecast.chances[row], strict=True)
    return {name: SideReading(finite(one.value[row]), finite(one.stderr[row]), finite(p)) for name, one, p in sides}


def breaches(study: Study) -> dict[str, SideReading]:
    """The limits that the confirming trials' own side readings break. A model may take those for outliers."""
    limits = study.definition.objective.limits
    if not limits:
        return {}
    sides = study.readings_of(study.confirming_trials()).sides
    found = zip(limits.names, map(confirmation.breach, sides.T, limits.low, limits.high), strict=True)
    return {name: SideReading(one[0].value, one[0].stderr, one[1]) for name, one in found if one}


def recommended_sides(study: Study, found: Answer) -> dict[str, SideReading]:
    return side_readings(study, found.forecast, 0) | breaches(study)


def is_feasible(study: Study) -> bool:
    """Whether the recommendation keeps the limits on side readings."""
    return _is_feasible(study, of_readings(study, readings(study)))


def _is_feasible(study: Study, found: Answer) -> bool:
    vouched = study.definition.objective.limits.safe and np.array_equal(found.x, study.space.home)  # by the user
    sides = recommended_sides(study, found).values()
    return all(side.holds or (vouched and side.probability is None) for side in sides)


def recommendation(study: Study, *, insight: bool = True) -> Recommendation:
    study = study.snapshot()
    space, read = study.space, readings(study)
    found, measured, goals = of_readings(study, read), confirmed_goals(study), study.definition.objective.goals
    losses = figures(found, measured)
    intervals, sensitivity = of_parameters(study, question(study, read), found.x) if insight else (None, None)
    chances = [
        there.chance_between(goal.match - goal.within, goal.match + goal.within)
        for goal, there in zip(goals, losses, strict=True)
        if goal.match is not None and goal.within is not None
    ]
    return Recommendation(
        **valued(study, space.listed(space.to_user(found.x)), losses),
        measured=any(measured),
        intervals=intervals,
        sensitivity=sensitivity,
        probability_within=finite(math.prod(chances)) if chances else None,
        out_of_reach=[goals[at].name for at in found.out_of_reach],
        constraints=recommended_sides(study, found),
        feasible=_is_feasible(study, found),
        drift=_drift(study, found.x),
        choices=_choices(study, read, found.x) if insight and space.has_choices else None,
        context=space.stated(space.values) or None,
    )


def _choices(study: Study, read: Readings, x: Vector) -> dict[str, dict[str, ChoiceResult]] | None:
    definition = study.definition
    free = [definition.specification.parameters[index] for index in definition.space.free.tolist()]
    menus = {at: one.menu for at, one in enumerate(free) if one.menu and not one.context}
    if not menus:
        return None
    standings = question(study, read).standings(x, {at: len(menu.known) for at, menu in menus.items()})
    return {free[at].name: dict(_results(study, menu, standings[at])) for at, menu in menus.items()}


def _results(study: Study, menu: Menu, found: Standings) -> Iterator[tuple[str, ChoiceResult]]:
    values = study.definition.objective.stated(found.values)
    for place, (choice, code) in enumerate(zip(menu.known, menu.codes.tolist(), strict=True)):
        value, _, low, high = map(finite, values[place])
        counts = found.measured[place], found.untried[place], not menu.offers(code)
        yield menu.label(choice), ChoiceResult(choice, *counts, value, low, high, float(found.chances[place]))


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
    space, estimate = study.space, study.estimate()
    x, is_stated = estimate.x, study.definition.method.answers_itself or study.definition.specification.always_surveys
    values = _stated(estimate) if is_stated else Nearby(study.readings(_FEWEST_LATEST)).at(x[None])
    return space.listed(space.to_user(x)), study.definition.objective.value(values[0].value), values[0].stderr
