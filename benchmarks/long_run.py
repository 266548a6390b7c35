"""Time and memory of a study that tracks for long, with `keep_days`: python -m benchmarks.long_run

Each row is a tenth of the run. The study keeps the trials of the last few seconds.
"""

import argparse
import math
import random
import resource
import time

import halfstep

KEPT_SECONDS = 5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1_000_000)
    tenth = parser.parse_args().trials // 10
    optimizer = halfstep.Optimizer(
        parameters={"a": (-5, 5), "b": (-5, 5)}, track=True, keep_days=KEPT_SECONDS / 86_400, seed=1
    )
    noise, first = random.Random(1), None
    print("| trials | processor time, over the first tenth | peak memory, likewise | lost |\n" + "| --- " * 4 + "|")
    for start in range(0, 10 * tenth, tenth):
        began, lost = time.process_time(), 0.0
        for k in range(start, start + tenth):
            trial = optimizer.ask()
            loss = 1 - math.exp(-(math.dist(trial.x, (math.sin(k / 500), math.sin(k / 1300))) ** 2) / 8)
            optimizer.tell(trial, loss + noise.gauss(0, 0.01))
            lost += loss / tenth
        cost = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        first = first or cost
        print(f"| {start + tenth:,} | {cost[0] / first[0]:.2f} | {cost[1] / first[1]:.2f} | {lost:.2%} |", flush=True)


if __name__ == "__main__":
    main()
