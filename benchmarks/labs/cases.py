"""The cases, and one run of a solver on one of them."""

import time
from dataclasses import dataclass

import numpy as np

from benchmarks.labs import labs, made_up, tradeoffs

# For each group: a lab or the name of its file, the budget, the size of a batch, and perhaps how many
# of the file's readings are objectives.
GROUPS = {
    "choices": [
        ("arylation", 30, 5),
        ("buchwald_a", 25, 5),
        ("perovskites", 16, 2),
        ("suzuki_i", 20, 1),
        ("suzuki_iii", 20, 1),
    ],
    "numbers": [(name, 40, 1) for name in ("alkox", "crossed_barrel", "snar", "hplc", "photo_pce10", "oer_plate_3496")],
    "peaks": [(labs.Peaks(2, 6, 0.09, seed=1), 50, 1), (labs.Peaks(5, 4, 0.22, seed=2), 80, 4)],
    "objectives": [("lnp3", 48, 4, 3), ("suzuki_ii", 40, 4, 2)],
    "tradeoffs": made_up.PLANS,
}


@dataclass(frozen=True)
class Case:
    group: str
    lab: labs.Lab
    budget: int
    batch: int

    @property
    def name(self):
        return f"{self.group}/{self.lab.name}"

    def run(self, solver_class, seed):
        """Its gap, and its seconds of asking and of telling for each measurement."""
        lab, noise = self.lab, np.random.default_rng([seed, 31])
        solver, measured, asking, telling = solver_class(self, seed), [], 0.0, 0.0
        while size := min(self.batch, self.budget - len(measured)):
            began = time.process_time()
            settings = solver.ask(size)
            asking += time.process_time() - began
            if not settings:  # it has finished early
                break
            if len(settings) > size:
                raise ValueError(f"{solver_class.__name__} gave {len(settings)} settings for a batch of {size}")
            values = lab.measured(settings, noise)
            began = time.process_time()
            solver.tell(values)
            telling += time.process_time() - began
            measured += settings
        return lab.judged(solver, measured), asking / len(measured), telling / len(measured)


def _case(folder, group, lab, budget, batch, objectives=1):
    if isinstance(lab, str):
        path = folder / f"{lab}.json"
        lab = tradeoffs.read(path, objectives) if objectives > 1 else labs.read(path)
    return Case(group, lab, budget, batch)


def cases(folder, only=""):
    """Those whose name holds `only`. No other's file is read."""
    return [
        _case(folder, group, lab, *plan)
        for group, members in GROUPS.items()
        for lab, *plan in members
        if only in f"{group}/{getattr(lab, 'name', lab)}"
    ]
