"""The ledger of a study that lives in one process."""

from collections.abc import Iterator

from halfstep.methods.base import Plan
from halfstep.study.ledger.ledger import Changes, Closed, Thinning, rewound
from halfstep.study.ledger.records import Closing, Measurement, Revision, TrialRecord
from halfstep.study.state.state import Period, Progress


class MemoryStorage:
    """A `Storage`."""

    def __init__(self) -> None:
        self._records: dict[int, TrialRecord] = {}
        self._closings: dict[int, Closing] = {}  # by serial
        self._serials: dict[int, int] = {}  # by position, in order
        self._revisions: dict[int, Revision] = {}
        self._periods: dict[int, Period] = {}
        self._measurements: dict[int, dict[int, Measurement]] = {}  # by trial and version
        self._plans: dict[int, Plan] = {}
        self._checkpoints: dict[int, Progress] = {}
        self._keys: dict[str, list[int]] = {}

    def store(self, changes: Changes) -> None:
        """Storing the same changes again does no harm, so a call that was interrupted can be repeated."""
        if rewind := changes.rewind:
            self._records = {trial: rewound(record, rewind) for trial, record in self._records.items()}
            self._closings = {serial: one for serial, one in self._closings.items() if one.position < rewind.position}
            self._serials = {position: one for position, one in self._serials.items() if position < rewind.position}
        if (last := changes.checkpoints_after) is not None:
            self._checkpoints = {position: one for position, one in self._checkpoints.items() if position <= last}
        self._records |= changes.trials
        self._closings |= changes.closings
        for serial, closing in changes.closings.items():
            self._serials[closing.position] = serial
        self._plans |= changes.plans
        self._checkpoints |= changes.checkpoints
        self._keys |= changes.keys
        for measurement in changes.measurements:
            self._measurements.setdefault(measurement.trial, {})[measurement.version] = measurement
        for revision in changes.revisions:
            self._revisions[revision.number] = revision
        for period in changes.periods:
            self._periods[period.first_trial] = period
        if changes.thinning:
            self._thin(changes.thinning)

    def _thin(self, thinning: Thinning) -> None:
        start, stop, with_keys = thinning
        for trial in range(start.trial, stop.trial):
            self._records.pop(trial, None)
            self._measurements.pop(trial, None)
        for position in range(start.position - 1, stop.position - 1):
            if (serial := self._serials.pop(position, None)) is not None:
                self._closings.pop(serial, None)
                self._plans.pop(serial, None)
            self._checkpoints.pop(position + 1, None)
        if with_keys:
            self._keys = {key: ids for key, ids in self._keys.items() if max(ids, default=0) >= stop.trial}

    def trials(self, ids: list[int]) -> dict[int, TrialRecord]:
        return {trial: self._records[trial] for trial in ids}

    def versions(self, trial: int) -> list[Measurement]:
        return list(self._measurements.get(trial, {}).values())

    def plan(self, serial: int) -> Plan:
        return self._plans[serial]

    def closing(self, serial: int) -> Closing | None:
        return self._closings.get(serial)

    def closed(self, start: int, stop: int) -> Iterator[Closed]:
        for closing in [self._closings[self._serials[place]] for place in range(start, stop) if place in self._serials]:
            yield Closed(closing, self._plans[closing.slots.serial], self.trials(closing.slots.told))

    def closings_after(self, position: int, below_serial: int) -> list[Closing]:
        return [
            self._closings[serial] for at, serial in self._serials.items() if at > position and serial < below_serial
        ]

    def count_trials(self, serial: int) -> int:
        return sum(record.serial >= serial and record.status != "superseded" for record in self._records.values())

    def checkpoint(self, position: int) -> tuple[int, Progress] | None:
        last = max((one for one in self._checkpoints if one <= position), default=None)
        return None if last is None else (last, self._checkpoints[last])

    def keyed(self, keys: list[str]) -> dict[str, list[int]]:
        return {key: self._keys[key] for key in keys if key in self._keys}

    def last_told_at(self) -> float | None:
        told = (one for versions in self._measurements.values() for one in versions.values())
        return max((one.told_at for one in told if one.origin == "tell"), default=None)

    def revisions(self) -> list[Revision]:
        return list(self._revisions.values())

    def periods(self, after: int, limit: int) -> list[Period]:
        return [period for first, period in self._periods.items() if first > after][:limit]
