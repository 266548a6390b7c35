"""What an `Optimizer`'s ask and tell cost, beside release 0.1.0: python -m benchmarks.in_process

Times are the processor's, on one thread. The releases take turns, and each keeps its best round.
"""

import argparse
import gc
import json
import os
import subprocess
import sys
import time

import halfstep
from benchmarks.released import released

PEER = "0.1.0"
_GAINS = {"gains": {"a": 0.01, "c": 0.1}}
CASES = {
    "given gains, 10 parameters": (10, _GAINS),
    "given gains, 100 parameters": (100, _GAINS),
    "given gains, 10 parameters, a budget": (10, _GAINS | {"budget": 10**6}),
    "the default method, 10 parameters": (10, {}),
}
_CYCLES, _ROUNDS = 2000, 5


def cycle_seconds(size, fields):
    parameters = [{"name": f"p{index}", "low": -5, "high": 5} for index in range(size)]
    study = halfstep.Optimizer(parameters=parameters, seed=1, **fields)
    gc.collect()  # or a full collection would fall into one case or another
    began = time.process_time()
    for count in range(_CYCLES):
        trial = study.ask()
        study.tell(trial, (trial.x[0] - 1) ** 2 + (trial.x[1] + 1) ** 2 + count * 0.618 % 0.1)
    return (time.process_time() - began) / _CYCLES


def one_round(variables):
    command = [sys.executable, "-m", "benchmarks.in_process", "--round"]
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | variables
    return json.loads(subprocess.run(command, env=variables, check=True, stdout=subprocess.PIPE).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--round", action="store_true", help="time only the release that this Python imports")
    if parser.parse_args().round:
        print(json.dumps({name: cycle_seconds(*case) for name, case in CASES.items()}))
        return
    with released(PEER) as variables:
        rounds = [(one_round({}), one_round(variables)) for _ in range(_ROUNDS)]
    print(f"| study | a cycle, µs | in {PEER} | ratio |")
    print("| --- |" + " ---: |" * 3)
    for name in CASES:
        now, then = (min(seconds[name] for seconds in release) for release in zip(*rounds, strict=True))
        print(f"| {name} | {1e6 * now:.0f} | {1e6 * then:.0f} | {now / then:.2f} |")


if __name__ == "__main__":
    main()
