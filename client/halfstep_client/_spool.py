"""Measurements on the local disk, from before they are sent until the server has them.

Each request is one file, which appears whole. A tell can be repeated, so processes share the folder without locks.
"""

import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from halfstep_client._common.calling import Steps
from halfstep_client._common.encoding import encode
from halfstep_client._common.errors import (
    AccessError,
    ConflictError,
    ForbiddenError,
    HalfstepError,
    InvalidInputError,
    NotFoundError,
    UnavailableError,
)
from halfstep_client._link import BRIEF, PATIENT, Link, Patience
from halfstep_client._models import Receipt, member, read
from halfstep_client._modes import log

T = TypeVar("T")
Send = Callable[[Patience], Steps[T]]

STUDY_NAME = re.compile("[A-Za-z0-9][A-Za-z0-9._-]*")  # anything else could change a path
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

    @classmethod
    def of(cls, content: bytes) -> "Parcel":
        fields = json.loads(content)
        parcel = cls(fields["url"], fields["study"], fields["study_id"], fields["tells"])
        has_tells = parcel.tells and all(isinstance(tell, dict) and "trial" in tell for tell in parcel.tells)
        if not (has_tells and isinstance(parcel.study_id, str) and STUDY_NAME.fullmatch(parcel.study)):
            raise ValueError("it needs a study's name and id, and tells that each name a trial")
        return parcel

    def __str__(self) -> str:
        first, *others = self.tells
        field = "values" if "values" in first else "value"
        what = f"{len(self.tells)} trials" if others else f"trial {first['trial']} ({field} {first.get(field)})"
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
        self._reported: set[Path] = set()

    async def guard(
        self, parcel: Parcel, send: Send[T], patience: Patience = PATIENT, *, last_try: Send[object] | None = None
    ) -> T:
        """Keep the parcel on disk until `send` has succeeded. After an interrupt, `last_try` or the parcel is sent."""
        content = encode(vars(parcel))
        path = self.folder / f"{time.time_ns()}-{os.urandom(4).hex()}{_WAITING}"
        try:
            self._write(path, content)
            result = await send(Patience(patience.seconds, patience.stop, on_trouble=lambda: _flush(path)))
        except _REFUSALS as error:
            _set_aside(path, error)
            raise
        except ForbiddenError as error:  # it must not be delivered later, under a token that reaches further
            kept = _set_aside(path, error)
            fate = f"is set aside in {kept}" if kept.exists() else "was not stored"
            raise ForbiddenError(f"{error.detail}; {parcel} {fate}", error.problem) from None
        except BaseException as error:
            is_kept = path.exists() or self._write(path, content)
            _flush(path)
            self.behind.add(parcel.study_id)
            fate = f"is kept in {path}, and is delivered when the study is next used"
            fate = fate if is_kept else f"could not be written to {self.folder} either, so tell it again"
            if isinstance(error, HalfstepError):
                raise type(error)(f"{error.detail}; {parcel} {fate}", error.problem) from None
            may_await = not isinstance(error, GeneratorExit)
            if may_await and await _succeeds(last_try or partial(parcel.send, self._link)):
                _remove(path)
            else:
                log.warning("Interrupted: %s %s", parcel, fate)
            raise
        _remove(path)
        return result

    async def deliver(self, study_id: str, patience: Patience = PATIENT) -> None:
        """Send, oldest first, what waits for this study at any address, and for any study at this address."""
        self.behind.discard(study_id)
        try:
            await self._deliver(study_id, patience)
        except BaseException:
            self.behind.add(study_id)
            raise

    async def _deliver(self, study_id: str, patience: Patience) -> None:
        """Only an outage raises. A parcel that cannot get through holds up neither the others nor the caller."""
        unreachable: set[str] = set()  # each try at these would cost seconds
        for path, parcel in self._parcels():
            is_own = parcel.study_id == study_id
            is_neighbour = parcel.url == self._link.url and path.suffix == _WAITING
            if not (is_own or (is_neighbour and parcel.study_id not in unreachable)):
                continue
            try:
                await parcel.send(self._link, patience if is_own else BRIEF)
            except _REFUSALS as error:
                log.warning("The server refused %s (%s). It is kept in %s", parcel, error, _set_aside(path, error))
            except HalfstepError as error:
                if isinstance(error, UnavailableError) and error.status != 500:
                    if is_own:
                        raise
                    unreachable.add(parcel.study_id)
                if is_own and not isinstance(error, AccessError):
                    self.behind.add(study_id)
                self._report(path, f"Could not deliver {parcel} ({error}). It waits in {path}")
            else:
                log.info("Delivered %s", parcel)
                _remove(path)

    def _report(self, path: Path, text: str) -> None:
        if path not in self._reported:
            self._reported.add(path)
            log.warning("%s", text)

    def _write(self, path: Path, content: bytes) -> bool:
        """A disk that is full or read-only must not keep a measurement from the server."""
        draft = path.with_suffix(".draft")
        try:
            try:
                draft.write_bytes(content)
            except FileNotFoundError:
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
                parcel = Parcel.of(path.read_bytes())
            except FileNotFoundError:  # another process was quicker
                continue
            except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
                self._report(path, f"{path} cannot be read as a measurement ({error!r}); mend it or remove it")
            else:
                yield path, parcel


async def _succeeds(send: Send[object]) -> bool:
    with suppress(HalfstepError):
        await send(BRIEF)
        return True
    return False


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
