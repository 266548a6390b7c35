"""uvicorn's HTTP, with the limit on a request's head that its fast parser lacks."""

import asyncio
from typing import Any, cast

from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from halfstep import caps
from halfstep.api.replies import PROBLEM_TYPE, problem_document

_LINGER_SECONDS = 2  # closing a socket with unread data resets it, and the client would never see the reply


class _Joining:
    """A transport that sends a reply's head together with its body, so that the client wakes only once."""

    def __init__(self, transport: asyncio.Transport, loop: asyncio.AbstractEventLoop) -> None:
        self._transport, self._loop, self._head = transport, loop, b""
        self.is_closing = transport.is_closing

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        head, self._head = self._head, b""
        if head:
            self._transport.write(head + data)
        elif data[:5] == b"HTTP/":
            self._head = data
            self._loop.call_soon(self._flush)  # the body may be slow, or there may be none
        else:
            self._transport.write(data)

    def _flush(self) -> None:
        head, self._head = self._head, b""
        if head and not self.is_closing():
            self._transport.write(head)

    def close(self) -> None:
        self._flush()
        self._transport.close()


class BoundedProtocol(HttpToolsProtocol):
    """The parser keeps a head or a trailer in memory until it ends, so it is fed only so much without a result."""

    _room = caps.HEAD_BYTES
    _refused = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(cast(asyncio.Transport, _Joining(transport, self.loop)))

    def data_received(self, data: bytes) -> None:
        while data and not self._refused and not self.transport.is_closing():
            if not self._room:
                self._refuse()
                return
            part, data = data[: self._room], data[self._room :]
            self._room -= len(part)
            super().data_received(part)

    def on_headers_complete(self) -> None:
        self._room = caps.HEAD_BYTES
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._room = caps.HEAD_BYTES
        super().on_body(body)

    def _refuse(self) -> None:
        self._refused = True
        detail = f"the URL and headers are larger than {caps.HEAD_BYTES >> 10} kB; send the fields in the body"
        body = problem_document(431, detail)
        headers = f"content-type: {PROBLEM_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close\r\n\r\n"
        self.transport.write(STATUS_LINE[431] + (headers + body).encode())
        self.loop.call_later(_LINGER_SECONDS, self.transport.close)
