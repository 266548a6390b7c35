"""Is what a study says of its choices true? python -m benchmarks.chances [STUDIES]

Each study has a made-up problem of its own, which its number fixes: one to four parameters with choices, perhaps two
knobs, values that are plain, level off like a yield or span decades, and no, some or much noise.
"""

import itertools
import sys

import numpy as np

import halfstep

NOISES = (0.0, 0.1, 0.4)  # as shares of the standard deviation over all settings
SHAPES = (lambda z: z, lambda z: 100 / (1 + np.exp(2 - 1.5 * z)), lambda z: -np.exp(-z))
LAYOUTS = (((6,), 0), ((8, 4), 0), ((10, 4, 3), 0), ((5, 5, 4, 4), 0), ((5,), 2), ((6, 3), 1))  # sizes, and knobs
SURE = 0.8


class Problem:
    def __init__(self, number):
        rng = np.random.default_rng(number)
        (self.sizes, self.knobs), self._shape = LAYOUTS[number % 6], SHAPES[number // 6 % 3]
        axes = range(len(self.sizes))
        self._levels = 0.3 * rng.normal(size=self.sizes)
        for group, size in [
            *(((axis,), 1.0) for axis in axes),
            *((two, 0.4) for two in itertools.combinations(axes, 2)),
        ]:
            shape = [count if axis in group else 1 for axis, count in enumerate(self.sizes)]
            self._levels += size * rng.lognormal(0, 0.5) * rng.normal(size=shape)
        self._levels /= self._levels.std()
        self._tops = rng.uniform(0.2, 0.8, self.knobs) + 0.1 * rng.normal(size=(*self.sizes, self.knobs)).clip(-2, 2)
        self.best = np.unravel_index(self._levels.argmax(), self.sizes)
        anywhere = [[*rng.integers(self.sizes), *rng.uniform(size=self.knobs)] for _ in range(200)]
        self.noise = NOISES[number // 18 % 3] * np.std([self.truth(x) for x in anywhere])

    def truth(self, x):
        places, knobs = tuple(map(int, x[: len(self.sizes)])), x[len(self.sizes) :]
        return float(self._shape(self._levels[places] - 6 * np.sum((knobs - self._tops[places]) ** 2)))

    @property
    def parameters(self):
        choices = {f"c{at}": [f"n{place}" for place in range(size)] for at, size in enumerate(self.sizes)}
        return choices | {f"k{at}": (0, 1) for at in range(self.knobs)}


def judged(number):
    """After 12, 24 and 40 measurements: whether the interval held, and each choice's chance and whether it is best."""
    problem, rng = Problem(number), np.random.default_rng([number, 1])
    study = halfstep.Optimizer(parameters=problem.parameters, direction="maximize", budget=40, seed=number)
    for count in (12, 24, 40):
        while len(study.trials()) < count and (trials := study.ask_batch(min(4, count - len(study.trials())))):
            for trial in trials:
                study.tell(trial, problem.truth(trial.x) + problem.noise * rng.normal())
        best = study.recommendation
        chances = [
            (one.probability, name == f"n{place}")
            for results, place in zip(best.choices.values(), problem.best, strict=True)
            for name, one in results.items()
        ]
        yield best.value_low <= problem.truth(best.x) <= best.value_high, chances
        if study.status == "finished":
            return


def row(title, results):
    stated, right = np.array([one for _, chances in results for one in chances]).T
    sure, held = stated >= SURE, np.mean([held for held, _ in results])
    return f"| {title} | {held:.0%} | {sure.sum()} | {stated[sure].mean():.0%} | {right[sure].mean():.0%} |"


def main(studies=162):
    by_noise = {noise: [] for noise in NOISES}
    for number in range(int(studies)):
        by_noise[NOISES[number // 18 % 3]] += judged(number)
    print(f"| noise | the interval held | choices given {SURE:.0%} or more | their mean chance | were the best |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for noise, results in by_noise.items():
        if results:
            print(row(f"{noise:.0%}", results))


if __name__ == "__main__":
    main(*sys.argv[1:])
