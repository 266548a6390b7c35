"""What the commands print. Users' text stays text: it is never read as markup or as a terminal's escapes."""

import json
import logging
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from rich import progress
from rich.cells import cell_len
from rich.console import Console

from halfstep_client import Receipt, Recommendation, Summary, Trial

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


def number(value: float | None) -> str:
    return "" if value is None else str(value) if isinstance(value, int) else f"{value:.6g}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Nothing is cut or folded to fit, so a name or a number can be copied. An empty column is left out."""
    cells = [[plain(str(cell)) for cell in row] for row in (header, *rows)]
    columns = [column for column in zip(*cells, strict=True) if any(column[1:])]
    widths = [max(map(cell_len, column)) + 2 for column in columns]
    for row in zip(*columns, strict=True):
        print("".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)).rstrip())


def standing(study: Summary) -> str:
    return f"{study.status} ({study.reason})" if study.reason else study.status


def spent(study: Summary) -> str:
    return f"{study.measurements} of {study.budget}" if study.budget else str(study.measurements)


def estimate(best: Recommendation) -> str:
    return number(best.value) + ("" if best.value is None or best.stderr is None else f" ± {best.stderr:.2g}")


def summary(study: Summary) -> None:
    best = study.recommendation
    facts = {
        "study": f"{study.name}: {study.direction} with {study.method}",
        "note": study.note,
        "status": standing(study),
        "measurements": f"{spent(study)}, in {study.iterations} iterations",
        "open trials": str(study.open_trials or ""),
        "value": estimate(best) and f"{estimate(best)} ({'measured' if best.measured else 'estimated'})",
    }
    for label, fact in [*facts.items(), *(("warning", warning) for warning in study.warnings)]:
        if fact:
            say(f"{label:<14}{fact}")
    print()
    rows = (_parameter_row(parameter, best) for parameter in study.parameters)
    table(("parameter", "recommendation", "90% interval", "sensitivity", "low", "high"), rows)


def _parameter_row(parameter: dict[str, Any], best: Recommendation) -> tuple[str, ...]:
    name = parameter["name"]
    interval = " to ".join(map(number, best.intervals[name])) if best.intervals else ""
    sensitivity = f"{best.sensitivity[name]:.2g}" if best.sensitivity else ""
    return name, f"{best.params[name]:.10g}", interval, sensitivity, number(parameter["low"]), number(parameter["high"])


@contextmanager
def progress_bar(study: Summary) -> Iterator[Callable[[Trial, Receipt], None]]:
    """Gives the callback for `optimize`."""
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(study.name, total=study.budget, completed=study.measurements)
        yield lambda _, receipt: bar.advance(task, receipt.outcome != "unused")
