"""What an Optuna trial that has ended says to a study, and which of the study's trials it answers."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, Self

from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from halfstep import caps
from halfstep.adapters.home import moved
from halfstep.adapters.optuna_space import Layout, constraint_values
from halfstep.adapters.sides import bounded, label, side_name
from halfstep.study.ledger.records import CAUSE, PRUNED

_TICKET = "halfstep:ticket"
_NOTE = re.compile(r"Optuna's trial (\d+)")


class Ticket(NamedTuple):
    """Where an Optuna trial's point came from. It is kept with the trial, so that any process can tell the result."""

    number: int  # Optuna's. A retry or a copy of the trial inherits the ticket, and has another number
    study_id: str
    trial: int
    params: Mapping[str, Any]
    is_told: bool = False

    @classmethod
    def of(cls, trial: FrozenTrial) -> Self | None:
        fields = trial.system_attrs.get(_TICKET)
        return cls(**fields) if fields and fields["number"] == trial.number else None

    def keep(self, study: Study, trial: FrozenTrial) -> None:
        study._storage.set_trial_system_attr(trial._trial_id, _TICKET, self._asdict())


def number_in(note: str) -> int | None:
    """Of the Optuna trial that a measurement came from."""
    return int(found[1]) if (found := _NOTE.match(note)) else None


@dataclass(frozen=True)
class Reader:
    """For one study, and so for the search space as it was when that began."""

    layout: Layout
    objectives: Collection[str]  # their names, if there are several
    sides: Mapping[str, str]  # by the name of each of Optuna's constraints, the study's
    constraints: Collection[str]

    def answer(self, trial: FrozenTrial, ticket: Ticket) -> dict[str, Any] | None:
        """A tell's keywords. None for a trial that took another branch, where it has no whole point."""
        settings = self.layout.settings(trial)
        chosen = {name: one for name, one in settings.items() if name in self.layout.aliases}
        if moved(ticket.params, chosen) and self.layout.point(settings) is None:
            return None
        return self._reading(trial) | {"actual": moved(ticket.params, settings)}

    def row(self, trial: FrozenTrial, origin: str) -> dict[str, Any] | None:
        """To add, if it has a whole point."""
        point = self.layout.point(self.layout.settings(trial))
        return {"params": point} | self._reading(trial, origin) if point else None

    def _reading(self, trial: FrozenTrial, origin: str = "") -> dict[str, Any]:
        """A pruned trial's last value is not comparable with a final one. The note tells equal readings apart."""
        note = f"Optuna's trial {trial.number}{origin}"
        if trial.state == TrialState.PRUNED:
            return {"failed": True, "note": f"{note} was pruned", "extras": {CAUSE: PRUNED}}
        if trial.state == TrialState.FAIL:
            return {"failed": True, "note": f"{note} failed"}
        return bounded({"values": list(trial.values), "note": note, "extras": self._extras(trial)}, self.constraints)

    def _extras(self, trial: FrozenTrial) -> dict[str, Any]:
        """Optuna keeps constraints, attributes and metrics apart, and a study has one set of names for them."""
        extras: dict[str, Any] = {
            self.sides.get(name) or side_name(name, self.objectives): float(one)
            for name, one in constraint_values(trial).items()
        }
        taken = {*extras, *self.sides.values(), *self.objectives}
        for name, one in trial.user_attrs.items():
            if isinstance(one, Real):
                number = one if isinstance(one, int) else float(one)
                extras[label(str(name), " (attribute)" if name in taken else "")] = number
        return dict(list(extras.items())[: caps.EXTRAS - len(self.objectives) - 1])
