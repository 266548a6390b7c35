"""How well hyperparameters explain the measurements, and the search for those that do it best."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from halfstep.methods.base import Matrix, Vector
from halfstep.methods.guided import kernel as k
from halfstep.methods.guided.memory import Memory

# For each hyperparameter: the mean and the spread of its normal prior, and the size of a first step in the search.
PRIOR = np.array(
    [
        (0.0, 2.0, 1.0),  # SLOPE
        (0.0, 3.0, 1.5),  # BOWL
        (-2.0, 3.0, 1.0),  # AXES
        (-1.0, 3.0, 1.0),  # TWIST
        (-1.0, 3.0, 1.0),  # SMOOTH
        (-3.0, 3.0, 1.0),  # ROUGH
        (-0.1, 0.6, 0.3),  # SMOOTH_LENGTH
        (0.0, 1.0, 0.4),  # ROUGH_LENGTH
        (-4.0, 3.0, 1.0),  # WAVES
        (-1.5, 4.0, 0.5),  # NOISE
        (-7.0, 4.0, 1.0),  # LEVEL_NOISE
        (-9.0, 4.0, 1.0),  # MISFIT
        (-7.0, 4.0, 1.0),  # LEVEL_MISFIT
        (-3.0, 4.0, 0.8),  # WIDE_MISFIT
        (-9.0, 4.0, 1.0),  # SHARED
        (-9.0, 4.0, 1.0),  # DRIFT
        (2.0, 2.5, 0.5),  # WARP
    ]
)
# Plain shapes from which a search may set out afresh, and the hyperparameters that they set.
_FRESH_COLUMNS = [
    k.SLOPE,
    k.BOWL,
    k.AXES,
    k.TWIST,
    k.SMOOTH,
    k.ROUGH,
    k.WAVES,
    k.SMOOTH_LENGTH,
    k.NOISE,
    k.WIDE_MISFIT,
    k.WARP,
]
_FRESH = [
    *(
        (0, 0, -2, 1, min(noise, 0) - 3, noise - 4, noise - 4, 0, noise, noise - 5, 6) for noise in (3, 0, -4, -8)
    ),  # bowls
    *(
        (-3, -8, -9, -8, 2, -4, -5, length, noise, -9, 6)
        for length, noise in ((-1, 1), (-1, -3), (-0.4, 0), (-0.4, -4))
    ),  # peaks
]
# How far each mean moves as a study grows bold. A departure from the quadratic that is merely not ruled out keeps the
# pairs narrow, and narrow pairs can never rule it out. So in time it has to show in the measurements, or go.
PLAINER = np.zeros(k.METRIC)
PLAINER[[k.SMOOTH, k.ROUGH, k.WAVES, k.LEVEL_NOISE, k.MISFIT, k.LEVEL_MISFIT, k.WIDE_MISFIT]] = -8.0
PLAINER[k.WARP] = 6.0
STRETCH = 0.3  # the spread of the prior of each log stretch
JITTER = 1e-11  # relative, on the diagonal


def first_guess(n: int) -> Vector:
    return np.concatenate([PRIOR[:, 0], np.zeros(n)])


def warp(heights: Vector, knee: float) -> Vector:
    """Straight up to the knee and logarithmic beyond, so that a few huge values do not drown the rest."""
    return np.asarray(np.minimum(heights, 0) + knee * np.log1p(np.maximum(heights, 0) / knee))


def unwarp(warped: Vector, knee: float) -> Vector:
    return np.asarray(np.minimum(warped, 0) + knee * np.expm1(np.clip(warped / knee, 0, 50)))


def errors(hyper: Vector, levels: Vector, widths: Vector) -> Matrix:
    """Warped variances, at these heights and pair widths: two rows of noise, which repeats average, then misfit."""
    knee, above = np.exp(hyper[k.WARP]), np.maximum(levels, 0)
    flat, growing = (1 + above / knee) ** -2, warp(above, knee) ** 2
    return np.asarray(np.exp(hyper[k.NOISE : k.SHARED, None]) * [flat, growing, flat, growing, widths**3])


class Data:
    """The memory as one row for each point, in units that make both the points and the values about 1."""

    def __init__(self, memory: Memory, floor: float | None) -> None:
        measured = memory.measured
        self.pair = np.nonzero(measured)[0]
        self.points, values, levels = memory.points[measured], memory.values[measured], memory.levels[measured]
        self.size, self.n = self.points.shape
        # The slope's prior is centered on the start, for as long as the start is among the points.
        self.origin = np.clip(0.0, self.points.min(axis=0), self.points.max(axis=0))
        # Lengths shrink with the points, but wide pairs must not hide a peak that is about one `scale` wide.
        extent, travelled = np.sqrt([self.points.var(axis=0).sum(), (self.points.mean(axis=0) ** 2).sum()])
        self.length = 1.5 * float(min(extent, max(self.n**0.5, travelled / 3))) or 1.0
        self.rows = self.placed(self.points)
        self.waves = k.waves(self.rows)
        seen = np.isfinite(levels)
        self.base = float(levels[seen].min() if seen.any() else np.sort(values)[self.size // 4])
        self.base = self.base if floor is None else min(self.base, floor)
        gaps = np.sort(np.abs(values - self.base))
        self.unit = float(gaps[self.size // 2] or gaps[-1] or 1.0)
        self.heights = np.clip((values - self.base) / self.unit, -1e3, 1e9)
        self.levels = np.where(seen, np.clip((levels - self.base) / self.unit, -1e3, 1e9), self.heights)
        self.counts = memory.counts[self.pair]
        self.scatter = memory.scatter[self.pair] / self.unit / self.unit
        self.repeats = np.minimum(self.counts - 1, 30) / measured.sum(axis=1)[self.pair]
        repeated = np.sort(self.scatter[self.counts > 1])
        if repeated.size < 8:
            self.repeats = np.zeros(self.size)
        else:  # of only two readings, neither can be told to be the wild one
            self.scatter = np.minimum(self.scatter, 15 * repeated[repeated.size * 7 // 10])
        ages = memory.times.max() - memory.times[self.pair]
        self.drift = np.minimum.outer(ages, ages) / (ages.max() + 1)
        self.widths = self.width(memory.points)[self.pair]
        self.plus = np.flatnonzero(
            (self.pair[1:] == self.pair[:-1]) & (self.widths[1:] > 0)
        )  # each is followed by its minus
        self.doubt = np.zeros(self.size)  # the variance that is added to a wild value

    def width(self, pairs: Matrix) -> Vector:
        return np.asarray(np.linalg.norm(pairs[:, 0] - pairs[:, 1], axis=1) / self.length)

    def placed(self, points: Matrix) -> Matrix:
        return np.asarray((points - self.origin) / self.length)


class Fit:
    """A Gaussian process with these hyperparameters. Its constant and its overall variance are solved for."""

    def __init__(self, data: Data, hyper: Vector) -> None:
        self.data, self.hyper = data, hyper
        self.kernel, self.stretch = k.Kernel(hyper, data.n), np.exp(hyper[k.METRIC :])
        self.z = np.hstack([data.rows * self.stretch, data.waves])
        self.shared, self.drift, self.knee = np.exp(hyper[k.SHARED : k.METRIC]).tolist()
        self.targets, self.errors = warp(data.heights, self.knee), errors(hyper, data.levels, data.widths)
        self._terms = self.kernel.terms(self.z, self.z)
        factor, failed = lapack.dpotrf(self._covariance().T, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        self._log_determinant = 2 * np.log(factor.diagonal()).sum()
        self.whiten: Matrix = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        self.ones, white = self.whiten.sum(axis=1), self.whiten @ self.targets
        self.constant = float(self.ones @ white / (self.ones @ self.ones))
        white -= self.constant * self.ones
        self.weights = white @ self.whiten
        self._noise = self.errors[0] + self.errors[1]
        self._scatter = data.scatter / (1 + np.maximum(data.levels, 0) / self.knee) ** 2
        self._freedom = data.size - 1 + data.repeats.sum()
        self.variance = float(white @ white + data.repeats @ (self._scatter / self._noise)) / self._freedom + 1e-300

    def _covariance(self) -> Matrix:
        data, total = self.data, self.kernel.total(self._terms)
        own = (self.errors[0] + self.errors[1] + self.shared) / data.counts + self.errors[2:].sum(axis=0)
        self.own = own + data.doubt + JITTER * total.diagonal()  # the variance that no other point shares
        total.flat[:: data.size + 1] += self.own
        total += self.drift * data.drift
        total[data.plus, data.plus + 1] += self.shared / data.counts[data.plus]
        total[data.plus + 1, data.plus] = total[data.plus, data.plus + 1]
        return total

    def precision(self) -> Matrix:
        """The inverse covariance, with the constant left free."""
        level = self.ones @ self.whiten / np.sqrt(self.ones @ self.ones)
        return np.asarray(self.whiten.T @ self.whiten - level[:, None] * level)

    def cost(self) -> float:
        """−2·log likelihood, up to a constant."""
        data = self.data
        squeeze = np.log1p(np.maximum([data.heights, data.levels], 0) / self.knee)
        repeats = data.repeats @ (np.log(self._noise) + 2 * squeeze[1])
        volume = self._log_determinant + np.log(self.ones @ self.ones) + 2 * squeeze[0] @ (data.doubt == 0)
        return float(self._freedom * np.log(self.variance) + volume + repeats)

    def gradient(self) -> Vector:
        data = self.data
        weights = self.precision()
        weights -= self.weights[:, None] * (self.weights / self.variance)
        by_kernel, by_z = self.kernel.gradients(self.z, self._terms, weights)
        own, surprise = weights.diagonal(), self._scatter / self._noise / self.variance
        by_noise = own / data.counts + data.repeats * (1 - surprise) / self._noise
        by_errors = self.errors * [by_noise, by_noise, own, own, own]
        shared = own @ (1 / data.counts) + 2 * weights[data.plus, data.plus + 1] @ (1 / data.counts[data.plus])
        others = [self.shared * shared, self.drift * np.vdot(weights, data.drift), self._by_knee(by_errors, surprise)]
        return np.concatenate([by_kernel, by_errors.sum(axis=1), others, (self.z[:, : data.n] * by_z).sum(axis=0)])

    def stiffness(self) -> Vector:
        """About how sharply the cost bends with each stretch, which reshapes the bowl. The search is scaled by it."""
        squares = self.z[:, : self.data.n] ** 2
        white = self.whiten @ squares * (2 * self.kernel.bowl * (squares.sum(axis=1) @ self.weights))
        explained = (self.ones @ white) ** 2 / (self.ones @ self.ones)
        return np.asarray(2 * np.abs((white**2).sum(axis=0) - explained) / self.variance)

    def _by_knee(self, by_errors: Matrix, surprise: Vector) -> float:
        data = self.data
        above = np.maximum([data.heights, data.levels], 0) / self.knee
        bent, logs = above / (1 + above), np.log1p(above)
        growing = 1 - bent[1] / np.maximum(logs[1], 1e-300)
        targets = self.knee * self.weights @ (logs[0] - bent[0]) / self.variance - bent[0] @ (data.doubt == 0)
        flat = by_errors[0] + by_errors[2] + data.repeats * (surprise - 1)
        return float(2 * (targets + flat @ bent[1] + (by_errors[1] + by_errors[3]) @ growing))


def _prior(hyper: Vector, plainness: float) -> tuple[float, Vector]:
    """−2·log prior and its gradient. The metric's has heavy tails, since a few parameters may matter far more."""
    off = (hyper[: k.METRIC] - PRIOR[:, 0] - plainness * PLAINER) / PRIOR[:, 1]
    metric, spread = hyper[k.METRIC :], 3 * STRETCH**2
    cost = off @ off + 4 * np.log1p(metric**2 / spread).sum()
    return float(cost), np.concatenate([2 * off / PRIOR[:, 1], 8 * metric / (spread + metric**2)])


@dataclass(frozen=True, slots=True)
class Effort:
    evaluations: int  # of the likelihood
    afresh: bool  # also set out from a simple shape, which small steps seldom reach
    plainness: float  # from 0 to 1, the share of PLAINER


def search(data: Data, hyper: Vector, effort: Effort) -> Vector:
    """More probable hyperparameters."""
    found = [_improve(Fit(data, hyper), effort)]
    if effort.afresh:
        guesses = np.tile(first_guess(data.n), (len(_FRESH), 1))
        guesses[:, _FRESH_COLUMNS] = _FRESH
        found.append(_improve(min((Fit(data, guess) for guess in guesses), key=Fit.cost), effort))
    return min(found, key=lambda pair: pair[0])[1]


def _improve(start: Fit, effort: Effort) -> tuple[float, Vector]:
    """Some steps of L-BFGS. Gives the lowest cost that it met, and where."""
    data, hyper, steps = start.data, start.hyper, np.concatenate([PRIOR[:, 2], (start.stiffness() + 25) ** -0.5])
    low, high = np.full(hyper.size, -4.0), np.full(hyper.size, 4.0)
    low[: k.METRIC], high[: k.METRIC] = PRIOR[:, 0] - 6 * PRIOR[:, 1], PRIOR[:, 0] + 6 * PRIOR[:, 1]
    low[[k.SMOOTH_LENGTH, k.ROUGH_LENGTH, k.WARP]] = -1.7, -2.0, -4.0  # any shorter, and they would pass for noise
    met = [(np.inf, hyper)]

    def cost(move: Vector) -> tuple[float, Vector]:
        free = hyper + steps * move
        trial = np.clip(free, low, high)
        fit, (prior, by_prior) = Fit(data, trial) if move.any() else start, _prior(trial, effort.plainness)
        total = fit.cost() + prior + (free - trial) @ (free - trial)
        met.append((total, trial))
        return total, steps * np.where(free == trial, fit.gradient() + by_prior, 2 * (free - trial))

    minimize(
        cost,
        np.zeros(hyper.size),
        jac=True,
        method="L-BFGS-B",
        options={"maxfun": effort.evaluations, "maxls": 5, "ftol": 1e-5, "gtol": 0.1},
    )
    return min(met, key=lambda pair: pair[0])
