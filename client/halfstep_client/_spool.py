"""Measurements on the local disk, from before they are sent until the server has them.

Each request is one file, which appears whole. A tell can be repeated, so processes share the folder without locks.
"""

import json
import os
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from halfstep_client._errors import (
    AccessError,
    ConflictError,
    HalfstepError,
    InvalidInputError,
    NotFoundError,
    UnavailableError,
)
from halfstep_client._link import BRIEF, PATIENT, Link, Patience, encode
from halfstep_client._models import Receipt, member, read
from halfstep_client._modes import Steps, log

T = TypeVar("T")

_WAITING = ".json"
_HOMELESS = ".homeless"  # the server does not have its study; tried again wherever that study is opened
_REFUSED = ".refused"  # kept for a person to read
_REFUSALS = (ConflictError, InvalidInputError, NotFoundError)


def default_folder() -> Path:
    if given := os.environ.get("HALFSTEP_SPOOL"):
        return Path(given)
    state = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME")
    return Path(state or "~/.local/state") / "halfstep" / "spool"


@dataclass(frozen=True)
class Parcel:
    """Tells that travel together. These fields are the file's format."""

    url: str
    study: str
    study_id: str
    tells: list[dict[str, Any]]

    def __str__(self) -> str:
        first = self.tells[0] if len(self.tells) == 1 else None
        what = f"trial {first['trial']} (value {first.get('value')})" if first else f"{len(self.tells)} trials"
        return f"the measurement of {what} of {self.study!r}"

    async def send(self, link: Link, patience: Patience) -> list[Receipt]:
        path = f"/v1/studies/{self.study}"
        if len(self.tells) == 1:
            return [read(Receipt, await link.json("POST", f"{path}/tell", self.tells[0], patience=patience))]
        reply = await link.json("POST", f"{path}/batch/tell", {"items": self.tells}, patience=patience)
        return [read(Receipt, item) for item in member(reply, "items")]


class Spool:
    def __init__(self, link: Link, folder: str | os.PathLike[str] | None) -> None:
        self._link = link
        self.folder = Path(os.path.expanduser(folder or default_folder())).absolute()  # noqa: PTH111 (never raises)
        self.behind: set[str] = set()  # ids of the studies for which this process left something here

    async def guard(self, parcel: Parcel, send: Callable[[Patience], Steps[T]], patience: Patience = PATIENT) -> T:
        """Keep the parcel on disk until `send` has succeeded."""
        content = encode(vars(parcel))
        path = self.folder / f"{time.time_ns()}-{uuid.uuid4().hex[:8]}{_WAITING}"
        try:
            self._write(path, content)
            result = await send(replace(patience, on_trouble=lambda: _flush(path)))
        except _REFUSALS as error:
            _set_aside(path, error)
            raise
        except BaseException as error:
            kept = path.exists() or self._write(path, content)
            _flush(path)
            self.behind.add(parcel.study_id)
            fate = f"is kept in {path}, and is delivered when the study is next used"
            fate = fate if kept else f"could not be written to {self.folder} either, so tell it again"
            if isinstance(error, HalfstepError):
                raise type(error)(f"{error.detail}; {parcel} {fate}", error.problem) from None
            if not await self._last_try(parcel, path, error):
                log.warning("Interrupted: %s %s", parcel, fate)
            raise
        _remove(path)
        return result

    async def _last_try(self, parcel: Parcel, path: Path, error: BaseException) -> bool:
        if not isinstance(error, GeneratorExit):  # which forbids awaiting
            with suppress(HalfstepError):
                await parcel.send(self._link, BRIEF)
                _remove(path)
                return True
        return False

    async def deliver(self, study_id: str, patience: Patience = PATIENT) -> None:
        """Send, oldest first, what waits for this study at any address, and for any study at this address."""
        self.behind.discard(study_id)
        try:
            await self._deliver(study_id, patience)
        except BaseException:
            self.behind.add(study_id)
            raise

    async def _deliver(self, study_id: str, patience: Patience) -> None:
        for path, parcel in self._parcels():
            is_own = parcel.study_id == study_id
            if not (is_own or (parcel.url == self._link.url and path.suffix == _WAITING)):
                continue
            try:
                await parcel.send(self._link, patience if is_own else BRIEF)
            except _REFUSALS as error:
                log.warning("The server refused %s (%s). It is kept in %s", parcel, error, _set_aside(path, error))
            except (AccessError, UnavailableError) as error:
                if is_own and isinstance(error, UnavailableError):
                    raise
                log.warning("Could not deliver %s (%s). It waits in %s", parcel, error, path)
            else:
                log.info("Delivered %s", parcel)
                _remove(path)

    def _write(self, path: Path, content: bytes) -> bool:
        """A disk that is full or read-only must not keep a measurement from the server."""
        draft = path.with_suffix(".draft")
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft.write_bytes(content)
            draft.replace(path)
        except OSError:
            _remove(draft)
            return False
        return True

    def _parcels(self) -> Iterator[tuple[Path, Parcel]]:
        paths: list[Path] = []
        with suppress(OSError):
            paths = sorted(path for path in self.folder.iterdir() if path.suffix in (_WAITING, _HOMELESS))
        for path in paths:
            try:
                fields = json.loads(path.read_bytes())
                parcel = Parcel(fields["url"], fields["study"], fields["study_id"], fields["tells"])
            except FileNotFoundError:  # another process was quicker
                continue
            except (OSError, ValueError, LookupError, TypeError) as error:
                log.warning("%s cannot be read as a measurement (%r); mend it or remove it", path, error)
            else:
                yield path, parcel


def _flush(path: Path) -> None:
    """Make a file outlast a power cut. That is slow, so it waits until delivery has met trouble."""
    for target, flags in ((path, os.O_RDWR), (path.parent, os.O_RDONLY)):
        with suppress(OSError):
            descriptor = os.open(target, flags)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _set_aside(path: Path, error: HalfstepError) -> Path:
    homeless = error.field.endswith("study_id") or (isinstance(error, NotFoundError) and "trial" not in error.field)
    with suppress(OSError):
        return path.replace(path.with_suffix(_HOMELESS if homeless else _REFUSED))
    return path
