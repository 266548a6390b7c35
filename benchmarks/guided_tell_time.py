"""What a tell costs with guided, beside self-tuned spsa1a in the same run: python -m benchmarks.guided_tell_time"""

import argparse
import time

import numpy as np

import halfstep


def tell_times(method, n, budget, clock):
    """In milliseconds. With no noise no pair is worth repeating, so nearly every update fits the model."""
    optimum, weights = 2 * np.sin(np.arange(1, n + 1)), np.geomspace(1, 30, n)
    parameters = [{"name": f"x{i}", "low": -5, "high": 5} for i in range(n)]
    optimizer = halfstep.Optimizer(parameters=parameters, method=method, budget=budget, seed=1)
    times = []
    for trial in optimizer:
        value = float(weights @ np.log(np.cosh(np.cumsum(trial.x - optimum) / 4)))
        before = clock()
        optimizer.tell(trial, value)
        times.append(clock() - before)
    return 1000 * np.array(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=1200, help="the model is full after 520 measurements")
    parser.add_argument("--cpu", action="store_true", help="count processor time, for a machine that is busy")
    arguments = parser.parse_args()
    clock = time.process_time if arguments.cpu else time.perf_counter
    tell_times("guided", 2, 10, clock)  # the first fit of a process imports SciPy
    print(f"{'parameters':>10}{'mean ms':>10}{'last quarter':>14}{'slowest ms':>12}{'mean / spsa1a':>15}")
    for n in (20, 200):
        ours, plain = (tell_times(method, n, arguments.budget, clock) for method in ("guided", "spsa1a"))
        late = ours[-len(ours) // 4 :].mean()
        print(f"{n:10}{ours.mean():10.1f}{late:14.1f}{ours.max():12.0f}{ours.mean() / plain.mean():15.0f}")


if __name__ == "__main__":
    main()
