"""How often the intervals and the target are right: python -m benchmarks.efficiency.trust"""

import numpy as np

import halfstep
from benchmarks.efficiency.problems import NOISES, problems

GAINS = {"self-tuned": None, "given gains": {"a": 0.1, "c": 0.1}}
NOISE_KINDS = {
    "normal": lambda generator: generator.normal(),
    "heavy-tailed": lambda generator: generator.standard_t(3),
    "0 or 1": lambda generator: generator.integers(2) - 0.5,
}


def study(problem, noise, seed, **specification):
    generator = np.random.default_rng(seed)
    bounds = np.column_stack([problem.low, problem.high])

    def measure(x):
        return generator.normal(problem.gap(x), noise)

    return halfstep.minimize(measure, problem.start, bounds=bounds, seed=seed, **specification)


def coverage(noise, confirm):
    """The share of studies whose 95% interval holds the true value at the recommendation."""
    critical = 2.262 if confirm else 1.96  # Student's, for 10 readings
    hits = [
        abs(result.fun - problem.gap(result.x)) <= critical * result.stderr
        for index, problem in enumerate(problems("all"))
        for result in (study(problem, noise, 100 * index + seed, budget=200, confirm=confirm) for seed in range(10))
    ]
    return np.mean(hits), len(hits)


def false_stops(draw, gains, studies=100):
    """On pure noise around 0, with a target just below 0."""
    stops = 0
    for seed in range(studies):
        generator = np.random.default_rng(seed)
        parameters = [{"name": name, "low": -1, "high": 1} for name in "xyz"]
        optimizer = halfstep.Optimizer(parameters=parameters, gains=gains, budget=500, target=-1e-6, seed=seed)
        for trial in optimizer:
            optimizer.tell(trial, draw(generator))
        stops += optimizer.reason == "target"
    return stops, studies


def main():
    for noise in NOISES:
        for confirm in (0, 10):
            print(
                "noise {}, confirm {}: the interval covers {:.0%} of {}".format(
                    noise, confirm, *coverage(noise, confirm)
                )
            )
    for name, gains in GAINS.items():
        for kind, draw in NOISE_KINDS.items():
            print("{}, {} noise: {} false stops in {}".format(name, kind, *false_stops(draw, gains)))


if __name__ == "__main__":
    main()
