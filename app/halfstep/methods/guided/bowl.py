"""The quadratic that the surrogate shows at x, and how far its lowest point may lie from there."""

from dataclasses import dataclass

import numpy as np

from halfstep.arrays import TINY, Matrix, Vector
from halfstep.methods.guided.descent import Subproblem
from halfstep.methods.guided.trust_region import TrustRegion
from halfstep.methods.guided.tuning import TUNING
from halfstep.surrogate.gp.posterior import Posterior


@dataclass(frozen=True, slots=True)
class Bowl:
    """The Lagrangian's quadratic at x, along the axes of its Hessian. A constraint acts as a stiff spring."""

    x: Vector
    terms: list[tuple[Posterior, float]]  # the value's model with the weight 1, and each binding limit's with its λ
    axes: Matrix  # a row each
    curvature: Vector
    stiffness: Matrix  # the part of the Hessian that the springs add
    slopes: Matrix  # the covariance of the slopes along the axes
    spread: Vector  # the standard deviation of the optimum's place: that of the slope, over the curvature

    @classmethod
    def at(cls, region: TrustRegion, x: Vector) -> "Bowl":
        posterior = region.surrogate.value
        problem, span = Subproblem(posterior, region, x), TUNING.slope_span * region.width
        springs = problem.multipliers / (np.maximum(problem.slack, 0) + TUNING.bound_slack * region.width)
        stiffness = problem.normals.T * springs @ problem.normals
        curvature, axes = (
            problem.eigen(problem.hessian + stiffness) if springs.any() else (problem.curvature, problem.axes)
        )
        priced = zip(region.surrogate.ends, problem.prices.tolist(), strict=True)
        terms = [(posterior, 1.0), *((end.posterior, end.sign * price) for end, price in priced if price)]
        difference = np.hstack([np.eye(len(axes)), -np.eye(len(axes))]) / (2 * span)
        slopes = difference @ lagrangian(terms, np.vstack([x + span * axes, x - span * axes]))[1] @ difference.T
        deviation = np.sqrt(np.abs(slopes.diagonal())) + TINY
        curvature = np.maximum(np.abs(curvature), deviation / region.step)
        return cls(x, terms, axes, curvature, stiffness, slopes, deviation / curvature)

    @property
    def regret(self) -> float:
        """The expected height of x above the optimum nearby."""
        return float(self.curvature @ self.spread**2 / 2)


def lagrangian(terms: list[tuple[Posterior, float]], points: Matrix) -> tuple[Vector, Matrix]:
    """Its mean and covariance at the points."""
    mean, covariance = np.zeros(len(points)), np.zeros((len(points), len(points)))
    for posterior, weight in terms:
        there = posterior.at(points)
        mean += weight * there.mean
        covariance += weight**2 * posterior.covariance(there, there)
    return mean, covariance
