"""Run a method on the ill-behaved problems: python -m benchmarks.efficiency.robustness spsa1a"""

import argparse

import numpy as np

import halfstep
from benchmarks.efficiency.rigs import rigs


def solve(method, rig, seed):
    noise = np.random.default_rng([seed, *rig.name.encode()])
    optimizer = halfstep.Optimizer(parameters=rig.parameters, method=method, budget=rig.budget, seed=seed)
    while trials := optimizer.ask_batch(rig.sheet):
        for trial in trials:
            value = rig.read(np.array(trial.x, float), noise, trial.seed)
            optimizer.tell(trial, None if value is None else float(value))
    return optimizer


def outcome(method, rig, seed):
    """The gap that is left, whether the interval holds the true value, and whether the study warns."""
    optimizer = solve(method, rig, seed)
    answer = optimizer.recommendation
    held = answer.value_low is not None and answer.value_low <= rig.mean(np.array(answer.x)) <= answer.value_high
    return rig.gap(answer.x), held, bool(optimizer.warnings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=["spsa1a", "spsa", "guided"])
    parser.add_argument("--only", nargs="+", default=[rig.name for rig in rigs()], metavar="PROBLEM")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    print(f"{'':12}{'median gap':>12}{'worst':>10}{'held':>6}{'warned':>8}   of {arguments.seeds}")
    for rig in rigs():
        if rig.name in arguments.only:
            gaps, held, warned = np.array([outcome(arguments.method, rig, seed) for seed in range(arguments.seeds)]).T
            print(f"{rig.name:12}{np.median(gaps):12.2g}{gaps.max():10.2g}{held.sum():6.0f}{warned.sum():8.0f}")


if __name__ == "__main__":
    main()
