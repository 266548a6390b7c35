"""The command line. A command imports the server only when it runs, so that --help is quick."""

import sys

import typer

from halfstep.cli import serve
from halfstep.errors import HalfstepError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def _about() -> None:
    """Ask/tell optimization for costly, noisy measurements."""


app.command()(serve.serve)


def main() -> None:
    try:
        app(prog_name="halfstep")
    except HalfstepError as error:
        sys.exit(f"halfstep: {error.detail}")
