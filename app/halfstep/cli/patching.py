"""The commands that change a study's specification, and list those changes."""

import json
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import typer

from halfstep.cli import output
from halfstep.cli.assignments import assignments, split
from halfstep.cli.connection import Json, on_study
from halfstep.cli.studies import show
from halfstep_client import InvalidInputError, Study, Summary

_TEXTS = ("note", "unit")
_GAINS = ("a", "c", "A", "alpha", "gamma")
_NOTHING = ("", "none", "null")


@on_study
def patch(
    study: Study,
    changes: Annotated[
        list[str], typer.Argument(metavar="FIELD=VALUE...", help="Such as tilt.high=8, method=guided or target=none.")
    ],
    as_json: Json = False,
) -> None:
    """Change a study's bounds, method, limits or constraints. It keeps what it has measured."""
    study.patch(**_fields(changes, study.summary()))
    show(study, as_json)


def _fields(words: Sequence[str], study: Summary) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    constraints = [word for word in words if split(word)[0] == "constraints"]
    if constraints:
        fields["constraints"] = [text for _, text in map(split, constraints) if text.lower() not in _NOTHING]
    parameters: dict[str, dict[str, Any]] = {}
    for target, text in assignments(word for word in words if word not in constraints).items():
        owner, _, field = target.rpartition(".")
        value = None if field not in _TEXTS and text.lower() in _NOTHING else text
        if owner == "gains" and field in _GAINS:
            fields["gains"] = (fields.get("gains") or study.gains or {}) | {field: value}
        elif owner:
            parameters.setdefault(owner, {"name": owner})[field] = value
        elif field in study.current.params and not hasattr(study, field):
            mend = f"write {field}.high={text}, or hold it still with {field}.low={text} {field}.high={text}"
            raise InvalidInputError(f"{field!r} is a parameter, so name its field too; {mend}")
        else:
            fields[field] = value
    return fields | ({"parameters": list(parameters.values())} if parameters else {})


@on_study
def changes(study: Study, as_json: Json = False) -> None:
    """List the changes that were made to a study."""
    made = study.changes()
    if as_json:
        output.as_json(made)
    elif made:
        rows = [("when", "from trial", "field", "before", "after")]
        for one in made:
            before = dict(_flat(one.before))
            rows += [
                (one.changed_at, str(one.trial), field, before.get(field, "none"), after)
                for field, after in _flat(one.after)
            ]
        output.table(rows)
    else:
        output.say("The study has not been changed.")


def _flat(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Under the names that `patch` takes."""
    for field, value in fields.items():
        if field == "parameters":
            for one in value:
                yield from _flat({key: one[key] for key in one if key != "name"}, f"{one['name']}.")
        else:
            yield prefix + field, "none" if value is None else json.dumps(value, ensure_ascii=False)
