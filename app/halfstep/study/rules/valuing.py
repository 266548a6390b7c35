"""From the ways in which a result can give its objectives to the one that is stored: `value` and `extras`."""

from typing import Any, NamedTuple

from halfstep.errors import InvalidInputError
from halfstep.objective.goals import EXAMPLE, VALUE
from halfstep.objective.objective import Objective
from halfstep.study.evidence import number_in
from halfstep.study.ledger.records import Measurement, Reading
from halfstep.study.rules import matching
from halfstep.study.specification.requests import Result
from halfstep.validation import joined, nearest, shown


class Told(NamedTuple):
    reading: Reading
    extras: dict[str, Any]


def told(objective: Objective, result: Result, kept: Measurement | None = None) -> Told:
    """But for `actual`. In a correction, the objectives and extras that are left out stay as `kept` has them."""
    old = {} if kept is None else kept.extras
    if objective.names:
        return _of_several(objective, result, kept)
    value = result.value if result.values is None else _only(result.values)
    if result.value not in (None, value):
        raise InvalidInputError(f"values: the value is both {result.value!r} and {value!r}; send one", field="values")
    if result.is_failure or (result.values is not None and value is None):
        return Told(Reading(), result.extras or old)
    gradient = [number for number in result.gradient or () if number is not None] or None
    return Told(Reading(value, gradient, result.stderr), result.extras or old)


def _only(values: dict[str, float | None] | list[float | None]) -> float | None:
    if len(values) != 1 or (isinstance(values, dict) and VALUE not in values):
        raise InvalidInputError(
            "values: this study has one objective; send one number as value, and any other readings by name in extras. "
            f"To weigh several, create a study with objectives such as {EXAMPLE}",
            plain="this study has one objective; give one value, and any others as side readings",
            field="values",
        )
    return values[VALUE] if isinstance(values, dict) else values[0]


def _of_several(objective: Objective, result: Result, kept: Measurement | None) -> Told:
    given, old = (
        _given(objective, result),
        {} if kept is None else kept.extras | {objective.names[0]: kept.reading.value},
    )
    if not given.keys() <= {*objective.names}:  # it has extras of its own
        old = {name: old[name] for name in objective.names if name in old}
    return stored(objective, old | given, result.stderr, failed=result.failed)


def stored(objective: Objective, readings: dict[str, Any], stderr: float | None, *, failed: bool) -> Told:
    """`readings` has the objectives and the extras by name. With a number for no objective, it is a failure."""
    first, *others = objective.names
    extras = {name: one for name, one in readings.items() if name != first and not (one is None and name in others)}
    if failed or all(number_in(readings.get(name)) is None for name in objective.names):
        return Told(Reading(), extras)
    value = number_in(readings.get(first))
    return Told(Reading(value, stderr=stderr, is_partial=value is None), extras)


def _given(objective: Objective, result: Result) -> dict[str, Any]:
    """Its extras and its objectives, by name."""
    names, values = objective.names, {} if result.values is None else result.values
    if isinstance(values, list):
        if len(values) != len(names):
            raise InvalidInputError(
                f"values: send {len(names)} numbers, for {joined(names, len(names))} in that order, and not "
                f"{len(values)}. Give null for one that is missing, or send them by name",
                field="values",
            )
        values = dict(zip(names, values, strict=True))
    for name in values.keys() - {*names, *objective.side_names}:
        said = f"{shown(name)} is not an objective; {nearest(name, names)}"
        raise InvalidInputError(f"values: {said}. Any other reading goes in extras", plain=said, field="values")
    given = result.extras.copy()
    first = {names[0]: result.value} if "value" in result.model_fields_set else {}
    for name, number in (*first.items(), *values.items()):
        if (other := number_in(given.get(name))) is not None and number not in (None, other):
            raise InvalidInputError(f"values: {shown(name)} is both {other!r} and {number!r}; send one", field="values")
        given[name] = other if number is None else number
    return given


def learnt(objective: Objective, measurement: Measurement) -> object:
    """The part of it that a method is given."""
    return measurement.reading, [measurement.extras.get(name) for name in objective.further]


def mends(objective: Objective, old: Measurement, name: str, extra: Any) -> bool:
    """Whether this extra gives the number where `old` has none, as 2.38 does for 2.38% or for a limited "n.d."."""
    stored = old.extras.get(name)
    if name in objective.names:
        return number_in(stored) is None and number_in(extra) is not None
    is_wanted = name in objective.further or matching.is_same(stored, extra)
    return is_wanted and isinstance(stored, str | None) and number_in(stored) is None and number_in(extra) is not None


def completed(objective: Objective, old: Measurement, reading: Reading, extras: dict[str, Any]) -> Measurement:
    """With whatever it lacks of these. Nothing that it has is replaced, but for what should have been a number."""
    kept = {name: one for name, one in old.extras.items() if not mends(objective, old, name, extras.get(name))}
    if old.reading.is_partial and reading.value is not None:
        old = old._replace(reading=old.reading._replace(value=reading.value, stderr=reading.stderr, is_partial=False))
    return old._replace(extras=old.extras | extras | kept)
