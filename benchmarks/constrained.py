"""A flow reactor with two limits on side readings: python -m benchmarks.constrained

Xopt needs PyTorch. Run `python -m benchmarks.constrained xopt` in the environment that `make test-xopt` builds.
"""

import argparse
import warnings
from functools import cache, partial

import numpy as np
from scipy import optimize

import halfstep

NAMES = ("celsius", "minutes", "catalyst", "equivalents")
LOW, HIGH, START = np.array([[40, 1, 0.2, 1], [140, 20, 3, 4], [70, 6, 1, 1.5]], float)
LIMITS = {"impurity": 4.0, "pressure": 3.2}  # at most so many percent, and bar
CEILINGS = np.array(list(LIMITS.values()))
NOISE = np.array([0.7, 0.06, 0.03])  # of the yield, the impurity and the pressure


def reactor(x):
    """Yield, impurity and pressure. The product forms and then decays, and heat speeds the decay more."""
    celsius, minutes, catalyst, equivalents = x
    warmth = 1 / 363 - 1 / (273 + celsius)
    forming = 0.11 * np.exp(4500 * warmth) * 2 * catalyst / (1 + catalyst) * equivalents**0.7
    decaying = 0.004 * np.exp(7000 * warmth) * (0.4 + 0.6 * catalyst**2) * (1 + 0.15 * equivalents**2)
    left = np.exp(-forming * minutes)
    product = forming * (np.exp(-decaying * minutes) - left) / (forming - decaying)
    pressure = 1 + 1.3 * np.exp(4000 * warmth) * equivalents + 3 / minutes
    return np.array([100 * product, 100 * (1 - left - product), pressure])


def excess(x):
    """How far the worse side reading lies beyond its limit, as a share of that limit."""
    return float(np.max(reactor(x)[1:] / CEILINGS - 1))


def placed(unit):
    return LOW + (HIGH - LOW) * np.clip(unit, 0, 1)


@cache
def best():
    """The setting with the highest yield within the limits."""
    limits = optimize.NonlinearConstraint(lambda unit: reactor(placed(unit))[1:], -np.inf, CEILINGS)
    start, box = (START - LOW) / (HIGH - LOW), [(0, 1)] * START.size
    found = optimize.minimize(lambda u: -reactor(placed(u))[0] / 100, start, bounds=box, constraints=limits, tol=1e-12)
    return placed(found.x)


def ours(method, measure, budget, seed, safe=False):
    columns = zip(NAMES, LOW.tolist(), HIGH.tolist(), START.tolist(), strict=True)
    optimizer = halfstep.Optimizer(
        parameters=[{"name": name, "low": low, "high": high, "start": start} for name, low, high, start in columns],
        constraints=[f"{name} <= {limit}" for name, limit in LIMITS.items()],
        direction="maximize",
        method=method,
        safe=safe,
        budget=budget,
        seed=seed,
    )
    for trial in optimizer:
        value, *sides = measure(trial.x).tolist()
        optimizer.tell(trial, value, extras=dict(zip(LIMITS, sides, strict=True)))
    return np.array(optimizer.recommendation.x)


def cobyqa(measure, budget, seed):
    """On the unit cube. It asks for the value and the limits apart, and one measurement serves both."""
    once = cache(lambda *unit: measure(placed(np.array(unit))))
    limits = optimize.NonlinearConstraint(lambda unit: once(*unit)[1:], -np.inf, CEILINGS)
    start, box = (START - LOW) / (HIGH - LOW), [(0, 1)] * START.size
    options = {"maxfev": budget, "initial_tr_radius": 0.2}
    found = optimize.minimize(
        lambda unit: -once(*unit)[0], start, method="COBYQA", bounds=box, constraints=limits, options=options
    )
    return placed(found.x)


def xopt(measure, budget, seed):
    """Expected improvement after the start and five random points.

    Its answer is the measured point with the best modelled yield, among those that its models put within the limits.
    """
    import pandas as pd
    import torch
    from xopt import VOCS
    from xopt.generators.bayesian import ExpectedImprovementGenerator

    torch.manual_seed(seed)
    vocs = VOCS(
        variables={name: [low, high] for name, low, high in zip(NAMES, LOW, HIGH, strict=True)},
        objectives={"yield": "MAXIMIZE"},
        constraints={name: ["LESS_THAN", limit] for name, limit in LIMITS.items()},
    )
    generator, outputs = ExpectedImprovementGenerator(vocs=vocs), ["yield", *LIMITS]
    points = [START, *np.random.default_rng(seed).uniform(LOW, HIGH, (5, START.size))]
    for row in range(budget):
        if row == len(points):
            (suggested,) = generator.generate(1)
            points.append(np.array([suggested[name] for name in NAMES]))
        generator.add_data(pd.DataFrame([[*points[row], *measure(points[row])]], [row], [*NAMES, *outputs]))
    inputs = torch.tensor(generator.data[vocs.variable_names].to_numpy())
    means = generator.train_model().posterior(inputs).mean.detach().numpy()
    means = means[:, [vocs.output_names.index(name) for name in outputs]]
    return points[np.lexsort([-means[:, 0], np.maximum(means[:, 1:] - CEILINGS, 0).sum(axis=1)])[0]]


SOLVERS = {
    "guided": partial(ours, "guided"),
    "guided-safe": partial(ours, "guided", safe=True),
    "spsa1a": partial(ours, "spsa1a"),
    "spsa1a-safe": partial(ours, "spsa1a", safe=True),
    "cobyqa": cobyqa,
    "xopt": xopt,
}


def run(solver, budget, seed):
    """The yield that the answer truly falls short by, its excess, and for each trial whether it broke a limit."""
    noise, beyond = np.random.default_rng([seed, 5]), []

    def measure(x):
        beyond.append(excess(x) > 0)
        return noise.normal(reactor(x), NOISE)

    x = SOLVERS[solver](measure, budget, seed)
    return float(reactor(best())[0] - reactor(x)[0]), excess(x), beyond


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", nargs="*", default=[name for name in SOLVERS if name != "xopt"], metavar="SOLVER")
    parser.add_argument("--budget", type=int, default=40)
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    if unknown := set(arguments.solvers) - set(SOLVERS):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(SOLVERS)}")
    warnings.simplefilter("ignore")
    print(f"yield {reactor(START)[0]:.1f} at the start, and {reactor(best())[0]:.1f} at best within the limits")
    print(f"{'':12}{'median shortfall':>18}{'worst':>8}{'answers beyond':>16}{'trials beyond':>15}")
    for solver in arguments.solvers:
        lost, over, beyond = zip(*(run(solver, arguments.budget, seed) for seed in range(arguments.seeds)), strict=True)
        broken, share = f"{np.count_nonzero(np.array(over) > 0)} of {arguments.seeds}", np.concatenate(beyond).mean()
        print(f"{solver:12}{np.median(lost):18.2f}{max(lost):8.2f}{broken:>16}{share:15.1%}", flush=True)


if __name__ == "__main__":
    main()
