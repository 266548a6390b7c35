"""Settings that may be measured, many at a time, and the search for the best of them by any score."""

from collections.abc import Callable

import numpy as np

from halfstep.arrays import Box, Mask, Matrix, Vector, clip
from halfstep.bits import Bits
from halfstep.space.domain import Domain
from halfstep.surrogate.wide.tuning import TUNING

Score = Callable[[Matrix], Vector]  # of points; the highest is best
_SLACK = 1e-9  # scales
_FEWEST, _SNAPPED = 8, 16  # if fewer draws keep the constraints, so many are moved there one by one


class Candidates:
    """They lie within `box`. Where that has no end, or a very far one, they lie within half a range of x."""

    def __init__(self, domain: Domain, x: Vector, box: Box, *, is_fine: bool = False) -> None:
        self.domain, self.x, self._box, spans = domain, x, box, domain.columns.spans
        is_range = box[1] - box[0] <= spans + _SLACK
        self._low = np.where(is_range, box[0], np.maximum(box[0], x - spans / 2))
        self._high = np.where(is_range, box[1], np.minimum(box[1], x + spans / 2))
        self._offered = {
            at: one[(one >= box[0][at] - _SLACK) & (one <= box[1][at] + _SLACK)] for at, one in domain.choices.items()
        }
        every = domain.settings
        self.listed = None if every is None else every[self._in_box(every)]
        self._radii = TUNING.fine_radii if is_fine else TUNING.radii
        self._shortlists: list[Matrix] = []

    def best(self, score: Score, starts: Matrix | None, bits: Bits) -> tuple[Matrix, Vector]:
        """All the points that were looked at and their scores, the highest first. `starts` are worth varying.

        Without them, it is the best of a few draws.
        """
        if self.listed is not None:
            return self._best_listed(self.listed, score, bits, is_drawn=starts is None)
        if starts is None:
            points = self.drawn(TUNING.spread_drawn, bits, beyond=0.0)
            return _ranked(points, score(points))
        wishes = [
            self._drawn(TUNING.drawn, bits, TUNING.beyond),
            self._varied(starts, TUNING.first_radius, TUNING.children, bits),
        ]
        points = np.vstack([self._admitted(np.vstack(wishes)), starts[self.are_allowed(starts)]])
        points, scores = _ranked(points, score(points))
        for radius in self._radii:
            children = self.varied(points[: TUNING.parents], radius, TUNING.children, bits)
            points, scores = _ranked(np.vstack([points, children]), np.append(scores, score(children)))
        return points, scores

    def _best_listed(self, listed: Matrix, score: Score, bits: Bits, *, is_drawn: bool) -> tuple[Matrix, Vector]:
        """What is out lowers scores, but raises none. So the next points of a batch are among the best of its first."""
        if not is_drawn and self._shortlists:
            points = self._shortlists.pop()
        else:  # shuffled, so that their order breaks no tie
            points = listed[bits.uniform(len(listed)).argsort()[: TUNING.drawn if is_drawn else None]]
        found = _ranked(points, score(points))
        if len(points) < len(listed) and found[1][0] == -np.inf:
            return _ranked(listed, score(listed))
        if len(points) == len(listed) > TUNING.shortlist and not is_drawn:
            self._shortlists = [found[0][: TUNING.shortlist]] * TUNING.shortlist_uses
        return found

    def drawn(self, count: int, bits: Bits, beyond: float = TUNING.beyond) -> Matrix:
        return self._admitted(self._drawn(count, bits, beyond))

    def varied(self, parents: Matrix, radius: float, count: int, bits: Bits) -> Matrix:
        return self._admitted(self._varied(parents, radius, count, bits))

    def renamed(self, parents: Matrix, count: int, bits: Bits) -> Matrix:
        """Each has one of its names drawn anew, and is otherwise the same."""
        points, names = parents[np.arange(count) % len(parents)], np.flatnonzero(self.domain.columns.names)
        anew = names[(bits.uniform(count) * names.size).astype(np.intp), None] == np.arange(self.x.size)
        return self._admitted(self._chosen(points, anew, bits))

    def _drawn(self, count: int, bits: Bits, beyond: float) -> Matrix:
        shares = bits.uniform(count * self.x.size).reshape(count, -1)
        stretched = (shares * (1 + 2 * beyond) - beyond).clip(0, 1)
        return self._chosen(self._low + (self._high - self._low) * stretched, shares > 0, bits)

    def _varied(self, parents: Matrix, radius: float, count: int, bits: Bits) -> Matrix:
        """Numbers move by about this share of their range. About one parameter of each point is drawn anew."""
        if not len(parents):
            return parents
        points, n = parents[np.arange(count) % len(parents)], self.x.size
        moves = bits.normal(points.size).reshape(points.shape) * np.exp(bits.normal(count))[:, None] / 2
        moves *= (bits.uniform(points.size).reshape(points.shape) < 3 / 4) & ~self.domain.columns.names
        anew = bits.uniform(points.size).reshape(points.shape) < 1 / max(n, 2)
        return self._chosen(points + radius * (self._high - self._low) * moves, anew, bits)

    def _chosen(self, points: Matrix, anew: Mask, bits: Bits) -> Matrix:
        """With a random choice in these cells."""
        for at, offered in self._offered.items():
            if offered.size:
                picks = offered[(bits.uniform(len(points)) * offered.size).astype(np.intp)]
                points[:, at] = np.where(anew[:, at], picks, points[:, at])
        return points

    def _admitted(self, wishes: Matrix) -> Matrix:
        domain, points = self.domain, clip(wishes, *self._box)
        if not domain.tied.any():
            points = domain.rounded(points)
            return points[self.are_allowed(points)]
        points = domain.rounded(self._projected(points, domain.tied))
        if (domain.tied & domain.discrete).any():  # the others make up for the rounding
            points = domain.rounded(self._projected(points, domain.tied & ~domain.discrete))
        points = points[self.are_allowed(points)]
        if len(points) < _FEWEST:
            points = np.vstack([points, *(domain.snap(domain.nearest(wish)) for wish in wishes[:_SNAPPED])])
        return points[self.are_allowed(points)]

    def _projected(self, points: Matrix, movable: Mask) -> Matrix:
        """Onto one linear constraint after another, each time along the parameters that a bound does not stop."""
        linear, (low, high) = self.domain.linear(self.x), self._box
        for _ in range(2 * int(movable.sum())):
            before = points
            for row, least, most in zip(linear.rows, linear.low, linear.high, strict=True):
                lack = (clip(points @ row, least, most) - points @ row)[:, None]
                way = row * (movable & np.where(lack * row > 0, points < high, points > low))
                points = clip(
                    points + lack * way / np.maximum((way * way).sum(axis=1, keepdims=True), _SLACK), low, high
                )
            if np.abs(points - before).max(initial=0.0) < _SLACK:
                break
        return points

    def are_allowed(self, points: Matrix) -> Mask:
        return self._in_box(points) & self.domain.inside(points)

    def _in_box(self, points: Matrix) -> Mask:
        return np.asarray(((points >= self._box[0] - _SLACK) & (points <= self._box[1] + _SLACK)).all(axis=1))


def _ranked(points: Matrix, scores: Vector) -> tuple[Matrix, Vector]:
    order = np.argsort(-scores, kind="stable")
    return points[order], scores[order]
