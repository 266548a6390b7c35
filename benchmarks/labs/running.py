"""Every run of every case, in processes of one thread each, so that their times can be compared."""

import json
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from multiprocessing import get_context
from typing import NamedTuple

from benchmarks.labs.solvers import SOLVERS

_WARM_UP = 12  # measurements: past Optuna's random ones, so that a model is fitted
_warm = set()


class Run(NamedTuple):
    began: str  # when its command did. Only the times of one command can be compared
    case: str
    solver: str
    seed: int
    gap: float
    asking: float  # seconds of processor time for each measurement
    telling: float
    first: float | None = None  # the mean gap of the first batch
    control: str | None = None  # the case that is this one without its earlier rows

    def save(self, path):
        with path.open("a") as file:
            print(json.dumps(self._asdict()), file=file)


def saved(path):
    return [Run(**json.loads(line)) for line in path.read_text().splitlines() if line.strip()]


def _run(began, case, solver, seed):
    if solver not in _warm:  # a process's first fit pays for the imports
        replace(case, budget=_WARM_UP, batch=min(case.batch, _WARM_UP // 2), earlier=None).run(SOLVERS[solver], seed)
        _warm.add(solver)
    return Run(began, case.name, solver, seed, *case.run(SOLVERS[solver], seed), case.control and case.control.name)


def runs(cases, seeds, processes):
    """`seeds` has a count for each solver. They take turns, so that a busy spell of the machine meets them all."""
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    began, pool = datetime.now(UTC).isoformat(), ProcessPoolExecutor(processes, get_context("spawn"))
    turns = sorted((seed / count, solver, seed) for solver, count in seeds.items() for seed in range(count))
    try:
        started = []
        for case in cases:
            _ = case.lab.median, case.lab.spread, case.lab.best  # or each run's copy would work them out again
            started += [
                pool.submit(_run, began, case, solver, seed) for _, solver, seed in turns if SOLVERS[solver].takes(case)
            ]
        yield from (future.result() for future in started)
    finally:
        pool.shutdown(cancel_futures=True)
