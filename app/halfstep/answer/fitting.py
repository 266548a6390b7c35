"""Which readings the Gaussian process holds, and how it is fitted to them."""

from dataclasses import replace

import numpy as np

from halfstep.answer.repeats import Repeats
from halfstep.answer.surface import Mask, distances, only, own, pairs
from halfstep.answer.symptoms import two_outcomes
from halfstep.answer.tuning import TUNING
from halfstep.methods.base import PAIR, Readings
from halfstep.space.domain import Vector
from halfstep.surrogate import gp
from halfstep.surrogate.gp import hyperparameters


def in_sight(readings: Readings, focus: Vector) -> Readings:
    """Without those far beyond both the start and the nearest ones, as the first probes of huge bounds are."""
    away = distances(focus[None], readings.points)[0]
    reach = max(np.linalg.norm(focus), np.sort(away)[: 2 * (TUNING.neighbours + focus.size)].max(initial=0.0))
    return only(readings, np.flatnonzero((away <= TUNING.sight * reach) | best_own(readings))) if reach else readings


def best_own(readings: Readings) -> Mask:
    """Of the user's own readings, the few best, if they are among the best of all."""
    best = np.zeros(len(readings), bool)
    best[np.argsort(readings.values, kind="stable")[: TUNING.anchors]] = True
    return best & own(readings) & np.isfinite(readings.values)


def most_telling(readings: Readings, focus: Vector, count: int) -> Readings:
    """An eighth from the first readings, which show the start, a quarter from those nearest, and the latest."""
    age = np.arange(len(readings), 0, -1)
    age[np.argsort(distances(focus[None], readings.points)[0], kind="stable")[: count // 4]] = 0
    age[: count // 8] = age[best_own(readings)] = 0
    return only(readings, np.sort(np.argsort(age, kind="stable")[:count]))


def _scatter_of_pairs(readings: Readings) -> tuple[float, float]:
    """How much the sides of a pair differ, and how much pairs do, each as the noise of one reading. NaN from few."""
    plus = pairs(readings, np.isfinite(readings.values))
    if plus.size < TUNING.fewest_pairs:
        return np.nan, np.nan
    first, second = readings.values[plus], readings.values[plus + 1]
    within, between = np.median(np.abs(first - second)), np.median(np.abs(np.diff(first + second, 2)))
    return float(within) / 2**0.5, float(between) / 12**0.5


def _may_share_noise(readings: Readings) -> bool:
    """Pairs of unlike widths also differ more than their sides do. But then repeats agree, whatever their seeds."""
    repeats = Repeats(only(readings, np.flatnonzero(np.isfinite(readings.values))))
    steady = TUNING.steady * repeats.pure_error < _scatter_of_pairs(readings)[1]
    return not (steady and repeats.are_telling)


def _observations(readings: Readings, focus: Vector) -> gp.Observations:
    """The sides of a pair have one seed, so in a simulator they share their noise."""
    groups = np.where(np.isin(readings.roles, PAIR), readings.iterations, -1 - readings.trials).astype(float)
    if not _may_share_noise(readings):
        groups = readings.trials.astype(float)
    known, times = np.nan_to_num(readings.stderrs) ** 2, readings.trials.astype(float)
    if two_outcomes(readings):  # a curve through every pass and fail would call their luck the truth
        known = np.maximum(known, TUNING.luck * np.nanvar(readings.values))
    return gp.Observations(
        readings.points, readings.values, groups=groups, variances=known, times=times, focus=focus, lots=readings.lots
    )


def _first_guess(readings: Readings) -> gp.Hyperparameters | None:
    """A search that starts from independent noise never finds shared noise, so start there if the pairs show it."""
    within, between = _scatter_of_pairs(readings)
    if not (TUNING.shared * within < between and _may_share_noise(readings)):
        return None
    theta = hyperparameters.prior_mode(readings.points.shape[1])
    theta[[hyperparameters.NOISE, hyperparameters.SHARED]] = TUNING.shared_start
    return gp.Hyperparameters(theta)


def posterior_of(readings: Readings, focus: Vector) -> gp.Posterior:
    """A fit costs N³, so the thorough search is done on fewer readings, and only refined on all."""
    fewer, guess = most_telling(readings, focus, TUNING.searched_rows + focus.size), _first_guess(readings)
    if len(fewer) == len(readings) or not gp.can_fit(fewer.values, fewer.points):
        return gp.fit(_observations(readings, focus), guess)
    start = gp.fit(_observations(fewer, focus), guess).hyperparameters
    everything = _observations(readings, focus)
    levels = gp.fit(everything, start, gp.Effort(0)).levels()
    return gp.fit(replace(everything, levels=levels), start, gp.Effort(TUNING.refinements))
