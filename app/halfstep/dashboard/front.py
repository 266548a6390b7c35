"""The front on a study's page and in its report, and the setting that the reader has picked on it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from halfstep.dashboard import aims, front_charts
from halfstep.dashboard.aims import Expected
from halfstep.dashboard.sampling import Sampled
from halfstep.errors import InvalidInputError
from halfstep.objective.goals import Goal
from halfstep.space.choices import Choice
from halfstep.study.replies import front, predicting, rounding
from halfstep.study.replies.predicting import Predict
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.study import Study
from halfstep.validation import validate


@dataclass(frozen=True, slots=True)
class Option:
    """A setting that could be used."""

    params: dict[str, Choice]
    x: list[float]
    expected: list[Expected]
    measurements: int | None = None  # None unless it is on the front
    recommended: bool = False

    @property
    def key(self) -> str:
        """In an address. A place on the front would be another setting's after the next measurement."""
        return "_".join(repr(float(number)).removesuffix(".0") for number in self.x)

    @property
    def said(self) -> str:
        known = (one for one in self.expected if one.value is not None)
        return ", ".join(f"{one.goal.name} {one.rounded} {one.goal.unit}".rstrip() for one in known)


class FrontView:
    def __init__(self, study: Study, best: Recommendation, key: str, readings: Sequence[Sequence[Sampled]]) -> None:
        """`readings` has those of each objective, and `key` is that of the picked setting."""
        self._study, self._best, goals = study, best, study.definition.objective.goals
        self.options = [
            Option(one.params, one.x, aims.expected_at(goals, one), one.measurements, one.recommended)
            for one in front.front(study).items
        ]
        known = [at for at in range(len(goals)) if all(one.expected[at].value is not None for one in self.options)]
        self.goals: list[Goal] = [goals[at] for at in known]
        self.untold = [goal.name for goal in goals if goal not in self.goals]
        picked = next((one for one in self.options if one.key == key), None) or self._off_the_front(key, known)
        self.is_picked = picked is not None
        self.shown = picked or next((one for one in self.options if one.recommended), next(iter(self.options), None))
        self.drawn = [*self.options, *([picked] if picked and picked not in self.options else [])]
        settings = [[one.expected[at] for at in known] for one in self.drawn]
        self.picture = None
        if settings and len(known) == 2:
            here = [[one for one in readings[at] if one.status == "measured" and not one.elsewhere] for at in known]
            across, up = ({one.trial: one.value for one in part} for part in here)
            pairs = {trial: (value, up[trial]) for trial, value in across.items() if trial in up}
            self.picture = front_charts.curve(settings, len(self.options), pairs)
        elif settings and len(known) > 2:
            self.picture = front_charts.parallel(settings)

    def _off_the_front(self, key: str, known: list[int]) -> Option | None:
        """The front moves with every measurement, and what was picked must outlast that.

        Nonsense picks nothing, and nor does a setting of an earlier context.
        """
        if key and self.options:
            with suppress(InvalidInputError, ValueError):
                request = validate(Predict, {"items": [{"x": [float(number) for number in key.split("_")]}]})
                [there] = predicting.predict(self._study, request).items
                found = aims.expected_at(self._study.definition.objective.goals, there)
                is_here = (self._best.context or {}).items() <= there.params.items()
                if is_here and all(found[at].value is not None for at in known):
                    return Option(there.params, there.x, found)
        return None

    def tuned(self, option: Option) -> dict[str, Choice]:
        return {name: value for name, value in option.params.items() if name not in (self._best.context or ())}

    def settings(self, option: Option, indices: Sequence[int]) -> list[str]:
        """With the digits that the recommendation would have there."""
        there = replace(self._best, params=option.params, x=option.x)
        if not option.recommended:  # or they would change whenever the recommendation moves
            low, high = ({one.goal.name: getattr(one, end) for one in option.expected} for end in ("low", "high"))
            there = replace(there, stderr=option.expected[0].uncertainty, values_low=low, values_high=high)
        return rounding.settings(self._study, there, indices)
