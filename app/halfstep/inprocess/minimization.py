"""A whole study in one call, in the shape that SciPy and Qiskit expect of an optimizer."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.inprocess.functions import Vectorized, function
from halfstep.inprocess.optimizer import Optimizer
from halfstep.inprocess.scipy_options import constrained, specification
from halfstep.study.replies import recommending
from halfstep.study.replies.views import Trial
from halfstep.study.study import Study
from halfstep_client._common.encoding import native
from halfstep_client._common.goals import goals_of, objective_names

_SUCCESSES = {
    "budget": "The budget is spent.",
    "max_iterations": "The last iteration is done.",
    "max_seconds": "The time is up.",
    "target": "The target is met.",
    "tolerance": "The recommendation has settled.",
    "explored": "Every setting is measured.",
}
_ENDINGS = _SUCCESSES | {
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
    jac: Callable[..., Any] | bool | None = None,
    callback: Callable[..., object] | None = None,
    constraints: object = (),
    vectorized: Vectorized = False,
    batch_size: int | None = None,
    **options: Any,
) -> OptimizeResult:
    """Minimize the noisy `fun(x, *args)` from `x0`.

    The options are the specification's fields, such as `budget`, `seed` and `confirm`, and the parameters'
    `scale`, `max_step`, `step`, `log`, `integer` and `periodic`, each one value or a list. `choices` has a list of
    numbers, or None, for each parameter. `constraints` is SciPy's `LinearConstraint` or a list of them, and every point
    keeps them. Only the method `rm` uses `jac`, which is a function, or True if `fun` returns the value and the
    gradient. With `objectives`, `fun` returns a value for each.

    With `vectorized=True`, `fun` gets a column for each point of a batch, and returns a value for each; with "rows", a
    row. A batch is the points of one iteration, unless you give `batch_size`.
    """
    _check_batch_size(batch_size, vectorized)
    optimizer = Optimizer(**constrained(specification(x0, bounds, options), constraints))
    measure = function(fun, args, jac is True, objective_names(optimizer._specification), vectorized)
    wants_gradient = options.get("method") == "rm"
    while trials := _batch(optimizer, batch_size if vectorized else 1):
        points = np.array([trial.x for trial in trials], float)
        has_moved = False
        for trial, x, (value, gradient) in zip(trials, points, measure.outcomes(points), strict=True):
            if wants_gradient and callable(jac):
                gradient = jac(x, *measure.args)
            slopes = _flat(gradient) if wants_gradient and gradient is not None else None
            has_moved |= optimizer.tell(trial, value, gradient=slopes).outcome == "applied"
        if has_moved and callback is not None:
            _report(optimizer, callback)
    optimizer._explain_ending()
    return _result(optimizer)


def _flat(gradient: Any) -> list[Any]:
    return list(np.array(native(gradient), object).flat)


def _check_batch_size(size: object, vectorized: Vectorized) -> None:
    if size is not None and not vectorized:
        warnings.warn("halfstep ignores batch_size without vectorized=True", OptimizeWarning, stacklevel=3)
    elif size is not None and not (isinstance(size, Integral) and 1 <= int(size) <= caps.PAGE_ITEMS):
        raise InvalidInputError(f"batch_size: give a whole number from 1 to {caps.PAGE_ITEMS:,}", field="batch_size")


def _batch(optimizer: Optimizer, size: int | None) -> list[Trial]:
    """Without a size, the points that asking one at a time would give before any reading could change them."""
    if size is not None and size > 1:
        return optimizer.ask_batch(int(size))
    if (first := optimizer.ask()) is None:
        return []
    more = 0 if size else optimizer._look(_planned)
    return [first, *optimizer.ask_batch(more)] if more else [first]


def _planned(study: Study) -> int:
    """How many points of the open iteration, or of confirmation, have yet to go out."""
    confirmation = study.state.confirmation
    waiting = [confirmation.slots] if confirmation else study.affordable()[0]
    most = min(caps.PAGE_ITEMS, caps.PAGE_COORDINATES // len(study.definition.space.names))
    return min(sum(len(slots.free) for slots in waiting), most)


def _report(optimizer: Optimizer, callback: Callable[..., object]) -> None:
    """SciPy's convention: the argument's name says what the callback wants, and StopIteration ends the search."""
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # some built-ins have no signature
        wants_result = False
    has_shortcut = optimizer._look(lambda study: study.status == "running" and study.definition.objective.is_plain)
    result = _progress(optimizer) if has_shortcut else _result(optimizer)
    try:
        callback(intermediate_result=result) if wants_result else callback(result.x)
    except StopIteration:
        optimizer.finish()


def _progress(optimizer: Optimizer) -> OptimizeResult:
    """Where the search stands. The recommendation takes a fit, which is too slow for every update."""
    return _described(optimizer, *optimizer._run(recommending.progress), [])


def _result(optimizer: Optimizer) -> OptimizeResult:
    best, goals = optimizer.recommendation, goals_of(optimizer._specification)
    figures = np.array([(goal.at(best), goal.stderr(best)) for goal in goals], float)  # None becomes NaN
    value, stderr = figures.T if goals[1:] else figures[0].tolist()
    result = _described(optimizer, best.x, value, stderr, optimizer.warnings)
    if goals[1:]:
        result.update(front=optimizer.front())
    if any(goal.match is not None for goal in goals):
        result.update(probability_within=best.probability_within)
    if best.out_of_reach:
        message = f"{result.message} Out of reach: {', '.join(best.out_of_reach)}."
        result.update(success=False, status=1, message=message)
    return result


def _described(
    optimizer: Optimizer, x: list[float], value: ArrayLike, stderr: ArrayLike, cautions: list[str]
) -> OptimizeResult:
    reason = optimizer.reason
    success = reason in _SUCCESSES and not np.isnan(value).any()
    result = OptimizeResult()
    result.update(
        x=np.array(x, float),
        fun=value,
        stderr=stderr,
        nfev=optimizer.measurements,
        nit=optimizer.iterations,
        success=success,
        status=int(not success),
        message=_ENDINGS.get(reason, "The study is running."),
        warnings=cautions,
        seed=optimizer.seed,
    )
    return result
