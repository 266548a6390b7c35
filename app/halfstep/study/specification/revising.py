"""One specification from another: as a patch changes it, or as a new study continues it."""

from collections.abc import Mapping
from typing import Any

from pydantic_core import PydanticCustomError

from halfstep import methods
from halfstep.errors import InvalidInputError
from halfstep.space import starts
from halfstep.space.choices import Choice, Combination, identity, is_number
from halfstep.space.parameters import Parameter
from halfstep.study.specification.requests import Patch
from halfstep.study.specification.specification import Specification
from halfstep.validation import nearest, nearest_parameter, shown, validate

_CHANGEABLE = ("low", "high", "scale", "max_step", "step", "unit", "choices", "descriptors", "when")
_NULL_MEANS_NOTHING = ("parameters", "objectives", "weights", "method", "confirm", "safe", "unit", "note")
_WANTED = ("direction", "objectives", "match", "within", "target")
IN_STATE = ("budget", "max_iterations", "max_seconds", "note", "context")
_CONTINUE = "create a study that continues this one"
_NOT_INHERITED = ("name", "note", "continues", "survey")


def patched(old: Specification, change: Patch) -> Specification:
    """`old` has its defaults filled in, and so has the result."""
    given = {field: getattr(change, field) for field in change.model_fields_set - {"status"}}
    given = {field: value for field, value in given.items() if value is not None or field not in _NULL_MEANS_NOTHING}
    if "context" in given:
        merged = {} if change.context is None else old.context | change.context
        given["context"] = {name: value for name, value in merged.items() if value is not None}
    fields = _with_method(dict(old), {field: value for field, value in given.items() if field != "weights"})
    fields["constraints"], fields["forbid"] = fields["constraints"] or [], fields["forbid"] or []
    if given.keys() <= {*IN_STATE}:
        if given.keys() & {"budget", "max_iterations"}:  # no check reads the note, and a context has its own
            _checked(fields)
        return old.model_copy(update=given | {"context": old.stated_context(fields["context"])})
    fields |= _goals_after(old, change)
    changes = _by_name(old, change.parameters or [])
    tuning = (old.gains is None, fields["gains"] is None)
    parameters = [_patched(one, changes.get(one.name), index, *tuning) for index, one in enumerate(old.parameters)]
    new = _checked(fields | {"parameters": _inside(parameters, fields["constraints"], fields["forbid"])})
    _check_conditions(old, new)
    return new


def _goals_after(old: Specification, change: Patch) -> dict[str, Any]:
    """What is wanted of a reading may move, but not turn into something else."""
    if "match" in change.model_fields_set and (old.match is None) != (change.match is None) and not old.objectives:
        raise InvalidInputError(f"match: a study keeps its kind of goal; {_CONTINUE}", field="match")
    goals, field = {goal.name: goal for goal in old.objectives or ()}, "weights" if change.weights else "objectives"
    changes = [(one.name, one.model_dump(exclude_unset=True)) for one in change.objectives or ()]
    changes += [(name, {"weight": weight}) for name, weight in (change.weights or {}).items()]
    changes += [(name, {"unit": change.unit}) for name in [*goals][:1] if change.unit is not None]
    for name, given in changes:
        if name not in goals:
            mend = f"{nearest(name, goals)}. To add one, {_CONTINUE}" if goals else f"to have several, {_CONTINUE}"
            raise InvalidInputError(f"{field}: {shown(name)} is not an objective; {mend}", field=field)
        was = goals[name]
        now = goals[name] = was.model_copy(update=given)
        if (was.sign, was.match is None) != (now.sign, now.match is None):
            raise InvalidInputError(
                f"{name}: weight, unit and a set value can change; for more, {_CONTINUE}", field=field
            )
    return {"objectives": [*goals.values()], "unit": next(iter(goals.values())).unit} if goals else {}


def _check_conditions(old: Specification, new: Specification) -> None:
    """A trial that has been measured must keep the parameters that it had, so a `when` may only gain new choices."""
    menus = {one.name: one.menu for one in old.parameters if one.menu}

    def among_old(when: Combination | None) -> dict[str, set[float]]:
        return {
            name: {code for one in choices for code in menus[name].candidates(one)}
            for name, choices in (when or {}).items()
        }

    for index, (was, now) in enumerate(zip(old.parameters, new.parameters, strict=True)):
        if was.when != now.when and among_old(was.when) != among_old(now.when):
            raise InvalidInputError(
                f"{now.name}: when can only gain choices that the same change adds; for more, create another study",
                plain=f"{now.name} must go on existing with the choices that it has had; create another study",
                field=f"parameters[{index}].when",
            )


def _with_method(fields: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Naming a method that takes no gains is enough to drop them."""
    fields = fields | dict(given)
    if fields["method"] != "guided" and "survey" not in given:
        fields["survey"] = None
    return fields | {"gains": None} if fields["method"] not in methods.WITH_GAINS and "gains" not in given else fields


def _by_name(old: Specification, changes: list[Parameter]) -> dict[str, Parameter]:
    known = {parameter.name: parameter for parameter in old.parameters}
    for index, change in enumerate(changes):
        if change.name not in known:
            mend = nearest_parameter(change.name, known)
            raise InvalidInputError(
                f"parameters[{index}].name: {shown(change.name)} is not a parameter; {mend}. "
                "To add one, create a study that continues this one",
                field=f"parameters[{index}].name",
            )
        for field in sorted(change.model_fields_set - {*_CHANGEABLE}):
            if getattr(change, field) != getattr(known[change.name], field):
                raise InvalidInputError(
                    f"{change.name}: {field} cannot be changed, but {', '.join(_CHANGEABLE)} can; "
                    "for the others, create a study that continues this one",
                    field=f"parameters[{index}].{field}",
                )
    return {change.name: change for change in changes}


def _patched(old: Parameter, change: Parameter | None, index: int, was_tuned: bool, is_tuned: bool) -> Parameter:
    given = {} if change is None else change.model_dump(include=change.model_fields_set & {*_CHANGEABLE})
    if not given and was_tuned == is_tuned:
        return old
    fields = dict(old) | given | _menu_after(old, given, index)
    # A scale sets the coordinates, so it stays, unless it was a default that no longer fits.
    if "scale" not in given and (old.fixed or was_tuned != is_tuned) and _has_default_scale(old, was_tuned):
        fields["scale"] = None
    return _parameter(fields, index).filled(is_tuned)


def _menu_after(old: Parameter, given: Mapping[str, Any], index: int) -> dict[str, Any]:
    """Every choice keeps its place in `x` and its descriptors, whether it stays on offer or not."""
    menu, offered, field = old.menu, given.get("choices", old.choices), f"parameters[{index}].choices"
    if (menu is None) != (offered is None):
        cause = "a parameter cannot change between choices and a range; create a study with a parameter of another name"
        raise InvalidInputError(f"{old.name}: {cause}", plain=cause, field=field)
    if menu is None:
        return {}
    if menu.ordered and not all(map(is_number, offered)):
        cause = "its choices are numbers, and are ordered by size; add only numbers"
        raise InvalidInputError(f"{old.name}: {cause}", plain=cause, field=field)
    had = set(map(identity, menu.known))
    known = [*menu.known, *(choice for choice in offered if identity(choice) not in had)]
    fields = {"indexed": None if [*map(identity, known)] == [*map(identity, offered)] else known}
    if old.descriptors and (rows := given.get("descriptors")):
        alike = {label: row for label, row in old.descriptors.items() if row.keys() == next(iter(rows.values())).keys()}
        return fields | {"descriptors": alike | rows}
    return fields


def _has_default_scale(parameter: Parameter, self_tuned: bool) -> bool:
    return parameter.scale == parameter.model_copy(update={"scale": None}).filled(self_tuned).scale


def _parameter(fields: dict[str, Any], index: int) -> Parameter:
    """Checked without its start, which may have to move."""
    try:
        if fields["choices"]:
            return validate(Parameter, fields)
        return validate(Parameter, fields | {"start": None}).model_copy(update={"start": fields["start"]})
    except InvalidInputError as error:
        field = f"parameters[{index}].{error.facts['field']}"
        raise InvalidInputError(f"{fields['name']}: {error.detail}", plain=error.plain, field=field) from None


def _inside(parameters: list[Parameter], texts: list[str], forbid: list[Combination]) -> list[Parameter]:
    try:
        return starts.moved_inside(parameters, texts, forbid)
    except PydanticCustomError as error:
        field, plain = (error.context or {})["field"], (error.context or {}).get("plain", "")
        raise InvalidInputError(f"{field}: {error.message()}", plain=plain, field=field) from None


def _checked(fields: dict[str, Any]) -> Specification:
    plain = fields | {"continues": None, "parameters": [one.model_dump() for one in fields["parameters"]]}
    return validate(Specification, plain).model_copy(update={"continues": fields["continues"]})


def continued(new: Specification, old: Specification, recommended: Mapping[str, float]) -> Specification:
    """What `new` leaves out comes from `old`, and its starts from the recommendation."""
    if "compare" in new.model_fields_set and new.compare != old.compare:
        raise InvalidInputError(
            "compare: differences and values cannot be mixed; leave out continues, and give the starts",
            plain="a study that compares cannot continue one that measures, nor the other way round; start a new study",
            field="compare",
        )
    given = {field: getattr(new, field) for field in (*new.model_fields_set, *_NOT_INHERITED)}
    given |= {"method": new.method} if new.always_surveys or new.survey else {}
    given = _wanted(new, old) | given
    fields = _with_method(dict(old), given)
    if "lease_seconds" in given and "worksheet_lease_seconds" not in given:
        fields["worksheet_lease_seconds"] = new.lease_seconds
    fields["worksheet_lease_seconds"] = fields["worksheet_lease_seconds"] or old.worksheet_lease
    known, self_tuned = {parameter.name: parameter for parameter in old.parameters}, fields["gains"] is None
    listed = new.parameters or [Parameter(name=name) for name in known]
    for index, one in enumerate(listed):
        if not (one.menu or known.get(one.name, one).menu or one.start is None or is_number(one.start)):
            field, mend = f"parameters[{index}].start", "give one, or list the choices"
            raise InvalidInputError(f"{field}: {shown(one.start)} is not a valid number; {mend}", field=field)
    parameters = [
        _inherited(one, known[one.name], recommended[one.name], index, old.gains is None) if one.name in known else one
        for index, one in enumerate(listed)
    ]
    fields["context"] = _context_after(new, old, parameters)
    if not known.keys() & {parameter.name for parameter in parameters}:
        raise InvalidInputError(
            f"parameters: none is one of {old.name!r}; check the names, or leave out continues",
            plain=f"no parameter is one of {old.name!r}; keep at least one of its names",
            field="parameters",
        )
    _checked(
        fields | {"constraints": [], "forbid": [], "safe": False, "parameters": [_started(one) for one in parameters]}
    )
    parameters = [_started(one).filled(self_tuned) for one in parameters]
    return _checked(fields | {"parameters": _inside(parameters, fields["constraints"], fields["forbid"])})


def _context_after(new: Specification, old: Specification, parameters: list[Parameter]) -> dict[str, Choice]:
    """The other study's rows are taken to lie at the start of a parameter that is new, so that must not be a guess."""
    for index, one in enumerate(parameters):
        if one.context and one.start is None:
            field, mend = f"parameters[{index}].start", f"give as its start what it was in {old.name!r}"
            raise InvalidInputError(
                f"{field}: the context {shown(one.name)} is new; {mend}",
                plain=f"say what {shown(one.name)} was in the earlier study",
                field=field,
            )
    kept = {one.name for one in parameters if one.context}
    return {name: value for name, value in old.context.items() if name in kept} | new.context


def _wanted(new: Specification, old: Specification) -> dict[str, Any]:
    """A new way of saying what is wanted replaces the old one whole."""
    is_restated = bool(new.model_fields_set & {"direction", "objectives", "match"})
    if not is_restated or not (new.objectives or old.objectives or (new.match is None) != (old.match is None)):
        return {}
    return {field: getattr(new, field) for field in _WANTED} | ({"unit": new.unit} if new.objectives else {})


def _inherited(new: Parameter, old: Parameter, start: float, index: int, was_tuned: bool) -> Parameter:
    fields = (
        dict(old)
        | {"start": old.stated(float(start))}
        | ({"scale": None} if _has_default_scale(old, was_tuned) else {})
    )
    given = new.model_dump(include=new.model_fields_set)
    given |= _menu_after(old, given, index)
    return _parameter(fields | given | {"start": fields["start"] if new.start is None else new.start}, index)


def _started(parameter: Parameter) -> Parameter:
    return parameter if parameter.start is None else parameter.at(parameter.nearest(parameter.start_x))


def differences(old: Specification, new: Specification) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields that differ, as they were and as they are. Of a parameter, its name and the fields that differ."""
    fields = {field for field in Specification.model_fields if getattr(old, field) != getattr(new, field)}
    before, after = (one.model_dump(include=fields - {"parameters"}) for one in (old, new))
    for was, now in zip(old.parameters, new.parameters, strict=True) if "parameters" in fields else ():
        if names := {field for field in Parameter.model_fields if getattr(was, field) != getattr(now, field)}:
            before.setdefault("parameters", []).append(was.model_dump(include={"name", *names}))
            after.setdefault("parameters", []).append(now.model_dump(include={"name", *names}))
    return {field: value for field, value in before.items() if field in after}, after
