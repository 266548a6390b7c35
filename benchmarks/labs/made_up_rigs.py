"""Made-up campaigns that follow one on another rig.

A formula gives a family of rigs, each with its own *traits*: standard normal numbers that place its optimum and shape
it. An earlier rig's traits are correlated with today's, or not at all, and it reads at another level and scale.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from benchmarks.labs.earlier import Earlier, Given
from benchmarks.labs.labs import Formula, knobs, names, ranges

_TRAITS = 64


def _places(traits):
    return 0.1 + 0.8 * ndtr(traits)


def laser(points, traits):
    """One tilted peak, which is dark over most of the box."""
    tilt = np.eye(4) + 0.25 * traits[4:20].reshape(4, 4)
    return np.exp(-(((points - _places(traits[:4])) @ tilt) ** 2).sum(axis=1) / 0.16)


def valley(points, traits):
    """Six knobs of unlike weight, each of whose best place bends with the one before."""
    offsets = points - _places(traits[:6])
    bent = offsets + 0.35 * np.sin(3 * np.roll(offsets, 1, axis=1))
    return np.log(0.15 + bent**2 @ np.exp(0.6 * traits[6:12]))


def coupling(points, traits):
    """A yield. Ligands and solvents have effects alone and in pairs, and each ligand has a heat that suits it."""
    ligand, solvent = points[:, :2].astype(int).T
    heat, minutes = (points[:, 2] - 40) / 100, np.log(points[:, 3] / 5) / np.log(24)
    effects = traits[:8][ligand] + 0.7 * traits[8:12][solvent] + 0.4 * traits[12:44].reshape(8, 4)[ligand, solvent]
    suits = _places(0.8 * traits[44] + 0.6 * traits[45:53])[ligand]
    return 100 * expit(effects - 0.5 - 10 * (heat - suits) ** 2 - 4 * (minutes - _places(traits[53])) ** 2)


def etch(points, traits):
    """A rippled funnel."""
    offsets = points - _places(traits[:3])
    return np.sqrt(0.02 + (offsets**2).sum(axis=1)) - 0.04 * np.cos(11 * offsets).sum(axis=1)


class Rig(NamedTuple):
    formula: object
    likeness: float = 1.0  # the correlation of its traits with today's
    scale: float = 1.0
    level: float = 0.0
    seed: int = 0

    def __call__(self, points):
        family = list(self.formula.__name__.encode())
        today, own = (np.random.default_rng([*family, seed]).normal(size=_TRAITS) for seed in (0, self.seed))
        traits = self.likeness * today + np.sqrt(1 - self.likeness**2) * own
        return self.level + self.scale * self.formula(points, traits)


class _ByRig(NamedTuple):
    rigs: list

    def __call__(self, points):
        return np.choose(points[:, -1].astype(int), [rig(points[:, :-1]) for rig in self.rigs])


def _plans(formula, parameters, direction, budget, batch, rows, as_lot=False, **variants):
    """For each variant, the likeness, scale and level of each earlier rig. A lot does not say that it is another's."""

    def lab(parameters, values):
        return Formula(formula.__name__, parameters, direction, values, noise=0.1)

    for label, others in variants.items():
        rigs = [Rig(formula, *facts, seed) for seed, facts in enumerate(others, start=1)]
        if as_lot:
            yield lab(parameters, Rig(formula)), budget, batch, Earlier(rows, label, source=lab(parameters, *rigs))
        else:
            which = names("rig", len(rigs) + 1)
            whole = lab([*parameters, which], _ByRig([*rigs, Rig(formula)]))
            yield Given(whole, {"rig": which["choices"][-1]}), budget, batch, Earlier(rows, label)


_COUPLING = [names("ligand", 8), names("solvent", 4), *ranges(heat=(40, 140), minutes=(5, 120))]
_SEVERAL = [(0.9, 0.8, 0), (0, 1, 0), (0.7, 0.5, 10)]

# A lab, the budget, the size of a batch, and the earlier rows.
PLANS = [
    *_plans(laser, knobs(4), "maximize", 16, 1, 80, related=[(0.8, 0.6, 0.3)], unrelated=[(0, 1.5, 0)]),
    *_plans(valley, knobs(6), "minimize", 20, 4, 120, related=[(0.6, 12, -40)], unrelated=[(0, 1, -1)]),
    *_plans(coupling, _COUPLING, "maximize", 18, 3, 90, related=[(0.85, 0.7, 5)], unrelated=[(0, 1, 0)], some=_SEVERAL),
    *_plans(etch, knobs(3), "minimize", 16, 2, 30, as_lot=True, related=[(0.97, 1.3, 0.5)], unrelated=[(0, 1, -0.3)]),
]
