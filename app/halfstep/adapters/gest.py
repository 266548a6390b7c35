"""A generator for Xopt, libEnsemble and whatever else follows gest-api."""

import math
from collections.abc import Collection, Mapping
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

import halfstep_client
from halfstep import caps
from halfstep.adapters.aliases import Aliases, as_choices, as_values, combination, name_of, own_in_choices
from halfstep.adapters.goals import wanted
from halfstep.adapters.home import Home, forbidden, moved, own_fields, refuse_comparing, with_limits
from halfstep.adapters.sides import side_name
from halfstep.errors import ConflictError, InvalidInputError
from halfstep_client._common.extras import needed
from halfstep_client._common.measuring import as_note
from halfstep_client._common.menus import Menus

with needed("gest-api", "gest", "halfstep.Generator"):
    import gest_api
    from gest_api import vocs as kinds

    from halfstep.adapters.gest_context import Observed, as_parameter, is_read


class Generator(gest_api.Generator):  # type: ignore[misc]
    """The parameters, the objectives and the constraints come from `vocs`. The keywords are a study's other fields.

    With `url` the study is kept on that server, and with `database` and `name` in that file.
    """

    name = "halfstep"
    returns_id = True

    def __init__(self, vocs: Any, *, url: str | None = None, token: str | None = None, **specification: Any) -> None:
        super().__init__(vocs)
        refuse_comparing(specification, "a generator's caller")
        self.vocs = vocs
        self._several = list(vocs.objectives) if len(vocs.objectives) > 1 else []
        own = own_fields(specification)
        if unknown := own.keys() - vocs.variables.keys():
            raise InvalidInputError(f"parameters: {min(unknown)!r} is not among the variables of vocs; check the name")
        fields = wanted(specification, {name: _direction(one) for name, one in vocs.objectives.items()}, "vocs")
        rules, self._constants = forbidden(specification), _constants(vocs)
        variables = {name: one for name, one in vocs.variables.items() if name not in self._constants}
        self._aliases = _aliases(variables, own, rules)
        fields["parameters"] = [
            _parameter(name, one, self._aliases) | own_in_choices(name, own.get(name, {}), self._aliases)
            for name, one in variables.items()
        ]
        fields |= {"forbid": [combination(one, self._aliases) for one in rules]} if rules else {}
        if isinstance(fields.get("context"), Mapping):
            fields["context"] = as_choices(fields["context"], self._aliases)
        limits = [_limit(self._own_name(name), one) for name, one in vocs.constraints.items()]
        fields["constraints"] = with_limits(specification, limits)
        self._home = Home(fields, url, token)
        self._open: dict[int, list[float]] = {}
        self._guessed: dict[int, Collection[str]] = {}  # the context that a trial's result must bring
        summary = self.study.summary()
        self._menus, self._observed = Menus(summary.parameters), Observed(variables, own, summary)
        self._per_batch = [name for name in own if own[name].get("per_batch")]

    def _validate_vocs(self, vocs: Any) -> None:
        if not isinstance(vocs, kinds.VOCS):
            raise InvalidInputError(f"vocs is a {type(vocs).__name__}; give a gest_api.vocs.VOCS")
        if not vocs.objectives:
            raise InvalidInputError("vocs has no objective; give at least one objective to MINIMIZE or MAXIMIZE")
        for name, goal in vocs.objectives.items():
            if not isinstance(goal, kinds.MinimizeObjective | kinds.MaximizeObjective):
                raise InvalidInputError(
                    f"halfstep seeks an optimum and does not explore; MINIMIZE or MAXIMIZE {name!r}"
                )
        for name, variable in vocs.variables.items():
            if np.dtype(variable.dtype or float).shape:
                raise InvalidInputError(f"{name!r} is an array; give each of its elements a variable")

    @property
    def study(self) -> Any:
        """The `Optimizer`, or with `url` the SDK's `Study`."""
        return self._home.study

    @property
    def context(self) -> dict[str, Any]:
        """What the next points are chosen for. Each result renews its contextual variables, and you may write to it."""
        return self._observed.now

    @property
    def recommendation(self) -> Any:
        return self._home.recommendation(self._aliases, as_choices(self.context, self._aliases))

    def front(self) -> halfstep_client.Front:
        """The settings that no other beats on every objective."""
        return self._home.front(self._aliases)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly that many points, or ValueError. Left to itself it gives a pair, if the study has room for one."""
        trials: list[Any] = self._ask(2, []) if num_points is None else []
        while (lacking := (num_points or 0) - len(trials)) > 0:
            if not (more := self._ask(min(lacking, caps.PAGE_ITEMS), trials)):
                break
            trials += more
        if len(trials) < (1 if num_points is None else num_points):
            for trial in trials:
                self.study.release(trial)
            raise InvalidInputError(f"halfstep has {len(trials)} more points to suggest: {self._why_no_more()}")
        self._open |= {trial.trial: trial.x for trial in trials}
        self._guessed |= {trial.trial: guesses for trial in trials if (guesses := self._observed.guesses)}
        return [self._suggestion(trial) for trial in trials]

    generate = suggest  # its name in Xopt's asynchronous loop

    def _ask(self, count: int, before: list[Any]) -> Any:
        """The points of one `suggest` are one batch, however many asks they take."""
        hold = {name: trial.params[name] for trial in before[:1] for name in self._per_batch}
        context = as_choices(self._observed.guesses | self.context, self._aliases)
        return self.study.ask_batch(count, context=context or None, hold=hold or None)

    def _suggestion(self, trial: Any) -> dict[str, Any]:
        """Without the contextual variables: Xopt refuses a result that contradicts its point."""
        point = as_values(self._whole(trial.x) | trial.params, self._aliases)
        chosen = {name: value for name, value in point.items() if name not in self._observed.names}
        return {**chosen, **self._constants, "_id": trial.trial}

    def _whole(self, x: list[float]) -> dict[str, Any]:
        """The tools want every variable in a point, so one that does not exist there has its start."""
        return {name: self._menus.value(name, x) for name in self._menus.names}

    def _why_no_more(self) -> str:
        study = self.study.summary()
        if study.status == "paused":
            return f"the study is paused ({study.reason}). {' '.join(study.warnings[:1])} Call study.resume() to go on"
        if study.reason == "explored":
            return "the study has finished, as no setting has more to teach; read its recommendation"
        if study.status == "finished":
            return f"the study has finished ({study.reason}); raise that limit with study.patch(…) to go on"
        return "ask for fewer, ingest those that are out, or raise the budget with study.patch(budget=…)"

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """A result without `_id` is an outside point. It is added to the study, and costs no budget."""
        ids = [self._id(result) for result in results]
        asked = self._asked({one for one in ids if one is not None})
        readings = [self._reading(result) for result in results]
        # A failed evaluation reads no context. An outside one then has no place, and is left out.
        outside = [
            reading | {"params": self._point(result)}
            for trial, result, reading in zip(ids, results, readings, strict=True)
            if trial is None and (_has_value(reading) or len(self._observed.of(result)) == len(self._observed.names))
        ]
        for trial, result, reading in zip(ids, results, readings, strict=True):
            if trial in self._guessed and _has_value(reading):
                self._observed.check(result, self._guessed[trial])
        self._observed.make_room(self.study, results)
        if outside:
            self.study.add(outside)
        for trial, result, reading in zip(ids, results, readings, strict=True):
            if trial is not None:
                try:
                    self.study.tell(trial, **reading, actual=moved(self._whole(asked[trial]), self._given(result)))
                except (ConflictError, halfstep_client.ConflictError) as error:
                    raise InvalidInputError(f"_id {trial}: {error}; leave out _id to add another reading") from None
                self._open.pop(trial, None)
            self.context.update(self._observed.of(result))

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

    def _asked(self, ids: set[int]) -> Mapping[int, list[float]]:
        if ids <= self._open.keys():
            return self._open
        known = {one.trial: one.x for one in self.study.trials() if one.trial in ids}
        if unknown := ids - known.keys():
            raise _unknown(min(unknown))
        return known

    def _given(self, result: Mapping[str, Any]) -> dict[str, Any]:
        chosen = (name for name in self._menus.names if name in result and name not in self._observed.names)
        return as_choices({name: result[name] for name in chosen}, self._aliases) | self._observed.of(result)

    def _point(self, result: Mapping[str, Any]) -> dict[str, Any]:
        given = self._given(result)
        if lacking := [name for name in self._menus.names if name not in given]:
            raise InvalidInputError(f"a result without _id lacks the variable {lacking[0]!r}; say where it stood")
        return given

    def _reading(self, result: Mapping[str, Any]) -> dict[str, Any]:
        if result.get("xopt_error") in (True,):  # and not NaN, as in a table of older data
            return {"failed": True, "note": as_note(str(result.get("xopt_error_str", "")))}
        objectives = self.vocs.objectives
        if lacking := [name for name in objectives if name not in result]:
            raise InvalidInputError(f"a result lacks the objective {lacking[0]!r}; give NaN for one that failed")
        # The study reads a limit on a variable, or on one of several objectives, where it has them already.
        known = {*self.vocs.variables, *self._several}
        sides = [name for name in (*self.vocs.constraints, *self.vocs.observables) if name not in known]
        extras = {self._own_name(name): result[name] for name in sides if isinstance(result.get(name), Real | str)}
        return {"values": [result[name] for name in objectives], "extras": extras}

    def _own_name(self, name: str) -> str:
        """The study's, for a name in `vocs`."""
        is_side = name in self.vocs.constraints and name not in (*self.vocs.variables, *self.vocs.objectives)
        return side_name(name, self._several) if is_side else name


def _direction(goal: Any) -> str:
    return "maximize" if isinstance(goal, kinds.MaximizeObjective) else "minimize"


def _has_value(reading: Mapping[str, Any]) -> bool:
    return any(map(is_read, reading.get("values", ())))


def _unknown(given: object) -> InvalidInputError:
    return InvalidInputError(f"_id {given!r} was not suggested by this generator; leave out _id for an outside point")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _ladder(values: Collection[Any]) -> dict[str, Any] | None:
    """The fields of evenly spaced numbers, which every method takes."""
    if not all(map(_is_number, values)):
        return None
    numbers = sorted(values)
    steps = [float(after - before) for before, after in pairwise(numbers)]
    if not np.allclose(steps, steps[:1], rtol=1e-9, atol=0):
        return None
    is_whole = all(isinstance(one, int | np.integer) for one in numbers)
    step = float(f"{steps[0]:.12g}") if steps else None
    return {"low": numbers[0], "high": numbers[-1], "integer": is_whole, "step": step}


def _constants(vocs: Any) -> dict[str, Any]:
    """A variable with a single text is one too: a study needs two choices."""
    discrete = {name: one.values for name, one in vocs.variables.items() if isinstance(one, kinds.DiscreteVariable)}
    alone = {name: next(iter(values)) for name, values in discrete.items() if len(values) == 1 and not _ladder(values)}
    return alone | {name: constant.value for name, constant in vocs.constants.items()}


def _aliases(variables: Mapping[str, Any], own: Mapping[str, Any], rules: list[Any]) -> dict[str, Aliases]:
    """Of the discrete variables that are no ladder, or of which the user speaks as choices."""
    conditions = [*rules, *(fields.get("when") for fields in own.values())]
    named = {name for one in conditions if isinstance(one, Mapping) for name in one}
    named |= {name for name, fields in own.items() if "descriptors" in fields or fields.get("context")}
    return {
        # Its values are a set, whose order differs from run to run.
        name: Aliases(sorted(one.values, key=lambda value: (0, value) if _is_number(value) else (1, name_of(value))))
        for name, one in variables.items()
        if isinstance(one, kinds.DiscreteVariable) and (name in named or _ladder(one.values) is None)
    }


def _parameter(name: str, variable: Any, aliases: Mapping[str, Aliases]) -> dict[str, Any]:
    start = variable.default_value
    if name in aliases:
        first = None if start is None else aliases[name].choice(start)
        return {"name": name, "choices": aliases[name].choices, "start": first}
    if isinstance(variable, kinds.DiscreteVariable):
        return {"name": name, "start": start, **(_ladder(variable.values) or {})}
    low, high = (end if math.isfinite(end) else None for end in variable.domain)
    is_whole = np.dtype(variable.dtype or float).kind in "iu"
    fields = {"name": name, "start": start, "low": low, "high": high, "integer": is_whole}
    return fields | as_parameter(variable) if isinstance(variable, kinds.ContextualVariable) else fields


def _limit(name: str, constraint: Any) -> str:
    if isinstance(constraint, kinds.BoundsConstraint):
        return f"{constraint.range[0]!r} <= `{name}` <= {constraint.range[1]!r}"
    return f"`{name}` {'<=' if isinstance(constraint, kinds.LessThanConstraint) else '>='} {constraint.value!r}"
