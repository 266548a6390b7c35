"""From the arguments of `minimize`, as users of SciPy give them, to a study's specification."""

import math
import warnings
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeWarning

from halfstep.errors import InvalidInputError
from halfstep.formats import scipy_constraints
from halfstep.space.spelling import mistyped
from halfstep.space.starts import moved_inside
from halfstep.study.specification.specification import Specification
from halfstep.validation import validate
from halfstep_client._common.encoding import native

_SYNONYMS = {"maxfev": "budget", "maxiter": "max_iterations", "tol": "tolerance", "f_target": "target"}
_IGNORED = ("hess", "hessp", "disp")
_PER_PARAMETER = ("scale", "max_step", "step", "log", "integer", "periodic")
_ONLY_BY_NAME = {
    "when": "use Optimizer",
    "descriptors": "use Optimizer",
    "context": "use Optimizer, whose optimize takes the context as a dict or a function",
    "per_batch": "use Optimizer, whose optimize measures one batch after another",
    "hold": "give that parameter the same low and high in bounds, or use Optimizer",
}
_FOR_NAMES = "to choose among texts or booleans, use Optimizer"


def specification(x0: ArrayLike, bounds: Any, options: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None and name not in _IGNORED}
    for synonym, name in _SYNONYMS.items():
        if synonym in given and name in given:
            raise InvalidInputError(f"{synonym}: it means the same as {name}; give only one", field=synonym)
    if "parameters" in given:
        raise InvalidInputError("parameters: x0 and bounds describe them; to name them, use Optimizer")
    if given.get("compare"):
        raise InvalidInputError("compare: fun measures one point; to compare two, use Optimizer", field="compare")
    if named := [name for name in _ONLY_BY_NAME if name in given]:
        raise InvalidInputError(f"{named[0]}: minimize does not take it; {_ONLY_BY_NAME[named[0]]}", field=named[0])
    fields = _without_foreign({_SYNONYMS.get(name, name): value for name, value in given.items()})
    try:
        start = np.atleast_1d(np.asarray(native(x0), float))
    except (TypeError, ValueError):
        raise InvalidInputError(f"x0: it must be a flat list of numbers; {_FOR_NAMES}", field="x0") from None
    if start.ndim > 1:
        raise InvalidInputError(f"x0: its shape is {start.shape}; flatten it to one dimension", field="x0")
    columns = {name: _column(name, fields.pop(name), start.size) for name in _PER_PARAMETER if name in fields}
    columns["start"], (columns["low"], columns["high"]) = start.tolist(), _ends(bounds, start.size)
    parameters = [{"name": f"x{i}"} | {name: column[i] for name, column in columns.items()} for i in range(start.size)]
    for parameter, choices in zip(parameters, _choices(fields.pop("choices", None), start.size), strict=True):
        if choices is not None:
            _offer(parameter, choices)
    for parameter in parameters if "gains" not in fields else ():
        if _is_plain_number(parameter):
            parameter["scale"] = 0.5
    if not fields.keys() & {"max_iterations", "max_seconds"}:
        fields.setdefault("budget", 200 * start.size)
    return fields | {"parameters": parameters}


def _choices(given: Any, size: int) -> list[Any]:
    """One list of numbers is for every parameter."""
    lists = [None] if given is None else list(given) if isinstance(given, Collection) else [given]
    if not any(one is None or (isinstance(one, Collection) and not isinstance(one, str)) for one in lists):
        lists = [lists]
    if len(lists) not in (1, size):
        mend = "give a list, or None, for each"
        raise InvalidInputError(f"choices: got {len(lists)} for {size} parameters; {mend}", field="choices")
    for one in lists:
        if one is not None and not (isinstance(one, Collection) and all(map(_is_number, one))):
            raise InvalidInputError(f"choices: x holds numbers, so give lists of them; {_FOR_NAMES}", field="choices")
    return lists * (size // len(lists))


def _is_number(choice: object) -> bool:
    return isinstance(choice, Real) and not isinstance(choice, bool)


def _offer(parameter: dict[str, Any], choices: Collection[float]) -> None:
    """Those within the bounds. Of the options that were given for all parameters, choices have a use only for log."""
    low, high = parameter["low"], parameter["high"]
    within = [one for one in choices if (low is None or low <= one) and (high is None or one <= high)]
    for name in parameter.keys() - {"name", "start", "log"}:
        del parameter[name]
    parameter["choices"] = within


def constrained(fields: dict[str, Any], constraints: object) -> dict[str, Any]:
    """SciPy's methods take an x0 that breaks a constraint, and x0 cannot be left out, so it is moved inside."""
    if not (texts := scipy_constraints.texts(constraints, [one["name"] for one in fields["parameters"]])):
        return fields
    filled = validate(Specification, fields).filled("minimize", 0)
    given = filled.parameters
    try:
        inside = moved_inside(given, texts, filled.forbid)
    except ValueError as error:
        raise InvalidInputError(f"constraints: {error}", field="constraints") from None
    fields = fields | {
        "constraints": texts,
        "parameters": [one | {"start": moved.start} for one, moved in zip(fields["parameters"], inside, strict=True)],
    }
    before, after = (np.array([one.start for one in parameters], float) for parameters in (given, inside))
    if not np.allclose(before, after, rtol=1e-9, atol=0):
        warnings.warn(f"x0 breaks a constraint, so the search starts at {after}", OptimizeWarning, stacklevel=3)
    return fields


def _without_foreign(fields: dict[str, Any]) -> dict[str, Any]:
    """SciPy has a method accept any keyword. One that is nearly ours stays, to be refused as a typing error."""
    ours = [*Specification.model_fields, *_PER_PARAMETER, "choices"]
    for name in fields:
        if meant := mistyped(name, ["vectorized"]):  # the specification's refusal would not name it
            raise InvalidInputError(f"{name}: unknown option; write {meant}", field=name)
    if foreign := [name for name in fields if not mistyped(name, ours)]:
        warnings.warn(f"halfstep ignores the options {', '.join(foreign)}", OptimizeWarning, stacklevel=4)
    return {name: value for name, value in fields.items() if name not in foreign}


def _is_plain_number(parameter: dict[str, Any]) -> bool:
    """An angle that happens to start near 0 is no smaller a quantity than the others."""
    described = any(parameter.get(name) for name in ("scale", "step", "log", "integer", "choices"))
    unbounded = parameter.get("low") is None and parameter.get("high") is None
    return unbounded and not described and 1e-3 <= abs(parameter["start"]) <= 2 * math.pi


def _column(name: str, values: Any, size: int) -> list[Any]:
    column: list[Any] = np.ravel(np.asarray(native(values), object)).tolist()
    if len(column) not in (1, size):
        raise InvalidInputError(f"{name}: got {len(column)} for {size} parameters; give one for each", field=name)
    return column * (size // len(column))


def _ends(bounds: Any, size: int) -> tuple[list[float | None], list[float | None]]:
    if bounds is None:
        lows, highs = [None], [None]
    elif isinstance(bounds, Bounds):
        lows, highs = bounds.lb.tolist(), bounds.ub.tolist()
    elif np.asarray(bounds, object).shape[1:] == (2,):
        lows, highs = np.asarray(native(bounds), object).T.tolist()
    else:
        mend = "give a (low, high) pair for each parameter, or scipy's Bounds. Lists of numbers go in choices"
        raise InvalidInputError(f"bounds: {mend}", field="bounds")
    return (
        [None if low == -math.inf else low for low in _column("bounds", lows, size)],
        [None if high == math.inf else high for high in _column("bounds", highs, size)],
    )
