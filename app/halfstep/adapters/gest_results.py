"""What each of a tool's evaluations says to a study."""

import math
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from statistics import stdev
from typing import Any, NamedTuple

from halfstep.adapters.aliases import Aliases, as_choices, as_values
from halfstep.adapters.gest_context import Observed
from halfstep.adapters.gest_rows import Row, evaluations, id_of, mean, shots
from halfstep.adapters.gest_vocs import own_name, several
from halfstep.adapters.sides import bounded
from halfstep.errors import InvalidInputError
from halfstep.study.evidence import number_in
from halfstep_client._common.measuring import as_note


class Result(NamedTuple):
    """One evaluation."""

    trial: int | None
    point: dict[str, Any]  # as choices, with the contextual variables that were read
    reading: dict[str, Any]  # a tell's keywords

    @property
    def values(self) -> list[float | None]:
        """Empty for a failure."""
        return or_empty([number_in(one) for one in self.reading.get("values", ())])

    @property
    def key(self) -> object:
        return self.trial, *self.point.items(), *self.values


def or_empty(values: list[float | None]) -> list[float | None]:
    return values if any(one is not None for one in values) else []


class Reader:
    def __init__(
        self,
        vocs: Any,
        names: Sequence[str],
        aliases: Mapping[str, Aliases],
        observed: Observed,
        constraints: Collection[str],
    ) -> None:
        self._aliases, self._observed, self._constraints = aliases, observed, constraints
        self._chosen = [name for name in names if name not in observed.names]
        self._objectives, self._limited = list(vocs.objectives), set(vocs.constraints)
        # The study reads a limit on a variable, or on one of several objectives, where it has them already.
        known = {*vocs.variables, *several(vocs)}
        self._sides = {
            name: own_name(vocs, name) for name in (*vocs.constraints, *vocs.observables) if name not in known
        }

    def results(self, rows: Sequence[Row]) -> list[Result]:
        return [self._result(group) for group in evaluations(rows, self._chosen, self._objectives)]

    def row(self, result: Result) -> dict[str, Any]:
        """Back in the tool's words."""
        extras = result.reading.get("extras", {})
        sides = {name: extras[own] for name, own in self._sides.items() if own in extras}
        values = dict(zip(self._objectives, result.values or [None] * len(self._objectives), strict=True))
        return as_values(result.point, self._aliases) | sides | values | {"_id": result.trial}

    def _result(self, rows: Sequence[Row]) -> Result:
        point = as_choices({name: rows[0][name] for name in self._chosen if name in rows[0]}, self._aliases)
        context = self._observed.of({name: mean(shots(rows, name)) for name in self._observed.names})
        return Result(id_of(rows[0]), point | context, self._reading(rows))

    def _reading(self, rows: Sequence[Row]) -> dict[str, Any]:
        """Several shots of an output count as their mean."""
        first = rows[0]
        if first.get("xopt_error") in (True,):  # and not NaN, as in a table of older data
            return {"failed": True, "note": as_note(str(first.get("xopt_error_str", "")))}
        if lacking := [name for name in self._objectives if name not in first]:
            raise InvalidInputError(f"a result lacks the objective {lacking[0]!r}; give NaN for one that failed")
        values = [shots(rows, name) for name in self._objectives]
        images = {name for name in self._sides.keys() - self._limited if getattr(first.get(name), "ndim", 0) > 1}
        sides = {own: mean(shots(rows, name)) for name, own in self._sides.items() if name not in images}
        extras = {name: one for name, one in sides.items() if isinstance(one, Real | str)}
        reading: dict[str, Any] = {"values": list(map(mean, values)), "extras": extras}
        if len(values) == 1 and number_in(mean(values[0])) is not None and len(set(values[0])) > 1:
            reading["stderr"] = stdev(map(float, values[0])) / math.sqrt(len(values[0]))
        return bounded(reading, self._constraints)
