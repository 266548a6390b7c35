"""How often guided's 90% intervals hold the true optimum: python -m benchmarks.guided_intervals"""

import argparse

import numpy as np

import halfstep

# Smooth functions of the way from the optimum, where each is 0.
SHAPES = {
    "bowl": (3, lambda z: z @ z),
    "coupled": (5, lambda z: z @ z + 4 * np.sum(np.diff(z) ** 2)),
    "peak": (2, lambda z: 1 - 1 / (1 + z @ z / 4)),
    "skewed": (4, lambda z: np.sum(np.expm1(0.6 * z) - 0.6 * z)),
    "waves": (8, lambda z: np.sum(1 - np.cos(0.6 * z))),
    "tilted": (12, lambda z: z @ z + 2 * np.sum((z[:6] + z[6:]) ** 2) + np.sum(z) ** 2 / 4),
    "slopes": (24, lambda z: np.geomspace(1, 6, 24) @ np.hypot(1, z) - np.geomspace(1, 6, 24).sum()),
    "chain": (16, lambda z: np.geomspace(1, 10, 16) @ z**2 + 3 * np.sum(np.diff(z) ** 2)),
}


def run(n, shape, noise, budget, seed):
    """For each parameter whether its interval holds the optimum and how wide it is, and the same of the value."""
    generator = np.random.default_rng([seed, n])
    optimum = generator.uniform(1, 2, n) * generator.choice([-1, 1], n)
    parameters = [{"name": f"x{i}", "low": -5, "high": 5} for i in range(n)]
    optimizer = halfstep.Optimizer(parameters=parameters, method="guided", budget=budget, seed=seed)
    for trial in optimizer:
        optimizer.tell(trial, generator.normal(shape(trial.x - optimum) / shape(-optimum), noise))
    answer = optimizer.recommendation
    low, high = np.array(list(answer.intervals.values())).T
    value_held = answer.value_low <= shape(answer.x - optimum) / shape(-optimum) <= answer.value_high
    return np.mean((low <= optimum) & (optimum <= high)), np.median(high - low) / 10, value_held


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--only", nargs="+", default=list(SHAPES), choices=SHAPES)
    arguments = parser.parse_args()
    print(f"{'problem':12}{'noise':>6}{'optimum held':>14}{'width/range':>13}{'value held':>12}")
    rows = []
    for name in arguments.only:
        n, shape = SHAPES[name]
        for noise in (0.01, 0.1):
            runs = np.array([run(n, shape, noise, arguments.budget, seed) for seed in range(arguments.seeds)])
            rows.append(runs.mean(axis=0))
            print(f"{f'{name}-{n}':12}{noise:6}{rows[-1][0]:14.0%}{np.median(runs[:, 1]):13.3f}{rows[-1][2]:12.0%}")
    optimum, _, value = np.mean(rows, axis=0)
    print(f"{'all':18}{optimum:14.0%}{value:25.0%}")


if __name__ == "__main__":
    main()
