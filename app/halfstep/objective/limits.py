"""The constraints that name no parameter: limits on an objective, or on a reading that is told in `extras`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from halfstep import caps
from halfstep.arrays import Mask, Matrix, Vector
from halfstep.objective.goals import VALUE
from halfstep.readings import Readings
from halfstep.space.constraints import check_spelling
from halfstep.space.parameters import Parameter
from halfstep.space.relations import names_in, parse
from halfstep.validation import listed, refusal, shown


@dataclass(frozen=True, slots=True)
class SideLimits:
    """An entry for each side reading that has a limit. Whether a point keeps it is known only by measuring."""

    names: tuple[str, ...] = ()
    low: Vector = field(default_factory=lambda: np.empty(0))  # -inf without a lower limit
    high: Vector = field(default_factory=lambda: np.empty(0))
    safe: bool = False  # the trials should keep them too, and not only the recommendation

    @classmethod
    def of(cls, parameters: Sequence[Parameter], texts: Sequence[str], safe: bool) -> "SideLimits":
        """In the order in which the texts first name them."""
        ranges, known = dict[str, tuple[float, float]](), {one.name for one in parameters}
        for relation in (relation for text in texts for relation in parse(text)):
            name, factor = relation.terms[0]
            if name not in known:
                largest = Fraction(caps.LARGEST_NUMBER)
                end = float(min(max(relation.limit / factor, -largest), largest))
                low, high = ranges.get(name, (-math.inf, math.inf))
                ranges[name] = (low, min(high, end)) if factor > 0 else (max(low, end), high)
        lows, highs = np.array(list(ranges.values()), float).reshape(-1, 2).T.copy()
        return cls(tuple(ranges), lows, highs, safe)

    def __len__(self) -> int:
        return len(self.names)

    def broken(self, sides: Matrix) -> Mask:
        """For each reading. One that was not told breaks nothing."""
        sides = sides[..., : len(self)]
        return np.asarray((sides < self.low) | (sides > self.high))

    def kept(self, sides: Matrix) -> Mask:
        """Whether each row has told every reading, and keeps every limit."""
        sides = sides[..., : len(self)]
        return np.asarray(((sides >= self.low) & (sides <= self.high)).all(axis=1))

    def are_told(self, recent: Readings | None) -> bool:
        """Whether there is a reading for each limit."""
        return not self or (recent is not None and not np.isnan(recent.sides).all(axis=0).any())

    def is_stricter_than(self, old: "SideLimits") -> bool:
        """Whether `safe` now asks something of a trial that it did not ask before."""
        ranges = dict(zip(old.names, zip(old.low, old.high, strict=True), strict=True)) if old.safe else {}
        return self.safe and any(
            name not in ranges or low > ranges[name][0] or high < ranges[name][1]
            for name, low, high in zip(self.names, self.low, self.high, strict=True)
        )


def check(parameters: Sequence[Parameter], texts: Sequence[str], safe: bool, objectives: Sequence[str]) -> None:
    """For a validator: it raises a refusal."""
    sides = SideLimits.of(parameters, texts, safe)
    for given, low, high in zip(sides.names, sides.low, sides.high, strict=True):
        index = max(index for index, text in enumerate(texts) if given in names_in(text))
        field, name = f"constraints[{index}]", shown(given)
        if given not in (VALUE, *objectives):
            check_spelling(given, texts[index], [one.name for one in parameters], field)
        if low > high:
            raise refusal(field, f"there is no room: {name} must be at least {low:g} and at most {high:g}; correct one")
        if low == high:
            raise refusal(field, f"{name} is not a parameter, and a reading is never exactly {low:g}; give it a range")
    if safe and not sides:
        mend = (
            "add one such as 'loss <= 0.1', or leave out safe: every trial keeps bounds and linear constraints anyway"
        )
        plain = "there is no limit on a side reading; add one such as pressure <= 3, or untick this"
        raise refusal("safe", f"it keeps trials within limits on side readings, and there is none; {mend}", plain)
    if safe and (
        unknown := [shown(one.name) for one in parameters if one.start is None and not (one.fixed or one.context)]
    ):
        raise refusal("safe", f"it sets out from a setting that you know to be safe; give a start to {listed(unknown)}")
