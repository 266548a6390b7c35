"""The commands for points of the user's own choosing: measured elsewhere, to be measured, or only to be predicted."""

import shlex
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

import typer

from halfstep.cli import contexts, files, output
from halfstep.cli.assignments import assignments
from halfstep.cli.choices import Labels
from halfstep.cli.connection import Json, on_study
from halfstep.cli.settings import Settings
from halfstep_client import InvalidInputError, Study, Summary
from halfstep_client._common.digits import interval
from halfstep_client._common.display import side_readings
from halfstep_client._common.goals import goals_of

Point = Annotated[
    list[str] | None, typer.Argument(metavar="NAME=SETTING...", help="Those left out come from the recommendation.")
]


def _point(study: Summary, point: Any, typed: Collection[str], left_out: Collection[str] = ()) -> str:
    texts = Settings(study).advised(point, typed)
    return ", ".join(f"{name}={text}" for name, text in texts.items() if name not in left_out)


@on_study
def add(
    study: Study,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, .xlsx or JSON; - is standard input.")],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="TITLE=MEANING", help="What a column is, such as Yield=value. TITLE= leaves it out."),
    ] = None,
    context: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A setting of every row that does not give it.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Add measurements that were made elsewhere. They cost no budget."""
    meanings = assignments(column or [], at_last=True)
    columns = {title: meaning or None for title, meaning in meanings.items()} or None
    try:
        addition = study.add(files.read(file), columns=columns, **contexts.terms(study, context=context))
    except InvalidInputError as error:
        if not (missing := error.problem.get("missing")):
            raise
        flags = [f"--column {shlex.quote(f'TITLE={missing[0]}')}"]
        flags += [
            f"--context {shlex.quote(f'{name}=VALUE')}"
            for name in contexts.marked(study.summary(), "context")
            if name in missing
        ]
        stop = "" if error.detail.endswith((".", "?")) else "."
        raise InvalidInputError(f"{error.detail}{stop} You can say so with {' or '.join(flags)}.") from None
    if as_json:
        output.as_json(addition)
    else:
        output.say(f"Rows added: {addition.added}. Already there: {addition.repeats}. {addition.warning}".rstrip())


@on_study
def enqueue(
    study: Study,
    settings: Point = None,
    count: Annotated[int, typer.Option(min=1, help="How many times to measure it.")] = 1,
    as_json: Json = False,
) -> None:
    """Have a point of your own measured next."""
    known = Labels(summary := study.summary())
    queued = study.enqueue(known.settings(typed := assignments(settings or [])), count)
    if as_json:
        output.as_json(queued)
    else:
        fate = "Already enqueued" if queued.repeat else "Enqueued"
        given = contexts.marked(summary, "context")  # by the ask that takes it
        output.say(f"{fate}: {_point(summary, queued, typed, given)}. Trials waiting: {queued.waiting}.")


@on_study
def predict(study: Study, settings: Point = None, as_json: Json = False) -> None:
    """Say what to expect at a point, without measuring it."""
    known = Labels(summary := study.summary())
    (expected,) = study.predict([{"params": known.settings(typed := assignments(settings or []))}])
    if as_json:
        output.as_json(expected)
        return
    rows = [("at", _point(summary, expected, typed))]
    for goal in goals_of(summary):
        rows.append((goal.name, goal.estimate(expected) or "not known yet"))
        if None not in (ends := (goal.at(expected, "_low"), goal.at(expected, "_high"))):
            rows.append(("95% interval", interval(*ends)))
    output.table(rows)
    if readings := side_readings(expected):
        print()
        output.table(readings)
