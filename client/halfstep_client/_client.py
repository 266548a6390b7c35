"""A connection to a server."""

import os
import secrets
import ssl
from collections.abc import Iterable
from typing import Any, ClassVar, Self

from halfstep_client._common.calling import finish
from halfstep_client._common.errors import InvalidInputError, NotFoundError
from halfstep_client._common.specifications import as_read
from halfstep_client._link import Link, Settings
from halfstep_client._loops import AsyncStudy, Study
from halfstep_client._models import Summary, member, read
from halfstep_client._modes import AsyncMode, Awaiting, Blocking, BlockingMode, operation
from halfstep_client._spool import STUDY_NAME, Spool

_PAGE_ITEMS = 1000


def _wanted(search: str, status: str | Iterable[str], attention: bool | None, method: str) -> dict[str, str]:
    statuses = status if isinstance(status, str) else ",".join(status or ())
    needs = "" if attention is None else str(attention).lower()
    query = {"search": search, "status": statuses, "attention": needs, "method": method}
    return {field: text for field, text in query.items() if text}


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
    async def studies(
        self,
        search: str = "",
        *,
        status: str | Iterable[str] = "",
        attention: bool | None = None,
        method: str = "",
        sort: str = "",
        limit: int | None = None,
    ) -> list[Summary]:
        """The studies that the token may read: all of them, or those that match. `search` is in the name or the note.

        They go by name, unless `sort` is attention, name, last_measured, created or measurements. A minus before it
        turns the order round.
        """
        query = _wanted(search, status, attention, method) | ({"sort": sort} if sort else {})
        found: dict[str, Any] = {}  # by name, since a study may move to a later page meanwhile
        after = ""
        while limit is None or len(found) < limit:
            size = {} if limit is None else {"limit": str(min(limit - len(found), _PAGE_ITEMS))}
            page = await self._page_of_studies(query, after=after, **size)
            found |= {member(item, "name"): item for item in member(page, "items")}
            if not (after := member(page, "next")):
                break
        return [read(Summary, item) for item in found.values()]

    @operation
    async def count_studies(
        self, search: str = "", *, status: str | Iterable[str] = "", attention: bool | None = None, method: str = ""
    ) -> int:
        """How many `studies` would give."""
        page = await self._page_of_studies(_wanted(search, status, attention, method), limit="1")
        return int(page["total"]) if "total" in page else len(await self._link.items("/v1/studies"))

    async def _page_of_studies(self, wanted: dict[str, str], **paging: str) -> Any:
        page = await self._link.json("GET", "/v1/studies", query=wanted | paging)
        if wanted and member(page, "items") and "total" not in page:  # it has ignored the query
            raise InvalidInputError(f"the server at {self.url} cannot search, filter or sort its studies; upgrade it")
        return page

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
