"""A connection to a server."""

import os
import secrets
import ssl
from typing import Any, ClassVar, Self

from halfstep_client._common.calling import finish
from halfstep_client._common.errors import NotFoundError
from halfstep_client._common.specifications import as_read
from halfstep_client._link import Link, Settings
from halfstep_client._loops import AsyncStudy, Study
from halfstep_client._models import Summary, member, read
from halfstep_client._modes import AsyncMode, Awaiting, Blocking, BlockingMode, operation
from halfstep_client._spool import STUDY_NAME, Spool


class _Client:
    _mode: ClassVar[type[BlockingMode | AsyncMode]]

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        timeout: float = 60.0,
        retry_seconds: float | None = None,
        spool: str | os.PathLike[str] | None = None,
        verify: ssl.SSLContext | bool = True,
    ) -> None:
        """`url`, `token` and `spool` default to HALFSTEP_URL, HALFSTEP_TOKEN and HALFSTEP_SPOOL.

        `timeout` is for one try. A request is tried for `retry_seconds`: by default 15 until the server has
        answered once, then 600.
        """
        self._link = Link(Settings.of(url, token, timeout, retry_seconds, verify), self._mode)
        self._spool = Spool(self._link, spool)
        self.url = self._link.url

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.url}>"

    @operation
    async def studies(self) -> list[Summary]:
        """Every study that the token may read, by name."""
        return [read(Summary, item) for item in await self._link.items("/v1/studies")]

    @operation
    async def check_ready(self) -> None:
        """Return once the server and its database answer."""
        member(await self._link.json("GET", "/readyz"), "status")

    @operation
    async def close(self) -> None:
        await self._link.mode.close()

    async def _create(self, specification: dict[str, Any]) -> Summary:
        if specification.get("name") is None:  # named here, so that a repeated request joins the first one's study
            specification["name"] = f"study-{secrets.token_hex(6)}"
        if isinstance(earlier := specification.get("continues"), Study | AsyncStudy):
            specification["continues"] = earlier.name
        return await self._open("POST", "/v1/studies", as_read(specification))

    async def _get(self, name: str) -> Summary:
        if not STUDY_NAME.fullmatch(name):
            raise NotFoundError(f"there is no study {name!r}; a name is made of A-Za-z0-9._-")
        return await self._open("GET", f"/v1/studies/{name}")

    async def _open(self, method: str, path: str, body: Any = None) -> Summary:
        summary = read(Summary, await self._link.json(method, path, body))
        await self._spool.deliver(summary.study_id)
        return summary


class Client(_Client, Blocking):
    """A halfstep server. Threads may share it."""

    _mode = BlockingMode

    def create_study(self, /, **specification: Any) -> Study:
        """Create a study, or join the one of this name if its specification is the same."""
        return Study(self._link, self._spool, finish(self._create(specification)))

    def get_study(self, name: str) -> Study:
        """Open a study that exists."""
        return Study(self._link, self._spool, finish(self._get(name)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(_Client, Awaiting):
    """`Client` for asyncio."""

    _mode = AsyncMode

    async def create_study(self, /, **specification: Any) -> AsyncStudy:
        return AsyncStudy(self._link, self._spool, await self._create(specification))

    async def get_study(self, name: str) -> AsyncStudy:
        return AsyncStudy(self._link, self._spool, await self._get(name))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
