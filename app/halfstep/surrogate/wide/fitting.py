"""From the readings of one outcome to an ensemble.

Each member has its own draw from the prior, its anchor z₀, and minimizes

    −log p(readings | z) + |z − z₀|²/2.

So the members agree on what the readings show, and keep the prior's spread in all else (Pearce et al., 2020). Nothing
is carried over from an earlier fit, so the same readings always give the same ensemble.
"""

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.readings import Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.data import TooFewError
from halfstep.surrogate.gp.warping import Warp
from halfstep.surrogate.wide.ensemble import Ensemble, Sample, whitening
from halfstep.surrogate.wide.kernel import Metric, matern, matern_slope
from halfstep.surrogate.wide.prior import Kernels, Prior
from halfstep.surrogate.wide.tuning import TUNING

_LONGER, _SHORTER = 1.2, 0.5  # Rprop's factors on a step, when a slope keeps its sign and when it turns
_FARTHEST = 6.0  # standard deviations of the prior


def fit(readings: Readings, domain: Domain, knee: float | None = None) -> Ensemble:
    """Rows without a value are left out. It may raise one of `NUMERICAL`."""
    readings = _most_telling(readings[np.isfinite(readings.values)], TUNING.rows)
    if not len(readings) or not np.ptp(readings.values):
        raise TooFewError
    warp = _warp(readings.values, knee or TUNING.knee)
    highest = TUNING.steepest * warp.knee
    warped = np.minimum(warp.forward(readings.values), highest)
    shift, size = float(warped.mean() + TUNING.pessimism * warped.std()), float(warped.std())

    def sample(part: Readings) -> Sample:
        warped, ones = warp.forward(part.values), np.ones(len(part))
        errors = np.nan_to_num(part.stderrs / warp.slope(warped) / size) ** 2
        errors += (np.maximum(warped - highest, 0) / size) ** 2
        counts, lots = part.counts if len(part.counts) else ones, part.lots if len(part.lots) else 0 * ones
        metric = Metric(domain.features(part.points), domain.columns)
        return Sample(metric, (warped[None, :, None] - shift) / size, counts, errors, lots)

    members = int(np.clip(TUNING.member_rows // len(readings), TUNING.fewest_members, TUNING.members))
    kernels = _searched(Prior(domain.columns), sample(_most_telling(readings, TUNING.searched_rows)), members)
    return Ensemble(kernels, sample(readings), warp, shift, size)


def _most_telling(readings: Readings, count: int) -> Readings:
    """The best half, and an even spread of the others."""
    if len(readings) <= count:
        return readings
    order, half = np.argsort(readings.values, kind="stable"), count // 2
    others = np.sort(order[half:])[np.linspace(0, len(order) - half - 1, count - half).astype(np.intp)]
    return readings[np.union1d(order[:half], others)]


def _warp(values: Vector, knee: float) -> Warp:
    """The better half stays as it is, and the worse half is compressed, so that a few disasters do not drown it."""
    middle = float(np.median(values))
    unit = middle - values.min() or values[values > middle].min() - middle
    return Warp(0.0, middle, float(unit), knee)


def _searched(prior: Prior, sample: Sample, members: int) -> Kernels:
    """By Rprop (Riedmiller and Braun, 1993), which needs no line search and so serves all the members at once."""
    normals = anchors = prior.anchors(members)
    steps, before = np.full(anchors.shape, TUNING.first_step), np.zeros(anchors.shape)
    for _ in range(TUNING.steps):
        slopes = _slopes(prior.kernels(normals), sample) @ prior.mixing.T + normals - anchors
        steps *= np.select([slopes * before > 0, slopes * before < 0], [_LONGER, _SHORTER], 1.0)
        # The prior's curvature is 1, so a step longer than the slope would overshoot.
        normals, before = (normals - slopes.clip(-steps, steps)).clip(-_FARTHEST, _FARTHEST), slopes
    return prior.kernels(normals)


def _slopes(kernels: Kernels, sample: Sample) -> Matrix:
    """Of −log p(readings) by the logarithms. By the covariance K it is (K⁻¹ − ααᵀ)/2, with α = K⁻¹y."""
    metric, weights = sample.metric, kernels.weights
    squares, plain = metric.between(metric.rows, weights)
    near = matern(squares)
    root = whitening(kernels.of(near, plain) + sample.scatter(kernels))
    inverse = root.transpose(0, 2, 1) @ root
    alpha = inverse @ sample.targets
    by_cell = (inverse - alpha * alpha.transpose(0, 2, 1)) / 2
    return np.column_stack(
        [
            kernels.amplitude[:, 0] * (by_cell * near).sum(axis=(1, 2)),
            kernels.noise[:, 0] * (by_cell.diagonal(axis1=1, axis2=2) / sample.counts).sum(axis=1),
            kernels.plain * np.tensordot(by_cell, plain, ((1, 2), (1, 2))),
            kernels.amplitude * weights * metric.by_weight(by_cell * matern_slope(squares)),
        ]
    )
