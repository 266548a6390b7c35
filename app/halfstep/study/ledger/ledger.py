"""A study's history, as one operation sees it: what is stored, beneath the changes that the operation has made."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

from msgspec import Struct, field
from msgspec.structs import replace

from halfstep.methods.base import Plan
from halfstep.study.ledger.records import Closing, Measurement, Revision, TrialRecord
from halfstep.study.state.state import Mark, Period, Progress


class Closed(NamedTuple):
    """An iteration that has ended, with all that it takes to apply it again."""

    closing: Closing
    plan: Plan
    trials: dict[int, TrialRecord]


class Rewind(NamedTuple):
    position: int  # closings from here on are undone
    serial: int  # iterations from here on are forgotten, and their trials superseded


class Thinning(NamedTuple):
    start: Mark
    stop: Mark
    with_keys: bool  # finding old keys takes a scan, so it is done seldom


class Changes(Struct):
    """What an operation has written, in the order in which it must be stored: all of it, or none."""

    rewind: Rewind | None = None
    checkpoints_after: int | None = None  # those past this position are outdated
    trials: dict[int, TrialRecord] = field(default_factory=dict)
    measurements: list[Measurement] = field(default_factory=list)
    plans: dict[int, Plan] = field(default_factory=dict)  # by serial
    closings: dict[int, Closing] = field(default_factory=dict)  # by serial
    checkpoints: dict[int, Progress] = field(default_factory=dict)  # by the number of closings before it
    revisions: list[Revision] = field(default_factory=list)
    keys: dict[str, list[int]] = field(default_factory=dict)
    thinning: Thinning | None = None
    periods: list[Period] = field(default_factory=list)


class Storage(Protocol):
    """Where the ledger is kept. Everything is found by key, so no read grows with the study."""

    def trials(self, ids: list[int]) -> dict[int, TrialRecord]: ...

    def versions(self, trial: int) -> list[Measurement]:
        """Every measurement of a trial, oldest first."""

    def plan(self, serial: int) -> Plan: ...

    def closing(self, serial: int) -> Closing | None: ...

    def closed(self, start: int, stop: int) -> Iterable[Closed]:
        """The iterations in this range of positions, in order."""

    def closings_after(self, position: int, below_serial: int) -> list[Closing]:
        """In their order."""

    def count_trials(self, serial: int) -> int:
        """Those of the iterations from this serial on, unless they are superseded."""

    def checkpoint(self, position: int) -> tuple[int, Progress] | None:
        """The last one at or before this position."""

    def keyed(self, keys: list[str]) -> dict[str, list[int]]:
        """The trials that were stored under each of these idempotency keys, as far as they are known."""

    def last_told_at(self) -> float | None:
        """For a study whose state does not say. Only the latest trials are looked at."""

    def revisions(self) -> list[Revision]: ...

    def periods(self, after: int, limit: int) -> list[Period]:
        """Those whose first trial comes after this one, in order."""


class Ledger(Struct):
    """Writes only to `changes`, so an operation that fails or is interrupted leaves no trace.

    What only a replay reads, it reads from `storage`, before it changes those iterations.
    """

    storage: Storage
    changes: Changes = field(default_factory=Changes)

    def trial(self, trial: int) -> TrialRecord:
        return self.changes.trials.get(trial) or rewound(self.storage.trials([trial])[trial], self.changes.rewind)

    def trials(self, ids: Iterable[int]) -> list[TrialRecord]:
        ids, changed, rewind = list(ids), self.changes.trials, self.changes.rewind
        if not (changed or rewind):  # as for every look at a study
            return list(map(self.storage.trials(ids).__getitem__, ids))
        stored = self.storage.trials([trial for trial in ids if trial not in changed])
        return [changed.get(trial) or rewound(stored[trial], rewind) for trial in ids]

    def put_trial(self, record: TrialRecord) -> TrialRecord:
        self.changes.trials[record.trial] = record
        return record

    def put_measurement(self, record: TrialRecord, measurement: Measurement) -> TrialRecord:
        """Enter a measurement, and let its trial point to it."""
        self.changes.measurements.append(measurement)
        return self.put_trial(replace(record, measurement=measurement))

    def versions(self, trial: int) -> list[Measurement]:
        return self.storage.versions(trial) + [one for one in self.changes.measurements if one.trial == trial]

    def plan(self, serial: int) -> Plan:
        return self.changes.plans.get(serial) or self.storage.plan(serial)

    def put_plan(self, serial: int, plan: Plan) -> None:
        self.changes.plans[serial] = plan

    def closing(self, serial: int) -> Closing | None:
        if serial in self.changes.closings:
            return self.changes.closings[serial]
        stored, rewind = self.storage.closing(serial), self.changes.rewind
        return None if stored and rewind and stored.position >= rewind.position else stored

    def put_closing(self, closing: Closing) -> None:
        self.changes.closings[closing.slots.serial] = closing

    def closed(self, start: int, stop: int) -> Iterator[Closed]:
        for closing, plan, trials in self.storage.closed(start, stop):
            mended = {trial: self.changes.trials.get(trial, record) for trial, record in trials.items()}
            yield Closed(closing, plan, mended)

    def put_checkpoint(self, position: int, progress: Progress) -> None:
        self.changes.checkpoints[position] = progress

    def forget_checkpoints(self, after: int) -> None:
        changes = self.changes
        changes.checkpoints = {position: one for position, one in changes.checkpoints.items() if position <= after}
        changes.checkpoints_after = (
            after if changes.checkpoints_after is None else min(after, changes.checkpoints_after)
        )

    def rewind(self, position: int, serial: int) -> int:
        """Says how many trials that supersedes."""
        changes = self.changes
        changes.rewind = Rewind(position, serial)
        changes.trials = {trial: rewound(record, changes.rewind) for trial, record in changes.trials.items()}
        self.forget_checkpoints(position)
        return self.storage.count_trials(serial)

    def thin(self, thinning: Thinning) -> None:
        earlier = self.changes.thinning or thinning
        self.changes.thinning = Thinning(earlier.start, thinning.stop, earlier.with_keys or thinning.with_keys)

    def put_period(self, period: Period) -> None:
        self.changes.periods.append(period)

    def put_revision(self, revision: Revision) -> None:
        self.changes.revisions.append(revision)

    def keyed(self, key: str) -> list[int] | None:
        return self.changes.keys[key] if key in self.changes.keys else self.storage.keyed([key]).get(key)

    def put_key(self, key: str, trials: list[int]) -> None:
        self.changes.keys[key] = trials


def rewound(record: TrialRecord, rewind: Rewind | None) -> TrialRecord:
    return replace(record, status="superseded") if rewind and record.serial >= rewind.serial else record
