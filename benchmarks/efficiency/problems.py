"""Sixteen problems in two halves. No constant of a method may be fitted to the held-out half."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import linalg, optimize, signal

BUDGETS = (50, 200, 2000)
NOISES = (0.001, 0.02, 0.2)  # a reading's standard deviation, as a share of the starting gap


@dataclass(frozen=True)
class Problem:
    name: str
    f: Callable[[np.ndarray], float]  # without noise, and 0 at the optimum
    start: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @cached_property
    def starting_gap(self):
        return self.f(self.start)

    def gap(self, x):
        """The share of the starting gap that is left at x."""
        return float(self.f(np.asarray(x, float)) / self.starting_gap)

    def rig(self, noise, seed):
        """What an optimizer sees: noisy readings, with a gain and an offset that it does not know."""
        generator = np.random.default_rng([seed, *self.name.encode()])
        gain, offset = 5 ** generator.uniform(-1, 1), generator.normal(0, 2)
        return lambda x: float(offset + gain * generator.normal(self.gap(x), noise))


def _problem(name, f, start, low, high):
    start = np.array(start, float)
    return Problem(f"{name}-{start.size}", f, start, np.full(start.size, low, float), np.full(start.size, high, float))


def _scattered(n, size):
    """Irregular numbers within ±size that need no random generator."""
    return size * np.sin(1.7 * np.arange(1, n + 1) ** 2)


def _cosine_basis(n):
    return np.sqrt(2 / n) * np.cos(np.pi / n * np.outer(np.arange(n) + 0.5, np.arange(n) + 0.5))


def stiff():
    """Two stiff directions and six soft ones, none along an axis. The condition number is 10⁶."""
    basis, best, stiffness = _cosine_basis(8), _scattered(8, 0.6), np.array([1e6, 1e5, 3e3, 1e3, 100, 30, 3, 1])
    return _problem("stiff", lambda x: stiffness @ (basis @ (x - best)) ** 2, np.zeros(8), -1, 1)


def cliff():
    """Gentle on one side of the optimum, and thirty times as steep on the other."""
    best = _scattered(5, 0.3) + 0.5

    def f(x):
        z = 8 * (x - best)
        return np.sum(np.logaddexp(30 * z - np.log(30), 0) - z * 30 / 31 - np.log(31 / 30))

    return _problem("cliff", f, best - [0.3, 0.2, 0.4, -0.02, 0.15], 0, 1)


def rippled():
    """A bowl with ripples that make local minima."""
    best = _scattered(6, 1.2)
    return _problem("rippled", lambda x: np.sum((x - best) ** 2 + 0.1 * np.sin(7 * (x - best)) ** 2), [0] * 6, -2, 2)


def terraces():
    """A cone read by an instrument with coarse steps."""
    best = _scattered(4, 6)
    return _problem(
        "terraces", lambda x: np.floor(3 * np.linalg.norm(x - best)) + 0.01 * np.abs(x - best).sum(), [0] * 4, -10, 10
    )


def ising():
    """The energy of three spins in a transverse field, from a circuit of RY and CZ gates."""
    spins = 1 - 2 * (np.arange(8)[:, None] >> np.arange(3) & 1)
    flips = np.array([[(row ^ column).bit_count() == 1 for column in range(8)] for row in range(8)])
    hamiltonian = -np.diag(spins[:, 0] * spins[:, 1] + spins[:, 1] * spins[:, 2]) - 0.8 * flips
    entangle = np.where((spins[:, 1] < 0) & (spins[:, 0] != spins[:, 2]), -1, 1)

    def energy(x):
        cos, sin = np.cos(x / 2), np.sin(x / 2)
        state = np.eye(8)[0]
        for gates in np.array([[cos, -sin], [sin, cos]]).T.reshape(4, 3, 2, 2):
            state = np.einsum("ai,bj,ck,abc->ijk", *gates, (entangle * state).reshape(2, 2, 2)).ravel()
        return state @ hamiltonian @ state

    start = _scattered(12, 0.8)
    least = optimize.minimize(energy, start, tol=1e-12).fun
    return _problem("ising", lambda x: energy(x) - least, start, -np.pi, np.pi)


def pid():
    """The logarithm of a PID loop's squared error and effort, on a slow plant with a delay."""
    plant_zeros, plant_poles = np.array([0, 0, 0, 0, 0.03]), np.poly([0.9, 0.7, 0, 0])

    def cost(x):
        controller = x[0] * np.array([1, -1, 0]) + x[1] * np.array([1, 0, 0]) + x[2] * np.array([1, -2, 1])
        opened = np.convolve([1, -1, 0], plant_poles)
        closed = opened + np.convolve(controller, plant_zeros)
        error = signal.lfilter(opened, closed, np.ones(80))
        effort = signal.lfilter(controller, [1, -1], error)
        return np.log(error @ error + 0.002 * effort @ effort)

    start = [0.5, 0.03, 1.0]
    least = optimize.minimize(cost, start, method="Nelder-Mead", tol=1e-11).fun
    return _problem("pid", lambda x: cost(x) - least, start, 0, [5, 0.5, 15])


def decay():
    """Fitting two exponentials: a curved valley."""
    times = np.linspace(0, 4, 12)

    def curve(x):
        return x[0] * np.exp(-x[1] * times) + x[2] * np.exp(-x[3] * times)

    seen = curve([2.0, 3.0, 1.0, 0.4])
    return _problem("decay", lambda x: np.sum((curve(x) - seen) ** 2), [1, 1.5, 2, 1], 0, [4, 5, 4, 2])


def classifier():
    """A logistic regression's loss, on features of unequal size."""
    features = _scattered(90 * 30, 1).reshape(90, 30) * np.geomspace(1, 0.15, 30)
    best = _scattered(30, 1.5)[::-1]
    chance = 1 / (1 + np.exp(-features @ best))

    def loss(x):
        odds = features @ x
        return np.mean(np.logaddexp(0, odds) - chance * odds)

    least = loss(best)
    return _problem("classifier", lambda x: loss(x) - least, np.zeros(30), -3, 3)


def polynomial():
    """Least squares in the monomials, whose condition number is 10¹⁰."""
    hilbert, best = linalg.hilbert(8), _scattered(8, 2.5)[::-1]
    return _problem("polynomial", lambda x: (x - best) @ hilbert @ (x - best), np.ones(8), -4, 4)


def queues():
    """Capacity costs little, and too little of it costs a great deal."""
    best = 2 + _scattered(7, 1.2)
    return _problem("queues", lambda x: np.sum(x / best + best / x - 2), np.full(7, 5), 0.05, 8)


def fringes():
    """A spot of light with interference fringes across it."""

    def f(x):
        u, v = x - [0.9, -0.7]
        return 1 - np.exp(-(u**2 + 2 * v**2 + u * v) / 3) * (0.9 + 0.1 * np.cos(9 * u + 4 * v))

    return _problem("fringes", f, [-0.4, 0.3], -3, 3)


def converters():
    """Ten coupled settings, each through a converter of 41 levels."""
    best, coupling = np.round(_scattered(10, 12)), np.eye(10) + 0.4 * np.eye(10, k=1)
    return _problem("converters", lambda x: np.sum((coupling @ (np.round(20 * x) - best)) ** 2), np.zeros(10), -1, 1)


def maxcut():
    """Three layers of QAOA on a ring of eight nodes, which can cut seven edges on average."""
    bits = np.arange(256)[:, None] >> np.arange(8) & 1
    cut = np.sum(bits != np.roll(bits, 1, axis=1), axis=1).reshape(16, 16)
    field, hadamard = np.sum(1 - 2 * bits, axis=1).reshape(16, 16), linalg.hadamard(16) / 4

    def f(x):
        state = np.full((16, 16), 1 / 16)
        for gamma, beta in x.reshape(3, 2):
            state = hadamard @ (np.exp(-1j * gamma * cut) * state) @ hadamard
            state = hadamard @ (np.exp(-1j * beta * field) * state) @ hadamard
        return 7 - np.sum(cut * np.abs(state) ** 2)

    return _problem("maxcut", f, [0.3] * 6, 0, [np.pi / 2, np.pi / 4] * 3)


def crane():
    """State feedback for a trolley with a swinging load: the logarithm of its quadratic cost."""
    drift = np.array([[0, 1, 0, 0], [0, -0.2, 2, 0], [0, 0, 0, 1], [0, 0.2, -6, -0.05]])
    plant, push = linalg.expm(0.1 * drift), np.array([0, 0.1, 0, -0.1])

    def cost(x):
        loop, total = plant - np.outer(push, x), np.eye(4) + 0.3 * np.outer(x, x)
        for _ in range(7):  # each round doubles the horizon, to 128 steps
            total, loop = total + loop.T @ total @ loop, loop @ loop
        return np.log(np.trace(total))

    start = [0.4, 0.6, 0, -0.3]
    least = optimize.minimize(cost, start, method="Nelder-Mead", tol=1e-11).fun
    return _problem("crane", lambda x: cost(x) - least, start, [0, 0, -6, -5], [5, 6, 4, 1])


def antenna():
    """The phases of an array whose elements differ in strength."""
    strength, best = np.hanning(26)[1:-1], _scattered(24, 1.8)

    def f(x):
        return 1 - abs(1 + strength @ np.exp(1j * (x - best))) ** 2 / (1 + strength.sum()) ** 2

    return _problem("antenna", f, np.zeros(24), -np.pi, np.pi)


def equalizer():
    """The worst error of a filter over its band: a surface with creases."""
    response, best = np.cos(np.outer(np.linspace(0, np.pi, 40), np.arange(14))), _scattered(14, 0.5)
    return _problem("equalizer", lambda x: np.abs(response @ (x - best)).max(), np.zeros(14), -1, 1)


HALVES = {
    "tuning": (stiff, cliff, rippled, terraces, ising, pid, decay, classifier),
    "held-out": (polynomial, queues, fringes, converters, maxcut, crane, antenna, equalizer),
}


@cache
def problems(half):
    return [make() for name, makers in HALVES.items() if half in (name, "all") for make in makers]
