"""A study and its recommendation in a few words, as tables of text, and as HTML for a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any

from halfstep_client._common.choices import written
from halfstep_client._common.digits import estimate, interval, number, rounded
from halfstep_client._common.fields import field_of
from halfstep_client._common.goals import Goal, goals_in, goals_of
from halfstep_client._common.settings import setting, setting_interval
from halfstep_client._common.tables import Table, as_html

_IN_A_LINE = 6  # parameters
_CHOICES_IN_A_NOTEBOOK = 12  # of each parameter
_CHOICE_CHARACTERS = 32  # in a line or on an axis
_LONGEST_SECONDS = 1e9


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


def estimates(reply: Any, goals: Sequence[Goal]) -> str:
    """Of several objectives, each has its name."""
    if len(goals) == 1:
        return goals[0].estimate(reply)
    return ", ".join(f"{goal.name} {text}" for goal in goals if (text := goal.estimate(reply)))


def context_of(reply: Any) -> Mapping[str, Any]:
    """What a recommendation or a point of the front takes as given."""
    return field_of(reply, "context") or getattr(reply.params, "context", {})


def tuned(reply: Any) -> list[str]:
    """The parameters of which it gives advice."""
    context = context_of(reply)
    return [name for name in reply.params if name not in context]


def in_words(context: Mapping[str, Any], parameters: Sequence[Any] = ()) -> str:
    """Such as "room=21.5 °C, substrate=B"."""
    units = {field_of(one, "name"): field_of(one, "unit", "") for one in parameters}

    def one(name: str, value: Any) -> str:
        text = shortened(written(value)) if isinstance(value, str | bool) else number(value)
        return f"{name}={text} {units.get(name, '')}".rstrip()

    return ", ".join(one(*entry) for entry in context.items())


def given(reply: Any, parameters: Sequence[Any] = ()) -> str:
    """The end of a phrase that holds only in its context."""
    return f", given {in_words(context, parameters)}" if (context := context_of(reply)) else ""


def best_value(study: Any) -> str:
    return estimates(study.recommendation, goals_of(study))


def expected(study: Any) -> str:
    """`best_value`, with the word for it."""
    (goal, *others), value = goals_of(study), best_value(study)
    if others or not value:
        return value
    return f"{value_name(study)} {value}" + ("" if goal.match is None else f" ({goal.aim})")


def aim(study: Any) -> str:
    goal, *others = goals_of(study)
    return f"{1 + len(others)} objectives" if others else goal.aim


def duration(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, _LONGEST_SECONDS))))


def time_left(study: Any) -> str:
    seconds = field_of(study, "seconds_left")
    return "" if seconds is None or study.status == "finished" else f"{duration(seconds)} left"


def shortened(text: str) -> str:
    """Names of one family often differ only at one end."""
    half = _CHOICE_CHARACTERS // 2
    return text if len(text) <= _CHOICE_CHARACTERS else f"{text[:half]}…{text[1 - half :]}"


def chance(probability: float) -> str:
    """A model is never certain."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def filled_columns(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]


def _value_rows(study: Any) -> Table:
    best, goals = study.recommendation, goals_of(study)

    def value(goal: Goal) -> str:
        if text := goal.estimate(best):
            return f"{text} ({'measured' if best.measured else 'estimated'})"
        return "not known yet" if goals[1:] or context_of(best) else ""

    def objective(goal: Goal) -> str:
        weight = "" if goal.weight is None else f", weight {number(goal.weight)}"
        return f"{goal.name} ({goal.aim}{weight}): {value(goal)}"

    return [["objective", objective(goal)] for goal in goals] if goals[1:] else [[value_name(study), value(goals[0])]]


def _outlook_rows(best: Any) -> Table:
    within = field_of(best, "probability_within")
    rows = [
        ["feasible", "" if field_of(best, "feasible", True) else "no"],
        ["in tolerance", "" if within is None else f"{chance(within)} likely"],
        ["out of reach", ", ".join(field_of(best, "out_of_reach", ()))],
    ]
    return [row for row in rows if row[1]]


def verdict_rows(study: Any) -> Table:
    """A server of an earlier release gives none."""
    verdict = field_of(study, "verdict")
    return [["verdict", f"{verdict.says} {verdict.grounds}".rstrip()], ["next", verdict.next_step]] if verdict else []


def rounded_settings(study: Any) -> Mapping[str, str]:
    """The recommendation's, as the server words them."""
    return dict(field_of(field_of(study, "verdict"), "settings", {}))


def _context_rows(study: Any) -> Table:
    """An ask may have given another context than the study's own, and the recommendation is for the latest."""
    latest, standing = context_of(study.recommendation), field_of(study, "context", {})
    differs = any(latest.get(name) != value for name, value in standing.items())
    return [
        ["context", in_words(standing, study.parameters) if differs else ""],
        ["given", in_words(latest, study.parameters)],
    ]


def facts(study: Any) -> Table:
    """It has no header."""
    kinds, allowance = [kind for kind in ("track", "compare", "safe") if field_of(study, kind)], ""
    if (seconds := field_of(study, "max_seconds")) is not None:
        allowance = ", ".join(filter(None, [f"at most {duration(seconds)}", time_left(study)]))
    rows = [
        ["study", ", ".join([f"{study.name}: {aim(study)} with {study.method}", *kinds])],
        ["note", study.note],
        ["status", standing(study)],
        [counted(study), f"{spent(study)}, in {study.iterations} iterations"],
        ["time", allowance],
        ["last measured", last_measured(study)],
        ["open trials", str(study.open_trials or "")],
        *_context_rows(study),
        *_value_rows(study),
        *(["constraint", text] for text in field_of(study, "constraints", ())),
        *_outlook_rows(study.recommendation),
        *(["warning", warning] for warning in study.warnings),
        *verdict_rows(study),
    ]
    return [row for row in rows if row[1]]


def settings(best: Any, parameters: Sequence[Any] = (), texts: Mapping[str, str] | None = None) -> Table:
    """`texts` are the settings, from a caller that has written them itself."""
    by_name = {field_of(parameter, "name"): parameter for parameter in parameters}

    def row(name: str) -> list[str]:
        parameter, ends = by_name.get(name), (best.intervals or {}).get(name)
        pace, sensitivity = (field_of(best, field, {}).get(name) for field in ("drift", "sensitivity"))
        return [
            name,
            texts[name] if texts else setting(best, name, parameter),
            field_of(parameter, "unit", ""),
            setting_interval(parameter, *ends) if ends else "",
            *("" if one is None else number(one, 2) for one in (sensitivity, pace)),
            *("" if (edge := field_of(parameter, end)) is None else number(edge, 10) for end in ("low", "high")),
        ]

    header = ("parameter", "recommendation", "unit", "90% interval", "sensitivity", "drift", "low", "high")
    return filled_columns(header, map(row, tuned(best)))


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

    first, *others = goals_in(best)
    title = f"{first.name} at its best compromise" if others else "best to expect"
    header = (name, "measured", title, "95% interval", "chance of being best", "")
    return filled_columns(header, (row(*one) for one in ranked(best, name)))


def _answer_html(best: Any, parameters: Sequence[Any] = (), texts: Mapping[str, str] | None = None) -> str:
    choices = (
        as_html(choice_results(best, name), most=_CHOICES_IN_A_NOTEBOOK) for name in field_of(best, "choices", ())
    )
    return as_html(settings(best, parameters, texts)) + as_html(side_readings(best)) + "".join(choices)


def in_a_line(best: Any, parameters: Sequence[Any] = ()) -> str:
    by_name = {field_of(parameter, "name"): parameter for parameter in parameters}
    names = tuned(best)
    parts = [f"{name}={shortened(setting(best, name, by_name.get(name)))}" for name in names[:_IN_A_LINE]]
    return ", ".join(parts) + (f" and {len(names) - _IN_A_LINE:,} more" if names[_IN_A_LINE:] else "")


def _outlook(best: Any) -> str:
    """The end of a line."""
    within, beyond = field_of(best, "probability_within"), ", ".join(field_of(best, "out_of_reach", ()))
    parts = [
        "" if field_of(best, "feasible", True) else "not feasible",
        "" if within is None else f"{chance(within)} likely within tolerance",
        beyond and f"{beyond} out of reach",
    ]
    return "".join(f"; {part}" for part in parts if part)


def study_repr(kind: str, study: Any) -> str:
    best, value = study.recommendation, expected(study)
    so_far = ", ".join(filter(None, [standing(study), f"{spent(study)} {counted(study)}", time_left(study)]))
    answer = f"{value} at {in_a_line(best, study.parameters)}{given(best, study.parameters)}{_outlook(best)}".lstrip()
    return f"<{kind} {study.name!r}: {so_far}; {answer}>"


def study_html(study: Any) -> str:
    answer = _answer_html(study.recommendation, study.parameters, rounded_settings(study))
    return as_html(facts(study), has_header=False) + answer


class ShownRecommendation:
    """A base for a dataclass with `repr=False`."""

    __slots__ = ()

    def __repr__(self: Any) -> str:
        value = estimates(self, goals_in(self))
        return f"<Recommendation: {value + ' at ' if value else ''}{in_a_line(self)}{given(self)}{_outlook(self)}>"

    def _repr_html_(self: Any) -> str:
        rows = [["given", in_words(context)]] if (context := context_of(self)) else []
        for goal in goals_in(self):
            rows += [[goal.name, goal.estimate(self) or "not known yet"]]
            if None not in (ends := (goal.at(self, "_low"), goal.at(self, "_high"))):
                rows += [["95% interval", interval(*ends)]]
        return as_html(rows + _outlook_rows(self), has_header=False) + _answer_html(self)
