"""What it costs to look at the recommendation after every tell, and how good that look is.

    python -m benchmarks.watching [--studies N]

Times are the processor's, the least of three runs. The looks that are judged come late in a stage, where their
hyperparameters are oldest. Each is compared with the answer that the same study gives once it has stopped.
"""

import argparse
import os
import subprocess
import sys

import numpy as np

from benchmarks.released import released
from benchmarks.sweep import verdicts
from benchmarks.sweep.campaigns import Campaign

LOOP = """
import random, sys, time
import halfstep

def turn(seed, watching, **gains):
    parameters, noise = [{"name": name, "start": 0.1} for name in "abcde"], random.Random(seed)
    study, began = halfstep.Optimizer(parameters=parameters, budget=200, seed=seed, **gains), time.process_time()
    while trial := study.ask():
        study.tell(trial, sum(x * x for x in trial.x) + noise.gauss(0, 0.01))
        watching and study.recommendation.x
    return (time.process_time() - began) / 200 * 1000

for gains in ({"gains": {"a": 0.1, "c": 0.1}}, {}):
    print(*(min(turn(seed, watching, **gains) for seed in range(3)) for watching in (False, True)))
"""
LENGTHS = (22, 30, 38, 46, 62, 78, 94, 110, 126, 190, 254)


def turns(variables):
    """Milliseconds, unwatched and watched: a row for given gains, and one for the default method."""
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | variables
    return np.loadtxt(subprocess.check_output([sys.executable, "-c", LOOP], env=variables, text=True).splitlines())


def judged(campaign):
    best = campaign.study.recommendation
    low, high = verdicts.interval(campaign.problem, best.value_low, best.value_high)
    return campaign.problem.gap(best.x) + 1e-4, high - low + 1e-6, verdicts.holds(campaign, best)


def interim_and_final(number):
    campaign = Campaign.drawn(2 * number)  # of the default method
    campaign.options = campaign.options - {"confirm", "continued", "method later"} | {"no budget"}
    campaign.length = LENGTHS[number % len(LENGTHS)]
    interim = judged(campaign.run())
    campaign.study.patch(budget=campaign.study.measurements)
    return interim, judged(campaign)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--studies", type=int, default=400)
    studies = parser.parse_args().studies
    print("| | a turn | with a look | ratio | over 0.1.0's with a look | over 0.2.0's |")
    with released("0.1.0") as first, released("0.2.0") as second:
        rows = zip(("given gains", "default"), turns({}), turns(first), turns(second), strict=True)
    for name, (plain, watched), *peers in rows:
        ratios = " | ".join(f"{watched / other:.3g}" for other in (plain, *(peer[1] for peer in peers)))
        print(f"| {name} | {plain:.2f} ms | {watched:.2f} ms | {ratios} |", flush=True)
    interim, final = np.array([interim_and_final(number) for number in range(studies)]).transpose(1, 2, 0)
    gap, width = (np.exp(np.ma.masked_invalid(np.log(interim[row] / final[row])).mean()) for row in (0, 1))
    print(f"Interim over final: the gap to the optimum {gap:.3f}, the interval's width {width:.3f}.")
    print(f"The interval held in {interim[2].mean():.1%}, against {final[2].mean():.1%}.")


if __name__ == "__main__":
    main()
