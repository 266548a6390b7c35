"""`optimize` on a process pool and on a local Dask cluster."""

import asyncio
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import dask
import distributed
import pytest

import halfstep_client as sdk
from tests.client.remote import dying, failing, is_first, measure, with_process
from tests.client.support import specification, statuses
from tests.support.deployment import eventually


def pool(size):
    """Not forked from this process, which has threads."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pytest", "halfstep_client"])  # which each child would import
    return ProcessPoolExecutor(size, context)


def test_a_process_that_dies_costs_its_own_trial_alone(make, tmp_path):
    study = make(budget=12, gains=None)  # given gains leave one over if both deaths fall on one point
    with pool(3) as processes:
        study.optimize(partial(dying, tmp_path), executor=processes)
        notes = sorted(one.note for one in study.trials() if one.status == "failed")
        assert notes == ["the process that was measuring died", "the process that was measuring died of signal 9"]
        assert (statuses(study).count("measured"), study.status, study.open_trials) == (10, "finished", 0)
        study.patch(budget=16)
        study.optimize(measure, 1, executor=processes)  # though Python holds that pool to be broken
    assert statuses(study).count("measured") == 14


def test_what_goes_wrong_in_a_process(make, caplog):
    study = make(budget=2)
    with pool(1) as processes:
        with pytest.raises(ValueError, match="top level"):
            study.optimize(lambda params: 1.0, executor=processes)
        assert study.trials() == []
        study.optimize(failing, executor=processes)
        assert all(one.note.endswith("StubbornError: COM3: no reply") for one in study.trials())
        assert caplog.text.count("in failing") == 1
        study.patch(budget=4)
        study.optimize(with_process, executor=processes)
    assert study.trials()[-1].extras["process"] != os.getpid()


def test_an_executor_that_has_ended_fails_no_trial(make):
    study = make()
    with ThreadPoolExecutor(2) as threads:
        pass
    for executor, cause in ((threads, "shutdown"), (ThreadPoolExecutor, "no executor")):
        with pytest.raises(ValueError, match=cause):
            study.optimize(measure, executor=executor)
    assert (study.measurements, study.open_trials) == (0, 0)


def test_a_slow_measurement_holds_up_no_other_worker(make):
    study, first = make(budget=20), threading.Lock()

    def uneven(params):
        if first.acquire(blocking=False):
            eventually(lambda: study.measurements == 19)
        return measure(params)

    with ThreadPoolExecutor(3) as threads:
        study.optimize(uneven, executor=threads)
    assert statuses(study) == 20 * ["measured"]


def test_asyncio_with_an_executor(server):
    async def main():
        async with sdk.AsyncClient(server.url) as client:
            study = await client.create_study(**specification(budget=4))
            with pool(1) as processes:
                await study.optimize(with_process, executor=processes)
                with pytest.raises(sdk.InvalidInputError, match="await"):
                    await study.optimize(main, executor=processes)
            return {one.extras["process"] for one in await study.trials()}

    (process,) = asyncio.run(main())
    assert process != os.getpid()


def test_dask(make, tmp_path):
    def noisy(params):
        if is_first(tmp_path / "died"):
            os._exit(1)
        time.sleep(0.05)
        return int.from_bytes(os.urandom(4))

    study = make(budget=12, confirm=6)
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    options |= {"local_directory": str(tmp_path), "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with dask.config.set({"distributed.admin.tick.limit": "1h"}), distributed.Client(**options) as cluster:
        study.optimize(noisy, executor=cluster)
    assert statuses(study) == 12 * ["measured"]  # Dask itself tries again
    assert len({one.value for one in study.trials()}) == 12  # readings of one point are not merged


INTERRUPTED = """
import multiprocessing, signal, sys, time
from concurrent.futures import ProcessPoolExecutor
signal.signal(signal.SIGINT, signal.default_int_handler)
def slow(params):
    print(flush=True)
    while True:
        time.sleep(0.05)
if __name__ == "__main__":
    import halfstep, halfstep_client
    url, start, size, workers = sys.argv[1:]
    make = halfstep_client.Client(url).create_study if url else halfstep.Optimizer
    study = make(parameters={"x": (0, 1)}, gains={"a": 0.1, "c": 0.1})
    with ProcessPoolExecutor(int(size), multiprocessing.get_context(start)) as pool:
        try:
            study.optimize(slow, int(workers), executor=pool)
        except KeyboardInterrupt:
            print(study.measurements, study.open_trials, end="")
"""


@pytest.mark.parametrize(
    ("on_server", "start", "size", "workers", "send"),
    [
        (True, "fork", 4, 2, os.killpg),  # the idle processes die
        (False, "forkserver", 4, 2, os.killpg),
        (False, "spawn", 1, 4, os.killpg),  # no measurement that waits its turn begins
        (True, "forkserver", 2, 1, os.kill),  # the measurement does not hear it
    ],
)
def test_ctrl_c_costs_nothing_and_leaves_no_process(server, tmp_path, on_server, start, size, workers, send):
    (path := tmp_path / "script.py").write_text(INTERRUPTED)
    command = [sys.executable, path, server.url if on_server else "", start, str(size), str(workers)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as script:
        try:
            assert script.stdout.read(begun := min(size, workers)) == begun * "\n"
            send(script.pid, signal.SIGINT)
            assert script.communicate(timeout=90)[0] == "0 0"  # the output ends with the last process that has it
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(script.pid, signal.SIGKILL)
            raise


def test_an_interrupt_that_harmed_no_process_leaves_the_pool_as_it_is(make):
    def interrupt(trial, receipt):
        raise KeyboardInterrupt

    with pool(1) as processes:
        with pytest.raises(KeyboardInterrupt):
            make().optimize(measure, executor=processes, callback=interrupt)
        assert processes.submit(abs, -3).result() == 3
