"""A study's parameters and limits, from gest-api's `VOCS`."""

import math
from collections.abc import Collection, Mapping
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from gest_api import vocs as kinds

from halfstep.adapters.aliases import Aliases, name_of
from halfstep.adapters.gest_context import as_parameter
from halfstep.adapters.sides import in_backticks, label, side_name


def own_name(vocs: Any, name: str) -> str:
    """The study's, for a name in `vocs`."""
    if name in (*vocs.variables, *vocs.objectives):
        return name
    return side_name(name, [*several(vocs), *vocs.variables]) if name in vocs.constraints else label(name)


def several(vocs: Any) -> list[str]:
    """The objectives, unless there is only one, which has no name in a study."""
    return list(vocs.objectives) if len(vocs.objectives) > 1 else []


def direction_of(goal: Any) -> str:
    return "maximize" if isinstance(goal, kinds.MaximizeObjective) else "minimize"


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


def constants_of(vocs: Any) -> dict[str, Any]:
    """A variable with a single text is one too: a study needs two choices."""
    discrete = {name: one.values for name, one in vocs.variables.items() if isinstance(one, kinds.DiscreteVariable)}
    alone = {name: next(iter(values)) for name, values in discrete.items() if len(values) == 1 and not _ladder(values)}
    return alone | {name: constant.value for name, constant in vocs.constants.items()}


def aliases_of(variables: Mapping[str, Any], own: Mapping[str, Any], rules: list[Any]) -> dict[str, Aliases]:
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


def parameter_of(name: str, variable: Any, aliases: Mapping[str, Aliases]) -> dict[str, Any]:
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


def limit_of(name: str, constraint: Any) -> str:
    if isinstance(constraint, kinds.BoundsConstraint):
        return f"{constraint.range[0]!r} <= {in_backticks(name)} <= {constraint.range[1]!r}"
    sign = "<=" if isinstance(constraint, kinds.LessThanConstraint) else ">="
    return f"{in_backticks(name)} {sign} {constraint.value!r}"
