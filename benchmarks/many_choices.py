"""Time and memory with very many choices, early and once the model's memory is full: python -m benchmarks.many_choices

Each problem runs in a new process, so the peak memory is its own. It includes Python, the libraries and the problem.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

import halfstep
from halfstep.methods.guided.memory import capacity

TIMED = 20  # measurements in each row
NOISE = 0.05


def library(random):
    """The value is smooth in four of twelve correlated descriptors, and each molecule has a quirk of its own."""
    traits = random.normal(size=(10_000, 12))
    columns = (traits + 0.3 * traits @ random.normal(size=(12, 12)) / 12**0.5) * np.geomspace(0.01, 1000, 12)
    values = np.exp(-((traits[:, :4] - 0.7) ** 2).sum(axis=1) / 6) + 0.03 * random.normal(size=len(traits))
    names = [f"molecule-{index}" for index in range(len(traits))]
    rows = ({f"d{index}": number for index, number in enumerate(row)} for row in columns.tolist())
    parameter = {"name": "molecule", "choices": names, "descriptors": dict(zip(names, rows, strict=True))}
    value_of = dict(zip(names, values.tolist(), strict=True))
    return [parameter], lambda params: value_of[params["molecule"]]


def sequence(random):
    """Each site adds its own effect, and one that depends on its neighbour."""
    letters, sites = list("ACDEFGHIKL"), [f"site{index}" for index in range(20)]
    alone = random.normal(size=(20, 10)) * np.geomspace(0.4, 0.04, 20)[:, None]
    paired = 0.03 * random.normal(size=(19, 10, 10))

    def value(params):
        picks = [letters.index(params[site]) for site in sites]
        return float(alone[range(20), picks].sum() + paired[range(19), picks[:-1], picks[1:]].sum())

    return [{"name": site, "choices": letters} for site in sites], value


PROBLEMS = {"10,000 choices with 12 descriptors": library, "20 parameters of 10 choices": sequence}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def show(problem):
    random = np.random.default_rng(1)
    parameters, value = PROBLEMS[problem](random)
    optimizer = halfstep.Optimizer(parameters=parameters, direction="maximize", seed=1)

    def measured(params):
        return value(params) + NOISE * random.normal()

    def cycle():
        began = time.process_time()
        trial = optimizer.ask()
        asked = time.process_time()
        optimizer.tell(trial, measured(trial.params))
        return asked - began, time.process_time() - began

    def drawn():
        return {one["name"]: one["choices"][random.integers(len(one["choices"]))] for one in parameters}

    full, readings = capacity(len(parameters)), 0
    with threadpool_limits(1):
        for stage, wanted in (("early", 0), ("memory full", 2 * full), ("long after", 10 * full)):
            if wanted:  # added rows fill the memory sooner than asks would
                settings = [drawn() for _ in range(wanted - readings)]
                optimizer.add([{"params": params, "value": measured(params)} for params in settings])
            # The first half pays for the imports, or for taking in the added rows.
            asks, cycles = 1000 * np.array([cycle() for _ in range(2 * TIMED)])[TIMED:].T
            began = time.process_time()
            assert optimizer.recommendation.choices
            answer, readings = 1000 * (time.process_time() - began), wanted + 2 * TIMED
            figures = (readings, asks.mean(), asks.max(), cycles.mean(), answer, peak_megabytes())
            print(f"| {problem} | {stage} | " + " | ".join(f"{figure:,.0f}" for figure in figures) + " |", flush=True)


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    titles = ("readings", "ask, ms", "slowest ask, ms", "ask and tell, ms", "recommendation, ms", "peak memory, MB")
    print(f"| problem | when | {' | '.join(titles)} |\n| --- | --- |" + " ---: |" * len(titles), flush=True)
    for problem in PROBLEMS:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            process.submit(show, problem).result()


if __name__ == "__main__":
    main()
