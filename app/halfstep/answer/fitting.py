"""Which readings the surrogate holds, and how it is fitted to them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from halfstep import caps
from halfstep.answer.repeats import Repeats
from halfstep.answer.symptoms import two_outcomes
from halfstep.answer.tuning import TUNING
from halfstep.answer.wild import spikes
from halfstep.arrays import Mask, Vector, distances
from halfstep.objective.objective import Objective
from halfstep.readings import LEFT_OUT, Readings
from halfstep.surrogate.gp import hyperparameters
from halfstep.surrogate.gp.data import Focus, TooFewError
from halfstep.surrogate.gp.fitting import KEEP, Effort, fit
from halfstep.surrogate.gp.hyperparameters import Hyperparameters
from halfstep.surrogate.gp.posterior import Posterior
from halfstep.surrogate.surrogate import Surrogate


def in_sight(readings: Readings, focus: Vector) -> Readings:
    """Without those far beyond both the start and the nearest ones, as the first probes of huge bounds are."""
    away = distances(focus[None], readings.points)[0]
    reach = max(np.linalg.norm(focus), np.sort(away)[: 2 * (TUNING.neighbours + focus.size)].max(initial=0.0))
    return readings[(away <= TUNING.sight * reach) | best_own(readings)] if reach else readings


def best_own(readings: Readings) -> Mask:
    """Of the user's own readings, the few best, if they are among the best of all."""
    best = np.zeros(len(readings), bool)
    best[np.argsort(readings.values, kind="stable")[: TUNING.anchors]] = True
    return best & readings.own & np.isfinite(readings.values)


def most_telling(readings: Readings, focus: Vector, count: int) -> Readings:
    """An eighth from the first readings, which show the start, a quarter from those nearest, and the latest."""
    age = np.arange(len(readings), 0, -1)
    age[np.argsort(distances(focus[None], readings.points)[0], kind="stable")[: count // 4]] = 0
    age[: count // 8] = age[best_own(readings)] = 0
    for side in readings.sides.T:  # one that is seldom told must not be crowded out
        age[np.flatnonzero(~np.isnan(side))[-count // 8 :]] = 0
    return readings[np.sort(np.argsort(age, kind="stable")[:count])]


def _scatter_of_pairs(readings: Readings) -> tuple[float, float]:
    """How much the sides of a pair differ, and how much pairs do, each as the noise of one reading. NaN from few."""
    plus = readings.pairs(np.isfinite(readings.values))
    if plus.size < TUNING.fewest_pairs:
        return np.nan, np.nan
    first, second = readings.values[plus], readings.values[plus + 1]
    within, between = np.median(np.abs(first - second)), np.median(np.abs(np.diff(first + second, 2)))
    return float(within) / 2**0.5, float(between) / 12**0.5


def _may_share_noise(readings: Readings) -> bool:
    """Pairs of unlike widths also differ more than their sides do. But then repeats agree, whatever their seeds."""
    repeats = Repeats(readings)
    steady = TUNING.steady * repeats.pure_error < _scatter_of_pairs(readings)[1]
    return not (steady and repeats.are_telling)


def _for_model(readings: Readings) -> Readings:
    """With what the readings show of their own noise."""
    if two_outcomes(readings):  # a curve through every pass and fail would call their luck the truth
        luck = np.sqrt(TUNING.luck * np.nanvar(readings.values))
        readings = replace(readings, errors=np.fmax(readings.stderrs, luck)[:, None])
    return readings if _may_share_noise(readings) else replace(readings, signs=LEFT_OUT)


def _first_guess(readings: Readings) -> Hyperparameters | None:
    """A search that starts from independent noise never finds shared noise, so start there if the pairs show it."""
    within, between = _scatter_of_pairs(readings)
    if not (TUNING.shared * within < between and _may_share_noise(readings)):
        return None
    theta = hyperparameters.prior_mode(readings.points.shape[1])
    theta[[hyperparameters.NOISE, hyperparameters.SHARED]] = TUNING.shared_start
    return Hyperparameters(theta)


def posterior_of(readings: Readings, x: Vector, kept: Hyperparameters | None = None) -> Posterior:
    """Unless hyperparameters are `kept`, they are sought. That costs N³, so on fewer readings, and refined on all."""
    if x.size > caps.MODELLED_PARAMETERS:
        raise TooFewError
    readings, focus = readings.with_values(np.where(spikes(readings), np.nan, readings.values)), Focus(x)
    everything = _for_model(readings)

    def on_all(start: Hyperparameters, effort: Effort) -> Posterior:
        return fit(replace(everything, levels=fit(everything, focus, start, KEEP).levels()), focus, start, effort)

    if kept:
        return on_all(kept, KEEP)
    fewer, guess = most_telling(readings, x, TUNING.searched_rows + x.size), _first_guess(readings)
    if len(fewer) < len(readings):
        with suppress(TooFewError):
            return on_all(fit(_for_model(fewer), focus, guess).hyperparameters, Effort(TUNING.refinements))
    return fit(everything, focus, guess)


def held(readings: Readings, focus: Vector) -> Readings:
    return most_telling(in_sight(readings, focus), focus, TUNING.rows)


def surrogate_of(readings: Readings, objective: Objective, focus: Vector) -> Surrogate:
    """It is most exact near the focus."""
    return Surrogate(held(readings, focus), objective, lambda outcome, _: posterior_of(outcome, focus))
