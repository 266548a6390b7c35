"""The commands that make, show and steer studies."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from halfstep.cli import contexts, files, objectives, output
from halfstep.cli.connection import Database, Json, Token, Url, connect, on_study
from halfstep_client import ConflictError, Study, Summary
from halfstep_client._common.display import best_value, filled_columns, last_measured, spent, standing, time_left
from halfstep_client._common.goals import goals_of

NewName = Annotated[str | None, typer.Option(help="The study's name, instead of the one in the file.")]
Budget = Annotated[int | None, typer.Option(min=1, help="A new total of measurements.")]
MaxSeconds = Annotated[float | None, typer.Option(help="A new total of seconds, counted from the first ask.")]
MoreSeconds = Annotated[float | None, typer.Option(help="How much more time it may take.")]
SelfTuned = Annotated[bool, typer.Option("--self-tuned", help="Leave out the gains that the file gives.")]


def show(study: Study, as_json: bool) -> None:
    (output.as_json if as_json else output.summary)(study.summary())


def given(**options: object) -> dict[str, Any]:
    return {field: option for field, option in options.items() if option is not None}


def table_format(file: Path) -> Literal["csv", "xlsx"]:
    return "xlsx" if file.suffix.lower() == ".xlsx" else "csv"


def create(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A study file or an engine's list, or -.")],
    name: NewName = None,
    budget: Annotated[int | None, typer.Option(min=1, help="Instead of the one in the file.")] = None,
    max_seconds: Annotated[float | None, typer.Option(help="Finish this long after the first ask.")] = None,
    objective: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=GOAL", help="Once for each objective: maximize, minimize or a number to match."),
    ] = None,
    match: Annotated[str | None, typer.Option(metavar="NUMBER", help="Bring the value to this number.")] = None,
    within: Annotated[str | None, typer.Option(metavar="NUMBER", help="How near to --match is near enough.")] = None,
    self_tuned: SelfTuned = False,
    as_json: Json = False,
    url: Url = None,
    token: Token = None,
    database: Database = None,
) -> None:
    """Create a study from a file, or join the same one."""
    goals = objectives.stated(objective) if objective else None
    instead = given(budget=budget, max_seconds=max_seconds, objectives=goals, match=match, within=within)
    if goals or match:  # they say anew what is wanted
        instead = dict.fromkeys(("direction", "objectives", "match", *(["within"] if goals else []))) | instead
    specification = files.specification(file, name, self_tuned=self_tuned, **instead)
    with connect(url, token, database, create=True) as client:
        show(client.create_study(**specification), as_json)


def list_studies(
    search: Annotated[str, typer.Option(help="Only those with these words in their name or note.")] = "",
    status: Annotated[list[str] | None, typer.Option(help="Only those that are running, paused or finished.")] = None,
    attention: Annotated[bool, typer.Option("--attention", help="Only those that need a person.")] = False,
    method: Annotated[str, typer.Option(help="Only those with this method.")] = "",
    sort: Annotated[
        str, typer.Option(help="attention, name, last_measured, created or measurements. A minus turns it round.")
    ] = "",
    limit: Annotated[int | None, typer.Option(min=1, help="Only the first so many.")] = None,
    as_json: Json = False,
    url: Url = None,
    token: Token = None,
    database: Database = None,
) -> None:
    """List the studies, and say which need a person."""
    wanted = given(search=search or None, status=status or None, attention=attention or None, method=method or None)
    with connect(url, token, database) as client:
        studies = client.studies(**wanted, sort=sort, limit=limit)
        total = client.count_studies(**wanted) if len(studies) == limit else len(studies)
    if as_json:
        output.as_json(studies)
    elif studies:
        header = ("study", "status", "measurements", "time", "direction", "value", "last measured", "needs attention")
        output.table(filled_columns(header, map(_in_a_row, studies)))
        if total > len(studies):
            output.say(f"These are the first {len(studies):,} of {total:,} studies.")
    elif wanted:
        output.say("No study needs attention." if wanted.keys() == {"attention"} else "No study matches.")
    else:
        output.say("There are no studies yet. Make one with 'halfstep create FILE'.")


def _in_a_row(study: Summary) -> tuple[str, ...]:
    aims = ", ".join(f"{one.name}: {one.aim}" if study.objectives else one.aim for one in goals_of(study))
    is_infeasible = study.verdict is not None and study.verdict.standing == "infeasible"
    value = "limits not met" if is_infeasible else best_value(study)
    return (
        *(study.name, standing(study), spent(study), time_left(study)),
        *(aims, value, last_measured(study), study.attention),
    )


@on_study
def front(study: Study, as_json: Json = False) -> None:
    """List the settings that no other beats on every objective."""
    points = study.front().items
    if as_json:
        output.as_json(points)
    elif points:
        output.front(points, study.summary())
    else:
        output.say("Nothing is known yet. The front appears once there are measurements of every objective.")


@on_study
def status(study: Study, as_json: Json = False) -> None:
    """Show how a study stands, and its recommendation."""
    show(study, as_json)


@on_study
def recommend(study: Study, context: contexts.Context = None, as_json: Json = False) -> None:
    """Show the recommendation for a context, even one that has not been measured."""
    best = study.recommend(**contexts.terms(study, context=context))
    if as_json:
        output.as_json(best)
    else:
        summary = study.summary()
        is_latest = best.context == summary.recommendation.context  # which the warnings and the verdict are of
        output.summary(summary if is_latest else replace(summary, recommendation=best, warnings=[], verdict=None))


@on_study
def export(
    study: Study,
    file: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")] = files.STANDARD,
    plain: Annotated[bool, typer.Option("--plain", help="Only the measurements that count, each once.")] = False,
    as_json: Json = False,
) -> None:
    """Write every trial as CSV, or as Excel or JSON if the file's name ends so."""
    if as_json or file.suffix.lower() == ".json":
        trials = [one for one in study.trials() if not plain or one.status in ("measured", "failed")]
        files.write(file, f"{output.json_text(trials)}\n".encode())
    else:
        files.write(file, (study.trials_xlsx if table_format(file) == "xlsx" else study.trials_csv)(plain=plain))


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
    max_seconds: MaxSeconds = None,
    as_json: Json = False,
) -> None:
    """Go on with a paused or finished study, with more budget if you like."""
    try:
        study.patch(status="running", **given(budget=budget, max_iterations=max_iterations, max_seconds=max_seconds))
    except ConflictError:
        flags = "--max-seconds" if study.summary().reason == "max_seconds" else "--budget or --max-iterations"
        raise ConflictError(f"{study.name!r} has reached its limit; raise {flags}") from None
    show(study, as_json)


@on_study
def extend(
    study: Study,
    more: Annotated[int | None, typer.Argument(min=1, metavar="MORE", help="How many more measurements.")] = None,
    more_iterations: Annotated[int | None, typer.Option(min=1, help="How many more iterations.")] = None,
    more_seconds: MoreSeconds = None,
    as_json: Json = False,
) -> None:
    """Let the search go on, whatever stopped it."""
    study.extend(more, more_iterations=more_iterations, more_seconds=more_seconds)
    show(study, as_json)


@on_study
def confirm(
    study: Study,
    count: Annotated[int, typer.Option(min=1, help="How many times to measure it.")] = 5,
    more_seconds: MoreSeconds = None,
    as_json: Json = False,
) -> None:
    """End the search now, and hand out the recommendation to be measured."""
    study.confirm(count, more_seconds=more_seconds)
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
