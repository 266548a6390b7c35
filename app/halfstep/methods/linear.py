"""Perturbations and slopes for parameters that linear constraints tie together.

At the best point on a constraint the gradient is not 0: it points across the constraint, and only the projection keeps
x from following it. So x comes to rest there only if the mean step is parallel to the gradient, and not merely
downhill. Signs ±1 give that as long as the step is linear in the measured rise and no equality turns the pair.
Directions that are uniform on a sphere give it for any odd function of the rise, by symmetry, so tied parameters get
those.
"""

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.bits import Bits
from halfstep.space.domain import Domain


def basis(domain: Domain, x: Vector, widths: Vector, bits: Bits | None = None) -> Matrix:
    """Orthonormal columns that span where the tied parameters may go, in units of `widths`. Bits turn them."""
    normals = domain.linear(x).normals(widths)[:, domain.tied]
    forbidden, tied = normals.shape
    others = np.eye(tied) if bits is None else bits.normal(tied * tied).reshape(tied, tied)
    return np.asarray(np.linalg.qr(np.hstack([normals.T, others]))[0][:, forbidden:])


def turned(domain: Domain, x: Vector, widths: Vector, signs: Vector, bits: Bits) -> Vector:
    """The signs, with those of the tied parameters turned into a direction that keeps the equalities.

    The offset of the pair is `widths` times this. The same bits turn all signs alike, so orthogonal ones stay so.
    """
    columns, direction = basis(domain, x, widths, bits), signs.copy()
    direction[domain.tied] = columns @ signs[domain.tied][: columns.shape[1]]
    return direction


def slopes(domain: Domain, x: Vector, widths: Vector, rise: float, run: Vector) -> Vector:
    """ĝ = rise·r·u/(|u|²·widths) for the tied parameters, with u = run/widths and r their degrees of freedom.

    A turned pair may hardly differ in one of them, so rise/run will not do. It is the same if all |u| are equal.
    """
    u = (run / widths)[domain.tied]
    freedom, square = u.size - len(domain.linear(x).normals()), float(u @ u)
    return np.asarray(rise * freedom * u / (square * widths[domain.tied])) if square else np.zeros(u.size)
