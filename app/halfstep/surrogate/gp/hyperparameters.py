"""The hyperparameters and their priors. Every fitted number of the model is in this file.

Each is a logarithm. Variances are relative to one overall variance, which the likelihood solves for, and lengths
are in the units of `Data`, where the points are about 1 apart.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from halfstep.arrays import Vector


class Prior(NamedTuple):
    """A normal prior on a logarithm."""

    mean: float
    deviation: float
    step: float  # of the search, at first
    plain: float = 0.0  # how far the mean moves at full `parsimony`
    least: float = -np.inf


# The means and deviations were fitted on smooth test problems. They are wide, so a few dozen readings overrule them.
PRIORS = (
    Prior(0.0, 2.0, 1.0),  # LINEAR
    Prior(0.0, 3.0, 1.5),  # ISOTROPIC
    Prior(-2.0, 3.0, 1.0),  # DIAGONAL
    Prior(-1.0, 3.0, 1.0),  # COUPLED
    Prior(-1.0, 3.0, 1.0, plain=-8.0),  # RBF
    Prior(-3.0, 3.0, 1.0, plain=-8.0),  # MATERN
    Prior(-0.1, 0.6, 0.3, least=-1.7),  # RBF_LENGTHSCALE: any shorter, and it would pass for noise
    Prior(0.0, 1.0, 0.4, least=-2.0),  # MATERN_LENGTHSCALE
    Prior(-4.0, 3.0, 1.0, plain=-8.0),  # ADDITIVE
    Prior(-1.5, 4.0, 0.5),  # NOISE
    Prior(-7.0, 4.0, 1.0, plain=-8.0),  # PROPORTIONAL_NOISE
    Prior(-9.0, 4.0, 1.0, plain=-8.0),  # NUGGET
    Prior(-7.0, 4.0, 1.0, plain=-8.0),  # HIGH_NUGGET
    Prior(-4.0, 4.0, 0.8, plain=-8.0),  # FAR_NUGGET
    Prior(-9.0, 4.0, 1.0),  # SHARED
    Prior(-9.0, 4.0, 1.0),  # DRIFT
    Prior(2.0, 2.5, 0.5, plain=6.0, least=-4.0),  # KNEE
)
LINEAR, ISOTROPIC, DIAGONAL, COUPLED, RBF, MATERN, RBF_LENGTHSCALE, MATERN_LENGTHSCALE, ADDITIVE = range(9)
NOISE, PROPORTIONAL_NOISE, NUGGET, HIGH_NUGGET, FAR_NUGGET, SHARED, DRIFT, KNEE = range(9, 17)
RELEVANCE = len(PRIORS)  # from here on, one for each parameter: the inverse of its lengthscale

RELEVANCE_SCALE, RELEVANCE_FREEDOM, RELEVANCE_LIMIT = 0.3, 3.0, 4.0
RELEVANCE_STEP = 0.2  # the longest first step of the search
PRIOR_LIMIT = 6.0  # deviations from its mean, beyond which no hyperparameter is sought
LOT_VARIANCE = 1e3  # of a lot's offset: so large that the prior is as good as flat
FREQUENCIES = 0.9 * 1.8 ** np.arange(5)  # of the additive kernel
AMPLITUDES = 0.5 ** np.arange(5)
MOST_ADDITIVE = 24  # parameters; with more, a fit holds too few points to find each one's own shape
SPACED_ODDS = 6.0  # 2·log of the prior odds on a `Spacing`: heavy noise cannot show that a size matters in proportion

# The posterior has several modes, and a gradient search stays in one. These are the plain shapes of a restart.
_BOWL: dict[int, float] = {ISOTROPIC: 0, COUPLED: 1}
_PEAK: dict[int, float] = {LINEAR: -3, ISOTROPIC: -8, DIAGONAL: -9, COUPLED: -8, RBF: 2, MATERN: -4, ADDITIVE: -5}
_STRAIGHT = 6.0  # a knee so high that the warp does nothing
_RESTARTS: tuple[dict[int, float], ...] = (
    *(
        _BOWL | {NOISE: noise, RBF: min(noise, 0) - 3, MATERN: noise - 4, ADDITIVE: noise - 4, FAR_NUGGET: noise - 6}
        for noise in (3, 0, -4, -8)
    ),
    _BOWL | {NOISE: -6, SHARED: -1, RBF: -6, MATERN: -8, ADDITIVE: -8, FAR_NUGGET: -10},  # common random numbers
    *(
        _PEAK | {RBF_LENGTHSCALE: lengthscale, NOISE: noise, FAR_NUGGET: -9}
        for lengthscale, noise in ((-1, 1), (-1, -3), (-0.4, 0), (-0.4, -4))
    ),
)
MEAN, DEVIATION, STEP, _PLAIN, _LEAST = np.array(PRIORS).T


@dataclass(frozen=True, slots=True)
class Hyperparameters:
    """What one fit hands to the next."""

    theta: Vector  # indexed by the names above
    logarithmic: bool = False  # the model is of the logarithm of the values
    spaced: bool = False  # and of the points as the focus's `Spacing` has them


def _means(lonely: bool) -> Vector:
    """Where pairs are lonely, the noise that a seed gives both sides passes for a bump or a curvature of the function.

    The readings cannot tell these apart for a long time, so shared noise is then taken to be as likely as plain noise.
    """
    means: Vector = MEAN.copy()
    if lonely:
        means[SHARED] = MEAN[NOISE]
    return means


def prior_mode(n: int, *, lonely: bool = False) -> Vector:
    return np.concatenate([_means(lonely), np.zeros(n)])


def restarts(n: int, *, lonely: bool = False) -> list[Vector]:
    guesses = [prior_mode(n, lonely=lonely) for _ in _RESTARTS]
    for guess, shape in zip(guesses, _RESTARTS, strict=True):
        guess[SHARED] = min(guess[SHARED], shape[NOISE])  # a quiet shape stays quiet
        guess[[*shape, KNEE]] = [*shape.values(), _STRAIGHT]
    return guesses


def bounds(n: int) -> tuple[Vector, Vector]:
    reach, relevance = PRIOR_LIMIT * DEVIATION, np.full(n, RELEVANCE_LIMIT)
    return np.concatenate([np.maximum(MEAN - reach, _LEAST), -relevance]), np.concatenate([MEAN + reach, relevance])


def log_normal_prior(theta: Vector, parsimony: float, *, lonely: bool = False) -> tuple[float, Vector]:
    """−2·log p = Σ ((θ − mean)/deviation)², and its gradient.

    `parsimony`, from 0 to 1, moves the means toward a plain quadratic with even noise.
    """
    off = (theta - _means(lonely) - parsimony * _PLAIN) / DEVIATION
    return float(off @ off), 2 * off / DEVIATION


def relevance_prior(theta: Vector) -> tuple[float, Vector]:
    """Student's t on each log relevance: −2·log p = (ν + 1)·Σ log(1 + θ²/νs²), and its gradient.

    Most parameters are about as their `scale` says. The heavy tails let a few matter far more, or not at all.
    """
    spread, power = RELEVANCE_FREEDOM * RELEVANCE_SCALE**2, RELEVANCE_FREEDOM + 1
    return float(power * np.log1p(theta**2 / spread).sum()), 2 * power * theta / (spread + theta**2)
