"""A study's history, as the rules need it: by key, and never as a whole."""

from collections.abc import Iterable
from typing import Protocol

from halfstep.methods.base import Plan
from halfstep.study.state import Closing, TrialRecord


class Log(Protocol):
    def trial(self, trial: int) -> TrialRecord: ...

    def put_trial(self, record: TrialRecord) -> None: ...

    def old_values(self, trial: int) -> list[TrialRecord]:
        """The entries that corrections of this trial left behind."""

    def plan(self, serial: int) -> Plan: ...

    def put_plan(self, serial: int, plan: Plan) -> None: ...

    def closing(self, serial: int) -> Closing | None: ...

    def put_closing(self, closing: Closing) -> None: ...

    def closings_after(self, position: int, below_serial: int) -> list[Closing]:
        """In their order."""

    def rewind(self, position: int, serial: int) -> int:
        """Forget the closings from this position on, and supersede the trials from this serial on. Counts those."""

    def keyed(self, key: str) -> list[int] | None:
        """The trials that were handed out for this idempotency key."""

    def put_key(self, key: str, trials: list[int]) -> None: ...


class MemoryLog:
    """The log of a study that lives in one process."""

    def __init__(self) -> None:
        self.trials: dict[int, TrialRecord] = {}
        self.plans: dict[int, Plan] = {}
        self.closings: dict[int, Closing] = {}  # by serial, in their order
        self.keys: dict[str, list[int]] = {}

    def trial(self, trial: int) -> TrialRecord:
        return self.trials[trial]

    def put_trial(self, record: TrialRecord) -> None:
        self.trials[record.trial] = record

    def old_values(self, trial: int) -> list[TrialRecord]:
        return [record for record in self.trials.values() if record.old_value_of == trial]

    def plan(self, serial: int) -> Plan:
        return self.plans[serial]

    def put_plan(self, serial: int, plan: Plan) -> None:
        self.plans[serial] = plan

    def closing(self, serial: int) -> Closing | None:
        return self.closings.get(serial)

    def put_closing(self, closing: Closing) -> None:
        self.closings[closing.slots.serial] = closing

    def closings_after(self, position: int, below_serial: int) -> list[Closing]:
        return [one for serial, one in self.closings.items() if one.position > position and serial < below_serial]

    def rewind(self, position: int, serial: int) -> int:
        self.closings = {key: closing for key, closing in self.closings.items() if closing.position < position}
        return supersede(self.trials.values(), serial)

    def keyed(self, key: str) -> list[int] | None:
        return self.keys.get(key)

    def put_key(self, key: str, trials: list[int]) -> None:
        self.keys[key] = trials


def supersede(records: Iterable[TrialRecord], serial: int) -> int:
    later = [record for record in records if record.serial >= serial and record.status != "superseded"]
    for record in later:
        record.status = "superseded"
    return len(later)
