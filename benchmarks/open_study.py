"""What a method gains from what a user adds or changes: python -m benchmarks.open_study spsa1a"""

import argparse

import numpy as np

import halfstep

NOISE = 0.02
# Each is a function of the way from the optimum, where it is 0.
SHAPES = {
    "bowl": (3, lambda z: z @ z),
    "coupled": (5, lambda z: z @ z + 4 * np.sum(np.diff(z) ** 2)),
    "peak": (4, lambda z: 1 - np.exp(-z @ z / 12)),
    "skewed": (6, lambda z: np.sum(np.expm1(0.6 * z) - 0.6 * z)),
}


class Rig:
    def __init__(self, method, n, shape, seed):
        self.method = method
        self.n, self.shape, self.seed, self.generator = n, shape, seed, np.random.default_rng([seed, n])
        self.best = self.generator.uniform(1.5, 3, n) * self.generator.choice([-1, 1], n)

    def gap(self, x):
        return float(self.shape(np.asarray(x) - self.best) / self.shape(-self.best))

    def read(self, x, noise=NOISE):
        return self.generator.normal(self.gap(x), noise)

    def parameters(self, bound=5):
        return [{"name": f"x{i}", "low": -bound, "high": bound} for i in range(self.n)]

    def study(self, budget, bound=5):
        return halfstep.Optimizer(parameters=self.parameters(bound), method=self.method, budget=budget, seed=self.seed)

    def finish(self, optimizer, tell=None):
        for trial in optimizer:
            optimizer.tell(trial, **(tell(np.array(trial.x)) if tell else {"value": self.read(trial.x)}))
        return self.gap(optimizer.recommendation.x)


def plain(rig, budget):
    return rig.finish(rig.study(budget))


def added(rig, budget, offset=0):
    optimizer, points = rig.study(budget), rig.generator.uniform(-5, 5, (30, rig.n))
    optimizer.add([{"x": x.tolist(), "value": rig.read(x) + offset} for x in points])
    return rig.finish(optimizer)


def lagging(rig, budget):
    stage = np.zeros(rig.n)

    def tell(x):
        stage[:] += 0.7 * (x - stage)
        return {"value": rig.read(stage), "actual": {f"x{i}": float(place) for i, place in enumerate(stage)}}

    return rig.finish(rig.study(budget), tell)


def uneven(rig, budget, told=True):
    def tell(x):
        noise = NOISE * (10 if rig.generator.random() < 0.25 else 1)
        return {"value": rig.read(x, noise), "stderr": noise if told else None}

    return rig.finish(rig.study(budget), tell)


def widened(rig, budget):
    optimizer = rig.study(40, bound=1.2)
    rig.finish(optimizer)
    optimizer.patch(parameters=rig.parameters(), budget=40 + budget)
    return rig.finish(optimizer)


# What is tried, what it is compared with, and the budget of each.
COMPARISONS = {
    "30 rows added / none": (added, plain, 40),
    "the same at another level / none": (lambda rig, budget: added(rig, budget, 1.0), plain, 40),
    "70% of each move / all of it": (lagging, plain, 60),
    "stderr told / not told": (uneven, lambda rig, budget: uneven(rig, budget, told=False), 60),
    "bounds widened / a new study": (widened, plain, 20),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=["spsa1a", "spsa", "guided"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", default="", help="comparisons whose name holds this")
    arguments = parser.parse_args()
    print(f"{'ratio of gaps, geometric mean':34}", *(f"{name:>8}" for name in (*SHAPES, "all")))
    for name, (*both, budget) in COMPARISONS.items():
        if arguments.only in name:
            rigs = [[(arguments.method, *one, seed) for seed in range(arguments.seeds)] for one in SHAPES.values()]
            gaps = np.array([[[run(Rig(*rig), budget) for run in both] for rig in row] for row in rigs])
            logs = np.log(gaps[..., 0] / gaps[..., 1]).mean(axis=1)
            print(f"{name:34}", *(f"{ratio:8.2f}" for ratio in np.exp([*logs, logs.mean()])), flush=True)


if __name__ == "__main__":
    main()
