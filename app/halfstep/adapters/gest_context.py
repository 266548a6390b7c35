"""gest-api's contextual variables. Nobody sets them: each result says how they stood, and the last is the present."""

import math
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

from gest_api import vocs as kinds

from halfstep.errors import InvalidInputError
from halfstep_client._common.fields import field_of

_SCALES = 10  # in a range, as a study counts them


def is_read(value: object) -> bool:
    """In a table, what was not read is NaN."""
    return value is not None and not (isinstance(value, Real) and not math.isfinite(value))


def _is_bounded(variable: Any) -> bool:
    return all(map(math.isfinite, variable.domain))


def _stored(summary: Any, name: str, field: str) -> Any:
    return next(field_of(one, field) for one in summary.parameters if field_of(one, "name") == name)


def as_parameter(variable: Any) -> dict[str, Any]:
    """The fields in which it differs from a continuous variable."""
    if _is_bounded(variable):
        return {"context": True}
    return {"context": True, "low": None, "high": None, "start": variable.default_value or 0}


class Observed:
    """`now` has the latest reading of each. Until there is one, the study's own context counts."""

    def __init__(self, variables: Mapping[str, Any], own: Mapping[str, Mapping[str, Any]], summary: Any) -> None:
        contextual = {name: one for name, one in variables.items() if isinstance(one, kinds.ContextualVariable)}
        self.names, self.now = list(contextual), dict[str, Any]()
        self._starts = {name: _stored(summary, name, "start") for name in contextual if name not in summary.context}
        # Of those whose range has to be learnt: what is known to lie inside it.
        self._inside: dict[str, list[float]] = {
            name: []
            for name, one in contextual.items()
            if not _is_bounded(one) and not own.get(name, {}).keys() & {"scale", "log"}
        }

    @property
    def guesses(self) -> dict[str, Any]:
        """The first points must go out before anything has been read. Their results put the guess right."""
        return {name: start for name, start in self._starts.items() if name not in self.now}

    def of(self, result: Mapping[str, Any]) -> dict[str, Any]:
        return {name: result[name] for name in self.names if is_read(result.get(name))}

    def check(self, result: Mapping[str, Any], guessed: Collection[str]) -> None:
        if lacking := set(guessed) - self.of(result).keys():
            mend = "return it with the objective, or put it into generator.context before suggest"
            raise InvalidInputError(f"a result lacks the contextual variable {min(lacking)!r}; {mend}")

    def make_room(self, study: Any, results: Sequence[Mapping[str, Any]]) -> None:
        """A model must know what counts as a large change, so the bounds follow the readings, with room to spare."""
        for name, inside in self._inside.items():
            read = [float(value) for one in results if isinstance(value := self.of(one).get(name), Real)]
            if not read or (inside and min(inside) <= min(read) and max(read) <= max(inside)):
                continue
            summary = study.summary()  # another process may have widened them
            bottom, top = _stored(summary, name, "low"), _stored(summary, name, "high")
            inside[:] = inside if None in (bottom, top) else [bottom, top]
            low, high = min(inside + read), max(inside + read)
            if low < high and (low, high) != (bottom, top):
                spare = (high - low) / 4
                low, high = low - spare * (low != bottom), high + spare * (high != top)
                study.patch(parameters=[{"name": name, "low": low, "high": high, "scale": (high - low) / _SCALES}])
            inside[:] = low, high
