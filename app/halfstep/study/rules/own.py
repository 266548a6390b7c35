"""The user's own measurements: rows that were measured elsewhere, and points that are to be measured next."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from halfstep import caps
from halfstep.arrays import Vector
from halfstep.errors import ConflictError, InvalidInputError, LimitError
from halfstep.space.choices import Choice
from halfstep.study import believing, evidence
from halfstep.study.ledger.records import TrialRecord
from halfstep.study.replies import recommending
from halfstep.study.replies.files import Fate
from halfstep.study.replies.views import Queued
from halfstep.study.rules import matching, replaying, valuing, versions
from halfstep.study.rules.stopping import move_on
from halfstep.study.specification.requests import Enqueue, Own
from halfstep.study.state import selection
from halfstep.study.state.state import ADDED, NOBODY, Enqueued, Slots
from halfstep.study.study import MOST_IN_SURVEY, Study
from halfstep.validation import shown

_BEST = 4  # own trials that are never lost from sight
_LARGE_LOT, _LATE_LOTS = 100, 16  # rows, and how many such lots are kept from crowding out the study's own
_ENQUEUED = matching.PRIVATE * 2  # before the idempotency key of an enqueued point


class Row(NamedTuple):
    place: str  # such as "row 3", for an error
    own: Own
    trial: int | None = None  # its number in the study that it was exported from, which may be this one


class Stored(NamedTuple):
    """What became of a row."""

    fate: Fate
    record: TrialRecord  # the new one, or else the stored one that it repeats
    detail: str = ""
    is_news: bool = False  # a repeat has brought what a method uses


def store(study: Study, records: Sequence[TrialRecord]) -> None:
    """Enter those that the study lacks, and let it learn from them."""
    learn_from(study, [one.record for one in enter(study, records) if one.fate != "repeat"])


def enter(study: Study, records: Sequence[TrialRecord], repeats: str = "pass", differing: str = "new") -> list[Stored]:
    """In the ledger alone. The records' slots, from 0 up, tell their lots apart."""
    state, keys = study.state, [matching.key(record) for record in records]
    found = study.ledger.storage.keyed(list(dict.fromkeys(keys)))
    known = defaultdict(list, {key: trials.copy() for key, trials in found.items()})
    equals, results, new = _equals(study, known), [], []
    sames = [equals[key].take(record) if key in equals else None for key, record in zip(keys, records, strict=True)]
    changed = defaultdict[str, list[TrialRecord]](list)  # by place, the stored rows whose value the file may mend
    for one in () if differing == "new" or all(sames) else reversed(left_out(study, sames)):
        changed[matching.place(one)] += [] if matching.key(one) in equals else [one]
    for key, record, same in zip(keys, records, sames, strict=True):
        unlike = equals[key].take_any() if key in equals and not same else None
        if changed and not (same or unlike) and (there := changed[matching.place(record)]):
            unlike = there.pop()
        if same and repeats == "pass":
            results.append(repeated(study, same, record, tells_difference=differing != "new"))
        elif unlike and differing != "new":
            results.append(Stored("differs", unlike, _difference(study, unlike, record)))
        else:
            new.append(_enter(study, record, state.lots + 1 + record.slot))
            known[key].append(new[-1].trial)
            study.ledger.put_key(key, known[key])
            results.append(Stored("failed" if record.reading.failed else "new", new[-1]))
    state.lots = max((record.slot for record in new), default=state.lots)
    if len(new) > _LARGE_LOT and state.spent:
        state.late_lots = (*state.late_lots, (new[0].trial, state.next_trial))[-_LATE_LOTS:]
    if state.clock is None:
        _follow_context(study, new)
    return results


def left_out(study: Study, repeated: Sequence[TrialRecord | None]) -> list[TrialRecord]:
    """If at least half of a file's rows repeat one lot, it is that lot's file again. These are the lot's other rows."""
    lots = Counter(one.slot for one in repeated if one and one.serial == ADDED)
    lot, count = lots.most_common(1)[0] if lots else (0, 0)
    if not count or 2 * count < len(repeated):
        return []
    trials = {one.trial for one in repeated if one and (one.serial, one.slot) == (ADDED, lot)}
    around = range(min(trials) - len(repeated), max(trials) + len(repeated) + 1)
    records = study.ledger.trials(one for one in around if one in study.kept_trials and one not in trials)
    return [one for one in records if (one.serial, one.slot) == (ADDED, lot) and one.counts]


def learn_from(study: Study, records: Sequence[TrialRecord]) -> None:
    if records:
        take_in(study, records)
        move_on(study)


def _equals(study: Study, known: Mapping[str, list[int]]) -> dict[str, matching.Equals]:
    kept, numeric = study.kept_trials, study.definition.objective.further
    stored = study.ledger.trials(trial for trials in known.values() for trial in trials if trial in kept)
    by_trial = {record.trial: record for record in stored if record.status != "withdrawn"}
    return {key: matching.Equals((by_trial[one] for one in known[key] if one in by_trial), numeric) for key in known}


def _difference(study: Study, stored: TrialRecord, row: TrialRecord) -> str:
    assert stored.measurement is not None
    assert row.measurement is not None
    same_setting = row.measurement._replace(reading=row.reading._replace(actual=stored.reading.actual))
    return matching.difference(study.definition.objective, stored.measurement, same_setting)


def _follow_context(study: Study, rows: Sequence[TrialRecord]) -> None:
    """With no ask yet, they are all that is known of it."""
    space, state = study.definition.space, study.state
    unknown = [name for name in space.context if name not in state.context]
    if unknown and (sound := list(compress(rows, ~believing.are_astray(space, rows)))):
        state.latest = state.latest | space.picked(believing.measured_at(space, sound[-1:])[0], unknown)


def follow_context_anew(study: Study) -> None:
    """After rows have been withdrawn from a study that has had no ask."""
    if study.definition.space.context:
        study.state.latest = study.coded(study.state.context)
        _follow_context(study, _remaining(study))


def _remaining(study: Study) -> list[TrialRecord]:
    records = study.ledger.trials(selection.spread(study.state, study.state.next_trial, MOST_IN_SURVEY // 2))
    return [record for record in records if record.counts and record.role == "own"]


def repeated(study: Study, stored: TrialRecord, row: TrialRecord, *, tells_difference: bool = False) -> Stored:
    """A file may come again with more cells filled in. It brings nothing back that a correction has taken away."""
    objective, old = study.definition.objective, stored.measurement
    assert old is not None
    reading, note, extras = row.reading, row.note, row.extras
    if old.origin == "correct":
        told = versions.standing(study, stored)
        if tells_difference and all(_difference(study, replace(stored, measurement=one), row) for one in told):
            return Stored("differs", stored, _difference(study, stored, row))
        had = {name for one in told for name in one.extras}
        reading, note, extras = old.reading, "", {name: one for name, one in extras.items() if name not in had}
    amended = valuing.completed(objective, old, reading, extras)._replace(note=old.note or note)
    if stored.serial == ADDED and amended.reading.stderr is None:
        amended = amended._replace(reading=amended.reading._replace(stderr=reading.stderr))
    if amended == old:
        return Stored("repeat", stored)
    record = study.ledger.put_measurement(stored, amended._replace(version=old.version + 1))
    return Stored("completes", record, is_news=valuing.learnt(objective, amended) != valuing.learnt(objective, old))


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


def forget(study: Study, trial: int, keys: Iterable[str]) -> None:
    """The other way round, when corrections are taken back."""
    for key in keys:
        study.ledger.put_key(key, [one for one in study.ledger.keyed(key) or () if one != trial] or [NOBODY])


def has_row(study: Study, row: TrialRecord) -> bool:
    """Whether one with this setting and value has been added, and not withdrawn."""
    key = matching.key(row)
    return _equals(study, {key: study.ledger.keyed(key) or []})[key].take_any() is not None


def _rank(study: Study, records: Sequence[TrialRecord]) -> None:
    best = evidence.readings(study.definition, records, None)
    ranks = study.definition.objective.ranks(best.outcomes)
    study.state.best_own = tuple(best.trials[np.argsort(ranks, kind="stable")[:_BEST]].tolist())


def rank_anew(study: Study) -> None:
    """After some of the best may have been withdrawn or corrected."""
    _rank(study, _remaining(study))


def take_in(study: Study, new: Sequence[TrialRecord], *, more_to_come: bool = False) -> None:
    """A study that has not yet moved starts where its own measurements point. Later, they are leads for its method."""
    state, opening = study.state, study.state.opening
    trials = sorted({*study.best_own, *(record.trial for record in new if record.role == "own")})
    _rank(study, [one for one in study.ledger.trials(trials) if one.counts])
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
