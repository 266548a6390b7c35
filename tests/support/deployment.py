"""Commands, servers and SQL for the tests that deploy the product."""

import os
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager

import psycopg
from typer.testing import CliRunner

from halfstep.cli import app
from halfstep.server import background
from tests.support.server import HALFSTEP, clean_environment, http_client

# Root may write any file. Without this capability it obeys permissions like everyone else.
_AS_A_USER = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def command(*words):
    """What a command prints. It runs in this process, which is quicker, and raises its errors."""
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout.strip()


def new_token(database, *flags):
    return command("token", "create", "--database", database, *flags)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def refusal_to_serve(folder, *flags, **environment):
    """The one line with which `halfstep serve` gives up."""
    words = [*_AS_A_USER, *HALFSTEP, "serve", "--port", "0", *map(str, flags)]
    environment = clean_environment(**environment)
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and not done.stdout and done.stderr.count("\n") == 1, done.stdout + done.stderr
    return done.stderr


@contextmanager
def served(database):
    """An HTTP client of a server in this process."""
    with background(str(database)) as url, http_client(url) as http:
        yield http


def sql(database, statement):
    database = str(database)
    with closing(psycopg.connect(database) if "://" in database else sqlite3.connect(database)) as connection:
        cursor = connection.execute(statement)
        rows = cursor.fetchall() if cursor.description else None
        connection.commit()
        return rows


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result
