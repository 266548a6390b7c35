"""halfstep token"""

import json
import sys
import time
from enum import StrEnum
from typing import Annotated

import typer

from halfstep import caps
from halfstep.cli.serve import DatabaseOption
from halfstep.errors import InvalidInputError, NotFoundError

app = typer.Typer(no_args_is_help=True, help="Manage access tokens, directly in the database.")


class Role(StrEnum):
    admin = "admin"
    worker = "worker"
    read = "read"


@app.command()
def create(
    role: Annotated[Role, typer.Option(case_sensitive=False, help="A worker may ask, tell and read.")] = Role.worker,
    study: Annotated[str | None, typer.Option(help="The only study that it reaches. It need not exist yet.")] = None,
    label: Annotated[str, typer.Option(help="Whose it is, for the list.")] = "",
    database: DatabaseOption = None,
) -> None:
    """Make a token and print it. It is stored hashed, so it cannot be shown again."""
    from halfstep.store import migration, tokens
    from halfstep.study.specification.fields import is_study_name

    if study is not None and not is_study_name(study):
        raise InvalidInputError(f"--study: {study!r} is no study's name; use 1 to 100 of A-Z a-z 0-9 . _ -")
    if len(label) > caps.LABEL_CHARACTERS or not label.isprintable():
        raise InvalidInputError(f"--label: use at most {caps.LABEL_CHARACTERS} printable characters")
    with migration.opened(database, create=True) as opened, opened.writing() as connection:
        secret = tokens.create(connection, role.value, study, label, time.time())
    time.sleep(tokens.TRUST_SECONDS)  # until every server has noticed
    print(secret)
    print(f"Every server of {opened} now asks for a token, on loopback too.", file=sys.stderr)


@app.command("list")
def list_tokens(
    database: DatabaseOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for a script.")] = False,
) -> None:
    """List the tokens that work, without their secrets."""
    from halfstep.store import migration, tokens
    from halfstep.study.replies.views import timestamp

    with migration.opened(database) as opened, opened.reading() as connection:
        live = tokens.live(connection)
    names = ("id", "role", "study", "created_at", "label")
    rows = [(one.token_id, one.role, one.study, timestamp(one.created_at), one.label) for one in live]
    if as_json:
        print(json.dumps([dict(zip(names, row, strict=True)) for row in rows]))
        return
    width = max(len(row[2] or "") for row in (names, *rows))
    for token_id, role, study, created_at, label in (names, *rows):
        print(f"{token_id:12}  {role:6}  {study or '*':{width}}  {created_at:24}  {label}".rstrip())


@app.command()
def revoke(
    token: Annotated[str, typer.Argument(metavar="ID", help="Its id from the list, or the token itself.")],
    database: DatabaseOption = None,
) -> None:
    """Stop a token from working, at once and on every replica."""
    from halfstep.store import migration, tokens

    token_id = tokens.id_in(token)
    with migration.opened(database) as opened, opened.writing() as connection:
        if not (token_id and tokens.revoke(connection, token_id, time.time())):
            raise NotFoundError("there is no such token; `halfstep token list` shows the ids")
    time.sleep(tokens.TRUST_SECONDS)  # until every server has noticed
    print(f"Revoked {token_id}")
