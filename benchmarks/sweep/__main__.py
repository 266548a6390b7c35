"""Count the studies whose answer is false: python -m benchmarks.sweep"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.sweep import given, given_verdicts, goal_verdicts, goals, timed, verdicts
from benchmarks.sweep.campaigns import METHODS
from benchmarks.sweep.judging import judged, judged_with_given, judged_with_goals

# What judges a study, and for each kind of study the faults that are counted.
PLAIN = judged, dict.fromkeys(METHODS, verdicts.FAULTS)
GOALS = (
    judged_with_goals,
    {kind: (verdicts if kind in METHODS else goal_verdicts).FAULTS + timed.FAULTS for kind in goals.KINDS},
)
GIVEN = judged_with_given, dict.fromkeys(given.KINDS, ("refused", *given_verdicts.FAULTS))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first; each number is one study")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    others = parser.add_mutually_exclusive_group()
    for flag, sweep, features in (
        ("--goals", GOALS, "objectives, match or max_seconds"),
        ("--given", GIVEN, "context, per_batch, hold or another rig's rows"),
    ):
        others.add_argument(
            flag, dest="sweep", action="store_const", const=sweep, help=f"other studies: with {features}"
        )
    arguments = parser.parse_args()
    numbers, counts = range(arguments.first, arguments.first + arguments.studies), Counter()
    judge, kinds = arguments.sweep or PLAIN
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for number, (kind, described, faults, held) in zip(numbers, pool.map(judge, numbers), strict=True):
            counts.update((kind, column) for column in ["studies", *faults])
            counts.update({} if held is None else {(kind, "stated"): 1, (kind, "held"): held})
            for fault, figures in faults.items():
                print(f"{number}: {fault}, {figures} ({described})", flush=True)
    for kind, faults in kinds.items():
        found = ", ".join(f"{fault} {counts[kind, fault]}" for fault in faults)
        held = counts[kind, "held"] / (counts[kind, "stated"] or 1)
        print(f"{kind}: {counts[kind, 'studies']} studies, {found}; the interval held in {held:.1%}")


if __name__ == "__main__":
    main()
