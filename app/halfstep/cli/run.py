"""halfstep run"""

import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from halfstep.cli import files, output
from halfstep.cli.connection import LOCAL_DATABASE, Database, Json, Token, Url, connect, find
from halfstep.cli.program import CannotStart, Program
from halfstep.cli.studies import Budget, NewName, show
from halfstep_client import Client, ConflictError, InvalidInputError, PausedError, Receipt, Study, Trial


def run(
    source: Annotated[str, typer.Argument(metavar="STUDY", help="A study's name, or its JSON, TOML or YAML file.")],
    command: Annotated[
        list[str], typer.Argument(metavar="-- PROGRAM...", help="{NAME} in an argument stands for that parameter.")
    ],
    workers: Annotated[int, typer.Option(min=1, max=1000, help="How many copies run at once.")] = 1,
    timeout: Annotated[
        float | None, typer.Option(min=0, help="Seconds until the program and its children are ended.")
    ] = None,
    budget: Budget = None,
    name: NewName = None,
    as_json: Json = False,
    url: Url = None,
    token: Token = None,
    database: Database = None,
) -> None:
    """Optimize a program: the last number that it prints is the value.

    Given a file and no server, it keeps the study in ./halfstep.db. The same command resumes it.
    """
    program = Program(command, timeout)
    specification = files.specification(Path(source), name) if _is_file(source) else None
    if specification and not (url or database or os.environ.get("HALFSTEP_URL")):
        database = os.environ.get("HALFSTEP_DATABASE_URL") or LOCAL_DATABASE
    with connect(url, token, database, patient=True, create=bool(specification)) as client:
        study = _join(client, specification) if specification else find(client, source)
        program.check_placeholders(list(study.current.params))
        if budget:
            study.patch(budget=budget)
        if study.reason == "failures":  # whoever runs it again has mended the program
            study.resume()
        if database:
            output.remark(f"Watch it at {client.url}/")
        outcomes = _optimize(study, program, workers)
        show(study, as_json)
    if outcomes == {"failed"}:
        raise PausedError("every trial of this run failed; mend the program, then run it again with a larger --budget")


def _is_file(source: str) -> bool:
    """A program is often named like its study, so a bare word is a name even if such a file exists."""
    path = Path(source)
    return path.suffix.lower() in files.SUFFIXES or path.name != source or (bool(path.suffix) and path.is_file())


def _join(client: Client, specification: dict[str, Any]) -> Study:
    try:
        return client.create_study(**specification)
    except ConflictError as error:
        back = "put it back and use --budget for more" if error.field == "budget" else "put it back"
        raise ConflictError(
            f"the study {specification['name']!r} exists with another {error.field}; {back}, "
            "or start a new study with --name"
        ) from None


def _optimize(study: Study, program: Program, workers: int) -> set[str]:
    outcomes = set()
    with _stopped_by_signals(program), output.progress_bar(study.summary()) as advance:

        def told(trial: Trial, receipt: Receipt) -> None:
            outcomes.add(receipt.outcome)
            advance(trial, receipt)

        try:
            study.optimize(program.measure, workers, pass_trial=True, callback=told)
        except CannotStart as error:
            raise InvalidInputError(str(error)) from None
        except KeyboardInterrupt:
            output.remark("Interrupted. The same command goes on from here.")
            raise
    return outcomes


@contextmanager
def _stopped_by_signals(program: Program) -> Iterator[None]:
    """The programs have sessions of their own, so no signal from the terminal reaches them."""

    def interrupt(*_: object) -> None:
        program.interrupted.set()
        raise KeyboardInterrupt

    with ExitStack() as stack:
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
                stack.callback(signal.signal, number, signal.signal(number, interrupt))
        yield
