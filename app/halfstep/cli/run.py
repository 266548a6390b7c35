"""halfstep run"""

import os
import shlex
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from halfstep.cli import contexts, files, output, placeholders
from halfstep.cli.connection import LOCAL_DATABASE, Database, Json, Token, Url, connect, find
from halfstep.cli.processes import Watchdog
from halfstep.cli.program import CannotStart, Program
from halfstep.cli.studies import Budget, MaxSeconds, NewName, SelfTuned, given, show
from halfstep_client import (
    Client,
    ConflictError,
    InvalidInputError,
    NotFoundError,
    PausedError,
    Receipt,
    Study,
    Summary,
    Trial,
)
from halfstep_client._common.goals import objective_names


def run(
    source: Annotated[str, typer.Argument(metavar="STUDY", help="A study's name, or its file.")],
    command: Annotated[
        list[str], typer.Argument(metavar="-- PROGRAM...", help="{NAME} or {NAME:.2f} stands for that parameter.")
    ],
    workers: Annotated[int, typer.Option(min=1, max=1000, help="How many copies run at once.")] = 1,
    timeout: Annotated[
        float | None, typer.Option(min=0, help="Seconds until the program and its children are ended.")
    ] = None,
    match: Annotated[
        str | None, typer.Option(metavar="REGEX", help=r"Where the value is in the output, like 'loss: (\S+)'.")
    ] = None,
    progress: Annotated[
        bool | None, typer.Option("--progress/--no-progress", help="Default: a bar on a terminal, and none in a log.")
    ] = None,
    context: contexts.Context = None,
    context_from: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="Run this before each ask. It prints the context.")
    ] = None,
    hold: contexts.Hold = None,
    batch_size: Annotated[int | None, typer.Option(min=1, help="Measure one whole batch after another.")] = None,
    budget: Budget = None,
    max_seconds: MaxSeconds = None,
    name: NewName = None,
    self_tuned: SelfTuned = False,
    as_json: Json = False,
    url: Url = None,
    token: Token = None,
    database: Database = None,
) -> None:
    """Optimize a program: the last number that it prints is the value.

    For several objectives it prints NAME=NUMBER for each, or a last line of numbers.

    Given a file and no server, it keeps the study in ./halfstep.db. The same command resumes it.
    """
    program = Program(command, timeout, match)
    specification = files.specification(Path(source), name, self_tuned=self_tuned) if _is_file(source) else None
    if specification and not (url or database or os.environ.get("HALFSTEP_URL")):
        database = os.environ.get("HALFSTEP_DATABASE_URL") or LOCAL_DATABASE
    with connect(url, token, database, patient=True, create=bool(specification)) as client:
        study = _join(client, specification, budget) if specification else find(client, source)
        summary = study.summary()
        for warning in placeholders.check(command, summary.parameters, compare=summary.compare):
            output.remark(warning)
        program.expect(objective_names(summary), gradient=summary.method == "rm")
        terms = contexts.terms(study, context=context, hold=hold)
        if context_from is not None:
            terms["context"] = contexts.Sensor(context_from, summary, terms.get("context", {}), timeout)
        if limits := given(budget=budget, max_seconds=max_seconds):
            study.patch(**limits)
            summary = study.summary()
        if summary.reason == "failures":  # whoever runs it again has mended the program
            study.resume()
            summary = study.summary()
        if summary.status == "finished":
            output.remark(_how_to_go_on(summary, database))
            show(study, as_json)
            return
        if database:
            output.remark(f"Watch it at {client.url}/")
        names = [one["name"] for one in summary.parameters]
        outcomes = _optimize(study, program, names, workers=workers, progress=progress, batch_size=batch_size, **terms)
        show(study, as_json)
    if outcomes == {"failed"}:
        raise PausedError("every trial of this run failed; mend the program, then run it again with a larger --budget")


def _is_file(source: str) -> bool:
    """A program is often named like its study, so a bare word is a name even if such a file exists."""
    from halfstep.formats.study_file import SUFFIXES

    path = Path(source)
    return path.suffix.lower() in SUFFIXES or path.name != source or (bool(path.suffix) and path.is_file())


def _needs_a_budget(specification: dict[str, Any]) -> bool:
    """Fishtest's gains follow from the length of the run, which its list does not give."""
    listed = specification.get("parameters")
    has_gains = isinstance(listed, list) and any(isinstance(one, dict) and one.get("c_end") for one in listed)
    return has_gains and "budget" not in specification


def _join(client: Client, specification: dict[str, Any], budget: int | None) -> Study:
    if _needs_a_budget(specification):
        with suppress(NotFoundError):
            budget = client.get_study(specification["name"]).summary().budget
        specification = specification | {"budget": budget}
    try:
        return client.create_study(**specification)
    except ConflictError as error:
        flag = {"budget": "--budget", "max_seconds": "--max-seconds"}.get(error.field or "")
        back = f"put it back and use {flag} for more" if flag else "put it back"
        raise ConflictError(
            f"the study {specification['name']!r} exists with another {error.field}; {back}, "
            "or start a new study with --name"
        ) from None


def _how_to_go_on(study: Summary, database: str | None) -> str:
    where = f" --database {'URL' if '://' in database else shlex.quote(database)}" if database else ""  # no password
    resume = f"halfstep resume {study.name}{where}"
    if study.reason == "budget":
        mend = f"add --budget with more than {study.budget}"
    elif study.reason == "max_seconds":
        mend = f"add --max-seconds with more than {study.max_seconds:g}"
    elif study.reason == "max_iterations":
        mend = f"first run '{resume} --max-iterations N' with more than {study.max_iterations}"
    elif study.reason == "explored":
        mend = f"give it more to try with 'halfstep patch {study.name} NAME.choices+=CHOICE{where}'"
    else:
        mend = f"first run '{resume}'"
    return f"{study.name!r} has already finished ({study.reason}), so nothing was run. To go on, {mend}."


def _optimize(study: Study, program: Program, names: list[str], **options: Any) -> set[str]:
    outcomes = set()

    def told(_: Trial, receipt: Receipt) -> None:
        outcomes.add(receipt.outcome)

    with Watchdog() as watchdog, _stopped_by_signals(program):
        try:
            measure = partial(program.measure, watchdog, names)
            study.optimize(measure, pass_trial=True, callback=told, **options)
        except CannotStart as error:
            raise InvalidInputError(str(error)) from None
        except KeyboardInterrupt:
            output.remark("Interrupted. The same command goes on from here.")
            raise
    return outcomes


@contextmanager
def _stopped_by_signals(program: Program) -> Iterator[None]:
    """The programs have sessions of their own, so no signal from the terminal reaches them."""

    def interrupt(number: int, _: object) -> None:
        program.interrupt(again=number == signal.SIGINT)  # systemd may send two signals; only a person means to hurry

    with ExitStack() as stack:
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
            if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
                stack.callback(signal.signal, number, signal.signal(number, interrupt))
        yield
