"""What the evidence shows of a study, beside its recommendation. The verdict and the warnings rest on it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from halfstep.answer.results import Answer
from halfstep.arrays import Vector
from halfstep.objective.figures import Figure
from halfstep.space.parameters import Parameter
from halfstep.study.replies import recommending
from halfstep.study.replies.bounds import on_bounds
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.replies.warnings.earlier import is_level_unknown
from halfstep.study.replies.warnings.objectives import is_overtaken
from halfstep.study.study import Study

Standing: TypeAlias = Literal[
    "none", "infeasible", "early", "tracking", "unmoved", "unclear", "unmeasured", "allowed", "improved", "worse"
]

_FEWEST_TO_JUDGE = 10  # readings
_FEWEST_FOR_A_TREND = 20
_CLEAR = 1.5  # times a 95% interval, or 3 standard errors: people look again and again, and the search picks its luck
_CLEAR_TREND = 2.0  # standard deviations
_VAGUE = 3  # times as uncertain as the recommendation is a start that was hardly measured
_BROKEN = 0.1  # the chance that a limit holds
_AT_A_LIMIT = 3.0  # standard errors; the recommendation keeps a margin of about half as many
_PRECEDENCE: tuple[Standing, ...] = ("improved", "unmeasured", "unclear", "worse")  # a trade-off gives something up


@dataclass(frozen=True, slots=True)
class Tally:
    """Of the comparisons with the start, as the other side fared."""

    won: int
    tied: int
    lost: int

    @property
    def total(self) -> int:
        return self.won + self.tied + self.lost


class Findings:
    def __init__(self, study: Study, best: Recommendation) -> None:
        self.study, self.best = study.snapshot(), best
        self._objective, self._readings = study.definition.objective, recommending.readings(self.study)
        self._found: Answer = recommending.of_readings(self.study, self._readings)
        self._confirmed = recommending.confirmed_goals(self.study)
        self.has_readings = bool(np.isfinite(self._readings.outcomes).any() or study.state.progress.iterations)
        self.has_failures = bool(np.isnan(self._readings.values).any())
        self.disputed = any(one and one.disagrees for one in self._confirmed)
        self.overtaken = is_overtaken(study, self._found)
        self.confirmed = len(study.confirming_trials())
        self.level_unknown = is_level_unknown(study, self._readings)
        self.bounded: list[tuple[Parameter, str]] = on_bounds(study, self._found)

    @cached_property
    def standing(self) -> Standing:
        """The recommendation against the start."""
        study, best = self.study, self.best
        if not self.has_readings:
            return "none"
        if not best.feasible:
            return "infeasible"
        if study.definition.specification.track:
            return "tracking"
        if best.value is None or best.value_low is None or best.value_high is None:
            return "early"
        unmoved = best.x == study.space.with_values(study.definition.space.starts).tolist()
        if study.definition.specification.compare:
            low, high = sorted(self._objective.loss(end) for end in (best.value_low, best.value_high))
            return "unmoved" if unmoved else "improved" if high < 0 else "worse" if low > 0 else "unclear"
        if self.start is None:
            return "early"
        if unmoved:
            return "unmoved"
        here = self._objective.shortfall_figures(recommending.figures(self._found, self._confirmed))
        starts = self._objective.shortfall_figures([one[1] for one in self._found.forecast.goals])
        standings = set(map(_against, here, starts))
        standing = next(one for one in _PRECEDENCE if one in standings)
        return "allowed" if self.broken_at_start and standing != "improved" else standing

    @cached_property
    def start(self) -> Figure | None:
        """The first objective's value there, if enough is known of it."""
        if self.study.definition.method.answers_itself or self._found.judged < _FEWEST_TO_JUDGE:
            return None
        start = self._found.values[1]
        return self._objective.stated(start) if math.isfinite(start.high - start.low) else None

    @property
    def broken_at_start(self) -> list[str]:
        chances = zip(self._objective.limits.names, self._found.forecast.chances[1], strict=True)
        return [name for name, chance in chances if chance < _BROKEN]

    @cached_property
    def holding_back(self) -> list[str]:
        """The limits at which the recommendation lies, or beyond which several readings were clearly better."""
        limits, read = self._objective.limits, self._readings
        if not (self.best.feasible and self._found.judged >= _FEWEST_TO_JUDGE and self._objective.is_plain):
            return []
        if not self.study.definition.kind.honours("side limits"):
            return []
        better = (read.values < self._found.values.low[0] - 2 * self._found.values.noise[0]) & ~read.elsewhere
        beyond = limits.broken(read.sides[better]).sum(axis=0) >= 2
        return [
            name
            for (name, side), low, high, is_better_beyond in zip(
                self.best.constraints.items(), limits.low, limits.high, beyond, strict=True
            )
            if is_better_beyond
            or (side.value is not None and min(side.value - low, high - side.value) < _AT_A_LIMIT * (side.stderr or 0))
        ]

    @cached_property
    def gaining(self) -> bool:
        """Whether the search's latest readings are clearly better than those before. Unlike ones cannot show that."""
        study, specification = self.study, self.study.definition.specification
        if specification.track or specification.compare or specification.objectives or study.space.values:
            return False
        read = self._readings
        searched = ~read.own & np.isfinite(read.values) & ((read.signs == 0) == study.is_surveying)
        searched &= ~np.isin(read.trials, study.state.confirmation.slots.told if study.state.confirmation else [])
        goal = self._objective.goals[0]
        return _is_falling(np.array([goal.shortfall(self._objective.value(one)) for one in read.values[searched]]))

    @cached_property
    def tally(self) -> Tally | None:
        """Where a person only says which side is better, as long as every comparison is read."""
        study, read = self.study, self._readings
        if not study.definition.specification.compare or len(study.kept_trials) > recommending.extent(study)[0]:
            return None
        read = read[np.asarray(np.isfinite(read.values))]
        if not (len(read) and np.isin(read.values, (-1, 0, 1)).all()):
            return None
        first, second = (np.isclose(side, 0).all(axis=1) for side in (read.points, read.versus))
        losses = np.concatenate([read.values[second & ~first], -read.values[first & ~second]])
        return Tally(*(int((losses == result).sum()) for result in (-1, 0, 1)))


def _against(here: Figure, start: Figure) -> Standing:
    gain, above, below = start.value - here.value, here.high - here.value, start.value - start.low
    if gain > _CLEAR * math.hypot(above, below):
        return "improved"
    if -gain > _CLEAR * math.hypot(here.value - here.low, start.high - start.value):
        return "worse"
    return "unmeasured" if min(gain, below) > _VAGUE * above else "unclear"


def _is_falling(losses: Vector) -> bool:
    """Whether the last quarter lies clearly below the one before it, and reaches as low as any before.

    By Mann and Whitney's statistic, since ranks mind neither units nor wild readings. Readings also fall when pairs
    only narrow around an optimum that was found earlier, but then they set no records.
    """
    if losses.size < _FEWEST_FOR_A_TREND:
        return False
    quarter = losses.size // 4
    if np.sort(losses[-quarter:])[1] > np.sort(losses[:-quarter])[1]:  # the runners-up, as one may be luck
        return False
    wins = np.sign(losses[-2 * quarter : -quarter, None] - losses[-quarter:]).mean() / 2
    return bool(wins > _CLEAR_TREND * math.sqrt((2 * quarter + 1) / (12 * quarter**2)))
