"""halfstep serve"""

from typing import Annotated

import typer

DatabaseOption = Annotated[
    str | None,
    typer.Option(
        metavar="PATH_OR_URL", help="A SQLite file or a PostgreSQL URL. Default: HALFSTEP_DATABASE_URL, or halfstep.db."
    ),
]


def serve(
    host: Annotated[
        str | None, typer.Option(help="The address to listen on. Any but loopback needs a token. Default: 127.0.0.1.")
    ] = None,
    port: Annotated[int | None, typer.Option(help="0 picks a free one. Default: 8000.")] = None,
    database: DatabaseOption = None,
    workers: Annotated[int | None, typer.Option(help="Server processes. More than 1 needs PostgreSQL.")] = None,
    no_auth: Annotated[bool, typer.Option("--no-auth", help="Ask nobody for a token, on any address.")] = False,
) -> None:
    """Run the server."""
    from halfstep import server

    flags = {"host": host, "port": port, "database_url": database, "workers": workers, "no_auth": no_auth or None}
    server.serve(server.read_settings(**flags))
