"""The cases, and one run of a solver on one of them."""

import re
import time
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.labs import labs, made_up, made_up_plates, made_up_rigs, tradeoffs
from benchmarks.labs.earlier import Earlier, Given

NO_ROWS = "no-rows"  # in the name of a control


class File(NamedTuple):
    """A lab that is still to be read."""

    name: str
    objectives: int = 1  # its first so many readings
    given: int | None = None  # the index of the choice that its first parameter has today

    def read(self, folder):
        path = folder / f"{self.name}.json"
        lab = tradeoffs.read(path, self.objectives) if self.objectives > 1 else labs.read(path)
        first = lab.parameters[0]
        return lab if self.given is None else Given(lab, {first["name"]: first["choices"][self.given]})


class Outcome(NamedTuple):
    gap: float
    asking: float  # seconds of processor time for each measurement
    telling: float
    first: float | None  # the mean gap of the first batch, where earlier rows are the question


@dataclass(frozen=True)
class Case:
    group: str
    lab: labs.Lab | File
    budget: int
    batch: int = 1
    earlier: Earlier | None = None
    per_batch: str = ""  # the parameter that a batch shares

    @property
    def name(self):
        return "/".join(filter(None, (self.group, self.lab.name, self.earlier and self.earlier.label)))

    @property
    def control(self):
        """The same campaign without its earlier rows."""
        if self.earlier and self.earlier.count:
            return replace(self, earlier=self.earlier._replace(count=0, label=f"{NO_ROWS}-{self.budget}"))
        return None

    def rows(self, seed):
        return self.earlier.rows(self.lab, seed) if self.earlier and self.earlier.count else []

    def run(self, solver_class, seed):
        lab, noise = self.lab, np.random.default_rng([seed, 31])
        solver, measured, asking, telling = solver_class(self, seed), [], 0.0, 0.0
        if rows := self.rows(seed):
            solver.add(rows)
        while size := min(self.batch, self.budget - len(measured)):
            began = time.process_time()
            settings = solver.ask(size)
            asking += time.process_time() - began
            if not settings:  # it has finished early
                break
            if len(settings) > size:
                raise ValueError(f"{solver_class.__name__} gave {len(settings)} settings for a batch of {size}")
            if self.per_batch and len({params[self.per_batch] for params in settings}) > 1:
                raise ValueError(f"{solver_class.__name__} gave a batch that does not share its {self.per_batch}")
            values = lab.measured(settings, noise)
            began = time.process_time()
            solver.tell(values)
            telling += time.process_time() - began
            measured += settings
        first = fmean(map(lab.gap, measured[: self.batch])) if self.earlier else None
        return Outcome(lab.judged(solver, measured), asking / len(measured), telling / len(measured), first)


# For each group, the fields of its cases.
GROUPS = {
    "choices": [
        (File("arylation"), 30, 5),
        (File("buchwald_a"), 25, 5),
        (File("perovskites"), 16, 2),
        (File("suzuki_i"), 20),
        (File("suzuki_iii"), 20),
    ],
    "numbers": [
        (File(one), 40) for one in ("alkox", "crossed_barrel", "snar", "hplc", "photo_pce10", "oer_plate_3496")
    ],
    "peaks": [(labs.Peaks(2, 6, 0.09, seed=1), 50), (labs.Peaks(5, 4, 0.22, seed=2), 80, 4)],
    "objectives": [(File("lnp3", objectives=3), 48, 4), (File("suzuki_ii", objectives=2), 40, 4)],
    "tradeoffs": made_up.PLANS,
    "plates": [(File("arylation"), 48, 12, None, "temperature")],
    "transfer": [
        (File("buchwald_b", given=1), 12, 2, Earlier(100)),
        (File("buchwald_b", given=1), 24, 2, Earlier(100, "misleading", upside_down=True)),
    ],
    "shared": [(lab, *plan, None, lab.parameters[0]["name"]) for lab, *plan in made_up_plates.PLANS],
    "carried": made_up_rigs.PLANS,
}


def cases(folder, only=""):
    """Those in whose name the pattern `only` is found. No other's file is read."""
    listed = [Case(group, *fields) for group, members in GROUPS.items() for fields in members]
    by_name = {one.name: one for case in listed for one in (case, case.control) if one}
    chosen = [case for name, case in by_name.items() if re.search(only, name)]
    return [replace(case, lab=case.lab.read(folder)) if isinstance(case.lab, File) else case for case in chosen]
