"""The commands that make, show and steer studies."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from halfstep.cli import files, output
from halfstep.cli.connection import Database, Json, Token, Url, connect, on_study
from halfstep_client import ConflictError, Study
from halfstep_client._common.display import best_value, filled_columns, last_measured, spent, standing

NewName = Annotated[str | None, typer.Option(help="The study's name, instead of the one in the file.")]
Budget = Annotated[int | None, typer.Option(min=1, help="A new total of measurements.")]
SelfTuned = Annotated[bool, typer.Option("--self-tuned", help="Leave out the gains that the file gives.")]


def show(study: Study, as_json: bool) -> None:
    (output.as_json if as_json else output.summary)(study.summary())


def table_format(file: Path) -> Literal["csv", "xlsx"]:
    return "xlsx" if file.suffix.lower() == ".xlsx" else "csv"


def create(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A study file or an engine's list, or -.")],
    name: NewName = None,
    budget: Annotated[int | None, typer.Option(min=1, help="Instead of the one in the file.")] = None,
    self_tuned: SelfTuned = False,
    as_json: Json = False,
    url: Url = None,
    token: Token = None,
    database: Database = None,
) -> None:
    """Create a study from a file, or join the same one."""
    specification = files.specification(file, name, self_tuned=self_tuned) | ({"budget": budget} if budget else {})
    with connect(url, token, database, create=True) as client:
        show(client.create_study(**specification), as_json)


def list_studies(as_json: Json = False, url: Url = None, token: Token = None, database: Database = None) -> None:
    """List the studies."""
    with connect(url, token, database) as client:
        studies = client.studies()
    if as_json:
        output.as_json(studies)
    elif studies:
        rows = (
            (one.name, standing(one), spent(one), one.direction, best_value(one), last_measured(one)) for one in studies
        )
        output.table(filled_columns(("study", "status", "measurements", "direction", "value", "last measured"), rows))
    else:
        output.say("There are no studies yet. Make one with 'halfstep create FILE'.")


@on_study
def status(study: Study, as_json: Json = False) -> None:
    """Show how a study stands, and its recommendation."""
    show(study, as_json)


@on_study
def export(
    study: Study,
    file: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")] = files.STANDARD,
    as_json: Json = False,
) -> None:
    """Write every trial as CSV, or as Excel or JSON if the file's name ends so."""
    if as_json or file.suffix.lower() == ".json":
        files.write(file, f"{output.json_text(study.trials())}\n".encode())
    else:
        files.write(file, study.trials_xlsx() if table_format(file) == "xlsx" else study.trials_csv())


@on_study
def pause(study: Study, as_json: Json = False) -> None:
    """Stop handing out trials. Open ones can still be told."""
    study.pause()
    show(study, as_json)


@on_study
def resume(
    study: Study,
    budget: Budget = None,
    max_iterations: Annotated[int | None, typer.Option(min=1, help="A new total of iterations.")] = None,
    as_json: Json = False,
) -> None:
    """Go on with a paused or finished study, with more budget if you like."""
    limits = {"budget": budget, "max_iterations": max_iterations}
    try:
        study.patch(status="running", **{field: limit for field, limit in limits.items() if limit})
    except ConflictError:
        raise ConflictError(f"{study.name!r} has reached its limit; raise --budget or --max-iterations") from None
    show(study, as_json)


@on_study
def finish(study: Study, as_json: Json = False) -> None:
    """End a study now. Its workers are told that it is done."""
    study.finish()
    show(study, as_json)


@on_study
def delete(study: Study, yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False) -> None:
    """Delete a paused or finished study, with all its measurements."""
    if study.status == "running":
        raise ConflictError(f"{study.name!r} is running; end it first with 'halfstep finish {study.name}'")
    if not yes:
        question = f"Delete {study.name!r} and its {study.measurements} measurements for good?"
        typer.confirm(question, abort=True, err=True)
    study.delete()
    output.say(f"Deleted {study.name}.")
