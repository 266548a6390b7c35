"""Starting and stopping uvicorn."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from halfstep.api.access import Policy, is_loopback
from halfstep.errors import UnavailableError
from halfstep.server.app import create_app
from halfstep.server.settings import Settings
from halfstep.service import Service
from halfstep.store.database import Database
from halfstep.store.migration import upgrade

_KEEP_ALIVE_SECONDS = 620  # far longer than any client's, or both would close at once and lose a request


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, OverflowError) as error:
        raise UnavailableError(f"cannot listen on {host} port {port} ({error}); choose another with --port") from None


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _server(database: Database, policy: Policy) -> uvicorn.Server:
    upgrade(database)
    app = create_app(Service(database), policy)
    config = uvicorn.Config(
        app, log_level="warning", access_log=False, ws="none", timeout_keep_alive=_KEEP_ALIVE_SECONDS
    )
    return uvicorn.Server(config)


def serve(settings: Settings) -> None:
    with _listen(settings.host, settings.port) as listener:
        database = Database(settings.database_url)
        policy = Policy(is_loopback(settings.host), settings.token.get_secret_value(), settings.no_auth)
        server = _server(database, policy)
        print(f"halfstep is serving {_url(listener)} from {database}", flush=True)
        server.run([listener])


@contextmanager
def background(database: str) -> Iterator[str]:
    """Run a server on a free loopback port, in a thread, and give its URL."""
    with _listen("127.0.0.1", 0) as listener:
        server, url = _server(Database(database), Policy()), _url(listener)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()
