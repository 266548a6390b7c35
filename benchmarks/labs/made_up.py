"""Made-up labs with several objectives, as unlike as can be. A name ends in the count of its objectives."""

import numpy as np

from benchmarks.labs.labs import knobs, names, ranges
from benchmarks.labs.tradeoffs import Tradeoff

LOW, HIGH = "minimize", "maximize"


def _distances(points, count, seed):
    """Squared, to each of so many places, and each under a tilted metric of its own."""
    random, size = np.random.default_rng(seed), points.shape[1]
    places = random.uniform(0.1, 0.9, (count, size))
    tilts = np.eye(size) + 0.3 * random.normal(size=(count, size, size))
    return (np.einsum("kij,nkj->nki", tilts, points[:, None] - places) ** 2).sum(axis=2)


def bowls(points):
    """A convex front, between the bottoms of two bowls."""
    return _distances(points, 2, seed=3) * [1, 400]


def arc(points):
    """A concave front, along a winding valley. A weighted sum finds only its ends."""
    along, across = points[:, :1], points[:, 1:]
    valley = 0.5 + 0.3 * np.sin(3 * along + [0.5, 2.5, 4.0])
    angle = np.pi / 2 * along
    return (1 + 4 * ((across - valley) ** 2).sum(axis=1, keepdims=True)) * np.hstack([np.sin(angle), np.cos(angle)])


def shelves(points):
    """A front in three pieces, since a ripple makes the stretches between them worse in both."""
    along, off = points[:, 0], ((points[:, 1:] - [0.75, 0.3]) ** 2).sum(axis=1)
    return np.column_stack([along - 1.5 * off, along + 0.16 * np.sin(17 * along) + 2 * off])


def reactor(points):
    """A product that forms and then decays. Its yield levels off, and its cost spans decades."""
    catalyst, heat, minutes, loading = points.T
    speed, decay, price = np.array([[1, 2.5, 0.4, 5, 1.6], [0.3, 0.15, 0.02, 0.9, 0.5], [1, 14, 4, 40, 0.3]])[
        :, catalyst.astype(int)
    ]
    forming = 0.01 * speed * loading * np.exp((heat - 70) / 25)
    decaying = 0.05 * decay * np.exp((heat - 70) / 14)
    made = forming / (decaying - forming) * (np.exp(-forming * minutes) - np.exp(-decaying * minutes))
    return np.column_stack([100 * made, price * loading + 0.0004 * minutes * heat])


def beam(points):
    """A hollow cantilever of one metre under a kilonewton. Its sag spans three decades, in metres."""
    metal, height, width, wall = points[:, 0].astype(int), *(points[:, 1:].T / 1000)
    density, modulus, price = np.array([[7850, 2700, 4430, 1780], [210e9, 69e9, 114e9, 45e9], [1, 4, 18, 7]])[:, metal]
    inner = (width - 2 * wall) * (height - 2 * wall)
    mass = density * (width * height - inner)
    inertia = (width * height**3 - inner * (height - 2 * wall) ** 2) / 12
    return np.column_stack([mass, 1000 / (3 * modulus * inertia), price * mass + 0.012 / wall + 60 * height])


def screen(points):
    """Nothing but choices, each with an effect of its own, and pairs that help or hinder each other."""
    random, (ligand, base, solvent, heat) = np.random.default_rng(5), points.astype(int).T
    effects = sum(random.normal(size=(count, 3))[at] for count, at in ((8, ligand), (4, base), (5, solvent)))
    effects += 0.5 * random.normal(size=(8, 5, 3))[ligand, solvent] + np.outer(heat - 1.5, [0.6, -0.5, 0.2])
    return np.column_stack([100 / (1 + np.exp(1 - effects[:, 0])), 90 + 2 * effects[:, 1], np.exp(effects[:, 2] / 2)])


def antenna(points):
    """Two peaks that fall away to nothing, a bowl, and a plane."""
    distances = _distances(points, 3, seed=8)
    gain, band = np.exp(-distances[:, :2] / [0.7, 1.1]).T
    return np.column_stack([12 * gain, 3e8 * band, distances[:, 2], points @ [3, 1, 0, 2, 0.5]])


def coating(points):
    """Six smooth readings that partly agree. The resin moves the best place of each."""
    shifts = 0.12 * np.random.default_rng(2).normal(size=(3, 4))
    return np.sqrt(0.1 + _distances(points[:, 1:] + shifts[points[:, 0].astype(int)], 6, seed=13)) * [
        1,
        -1,
        30,
        -5,
        1,
        0.01,
    ]


def _lab(formula, parameters, noise, **objectives):
    return Tradeoff(f"{formula.__name__}-{len(objectives)}", parameters, objectives, formula, noise)


_REACTOR = [names("catalyst", 5), *ranges(heat=(30, 120), minutes=(2, 60), loading=(0.2, 5))]
_BEAM = [names("metal", 4), *ranges(height=(20, 120), width=(20, 80), wall=(1, 8))]
_SCREEN = [names("ligand", 8), names("base", 4), names("solvent", 5), {"name": "heat", "choices": [40, 60, 80, 100]}]
_COATING = {"haze": LOW, "gloss": HIGH, "wear": LOW, "grip": HIGH, "odour": LOW, "creep": LOW}

# A lab, the budget, and the size of a batch.
PLANS = [
    (_lab(bowls, knobs(4), 0.1, blur=LOW, loss=LOW), 30, 1),
    (_lab(arc, knobs(4), 0.0, drag=LOW, weight=LOW), 40, 4),
    (_lab(shelves, knobs(3), 0.05, speed=HIGH, wear=LOW), 40, 1),
    (_lab(reactor, _REACTOR, [0.1, 0.0], product=HIGH, cost=LOW), 60, 4),
    (_lab(beam, _BEAM, 0.0, mass=LOW, sag=LOW, cost=LOW), 30, 1),
    (_lab(screen, _SCREEN, 0.1, product=HIGH, purity=HIGH, waste=LOW), 36, 4),
    (_lab(antenna, knobs(5), 0.1, gain=HIGH, band=HIGH, echo=LOW, size=LOW), 32, 4),
    (_lab(coating, [names("resin", 3), *knobs(4)], 0.0, **_COATING), 30, 1),
]
