"""Calling the function of `minimize`, for one point or for a batch, and reading what it returns."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.optimize import OptimizeWarning

from halfstep.arrays import Matrix, Vector
from halfstep.errors import InvalidInputError
from halfstep_client._common.encoding import native, single
from halfstep_client._common.measuring import is_missing
from halfstep_client._common.rows import is_frame
from halfstep_client._common.values import as_value, by_name

Vectorized = bool | Literal["rows", "columns"]


class Outcome(NamedTuple):
    value: Any  # or the values of several objectives
    gradient: Any = None


@dataclass
class Function:
    """It is called for one point at a time."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    has_gradient: bool  # it returns that too
    objectives: Sequence[str]

    def outcomes(self, points: Matrix) -> list[Outcome]:
        return [self._outcome(x) for x in points]

    def _call(self, x: Vector | Matrix) -> Outcome:
        returned = self.fun(x.copy(), *self.args)
        try:
            value, gradient = returned if self.has_gradient else (returned, None)
        except (TypeError, ValueError):
            raise _refusal("with jac=True, return the value and the gradient") from None
        return Outcome(value, gradient)

    def _outcome(self, x: Vector) -> Outcome:
        value, gradient = self._call(x)
        value = as_value(value) if self.objectives else single(value)
        is_several = isinstance(value, list | dict)
        if self.objectives and not (is_several or is_missing(value)):  # NaN fails them all
            raise _refusal(f"it returned one number; return one for each of {', '.join(self.objectives)}")
        if not self.objectives and isinstance(value, list):
            mend = "return one, or name them in objectives, or give jac=True if the second is the gradient"
            raise _refusal(f"it returned several numbers or none; {mend}")
        return Outcome(value, gradient)


@dataclass
class BatchFunction(Function):
    """It is called once for a batch, with a row or a column for each point. What it returns lies the same way."""

    in_rows: bool
    _is_checked: bool = False

    def outcomes(self, points: Matrix) -> list[Outcome]:
        count, size = points.shape
        if not self._is_checked and count > 1 and count in (size, len(self.objectives)):
            # A square array would hide that the function takes it the other way round.
            return self.outcomes(points[:1]) + self.outcomes(points[1:])
        x = points if self.in_rows else points.T
        values, gradients = self._call(x)
        if is_frame(values) and {*values.columns} == {*self.objectives}:
            values = dict(values)
        if self.objectives and (named := by_name(values)) is not None:
            columns = {name: self._rows(column, x, 1)[:, 0].tolist() for name, column in named.items()}
            values = [{name: column[at] for name, column in columns.items()} for at in range(count)]
        else:
            rows = self._rows(values, x, len(self.objectives) or 1)
            values = (rows if self.objectives else rows[:, 0]).tolist()
        gradients = self._rows(gradients, x, size, "gradients") if self.has_gradient else [None] * count
        self._is_checked = True
        return [Outcome(*one) for one in zip(values, gradients, strict=True)]

    def _rows(self, returned: Any, x: Matrix, width: int, what: str = "values") -> Matrix:
        """A row for each point. An axis of length 1 may be missing, or one too many."""
        count = x.shape[0 if self.in_rows else 1]
        wanted = (count,) if width == 1 else (count, width) if self.in_rows else (width, count)
        try:
            cells = np.array(native(returned.to_numpy() if is_frame(returned) else returned), object)
            found = cells.astype(float)
        except (TypeError, ValueError):
            raise _refusal(f"its {what} are no array of numbers; return one of shape {wanted}") from None
        if any(isinstance(cell, bool) for cell in cells.flat):
            warnings.warn(f"fun returned true or false among its {what}; they count as 1 and 0", OptimizeWarning, 2)
        is_flat = (width == 1 or found.ndim == 1) and found.squeeze().shape == tuple(n for n in wanted if n != 1)
        if found.shape != wanted and not is_flat:
            lie, other = ("row", "True") if self.in_rows else ("column", '"rows"')
            raise _refusal(
                f"it got x of shape {x.shape}, with a {lie} for each point, and returned {what} of shape "
                f"{found.shape}; return the shape {wanted}, or give vectorized={other} to have them the other way round"
            )
        return found.reshape(count, width) if self.in_rows else found.reshape(width, count).T


def function(
    fun: Callable[..., Any], args: Any, has_gradient: bool, objectives: Sequence[str], vectorized: Vectorized
) -> Function:
    given = fun, args if isinstance(args, tuple) else (args,), has_gradient, objectives
    if vectorized not in (None, False, True, "rows", "columns"):
        mend = 'give True for a column for each point, as SciPy has it, or "rows" for a row, as Qiskit has it'
        raise InvalidInputError(f"vectorized: it cannot be {vectorized!r:.80}; {mend}", field="vectorized")
    # Qiskit's own functions reshape whatever they get into rows, so columns would be scrambled with no error.
    is_qiskits = str(getattr(fun, "__module__", "")).startswith("qiskit")
    return BatchFunction(*given, vectorized == "rows" or is_qiskits) if vectorized else Function(*given)


def _refusal(cause: str) -> InvalidInputError:
    return InvalidInputError(f"fun: {cause}", field="fun")
