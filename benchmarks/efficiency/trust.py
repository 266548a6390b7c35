"""How often what a study says is true: python -m benchmarks.efficiency.trust spsa1a"""

import argparse
import itertools

import numpy as np

import halfstep
from benchmarks.efficiency.problems import problems

NOISE = 0.02
SIZES = ((1, 40), (1, 120), (24, 48))  # trials that are asked for at once, and the budget
PLACES = ("recommendation", "measured", "nearby", "anywhere")
NOISE_KINDS = {
    "normal": lambda generator: generator.normal(),
    "heavy-tailed": lambda generator: generator.standard_t(3),
    "0 or 1": lambda generator: generator.integers(2) - 0.5,
}


def _parameters(problem):
    columns = zip(problem.start.tolist(), problem.low.tolist(), problem.high.tolist(), strict=True)
    return [{"name": f"x{i}", "start": x, "low": low, "high": high} for i, (x, low, high) in enumerate(columns)]


def _small_problems():
    return [problem for problem in problems("all") if problem.start.size <= 14]


def _judged(problem, method, sheet, budget, seed):
    """For each of `PLACES`, whether each interval holds the true value and its half-width. And the warnings."""
    generator = np.random.default_rng([seed, *problem.name.encode()])
    optimizer = halfstep.Optimizer(parameters=_parameters(problem), method=method, budget=budget, seed=seed)
    receipts = []
    while trials := optimizer.ask_batch(sheet):
        receipts += [optimizer.tell(trial, generator.normal(problem.gap(trial.x), NOISE)) for trial in trials]
    best, shape = optimizer.recommendation, (5, problem.start.size)
    measured = generator.choice([trial.x for trial in optimizer.trials()], shape[0], replace=False)
    nearby = np.clip(generator.normal(best.x, (problem.high - problem.low) / 20, shape), problem.low, problem.high)
    anywhere = generator.uniform(problem.low, problem.high, shape)
    groups = [
        optimizer.predict([dict(zip(best.params, x, strict=True)) for x in points.tolist()])
        for points in (measured, nearby, anywhere)
    ]
    rows = [[_interval(one, problem.gap(one.x)) for one in group] for group in ([best], *groups)]
    return rows, [text for text in (*optimizer.warnings, *(one.warning for one in receipts)) if text]


def _interval(stated, truth):
    if stated.value_low is None:
        return False, np.inf
    return stated.value_low <= truth <= stated.value_high, (stated.value_high - stated.value_low) / 2


def intervals(method, seeds):
    print(f"{'held, and half-width':24}{''.join(f'{place:>16}' for place in PLACES)}   warned")
    for sheet, budget in SIZES:
        cases = list(itertools.product(_small_problems(), range(seeds)))
        rows, warnings = zip(*(_judged(problem, method, sheet, budget, seed) for problem, seed in cases), strict=True)
        places = (np.concatenate(place) for place in zip(*rows, strict=True))
        cells = "".join(f"{place[:, 0].mean():9.0%}{np.median(place[:, 1]):7.2g}" for place in places)
        print(f"{f'{budget}, {sheet} at a time':24}{cells}   {sum(map(bool, warnings))} of {len(cases)}")
        for (problem, _), texts in zip(cases, warnings, strict=True):
            if texts:
                print(f"    {problem.name}: {texts[0][:100]}")


def _limited(problem, method, seed):
    """A side reading that grows with the distance from the start, and bars the way after an eighth of the range."""

    def side(x):
        return np.expm1(50 * np.mean(((x - problem.start) / (problem.high - problem.low)) ** 2))

    generator = np.random.default_rng([seed, *problem.name.encode()])
    optimizer = halfstep.Optimizer(
        parameters=_parameters(problem), method=method, budget=80, seed=seed, constraints=["strain <= 1"]
    )
    for trial in optimizer:
        extras = {"strain": generator.normal(side(trial.x), 0.05)}
        optimizer.tell(trial, generator.normal(problem.gap(trial.x), NOISE), extras=extras)
    best = optimizer.recommendation
    return best.constraints["strain"].probability >= 0.9, side(best.x) <= 1, side(best.x) > 0.5


def limits(method, seeds):
    cases = itertools.product(_small_problems(), range(seeds))
    sure, kept, close = np.array([_limited(problem, method, seed) for problem, seed in cases]).T
    for name, chosen in (("all", sure), ("those that end near the limit", sure & close)):
        print(f"a probability of 0.9 or more, {name}: right in {kept[chosen].sum()} of {chosen.sum()}")


def _stops_falsely(method, draw, seed):
    """On pure noise around 0, with a target just below 0."""
    generator, parameters = np.random.default_rng(seed), dict.fromkeys("xyz", (-1, 1))
    optimizer = halfstep.Optimizer(parameters=parameters, method=method, budget=200, target=-1e-6, seed=seed)
    for trial in optimizer:
        optimizer.tell(trial, draw(generator))
    return optimizer.reason == "target"


def stops(method, seeds):
    for kind, draw in NOISE_KINDS.items():
        count = sum(_stops_falsely(method, draw, seed) for seed in range(10 * seeds))
        print(f"{kind} noise: {count} false stops in {10 * seeds}")


def main():
    parts = {part.__name__: part for part in (intervals, limits, stops)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=["spsa1a", "spsa", "guided"])
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments.method, arguments.seeds)


if __name__ == "__main__":
    main()
