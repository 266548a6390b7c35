"""One call of `Optimizer.optimize`."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Protocol

from halfstep.errors import InvalidInputError
from halfstep.study.replies.views import Receipt, Trial
from halfstep_client._common.executors import ExecutorError, RemoteFailure
from halfstep_client._common.measuring import arguments_for, as_note, keywords_of, outcome_alone

_log = logging.getLogger("halfstep")


class Desk(Protocol):
    """Where trials are asked for and told."""

    def ask_batch(self, count: int, worker: str | None = None) -> list[Trial]: ...
    def tell(self, trial: Trial, *, failed: bool, note: str) -> Receipt: ...
    def release(self, trial: Trial) -> None: ...


@dataclass
class Run:
    desk: Desk
    measure: Callable[..., Any]
    pass_trial: bool
    after_tell: Callable[[Trial, Receipt], None]
    _failures: Iterator[int] = field(default_factory=count)

    def in_batches(self, workers: int) -> None:
        """The points then depend on the seed alone, and not on which thread is quickest."""
        name = f"optimize-{threading.get_ident()}"  # a call that was interrupted gets its trials back
        with ThreadPoolExecutor(workers) as threads:
            while trials := self.desk.ask_batch(workers + workers % 2 * (workers > 1), name):
                list((threads.map if workers > 1 else map)(self._measure, trials))

    def as_they_end(self, workers: int, stop: threading.Event) -> None:
        """No worker waits for another. After an error or an interrupt, the running measurements are still told."""
        running: set[Future[None]] = set()
        with ThreadPoolExecutor(workers) as threads, ExitStack() as stack:
            stack.callback(stop.set)
            while True:
                while len(running) < workers and (trials := self.desk.ask_batch(workers - len(running))):
                    running |= {threads.submit(self._measure_or_release, trial) for trial in trials}
                if not running:
                    return
                ended, running = wait(running, return_when=FIRST_COMPLETED)
                for future in ended:
                    future.result()

    def _measure_or_release(self, trial: Trial) -> None:
        try:
            self._measure(trial)
        except BaseException:
            self.desk.release(trial)
            raise

    def _measure(self, trial: Trial) -> None:
        try:
            keywords = keywords_of(self.measure(*arguments_for(trial, self.pass_trial)))
        except ExecutorError:
            raise
        except Exception as error:
            note = as_note(str(error) if isinstance(error, RemoteFailure) else f"{type(error).__name__}: {error}")
            is_first = not next(self._failures)  # one traceback is enough
            _log.warning("Trial %d failed: %s", trial.trial, note, exc_info=is_first)
            keywords = {"failed": True, "note": note}
        self.after_tell(trial, self._tell(trial, keywords))

    def _tell(self, trial: Trial, keywords: dict[str, Any]) -> Receipt:
        try:
            return self.desk.tell(trial, **keywords)
        except InvalidInputError as error:
            if (outcome := outcome_alone(keywords, error.detail)) is None:
                raise
        receipt = self.desk.tell(trial, **outcome)
        _log.warning("Trial %d: %s", trial.trial, outcome["note"])
        return receipt
