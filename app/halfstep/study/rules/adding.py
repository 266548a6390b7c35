"""Rows that were measured elsewhere: what each is to the study, and what is to be said of them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from halfstep.errors import HalfstepError, InvalidInputError
from halfstep.space.choices import Choice
from halfstep.study import believing, evidence
from halfstep.study.ledger.records import Measurement, TrialRecord
from halfstep.study.replies.files import RowFate
from halfstep.study.rules import matching, mending, own, valuing, versions
from halfstep.study.rules.own import Row, Stored
from halfstep.study.specification.requests import FileTerms, Own, Place
from halfstep.study.state.state import ADDED
from halfstep.study.study import Study
from halfstep.validation import joined, quoted, shown


class Added(NamedTuple):
    rows: list[RowFate]
    warnings: list[str]


def add(study: Study, rows: Sequence[Row], terms: FileTerms, *, is_preview: bool = False) -> Added:
    """In a preview the search is not told, which spares the fit."""
    asked, records = _asked(study, rows), [record_of(study, row) for row in rows]
    results: dict[int, Stored] = {}
    for index, (row, record) in enumerate(zip(rows, records, strict=True)):
        if row.trial in asked and _is_copy(study, record, original := asked.pop(row.trial)):
            results[index] = own.repeated(study, original, record)
    others = [index for index in range(len(rows)) if index not in results]
    entered = own.enter(study, [records[index] for index in others], terms.repeats, terms.differing or "new")
    results |= dict(zip(others, entered, strict=True))
    new = [one.record for one in entered if one.fate in ("new", "failed")]
    if terms.differing == "correct" and not is_preview:
        wrong = [(one.record, records[index]) for index, one in results.items() if one.fate == "differs"]
        mending.follow(study, [_corrected(study, *pair) for pair in wrong])
    if not is_preview:
        own.learn_from(study, [*new, *(one.record for one in results.values() if one.is_news)])
    fates = [
        RowFate(row.place, one.fate, one.record.trial, one.detail)
        for row, (_, one) in zip(rows, sorted(results.items()), strict=True)
    ]
    replacing = _of_replacing(study, entered, terms.file_name) if is_preview else []
    return Added(fates, [*replacing, *_warnings(study, new), *_of_absent(study, rows)])


def _corrected(study: Study, stored: TrialRecord, row: TrialRecord) -> TrialRecord:
    assert stored.measurement is not None
    note, extras = row.note or stored.note, stored.extras | row.extras
    reading = row.reading._replace(actual=stored.reading.actual, stderr=row.reading.stderr or stored.reading.stderr)
    right = stored.measurement._replace(origin="correct", reading=reading, note=note, extras=extras)
    own.remember(study, corrected := mending.overwrite(study, stored, right))
    return corrected


def _of_replacing(study: Study, entered: Sequence[Stored], file_name: str) -> list[str]:
    """A mended file takes nothing out of the study, so its old rows would count beside the new ones."""
    known = [None if one.fate in ("new", "failed") else one.record for one in entered]
    if all(known):
        return []
    mend = "If this file is to replace that import, withdraw that first."
    if left := [str(one.trial) for one in own.left_out(study, known)]:
        return [
            f"The file repeats an earlier import, but lacks its trial{'s' * (len(left) > 1)} {joined(left)}. {mend}"
        ]
    is_namesake = any(one.name == file_name and not one.withdrawn for one in study.state.imports)
    return [f"A file of this name was added before. {mend}"] if file_name and is_namesake and not any(known) else []


def _of_absent(study: Study, rows: Sequence[Row]) -> list[str]:
    space, names = study.definition.space, set[str]()
    for row in rows if any(one.when for one in study.definition.specification.parameters) else ():
        names |= (row.own.params or {}).keys() - space.params(_point(study, row.own, "")).keys()
    return [f"Some rows give {quoted(sorted(names))} where its when does not hold. That is left out."] if names else []


def _asked(study: Study, rows: Sequence[Row]) -> dict[int, TrialRecord]:
    """The trials that this study handed out under the rows' numbers."""
    kept = study.kept_trials
    records = study.ledger.trials({row.trial for row in rows if row.trial is not None and row.trial in kept})
    return {record.trial: record for record in records if record.serial != ADDED}


def _is_copy(study: Study, row: TrialRecord, asked: TrialRecord) -> bool:
    """A study's own export, added to it, must not count each of its measurements twice."""
    if asked.measurement is None or asked.status == "withdrawn":
        return False
    told = versions.standing(study, asked)
    return any(matching.key(replace(asked, measurement=one)) == matching.key(row) for one in told)


def record_of(study: Study, row: Row) -> TrialRecord:
    try:
        return _record(study, row.own)
    except HalfstepError as error:
        raise error.of_batch(row.place) from None


def _record(study: Study, row: Own) -> TrialRecord:
    definition = study.definition
    if row.gradient and not definition.method.needs_gradient:
        raise InvalidInputError("gradient: only the method rm takes one; leave it out", field="gradient")
    if definition.specification.compare != (row.versus is not None):
        mend = "this study does not compare; leave it out" if row.versus else "give the other side of the comparison"
        raise InvalidInputError(f"versus: {mend}", field="versus")
    x = _point(study, row, "")
    actual = definition.space.reached(row.actual, x) if row.actual else x
    reading, extras = valuing.told(definition.objective, row)
    reading = reading._replace(actual=None if actual == x else actual)
    return TrialRecord(
        *(0, ADDED, 0, -1, "own", np.array(x, float), "", study.now, "failed" if reading.failed else "measured"),
        versus=None if row.versus is None else np.array(_point(study, row.versus, "versus."), float),
        measurement=Measurement(0, 0, "add", reading, row.note, extras, study.now),
    )


def _point(study: Study, place: Place, prefix: str) -> list[float]:
    """Only a parameter that is held still may be left out."""
    space, parameters = study.definition.space, study.definition.specification.parameters
    field = prefix + ("x" if place.params is None else "params")
    if place.params is None and len(place.x or ()) != len(space.names):
        raise InvalidInputError(f"{field}: send {len(space.names)} numbers, one for each parameter", field=field)
    given = space.params_at(place.x or (), field) if place.params is None else place.params
    x = space.located(given, space.starts.tolist(), field)
    if place.params is not None and place.x is not None and not _agree(space.named(x), place.params, place.x):
        raise InvalidInputError(f"{prefix}x: params and x disagree; send one of them", field=f"{prefix}x")
    existing = space.params(x)
    for parameter, value in zip(parameters, x, strict=True):
        if parameter.name in existing and parameter.name not in given and not parameter.fixed:
            raise InvalidInputError(f"{field}: {shown(parameter.name)} is missing; say where it stood", field=field)
        if parameter.integer and value % 1:
            raise InvalidInputError(f"{field}: {shown(parameter.name)} is an integer, but is {value}", field=field)
    return x


def _agree(point: Mapping[str, float], params: Mapping[str, Choice], x: Sequence[float]) -> bool:
    return sorted(x) in (sorted(point.values()), sorted(point[name] for name in params))


def _warnings(study: Study, new: list[TrialRecord]) -> list[str]:
    definition, found = study.definition, []
    if not new:
        return []
    low, high = np.array([parameter.bounds for parameter in definition.specification.parameters]).T
    points = np.array([record.x for record in new])
    tuned = [not parameter.context for parameter in definition.specification.parameters]
    if outside := int((((points < low) | (points > high)) & tuned).any(axis=1).sum()):
        found.append(f"Rows outside the bounds: {outside:,}. They are kept, but never recommended.")
    if definition.space.has_choices and (barred := sum(not definition.space.allows(x) for x in points) - outside) > 0:
        found.append(f"Rows that may not be handed out: {barred:,}. They are kept, but never recommended.")
    if astray := int(believing.are_astray(definition.space, new).sum()):
        found.append(f"Rows with a setting too far out to be true: {astray:,}. They are kept, but not used.")
    if failed := sum(record.reading.failed for record in new):
        found.append(f"Rows with no usable value: {failed:,}. They are stored as failed.")
    sides = evidence.side_readings(definition, [record for record in new if not record.reading.failed])
    for name, column in zip(definition.objective.limits.names, () if sides is None else sides.T, strict=True):
        if name in definition.objective.side_names and (lacking := int(np.isnan(column).sum())):
            found.append(f"Rows without the side reading {shown(name)}, which has a limit: {lacking:,}.")
    values = [evidence.told_values(definition, record) or {} for record in new if not record.reading.failed]
    for name in definition.objective.names:
        if lacking := sum(one[name] is None for one in values):
            found.append(f"Rows without the objective {shown(name)}: {lacking:,}. Their other values are used.")
    kind = definition.kind
    if not kind.honours("added rows"):
        found.append(f"{kind.unused(['added rows'])}; {kind.lacks['added rows'].mend}.")
    elif not kind.honours("added rows", has_moved=study.has_moved):
        found.append("The study has already moved, so the rows are stored but not used.")
    elif study.has_moved and not definition.method.fits_model:
        found.append(
            "The search has already moved, so it looks only at the best row, if that is clearly better. "
            "The recommendation uses them all, and so would guided."
        )
    return found
