"""What the linear constraints ask of the free parameters, worked out in exact fractions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from halfstep import caps
from halfstep.arrays import Box, Matrix, Vector
from halfstep.space.parameters import STEP_SLACK, Parameter
from halfstep.space.relations import Relation, exact, parse

TYPING = 1e-9  # the share of its terms by which a point that a person gave may miss a constraint

Terms: TypeAlias = tuple[tuple[int, Fraction], ...]  # a free parameter's place, and its coefficient


@dataclass(frozen=True, slots=True)
class Inequalities:
    """low ≤ rows·values[tied] ≤ high, in the user's units. A constraint on one parameter has become its bound."""

    bounds: Box  # of every free parameter
    tied: NDArray[np.intp]  # among the free parameters
    rows: Matrix
    low: Vector
    high: Vector

    @classmethod
    def of(cls, parameters: Sequence[Parameter], texts: Sequence[str]) -> "Inequalities | None":
        """None if the constraints plainly cannot hold. Limits on side readings are passed over."""
        free = [one for one in parameters if not one.fixed]
        least, most = np.array([one.bounds for one in free], float).reshape(-1, 2).T.copy()
        if (ranges := _ranges(parameters, free, texts) if texts else {}) is None:
            return None
        for terms, (low, high) in list(ranges.items()):
            if len(terms) == 1 and (low := max(low, least[terms[0][0]])) < (high := min(high, most[terms[0][0]])):
                least[terms[0][0]], most[terms[0][0]] = low, high
                del ranges[terms]
        tied = sorted({place for terms in ranges for place, _ in terms})
        rows = [[float(row.get(place, 0)) for place in tied] for row in map(dict, ranges)]
        lows, highs = np.array(list(ranges.values()), float).reshape(-1, 2).T
        return cls((least, most), np.array(tied, np.intp), np.array(rows).reshape(len(rows), len(tied)), lows, highs)


def _ranges(
    parameters: Sequence[Parameter], free: Sequence[Parameter], texts: Sequence[str]
) -> dict[Terms, tuple[float, float]] | None:
    """The range of each sum. Relations that differ only by a factor limit the same one."""
    places = {one.name: place for place, one in enumerate(free)}
    fixed = {one.name: one for one in parameters if one.fixed}
    held = {name: one.bounds[0] for name, one in fixed.items()}
    ranges: dict[Terms, tuple[float, float]] = {}
    for relation in (relation for text in texts for relation in parse(text)):
        if relation.terms[0][0] not in places and relation.terms[0][0] not in held:
            continue
        limit = relation.limit - sum(factor * exact(held[name]) for name, factor in relation.terms if name in held)
        terms = tuple(sorted((places[name], factor) for name, factor in relation.terms if name in places))
        if not terms:
            if is_broken(relation, fixed, held):
                return None
            continue
        largest = max((factor for _, factor in terms), key=abs)
        limit = _on_steps(terms, free, limit, relation.strict) / largest
        end = float(limit) if abs(limit) <= caps.LARGEST_NUMBER else math.inf if limit > 0 else -math.inf
        terms = tuple((place, factor / largest) for place, factor in terms)
        low, high = ranges.get(terms, (-math.inf, math.inf))
        ranges[terms] = (low, min(high, end)) if largest > 0 else (max(low, end), high)
    return ranges if all(low <= high and low < math.inf and high > -math.inf for low, high in ranges.values()) else None


def is_broken(relation: Relation, parameters: Mapping[str, Parameter], values: Mapping[str, float]) -> bool:
    """At values that a person may have typed."""
    room = relation.limit - sum(factor * exact(values[name]) for name, factor in relation.terms)
    size = sum(
        abs(factor) * exact(max(abs(values[name]), abs(parameters[name].start_x))) for name, factor in relation.terms
    )
    if relation.strict and all(parameters[name].grid for name, _ in relation.terms):
        return room <= 0
    return room < -Fraction(TYPING) * size


def _on_steps(terms: Terms, free: Sequence[Parameter], limit: Fraction, strict: bool) -> Fraction:
    """The highest value up to the limit that the sum can take, if it moves in steps. Only then does < differ from ≤."""
    base = unit = Fraction(0)
    for place, factor in terms:
        if (grid := free[place].grid) is None:
            return limit
        base, step = base + factor * exact(grid[0]), factor * exact(grid[1])
        common = math.gcd(unit.numerator * step.denominator, step.numerator * unit.denominator)
        unit = Fraction(common, unit.denominator * step.denominator)
    return base + unit * math.floor((limit - base) / unit + Fraction(-STEP_SLACK if strict else STEP_SLACK))
