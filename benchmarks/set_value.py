"""How near does `match` come in 20 measurements? python -m benchmarks.set_value [SEEDS]

Each rig has two knobs, and a reading that rises or falls smoothly with both. A miss is the true reading's distance
from the set value, in standard deviations of the noise.
"""

import sys
from typing import NamedTuple

import numpy as np

import halfstep

BUDGET, NEAR_ENOUGH = 20, 3
NOISE = 0.005  # of the reading's range
RIGS = {
    "plane": lambda a, b: 20 + 50 * a + 15 * b,
    "product": lambda a, b: (0.2 + a) * (0.5 + b) ** 2,
    "levels off": lambda a, b: 100 * (1 - np.exp(-(0.1 + 1.5 * a) * (0.6 + b))),
    "step": lambda a, b: 7 + 5 * np.tanh(5 * (a - 0.6 * b - 0.2)),
    "decades": lambda a, b: 1e-6 * np.exp(3 * a - 2 * b),
}


class Task(NamedTuple):
    shares: tuple[float, float]  # of the way from the least reading to the greatest, between which the set value lies
    start: float | None = None  # of each knob, as a share of the way from the corner with the least reading
    has_cost: bool = False


TASKS = {
    "near": Task((0.3, 0.6)),
    "far off at first": Task((0.88, 0.96), start=0.05),
    "beside a cost": Task((0.3, 0.8), has_cost=True),
}


def cost(a, b):
    return 1 + (a - 0.1) ** 2 + 2 * (b - 0.3) ** 2


def judged(rig, task, seed):
    """The miss, whether the interval held, and whether the value was said to be out of reach."""
    random = np.random.default_rng([seed, 7])
    corners = sorted(((a, b) for a in (0, 1) for b in (0, 1)), key=lambda corner: rig(*corner))
    least, span = rig(*corners[0]), rig(*corners[-1]) - rig(*corners[0])
    value, noise = least + span * random.uniform(*task.shares), NOISE * span
    parameters = [
        {"name": name, "low": 0, "high": 1, "start": task.start and abs(end - task.start)}
        for name, end in zip("ab", corners[0], strict=True)
    ]
    wanted = {"objectives": {"reading": {"match": value}, "cost": "minimize"}} if task.has_cost else {"match": value}
    study = halfstep.Optimizer(parameters=parameters, budget=BUDGET, seed=seed, **wanted)
    for trial in study:
        extras = {"cost": cost(*trial.x) + 0.01 * random.normal()} if task.has_cost else None
        study.tell(trial, rig(*trial.x) + noise * random.normal(), extras=extras)
    best = study.recommendation
    truth = rig(*best.x)
    return abs(truth - value) / noise, best.value_low <= truth <= best.value_high, bool(best.out_of_reach)


def row(task, rig, results):
    misses, held, given_up = np.transpose(results)
    shares = f"{np.mean(misses <= NEAR_ENOUGH):.0%} | {held.mean():.0%} | {given_up.mean():.0%}"
    return f"| {task} | {rig} | {np.median(misses):.1f} | {misses.max():.1f} | {shares} |"


def main(seeds=20):
    print(f"| task | rig | median miss | worst | within {NEAR_ENOUGH} | the interval held | said to be out of reach |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for title, task in TASKS.items():
        every = []
        for name, rig in RIGS.items():
            every += (results := [judged(rig, task, seed) for seed in range(int(seeds))])
            print(row(title, name, results), flush=True)
        print(row(title, "all", every))


if __name__ == "__main__":
    main(*sys.argv[1:])
