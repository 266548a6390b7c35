"""How often do the front's 95% intervals hold? python -m benchmarks.front_intervals [SEEDS]

Each made-up lab of `benchmarks.labs` is judged after 12 measurements, after 24, and at the end of its budget.
"""

import sys

import numpy as np

from benchmarks.labs.cases import cases
from benchmarks.labs.solvers import Guided

_EARLY = (12, 24)
_ROUNDING = 1e-9  # of the spread


def held(lab, point):
    """The share of this point's intervals that hold. One that is not stated does not."""
    low, high = (np.array([*ends.values()], float) for ends in (point.values_low, point.values_high))
    truth, slack = lab.truth([point.params])[0], _ROUNDING * lab.spread
    return np.mean((low - slack <= truth) & (truth <= high + slack))


def judged(case, seed):
    """At each moment: the share held on the front and at the recommendation, and the front's size."""
    solver, noise, spent = Guided(case, seed), np.random.default_rng([seed, 31]), 0
    for count in (*_EARLY, case.budget):
        while spent < count and (settings := solver.ask(case.batch)):
            solver.tell(case.lab.measured(settings, noise))
            spent += len(settings)
        front = solver.optimizer.front().items
        shares = [held(case.lab, point) for point in front]
        yield np.mean(shares), shares[[point.recommended for point in front].index(True)], len(front)


def row(title, results):
    """Every front counts alike, however many points it has."""
    front, recommended, sizes = np.transpose(results)
    shares = " | ".join(f"{share:.0%}" for share in (*front.mean(axis=1), recommended.mean()))
    return f"| {title} | {shares} | {sizes[-1].mean():.0f} |"


def main(seeds=5):
    print("| lab | held after 12 | after 24 | at the end | at the recommendation | points at the end |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    every = []
    for case in cases(None, "tradeoffs"):
        every += (results := [list(judged(case, seed)) for seed in range(int(seeds))])
        print(row(case.lab.name, results), flush=True)
    print(row("all", every))


if __name__ == "__main__":
    main(*sys.argv[1:])
