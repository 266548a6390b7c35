"""What `optimize` takes as an executor."""

import inspect
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from halfstep_client._common.process_pools import OnProcesses
from halfstep_client._common.tasks import ExecutorError, Measure, Remote


def size_of(executor: Any) -> int:
    """How many tasks it runs at once, as far as it says."""
    dask = getattr(executor, "_client", executor)
    if hasattr(dask, "nthreads"):
        return max(int(sum(dask.nthreads().values())), 1)
    return getattr(executor, "_max_workers", None) or 1


def measuring_on(executor: Any, measure: Measure) -> AbstractContextManager[Remote]:
    if hasattr(executor, "get_executor"):  # Dask's client
        executor = executor.get_executor()
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise ExecutorError(f"{executor!r:.80} is no executor; give one such as ProcessPoolExecutor(8)")
    if inspect.iscoroutinefunction(measure):
        raise ExecutorError("an executor cannot await measure; make it a plain function, or leave out executor")
    return (
        OnProcesses(executor, measure)
        if isinstance(executor, ProcessPoolExecutor)
        else nullcontext(Remote(executor, measure))
    )
