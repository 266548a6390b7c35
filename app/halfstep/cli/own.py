"""The commands for points of the user's own choosing: measured elsewhere, to be measured, or only to be predicted."""

from collections.abc import Collection
from typing import Annotated, Any

import typer

from halfstep.cli import contexts, output
from halfstep.cli.assignments import assignments
from halfstep.cli.choices import Labels
from halfstep.cli.connection import Json, on_study
from halfstep.cli.settings import Settings
from halfstep_client import Study, Summary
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
