"""How far today's readings follow what the earlier rows have in common.

This one number decides whether the rows lead or mislead. So every value of it is weighed, on all the rows, and the
members of an ensemble take quantiles of its posterior.
"""

from dataclasses import replace

import numpy as np

from halfstep.arrays import Vector
from halfstep.readings import ELSEWHERE
from halfstep.surrogate.wide.ensemble import Sample, whitening
from halfstep.surrogate.wide.kernel import matern
from halfstep.surrogate.wide.prior import Kernels
from halfstep.surrogate.wide.tuning import TUNING


def expected(lots: Vector) -> tuple[float, ...]:
    """The medians for `Prior`: of today's source, and of these others."""
    kin = np.where(lots >= ELSEWHERE, TUNING.kin_elsewhere, TUNING.kin).tolist()
    return (max(kin), *kin) if kin else ()


def weighed(kernels: Kernels, sample: Sample, lots: Vector) -> Kernels:
    """With today's a from the likelihood of today's readings, given the earlier rows."""
    today, members, grid = sample.sources == 0, len(kernels.kin), np.array(TUNING.kin_grid)
    if lots.size == 1:  # then what all have in common is that source
        kernels = replace(kernels, kin=np.ones((members, 2)))
    if today.all():
        return kernels
    if not today.any():
        return _with(kernels, np.full(members, TUNING.first_kin))
    near = matern(sample.metric.squares(sample.metric.rows, kernels.weights))
    whole = sample.covariance(_with(kernels, np.ones(members)), near)
    root, targets = whitening(whole[:, ~today][:, :, ~today]), sample.targets[0]
    # Beyond the common level, the covariances between the two are linear in a.
    level, shared = (
        TUNING.level * root.sum(axis=2, keepdims=True),
        root @ (whole[:, ~today][:, :, today] - TUNING.level),
    )
    explained = (level + grid[:, None, None, None] * shared).swapaxes(2, 3)
    left = whole[:, today][:, :, today] - explained @ explained.swapaxes(2, 3)
    misses = targets[today] - explained @ (root @ targets[~today])
    cost = (misses * np.linalg.solve(left, misses)).sum(axis=(2, 3)) + np.linalg.slogdet(left)[1]
    odds = TUNING.kin_odds_elsewhere if (lots >= ELSEWHERE).all() else TUNING.kin_odds
    chances = np.cumsum(np.array(odds)[:, None] * np.exp((cost.min(axis=0) - cost) / 2), axis=0)
    return _with(kernels, grid[(chances < chances[-1] * (np.arange(members) + 0.5) / members).sum(axis=0)])


def _with(kernels: Kernels, todays: Vector) -> Kernels:
    return replace(kernels, kin=np.column_stack([todays, kernels.kin[:, 1:]]))
