"""The curves' prior, a mixture whose shares are learnt from all the parameters together (empirical Bayes).

One component says that a curve has the curvature h, its optimum about τ from the start, and the skew s:

    β ~ N(h·m, h²·D²)      m = (center, 1, 0, 0, 0)      D = diag(τ, spread, s, s², s³)

Where the start is already good, the share of small τ grows, and noise then hardly moves the answer.
"""

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.comparing.curves import DEGREE, Curves, Information
from halfstep.methods.comparing.tuning import TUNING

_D = np.array([(tau, TUNING.curvature_spread, s, s**2, s**3) for tau in TUNING.distances for s in TUNING.skews])
_LEVELS = np.arange(len(TUNING.curvatures))


def _kernel(size: int, spread: float) -> Matrix:
    """A row for each typical level: the chance of each level for one parameter. Any parameter may be an exception."""
    near = np.exp(-0.5 * ((np.arange(size) - np.arange(size)[:, None]) / spread) ** 2)
    return np.asarray((1 - TUNING.exceptions) * near / near.sum(axis=1, keepdims=True) + TUNING.exceptions / size)


_SHAPES = np.kron(_kernel(len(TUNING.distances), TUNING.shape_spread), _kernel(len(TUNING.skews), TUNING.shape_spread))
_SHAPE_SHARES = np.outer(TUNING.distance_shares, TUNING.skew_shares).ravel()
_CURVATURES = np.concatenate([_kernel(_LEVELS.size, spread) for spread in TUNING.curvature_spreads])


def posterior(likelihood: Information, center: Vector, unit: float) -> Curves:
    """The mixture's mean and covariance. `unit` is the curvature to which the grid of h refers.

    With D·precision·D = Q·diag(e)·Qᵀ, one decomposition serves every h. Axes: curve, (τ, s), h, coefficient.
    """
    h = unit * np.array(TUNING.curvatures)[:, None]
    m = _shape(center)
    pulled = (likelihood.precision @ m[:, :, None])[:, :, 0]
    e, Q = np.linalg.eigh(likelihood.precision[:, None] * _D[:, :, None] * _D[:, None])
    DQ = _D[:, :, None] * Q
    residual = h * (likelihood.shift[:, None, None] @ DQ - h * (pulled[:, None, None] @ DQ))
    shrink = 1 / (1 + h**2 * np.maximum(e, 0.0)[:, :, None])
    at_mean = h.T * (likelihood.shift * m).sum(axis=1)[:, None] - h.T**2 / 2 * (pulled * m).sum(axis=1)[:, None]
    weights = _pooled(at_mean[:, None] + (residual**2 * shrink + np.log(shrink)).sum(axis=-1) / 2)[..., None]

    means = h * (m[:, None, None] + (residual * shrink) @ DQ.mT)
    mean = (weights * means).sum(axis=(1, 2))
    apart = means - mean[:, None, None]
    within = DQ * (weights * h**2 * shrink).sum(axis=2)[:, :, None] @ DQ.mT
    covariance = (within + (weights * apart).mT @ apart).sum(axis=1)
    typical = (weights * h).sum(axis=(1, 2))
    return Curves(center, mean, covariance, typical * np.exp(weights.sum(axis=(2, 3)) @ np.log(_D)))


def first_sizes(n: int, unit: float) -> Matrix:
    return np.tile(unit / n * np.exp(np.log(_D).mean(axis=0)), (n, 1))


def gaussian_posterior(likelihood: Information, center: Vector, sizes: Matrix) -> Curves:
    """With one Gaussian of the sizes h·D in the place of the mixture. Its h may be off by as much as h itself."""
    h = sizes[:, 1] / TUNING.curvature_spread
    mean = h[:, None] * _shape(center)
    covariance = sizes[:, :, None] ** 2 * np.eye(DEGREE) + mean[:, :, None] * mean[:, None]
    root = np.linalg.cholesky(covariance)
    covariance = root @ np.linalg.solve(np.eye(DEGREE) + root.mT @ likelihood.precision @ root, root.mT)
    pull = likelihood.shift[:, :, None] - likelihood.precision @ mean[:, :, None]
    return Curves(center, mean + (covariance @ pull)[:, :, 0], covariance, sizes)


def _shape(center: Vector) -> Matrix:
    m = np.zeros((center.size, DEGREE))
    m[:, 0], m[:, 1] = center, 1.0
    return m


def _pooled(log_evidence: Matrix) -> Matrix:
    """Each curve's weights on the components. The shapes (τ, s) and the curvatures are pooled in turn."""
    evidence = np.exp(log_evidence - log_evidence.max(axis=(1, 2), keepdims=True))
    shapes = np.tile(_SHAPE_SHARES @ _SHAPES, (len(evidence), 1))
    for _ in range(TUNING.pooling_rounds):
        curvatures = _from_the_others((shapes[:, None] @ evidence)[:, 0], _CURVATURES, np.ones(len(_CURVATURES)))
        shapes = _from_the_others((evidence @ curvatures[:, :, None])[:, :, 0], np.asarray(_SHAPES), _SHAPE_SHARES)
    weights = evidence * shapes[:, :, None] * curvatures[:, None]
    return np.asarray(weights / weights.sum(axis=(1, 2), keepdims=True))


def _from_the_others(evidence: Matrix, populations: Matrix, shares: Vector) -> Matrix:
    """Each curve's prior on its levels: the populations, weighted by how well they explain all the other curves."""
    fits = np.log(evidence @ populations.T)
    others = fits.sum(axis=0) - fits
    belief = shares * np.exp(others - others.max(axis=1, keepdims=True))
    return np.asarray(belief / belief.sum(axis=1, keepdims=True) @ populations)
