"""The latest matches, which are kept whole and fitted jointly.

Taken one at a time, a result whose cause is not yet understood would pass for noise, and could never be looked at
again. In the window each fit explains them all anew, as one Gaussian process.
"""

from dataclasses import dataclass, replace

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.comparing.curves import DEGREE, Curves, Information, features
from halfstep.methods.comparing.link import Link
from halfstep.methods.comparing.tuning import TUNING


@dataclass(frozen=True, slots=True)
class Matches:
    """A row for each match, oldest first."""

    sides: Matrix  # matches × 2 × n
    results: Vector
    means: Vector  # with `variances`, each match's Δ as all the other matches predict it
    variances: Vector

    @classmethod
    def empty(cls, n: int) -> "Matches":
        return cls(np.zeros((0, 2, n)), np.zeros(0), np.zeros(0), np.zeros(0))

    @property
    def is_full(self) -> bool:
        most = TUNING.window_coordinates // (2 * self.sides.shape[2])
        return self.results.size >= min(max(most, TUNING.shortest_window), TUNING.window)

    def with_match(self, sides: Matrix, result: float, curves: Curves | None) -> "Matches":
        """If it is full, the oldest match leaves."""
        mean, variance = np.sum(curves.contrast(sides), axis=1) if curves else (0.0, 0.0)
        old, new = (self.sides, self.results, self.means, self.variances), (sides, result, mean, variance)
        return Matches(
            *(np.append(rows[int(self.is_full) :], np.array([row]), 0) for rows, row in zip(old, new, strict=True))
        )

    def with_oldest(self, earlier: Information, curves: Curves, link: Link) -> Information:
        """Each curve takes the oldest match in alone, with the others' uncertainty as noise. So the state is O(n)."""
        (error,), (noise,) = link.linearized(self.results[:1], self.means[:1], self.variances[:1])
        means, variances = curves.contrast(self.sides[0])
        first, other = features(self.sides[0] - curves.center)
        return earlier.with_result(first - other, means + error, noise + np.maximum(self.variances[0] - variances, 0))

    def fitted(self, before: Curves, link: Link) -> tuple["Matches", Link, Information]:
        """What the window says of each curve, with the others integrated out, given what was known `before` it.

        The link is linearized at each match's leave-one-out prediction, as in expectation propagation, and φ follows
        MacKay's rule: the squared residuals over their degrees of freedom.
        """
        offsets = self.sides - before.center
        rows = (features(offsets[:, 0]) - features(offsets[:, 1])).transpose(1, 0, 2)  # n × matches × DEGREE
        expected = (rows @ before.mean[:, :, None]).sum(axis=0)[:, 0]
        kernel = np.tensordot(rows @ before.covariance, rows, axes=((0, 2), (0, 2)))
        kernel += _interactions(offsets * np.sqrt(before.curvature))
        jitter = TUNING.jitter * kernel.diagonal()
        means, variances, size = self.means, self.variances, self.results.size
        for _ in range(TUNING.link_rounds):
            errors, noise = link.linearized(self.results, means, variances)
            inverse = np.linalg.inv(kernel + np.diag(noise + jitter))
            alpha, precision = inverse @ (means + errors - expected), inverse.diagonal()
            means, variances = means + errors - alpha / precision, np.maximum(1 / precision - noise - jitter, 0.0)
            # One more error, which shrinks as results come in, keeps a few lucky ones from denying the noise.
            squares = link.dispersion * float(noise @ alpha**2) + (link.saturation / size) ** 2
            link = link if link.single else replace(link, dispersion=squares / float(noise @ precision + 1 / size))

        gram = rows.mT @ inverse @ rows
        own = np.linalg.inv(np.eye(DEGREE) - gram @ before.covariance)  # takes a curve's own prior out of the kernel
        information = own @ gram
        information = (information + information.mT) / 2
        shift = own @ (alpha @ rows)[:, :, None] + information @ before.mean[:, :, None]
        return replace(self, means=means, variances=variances), link, Information(information, shift[:, :, 0])


def _interactions(u: Matrix) -> Matrix:
    """The kernel of the terms Hᵢⱼ·eᵢ·eⱼ, for unknown Hᵢⱼ of the size ρ·√(hᵢ·hⱼ/n), with u = √h·e.

    They have no slope at the center, so they need only be allowed for, and not estimated.
    """
    first, other = u[:, 0], u[:, 1]
    mixed, squares = (first @ other.T) ** 2, first**2 - other**2
    products = (first @ first.T) ** 2 + (other @ other.T) ** 2 - mixed - mixed.T - squares @ squares.T
    return np.asarray(TUNING.coupling**2 / (2 * u.shape[2]) * products)
