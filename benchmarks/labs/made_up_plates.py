"""Made-up labs in which a whole batch shares one continuous parameter, which comes first."""

import numpy as np

from benchmarks.labs.labs import Formula, knobs, names, ranges


def cure(points):
    """A resin sets faster in a hotter oven, and chars there too. The best lies on a ridge of heat and time."""
    oven, minutes, hardener, filler = points.T
    setting = 1 - np.exp(-minutes * hardener / 40 * np.exp((oven - 120) / 18))
    charring = np.exp(-minutes / 400 * np.exp((oven - 120) / 11))
    return 80 * setting * charring * np.exp(-(((hardener - 0.9) / 0.7) ** 2)) * (1 + filler / 25 - (filler / 28) ** 2)


def crystals(points):
    """Each salt has a pH of its own, so a plate can suit only some. Most wells give next to nothing."""
    acidity, salt, precipitant, protein = points.T
    suits, height, needs = np.array(
        [[5.0, 7.9, 6.1, 8.4, 4.6, 6.9], [0.55, 1.0, 0.7, 0.4, 0.8, 0.3], [14, 22, 9, 27, 18, 12]]
    )[:, salt.astype(int)]
    saturation = np.log(precipitant / needs) + 0.6 * np.log(protein / 8)
    return height * np.exp(-(((acidity - suits) / 1.1) ** 2) - (saturation / 0.5) ** 2) * protein / (protein + 4)


def anneal(points):
    """Two phases form at two heats, each from its own recipe. The narrow one resists less."""
    heat, recipe = (points[:, 0] - 300) / 600, points[:, 1:]
    broad = 0.6 * np.exp(-(((heat - 0.25) / 0.25) ** 2) - ((recipe - [0.3, 0.65, 0.4]) ** 2).sum(axis=1) / 0.35)
    narrow = np.exp(-(((heat - 0.78) / 0.13) ** 2) - ((recipe - [0.6, 0.35, 0.75]) ** 2).sum(axis=1) / 0.3)
    return 450 - 380 * np.maximum(broad, narrow)


_CURE = ranges(oven=(60, 180), minutes=(5, 120), hardener=(0.2, 2), filler=(0, 40))
_CRYSTALS = [*ranges(acidity=(4, 9)), names("salt", 6), *ranges(precipitant=(5, 35), protein=(2, 20))]

# A lab, the budget, and the size of a plate.
PLANS = [
    (Formula("cure", _CURE, "maximize", cure, noise=0.1), 48, 12),
    (Formula("crystals", _CRYSTALS, "maximize", crystals, noise=0.1), 72, 24),
    (Formula("anneal", [*ranges(heat=(300, 900)), *knobs(3)], "minimize", anneal, noise=0.05), 48, 8),
]
