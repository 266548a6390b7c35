"""A rig that reports where it really went, and falls short, is asked for more (feedforward compensation).

To reach the points t₁, t₂, … it is asked for tⱼ + β·(tⱼ − tⱼ₋₁), on a pair that is wider by the factor κ.
A stage that makes the share ρ of each move needs β = 1/ρ − 1, and one that shrinks each pair needs κ = 1/ρ.
Both are found by feedback: β until the measured pairs lean to neither side, and κ until they are as wide as intended.
"""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.base import Plan
from halfstep.space.domain import Domain

_SPAN, _LEAN = "span", "lean"  # in a plan's memo: the shape that the pair was meant to have
_SHORTFALL = 0.01  # of a pair's width; less is the rounding of a readback
_LEAD_RATE, _WIDENING_RATE = 1.5, 0.25  # they settle a stage in about five pairs
_MOST = 2.5  # times a move; a rig that is stuck must not be driven ever harder


@dataclass(frozen=True, slots=True)
class Stage:
    position: Vector  # of the latest reading
    lead: float = 0.0  # β
    widening: float = 1.0  # κ


def _shape(points: Matrix, x: Vector) -> tuple[float, float]:
    """The distance between the sides, and how far their middle lies from x toward plus, as a share of that."""
    run = points[0] - points[1]
    square = float(run @ run)
    return square**0.5, float((points[1] - x) @ run) / square + 1 / 2 if square else 0.0


def intention(points: Matrix, x: Vector) -> dict[str, float]:
    return dict(zip((_SPAN, _LEAN), _shape(points, x), strict=True))


def compensated(stage: Stage | None, domain: Domain, x: Vector, points: Matrix, *, is_next: bool) -> Matrix:
    """The points to ask for. Unless they are the next to be measured, the rig is taken to come from x.

    Not for `safe`, where a rig that did go all the way might then pass a limit.
    """
    if stage is None:
        return points
    middle = (points[0] + points[1]) / 2
    wide = middle + stage.widening * (points - middle)
    before = np.vstack([stage.position if is_next else x, wide[:-1]])
    asked = np.array([domain.snap(domain.move(x, point)) for point in wide + stage.lead * (wide - before)])
    return asked if np.array_equal(np.clip(asked, *domain.reach(x)), asked) else points


def observed(stage: Stage | None, plan: Plan) -> Stage | None:
    """None for as long as the rig goes where it is asked."""
    if not (intended := plan.memo.get(_SPAN)):
        return stage
    span, lean = _shape(plan.points, plan.x)
    if stage is None and abs(span / intended - 1) < _SHORTFALL:
        return None
    lead, widening = (stage.lead, stage.widening) if stage else (0.0, 1.0)
    leaning, short = np.clip([lean - plan.memo[_LEAN], 1 - span / intended], -1, 1).tolist()
    return Stage(
        position=plan.points[-1],
        lead=min(max(lead + _LEAD_RATE * leaning, 0.0), _MOST - 1),
        widening=min(max(widening + _WIDENING_RATE * short, 1.0), _MOST),
    )
