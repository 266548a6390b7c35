"""Keeping a trial while it is measured, giving it back, and finding it again after a crash."""

import atexit
import os
import secrets
import socket
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from halfstep_client._errors import HalfstepError, ProtocolError, UnavailableError
from halfstep_client._link import BRIEF, Link, Patience, Settings
from halfstep_client._modes import BlockingMode, finish

_A_MOMENT = 1e-6


@dataclass(frozen=True)
class Lease:
    """It has a blocking connection of its own, so it works while an event loop is busy or the client is closed."""

    settings: Settings
    study: str
    study_id: str
    trial: int

    def _renew(self, patience: Patience, seconds: float | None = None) -> None:
        link = Link(self.settings, BlockingMode)
        body = {"trial": self.trial, "study_id": self.study_id, "lease_seconds": seconds}
        try:
            finish(link.json("POST", f"/v1/studies/{self.study}/renew", body, patience=patience))
        finally:
            finish(link.mode.close())

    @contextmanager
    def renewing(self, seconds: float) -> Iterator[None]:
        ended = threading.Event()

        def keep() -> None:
            with suppress(HalfstepError):  # it has been told, or has run out; a late measurement is still welcome
                while not ended.wait(seconds / 3):
                    with suppress(UnavailableError, ProtocolError):
                        self._renew(Patience(stop=ended))

        threading.Thread(target=keep, name=f"halfstep-lease-{self.trial}", daemon=True).start()
        try:
            yield
        finally:
            ended.set()

    def release(self) -> None:
        """Let the point go out again now. If that fails, it does when the lease runs out."""
        with suppress(HalfstepError):
            self._renew(BRIEF, _A_MOMENT)


# Trials that were still untold when their loop was left. The caller may yet tell them, so they are given back
# only when they hold up their study or the program ends.
_left: dict[tuple[str, int], Lease] = {}


def leave(lease: Lease) -> None:
    _left[lease.study_id, lease.trial] = lease


def forget(study_id: str, trial: int) -> None:
    _left.pop((study_id, trial), None)


def release_left(study_id: str | None = None) -> None:
    for key in list(_left):
        if study_id in (None, key[0]) and (lease := _left.pop(key, None)):
            lease.release()


atexit.register(release_left)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_left.clear)


@contextmanager
def own_name(folder: Path) -> Iterator[str]:
    """A worker's name that no living worker has, and that is used again after a crash, to get its trial back."""
    host = socket.gethostname()[:100]
    with ExitStack() as stack:
        number = secrets.randbits(31)
        with suppress(OSError, sqlite3.Error):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            number = _claim(folder, host, number, stack)
        yield f"{host}-{number:08x}"


def _claim(folder: Path, host: str, fresh: int, stack: ExitStack) -> int:
    """The number in the first free file. SQLite is the standard library's only lock that works on every system."""
    for slot in count():
        file = sqlite3.connect(folder / f"worker-{host}-{slot}.lock", timeout=0, isolation_level=None)
        try:
            file.executescript("PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=OFF; BEGIN EXCLUSIVE; COMMIT")
        except sqlite3.Error as error:
            file.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
        else:
            stack.enter_context(closing(file))
            number: int = file.execute("PRAGMA user_version").fetchone()[0] or fresh
            file.execute(f"PRAGMA user_version={number}")
            return number
    raise AssertionError
