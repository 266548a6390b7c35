"""Count the studies whose answer is false: python -m benchmarks.sweep"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.sweep import verdicts
from benchmarks.sweep.campaigns import METHODS, Campaign


def judged(number):
    campaign = Campaign.drawn(number).run()
    best = campaign.study.recommendation
    return campaign.method, str(campaign), verdicts.faults(campaign, best), verdicts.holds(campaign, best)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first; each number is one study")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    arguments = parser.parse_args()
    numbers, counts = range(arguments.first, arguments.first + arguments.studies), Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for number, (method, described, faults, held) in zip(numbers, pool.map(judged, numbers), strict=True):
            counts.update((method, column) for column in ["studies", *faults, *["held"] * held])
            for fault, figures in faults.items():
                print(f"{number}: {fault}, {figures} ({described})", flush=True)
    for method in METHODS:
        studies = counts[method, "studies"]
        found = ", ".join(f"{fault} {counts[method, fault]}" for fault in verdicts.FAULTS)
        print(
            f"{method}: {studies} studies, {found}; the interval held in {counts[method, 'held'] / (studies or 1):.1%}"
        )


if __name__ == "__main__":
    main()
