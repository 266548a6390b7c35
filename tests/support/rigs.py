"""Small simulated rigs, and a loop that runs a study on one."""

from collections import deque

import numpy as np

import halfstep

BEST = np.array([1.5, -2.0, 0.7, 2.4])


def box(n=4, **fields):
    return [{"name": f"x{i}", "start": 0, "low": -5, "high": 5} | fields for i in range(n)]


def bowl(x):
    """1 at the origin, and 0 at BEST."""
    weights = np.array([1, 2, 4, 1.5])
    return float(weights @ (np.asarray(x) - BEST) ** 2 / (weights @ BEST**2))


def noisy(f, noise, seed=0):
    generator = np.random.default_rng(seed)
    return lambda x: f(x) + noise * generator.standard_normal()


def run(measure, parameters=None, workers=1, **specification):
    """That many trials are always open, and the oldest is told first."""
    optimizer = halfstep.Optimizer(parameters=parameters or box(), **{"budget": 300, "seed": 0} | specification)
    busy = deque()
    while optimizer.status == "running":
        while len(busy) < workers and (trial := optimizer.ask()) is not None:
            busy.append(trial)
        trial = busy.popleft()
        optimizer.tell(trial, measure(trial.x))
    return optimizer


def by_sheet(read, sheet, parameters=None, **specification):
    """That many trials are asked for at once. `read` takes a trial."""
    optimizer = halfstep.Optimizer(parameters=parameters or box(), **{"seed": 0} | specification)
    while trials := optimizer.ask_batch(sheet):
        for trial in trials:
            optimizer.tell(trial, read(trial))
    return optimizer


def typical_gap(spoil=lambda measure: measure, noise=0.01, seeds=3, **specification):
    """The median gap left on the bowl, when `spoil` stands between the rig and the study."""
    studies = (run(spoil(noisy(bowl, noise, seed)), seed=seed, **specification) for seed in range(seeds))
    return float(np.median([bowl(study.recommendation.x) for study in studies]))


def points(optimizer):
    return np.array([trial.x for trial in optimizer.trials()])
