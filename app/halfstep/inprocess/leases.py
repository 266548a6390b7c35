"""Keeping the trials that this process is measuring, so that their points do not go out a second time."""

import threading
import weakref
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, ExitStack
from typing import Self

from halfstep.study.replies.views import Trial
from halfstep.study.rules import asking
from halfstep.study.specification.requests import Renew
from halfstep.study.study import Study

InHand = Callable[[], Collection[int]]  # which trials those are now. Any thread may call it, so it takes no lock
Renewing = Callable[[InHand], AbstractContextManager[None]]


def renew(study: Study, in_hand: InHand) -> None:
    for trial in in_hand():
        if trial in study.state.leases:  # it may just have been told
            asking.renew(study, Renew(trial=trial))


class Trials:
    """Of a `for` loop. Threads may share it, and each keeps the trial that it took last."""

    def __init__(self, take: Callable[[], Trial | None], renewing: Renewing) -> None:
        self._take, self._has_ended = take, False
        self._by_thread = by_thread = dict[int, int]()
        stack = ExitStack()
        stack.enter_context(renewing(lambda: by_thread.copy().values()))
        weakref.finalize(self, stack.close)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Trial:
        if self._has_ended or (trial := self._take()) is None:
            self._has_ended = True
            self._by_thread.pop(threading.get_ident(), None)
            raise StopIteration
        self._by_thread[threading.get_ident()] = trial.trial
        return trial
