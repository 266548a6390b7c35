"""Where the workers of `Optimizer.optimize` get their trials: from one queue, which any of them refills."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Self

import halfstep_client
from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.study.replies.views import Summary, Trial
from halfstep.study.rules import withdrawing
from halfstep.study.specification.specification import Specification
from halfstep.study.study import Study
from halfstep_client._common.calling import InThreads, Mode
from halfstep_client._common.contexts import Terms
from halfstep_client._common.goals import objective_names
from halfstep_client._common.menus import Menus


def _may_begin(study: Study, trial: int) -> bool:
    """Not once the study has paused or finished, as when its time is up, nor once a change has ruled the point out."""
    return study.status == "running" and not withdrawing.objection(study, study.record(trial))


class LocalDesk(InThreads):
    """Of an `Optimizer`. It is also each worker's seat, and knows them by their threads.

    `in_batches`, no trial is asked for until all are told. The points then depend on the seed, and not on timing.
    """

    log = logging.getLogger("halfstep")

    def __init__(
        self, study: Any, specification: Specification, glance: Callable[[], Summary], terms: Terms, in_batches: bool
    ) -> None:
        self.mode: Mode = self
        self.compares, self.menus = specification.compare, Menus(specification.parameters)
        self._study, self._terms = study, terms
        self.objectives: Sequence[str] = objective_names(specification)
        self._glance, self._in_batches = glance, in_batches
        self._queue, self._held, self._turn = deque[Trial](), dict[int, Trial](), threading.Condition()

    @contextmanager
    def open(self, workers: int, batch_size: int | None, stop: threading.Event) -> Iterator[None]:
        self._in_batches |= batch_size is not None
        self._size, self._stop = batch_size or workers + workers % 2 * (self._in_batches and workers > 1), stop
        # Under a name, a call that was interrupted gets its batch back.
        self._name = f"optimize-{threading.get_ident()}" if self._in_batches else None
        try:
            with self._study._renewing(self._in_hand):
                yield
        finally:
            with self._turn:
                untold = [] if self._in_batches else self._in_hand()
            for trial in untold:
                with suppress(HalfstepError):
                    self._study.release(trial)

    def _in_hand(self) -> list[int]:
        """It does not wait its turn, which a slow ask or context may have for longer than a lease."""
        return [trial.trial for trial in (*self._queue.copy(), *self._held.copy().values())]

    @contextmanager
    def seat(self, index: int) -> Iterator[Self]:
        try:
            yield self
        finally:  # a worker ends only when all should
            with self._turn:
                self._queue += filter(None, [self._held.pop(threading.get_ident(), None)])
                self._stop.set()
                self._turn.notify_all()

    async def take(self) -> Trial | None:
        with self._turn:
            self._held.pop(threading.get_ident(), None)
            self._turn.notify_all()
            self._drop_unwanted()
            while not self._stop.is_set():
                if not (self._queue or (self._in_batches and self._held)):
                    terms = await self._terms.now(self)
                    self._queue += self._study.ask_batch(self._size - len(self._held), self._name, **terms)
                if self._queue:
                    self._held[threading.get_ident()] = self._queue[0]  # first, so that it is never in neither
                    return self._queue.popleft()
                if not self._held:
                    break
                self._turn.wait()
                self._drop_unwanted()
        return None

    def _drop_unwanted(self) -> None:
        while self._queue and not self._study._run(_may_begin, self._queue[0].trial):
            self._study.release(self._queue.popleft())

    async def tell(self, trial: Trial, keywords: dict[str, Any]) -> Any:
        try:
            return self._study.tell(trial, **keywords)
        except InvalidInputError as error:
            raise halfstep_client.InvalidInputError(error.detail) from error

    async def glance(self) -> Summary:
        return self._glance()
