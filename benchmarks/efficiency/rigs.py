"""Ill-behaved problems: what real rigs and simulators do to an optimizer. All are minimized."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import expit

from benchmarks.efficiency import simulators


@dataclass(frozen=True)
class Rig:
    name: str
    parameters: list[dict]
    mean: Callable  # of a sound reading at x
    read: Callable  # (x, a generator of noise, the trial's seed) -> a reading, or None for a failure
    best: np.ndarray
    budget: int = 120
    sheet: int = 1  # trials that are asked for at once
    merit: Callable = float  # the scale on which gaps are taken

    @property
    def start(self):
        return np.array([parameter["start"] for parameter in self.parameters], float)

    @cached_property
    def least(self):
        return self.merit(self.mean(self.best))

    @cached_property
    def starting_gap(self):
        return self.merit(self.mean(self.start)) - self.least

    def gap(self, x):
        """The share of the starting gap that is left at x."""
        return float(self.merit(self.mean(np.asarray(x, float))) - self.least) / self.starting_gap


def _box(start, low=None, high=None, **fields):
    return [{"name": f"x{i}", "start": float(x), "low": low, "high": high} | fields for i, x in enumerate(start)]


def _noisy(mean, deviation):
    return lambda x, noise, seed: noise.normal(mean(x), deviation)


def _spot(best, width):
    return lambda x: np.exp(-np.sum(((x - best) / width) ** 2) / 2)


def penalty():
    """A solver that gives up past a wall just beyond the optimum, and reports 10⁹."""
    best = np.array([6.5, 3.0, 7.0, 4.0])

    def mean(x):
        return 1e9 if x[0] + x[2] > 14 else 20 + np.sum([1, 2, 0.5, 1] * (x - best) ** 2)

    return Rig("penalty", _box([3, 6, 4, 7], 0, 10), mean, _noisy(mean, 0.3), best)


def dropouts():
    """A meter that reads −999, which looks like a triumph, one time in eight."""
    best = np.array([0.7, 0.25, 0.6])

    def mean(x):
        return 5 + 40 * np.sum((x - best) ** 2)

    def read(x, noise, seed):
        return -999 if noise.random() < 1 / 8 else noise.normal(mean(x), 0.2)

    return Rig("dropouts", _box([0.3, 0.5, 0.3], 0, 1), mean, read, best)


def error_rate():
    """Eight decades from the start to the optimum, with noise of 20%."""
    best = np.array([1.0, -1.5, 0.5, 2.0])

    def mean(x):
        return 1e-10 * 10 ** (8 * np.tanh(np.sum((x - best) ** 2) / 6))

    def read(x, noise, seed):
        return mean(x) * noise.lognormal(-0.02, 0.2)

    return Rig("error-rate", _box([0] * 4, -4, 4), mean, read, best, 160, merit=np.log)


def photons():
    """Counts, of about two at the start and thirty at the peak."""
    best = np.array([1.4, -1.0, 1.6])

    def mean(x):
        return -0.3 - 30 * _spot(best, 1.0)(x)

    return Rig("photons", _box([0] * 3, -4, 4), mean, lambda x, noise, seed: -noise.poisson(-mean(x)), best, 200)


def defects():
    """Each part fails or passes: 70% fail at the start, and 5% at best."""
    best = np.array([62.0, 35.0])

    def mean(x):
        return 1 - 0.95 * _spot(best, 16.0)(x)

    return Rig("defects", _box([45, 52], 0, 100), mean, lambda x, noise, seed: int(noise.random() < mean(x)), best, 300)


def coarse():
    """A meter with only a few steps between the start and the optimum."""
    best = np.array([2.0, -1.5, 1.0])

    def mean(x):
        return np.sum((x - best) ** 2)

    return Rig("coarse", _box([0] * 3, -5, 5), mean, lambda x, noise, seed: 3 * round(mean(x) / 3), best)


def breakdown():
    """The output grows with the drive, until it collapses right beside the optimum."""

    def mean(x):
        return -x[0] * expit((7.2 - x[0]) * 25) * _spot([2.0, -1.0], 3.0)(x[1:])

    parameters = [*_box([3], 0, 10), *_box([0, 0, 0], -5, 5)[1:]]
    return Rig("breakdown", parameters, mean, _noisy(mean, 0.08), np.array([6.9935, 2, -1]))


def resonance():
    """A line whose width is a five-hundredth of the range."""
    best = np.array([501.6, 498.9])

    def mean(x):
        return -1 / (1 + np.sum((x - best) ** 2))

    return Rig("resonance", _box([500, 500], 0, 1000), mean, _noisy(mean, 0.01), best, 160)


def unlimited():
    """Bounds of ±10⁶ that mean no limit."""
    best = np.array([4.0, -2.0, 9.0, 0.5])

    def mean(x):
        return np.log1p(np.sum((x - best) ** 2))

    return Rig("unlimited", _box([1] * 4, -1e6, 1e6), mean, _noisy(mean, 0.03), best, 200)


def distant():
    """No bounds, and an optimum some eighty times as far away as the start suggests."""
    best = np.array([25.0, -12.0, 18.0])

    def mean(x):
        return np.sqrt(1 + np.sum((x - best) ** 2))

    return Rig("distant", _box([1] * 3), mean, _noisy(mean, 0.1), best, 200)


def empty():
    """Four stocks that start at their only bound, zero. Steps of the first size are lost in the noise."""
    best = np.array([40.0, 50, 60, 70])

    def mean(x):
        return np.sum(x - 3 * np.minimum(x, best))

    return Rig("empty", _box([0] * 4, 0), mean, _noisy(mean, 5), best, 200)


def cornered():
    """Four of six parameters are best at a bound, where their slope is slight beside the noise."""
    best = np.array([0.0, 1, 0, 1, 0.3, 0.6])

    def mean(x):
        return np.abs(x - best)[:4].sum() + 8 * np.sum((x - best)[4:] ** 2)

    return Rig("cornered", _box([0.5] * 6, 0, 1), mean, _noisy(mean, 0.1), best, 200)


def darkness():
    """The detector reads exactly 0 until the beam is nearly on it."""
    best = np.array([-2.2, 2.9])

    def mean(x):
        return -max(100 * _spot(best, 0.7)(x) - 2, 0)

    def read(x, noise, seed):
        return round(mean(x) * noise.normal(1, 0.03), 1)

    return Rig("darkness", _box([0, 0], -5, 5), mean, read, best, 200)


def ridge():
    """The start lies on a saddle."""

    def mean(x):
        return (x[0] ** 2 - 4) ** 2 / 16 + (x[1] - x[0] / 2) ** 2 / 4 + x[2] ** 2 / 4

    return Rig("ridge", _box([0] * 3, -4, 4), mean, _noisy(mean, 0.01), np.array([2.0, 1, 0]))


def plates():
    """A reaction's yield, from two plates of 24 wells."""
    best = np.array([0.75, 0.3, 0.65, 0.4])

    def mean(x):
        return -90 * _spot(best, np.array([0.3, 0.25, 0.5, 0.8]))(x)

    return Rig("plates", _box([0.5] * 4, 0, 1), mean, _noisy(mean, 2), best, 48, 24)


def crashes():
    """The rig gives no value in a region beside the optimum, nor one time in twenty anywhere."""
    best = np.array([2.0, 2.0, -1.0])

    def mean(x):
        return np.sum((x - best) ** 2) + 30 * (x[0] + x[1] > 4.6)

    def read(x, noise, seed):
        return None if x[0] + x[1] > 4.6 or noise.random() < 0.05 else noise.normal(mean(x), 0.1)

    return Rig("crashes", _box([0] * 3, -5, 5), mean, read, best)


def spikes():
    """Noise with heavy tails, and three of eight parameters that do nothing."""
    best = np.array([1.0, -2, 1.5, 2, -1, 0, 0, 0])

    def mean(x):
        return np.abs(x - best)[:5].sum()

    def read(x, noise, seed):
        return mean(x) + 0.15 * noise.standard_t(2)

    return Rig("spikes", _box([0] * 8, -5, 5), mean, read, best, 200)


def line():
    """Queues in a row. The rates have only a lower bound, and start several times too high."""

    def read(x, noise, seed):
        return simulators.line(x, seed)

    best = np.array([2.59, 1.98, 1.69, 2.19, 3.0])
    return Rig("line", _box([8] * 5, 0.5), lambda x: simulators.line(x, 0, 400), read, best, 200)


def reorder():
    """An inventory's reorder point and lot size."""

    def read(x, noise, seed):
        return simulators.reorder(x, seed)

    best = np.array([44.0, 60.0])
    return Rig("reorder", _box([200, 250], 0), lambda x: simulators.reorder(x, 0, 1000), read, best, 120)


def warehouse():
    """Twelve stock levels that start at four times the demand. The cost is flat between whole numbers."""

    def read(x, noise, seed):
        return simulators.warehouse(x, seed)

    start = _box(4 * simulators.DEMANDS, 0)
    return Rig("warehouse", start, simulators.warehouse_mean, read, simulators.warehouse_best(), 200)


def project():
    """Twelve task lengths that start several times too long, under heavy noise. The cost blows up at their bound."""

    def read(x, noise, seed):
        return simulators.project(x, seed)

    best = simulators.project_best()
    return Rig("project", _box([7] * 12, 0.01), lambda x: simulators.project(x, 0, 4000), read, best, 200)


@cache
def rigs():
    values = (penalty, dropouts, error_rate, photons, defects, coarse, breakdown, crashes, spikes)
    scales = (resonance, unlimited, distant, empty, cornered, darkness, ridge)
    return [make() for make in (*values, *scales, plates, line, reorder, warehouse, project)]
