"""From the method's proposal to a setting that the measurements support."""

import numpy as np

from halfstep.answer.chances import Chances
from halfstep.answer.modelled import Modelled, Surface
from halfstep.answer.nearby import Nearby
from halfstep.answer.tuning import TUNING
from halfstep.arrays import Z95, Mask, Matrix, Vector, distances
from halfstep.space.domain import Domain
from halfstep.surrogate import optimum
from halfstep.surrogate.failures import Failures, nearest_mean
from halfstep.surrogate.quadratics import quadratic_terms

_SHARES = np.linspace(0, 1, 21)[1:, None]  # of the way from one point to another
_VOTES = 2  # bad readings nearest to a point that condemn it; one alone may be the rig's whim
_ROUNDS = 3  # the margins depend on the point, so they are taken anew where the last search ended
_SPARE = 0.05  # standard deviations, added to the margin so that a search does not miss it by a hair


def without_model(domain: Domain, surface: Surface, chances: Chances, proposal: Vector) -> Vector:
    """The proposal if the readings around it are better than those around the start, and else the start.

    Where that fails or breaks a limit, the measured point with the best reading that does not.
    """
    start, readings = start_near(domain, proposal), surface.readings
    bad = np.isnan(readings.values) | surface.wild
    if bad.all():
        return start
    at_start, at_proposal = surface.at(np.array([start, proposal])).value
    ends = np.array([proposal, start] if at_proposal < at_start else [start, proposal])
    ends = ends[~Failures(readings.points, bad).at(ends, _VOTES)]
    best = readings.points[~bad][np.argsort(readings.values[~bad], kind="stable")]
    best = best[domain.inside(best)][: None if chances.limits else 1]
    # Before the search has proposed anything, there may be readings of the user's own.
    unsearched = np.array_equal(proposal, start) and readings.own.any()
    places = _snapped(domain, np.vstack([best, ends, start] if unsearched else [ends[:1], best, ends, start]))
    places = np.vstack([places, *_in_bands(domain, chances)])
    margins = chances.margins(places)
    return np.asarray(places[np.argmax(margins >= min(margins.max(), TUNING.margin))])


def _in_bands(domain: Domain, chances: Chances) -> list[Vector]:
    """Readings may straddle a narrow band and never fall into it. For each, the surest point between two of them."""
    ways = (_snapped(domain, way) for limit in chances.limits if (way := limit.across()).size)
    return [way[chances.margins(way).argmax()] for way in ways]


def start_near(domain: Domain, x: Vector) -> Vector:
    return domain.snap(domain.wrapped(domain.home[None], x)[0])


def _snapped(domain: Domain, points: Matrix) -> Matrix:
    return np.array([domain.snap(point) for point in points]).reshape(points.shape)


def _reads_worse(surface: Modelled, start: Vector, x: Vector) -> bool:
    """Welch's test of the readings nearest to each. It needs no model, and allows for noise that differs."""
    rows = ~surface.wild & np.isfinite(surface.values)
    values, (to_start, to_x) = surface.values[rows], distances(np.array([start, x]), surface.readings.points[rows])
    first, second = (
        values[mine < other][np.argsort(mine[mine < other], kind="stable")[:count]]
        for mine, other, count in ((to_start, to_x, TUNING.neighbours), (to_x, to_start, 4 * TUNING.neighbours))
    )
    if min(first.size, second.size) < TUNING.neighbours / 2:
        return False
    stderr = np.sqrt(first.var(ddof=1) / first.size + second.var(ddof=1) / second.size)
    return bool(first.mean() - second.mean() > TUNING.gain * stderr)


class Chooser:
    """Seven steps, each of which leaves x alone unless the models have a reason. Use it within `one_thread`.

    `seen` is the share of the study's readings that the model holds. The proposal rests on all of them, so the
    smaller that share, the more it takes to overrule it.
    """

    def __init__(self, domain: Domain, surface: Modelled, chances: Chances, seen: float, proposal: Vector) -> None:
        self.domain, self.surface, self.chances, self.seen, self.proposal = domain, surface, chances, seen, proposal
        self.posterior, measured = surface.posterior, surface.readings.points[surface.sound]
        # Failures, codes, and readings much worse than the model can follow, as beyond a cliff.
        bad = ~surface.sound & ~(surface.values < self.posterior.levels())
        self.failures = Failures(surface.readings.points, bad, self.posterior.likelihood.relevance)
        vouched = [start_near(domain, proposal)] if chances.safe else []
        measured = _snapped(domain, measured[domain.inside(measured)])
        places = np.vstack([self.amid_readings(proposal), measured, *vouched, *_in_bands(domain, chances)])
        margins = chances.margins(places)
        self.margin = min(float(margins.max()), TUNING.margin)  # if no place has the full one, the best will do
        self.places = places[margins >= self.margin]  # never empty
        self.measured = places[1:]
        self.is_scant = len(surface.readings) < quadratic_terms(proposal.size)

    def setting(self) -> Vector:
        x = self.proposal
        first = self.amid_readings, self.within_limits, self.supported, self.improved
        for step in (*first, self.restrained, self.inland, self.checked):
            x = step(x)
        return x

    def losses(self, x: Vector, others: Matrix) -> tuple[Vector, Vector]:
        """How much worse each of the others is than x, in warped units, and the standard deviation of that."""
        here = self.posterior.at(np.vstack([x, others]))
        nugget, z = self.posterior.errors(here)[1], here.z[:, : x.size]
        unshared = np.minimum(4 * ((z - z[0]) ** 2).sum(axis=1), 1)  # near points miss by the same amount
        variance = self.posterior.contrasts(here) ** 2 + unshared * (nugget + nugget[0]) + self.surface.resolution**2
        return here.mean[1:] - here.mean[0], np.sqrt(variance[1:])

    def amid_readings(self, x: Vector) -> Vector:
        """Within the span of the sound readings, in any parameter. Farther out, a model only extrapolates."""
        points = self.surface.readings.points[~self.failures.bad]
        return self.domain.snap(np.clip(x, points.min(axis=0), points.max(axis=0)))

    def within_limits(self, x: Vector) -> Vector:
        """The nearest point that keeps the limits on side readings."""
        if self._keeps_limits(x[None])[0]:
            return x
        near = self._least(optimum.distance_from(x, self.posterior.data.length), x)
        sure = self.places[distances(near[None], self.places).argmin()]
        way = _snapped(self.domain, np.vstack([near, near + _SHARES[:-1] ** 2 * (sure - near)]))
        way = way[self._keeps_limits(way)]
        return np.asarray(way[0] if way.size else sure)

    def supported(self, x: Vector) -> Vector:
        """x, unless it fails, is clearly worse than the best measured place, or is far less certain than that."""
        here = np.vstack([x, self.places])
        mean, deviation = self._levels(here)
        bound = np.where(self.failures.at(here, _VOTES), np.inf, mean + Z95 * deviation)
        best = int(np.where(self.surface.witnesses.are_outdone(here), np.inf, bound).argmin())
        (loss,), (doubt,) = self.losses(x, here[best])
        trust = self.seen**0.5
        unsupported = trust * deviation[0] > TUNING.unsupported * deviation[best]
        worse = -trust * loss > TUNING.gain * doubt
        return np.asarray(here[best]) if unsupported or worse or bound[0] == np.inf else x

    def improved(self, x: Vector) -> Vector:
        """The point on the way to the model's optimum with the least of loss + caution·deviation, if that is a gain.

        The model errs most where it is least sure, so the caution is the ratio of its uncertainty there to that at x.
        It also takes a sharp well for a wide bowl, so a move is charged what it would cost in the well.
        If x's value is known better than one reading, the interval's upper end may not rise. With many parameters
        and scant readings, the whole interval there must lie below that value.
        """
        way = _snapped(self.domain, x + _SHARES * (self._least(optimum.mean_of(self.posterior), x) - x))
        away = np.sort(distances(x[None], self.surface.readings.points[self.surface.sound])[0])
        reach = TUNING.stride * away[min(2 * TUNING.neighbours - 1, away.size // 2)]
        way = way[self._is_allowed(way) & (distances(x[None], way)[0] <= reach)]
        if not way.size:
            return x
        loss, doubt = self.losses(x, way)
        ratio = self._levels(way)[1] / self._levels(x[None])[1]
        bound = loss + np.clip(ratio, 1, TUNING.unsupported) / self.seen * doubt
        bound += self._sharpness(x) * np.sum((way - x) ** 2, axis=1)
        there = self.surface.modelled(np.vstack([x, way]))
        if self.is_scant and x.size > TUNING.many:
            bound[there.high[1:] > there.value[0]] = np.inf
        elif there.stderr[0] < there.noise[0] or self._is_own_repeat(x):
            bound[there.high[1:] > there.high[0]] = np.inf
        return np.asarray(way[bound.argmin()]) if bound.min() < 0 else x

    def restrained(self, x: Vector) -> Vector:
        """The start, unless x is surely better. Else x, with the parameters that show no effect put back."""
        start, trust = start_near(self.domain, x), self.seen**0.5
        loss, doubt = self.losses(x, np.vstack([start, np.where(np.eye(x.size, dtype=bool), start, x)]))
        if loss[0] < TUNING.gain * trust * doubt[0] and self._is_refuge(start, x):
            return start
        # A parameter whose optimum is near its start also gains little, but no less than the others for its move.
        moves = (x - start) ** 2
        effects = np.where(moves > TUNING.wander**2, loss[1:] / moves / (abs(loss[0]) / moves.sum()), np.inf)
        idle = np.flatnonzero(
            (loss[1:] < TUNING.gain * trust * doubt[1:]) & (effects < TUNING.idle) & ~self.domain.tied
        )
        if not idle.size or self.is_scant:
            return x
        backs = np.tile(x, (idle.size, 1))
        for row, index in enumerate(idle[np.argsort(effects[idle], kind="stable")]):
            backs[row:, index] = start[index]
        backs = _snapped(self.domain, backs)
        cost, doubt = self.losses(x, backs)
        trifle = trust * np.clip(self._noise(x), TUNING.least_trifle * abs(loss[0]), TUNING.trifle * abs(loss[0]))
        harmless = (cost < TUNING.gain * trust * doubt) & (cost + doubt < trifle)
        known = self._levels(backs)[1] < TUNING.unsupported * self._levels(x[None])[1]
        backs = backs[harmless & known & self._is_allowed(backs)]
        return np.asarray(backs[-1]) if backs.size else x

    def inland(self, x: Vector) -> Vector:
        """Beside failures, the nearest mean of sound points: no model can say where between the two an edge lies."""
        surface, bad = self.surface, self.failures.walls()
        near = np.argsort(surface.distances(x[None], np.ones_like(bad))[0], kind="stable")[: TUNING.neighbours]
        if bad[near].sum() < 2 or not self.measured.size:
            return x
        relevance = self.posterior.likelihood.relevance
        inside = self.domain.snap(nearest_mean(self.measured, x, relevance))
        return inside if self._keeps_limits(inside[None])[0] else x

    def checked(self, x: Vector) -> Vector:
        """x, unless a place's own readings are clearly better than the upper part of x's interval.

        The model may have missed that place, as the top of a narrow peak, or be blind to it, far from a crowd.
        """
        witnesses, there = self.surface.witnesses, self.surface.modelled(x[None])
        to_beat = self.surface.at(x[None]).value + TUNING.gamble * (there.high - there.value)
        better = np.flatnonzero(witnesses.worst < to_beat)
        places = witnesses.points[better[np.argsort(witnesses.worst[better], kind="stable")]]
        places = places[np.isclose(_snapped(self.domain, places), places).all(axis=1) & self._keeps_limits(places)]
        return np.asarray(places[0]) if places.size else x

    def _sharpness(self, x: Vector) -> float:
        """In a bowl, rise ÷ distance² is the same near x and far from it. This is its excess near x, as in a well."""
        points = self.surface.readings.points[self.surface.sound]
        squares = distances(x[None], points)[0] ** 2
        order = np.argsort(squares, kind="stable")[np.count_nonzero(squares == 0) :]
        if order.size <= 2 * TUNING.neighbours:
            return 0.0
        rises, squares = self.losses(x, points[order])[0], squares[order]
        near, far = slice(2 * TUNING.neighbours), slice(order.size // 2, None)
        wide = max(float(np.median(rises[far] / squares[far])), 0)
        return max(float(rises[near].sum() / squares[near].sum()) - TUNING.well * wide, 0)

    def _least(self, cost: optimum.Cost, x: Vector) -> Vector:
        """Downhill from x, within the span of what was measured and by at most one `max_step`."""
        measured, length = self.surface.readings.points[self.surface.sound], self.posterior.data.length
        low, high = np.clip([measured.min(axis=0), measured.max(axis=0)], *self.domain.reach(x))
        box = np.minimum(low, x), np.maximum(high, x)
        for _ in range(_ROUNDS if self.chances.limits else 1):
            ends = [end for limit in self.chances.limits for end in limit.ends(x, self.margin + _SPARE)]
            x = optimum.least(cost, x, box, self.domain.linear(x), ends, length)
        return x

    def _levels(self, points: Matrix) -> tuple[Vector, Vector]:
        here = self.posterior.at(points)
        variance = self.posterior.deviation(here) ** 2 + self.posterior.errors(here)[1] + self.surface.resolution**2
        return here.mean, np.sqrt(variance)

    def _noise(self, x: Vector) -> float:
        return float(self.posterior.errors(self.posterior.at(x[None]))[0][0] ** 0.5)

    def _is_own_repeat(self, x: Vector) -> bool:
        """Then its value is well known, however little the model has seen around it."""
        readings = self.surface.readings
        return bool(np.count_nonzero(readings.own & np.isclose(readings.points, x).all(axis=1)) > 1)

    def _is_refuge(self, start: Vector, x: Vector) -> bool:
        """Whether the start is sound and known. With new bounds, or with added data alone, it may be neither."""
        at_start, at_x = self._levels(np.array([start, x]))[1]
        known = at_start <= max(TUNING.unsupported * at_x, self._noise(x))
        at_start_itself = np.isclose(self.surface.readings.points, start).all(axis=1) & self.surface.sound
        known |= (
            at_start_itself.any() and self.surface.values[at_start_itself].max() < self.surface.at(x[None]).value[0]
        )
        nearby = Nearby(self.surface.readings).at(np.array([start, x]))
        worse = nearby.low[0] > nearby.high[1] or _reads_worse(self.surface, start, x)
        # While no trial has kept the limits, the margin of x is a guess too, and no reason to do worse than the start.
        keeps = self.chances.margins(start[None])[0] >= (self.margin if self.chances.were_kept else min(self.margin, 0))
        return bool(known and not worse and not self.failures.at(start[None], _VOTES)[0] and keeps)

    def _keeps_limits(self, points: Matrix) -> Mask:
        return np.asarray(self.chances.margins(points) >= self.margin)

    def _is_allowed(self, points: Matrix) -> Mask:
        return np.asarray(self.failures.are_clear(points) & self._keeps_limits(points))
