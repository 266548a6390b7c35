"""The user's own measurements: rows that were measured elsewhere, and points that are to be measured next."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from halfstep import caps
from halfstep.arrays import Vector
from halfstep.errors import ConflictError, HalfstepError, InvalidInputError, LimitError
from halfstep.space.choices import Choice
from halfstep.study import believing, evidence
from halfstep.study.ledger.records import Measurement, TrialRecord
from halfstep.study.replies import recommending
from halfstep.study.replies.views import Addition, Queued
from halfstep.study.rules import matching, replaying, valuing
from halfstep.study.rules.stopping import move_on
from halfstep.study.specification.requests import Enqueue, Own, Place
from halfstep.study.state.state import ADDED, Enqueued, Slots
from halfstep.study.study import Study
from halfstep.validation import quoted, shown

_BEST = 4  # own trials that are never lost from sight
_LARGE_LOT, _LATE_LOTS = 100, 16  # rows, and how many such lots are kept from crowding out the study's own
_ENQUEUED = matching.PRIVATE * 2  # before the idempotency key of an enqueued point


class Row(NamedTuple):
    place: str  # such as "row 3", for an error
    own: Own
    trial: int | None = None  # its number in the study that it was exported from, which may be this one


def add(study: Study, rows: Sequence[Row]) -> Addition:
    asked, records, completed = _asked(study, rows), [], []
    for place, row, trial in rows:
        try:
            record = _record(study, row)
            if trial in asked and _is_copy(study, record, original := asked.pop(trial)):
                completed += _complete(study, original, record)
            else:
                records.append(record)
        except HalfstepError as error:
            raise error.of_batch(place) from None
    if completed:
        replaying.learn(study)
    new = store(study, records)
    return Addition(len(new), len(rows) - len(new), " ".join([*_warnings(study, new), *_of_absent(study, rows)]))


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
    if asked.measurement is None:
        return False
    versions = study.ledger.versions(asked.trial) if asked.measurement.version else [asked.measurement]
    return any(matching.key(replace(asked, measurement=version)) == matching.key(row) for version in versions)


def store(study: Study, records: Sequence[TrialRecord]) -> list[TrialRecord]:
    """Enter those that the study lacks. Their slots, from 0 up, tell their lots apart."""
    state, keys = study.state, [matching.key(record) for record in records]
    found = study.ledger.storage.keyed(list(dict.fromkeys(keys)))
    known = defaultdict(list, {key: trials.copy() for key, trials in found.items()})
    stored = study.ledger.trials(trial for trials in known.values() for trial in trials if trial >= state.kept.trial)
    by_trial = {record.trial: record for record in stored}
    unmatched = {key: matching.Equals(by_trial[one] for one in known[key] if one in by_trial) for key in known}
    new, completed = [], []
    for key, record in zip(keys, records, strict=True):
        if key in unmatched and (same := unmatched[key].take(record)):
            completed += _complete(study, same, record)
        else:
            new.append(_enter(study, record, state.lots + 1 + record.slot))
            known[key].append(new[-1].trial)
            study.ledger.put_key(key, known[key])
    state.lots = max((record.slot for record in new), default=state.lots)
    if len(new) > _LARGE_LOT and state.spent:
        state.late_lots = (*state.late_lots, (new[0].trial, state.next_trial))[-_LATE_LOTS:]
    if state.clock is None:
        _follow_context(study, new)
    if new or completed:
        take_in(study, [*new, *completed])
        move_on(study)
    return new


def _follow_context(study: Study, rows: Sequence[TrialRecord]) -> None:
    """With no ask yet, they are all that is known of it."""
    space, state = study.definition.space, study.state
    unknown = [name for name in space.context if name not in state.context]
    if unknown and (sound := list(compress(rows, ~believing.are_astray(space, rows)))):
        state.latest = state.latest | space.picked(believing.measured_at(space, sound[-1:])[0], unknown)


def _complete(study: Study, stored: TrialRecord, row: TrialRecord) -> list[TrialRecord]:
    """A file may come again with more cells filled in. Gives the stored row, if it has gained what a method uses."""
    objective, old = study.definition.objective, stored.measurement
    assert old is not None
    amended = valuing.completed(objective, old, row.reading, row.extras)._replace(note=old.note or row.note)
    if stored.serial == ADDED and amended.reading.stderr is None:
        amended = amended._replace(reading=amended.reading._replace(stderr=row.reading.stderr))
    if old.origin == "correct" or amended == old:
        return []
    record = study.ledger.put_measurement(stored, amended._replace(version=old.version + 1))
    is_news = any(amended.extras.get(name) != old.extras.get(name) for name in objective.further)
    return [record] if is_news or amended.reading != old.reading else []


def _enter(study: Study, record: TrialRecord, lot: int) -> TrialRecord:
    trial, told = study.state.next_trial, record.measurement
    assert told is not None
    study.state.next_trial += 1
    entry = TrialRecord(trial, ADDED, lot, -1, "own", record.x, record.worker, record.asked_at, record.status)
    entry = replace(entry, outcome="failed" if told.reading.failed else "recorded", versus=record.versus)
    return study.ledger.put_measurement(entry, told._replace(trial=trial, version=0, origin="add"))


def remember(study: Study, corrected: TrialRecord) -> None:
    """So that the file is no news once it has been corrected too."""
    key = matching.key(corrected)
    study.ledger.put_key(key, sorted({*(study.ledger.keyed(key) or ()), corrected.trial}))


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


def take_in(study: Study, new: Sequence[TrialRecord], *, more_to_come: bool = False) -> None:
    """A study that has not yet moved starts where its own measurements point. Later, they are leads for its method."""
    state, opening = study.state, study.state.opening
    trials = sorted({*study.best_own, *(record.trial for record in new if record.role == "own")})
    best = evidence.readings(study.definition, [one for one in study.ledger.trials(trials) if one.counts], None)
    ranks = study.definition.objective.ranks(best.outcomes)
    state.best_own = tuple(best.trials[np.argsort(ranks, kind="stable")[:_BEST]].tolist())
    if study.definition.given_gains:
        return
    if not study.has_moved:
        x = state.progress.method.x if opening.x is None else opening.x
        state.opening = replace(opening, trial=state.next_trial, x=x, is_due=True)
        if not more_to_come:
            study.open_if_due()
    elif more_to_come and study.definition.method.fits_model:
        replaying.learn_later(study)
    else:
        replaying.learn(study)
        replaying.advise(study, study.readings_of(record.trial for record in new))


def enqueue(study: Study, request: Enqueue, key: str = "") -> Queued:
    """Asking again for a point that is still to be measured adds nothing, unless the count is larger."""
    study.check_identity(request.study_id)
    state, space = study.state, study.definition.space
    given = _tuned(study, {name: space.coded(name, value, "params") for name, value in request.params.items()})
    same = next((one for one in state.enqueued.values() if one.given == given and not one.withdrawn), None)
    x = _wanted_point(study, request.params) if same is None else same.x
    listed = space.listed(x)
    repeated = bool(key) and study.ledger.keyed(_ENQUEUED + key) is not None
    more = 0 if repeated else request.count - (0 if same is None or key else len(same.slots.trials))
    waiting = sum(len(one.slots.free) for one in state.enqueued.values() if not one.withdrawn) + max(more, 0)
    if more > 0:
        _check_room(study, waiting - more, more)
        versus = space.to_user(recommending.setting(study)) if study.definition.specification.compare else None
        with study.may_reopen():
            if same is None:
                serial, state.next_enqueued = state.next_enqueued, state.next_enqueued - 1
                same = state.enqueued[serial] = Enqueued(given, x, versus, Slots.empty(serial, 0))
            study.put(same.slots.resized(len(same.slots.trials) + more))
        if key:
            study.ledger.put_key(_ENQUEUED + key, [state.next_trial])
    return Queued(space.params(listed), listed, more <= 0, waiting)


def _tuned(study: Study, given: Mapping[str, float]) -> dict[str, float]:
    """Without the context, which the ask gives. A recommendation has it among its `params`, and may be sent whole."""
    for name, value in (latest := study.latest_context).items():
        if given.get(name, value) != value:
            mend = "leave it out, and send it with the ask that is to measure the point"
            raise InvalidInputError(f"params: {shown(name)} is context; {mend}", field="params")
    return {name: value for name, value in given.items() if name not in latest}


def _wanted_point(study: Study, given: Mapping[str, Choice]) -> Vector:
    space = study.space
    is_whole = all(space.names[index] in given for index in space.free.tolist())  # then no fit is needed
    rest = space.starts if is_whole else space.to_user(recommending.setting(study))
    x = np.array(space.located(given, rest.tolist(), "params"), float)
    if objection := space.objection(x):
        raise InvalidInputError(f"params: {objection}; choose another point, or change the study first", field="params")
    return x


def _check_room(study: Study, waiting: int, more: int) -> None:
    if study.state.wish == "finished":
        raise ConflictError("the study was finished; resume it first")
    if waiting + more > caps.OPEN_TRIALS:
        raise LimitError(f"count: at most {caps.OPEN_TRIALS:,} trials may be enqueued; measure some first")
    if waiting + more > study.own_room:
        raise ConflictError(
            f"count: the budget has room for {max(study.own_room - waiting, 0)} more; raise the budget first",
            field="count",
        )
