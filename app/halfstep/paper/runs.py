"""One run of an experiment: f after each iteration, without its noise. A run that diverges ends in infinities."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import count, islice
from typing import Any

import numpy as np

from halfstep import caps
from halfstep.arrays import Matrix, Vector
from halfstep.bits import Bits
from halfstep.identity import define
from halfstep.methods.base import Evidence, Turn
from halfstep.paper.experiments import NOISE, Experiment
from halfstep.study.specification.specification import Specification


def specification(experiment: Experiment, seed: int) -> dict[str, Any]:
    return {
        "parameters": [{"name": f"x{index + 1}", "start": start} for index, start in enumerate(experiment.start)],
        "method": experiment.method,
        "gains": asdict(experiment.gains),
        "seed": seed,
        "max_iterations": experiment.iterations,
    }


def _true_value(experiment: Experiment, x: Sequence[float]) -> float:
    try:
        value = experiment.f(x)
    except OverflowError:
        return math.inf
    return value if value < caps.OVERLOAD else math.inf


def instrument(experiment: Experiment, seed: int) -> Callable[[Sequence[float]], float]:
    noise = (error for block in count() for error in (NOISE * Bits(seed, block, "noise").normal(1024)).tolist())
    return lambda x: _true_value(experiment, x) + next(noise)


def curve(experiment: Experiment, iterates: Iterable[Sequence[float]]) -> Vector:
    values = [_true_value(experiment, x) for x in islice(iterates, experiment.iterations)]
    return np.array([experiment.f(experiment.start), *values, *[math.inf] * (experiment.iterations - len(values))])


def run_in_process(experiment: Experiment, seed: int) -> Vector:
    return curve(experiment, _iterates(experiment, seed))


def _iterates(experiment: Experiment, seed: int) -> Iterator[list[float]]:
    """The method without a study's bookkeeping, which would take most of the time. The points are the same."""
    method = define(Specification(**specification(experiment, seed))).method
    measure, start, state = instrument(experiment, seed), np.array(experiment.start, float), method.start()
    for k in count():
        plan = method.plan(state, Turn(k, 0, None, None))
        assert plan is not None
        values = [measure(point) for point in (start + plan.points).tolist()[: plan.size]]
        if math.inf in values:
            return
        state = method.update(state, Evidence(plan, np.array(values))).state
        yield (start + state.x).tolist()


def first_below(mean: Vector, threshold: float) -> int | None:
    return int(np.argmax(mean <= threshold)) if (mean <= threshold).any() else None


def mean_curve(curves: Matrix) -> Vector:
    """Of the runs that did not diverge."""
    finite = curves[np.isfinite(curves[:, -1])]
    return np.asarray((finite if finite.size else curves).mean(axis=0))
