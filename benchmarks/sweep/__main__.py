"""Count the studies whose answer is false: python -m benchmarks.sweep"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.sweep import goal_verdicts, goals, timed, verdicts
from benchmarks.sweep.campaigns import METHODS, Campaign


def _judged(campaign):
    """Its faults, and the share of the recommendation's intervals that held."""
    best = campaign.run().study.recommendation
    if campaign.kind in METHODS:
        return verdicts.faults(campaign, best), verdicts.holds(campaign, best)
    return goal_verdicts.faults(campaign, best, campaign.study.front()), goal_verdicts.holds(campaign, best)


def judged(number):
    campaign = Campaign.drawn(number)
    return campaign.kind, str(campaign), *_judged(campaign)


def judged_with_goals(number):
    campaign = goals.drawn(number)
    with campaign.clock():
        faults, held = _judged(campaign)
        return campaign.kind, str(campaign), faults | timed.faults(campaign), held


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first; each number is one study")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    parser.add_argument("--goals", action="store_true", help="other studies: with objectives, match or max_seconds")
    arguments = parser.parse_args()
    numbers, counts = range(arguments.first, arguments.first + arguments.studies), Counter()
    judge, kinds, further = (judged_with_goals, goals.KINDS, timed.FAULTS) if arguments.goals else (judged, METHODS, ())
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for number, (kind, described, faults, held) in zip(numbers, pool.map(judge, numbers), strict=True):
            counts.update((kind, column) for column in ["studies", *faults])
            counts[kind, "held"] += held
            for fault, figures in faults.items():
                print(f"{number}: {fault}, {figures} ({described})", flush=True)
    for kind in kinds:
        studies, faults = counts[kind, "studies"], verdicts.FAULTS if kind in METHODS else goal_verdicts.FAULTS
        found = ", ".join(f"{fault} {counts[kind, fault]}" for fault in faults + further)
        print(f"{kind}: {studies} studies, {found}; the interval held in {counts[kind, 'held'] / (studies or 1):.1%}")


if __name__ == "__main__":
    main()
