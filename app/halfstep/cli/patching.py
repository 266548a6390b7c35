"""The commands that change a study's specification, and list those changes."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Annotated, Any

import typer

from halfstep.cli import contexts, files, objectives, output
from halfstep.cli.assignments import assignments, split
from halfstep.cli.choices import WHOLE, WITHDRAW, Labels, changed_choices
from halfstep.cli.connection import Json, on_study
from halfstep.cli.studies import show
from halfstep_client import InvalidInputError, Study, Summary
from halfstep_client._common.choices import identity
from halfstep_client._common.goals import objective_names

_TEXTS = ("note", "unit")
_GAINS = ("a", "c", "A", "alpha", "gamma")
_NOTHING = ("", "none", "null")
_LIST = re.compile(r"(constraints|forbid|.+\.choices)((?<!constraints)[+-])?")  # it takes a word for each item
_LONGEST_SHOWN = 8  # choices


@on_study
def patch(
    study: Study,
    changes: Annotated[
        list[str] | None,
        typer.Argument(metavar="FIELD=VALUE...", help="Such as tilt.high=8, cost.weight=2 or ligand.choices+=XPhos."),
    ] = None,
    context: contexts.Context = None,
    as_json: Json = False,
) -> None:
    """Change a study's bounds, choices, context, weights, method, limits or constraints. It keeps its measurements."""
    if not (changes or context):
        raise InvalidInputError("there is nothing to change; give FIELD=VALUE, or --context NAME=VALUE")
    summary = study.summary()
    study.patch(**_with_context(changes or [], context or [], summary))
    show(study, as_json)


def _with_context(words: Sequence[str], flags: Sequence[str], study: Summary) -> dict[str, Any]:
    """`context.room=21` is the same as `--context room=21`, and is how `changes` lists it."""
    known, prefix = Labels(study), "context."
    own = [
        word
        for word in words
        if word.startswith(prefix) and word.partition("=")[0].rpartition(".")[0] not in known.names
    ]
    fields = _fields([word for word in words if word not in own], study)
    if given := assignments([*flags, *(word.removeprefix(prefix) for word in own)]):
        if "context" in fields:
            raise InvalidInputError("context= forgets every name, so give the new ones in a command of their own")
        fields["context"] = {
            name: None
            if text.lower() in _NOTHING and not known.label(name, known.choice(name, text))
            else known.choice(name, text)
            for name, text in given.items()
        }
    return fields


def _fields(words: Sequence[str], study: Summary) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    parameters: dict[str, dict[str, Any]] = {}
    goals: dict[str, dict[str, Any]] = {}
    wanted = objective_names(study)
    offered = {one["name"]: one.get("choices") or [] for one in study.parameters}
    for target, items in _lists(words).items():
        if target == "constraints":
            fields[target] = [text for _, text in items if text.lower() not in _NOTHING]
        elif target == "forbid":
            fields[target] = _forbidden(study, items)
        else:
            name = target.removesuffix(".choices")
            offered[name] = changed_choices(study, name, items)
            parameters[name] = {"name": name, "choices": offered[name]}
    for target, text in assignments(word for word in words if not _LIST.fullmatch(split(word)[0])).items():
        owner, _, field = target.rpartition(".")
        value = None if field not in _TEXTS and text.lower() in _NOTHING else text
        if owner == "gains" and field in _GAINS:
            fields["gains"] = (fields.get("gains") or study.gains or {}) | {field: value}
        elif target.startswith("weights.") and owner not in (*offered, *wanted):
            fields.setdefault("weights", {})[target.removeprefix("weights.")] = value
        elif owner in wanted or (owner and owner not in offered and field in objectives.FIELDS and field != "unit"):
            goals.setdefault(owner, {"name": owner})[field] = value
        elif target in wanted and not hasattr(study, target):
            raise InvalidInputError(f"{target!r} is an objective, so name its field too; write {target}.weight={text}")
        elif owner:
            parameters.setdefault(owner, {"name": owner})[field] = value
            if field == "descriptors" and value and offered.get(owner):
                parameters[owner][field] = files.descriptors(
                    value, owner, [*Labels(study).known(owner), *offered[owner]]
                )
        elif field in offered and not hasattr(study, field):
            mend = f"write {field}.high={text}, or hold it still with {field}.low={text} {field}.high={text}"
            if offered[field]:
                mend = f"write {field}.choices+={text} to add a choice, or {field}.choices-={text} to withdraw one"
            if field in contexts.marked(study, "context"):
                raise InvalidInputError(f"{field!r} is context; to say how it stands, write --context {field}={text}")
            raise InvalidInputError(f"{field!r} is a parameter, so name its field too; {mend}")
        else:
            fields[field] = value
    named = {"parameters": parameters, "objectives": goals}
    return fields | {field: list(changes.values()) for field, changes in named.items() if changes}


def _lists(words: Sequence[str]) -> dict[str, list[tuple[str, str]]]:
    """For each list, the sign and the text of its words."""
    lists = defaultdict(list)
    for target, text in map(split, words):
        if match := _LIST.fullmatch(target):
            lists[match[1]].append((match[2] or WHOLE, text))
    return lists


def _forbidden(study: Summary, changes: Sequence[tuple[str, str]]) -> list[Any]:
    def read(text: str) -> list[Any]:
        with suppress(ValueError, RecursionError):
            given = json.loads(text)
            rules = given if isinstance(given, list) else [given]
            if all(isinstance(rule, dict) for rule in rules):
                return [{key: one if isinstance(one, list) else [one] for key, one in rule.items()} for rule in rules]
        mend = """write it like 'forbid+={"base": "KOH", "solvent": "DMF"}'"""
        raise InvalidInputError(f"forbid: {text!r} is no JSON object; {mend}")

    rules = [] if any(sign == WHOLE for sign, _ in changes) else list(study.forbid)
    for sign, text in changes:
        for rule in () if text.lower() in _NOTHING else read(text):
            if sign == WITHDRAW and rule not in rules:
                raise InvalidInputError(f"forbid: {text} is not one of them; see them with --json in 'halfstep status'")
            rules = [one for one in rules if one != rule] + ([] if sign == WITHDRAW else [rule])
    return rules


@on_study
def changes(study: Study, as_json: Json = False) -> None:
    """List the changes that were made to a study."""
    made = study.changes()
    if as_json:
        output.as_json(made)
    elif made:
        rows = [("when", "from trial", "field", "before", "after")]
        for one in made:
            before, after = dict(_flat(one.before)), dict(_flat(one.after))
            rows += [
                (one.changed_at, str(one.trial), field, _shown(field, old, new), _shown(field, new, old))
                for field in after | {field: None for field in before if field.startswith("context.")}
                for old, new in [(before.get(field), after.get(field))]
                if old != new and not field.endswith(".indexed")
            ]
        output.table(rows)
    else:
        output.say("The study has not been changed.")


def _flat(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Under the names that `patch` takes."""
    for field, value in fields.items():
        if field in ("parameters", "objectives"):
            for one in value:
                yield from _flat({key: one[key] for key in one if key != "name"}, f"{one['name']}.")
        elif field == "context" and isinstance(value, dict):
            yield from ((f"context.{name}", one) for name, one in value.items())
        else:
            yield prefix + field, value


def _shown(field: str, value: Any, other: Any) -> str:
    """Of a long list of choices, only those that the `other` side of the change lacks."""
    if value and field.endswith(".descriptors"):
        return f"a table of {len(value):,} choices"
    if value and field.endswith(".choices") and len(value) > _LONGEST_SHOWN:
        shared = set(map(identity, other or ()))
        own = [one for one in value if identity(one) not in shared][:_LONGEST_SHOWN]
        return f"{len(value):,} choices" + (f", with {json.dumps(own, ensure_ascii=False)}" if own else "")
    return "none" if value is None else json.dumps(value, ensure_ascii=False)
