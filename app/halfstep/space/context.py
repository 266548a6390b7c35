"""Values that are not for the study to choose: how the context stands, and what an ask holds."""

from collections.abc import Mapping, Sequence

from halfstep import caps
from halfstep.errors import InvalidInputError
from halfstep.space import constraints
from halfstep.space.choices import Choice, written
from halfstep.space.parameters import Parameter
from halfstep.space.space import Space
from halfstep.validation import as_number, joined, nearest, nearest_parameter, shown

_WIDEN = "check it, or widen them"


def coded(parameters: Sequence[Parameter], texts: Sequence[str], given: Mapping[str, Choice]) -> dict[str, float]:
    """A context, as it stands in `x`."""
    known, values = {one.name: one for one in parameters if one.context}, {}
    for name, value in given.items():
        if name not in known:
            mend = nearest(name, known) if known else "this study has none, so create it with context: true on one"
            is_tuned = any(one.name == name for one in parameters)
            mend = "to give its value for one ask, send it in hold" if is_tuned else mend
            cause = f"{shown(name)} is not a context parameter"
            raise InvalidInputError(f"context: {cause}; {mend}", plain=f"{cause}; check its name", field="context")
        values[name] = _coded(known[name], value, "context", _WIDEN)
    for one in (parameters[place] for place in constraints.tied(parameters, texts)) if texts and values else ():
        if one.name in values and not one.bounds[0] <= values[one.name] <= one.bounds[1]:
            cause = f"{values[one.name]:g} is outside the bounds of {shown(one.name)}, which a constraint names"
            raise InvalidInputError(f"context: {cause}; {_WIDEN}", field="context")
    return values


def held(parameters: Sequence[Parameter], given: Mapping[str, Choice]) -> dict[str, float]:
    """An ask's `hold`, as it stands in `x`."""
    known = {one.name: one for one in parameters}
    for name in given:
        if name not in known:
            mend = nearest_parameter(name, known)
            raise InvalidInputError(f"hold: {shown(name)} is not a parameter; {mend}", field="hold")
        if known[name].context:
            plain = f"{shown(name)} is given, so it cannot be held; give it with the context"
            raise InvalidInputError(f"hold: {shown(name)} is context; send it in context", plain=plain, field="hold")
    return {name: _coded(known[name], value, "hold", "hold another value") for name, value in given.items()}


def allowed(space: Space, values: Mapping[str, float]) -> Space:
    """The slice with these values, unless nothing in it may be measured."""
    if (part := space.holding(values)).values and part.is_empty:
        field = "context" if values.keys() <= {*space.context} else "hold"
        said = joined([f"{name} = {written(value)}" for name, value in space.stated(values).items()])
        cause = f"with {said}, no setting is allowed"
        detail = f"{field}: {cause} by forbid, when and the constraints; send other values, or change the study"
        raise InvalidInputError(detail, plain=f"{cause}; give other values, or loosen the limits", field=field)
    return part


def _coded(parameter: Parameter, value: Choice, field: str, mend: str) -> float:
    field = f"{field}.{parameter.name}"
    try:
        code = parameter.menu.code(value) if parameter.menu else as_number(value)
    except ValueError as error:
        raise InvalidInputError(f"{field}: {error}", field=field) from None
    if abs(code) >= caps.OVERLOAD > abs(parameter.start_x):
        cause = f"{code:g} is an instrument's code for an overload, and no setting"
        raise InvalidInputError(f"{field}: {cause}; read it again", field=field)
    if objection := parameter.objection(code):
        mend = "name another, or change the study to offer it again" if parameter.menu else mend
        raise InvalidInputError(f"{field}: {objection}; {mend}", field=field)
    return code
