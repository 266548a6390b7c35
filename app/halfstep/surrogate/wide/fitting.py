"""From the readings of one outcome to an ensemble.

Each member has its own draw from the prior, its anchor z₀, and minimizes

    −log p(readings | z) + |z − z₀|²/2.

So the members agree on what the readings show, and keep the prior's spread in all else (Pearce et al., 2020). Nothing
is carried over from an earlier fit, so the same readings always give the same ensemble.
"""

from dataclasses import replace

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.readings import Readings
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.data import TooFewError
from halfstep.surrogate.wide import kinship
from halfstep.surrogate.wide.ensemble import Ensemble, Sample, whitening
from halfstep.surrogate.wide.kernel import Metric, matern, matern_slope
from halfstep.surrogate.wide.prior import Kernels, Prior, prior_of
from halfstep.surrogate.wide.scales import Scale
from halfstep.surrogate.wide.sources import aligned, most_telling
from halfstep.surrogate.wide.tuning import TUNING

_FACTORS = np.array([1.0, 1.2, 0.5])  # Rprop's, on a step: at first, when a slope keeps its sign, and when it turns
_USELESS = 1e3  # a told error, in standard deviations of the readings
_FARTHEST = 6.0  # standard deviations of the prior


def fit(readings: Readings, domain: Domain, noise: float, match: float | None = None) -> Ensemble:
    """`noise` is the median of its prior. Rows without a value are left out. It may raise one of `NUMERICAL`.

    With `match`, the readings near that number are the ones that matter, and not the lowest.
    """
    readings = readings[np.isfinite(readings.values)]
    readings = most_telling(replace(readings, lots=readings.sources()), TUNING.rows, TUNING.earlier_rows, match)
    readings, lots = aligned(readings, domain), np.setdiff1d(readings.lots, 0)
    if not len(readings) or not np.ptp(readings.values):
        raise TooFewError
    size = len(readings) + TUNING.earlier_cost * np.count_nonzero(readings.lots)
    members = int(np.clip(TUNING.member_rows // size, TUNING.fewest_members, TUNING.members))
    fewer = most_telling(readings, TUNING.searched_rows, TUNING.searched_earlier, match)
    metric = Metric(domain.features(fewer.points), domain.columns)
    scale = Scale.of(readings.values) if match is None else Scale.around(match, readings.values)
    sample = _sample(fewer, metric, scale, lots)
    kernels = _searched(prior_of(domain.columns, noise, kinship.expected(lots)), sample, members)
    if len(fewer) < len(readings):
        sample = _sample(readings, metric.of(domain.features(readings.points)), scale, lots)
    return Ensemble(kinship.weighed(kernels, sample, lots), sample, scale, lots)


def _sample(readings: Readings, metric: Metric, scale: Scale, lots: Vector) -> Sample:
    targets = scale.forward(readings.values)
    errors = (
        np.nan_to_num(readings.stderrs / scale.slope(targets)).clip(0, _USELESS) ** 2
        + np.maximum(targets - scale.highest, 0) ** 2
    )
    counts = readings.counts if len(readings.counts) else np.ones(len(readings))
    sources = np.where(readings.lots == 0, 0, 1 + np.searchsorted(lots, readings.lots))
    return Sample(metric, targets[None, :, None], counts, errors, sources)


def _searched(prior: Prior, sample: Sample, members: int) -> Kernels:
    """By Rprop (Riedmiller and Braun, 1993), which needs no line search and so serves all the members at once."""
    normals = anchors = prior.anchors(members)
    steps, before = np.full(anchors.shape, TUNING.first_step), np.zeros(anchors.shape)
    for _ in range(TUNING.steps):
        slopes = _slopes(prior.kernels(normals), sample) @ prior.mixing.T + normals - anchors
        steps *= _FACTORS[(slopes * before > 0) + 2 * (slopes * before < 0)]
        # The prior's curvature is 1, so a step longer than the slope would overshoot.
        normals, before = (normals - slopes.clip(-steps, steps)).clip(-_FARTHEST, _FARTHEST), slopes
    if not np.isfinite(normals).all():
        raise ArithmeticError("the model is not finite")
    return prior.kernels(normals)


def _slopes(kernels: Kernels, sample: Sample) -> Matrix:
    """Of −log p(readings) by the logarithms. By the covariance K it is (K⁻¹ − ααᵀ)/2, with α = K⁻¹y."""
    metric, weights = sample.metric, kernels.weights
    squares, plain = metric.squares(metric.rows, weights), sample.plain
    near = matern(squares)
    root = whitening(sample.covariance(kernels, near))
    inverse = root.transpose(0, 2, 1) @ root
    alpha = inverse @ sample.targets
    by_cell = (inverse - alpha * alpha.transpose(0, 2, 1)) / 2
    by_noise, by_kin = (by_cell.diagonal(axis1=1, axis2=2) / sample.counts).sum(axis=1), kernels.kin
    if kernels.kin.size:
        by_kin = _by_kin(kernels.kin, sample, by_cell * kernels.shape(near, plain))
        by_cell *= kernels.across(sample.sources, sample.sources)
    return np.column_stack(
        [
            kernels.amplitude[:, 0] * (by_cell * near).sum(axis=(1, 2)),
            kernels.noise[:, 0] * by_noise,
            kernels.plain * (by_cell.reshape(len(by_cell), -1) @ plain.reshape(len(plain), -1).T),
            kernels.amplitude * weights * metric.by_weight(by_cell * matern_slope(squares)),
            by_kin,
        ]
    )


def _by_kin(kin: Matrix, sample: Sample, by_correlation: Matrix) -> Matrix:
    """The chain rule, from each cell's correlation to each source's artanh a."""
    alone = np.eye(kin.shape[1])
    by_pair = alone[sample.sources].T @ by_correlation @ alone[sample.sources]
    return np.asarray(2 * (by_pair * (1 - alone) * kin[:, None]).sum(axis=2) * (1 - kin**2))
