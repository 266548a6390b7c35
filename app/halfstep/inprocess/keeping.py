"""Where an `Optimizer` keeps its study: in memory, or in a database that a server could open too."""

import logging
import os
import socket
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, Protocol, TypeVar

from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.identity import new_study
from halfstep.inprocess.leases import InHand, renew
from halfstep.study.ledger.in_memory import MemoryStorage
from halfstep.study.ledger.ledger import Ledger
from halfstep.study.rules.stopping import settle
from halfstep.study.specification.specification import Specification
from halfstep.study.study import Study
from halfstep.validation import validate
from halfstep_client._common import calling

T = TypeVar("T")

_log = logging.getLogger("halfstep")


class Keeper(Protocol):
    process: str  # marks the leases that are to end with this process; empty where the study does too

    def apply(self, rule: Callable[..., T], *arguments: Any) -> T:
        """Run a rule and keep what it changed, all or nothing."""

    def renewing(self, in_hand: InHand, seconds: float) -> AbstractContextManager[None]:
        """While the block runs, these leases, which last `seconds`, do not end."""

    def close(self) -> None: ...


class InMemory:
    process = ""

    def __init__(self, fields: dict[str, Any], source: Keeper | None) -> None:
        specification = validate(Specification, fields)
        if source is not None:
            self._study = source.apply(lambda other: new_study(specification, time.time(), other))
        elif specification.continues is None:
            self._study = new_study(specification, time.time())
        else:
            raise InvalidInputError(
                "continues: a name needs database= to look it up in; or give the other Optimizer itself",
                field="continues",
            )
        self._memory, self._lock = MemoryStorage(), threading.RLock()
        self._in_hand: list[InHand] = []

    def apply(self, rule: Callable[..., T], *arguments: Any) -> T:
        """Even under Ctrl-C: the rule works on a copy, and one assignment makes that the study."""
        with self._lock:
            last = self._study
            self._memory.store(last.ledger.changes)
            last.ledger = Ledger(self._memory)
            study = Study(last.definition, last.state.copy(), Ledger(self._memory), time.time())
            if self._in_hand and study.now >= study.state.no_expiry_before:
                for in_hand in self._in_hand.copy():
                    renew(study, in_hand)
            study.expire_leases()
            reply = rule(study, *arguments)
            self._study = study
            return reply

    @contextmanager
    def renewing(self, in_hand: InHand, seconds: float) -> Iterator[None]:
        """Leases end only in `apply`, so that renews them. A thread would miss a long fit, or a laptop's sleep."""
        self._in_hand.append(in_hand)
        try:
            yield
        finally:
            self._in_hand.remove(in_hand)

    def close(self) -> None:
        """There is nothing to let go of."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_lock", "_in_hand")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock(), _in_hand=[])


class InDatabase:
    def __init__(self, place: str | os.PathLike[str], fields: dict[str, Any], source: Keeper | None = None) -> None:
        """With nothing but a name, it opens a study that exists."""
        if not isinstance(name := fields.get("name"), str):
            raise InvalidInputError("name: a study in a database needs a name to be found by; give one", field="name")
        specification = None if fields.keys() == {"name"} else validate(Specification, fields)
        self._name = name
        self._connect(os.fspath(place), create=specification is not None)
        try:
            if specification is not None and source is not None:
                source.apply(lambda other: self._create(specification, other))
            elif specification is not None:
                self._create(specification)
            self.apply(_take_back)
        except BaseException:
            self.close()
            raise

    def _connect(self, place: str, *, create: bool) -> None:
        from halfstep.service import Service  # SQLAlchemy is slow to import
        from halfstep.store import location, migration

        database = location.locate(place)
        self._close = weakref.finalize(self, _close_in, os.getpid(), database.close)
        with migration.named(database):
            database.sheltered(lambda: migration.bring_up_to_date(database, _log.warning, create=create))
        self._place = database.url.render_as_string(False)
        self._service, self._lock = Service(database), threading.RLock()
        self.process = f"{socket.gethostname()} {os.getpid()}"

    def _create(self, specification: Specification, source: Study | None = None) -> None:
        self._service.database.sheltered(lambda: self._service.create(specification, source=source))

    def apply(self, rule: Callable[..., T], *arguments: Any) -> T:
        if not self.process.endswith(f" {os.getpid()}"):  # a forked child must not share its parent's connections
            self._connect(self._place, create=False)
        with self._lock:
            return self._service.apply(self._name, rule, *arguments)

    def renewing(self, in_hand: InHand, seconds: float) -> AbstractContextManager[None]:
        def each(_: threading.Event) -> None:
            with suppress(HalfstepError):  # the database may be back by the next turn
                if in_hand():
                    self.apply(renew, in_hand)

        return calling.renewing(each, seconds)

    def close(self) -> None:
        self._close()

    def __getstate__(self) -> dict[str, Any]:
        return {"_place": self._place, "_name": self._name, "process": "", "_close": int}


def _close_in(process: int, close: Callable[[], None]) -> None:
    if os.getpid() == process:
        close()


def _take_back(study: Study) -> None:
    """A script that is run again measures the points that it had in hand, without waiting for their leases."""
    import psutil

    for trial, lease in list(study.state.leases.items()):
        host, _, process = lease.process.rpartition(" ")
        if host == socket.gethostname() and (int(process) == os.getpid() or not psutil.pid_exists(int(process))):
            study.end_lease(trial)
    settle(study)
