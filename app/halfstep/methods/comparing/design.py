"""How far each side lies from the center: where the next batch of matches will teach the most about the optimum."""

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.comparing.curves import Curves, features
from halfstep.methods.comparing.link import Link
from halfstep.methods.comparing.tuning import TUNING

_SHARES = np.array([0.25, 0.4, 0.55, 0.7, 0.85, 1.0])  # of the widest
_UP, _DOWN = (np.outer(_SHARES, 1 + side * np.array(TUNING.lopsided)).ravel() for side in (1, -1))


def arms(curves: Curves, link: Link, widest: Vector, room: Matrix, matches: int) -> Matrix:
    """For each curve, the distances up and down, within `room`, that most reduce the variance of f′ at its optimum.

    That is c-optimal design. For the row r of a pair, m matches with the noise v reduce the variance of βⱼ by
    (Σr)ⱼ²/(v/m + rᵀΣr). Wide pairs stand out from the noise, until the unknown higher terms in rᵀΣr take over.
    Lopsided matches saturate, which raises v as if all n curves did the same.
    """
    n, covariance = curves.center.size, curves.covariance
    up, down = np.minimum(widest[:, None] * np.array([_UP, _DOWN])[:, None], room[:, :, None])
    rows = features(up) - features(-down)
    spread = rows @ covariance
    variance = np.maximum((spread * rows).sum(axis=-1), 0.0)
    signal = (rows @ curves.mean[:, :, None])[:, :, 0] ** 2 + variance
    noise = link.dispersion * (1 + np.pi / 2 * n * signal / link.saturation**2) + (n - 1) * variance
    miss: Vector = np.minimum(covariance[:, 0, 0] / curves.curvature**2, TUNING.first_width**2)  # E(optimum − center)²
    benefit = (spread[:, :, 0] ** 2 + miss[:, None] * spread[:, :, 1] ** 2) / (noise / matches + variance)
    best = np.arange(n), benefit.argmax(axis=1)
    return np.array([up[best], down[best]])
