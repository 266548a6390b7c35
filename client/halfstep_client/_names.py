"""Names for workers that were given none. A name is used again after a crash, to get its open trial back."""

import secrets
import socket
import sqlite3
import uuid
import zlib
from contextlib import suppress
from itertools import count
from pathlib import Path

_RANDOM_NODE = 1 << 40  # the multicast bit, which marks a node that is no hardware address


class OwnName:
    """A name that no living worker has. It is kept in a file, which stays locked until `close`."""

    def __init__(self, folder: Path) -> None:
        self._host = socket.gethostname()[:100]
        self._number = secrets.randbits(31)
        self._file: sqlite3.Connection | None = None
        with suppress(OSError, sqlite3.Error):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._file = _first_free(folder, self._host)
            self._recall(self._file, _place(folder))

    def __str__(self) -> str:
        return f"{self._host}-{self._number:08x}"

    def _recall(self, file: sqlite3.Connection, place: int) -> None:
        number, written_at = (file.execute(f"PRAGMA {key}").fetchone()[0] for key in ("user_version", "application_id"))
        if not number or written_at not in (place, 0):  # 0.1.0 wrote no place
            number = self._number
        file.executescript(f"PRAGMA user_version={number}; PRAGMA application_id={place}")
        self._number = number  # only after the write: a file that is read-only locks nothing

    def change(self) -> None:
        self._number = secrets.randbits(31)
        if self._file:
            with suppress(sqlite3.Error):
                self._file.execute(f"PRAGMA user_version={self._number}")

    def close(self) -> None:
        if self._file:
            self._file.close()


def _place(folder: Path) -> int:
    """Tells a copy from its original: a cloned computer has the same host name and files, but another network card."""
    node = uuid.getnode()
    return zlib.crc32(ascii((str(folder.resolve()), 0 if node & _RANDOM_NODE else node)).encode()) >> 1


def _first_free(folder: Path, host: str) -> sqlite3.Connection:
    """SQLite is the standard library's only lock that works on every system."""
    for slot in count():
        file = sqlite3.connect(folder / f"worker-{host}-{slot}.lock", timeout=0, isolation_level=None)
        try:
            # Of workers that come together, exactly one gets IMMEDIATE's lock. With EXCLUSIVE, all could be refused.
            file.executescript(
                "PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=OFF; BEGIN IMMEDIATE;"
                "PRAGMA busy_timeout=5000; COMMIT"  # a write waits until the others have let go
            )
        except sqlite3.Error as error:
            file.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
        else:
            return file
    raise AssertionError
