"""SciPy's constraints, as the texts of a specification."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from halfstep.errors import InvalidInputError
from halfstep.space.relations import UnreadableError, parse

_INSTEAD = "for any other limit, use Optimizer and tell the limited quantity as a side reading"


def texts(constraints: object, names: list[str]) -> list[str]:
    listed = constraints if isinstance(constraints, list | tuple) else [] if constraints is None else [constraints]
    return [text for one in listed for text in _texts(one, names)]


def _refusal(message: str) -> InvalidInputError:
    return InvalidInputError(f"constraints: {message}", field="constraints")


def _texts(constraint: Any, names: list[str]) -> Iterator[str]:
    if isinstance(constraint, str):
        yield _linear_text(constraint, names)
        return
    if not isinstance(constraint, LinearConstraint):
        raise _refusal(f"give SciPy's LinearConstraint, or a list of them; {_INSTEAD}")
    matrix: Any = constraint.A
    if matrix.shape[1] != len(names):
        raise _refusal(f"A has {matrix.shape[1]} columns for {len(names)} parameters; give one for each")
    rows = np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, np.float64)
    for row, low, high in zip(rows.tolist(), constraint.lb.tolist(), constraint.ub.tolist(), strict=True):
        if not (all(map(math.isfinite, row)) and low < math.inf and high > -math.inf):
            raise _refusal("A must be finite, and no limit may be NaN; use -inf or inf for an open end")
        total = " + ".join(f"{factor!r}*{name}" for factor, name in zip(row, names, strict=True) if factor)
        if not total and not low <= 0 <= high:
            raise _refusal(f"a row of A is all 0, so it never lies from {low} to {high}; correct or remove it")
        if total and (low > -math.inf or high < math.inf):
            yield f"{low!r} <= " * (low > -math.inf) + total + f" <= {high!r}" * (high < math.inf)


def _linear_text(text: str, names: list[str]) -> str:
    try:
        named = {name for relation in parse(text) for name, _ in relation.terms}
    except UnreadableError as error:
        raise _refusal(str(error)) from None
    if unknown := sorted(named.difference(names)):
        raise _refusal(f"{unknown[0]!r} is none of the parameters, x0 to {names[-1]}; {_INSTEAD}")
    return text
