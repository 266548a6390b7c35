"""Print the tables of saved runs: python -m benchmarks.labs.report FILE"""

import argparse
from collections import defaultdict
from pathlib import Path
from statistics import fmean, geometric_mean, stdev

from benchmarks.labs.cases import NO_ROWS
from benchmarks.labs.running import saved
from benchmarks.labs.solvers import OURS, SOLVERS, TIMED_AGAINST

FLOOR = 0.01  # a smaller gap is of no use to a lab, and would swamp a mean of ratios
_TOGETHER = (("numbers", "peaks"), ("plates", "transfer"), ("shared", "carried"))


class Result:
    """Of one case. A run replaces an earlier one of its seed. halfstep changes, so only its last command counts."""

    def __init__(self, name, runs):
        self.name, self.group = name, name.partition("/")[0]
        self.control = runs[-1].control
        self._all, self.runs = runs, defaultdict(dict)
        for run in runs:
            if run.solver != OURS or run.began == self._last(OURS):
                self.runs[run.solver][run.seed] = run

    def _last(self, solver):
        return max((run.began for run in self._all if run.solver == solver), default=None)

    def gap(self, solver, field="gap"):
        return max(FLOOR, fmean(getattr(run, field) for run in self.runs[solver].values()))

    def shown_gap(self, solver):
        if solver not in self.runs:
            return ""
        gaps = [run.gap for run in self.runs[solver].values()]
        return f"{self.gap(solver):.3f}" + (f" ± {stdev(gaps) / len(gaps) ** 0.5:.3f}" if gaps[1:] else "")

    def lead(self, peers):
        """Over the best of those of the peers that ran."""
        gaps = [self.gap(peer) for peer in peers if peer in self.runs]
        return min(gaps) / self.gap(OURS) if gaps and OURS in self.runs else None

    def seconds(self, solver, beside):
        """For each measurement, in the last command of `beside`: of ask and tell together, and of ask alone."""
        began = self._last(beside)
        runs = [run for run in self._all if run.solver == solver and run.began == began]
        return (fmean(run.asking + run.telling for run in runs), fmean(run.asking for run in runs)) if runs else ()


def _table(title, header, rows):
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join([title, "", *("| " + " | ".join(cells) + " |" for cells in lines)])


def _gaps(results, solvers):
    def seeds(solver):
        counts = {len(result.runs[solver]) for result in results if solver in result.runs}
        return " to ".join(map(str, sorted({min(counts), max(counts)})))

    title = (
        "The share of the way from a lab's median to its best that is left, or with several objectives the share of\n"
        "the best front's hypervolume that the measured points miss: mean and standard error."
    )
    rows = [[result.name, *map(result.shown_gap, solvers)] for result in results]
    return _table(title, ["case", *solvers], [*rows, ["seeds", *map(seeds, solvers)]])


def _scores(results, solvers):
    def score(members, rivals):
        leads = [lead for result in members if (lead := result.lead(rivals))]
        return f"{geometric_mean(leads):.2f}" if leads else ""

    peers, groups = [solver for solver in solvers if solver != OURS], defaultdict(list)
    if OURS not in solvers or not peers:
        return ""
    for result in results:
        if NO_ROWS not in result.name:
            groups[result.group].append(result)
    for one, other in _TOGETHER:
        if one in groups and other in groups:
            groups[f"{one} and {other}"] = groups[one] + groups[other]
    rows = [[name, score(group, peers), *(score(group, [peer]) for peer in peers)] for name, group in groups.items()]
    title = f"Score: the geometric mean over the cases of a peer's gap ÷ {OURS}'s. Above 1, {OURS} is ahead."
    return _table(title, ["group", "best peer of each case", *peers], rows)


def _gains(results, solvers):
    def cell(result, solver):
        control = by_name[result.control]
        if solver not in result.runs or solver not in control.runs:
            return ""
        return ", ".join(f"{result.gap(solver, one) / control.gap(solver, one):.2f}" for one in ("first", "gap"))

    by_name, learners = {result.name: result for result in results}, [one for one in solvers if one != "random"]
    rows = [[one.name, *(cell(one, solver) for solver in learners)] for one in results if one.control in by_name]
    title = "The gap with earlier rows ÷ the gap with none: of the first batch, and at the end. Below 1, they help."
    return _table(title, ["case", *learners], rows) if rows and learners else ""


def _times(results, solvers):
    def cells(result, solver):
        own, theirs = result.seconds(solver, solver), result.seconds(TIMED_AGAINST, solver)
        ratios = [f"{one / other:.2f}" for one, other in zip(own, theirs, strict=False)]
        return [f"{1000 * own[0]:.1f}" if own else "", *(ratios or ["", ""])]

    others = [solver for solver in solvers if solver not in (TIMED_AGAINST, "random")]
    if not others:
        return ""
    titles = [title for solver in others for title in (f"{solver}: ask and tell, ms", "ratio", "ratio of ask alone")]
    rows = [[result.name, *(cell for solver in others for cell in cells(result, solver))] for result in results]
    title = f"Processor time for each measurement, on one thread, and ÷ {TIMED_AGAINST}'s in the same command."
    return _table(title, ["case", *titles], rows)


def tables(runs):
    """In Markdown."""
    by_case = defaultdict(list)
    for run in runs:
        by_case[run.case].append(run)
    results = [Result(*one) for one in by_case.items()]
    solvers = [solver for solver in SOLVERS if any(solver in result.runs for result in results)]
    return "\n\n".join(filter(None, (table(results, solvers) for table in (_gaps, _scores, _gains, _times))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.labs.report", description=__doc__)
    parser.add_argument("file", type=Path)
    if not (file := parser.parse_args().file).is_file():
        parser.error(f"there is no {file}; save runs with python -m benchmarks.labs FOLDER --save FILE")
    print(tables(saved(file)))
