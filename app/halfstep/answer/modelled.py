"""The value at any point, from the Gaussian process, checked against the readings nearest to that point."""

from contextlib import suppress
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from halfstep.answer.cliffs import Cliffs
from halfstep.answer.fitting import best_own
from halfstep.answer.nearby import Nearby
from halfstep.answer.repeats import Repeats
from halfstep.answer.symptoms import two_outcomes
from halfstep.answer.tails import Tails
from halfstep.answer.tuning import TUNING
from halfstep.answer.wild import contradicted
from halfstep.answer.witnesses import Witnesses
from halfstep.arrays import Z95, Mask, Matrix, Vector, distances
from halfstep.objective.figures import Figures
from halfstep.readings import Readings
from halfstep.surrogate.gp.blas import NUMERICAL, one_thread
from halfstep.surrogate.gp.posterior import Belief, Posterior
from halfstep.surrogate.surrogate import Surrogate

_NODES, _WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6  # Gauss-Hermite, for a normal mean


class Modelled:
    """Making one may raise any of `NUMERICAL`.

    Of its `readings`, the `wild` are left out. The `unchecked` are the user's best, with no other reading beside them.
    """

    def __init__(self, readings: Readings, posterior: Posterior) -> None:
        self.readings, self.posterior = readings, posterior
        spiked = np.isfinite(readings.values) & ~posterior.data.used & ~posterior.sentinels
        readings = readings.with_values(np.where(spiked, np.nan, readings.values))
        with one_thread():
            self.sound: Mask = np.isfinite(readings.values) & ~posterior.sentinels & ~posterior.outliers
            self.values = readings.values  # at the level of the study's own readings
            if posterior.data.lots.size:
                self.values = posterior.by_row(posterior.warp.inverse(posterior.targets()))
            kept = self.sound[posterior.data.used]
            missed, expected = posterior.left_out()
            self._misses, self._surprises = missed[kept] ** 2, (missed / expected)[kept] ** 2
            here = posterior.at(readings.points)
            self._deviations = posterior.deviation(here)[self.sound]
            self._residuals, self._precisions = posterior.residuals()[kept], 1 / posterior.likelihood.own[kept]
            self._levels = posterior.targets()[kept] - self._residuals
            self.resolution = TUNING.resolution * float(np.ptp(self._levels))
            self.unchecked = posterior.outliers & self._may_be_peaks()
            self.wild = spiked | posterior.sentinels | (self._far_outliers() & ~self.unchecked)
        # Passes and fails, or counts, fix a mean no better than this, however well a model happens to fit them.
        steps = np.diff(np.unique(readings.values[self.sound]))
        self._grain = float(steps.min() / self.sound.sum() ** 0.5) if steps.size else np.nan
        self._outcomes = two_outcomes(readings)
        self._repeats = Repeats(readings[~self.wild])
        if not np.isfinite([self._surprises, self._residuals]).all():
            raise ArithmeticError("the model is not finite")
        used, foreseen = posterior.data.used, posterior.warp.inverse(posterior.targets() - missed)
        values = np.where(spiked, self.readings.values, self.values)
        usual = (values >= values[self.sound].min()) & (values <= values[self.sound].max()) & ~posterior.sentinels
        fitted = self._figures(here)
        self._tails = Tails(readings.points[usual], values[usual], fitted.value[usual], ~self.sound[usual])
        noise = float(np.median(fitted.noise[usual & self.sound]))
        self._cliffs = Cliffs(readings.points[used], self.values[used], self.values[used] - foreseen, noise)
        self.witnesses = self._witnesses(here, fitted)

    def _luck(self, mean: Vector, noise: Vector) -> Vector:
        """How much of a low warped mean may be luck, where the model runs through readings that it cannot foresee.

        A rough function and plain noise then look alike, as far as the repeats leave room for that noise.
        """
        missed, targets = float(self._misses.mean()), self._levels + self._residuals
        if missed < TUNING.unexplained * targets.var():
            return np.zeros(mean.size)
        most = self._repeats.most_noise / float(self.posterior.warp.slope(self._levels).mean())
        gain = np.minimum(np.quantile(targets, 0.75) - mean, TUNING.significant * most)
        return np.where(2 * noise < min(missed**0.5, most), gain, 0.0)

    def _witnesses(self, here: Belief, fitted: Figures) -> Witnesses:
        posterior, rows = self.posterior, np.isfinite(self.values) & ~self.wild
        readings = self.readings[rows]
        with one_thread():
            drift = posterior.warp.inverse(here.mean[rows]) - posterior.levels()[rows]
        there = self._stretched(readings.points, fitted.rows(rows))
        return Witnesses(readings, self.values[rows] + drift, there, self.sound[rows], self._repeats)

    def distances(self, points: Matrix, rows: Mask) -> Matrix:
        """To these readings, with each parameter weighed by how much it matters."""
        relevance = self.posterior.likelihood.relevance
        return distances(points * relevance, self.readings.points[rows] * relevance)

    def _neighbours(self, points: Matrix) -> NDArray[np.intp]:
        return np.argsort(self.distances(points, self.sound), axis=1, kind="stable")[:, : TUNING.neighbours]

    def _far_outliers(self) -> Mask:
        """Most outliers only show where the model fits badly. A wild one is also far outside its neighbours."""
        found, points, values = self.posterior.outliers.copy(), self.readings.points, self.values
        rows, sound = np.flatnonzero(found), np.flatnonzero(self.sound)
        # An exact repeat adds nothing, and would crowd out the neighbours that show the slope.
        distinct = np.unique(np.column_stack([points[sound], values[sound]]), axis=0, return_index=True)[1]
        apart = self.distances(points[rows], self.sound)[:, distinct]
        nearest = sound[distinct[np.argsort(apart, axis=1, kind="stable")[:, : TUNING.neighbours]]]
        for row, near in zip(rows, nearest, strict=True):
            others, away = values[near], distances(points[row, None], points[near])[0]
            if np.abs(others - values[row]).min() < TUNING.resolution * np.ptp(values[sound]):
                found[row] = False
            elif np.ptp(away) < TUNING.crowd * away.min() and others.max() < values[row] <= values[sound].max():
                found[row] = False  # a crowd that is seen from afar is one point, and says nothing of the way there
            else:
                found[row] = contradicted(points[row], values[row], points[near], others)
        return found

    def _may_be_peaks(self) -> Mask:
        """The user's own best readings, as long as nobody has looked beside them. A code lies further out."""
        points, values = self.readings.points, self.values[self.sound]
        found = best_own(self.readings) & (self.values > values.min() - TUNING.wild * np.ptp(values))
        found[found] = distances(points[found], points[self.sound]).min(axis=1) > TUNING.beside * points.shape[1] ** 0.5
        return np.asarray(found)

    def at(self, points: Matrix) -> Figures:
        stretched = self._stretched(points, self.modelled(points))
        if not self._outcomes:
            return self.witnesses.overruled(points, stretched)
        low, high = np.clip([stretched.low, stretched.high], *self._outcomes)
        return Figures.between(stretched.value, low, high, stretched.noise)

    def _stretched(self, points: Matrix, modelled: Figures) -> Figures:
        return self._tails.covered(points, self._cliffs.covered(points, modelled))

    def modelled(self, points: Matrix) -> Figures:
        with one_thread():
            return self._figures(self.posterior.at(points))

    def _figures(self, here: Belief) -> Figures:
        """The posterior's variance v holds only if the prior is right, so the nearest readings may enlarge it:

            s² = (v + far·(v − their v) + nugget)·max(1, mean z²)·(1 + few/N)
                 + (mean residual)² + overfit·few/N·median e² + (leap·gap)²,

        where e is a leave-one-out residual, and z the same in its own standard deviations. Hyperparameters from few
        readings are too sure, hence few/N.

        The gap is how far the value lies from the levels of the nearest readings, so a trend that is run out beyond
        them is doubted. A smooth model also fills in the bottom of a well, so the interval reaches further down by a
        share of the well's depth. It is found in warped units.
        """
        posterior, few = self.posterior, TUNING.few / self.posterior.data.size
        with one_thread():
            near, deviation = self._neighbours(here.points), posterior.deviation(here)
            (noise, nugget), anchors = posterior.errors(here), near[:, : TUNING.anchors]
            variance = deviation**2
            variance += TUNING.far * np.maximum(variance - self._deviations[anchors].mean(axis=1) ** 2, 0) + nugget
            surprise = np.maximum(self._surprises[near].mean(axis=1), self._surprises[anchors].mean(axis=1))
            variance *= np.maximum(surprise, 1) * (1 + few)
            variance += np.average(self._residuals[near], axis=1, weights=self._precisions[near]) ** 2
            variance += TUNING.overfit * few * np.median(self._misses[near], axis=1)
            most = TUNING.distrust * np.sqrt(variance)
            gap = np.abs(self._levels[anchors] - here.mean[:, None]).min(axis=1)
            variance += np.minimum(TUNING.leap * gap, most) ** 2
            rim = np.median(self._levels[near], axis=1)
            beyond = here.mean < self._levels.min() - deviation
            rim = np.where(beyond, np.maximum(rim, np.median(self._levels)), rim)
            depth = np.clip(TUNING.smoothing * (rim - here.mean), -most, most)
            below, above = (
                Z95 * np.sqrt(variance + self.resolution**2 + np.maximum(side * depth, 0) ** 2) for side in (1, -1)
            )
            noise = np.sqrt(noise + posterior.shared_noise)
            above = np.maximum(above, self._luck(here.mean, noise))
            low, value, high = (self._mean_reading(here.mean + move, noise) for move in (-below, 0, above))
            low, high = np.minimum(low, value - Z95 * self._grain), np.maximum(high, value + Z95 * self._grain)
            least, most = self._plausible(here.points, near)
            held = (least <= value) & (value <= most) | bool(self._outcomes)
            lost = [least, np.median(self.values[self.sound][near], axis=1), most]
            low, value, high = np.where(held, np.clip([low, value, high], least, most), lost)
            return Figures.between(value, low, high, noise * posterior.warp.slope(here.mean))

    def _plausible(self, points: Matrix, near: NDArray[np.intp]) -> tuple[Vector, Vector]:
        """Amid the readings the value is within a range of theirs, however steep the warp is beyond them."""
        if self._outcomes:
            return np.full(len(points), self._outcomes[0]), np.full(len(points), self._outcomes[1])
        values, around = self.values[self.sound], self.readings.points[self.sound][near]
        away = np.sum((points - around[:, 0]) ** 2, axis=1) / around.var(axis=1).sum(axis=1)
        room = np.ptp(values) * (1 + np.nan_to_num(TUNING.wild * away) ** 2)
        return values.min() - room, values.max() + room

    def _mean_reading(self, warped: Vector, noise: Vector) -> Vector:
        """Turning a warped mean back gives the median reading. Averaging over the noise gives the mean."""
        return np.asarray(self.posterior.warp.inverse(warped[:, None] + noise[:, None] * _NODES) @ _WEIGHTS)


Surface: TypeAlias = Modelled | Nearby


def surface_of(surrogate: Surrogate, readings: Readings, column: int = 0) -> Surface:
    """That outcome at any point. Where the surrogate has no model of it, it goes by the readings alone."""
    side = surrogate.sides[column - 1] if column else None
    sign = side.sign if side else 1.0
    with suppress(*NUMERICAL):
        if posterior := side.posterior if side else surrogate.value:
            return Modelled(surrogate.readings.of_outcome(column, sign), posterior)
    readings = readings.of_outcome(column, sign)
    return Nearby(readings[np.isfinite(readings.values)] if side else readings)
