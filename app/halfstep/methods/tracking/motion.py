"""Where each of several quantities is and how it moves: Kalman filters, as interacting multiple models.

Every model has a position p and a velocity v, and for each measurement that passes

    p ← p + v + N(0, walk²)      v ← v + N(0, acceleration²)

A model is a random walk without a velocity, a smooth path without a walk, or both. Its weight follows from how well
it has predicted, and so does the gain. A row is one quantity, and a column is one model.
"""

from dataclasses import dataclass, replace

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.tracking.tuning import TUNING

_MODELS = [
    *((walk, 0.0) for walk in TUNING.walks),
    *((0.0, acceleration) for acceleration in TUNING.accelerations),
    *((walk, walk / TUNING.first_age) for walk in TUNING.walks[1:7]),
]
_WALK, _ACCELERATION = np.array(_MODELS).T ** 2
_MOVING = _ACCELERATION > 0
_EVEN = 1 / len(_MODELS)
_P, _V, _PP, _PV, _VV = range(5)


@dataclass(frozen=True, slots=True)
class Filters:
    moments: Matrix  # 5 × rows × models: the means of p and v, and their covariances pp, pv and vv
    weights: Matrix  # rows × models

    @classmethod
    def at(cls, positions: Vector, variance: float, unit: float = 1.0) -> "Filters":
        moments = np.zeros((5, positions.size, len(_MODELS)))
        moments[_P], moments[_PP] = positions[:, None], variance
        moments[_VV] = _ACCELERATION * TUNING.first_age * unit**2
        return cls(moments, np.full(moments.shape[1:], _EVEN))

    def pooled(self) -> Matrix:
        """The weights, leaning toward the models that suit the other rows: parameters tend to drift alike."""
        if len(self.weights) == 1:
            return self.weights
        weights = self.weights * (self.weights.sum(axis=0) - self.weights + _EVEN)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def positions(self) -> tuple[Vector, Vector]:
        """Each row's mean and variance."""
        weights, p = self.pooled(), self.moments[_P]
        mean = np.vecdot(weights, p)
        return mean, np.vecdot(weights, self.moments[_PP] + (p - mean[:, None]) ** 2)

    def velocities(self) -> Vector:
        return np.asarray(np.vecdot(self.pooled(), self.moments[_V]))

    def predicted(self, t: float, unit: float = 1.0) -> "Filters":
        """After t more measurements."""
        transition = np.array(
            [[1, t, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 2 * t, t * t], [0, 0, 0, 1, t], [0, 0, 0, 0, 1]], float
        )
        noise = np.array([[0, 0], [0, 0], [t, t**3 / 3], [0, t * t / 2], [0, t]]) * unit**2
        moments = (transition @ self.moments.reshape(5, -1)).reshape(self.moments.shape)
        return Filters(moments + (noise @ (_WALK, _ACCELERATION))[:, None], self.weights)

    def shifted(self, by: Vector, variance: float = 0.0) -> "Filters":
        moments = self.moments.copy()
        moments[_P] += by[:, None]
        moments[_PP] += variance
        return replace(self, moments=moments)

    def restarted(self, row: int, position: float, variance: float) -> "Filters":
        """That row is at rest in a new place. Which models have suited it is remembered."""
        moments = self.moments.copy()
        moments[:, row] = Filters.at(np.array([position]), variance).moments[:, 0]
        return replace(self, moments=moments)

    def corrected(self, row: int, z: float, variance: float, *, may_have_jumped: bool = False) -> "Filters":
        """After a measurement z of that row's position. A jump is given even odds, and the size that fits best."""
        (p, v, pp, pv, vv), prior = _mixed(self.moments[:, row], self.weights[row])
        innovation = z - p
        squared, total = innovation**2, pp + variance
        log_likelihood = -(squared / total + np.log(total)) / 2
        if may_have_jumped:
            jumped = -(squared / (total + squared) + np.log(total + squared)) / 2
            log_likelihood = np.logaddexp(log_likelihood, jumped)
            pp = pp + np.exp(jumped - log_likelihood) * squared**2 / (total + squared)
            total = pp + variance
        posterior = prior * np.exp(log_likelihood - log_likelihood.max())
        moments, weights = self.moments.copy(), self.weights.copy()
        scaled, kept = innovation / total, variance / total
        moments[:, row] = p + pp * scaled, v + pv * scaled, pp * kept, pv * kept, np.maximum(vv - pv * (pv / total), 0)
        weights[row] = posterior / posterior.sum()
        return Filters(moments, weights)


def _mixed(moments: Matrix, weights: Vector) -> tuple[Matrix, Vector]:
    """The interaction step. Any model may have just taken over, so one that has fallen behind starts from the rest."""
    prior = (1 - TUNING.switching) * weights + TUNING.switching * _EVEN
    share = TUNING.switching * _EVEN / prior
    mean = moments @ weights
    dp, dv = moments[:2] - mean[:2, None]
    spread = np.array([dp * dp, dp * dv, dv * dv])
    mixed = moments + share * (mean[:, None] - moments)
    mixed[_PP:] += share * ((spread @ weights)[:, None] + (1 - share) * spread)
    mixed[[_V, _PV, _VV]] *= _MOVING
    return mixed, prior
