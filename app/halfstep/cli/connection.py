"""The options that the commands share, and the server that they choose."""

import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import update_wrapper
from pathlib import Path
from typing import Annotated, Any

import typer

from halfstep_client import Client, InvalidInputError, NotFoundError, Study, UnavailableError

LOCAL_DATABASE = "halfstep.db"
_PANEL = "Server"
_RETRY_SECONDS = 2.0  # a person is waiting, and can run the command again

Name = Annotated[str, typer.Argument(metavar="STUDY", help="The study's name.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for a script.")]
Url = Annotated[
    str | None,
    typer.Option(help="The server. Default: HALFSTEP_URL, or http://127.0.0.1:8000.", rich_help_panel=_PANEL),
]
Token = Annotated[str | None, typer.Option(help="Default: HALFSTEP_TOKEN.", rich_help_panel=_PANEL)]
Database = Annotated[
    str | None, typer.Option(help="Use this SQLite file or PostgreSQL URL instead of a server.", rich_help_panel=_PANEL)
]


@contextmanager
def connect(
    url: str | None, token: str | None, database: str | None, *, patient: bool = False, create: bool = False
) -> Iterator[Client]:
    """A client of the given server, or of one that runs on `database` for as long as it is needed."""
    if url and database:
        raise InvalidInputError("--url and --database are both given; keep one")
    with ExitStack() as stack:
        if database:
            if not (create or "://" in database or Path(database).expanduser().exists()):
                raise NotFoundError(f"there is no database {database!r}; check the path given to --database")
            from halfstep.server import background

            url = stack.enter_context(background(database))
        client = stack.enter_context(Client(url, token, retry_seconds=_RETRY_SECONDS))
        _check_reachable(client, is_default=not (url or os.environ.get("HALFSTEP_URL")))
        if patient:  # with an outage, now that the address is known to be right
            client = stack.enter_context(Client(url, token))
        yield client


def _check_reachable(client: Client, *, is_default: bool) -> None:
    try:
        client.check_ready()
    except UnavailableError as error:
        if is_default and Path(LOCAL_DATABASE).is_file():
            raise UnavailableError(f"{error.detail}, or add --database {LOCAL_DATABASE}") from None
        raise


def on_study(command: Callable[..., None]) -> Callable[..., None]:
    """Its first argument is a study. On the command line that is a name, and the options that choose a server."""

    def opening(name: Name, url: Url = None, token: Token = None, database: Database = None, **own: Any) -> None:
        with connect(url, token, database) as client:
            command(find(client, name), **own)

    first, *server, _ = inspect.signature(opening).parameters.values()
    _, *others = inspect.signature(command).parameters.values()
    vars(opening)["__signature__"] = inspect.Signature([first, *others, *server])
    opening.__annotations__ |= command.__annotations__
    return update_wrapper(opening, command, ("__name__", "__doc__"), ())


def find(client: Client, name: str) -> Study:
    try:
        return client.get_study(name)
    except NotFoundError:
        mend = "see the names with 'halfstep list', or make it with 'halfstep create FILE'"
        raise NotFoundError(f"there is no study {name!r} at {client.url}; {mend}") from None
