"""Running all the experiments, on every core."""

import multiprocessing
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import track

from halfstep.arrays import Vector
from halfstep.errors import InvalidInputError
from halfstep.paper import report
from halfstep.paper.experiments import TEST_I, TEST_II, Experiment
from halfstep.paper.remote import run_through
from halfstep.paper.runs import run_in_process


def _results(experiments: Sequence[Experiment], runs: int, url: str | None, title: str) -> report.Results:
    run: Callable[[Experiment, int], Vector] = partial(run_through, url) if url else run_in_process
    tasks = [(experiment, seed) for experiment in experiments for seed in range(runs)]
    deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is this process's to answer
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"), initializer=deaf) as pool:
        try:
            # A server does the work itself, and its errors should arrive whole.
            done = (run(*task) for task in tasks) if url else pool.map(run, *zip(*tasks, strict=True))
            curves = list(track(done, title, len(tasks), console=Console(stderr=True), transient=True))
        finally:
            pool.shutdown(cancel_futures=True)
    return {one: np.array(curves[index * runs : (index + 1) * runs]) for index, one in enumerate(experiments)}


def reproduce(runs: int, iterations: int | None, url: str | None, plots: Path) -> None:
    console, can_draw = Console(), find_spec("matplotlib") is not None
    if can_draw:
        try:
            plots.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InvalidInputError(f"cannot make {plots} ({error.strerror}); choose another with --plots") from None

    def cut(experiments: Sequence[Experiment]) -> list[Experiment]:
        return [replace(one, iterations=min(one.iterations, iterations or one.iterations)) for one in experiments]

    console.print(f"Each figure is from {runs} run{'s' * (runs > 1)}; the paper's are from 50.")
    console.print(report.crossings(_results(cut(TEST_II), runs, url, "Test II")))
    results = _results(cut(TEST_I), runs, url, "Test I")
    console.print(report.final_values(results))
    if can_draw:
        try:
            print("Plots:", *report.draw(results, plots))
        except OSError as error:
            raise InvalidInputError(
                f"cannot write in {plots} ({error.strerror}); choose another with --plots"
            ) from None
    else:
        print("No plots were drawn: they need matplotlib. Install it with: pip install matplotlib")
