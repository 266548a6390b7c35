"""A study and its recommendation in a few words, as tables of text, and as HTML for a notebook.

They are read by their attributes, so the SDK's classes and the server's both fit.
"""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from halfstep_client._common.choices import written
from halfstep_client._common.digits import estimate, interval, number, rounded

Table = list[list[str]]  # the first row is the header

_IN_A_LINE = 6  # parameters
_IN_A_NOTEBOOK = 50  # rows
_CHOICES_IN_A_NOTEBOOK = 12  # of each parameter
_CHOICE_CHARACTERS = 32  # in a line or on an axis
_SHARE_OF_A_SCALE = 0.01  # a setting's resolution, where it has no interval


def field_of(thing: Any, name: str, default: Any = None) -> Any:
    value = thing.get(name) if isinstance(thing, Mapping) else getattr(thing, name, None)
    return default if value is None else value


def standing(study: Any) -> str:
    return f"{study.status} ({study.reason})" if study.reason else str(study.status)


def spent(study: Any) -> str:
    return f"{study.measurements} of {study.budget}" if study.budget else str(study.measurements)


def last_measured(study: Any) -> str:
    stamp = field_of(study, "last_measured_at")
    return f"{stamp[:19].replace('T', ' ')} UTC" if stamp else ""


def counted(study: Any) -> str:
    return "comparisons" if field_of(study, "compare") else "measurements"


def value_name(study: Any) -> str:
    return "gain" if field_of(study, "compare") else "value"


def best_value(study: Any) -> str:
    return estimate(study.recommendation.value, study.recommendation.stderr, field_of(study, "unit", ""))


def is_held(parameter: Any) -> bool:
    return (low := field_of(parameter, "low")) is not None and low == field_of(parameter, "high")


def shortened(text: str) -> str:
    """Names of one family often differ only at one end."""
    half = _CHOICE_CHARACTERS // 2
    return text if len(text) <= _CHOICE_CHARACTERS else f"{text[:half]}…{text[1 - half :]}"


def chance(probability: float) -> str:
    """A model is never certain."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def _is_choice(best: Any, name: str, parameter: Any) -> bool:
    is_listed = field_of(parameter, "choices") or name in field_of(best, "choices", ())
    return bool(is_listed) or isinstance(best.params[name], str | bool)


def setting(best: Any, name: str, parameter: Any = None) -> str:
    value = best.params[name]
    if _is_choice(best, name, parameter):
        return written(value)
    if field_of(parameter, "step") or is_held(parameter):
        return number(value, 15)
    if ends := (best.intervals or {}).get(name):
        return rounded(value, (ends[1] - ends[0]) / 2)
    scale = field_of(parameter, "scale", 0) * (abs(value) if field_of(parameter, "log") else 1)
    return rounded(value, scale * _SHARE_OF_A_SCALE)


def filled_columns(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]


def facts(study: Any) -> Table:
    """It has no header."""
    best, kinds = study.recommendation, [kind for kind in ("track", "compare", "safe") if field_of(study, kind)]
    value = best_value(study)
    rows = [
        ["study", ", ".join([f"{study.name}: {study.direction} with {study.method}", *kinds])],
        ["note", study.note],
        ["status", standing(study)],
        [counted(study), f"{spent(study)}, in {study.iterations} iterations"],
        ["last measured", last_measured(study)],
        ["open trials", str(study.open_trials or "")],
        [value_name(study), value and f"{value} ({'measured' if best.measured else 'estimated'})"],
        *(["constraint", text] for text in field_of(study, "constraints", ())),
        ["feasible", "" if field_of(best, "feasible", True) else "no"],
        *(["warning", warning] for warning in study.warnings),
    ]
    return [row for row in rows if row[1]]


def settings(best: Any, parameters: Sequence[Any] = (), *, to_copy: bool = False) -> Table:
    """`to_copy` keeps the digits of a setting that is to be typed into a rig."""
    by_name = {field_of(parameter, "name"): parameter for parameter in parameters}

    def row(name: str) -> list[str]:
        parameter, ends = by_name.get(name), (best.intervals or {}).get(name)
        is_copied = to_copy and not _is_choice(best, name, parameter)
        pace, sensitivity = (field_of(best, field, {}).get(name) for field in ("drift", "sensitivity"))
        return [
            name,
            number(best.params[name], 10) if is_copied else setting(best, name, parameter),
            field_of(parameter, "unit", ""),
            interval(*ends) if ends else "",
            *("" if one is None else number(one, 2) for one in (sensitivity, pace)),
            *("" if (edge := field_of(parameter, end)) is None else number(edge, 10) for end in ("low", "high")),
        ]

    header = ("parameter", "recommendation", "unit", "90% interval", "sensitivity", "drift", "low", "high")
    return filled_columns(header, map(row, best.params))


def side_readings(best: Any) -> Table:
    def row(name: str, reading: Any) -> list[str]:
        holds = field_of(reading, "probability")
        value = estimate(field_of(reading, "value"), field_of(reading, "stderr")) or "not known"
        return [name, value, "" if holds is None else "over 99%" if holds > 0.99 else f"{holds:.0%}"]

    return filled_columns(
        ("reading", "value", "limit holds"), (row(*one) for one in field_of(best, "constraints", {}).items())
    )


def ranked(best: Any, name: str) -> list[tuple[str, Any]]:
    """A parameter's labels and results: the recommended choice, then those most likely to be the best."""
    results = best.choices[name]
    chosen = results.get(best.params[name]) if name in best.params else None
    return sorted(results.items(), key=lambda one: (one[1] is not chosen, -one[1].probability, -one[1].measured))


def remark(result: Any) -> str:
    return "withdrawn" if result.withdrawn else "untried" if result.untried else ""


def choice_results(best: Any, name: str) -> Table:
    def row(label: str, one: Any) -> list[str]:
        ends = one.value_low, one.value_high
        value = "" if one.value is None else rounded(one.value, None if None in ends else (ends[1] - ends[0]) / 4)
        likely = "" if one.withdrawn else chance(one.probability)
        return [label, str(one.measured), value, "" if None in ends else interval(*ends), likely, remark(one)]

    header = (name, "measured", "best to expect", "95% interval", "chance of being best", "")
    return filled_columns(header, (row(*one) for one in ranked(best, name)))


def _html(table: Table, *, has_header: bool = True, most: int = _IN_A_NOTEBOOK) -> str:
    def line(row: list[str], is_header: bool) -> str:
        tags = ["th", *["th" if is_header else "td"] * (len(row) - 1)]
        cells = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for tag, cell in zip(tags, row, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    lines = [line(row, has_header and not index) for index, row in enumerate(table[: most + 1])]
    if (more := len(table) - len(lines)) > 0:
        lines.append(line([f"and {more:,} more"], False))
    # The classes keep a notebook from reading a pair of dollar signs as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>' if lines else ""


def _answer_html(best: Any, parameters: Sequence[Any] = ()) -> str:
    choices = (_html(choice_results(best, name), most=_CHOICES_IN_A_NOTEBOOK) for name in field_of(best, "choices", ()))
    return _html(settings(best, parameters)) + _html(side_readings(best)) + "".join(choices)


def _in_a_line(best: Any, parameters: Sequence[Any] = ()) -> str:
    by_name = {field_of(parameter, "name"): parameter for parameter in parameters}
    names = list(best.params)
    parts = [f"{name}={shortened(setting(best, name, by_name.get(name)))}" for name in names[:_IN_A_LINE]]
    more = f" and {len(names) - _IN_A_LINE:,} more" if names[_IN_A_LINE:] else ""
    return ", ".join(parts) + more + ("" if field_of(best, "feasible", True) else "; not feasible")


def study_repr(kind: str, study: Any) -> str:
    value = best_value(study)
    at = f"{value_name(study)} {value} at" if value else "at"
    best = _in_a_line(study.recommendation, study.parameters)
    return f"<{kind} {study.name!r}: {standing(study)}, {spent(study)} {counted(study)}; {at} {best}>"


def study_html(study: Any) -> str:
    return _html(facts(study), has_header=False) + _answer_html(study.recommendation, study.parameters)


def front_point_repr(point: Any) -> str:
    return f"<FrontPoint: {point.values} at {point.params}>"


def front_repr(points: Sequence[Any]) -> str:
    return "\n".join([f"<Front of {len(points)} settings>", *map(front_point_repr, points)])


def front_html(points: Sequence[Any]) -> str:
    return f"<pre>{escape(front_repr(points))}</pre>"


class ShownRecommendation:
    """A base for a dataclass with `repr=False`."""

    __slots__ = ()

    def __repr__(self: Any) -> str:
        value = estimate(self.value, self.stderr)
        return f"<Recommendation: {value + ' at ' if value else ''}{_in_a_line(self)}>"

    def _repr_html_(self: Any) -> str:
        rows = [["value", estimate(self.value, self.stderr) or "not known yet"]]
        if self.value_low is not None and self.value_high is not None:
            rows += [["95% interval", interval(self.value_low, self.value_high)]]
        if not field_of(self, "feasible", True):
            rows += [["feasible", "no"]]
        return _html(rows, has_header=False) + _answer_html(self)
