"""What the commands print. Users' text stays text: it is never read as markup or as a terminal's escapes."""

import json
import logging
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from rich.cells import cell_len

from halfstep.cli.settings import Settings
from halfstep_client import FrontPoint, Summary
from halfstep_client._common.digits import estimate
from halfstep_client._common.display import (
    choice_results,
    context_of,
    facts,
    filled_columns,
    in_words,
    rounded_settings,
    settings,
    side_readings,
)
from halfstep_client._common.goals import goals_of

_MOST_CHOICES = 12  # that are shown of one parameter
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: str) -> str:
    """One line, with control characters spelt out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], re.sub(r"\s*[\r\n]\s*", " ", text))


def say(text: str) -> None:
    print(plain(text))


def remark(text: str) -> None:
    """Beside the result, so that a script can read that alone."""
    print(plain(text), file=sys.stderr, flush=True)


class Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


def json_text(result: Any) -> str:
    return json.dumps(result, default=asdict)


def as_json(result: Any) -> None:
    print(json_text(result))


def table(rows: Iterable[Sequence[object]]) -> None:
    """The first row is the header. Nothing is cut or folded to fit, so a name or a number can be copied."""
    cells = [[plain(str(cell)) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) + 2 for column in zip(*cells, strict=True)]
    for row in cells:
        print("".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)).rstrip())


def front(points: Sequence[FrontPoint], study: Summary) -> None:
    """Every point and parameter, however many there are."""
    goals, shown, context = goals_of(study), Settings(study), context_of(study.recommendation)
    names = [one["name"] for one in study.parameters if one["name"] not in context]

    def row(point: FrontPoint) -> list[str]:
        values = [estimate(goal.at(point), goal.stderr(point)) for goal in goals]
        texts = (point.recommended and rounded_settings(study)) or shown.advised(point)
        there = [texts.get(name, "") for name in names]
        return [*values, *there, str(point.measurements), "recommended" if point.recommended else ""]

    if context:
        say(f"given {in_words(context, study.parameters)}")
    table(filled_columns([*(goal.label for goal in goals), *names, "measured", ""], map(row, points)))


def summary(study: Summary) -> None:
    for label, fact in facts(study):
        say(f"{label:<14}{fact}")
    best = study.recommendation
    texts = rounded_settings(study) or Settings(study).advised(best)
    for rows in filter(None, (settings(best, study.parameters, texts), side_readings(best))):
        print()
        table(rows)
    for name, results in (best.choices or {}).items():
        print()
        table(choice_results(best, name)[: _MOST_CHOICES + 1])
        if len(results) > _MOST_CHOICES:
            untried = sum(one.untried for one in results.values())
            in_all = f"Of all {len(results):,}, {untried:,} are untried. " if untried else ""
            say(f"and {len(results) - _MOST_CHOICES:,} more. {in_all}--json lists them all.")
