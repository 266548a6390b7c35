"""Local searches on the models, within the span of what was measured and all the constraints."""

from collections.abc import Callable
from typing import Any

import numpy as np

from halfstep.answer.limits import Limits, Side
from halfstep.answer.modelled import Modelled
from halfstep.methods.base import Z95
from halfstep.space.domain import Domain, Linear, Matrix, Vector

Cost = Callable[[Vector], tuple[float, Vector]]  # with its gradient

_LBFGS: Any = {"method": "L-BFGS-B", "options": {"maxfun": 40, "ftol": 1e-12, "gtol": 1e-9}}
_SLSQP: Any = {"maxiter": 25, "ftol": 1e-9}
_ROUNDS = 3  # the margins depend on the point, so they are taken anew where the last round ended
_SPARE = 0.05  # standard deviations, added to the margin so that the result does not miss it by a hair


def mean_of(surface: Modelled) -> Cost:
    posterior = surface.posterior
    return lambda x: (float(posterior.at(x[None]).mean[0]), posterior.derivatives(x)[0])


def distance_from(x: Vector, length: float) -> Cost:
    return lambda point: (float((point - x) @ (point - x)) / length**2, 2 * (point - x) / length**2)


def least(cost: Cost, x: Vector, domain: Domain, surface: Modelled, limits: Limits, margin: float) -> Vector:
    """Downhill from x, by at most one `max_step`."""
    from scipy.optimize import Bounds, minimize

    length, measured = surface.posterior.data.length, surface.readings.points[surface.sound]
    low, high = (np.clip(corner, *domain.reach(x)) for corner in (measured.min(axis=0), measured.max(axis=0)))
    box = Bounds(np.minimum(low, x) / length, np.maximum(high, x) / length)

    def scaled(u: Vector) -> tuple[float, Vector]:
        value, gradient = cost(length * u)
        return value, length * gradient

    for _ in range(_ROUNDS if limits.sides else 1):
        kept = [one for side in limits.sides for one in _constraints(side, x, margin + _SPARE, length)]
        kept += _linear(domain.linear(x), length)
        how: Any = {"method": "SLSQP", "constraints": kept, "options": _SLSQP} if kept else _LBFGS
        found = minimize(scaled, x / length, jac=True, bounds=box, **how).x
        x = length * found if np.isfinite(found).all() else x
    return x


def _linear(linear: Linear, length: float) -> list[Any]:
    """SLSQP wants the equalities apart from the rest."""
    from scipy.optimize import LinearConstraint

    kinds = [rows for rows in (linear.low == linear.high, linear.low < linear.high) if rows.any()]
    return [
        LinearConstraint(linear.rows[rows], linear.low[rows] / length, linear.high[rows] / length) for rows in kinds
    ]


def _constraints(side: Side, x: Vector, margin: float, length: float) -> list[Any]:
    """The side's posterior mean stays short of each limit by `margin` standard errors, as they are at x."""
    if not isinstance(side.surface, Modelled):
        return []
    posterior, there = side.surface.posterior, side.surface.at(x[None])
    middle = posterior.warp.inverse(posterior.at(x[None]).mean)

    def short_of(limit: float, end: Vector, sign: float) -> dict[str, Any]:
        bound = posterior.warp.forward(limit - (there.value + margin / Z95 * (end - there.value) - middle))
        return {
            "type": "ineq",
            "fun": lambda u: sign * (bound - posterior.at(length * u[None]).mean),
            "jac": lambda u: -sign * length * posterior.derivatives(length * u)[0],
        }

    return [
        short_of(*one) for one in ((side.high, there.high, 1.0), (side.low, there.low, -1.0)) if abs(one[0]) < np.inf
    ]


def nearest_mean(points: Matrix, x: Vector, weights: Vector) -> Vector:
    """The point of their convex hull that is nearest to x, by non-negative least squares (Lawson and Hanson, 1974)."""
    from scipy.optimize import nnls

    ways = (points - x) * weights
    rows = np.vstack([ways.T / (np.abs(ways).max() or 1.0), np.ones(len(points))])
    try:
        shares = nnls(rows, np.append(np.zeros(x.size), 1.0))[0]
    except RuntimeError as error:
        raise ArithmeticError("the nearest point was not found") from error
    return np.asarray(shares @ points / shares.sum())
