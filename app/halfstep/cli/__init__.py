"""The command line. A command imports the server only when it runs, so that --help is quick."""

import io
import logging
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import halfstep
import halfstep_client as sdk
from halfstep.cli import contexts, db, demo, imports, output, own, paper, patching, run, serve, studies, token, trials

_EXIT_CODES = {
    sdk.InvalidInputError: 2,
    sdk.UnavailableError: 3,
    sdk.ProtocolError: 3,
    sdk.AccessError: 4,
    sdk.NotFoundError: 5,
    sdk.ConflictError: 6,
    sdk.PausedError: 7,
}

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"halfstep {halfstep.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Ask/tell optimization for costly, noisy measurements."""


_COMMANDS: tuple[Callable[..., None], ...] = (
    *(demo.demo, serve.serve, run.run, studies.create, studies.list_studies, studies.status, studies.front),
    *(studies.recommend, trials.ask, trials.tell, trials.correct, imports.add, imports.imports, imports.withdraw),
    *(own.enqueue, own.predict, patching.patch, patching.changes, studies.export, studies.pause, studies.resume),
    *(studies.extend, studies.confirm, studies.finish, studies.delete, paper.paper),
)
for command in _COMMANDS:
    settings = trials.TAKES_NEGATIVE_NUMBERS if command in (trials.tell, trials.correct) else None
    app.command(command.__name__.removesuffix("_studies"), context_settings=settings)(command)
app.add_typer(token.app, name="token")
app.add_typer(db.app, name="db")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a code page may lack a letter of a name
    log = logging.getLogger("halfstep_client")
    log.handlers, log.propagate = [output.Remarks(logging.WARNING)], False
    try:
        app(prog_name="halfstep")
    except (halfstep.HalfstepError, sdk.HalfstepError) as error:
        output.remark(f"halfstep: {contexts.in_flags(error.detail)}")
        sys.exit(next((code for kind, code in _EXIT_CODES.items() if isinstance(error, kind)), 1))
