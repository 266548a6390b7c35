"""How long a plate takes to plan, and what earlier rows add to an ask: python -m benchmarks.planning_time

Times are the processor's, on one thread. Optuna's GP takes part if it is installed: pip install '.[peers]'.
"""

import argparse
import time
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.labs.cases import cases
from benchmarks.labs.solvers import Guided, OptunaGP

WELLS, MOST_WELLS = 96, 384
ROWS = (0, 100, 5000)
_SETTLING, _TIMED = 15, 30  # measurements, before and while the asks are timed


def timed(call, *arguments):
    began = time.process_time()
    return call(*arguments), time.process_time() - began


def plate(solver_class, wells):
    """The seconds to take in the readings of a first plate, and then to plan the second."""
    (case,) = cases(None, "shared/crystals")
    solver = solver_class(replace(case, budget=3 * wells), 0)
    values = case.lab.measured(solver.ask(wells), np.random.default_rng(0))
    telling = timed(solver.tell, values)[1]
    settings, asking = timed(solver.ask, wells)
    if len(settings) != wells or len({params[case.per_batch] for params in settings}) != 1:
        raise ValueError(f"{solver_class.__name__} did not fill a plate of {wells} that shares its {case.per_batch}")
    return telling, asking


def plates(with_peer):
    solvers = {"halfstep": Guided} | ({"Optuna's GP": OptunaGP} if with_peer else {})
    for solver_class in solvers.values():  # a first fit pays for the imports
        plate(solver_class, 6)
    seconds = {(name, WELLS): plate(solver_class, WELLS) for name, solver_class in solvers.items()}
    seconds["halfstep", MOST_WELLS] = plate(Guided, MOST_WELLS)
    peers = seconds.get(("Optuna's GP", WELLS))
    print(f"| planner | wells | the tells before, s | the ask, s | both ÷ Optuna's for {WELLS} |")
    print("| --- |" + " ---: |" * 4)
    for (name, wells), (telling, asking) in seconds.items():
        ratio = f"{(telling + asking) / sum(peers):.3f}" if peers else ""
        print(f"| {name} | {wells} | {telling:.2f} | {asking:.2f} | {ratio} |", flush=True)


def cycles(case, counts):
    """For each count of rows: the seconds to add them, of an ask, and of an ask with its tell. They take turns."""
    solvers = [Guided(replace(case, budget=None), 0) for _ in counts]
    rows = (replace(case, earlier=case.earlier._replace(count=count)).rows(0) for count in counts)
    adding = [timed(solver.add, own)[1] if own else 0 for solver, own in zip(solvers, rows, strict=True)]
    noise = np.random.default_rng(0)

    def cycle(solver):
        settings, asking = timed(solver.ask, 1)
        return asking, asking + timed(solver.tell, case.lab.measured(settings, noise))[1]

    seconds = [[cycle(solver) for solver in solvers] for _ in range(_SETTLING + _TIMED)]
    return np.column_stack([adding, np.mean(seconds[_SETTLING:], axis=0)])


def earlier_rows():
    ratios = f"÷ with none | ÷ with {ROWS[1]}"
    print(f"| earlier rows | count | adding them, s | ask, ms | {ratios} | ask and tell, ms | {ratios} |")
    print("| --- |" + " ---: |" * 8)
    for title, name in (("of another context", "carried/coupling/related"), ("as a lot", "carried/etch/related")):
        seconds = cycles(*cases(None, name), ROWS)
        for count, own in zip(ROWS, seconds, strict=True):
            none, few = own[1:] / seconds[:2, 1:]
            cells = [f"{1000 * own[1 + at]:.1f} | {none[at]:.2f} | {few[at]:.2f}" for at in (0, 1)]
            print(f"| {title} | {count:,} | {own[0]:.2f} | {' | '.join(cells)} |", flush=True)


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    if with_peer := all(map(find_spec, OptunaGP.needs)):
        import torch

        torch.set_num_threads(1)
    with threadpool_limits(1):
        plates(with_peer)
        print()
        earlier_rows()


if __name__ == "__main__":
    main()
