"""Does each temperature of the room get its own optimum? python -m benchmarks.room [SEEDS]

The room lies between 18° and 26°, and is given with each ask. After 50 measurements the study is asked for its
recommendation at five temperatures. A gap is the share of the way from the median to the best, at that temperature,
that is left. Beside it stands the least that any one setting for all five could leave.
"""

import sys
from functools import partial
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

import halfstep
from benchmarks.labs.labs import Formula, knobs, names

BUDGET, COLD, HOT = 50, 18, 26
TEMPERATURES = (18, 20, 22, 24, 26)
_ROUNDING = 1e-9  # of the spread

# Each rig takes points, and a warmth that runs from -1 to 1.


def mirror(points, warmth):
    """A peak that slides along a line."""
    return np.exp(-((points - [0.5 + 0.25 * warmth, 0.45 - 0.15 * warmth]) ** 2).sum(axis=1) / 0.12)


def oven(points, warmth):
    """A tilted bowl of four knobs, whose level moves more than its depth."""
    offsets = points - [0.4, 0.55, 0.6, 0.35] - warmth * np.array([0.25, -0.2, 0, 0.1])
    return 200 + 25 * warmth - 30 * ((offsets + 0.4 * np.roll(offsets, 1, axis=1)) ** 2).sum(axis=1)


def cavity(points, warmth):
    """A pointed peak that turns back, and fades in the warmth."""
    top = [0.5 + 0.3 * np.sin(2 * warmth), 0.7 - 0.4 * warmth**2, 0.4]
    return (1 - 0.25 * warmth) / (1 + ((points - top) ** 2).sum(axis=1) / 0.12)


def glue(points, warmth):
    """Which of four glues holds best depends on the room, and so does its dose."""
    suits, dose = np.array([[-0.9, 0.1, 0.9, 0.4], [0.3, 0.6, 0.5, 0.8]])[:, points[:, 0].astype(int)]
    strength = np.array([1, 0.9, 1, 0.6])[points[:, 0].astype(int)]
    return strength * np.exp(-((warmth - suits) ** 2) / 1.5 - (points[:, 1] - dose - 0.15 * warmth) ** 2 / 0.15)


def pump(points, warmth):
    """The optimum runs into a bound, and the value falls steeply on one side of it."""
    offsets = 3 * (points - [0.8 + 0.35 * warmth, 0.4 - 0.2 * warmth])
    return -(np.exp(offsets) - offsets).sum(axis=1)


def steady(points, warmth):
    """The room does not matter, which has to be learnt too."""
    return -np.sqrt(0.02 + ((points - [0.3, 0.7, 0.6]) ** 2).sum(axis=1))


# The parameters, and the noise as a share of the spread.
RIGS = {
    mirror: (knobs(2), 0.1),
    oven: (knobs(4), 0.1),
    cavity: (knobs(3), 0.05),
    glue: ([names("glue", 4), *knobs(1)], 0.1),
    pump: (knobs(2), 0.0),
    steady: (knobs(3), 0.2),
}
# The room's warmth at each measurement.
WEATHERS = {
    "at random": lambda random: random.uniform(-1, 1, BUDGET),
    "by day and night": lambda random: np.sin(np.arange(BUDGET) / 2.7 + random.uniform(0, 2 * np.pi)),
    "warming once": lambda random: np.linspace(-1, 1, BUDGET),
}


def lab_at(rig, temperature):
    parameters, noise = RIGS[rig]
    warmth = np.interp(temperature, (COLD, HOT), (-1, 1))
    return Formula(rig.__name__, parameters, "maximize", partial(rig, warmth=warmth), noise)


def measured(rig, weather, seed):
    random, usual = np.random.default_rng([seed, 31]), lab_at(rig, (COLD + HOT) / 2)
    room = {"name": "room", "low": COLD, "high": HOT, "context": True}
    study = halfstep.Optimizer(parameters=[*usual.parameters, room], direction="maximize", budget=BUDGET, seed=seed)
    for temperature in np.interp(WEATHERS[weather](random), (-1, 1), (COLD, HOT)).tolist():
        trial = study.ask(context={"room": temperature})
        truth = lab_at(rig, temperature).truth([trial.params])[0]
        study.tell(trial, truth + usual.noise * usual.spread * random.normal())
    return study


def judged(lab, best):
    """The gap, whether the interval holds, and its width as a share of the same way. One not stated does not hold."""
    if best.value_low is None:
        return lab.gap(best.params), False, np.nan
    truth, slack = lab.truth([best.params])[0], _ROUNDING * lab.spread
    width = (best.value_high - best.value_low) / (lab.best - lab.median)
    return lab.gap(best.params), best.value_low - slack <= truth <= best.value_high + slack, width


def least_for_one_setting(labs):
    """Their surveys have the same points."""
    return np.mean([(lab.best - lab.survey[1]) / (lab.best - lab.median) for lab in labs], axis=0).min()


def row(rig, weather, results, fixed):
    gaps, held, widths = np.transpose(results, (2, 0, 1))
    cells = [f"{gap:.3f}" for gap in (*gaps.mean(axis=0), fixed)] + [f"{held.mean():.0%}", f"{np.median(widths):.2f}"]
    return f"| {rig} | {weather} | {' | '.join(cells)} |"


def main(seeds=5):
    titles = [*(f"gap at {one}°" for one in TEMPERATURES), "one setting for all", "intervals held", "their width"]
    print(f"| rig | the room changes | {' | '.join(titles)} |\n| --- | --- |" + " ---: |" * len(titles))
    labs = {rig: {one: lab_at(rig, one) for one in TEMPERATURES} for rig in RIGS}
    fixed, every = {rig: least_for_one_setting(labs[rig].values()) for rig in RIGS}, []
    for rig, weather in product(RIGS, WEATHERS):
        results = [
            [judged(lab, study.recommend(context={"room": one})) for one, lab in labs[rig].items()]
            for study in (measured(rig, weather, seed) for seed in range(int(seeds)))
        ]
        every += results
        print(row(rig.__name__, weather, results, fixed[rig]), flush=True)
    print(row("all", "", every, np.mean([*fixed.values()])))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
