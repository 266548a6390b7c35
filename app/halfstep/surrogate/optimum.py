"""Local searches on a surrogate, within a box, the linear constraints and the limits."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from halfstep.arrays import Box, Vector
from halfstep.space.domain import Linear
from halfstep.surrogate.gp.posterior import Posterior
from halfstep.surrogate.surrogate import End

Cost = Callable[[Vector], tuple[float, Vector]]  # with its gradient

_EVALUATIONS, _ITERATIONS = 40, 25  # of L-BFGS-B, and of SLSQP
_NUDGE = 1e-4  # of the length


def mean_of(posterior: Posterior) -> Cost:
    return lambda x: (float(posterior.at(x[None]).mean[0]), posterior.derivatives(x)[0])


def upper_bound_of(posterior: Posterior) -> Cost:
    """The mean plus one standard deviation. Its central differences take one call of the model."""
    nudge, axes = _NUDGE * posterior.data.length, np.eye(posterior.data.n)
    nudges = nudge * np.vstack([np.zeros(len(axes)), axes, -axes])

    def cost(x: Vector) -> tuple[float, Vector]:
        here = posterior.at(x + nudges)
        bounds = here.mean + posterior.deviation(here)
        return float(bounds[0]), np.subtract(*bounds[1:].reshape(2, -1)) / (2 * nudge)

    return cost


def distance_from(x: Vector, length: float) -> Cost:
    return lambda point: (float((point - x) @ (point - x)) / length**2, 2 * (point - x) / length**2)


def least(
    cost: Cost, x: Vector, box: Box, linear: Linear, ends: Sequence[End], length: float, tolerance: float = 1e-9
) -> Vector:
    """Downhill from x, with the mean of each end within its bound. The search works in units of `length`."""
    from scipy.optimize import Bounds, minimize

    def scaled(u: Vector) -> tuple[float, Vector]:
        value, gradient = cost(length * u)
        return value, length * gradient

    kept = [_short_of(end, length) for end in ends] + _linear(linear, length)
    how: Any = {"method": "L-BFGS-B", "options": {"maxfun": _EVALUATIONS, "ftol": tolerance / 1e3, "gtol": tolerance}}
    if kept:
        how = {"method": "SLSQP", "constraints": kept, "options": {"maxiter": _ITERATIONS, "ftol": tolerance}}
    found = minimize(scaled, x / length, jac=True, bounds=Bounds(box[0] / length, box[1] / length), **how).x
    return np.asarray(length * found) if np.isfinite(found).all() else x


def _short_of(end: End, length: float) -> Any:
    return {
        "type": "ineq",
        "fun": lambda u: end.sign * (end.bound - end.posterior.at(length * u[None]).mean),
        "jac": lambda u: -end.sign * length * end.posterior.derivatives(length * u)[0],
    }


def _linear(linear: Linear, length: float) -> list[Any]:
    """SLSQP wants the equalities apart from the rest."""
    from scipy.optimize import LinearConstraint

    kinds = [rows for rows in (linear.low == linear.high, linear.low < linear.high) if rows.any()]
    return [
        LinearConstraint(linear.rows[rows], linear.low[rows] / length, linear.high[rows] / length) for rows in kinds
    ]
