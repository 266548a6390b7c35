"""What the latest readings say of the value and of each limited side reading, near x and from now on.

It is the default method's local model, with a reading's age as one more coordinate, since a limit may drift too.
An *end* is one side of a limit: first come the upper ends of all the side readings, then the lower ones.
"""

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector
from halfstep.methods.base import LARGEST_VALUE
from halfstep.methods.tracking.tuning import TUNING
from halfstep.objective.limits import SideLimits
from halfstep.readings import Readings, remembered
from halfstep.space.domain import Domain
from halfstep.surrogate.quadratics import Quadratics, fitted


def window(n: int) -> int:
    """Every parameter's latest pairs must be in it."""
    return min(max(TUNING.least_window, TUNING.window_each * n), TUNING.most_window)


def with_sides(recent: Readings | None, points: Matrix, outcomes: Matrix) -> Readings | None:
    """With the rows that tell a side reading. Those of a failure count: it may have been an interlock."""
    told = ~np.isnan(outcomes[:, 1:]).all(axis=1)
    return remembered(recent, points[told], outcomes[told].clip(-LARGEST_VALUE, LARGEST_VALUE), window(points.shape[1]))


def first_reach(domain: Domain, x: Vector) -> Vector:
    """How far from a safe setting a trial may lie, with nothing else to go by."""
    return np.maximum(TUNING.safe_width, domain.grain(x))


class Outlook:
    """Column 0 is the value, and the others are the side readings. `ahead` counts the readings still to come first.

    `noise` is that of one reading, and `doubt` is the model's standard deviation at x. `breached` says that x is surely
    beyond a limit.
    """

    def __init__(self, domain: Domain, limits: SideLimits, recent: Readings, x: Vector, ahead: int = 0) -> None:
        self.domain, self.recent, self.x, self.limits = domain, recent, x, limits
        points, outcomes, size = domain.wrapped(recent.points, x), recent.outcomes, window(x.size)
        told = ~np.isnan(outcomes)
        self.told, self._now = told.sum(axis=0), -min(1 + ahead, size / 2)
        self.lengths = _lengths(points - x)
        dated, lengths = np.column_stack([points, np.arange(len(points))]), np.append(self.lengths, size)
        groups = [slice(None)] if told.all() else [slice(j, j + 1) for j in range(told.shape[1])]
        self._models: list[Quadratics] = []
        for group in groups:
            rows = told[:, group].all(axis=1)
            seen = (dated[rows], outcomes[rows, group]) if rows.any() else (dated[:1], np.zeros((1, 1)))
            self._models.append(fitted(np.append(x, 0), lengths, *seen))
        self.noise = np.sqrt(np.concatenate([model.spectra[0] * model.variances for model in self._models]))
        self.doubt = self.deviations(x[None])[0]
        self.ends = np.concatenate([self.limits.high, -self.limits.low])
        self.ends[np.tile(self.told[1:] == 0, 2)] = np.inf
        self.low, self.high = self._surroundings([points[rows] for rows in told.T[1:] if rows.any()])
        self.downhill, self.normals = self._slopes()
        self.breached = bool(self._beyond(x[None], -TUNING.margin * self.doubt[1:]).max() > 0)

    def _surroundings(self, measured: list[Matrix]) -> tuple[Vector, Vector]:
        """A box twice the size of what was measured. Flat readings make a model sure of places that it never saw."""
        low, high = np.array([(points.min(axis=0), points.max(axis=0)) for points in measured]).swapaxes(0, 1)
        beyond = np.maximum((high - low) / 2, first_reach(self.domain, self.x)) + TUNING.narrowest
        return (low - beyond).max(axis=0), (high + beyond).min(axis=0)

    def _dated(self, points: Matrix) -> Matrix:
        return np.column_stack([points, np.full(len(points), self._now)])

    def means(self, points: Matrix) -> Matrix:
        return np.hstack([model.means(self._dated(points)) for model in self._models])

    def deviations(self, points: Matrix) -> Matrix:
        return np.hstack([model.deviations(self._dated(points)) for model in self._models])

    def _slopes(self) -> tuple[Vector, Matrix]:
        """How the value falls at x and how each end's excess rises, as far as the linear equalities let x move."""
        rows = np.vstack([model.gradients(np.append(self.x, self._now)) for model in self._models])[:, :-1]
        forbidden = self.domain.linear(self.x).normals()
        rows = rows - rows @ forbidden.T @ forbidden
        return -rows[0], np.vstack([rows[1:], -rows[1:]])

    def slope_errors(self) -> Matrix:
        """At x, a row for each end."""
        steps = np.diag(self.lengths)
        errors = np.hypot(self.deviations(self.x + steps), self.deviations(self.x - steps)).T / (2 * self.lengths)
        return np.tile(errors[1:], (2, 1))

    def _beyond(self, points: Matrix, margins: Matrix | float) -> Matrix:
        sides = self.means(points)[:, 1:]
        return np.hstack([sides + margins, margins - sides]) - self.ends

    def _margins(self, points: Matrix) -> Matrix:
        """An upper confidence bound, as in SafeOpt (Sui et al., 2015), that allows for a drift which noise hides."""
        return np.asarray(TUNING.margin * np.hypot(self.deviations(points), TUNING.unseen * self.noise)[:, 1:])

    def expected(self, points: Matrix) -> Matrix:
        """By how much each point is expected to pass each end."""
        return self._beyond(points, 0.0)

    def excess(self, points: Matrix) -> Matrix:
        """The same with a margin, which leaves the middle of a narrow range.

        It grows with the distance from x only with `safe`, and only while x is safer than the unknown.
        """
        margins = self._margins(points if self.limits.safe and not self.breached else self.x[None])
        return self._beyond(points, np.minimum(margins, (self.limits.high - self.limits.low) / 2))

    def surrounds(self, points: Matrix) -> Mask:
        return np.asarray(((points >= self.low) & (points <= self.high)).all(axis=1))

    def vouches(self, points: Matrix) -> Mask:
        """Part of the margin may be used up, so that a point that was put on it is not refused for a trifle."""
        kept = (self._beyond(points, TUNING.least_margin * self._margins(points)) <= 0).all(axis=1)
        return np.asarray(kept & self.surrounds(points))

    def screened(self, points: Matrix, outcomes: Matrix) -> tuple[Readings, Matrix]:
        """The window and the new outcomes, made fit to be modelled together.

        If all new readings miss the model alike, the level has jumped, and the old ones are shifted to it. One that
        misses alone may be wild, and is drawn in, though never so far that a breach would look like none.
        """
        means, spread = self.means(points), TUNING.wild * np.hypot(self.deviations(points), self.noise)
        misses, jumps = outcomes - means, np.zeros(self.told.size)
        known = (2 * self.told >= window(self.x.size)) & (self.noise > 1 / LARGEST_VALUE)
        for j in np.flatnonzero(known & (np.sum(np.abs(misses) > spread, axis=0) >= max(len(points), 2))):
            if misses[:, j].min() > 0 or misses[:, j].max() < 0:
                jumps[j] = misses[np.abs(misses[:, j]).argmin(), j]
        room = np.minimum(np.abs(means[:, 1:] - self.limits.low), np.abs(means[:, 1:] - self.limits.high))
        wild = known & (np.abs(misses - jumps) > spread)
        spread[:, wild.sum(axis=0) == 1] /= 2
        spread[:, 1:] += room
        drawn_in = np.where(wild, means + jumps + np.clip(misses - jumps, -spread, spread), outcomes)
        return Readings(self.recent.points, self.recent.outcomes + jumps), drawn_in


def _lengths(offsets: Matrix) -> Vector:
    """How far the readings lie from x along each parameter. The farthest quarter counts for less."""
    spans = np.abs(offsets).max(axis=0)
    spans = np.where(spans > TUNING.narrowest / 2, spans, TUNING.safe_width)
    radii = np.sort(np.linalg.norm(offsets / spans, axis=1))
    radii = radii[radii > TUNING.skew_error]
    return spans * (radii[3 * radii.size // 4] if radii.size else 1.0)
