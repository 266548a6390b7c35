"""Starting and stopping uvicorn."""

import errno
import gc
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import uvicorn
from fastapi import FastAPI
from uvicorn.supervisors import Multiprocess

from halfstep.api.access import Policy, is_loopback
from halfstep.api.metrics import SHARED_FOLDER
from halfstep.errors import InvalidInputError, UnavailableError
from halfstep.server import logs
from halfstep.server.app import create_app
from halfstep.server.first_token import ensure_admin_token
from halfstep.server.protocol import BoundedProtocol
from halfstep.server.settings import Settings
from halfstep.service import Service
from halfstep.store import tokens
from halfstep.store.database import Database
from halfstep.store.location import locate
from halfstep.store.migration import named, upgrade
from halfstep.store.sqlite import Sqlite

_KEEP_ALIVE_SECONDS = 620  # far longer than any client's, or both would close at once and lose a request
_MOST_FILES = 65_536
_GRACE_SECONDS = 8  # Docker kills after ten
_SWITCH_SECONDS = 0.0005  # a tell needs the interpreter dozens of times, and beside an export waits this long for each


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        code = getattr(error, "errno", None)
        if code == errno.EADDRINUSE:
            problem = "the port is in use; stop the other program, or choose another with --port"
        elif code == errno.EACCES:
            problem = "this user may not use that port; choose one above 1023 with --port"
        else:
            problem = "that is no address of this machine; choose another with --host"
        raise UnavailableError(f"cannot listen on {host} port {port}: {problem}") from None
    # Connections inherit it. asyncio would not set it on this socket, and each reply would then take 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _config(app: Any, log_config: dict[str, Any] | None = None, **options: Any) -> uvicorn.Config:
    return uvicorn.Config(
        app,
        log_config=log_config,
        access_log=False,
        server_header=False,
        http=BoundedProtocol,
        ws="none",
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_GRACE_SECONDS,
        **options,
    )


def serve(settings: Settings) -> None:
    """Until SIGTERM or Ctrl-C. Either lets the requests under way finish, and is no failure."""
    for stop in (signal.SIGTERM, signal.SIGINT):  # uvicorn raises the signal again once it has stopped
        signal.signal(stop, lambda *_: sys.exit(0))
    with locate(settings.database_url) as database, _listen(settings.host, settings.port) as listener:
        if settings.workers > 1 and isinstance(database, Sqlite):
            raise InvalidInputError("SQLite has one writer, so --workers must be 1; for more, use PostgreSQL")
        with named(database):
            upgrade(database, partial(print, file=sys.stderr, flush=True))
        admin_token, notice = _admin_token(database, settings.token)
        policy = Policy(is_loopback(listener.getsockname()[0]), admin_token, settings.no_auth)
        notice += _secure(database, policy)
        print(f"halfstep is serving {_url(listener)} from {database}", *notice, sep="\n", flush=True)
        log_config = logs.configuration(settings.log_level, settings.token)
        if settings.workers == 1:
            uvicorn.Server(_config(_app(database, policy), log_config, workers=1)).run([listener])
            return
        database.close()
        factory = partial(_worker_app, settings.database_url, policy)
        config = _config(factory, log_config, factory=True, workers=settings.workers, timeout_worker_healthcheck=60)
        with tempfile.TemporaryDirectory(prefix="halfstep-metrics-") as os.environ[SHARED_FOLDER]:
            Multiprocess(config, [listener]).run()


def _admin_token(database: Database, secret: str) -> tuple[str, list[str]]:
    """HALFSTEP_TOKEN is the clients' variable too, so the shell that starts a server may hold a client's token."""
    if not tokens.SHAPE.fullmatch(secret):
        return secret, []
    with database.reading() as connection:
        if tokens.was_made_here(connection, secret):
            return "", ["HALFSTEP_TOKEN holds one of this database's tokens, which gains no rights by that."]
    return secret, ["HALFSTEP_TOKEN holds another database's token, and is an admin token here. If unmeant, unset it."]


def _secure(database: Database, policy: Policy) -> list[str]:
    """Never leave a server on the network open by accident. Gives what its operator should know."""
    if policy.no_auth:
        return ["No token is asked for: whoever reaches this address can change or delete every study."]
    if policy.loopback or policy.admin_token:
        return []
    if path := ensure_admin_token(database):
        return [f"The admin token is in {path}"]
    return ["A token is needed. The database has an admin token already, and `halfstep token create` makes more."]


def _app(database: Database, policy: Policy) -> FastAPI:
    sys.setswitchinterval(_SWITCH_SECONDS)
    allow_many_connections()
    app = create_app(Service(database), policy)
    gc.freeze()  # or every full collection would walk all the imported code, and stall requests
    return app


def allow_many_connections() -> None:
    """Each client keeps a connection open, and the usual limit is 1,024 files."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _MOST_FILES if hard == resource.RLIM_INFINITY else min(hard, _MOST_FILES)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def _worker_app(database_url: str | None, policy: Policy) -> FastAPI:
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    return _app(locate(database_url), policy)


def _stop_with_parent() -> None:
    """The workers of a server that was killed would otherwise keep its port."""
    if parent := multiprocessing.parent_process():
        parent.join()
        signal.raise_signal(signal.SIGTERM)


@contextmanager
def background(database: str) -> Iterator[str]:
    """Run a server on a free loopback port, in a thread, and give its URL."""
    with locate(database) as located, _listen("127.0.0.1", 0) as listener:
        with named(located):
            upgrade(located)
        server, url = uvicorn.Server(_config(create_app(Service(located), Policy()), workers=1)), _url(listener)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()
