"""A whole study in one call, in the shape that SciPy and Qiskit expect of an optimizer."""

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from halfstep.errors import InvalidInputError
from halfstep.optimizer import Optimizer

_SYNONYMS = {"maxfev": "budget", "maxiter": "max_iterations", "tol": "tolerance"}
_IGNORED = ("hess", "hessp", "disp")
_PER_PARAMETER = ("scale", "max_step", "log", "integer")
_ENDINGS = {
    "budget": "The budget is spent.",
    "max_iterations": "The last iteration is done.",
    "target": "The target is met.",
    "tolerance": "The recommendation has settled.",
    "user": "The callback stopped the study.",
    "failures": "Too many measurements in a row failed.",
    "diverged": "The study diverged: the gains are too large.",
}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    bounds: Bounds | Sequence[Sequence[float | None]] | None = None,
    jac: Callable[..., Any] | None = None,
    callback: Callable[..., object] | None = None,
    constraints: object = (),
    **options: Any,
) -> OptimizeResult:
    """Minimize the noisy `fun(x, *args)` from `x0`.

    The options are the specification's fields, such as `budget`, `seed` and `confirm`, and the parameters'
    `scale`, `max_step`, `log` and `integer`, each one value or a list. Only the method `rm` calls `jac`.
    """
    if constraints:
        raise InvalidInputError("constraints: only bounds are supported; return NaN where a point is not allowed")
    args = args if isinstance(args, tuple) else (args,)
    optimizer = Optimizer(**_specification(x0, bounds, options))
    gradient = jac if options.get("method") == "rm" else None
    for trial in optimizer:
        value = _number(fun(np.array(trial.x, float), *args))
        slopes = None if gradient is None else np.ravel(gradient(np.array(trial.x, float), *args)).tolist()
        if optimizer.tell(trial, value, gradient=slopes).outcome == "applied" and callback is not None:
            _report(optimizer, callback)
    return _result(optimizer)


def _specification(x0: ArrayLike, bounds: Any, options: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None and name not in _IGNORED}
    for synonym, name in _SYNONYMS.items():
        if synonym in given and name in given:
            raise InvalidInputError(f"{synonym}: it means the same as {name}; give only one", field=synonym)
    if "parameters" in given:
        raise InvalidInputError("parameters: x0 and bounds describe them; to name them, use Optimizer")
    fields = {_SYNONYMS.get(name, name): value for name, value in given.items()}
    start = np.atleast_1d(np.asarray(x0, float))
    if start.ndim > 1:
        raise InvalidInputError(f"x0: its shape is {start.shape}; flatten it to one dimension", field="x0")
    columns = {name: _column(name, fields.pop(name), start.size) for name in _PER_PARAMETER if name in fields}
    columns["start"], (columns["low"], columns["high"]) = start.tolist(), _ends(bounds, start.size)
    parameters = [{"name": f"x{i}"} | {name: column[i] for name, column in columns.items()} for i in range(start.size)]
    for parameter in parameters if "gains" not in fields else ():
        if _is_plain_number(parameter):
            parameter["scale"] = 0.5
    if "max_iterations" not in fields:
        fields.setdefault("budget", 200 * start.size)
    return fields | {"parameters": parameters}


def _is_plain_number(parameter: dict[str, Any]) -> bool:
    """An angle that happens to start near 0 is no smaller a quantity than the others."""
    described = any(parameter.get(name) for name in ("scale", "log", "integer"))
    unbounded = parameter["low"] is None and parameter["high"] is None
    return unbounded and not described and 1e-3 <= abs(parameter["start"]) <= 2 * math.pi


def _column(name: str, values: Any, size: int) -> list[Any]:
    column: list[Any] = np.ravel(np.asarray(values, object)).tolist()
    if len(column) not in (1, size):
        raise InvalidInputError(f"{name}: got {len(column)} for {size} parameters; give one for each", field=name)
    return column * (size // len(column))


def _ends(bounds: Any, size: int) -> tuple[list[float | None], list[float | None]]:
    if bounds is None:
        lows, highs = [None], [None]
    elif isinstance(bounds, Bounds):
        lows, highs = bounds.lb.tolist(), bounds.ub.tolist()
    elif np.asarray(bounds, object).shape[1:] == (2,):
        lows, highs = np.asarray(bounds, object).T.tolist()
    else:
        raise InvalidInputError("bounds: give a (low, high) pair for each parameter, or scipy's Bounds", field="bounds")
    return (
        [None if low == -math.inf else low for low in _column("bounds", lows, size)],
        [None if high == math.inf else high for high in _column("bounds", highs, size)],
    )


def _number(value: Any) -> Any:
    if np.size(value) != 1:
        raise InvalidInputError(f"fun: it returned {np.size(value)} numbers; return one", field="fun")
    return np.asarray(value).item()


def _report(optimizer: Optimizer, callback: Callable[..., object]) -> None:
    """SciPy's convention: the argument's name says what the callback wants, and StopIteration ends the search."""
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # some built-ins have no signature
        wants_result = False
    result = _result(optimizer)
    try:
        callback(intermediate_result=result) if wants_result else callback(result.x)
    except StopIteration:
        optimizer.finish()


def _result(optimizer: Optimizer) -> OptimizeResult:
    recommendation, reason = optimizer.recommendation, optimizer.reason
    success = recommendation.value is not None and reason in ("budget", "max_iterations", "target", "tolerance")
    result = OptimizeResult()
    result.update(
        x=np.array(recommendation.x, float),
        fun=math.nan if recommendation.value is None else recommendation.value,
        stderr=math.nan if recommendation.stderr is None else recommendation.stderr,
        nfev=optimizer.measurements,
        nit=optimizer.iterations,
        success=success,
        status=int(not success),
        message=_ENDINGS.get(reason, "The study is running."),
        warnings=optimizer.warnings,
        seed=optimizer.seed,
    )
    return result
