"""Finding out whether a tell could be stored. Only a commit shows a full disk."""

import secrets
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait

from sqlalchemy import LargeBinary, Text, delete, insert, update

from halfstep.errors import UnavailableError
from halfstep.store.database import Database
from halfstep.store.tables import iterations, measurements, studies, trials

_WAIT_SECONDS = 0.75  # Kubernetes gives a probe one second
_AMPLE_BYTES = 2**16  # in each binary column: what a refused write has left of the disk may still take a small one


class Probe:
    def __init__(self, database: Database) -> None:
        self._database, self._thread = database, ThreadPoolExecutor(1, "halfstep-probe")
        self._lock = threading.Lock()
        self._latest: Future[None] | None = None

    def check(self) -> None:
        """Raise if writes are refused. Callers share a try, and while that waits for a writer the last word holds."""
        with self._lock:
            if self._latest is None or self._latest.done():
                self._latest = self._thread.submit(self._try)
            latest = self._latest
        if wait([latest], _WAIT_SECONDS).done:
            latest.result()
        elif refusal := self._database.refusal:
            raise UnavailableError(refusal)

    def _try(self) -> None:
        """Add and change a row of each table that a tell writes, and remove them again before the commit."""
        study_id = secrets.token_hex(16)
        fillers = {Text: study_id, LargeBinary: secrets.token_bytes(_AMPLE_BYTES if self._database.refusal else 1)}
        with self._database.writing() as connection:
            for table in (studies, trials, measurements, iterations):
                row = {column.name: fillers.get(type(column.type), 0) for column in table.c if not column.nullable}
                connection.execute(insert(table), row)
                connection.execute(update(table).where(table.c.study_id == study_id).values(study_id=study_id))
            connection.execute(delete(studies).where(studies.c.study_id == study_id))
        self._database.refusal = ""

    def close(self) -> None:
        self._thread.shutdown()
