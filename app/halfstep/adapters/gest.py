"""A generator for Xopt, libEnsemble and whatever else follows gest-api."""

import math
from collections.abc import Mapping
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

import halfstep_client
from halfstep import caps
from halfstep.adapters.home import Home, directed, moved, own_fields, refuse_comparing, with_limits
from halfstep.errors import ConflictError, InvalidInputError
from halfstep_client._common.extras import needed
from halfstep_client._common.measuring import as_note

with needed("gest-api", "gest", "halfstep.Generator"):
    import gest_api
    from gest_api import vocs as kinds


class Generator(gest_api.Generator):  # type: ignore[misc]
    """The parameters, the direction and the constraints come from `vocs`. The keywords are a study's other fields.

    With `url` the study is kept on that server, and with `database` and `name` in that file.
    """

    name = "halfstep"
    returns_id = True

    def __init__(self, vocs: Any, *, url: str | None = None, token: str | None = None, **specification: Any) -> None:
        super().__init__(vocs)
        refuse_comparing(specification, "a generator's caller")
        self.vocs = vocs
        ((self._objective, goal),) = vocs.objectives.items()
        own = own_fields(specification)
        if unknown := own.keys() - vocs.variables.keys():
            raise InvalidInputError(f"parameters: {min(unknown)!r} is not among the variables of vocs; check the name")
        fields = directed(specification, "maximize" if isinstance(goal, kinds.MaximizeObjective) else "minimize")
        fields["parameters"] = [_parameter(name, one) | own.get(name, {}) for name, one in vocs.variables.items()]
        fields["constraints"] = with_limits(specification, [_limit(*one) for one in vocs.constraints.items()])
        self._home = Home(fields, url, token)
        self._open: dict[int, dict[str, float]] = {}

    def _validate_vocs(self, vocs: Any) -> None:
        if not isinstance(vocs, kinds.VOCS):
            raise InvalidInputError(f"vocs is a {type(vocs).__name__}; give a gest_api.vocs.VOCS")
        if len(vocs.objectives) != 1:
            mend = "keep one, and make the others constraints or observables"
            raise InvalidInputError(f"halfstep optimizes one objective, and vocs has {len(vocs.objectives)}; {mend}")
        ((name, goal),) = vocs.objectives.items()
        if not isinstance(goal, kinds.MinimizeObjective | kinds.MaximizeObjective):
            raise InvalidInputError(f"halfstep seeks an optimum and does not explore; MINIMIZE or MAXIMIZE {name!r}")
        for name, variable in vocs.variables.items():
            _parameter(name, variable)

    @property
    def study(self) -> Any:
        """The `Optimizer`, or with `url` the SDK's `Study`."""
        return self._home.study

    @property
    def recommendation(self) -> Any:
        return self.study.recommendation

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly that many points, or ValueError. Left to itself it gives a pair, if the study has room for one."""
        trials: list[Any] = self.study.ask_batch(2) if num_points is None else []
        while (lacking := (num_points or 0) - len(trials)) > 0:
            if not (more := self.study.ask_batch(min(lacking, caps.PAGE_ITEMS))):
                break
            trials += more
        if len(trials) < (1 if num_points is None else num_points):
            for trial in trials:
                self.study.release(trial)
            raise InvalidInputError(f"halfstep has {len(trials)} more points to suggest: {self._why_no_more()}")
        self._open |= {trial.trial: trial.params for trial in trials}
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [{**trial.params, **constants, "_id": trial.trial} for trial in trials]

    generate = suggest  # its name in Xopt's asynchronous loop

    def _why_no_more(self) -> str:
        study = self.study.summary()
        if study.status == "paused":
            return f"the study is paused ({study.reason}). {' '.join(study.warnings[:1])} Call study.resume() to go on"
        if study.status == "finished":
            return f"the study has finished ({study.reason}); raise that limit with study.patch(…) to go on"
        return "ask for fewer, ingest those that are out, or raise the budget with study.patch(budget=…)"

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """A result without `_id` is an outside point. It is added to the study, and costs no budget."""
        ids = [self._id(result) for result in results]
        asked = self._asked({one for one in ids if one is not None})
        readings = [self._reading(result) for result in results]
        outside = [
            reading | {"params": self._point(result)}
            for trial, result, reading in zip(ids, results, readings, strict=True)
            if trial is None
        ]
        if outside:
            self.study.add(outside)
        for trial, result, reading in zip(ids, results, readings, strict=True):
            if trial is not None:
                try:
                    self.study.tell(trial, **reading, actual=moved(asked[trial], result))
                except (ConflictError, halfstep_client.ConflictError) as error:
                    raise InvalidInputError(f"_id {trial}: {error}; leave out _id to add another reading") from None
                self._open.pop(trial, None)

    def finalize(self) -> None:
        """Give back the points that never came back. They may still be ingested."""
        while self._open:
            self.study.release(self._open.popitem()[0])

    def _id(self, result: Mapping[str, Any]) -> int | None:
        """In a table that has outside points too, the ids are floats and theirs are NaN."""
        given = result.get("_id")
        if given is None or (isinstance(given, Real) and math.isnan(given)):
            return None
        if not isinstance(given, Real) or given % 1:
            raise _unknown(given)
        return round(float(given))

    def _asked(self, ids: set[int]) -> Mapping[int, Mapping[str, float]]:
        if ids <= self._open.keys():
            return self._open
        entries = (one for one in self.study.trials() if one.trial in ids)
        known = {one.trial: dict(zip(self.vocs.variables, one.x, strict=True)) for one in entries}
        if unknown := ids - known.keys():
            raise _unknown(min(unknown))
        return known

    def _point(self, result: Mapping[str, Any]) -> dict[str, Any]:
        if lacking := [name for name in self.vocs.variables if name not in result]:
            raise InvalidInputError(f"a result without _id lacks the variable {lacking[0]!r}; say where it stood")
        return {name: result[name] for name in self.vocs.variables}

    def _reading(self, result: Mapping[str, Any]) -> dict[str, Any]:
        if result.get("xopt_error") in (True,):  # and not NaN, as in a table of older data
            return {"failed": True, "note": as_note(str(result.get("xopt_error_str", "")))}
        if self._objective not in result:
            raise InvalidInputError(f"a result lacks the objective {self._objective!r}; give NaN for one that failed")
        sides = [name for name in (*self.vocs.constraints, *self.vocs.observables) if name not in self.vocs.variables]
        extras = {name: result[name] for name in sides if isinstance(result.get(name), Real | str)}
        return {"value": result[self._objective], "extras": extras}


def _unknown(given: object) -> InvalidInputError:
    return InvalidInputError(f"_id {given!r} was not suggested by this generator; leave out _id for an outside point")


def _parameter(name: str, variable: Any) -> dict[str, Any]:
    if isinstance(variable, kinds.ContextualVariable):
        raise InvalidInputError(f"halfstep has no model of the context {name!r}; make it an observable")
    kind = np.dtype(variable.dtype or float)
    if kind.shape:
        raise InvalidInputError(f"{name!r} is an array; give each of its elements a variable")
    fields = {"name": name, "start": variable.default_value}
    if isinstance(variable, kinds.ContinuousVariable):
        low, high = (end if math.isfinite(end) else None for end in variable.domain)
        return fields | {"low": low, "high": high, "integer": kind.kind in "iu"}
    values: list[Any] = sorted(one for one in variable.values if isinstance(one, Real) and not isinstance(one, bool))
    steps = [float(after - before) for before, after in pairwise(values)]
    if len(values) < len(variable.values) or not np.allclose(steps, steps[:1], rtol=1e-9, atol=0):
        raise InvalidInputError(f"the values of {name!r} are not evenly spaced numbers; tune an index into them")
    is_whole = all(isinstance(one, int | np.integer) for one in values)
    step = float(f"{steps[0]:.12g}") if steps else None
    return fields | {"low": values[0], "high": values[-1], "integer": is_whole, "step": step}


def _limit(name: str, constraint: Any) -> str:
    if isinstance(constraint, kinds.BoundsConstraint):
        return f"{constraint.range[0]!r} <= `{name}` <= {constraint.range[1]!r}"
    return f"`{name}` {'<=' if isinstance(constraint, kinds.LessThanConstraint) else '>='} {constraint.value!r}"
