"""One whole batch after another, for the workers of `optimize` to share. Its trials are *ahead* until they begin."""

import threading
from collections import deque

from halfstep_client import _leases
from halfstep_client._channel import Channel
from halfstep_client._link import Link
from halfstep_client._models import Trial
from halfstep_client._worker import Worker

_PAUSE = 0.01


class Batches:
    def __init__(self, channel: Channel, size: int, stop: threading.Event) -> None:
        self._channel, self._size, self._stop = channel, size, stop
        self._queue, self._busy, self._is_over = deque[Trial](), set[Worker](), False
        self._turn = threading.Lock()  # never waited for, since that would block an event loop

    def leases(self) -> list[_leases.Lease]:
        return [self._channel.lease(trial) for trial in self._queue.copy()]

    async def take(self, worker: Worker) -> Trial | None:
        """This worker's next trial, however long it takes, or None once the study is done."""
        self._busy.discard(worker)
        while not (self._is_over or self._stop.is_set()):
            if self._turn.acquire(blocking=False):
                try:
                    if trial := await self._next(worker):
                        self._busy.add(worker)
                        return trial
                finally:
                    self._turn.release()
            await self._channel.link.rest(_PAUSE, self._stop)
        return None

    async def _next(self, worker: Worker) -> Trial | None:
        if not (self._queue or self._busy or self._is_over):
            self._queue += await worker.ask_batch(self._size)
            self._is_over = not self._queue
            for lease in self.leases():
                _leases.ahead.add(lease)
        trial = None
        while self._queue and not trial:
            trial = await worker.claim(self._queue[0])
            self._queue.popleft()
        return trial

    async def give_back(self, link: Link) -> None:
        """Those that have not begun."""
        waiting = {lease.trial for lease in self.leases()}
        await _leases.ahead.release(link, self._channel.study_id, lambda entry: entry.lease.trial in waiting)

    def close(self) -> None:
        if self._queue:
            _leases.apart(self._channel.link.settings, self.give_back)
