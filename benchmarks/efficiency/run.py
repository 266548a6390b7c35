"""Run a halfstep method or a peer, and print its scores: python -m benchmarks.efficiency.run spsa1a"""

import argparse
import itertools
import warnings
from collections import deque

import halfstep
from benchmarks.efficiency import peers, scores
from benchmarks.efficiency.problems import BUDGETS, HALVES, NOISES, problems


def solve(method, problem, measure, budget, seed, workers=1):
    """With several workers, that many trials are always open, and the oldest is told first."""
    columns = zip(problem.start.tolist(), problem.low.tolist(), problem.high.tolist(), strict=True)
    parameters = [{"name": f"x{i}", "start": x, "low": low, "high": high} for i, (x, low, high) in enumerate(columns)]
    optimizer = halfstep.Optimizer(parameters=parameters, method=method, budget=budget, seed=seed)
    busy = deque()
    while optimizer.status == "running":
        busy.extend(itertools.islice(optimizer, workers - len(busy)))
        trial = busy.popleft()
        optimizer.tell(trial, measure(trial.x))
    return optimizer.recommendation.x


def gap(arguments, problem, noise, budget, seed):
    task = (arguments.optimizer, problem, problem.rig(noise, seed), budget, seed)
    x = peers.solve(*task) if arguments.optimizer in peers.PEERS else solve(*task, arguments.workers)
    return float(f"{problem.gap(x):.3g}")


def cases(arguments):
    _, budgets = peers.PEERS.get(arguments.optimizer, (None, arguments.budget))
    for problem, noise, budget in itertools.product(problems(arguments.half), arguments.noise, arguments.budget):
        if arguments.only in problem.name and budget in budgets:
            yield scores.case_name(problem, noise, budget), (problem, noise, budget)


def parse():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("optimizer", choices=["spsa1a", "spsa", "guided", *peers.PEERS])
    parser.add_argument("--half", choices=[*HALVES, "all"], default="tuning")
    parser.add_argument("--budget", type=int, nargs="+", default=BUDGETS)
    parser.add_argument("--noise", type=float, nargs="+", default=NOISES)
    parser.add_argument("--only", default="", help="problems whose name holds this")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument(
        "--save", action="store_true", help="add the runs that results/ lacks; delete a file to redo it"
    )
    arguments = parser.parse_args()
    if arguments.save and arguments.workers > 1:
        parser.error("the results files are for one worker; leave out --save")
    return arguments


def main():
    arguments = parse()
    if arguments.optimizer in peers.PEERS:
        warnings.simplefilter("ignore")
    gaps, chosen = scores.load(arguments.optimizer) if arguments.save else {}, dict(cases(arguments))
    for seed, (name, case) in itertools.product(range(arguments.seeds), chosen.items()):
        if len(gaps.setdefault(name, [])) == seed:
            gaps[name].append(gap(arguments, *case, seed))
            if arguments.save:
                scores.save(arguments.optimizer, gaps)
    ours, theirs = scores.medians({name: gaps[name] for name in chosen}), scores.peer_medians()
    for name, left in ours.items():
        print(f"{name:28} {left:8.1e}   best peer {theirs['best peer'].get(name, float('nan')):8.1e}")
    print(", ".join(f"{peer} {scores.score(ours, table):.2f}" for peer, table in theirs.items()))
    print(f"worse than the start: {sum(left > 1 for left in ours.values())} of {len(ours)}")


if __name__ == "__main__":
    main()
