"""The commands for measuring by hand."""

import shlex
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from halfstep.cli import contexts, files, imports, objectives, output
from halfstep.cli.assignments import assignments
from halfstep.cli.choices import Labels
from halfstep.cli.connection import Json, on_study
from halfstep.cli.settings import Settings
from halfstep.cli.studies import table_format
from halfstep_client import ConflictError, HalfstepError, InvalidInputError, Receipt, Study, Trial
from halfstep_client._common.goals import objective_names

TAKES_NEGATIVE_NUMBERS = {"ignore_unknown_options": True}  # or -0.5 would be an option

# Text, so that the server reads it as it reads every other client's: 1,5 and +1.2E-3 and nan.
Values = Annotated[
    list[str] | None,
    typer.Argument(metavar="VALUE...", help="The measurement. For several objectives, one each, or NAME=VALUE."),
]
Failed = Annotated[bool, typer.Option("--failed", help="The measurement failed.")]
Note = Annotated[str | None, typer.Option(help="Text to keep with the trial.")]
Gradient = Annotated[list[float] | None, typer.Option(help="For the method rm: once for each parameter.")]
Stderr = Annotated[str | None, typer.Option(metavar="NUMBER", help="This reading's own standard error.")]
Actual = Annotated[list[str] | None, typer.Option(metavar="NAME=SETTING", help="A setting that was really used.")]
Extra = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="A side reading to keep with the trial.")]


@on_study
def ask(
    study: Study,
    worker: Annotated[str | None, typer.Option(help="Your name. Asking again then gives the same trial.")] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Ask for up to this many points.")] = None,
    worksheet: Annotated[Path | None, typer.Option(help="Write them to this new .csv or .xlsx file.")] = None,
    lease_seconds: Annotated[float | None, typer.Option(help="How long they are yours alone.")] = None,
    context: contexts.Context = None,
    hold: contexts.Hold = None,
    as_json: Json = False,
) -> None:
    """Get the next point to measure."""
    if worksheet:
        files.check_new(worksheet)
    terms, who = contexts.terms(study, context=context, hold=hold), (worker, lease_seconds)
    if worksheet:
        from halfstep.formats.worksheet import asked_settings  # slow to load

        had = {one.trial for one in study.trials() if one.worker == worker} if worker else set()
        sheet = study.ask_worksheet(count or 2, *who, format=table_format(worksheet), **terms)
        rows = asked_settings(sheet)
        with _released_unless_written(study, rows.keys() - had):  # an earlier sheet of this worker may be at the bench
            files.write(worksheet, sheet)
        _explain(study, [*rows.values()], worksheet, held=terms.get("hold", ()))
        return
    reply = study.ask_batch(count, *who, **terms) if count else study.assignment(*who, **terms)
    trials: Sequence[Trial] = reply if isinstance(reply, list) else [reply] if reply.action == "measure" else []
    with _released_unless_written(study, [] if worker else [one.trial for one in trials]), files.printing():
        output.as_json(reply) if as_json else _show_trials(study, trials, held=terms.get("hold", ()))


@contextmanager
def _released_unless_written(study: Study, trials: Collection[int]) -> Iterator[None]:
    """Nobody could measure them, and a worksheet's leases last a week."""
    try:
        yield
    except BaseException:
        with suppress(HalfstepError):  # the first error is the one to show
            for trial in sorted(trials):
                study.release(trial)
            if trials:
                output.remark("The trials were given back, and go out again with the next ask.")
        raise


def _show_trials(study: Study, trials: Sequence[Trial], held: Collection[str]) -> None:
    if trials:
        first, known = trials[0], Labels(summary := study.summary())
        shown = Settings(summary)

        def row(one: Trial) -> tuple[object, ...]:
            sides = (shown.asked(side, held) for side in (one, one.versus) if side)
            return (one.trial, *(texts.get(name, "") for texts in sides for name in known.names))

        given = contexts.marked(summary, "context")
        titles = (f"{name} (given)" if name in given else name for name in known.names)
        header = ("trial", *titles, *(f"versus.{name}" for name in known.names if first.versus))
        output.table([header, *map(row, trials)])
        meaning = ", where VALUE is the first setting's result less the other's" if first.versus else ""
        values = shlex.join(f"{name}=VALUE" for name in objective_names(summary)) or "VALUE"
        output.remark(f"Then: halfstep tell {study.name} {first.trial} {values}{meaning}")
    else:
        output.say(_why_nothing(study))


def _explain(study: Study, rows: Sequence[dict[str, str]], file: Path, held: Iterable[str]) -> None:
    """A CSV file has no place for what its rows share, so that is said here."""
    from halfstep.formats.names import Names  # slow to load

    if not rows:
        output.remark(_why_nothing(study))
        return
    summary = study.summary()
    names = Names(one["name"] for one in summary.parameters)
    typed = {*map(names.find, held)}
    shared = {*contexts.marked(summary, "context", "per_batch"), *typed}
    if stated := {name: cell for title, cell in rows[0].items() if (name := names.find(title)) and name in shared}:
        units = {one["name"]: one["unit"] for one in summary.parameters}
        stated |= {name: Settings(summary).shared(name, stated[name]) for name in stated.keys() - typed}
        output.remark(
            "In every row: " + ", ".join(f"{name}={cell} {units[name]}".rstrip() for name, cell in stated.items())
        )
    what = "rows" if summary.objectives else "values"
    output.remark(f"Fill in {len(rows)} {what}, then: halfstep tell {study.name} --worksheet {file}")


def _why_nothing(study: Study) -> str:
    return {
        "finished": f"done: see the result with 'halfstep status {study.name}'",
        "paused": f"wait: the study is paused; go on with 'halfstep resume {study.name}'",
    }.get(study.status, "wait: the study needs its open trials told first")


def _result(values: list[str], failed: bool, note: str | None, gradient: list[float] | None) -> dict[str, Any]:
    if unknown := [word for word in values if word.startswith("--")]:
        raise InvalidInputError(f"there is no option {unknown[0]}; see --help")
    if bool(values or gradient) == failed:
        raise InvalidInputError("give either the measurement as VALUE, or --failed")
    return {"failed": failed, "note": note, "gradient": gradient or None} | objectives.told(values)


def _details(study: Study, stderr: str | None, actual: list[str] | None, extra: list[str] | None) -> dict[str, Any]:
    reached = Labels(study.summary()).settings(assignments(actual)) if actual else None
    details: dict[str, Any] = {"stderr": stderr, "actual": reached}
    if extra:
        from halfstep.formats.numbers import number_or_text

        details["extras"] = {name: number_or_text(text) for name, text in assignments(extra).items()}
    return details


@on_study
def tell(
    study: Study,
    trial: Annotated[int | None, typer.Argument(metavar="TRIAL", help="The number that ask gave.")] = None,
    values: Values = None,
    failed: Failed = False,
    note: Note = None,
    gradient: Gradient = None,
    stderr: Stderr = None,
    actual: Actual = None,
    extra: Extra = None,
    worksheet: Annotated[Path | None, typer.Option(help="Upload this filled-in worksheet instead.")] = None,
    column: imports.Column = None,
    failed_mark: imports.FailedMark = None,
    differing: imports.Differing = None,
    dry_run: imports.DryRun = False,
    as_json: Json = False,
) -> None:
    """Give a trial's measurement."""
    if (trial is None) == (worksheet is None):
        raise InvalidInputError(
            f"give either a trial and its value, as in 'halfstep tell {study.name} 0 1.5', or --worksheet"
        )
    flags = {"failed": failed, "stderr": stderr, "actual": actual, "extra": extra}
    if worksheet and (used := [flag for flag, given in flags.items() if given]):
        raise InvalidInputError(f"--{used[0]} is for one trial; in a worksheet, use its columns")
    if worksheet and (note or gradient):
        output.remark("--note and --gradient are for one trial, and are not stored; in a worksheet, use its columns.")
    if worksheet:
        _tell_worksheet(study, worksheet, imports.terms(column, failed_mark, differing), dry_run, as_json)
    elif column or failed_mark or differing or dry_run:
        raise InvalidInputError("--column, --failed-mark, --differing and --dry-run are for a --worksheet")
    elif trial is not None:
        told = _result(values or [], failed, note, gradient) | _details(study, stderr, actual, extra)
        receipt = study.tell(trial, **told)
        output.as_json(receipt) if as_json else output.say(_sentence(receipt))


def _tell_worksheet(study: Study, worksheet: Path, terms: dict[str, Any], dry_run: bool, as_json: bool) -> None:
    if dry_run:
        imports.show(study.preview(imports.source(worksheet), worksheet=True, **terms), as_json)
        return
    with imports.naming_flags(study):
        receipts = study.tell_worksheet(imports.source(worksheet), **terms)
    if as_json:
        output.as_json(receipts)
        return
    for line in [*map(_sentence, receipts)] or ["The worksheet has no values yet."]:
        output.say(line)
    if receipts and receipts.summary:
        output.remark(receipts.summary)


def _sentence(receipt: Receipt) -> str:
    repeat = " (told before)" if receipt.repeat else ""
    standing = "" if receipt.study_status == "running" else f" The study is {receipt.study_status}."
    return f"Trial {receipt.trial}: {receipt.outcome}{repeat}.{standing} {receipt.warning}".rstrip()


@on_study
def correct(
    study: Study,
    trial: Annotated[int, typer.Argument(metavar="TRIAL", help="The trial that was told wrongly.")],
    values: Values = None,
    failed: Failed = False,
    note: Note = None,
    gradient: Gradient = None,
    stderr: Stderr = None,
    actual: Actual = None,
    extra: Extra = None,
    rewind: Annotated[
        bool | None, typer.Option("--rewind/--no-rewind", help="Go back however far, or mend the log alone.")
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Clear what is left out, and do not keep it.")] = False,
    as_json: Json = False,
) -> None:
    """Replace a wrong measurement."""
    told = _result(values or [], failed, note, gradient) | _details(study, stderr, actual, extra)
    try:
        correction = study.correct(trial, rewind=rewind, replace=replace, **told)
    except ConflictError as error:
        detail = error.detail.replace("send rewind: true", "add --rewind").replace("rewind: false", "--no-rewind")
        raise ConflictError(detail) from None
    if as_json:
        output.as_json(correction)
    else:
        later = f"Later trials superseded: {correction.superseded}."
        output.say(f"Trial {correction.trial} is corrected. {later} {correction.warning}".rstrip())
