"""Replay laboratory campaigns with halfstep and its peers: python -m benchmarks.labs FOLDER

FOLDER has a file for each lab, as benchmarks/labs/labs.py describes. The groups peaks, tradeoffs, shared and
carried are made up, and need none. The peers need PyTorch: pip install '.[peers]'.
"""

import argparse
import re
import sys
from importlib.util import find_spec
from pathlib import Path

from benchmarks.labs import report, running
from benchmarks.labs.cases import GROUPS, cases
from benchmarks.labs.solvers import SOLVERS


def count(text):
    if (number := int(text)) < 1:
        raise argparse.ArgumentTypeError(f"{text} is too few; give at least 1")
    return number


def pattern(text):
    try:
        return re.compile(text).pattern
    except re.error as error:
        raise argparse.ArgumentTypeError(f"{text!r} is no regular expression: {error}") from None


def solver(text):
    name, _, seeds = text.partition(":")
    if name not in SOLVERS:
        raise argparse.ArgumentTypeError(f"there is no {name!r}; choose among {', '.join(SOLVERS)}")
    return name, count(seeds) if seeds else None


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.labs", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    parser.add_argument(
        "--only", type=pattern, default="", help="a part of the cases' names, such as snar or 'plates|transfer'"
    )
    parser.add_argument("--seeds", type=count, default=10)
    parser.add_argument(
        "--solvers", nargs="+", type=solver, default=dict.fromkeys(SOLVERS), help="guided:20 has its own count of seeds"
    )
    parser.add_argument("--processes", type=count, default=1)
    parser.add_argument("--save", type=Path, help="add each run to this file, for python -m benchmarks.labs.report")
    arguments = parser.parse_args()
    seeds = {name: own or arguments.seeds for name, own in dict(arguments.solvers).items()}
    try:
        chosen = cases(arguments.folder, arguments.only)
    except FileNotFoundError as error:
        parser.error(f"there is no {error.filename}; give the folder of the labs, or leave this one out with --only")
    if not chosen:
        parser.error(f"no case has {arguments.only!r} in its name; the groups are {', '.join(GROUPS)}")
    if absent := [name for name in seeds if not all(map(find_spec, SOLVERS[name].needs))]:
        parser.error(f"{' and '.join(absent)} cannot run; pip install '.[peers]', or choose others with --solvers")
    if arguments.save and not arguments.save.parent.is_dir():
        parser.error(f"there is no folder {arguments.save.parent} to save in; make it first")

    runs = []
    for run in running.runs(chosen, seeds, arguments.processes):
        if not runs or runs[-1].case != run.case:
            print(run.case, file=sys.stderr)
        runs.append(run)
        if arguments.save:
            run.save(arguments.save)
    print(report.tables(runs))


if __name__ == "__main__":
    main()
