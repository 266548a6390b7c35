"""halfstep db"""

import sys
from functools import partial
from typing import Annotated

import typer

from halfstep.cli.serve import DatabaseOption

app = typer.Typer(no_args_is_help=True, help="Upgrade, back up or move a database.")


@app.command()
def upgrade(database: DatabaseOption = None) -> None:
    """Bring a database up to this release's schema. `serve` does so too."""
    from halfstep.store import migration
    from halfstep.store.location import locate
    from halfstep.store.tables import SCHEMA_VERSION

    with locate(database) as located, migration.named(located):
        found = migration.upgrade(located, partial(print, file=sys.stderr))
    change = "is already at" if found == SCHEMA_VERSION else f"went from {found} to" if found else "was set up with"
    print(f"{located} {change} schema {SCHEMA_VERSION}")


@app.command()
def copy(
    source: Annotated[str, typer.Argument(metavar="FROM", help="A SQLite file or a PostgreSQL URL. It may be in use.")],
    target: Annotated[str, typer.Argument(metavar="TO", help="A new file, or a database without studies.")],
) -> None:
    """Copy every study and token as of one moment: a backup, or a move between SQLite and PostgreSQL."""
    from halfstep.store import copying
    from halfstep.store.location import locate

    with locate(source) as old, locate(target) as new:
        counts = copying.copy(old, new)
    print(f"Copied to {new}:", ", ".join(f"{name} {counts[name]:,}" for name in ("studies", "trials", "tokens")))
