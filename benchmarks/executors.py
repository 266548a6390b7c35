"""Eight workers beside one, on a measurement that sleeps for 100 ms: python -m benchmarks.executors"""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import distributed

import halfstep
from halfstep_client import Client
from tests.support.server import Server

WORKERS, EACH = 8, 30
PARAMETERS = {f"x{index}": (-5, 5) for index in range(4)}


def measure(params):
    time.sleep(0.1)
    return sum((value - 1) ** 2 for value in params.values())


def rate(make, executor, workers, each=EACH):
    """Over the whole call of `optimize`."""
    study = make(parameters=PARAMETERS, budget=each * workers, seed=1)
    start = time.perf_counter()
    study.optimize(measure, workers, executor=executor, progress=False)
    return study.measurements / (time.perf_counter() - start)


def dask():
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    return distributed.Client(n_workers=2, threads_per_worker=WORKERS // 2, **quiet)


def main():
    with tempfile.TemporaryDirectory() as folder, Server(f"{folder}/rate.db") as server:
        makers = {"Optimizer": halfstep.Optimizer, "SDK": Client(server.url, spool=folder).create_study}
        for kind, start in (("process pool", lambda: ProcessPoolExecutor(WORKERS)), ("Dask", dask)):
            with start() as executor:
                for name, make in makers.items():
                    rate(make, executor, WORKERS, each=3)  # or starting the processes would slow the run of one
                    one, all_ = (rate(make, executor, workers) for workers in (1, WORKERS))
                    print(f"{kind:13}{name:10}{one:5.1f} and {all_:5.1f} a second: {all_ / one:.1f}×", flush=True)


if __name__ == "__main__":
    main()
