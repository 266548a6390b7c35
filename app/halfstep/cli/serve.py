"""halfstep serve"""

from typing import Annotated

import typer


def serve(
    host: Annotated[str | None, typer.Option(help="The address to listen on. Default: 127.0.0.1.")] = None,
    port: Annotated[int | None, typer.Option(help="0 picks a free one. Default: 8000.")] = None,
    database: Annotated[
        str | None, typer.Option(help="A SQLite file or a PostgreSQL URL. Default: halfstep.db.")
    ] = None,
) -> None:
    """Run the server."""
    from halfstep import server

    flags = {"host": host, "port": port, "database_url": database}
    server.serve(server.Settings(**{name: value for name, value in flags.items() if value is not None}))  # type: ignore[arg-type]
