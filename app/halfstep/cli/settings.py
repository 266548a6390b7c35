"""A point's settings for a person to type in: rounded, yet within the bounds and the linear constraints."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from halfstep.cli.choices import Labels
from halfstep.errors import InvalidInputError
from halfstep_client import Summary
from halfstep_client._common.digits import decimals_for, number
from halfstep_client._common.display import context_of
from halfstep_client._common.goals import goals_of
from halfstep_client._common.settings import is_given, scale_at, uncertainty_of, within_bounds

if TYPE_CHECKING:
    from halfstep.space.space import Space

_ALL_DIGITS = 15
_SHARE_OF_A_MOVE = 0.01
_MORE_DECIMALS = 3  # that are tried to keep the constraints


def _shortest(text: str) -> str:
    """Zeros at the end say how well a number is known, and mean nothing in one that is to be set."""
    return str(float(text))


class Settings:
    """A point is any reply with `params` and `x`. It gets a text for each of its parameters."""

    def __init__(self, study: Summary) -> None:
        self._study, self._labels = study, Labels(study)
        self._parameters = {one["name"]: one for one in study.parameters}

    def advised(self, point: Any, typed: Collection[str] = ()) -> dict[str, str]:
        """With the digits that are known. A value that is to be matched closely needs its settings as closely."""
        share = min(self._precision(point), (self._study.gains or {}).get("c", math.inf) * _SHARE_OF_A_MOVE)

        def uncertainty(name: str, scale: float) -> float:
            return min(uncertainty_of(point, name, self._parameters[name]), share * scale)

        return self._written(point, uncertainty, {*typed, *context_of(point)})

    def asked(self, point: Any, typed: Collection[str] = ()) -> dict[str, str]:
        """With the digits that tell it from where the search stands, however small its moves have become."""
        here = self._study.current.params
        moves = [
            abs(value - here[name]) / scale
            for name, value in point.params.items()
            if name in here and not self._labels.known(name) and (scale := scale_at(self._parameters[name], value))
        ]
        share = min(max(moves, default=0) or 1, 1, (self._study.gains or {}).get("c", 1)) * _SHARE_OF_A_MOVE
        texts = self._written(point, lambda _, scale: share * scale, typed)
        floats = (
            name for name, value in point.params.items() if isinstance(value, float) and not self._labels.known(name)
        )
        return texts | {name: _shortest(texts[name]) for name in floats}

    def shared(self, name: str, cell: str) -> str:
        """A worksheet's cell."""
        if self._labels.known(name) or is_given(parameter := self._parameters[name], value := float(cell)):
            return cell
        return _shortest(within_bounds(parameter, value, scale_at(parameter, value) * _SHARE_OF_A_MOVE))

    def _precision(self, point: Any) -> float:
        goals = [goal for goal in goals_of(self._study) if goal.match]
        shares = [(goal.within or goal.stderr(point) or math.inf) / abs(goal.match or 1) for goal in goals]
        return min(shares, default=math.inf)

    def _written(
        self, point: Any, uncertainty: Callable[[str, float], float], typed: Collection[str]
    ) -> dict[str, str]:
        texts, loose = {}, {}
        for name, value in point.params.items():
            parameter = self._parameters[name]
            if label := self._labels.label(name, value):
                texts[name] = label
            elif name in typed or is_given(parameter, value):
                texts[name] = number(value, _ALL_DIGITS)
            else:
                loose[name] = uncertainty(name, scale_at(parameter, value))
                texts[name] = within_bounds(parameter, value, loose[name])
        tied = {name: one for name, one in loose.items() if any(name in text for text in self._study.constraints)}
        return texts | (self._together(point, tied, texts) if tied else {})

    def _together(self, point: Any, tied: Mapping[str, float], texts: Mapping[str, str]) -> dict[str, str]:
        """Other texts for these parameters, if theirs break a constraint."""
        import numpy as np  # slow to load

        from halfstep.space.decimals import rounded_together

        if space := self._space:
            indices = [self._labels.names.index(name) for name in tied]
            shown = [
                float(texts[name]) if name in tied else one for name, one in zip(space.names, point.x, strict=True)
            ]
            if space.allows(np.array(shown)):
                return {}
            fewest = max(map(decimals_for, tied.values()))
            for decimals in range(fewest, fewest + _MORE_DECIMALS):
                if values := rounded_together(space, point.x, indices, decimals):
                    return {name: number(value, _ALL_DIGITS) for name, value in zip(tied, values, strict=True)}
        return {name: number(point.params[name], _ALL_DIGITS) for name in tied}

    @cached_property
    def _space(self) -> "Space | None":
        """None if a newer server has parameters that this release cannot read."""
        from halfstep.space.parameters import Parameter  # slow to load
        from halfstep.space.space import Space
        from halfstep.validation import validate

        try:
            return Space([validate(Parameter, one) for one in self._study.parameters], self._study.constraints)
        except InvalidInputError:
            return None
