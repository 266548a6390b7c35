"""What each mechanism of the default method is worth: python -m benchmarks.efficiency.ablation

Each is switched off in turn, by a number in `TUNING` or a stand-in for a function. The figures are the gap without it
over the gap with it, as geometric means. The method is driven without a study, and is judged by its own proposal.
"""

import argparse
import math
from contextlib import ExitStack
from functools import partial
from types import SimpleNamespace
from unittest import mock

import numpy as np

import halfstep
from benchmarks.efficiency.problems import NOISES, problems
from benchmarks.efficiency.rigs import rigs
from halfstep.methods.base import Evidence, Turn
from halfstep.methods.tuned.averaging import averaged
from halfstep.methods.tuned.tuning import TUNING

WITHOUT = {
    "momentum in the free step": {"steps.free_step": lambda motion, *_: (0 * motion.velocity,) * 2},
    "error feedback": {"carry": 0},
    "Kesten's rule": {"kesten": 0},
    "decay of the gain": {"noise_decay": 0},
    "each parameter's share": {"scaling_rate": 0},
    "affine scaling": {"least_share": 1},
    "longer steps without bounds": {"openness": 1},
    "growth of the length": {"length_growth": 0},
    "lazy projection": {"most_overshoot": 0},
    "width for the distance": {"c_for_distance": 0},
    "cut for bias": {"width._next_bias": lambda bias, *_: (bias, -TUNING.bias_recovery / 4)},
    "cut for saturation": {"width._is_saturated": lambda *_: False},
    "cut for a stall": {"stall_cut": 0},
    "widening after a tie": {"width.widened": lambda c, _: c},
    "clipped slopes": {"estimates._clipped_slope": lambda slope, _: slope},
    "clipped noise and curvature": {"estimates._winsorized": list},
    "restart of the average": {"descent.averaged": lambda average, x, local, _: averaged(average, x, local, 0.0)},
    "shared noise": {"estimates.as_pairs_see_them": lambda terrain, *_: (terrain.noise, terrain.curvature)},
    "centers when outdated": {"outdated": 0},
    "the fence": {"fence": 1e100},
    "caution": {"caution": 0},
    "the fallback": {"fallback.with_level": lambda fallback, *_, **__: fallback},
    "leaps": {"leap_period": 10**9},
    "probes": {"dwarfing": 1e100},
    "scouting": {
        "opening.is_flat": lambda *_: False,
        "still_flat": 0,
        "scout_share": math.inf,
        "ties_to_scout": math.inf,
    },
}
LEAST_GAP = 1e-6


def proposal(space, kind, read, budget, seed):
    """One trial at a time. As in a study, a point that fails is tried once more, and a pair shares its seed."""
    method = kind(space, seed)
    state, turn = method.start(), Turn(0, 0, budget, budget)
    while turn.room > 0:
        plan, values, failed = method.plan(state, turn), [], []
        for slot, point in enumerate(plan.points):
            trial = space.to_user(point), [seed, turn.iteration, slot + 1 if plan.role(slot) == "center" else 0]
            if (value := read(*trial)) is None:
                failed.append(slot)
                value = read(*trial)
            values.append(np.nan if value is None else value)
        evidence = Evidence(plan, np.array(values, float), tuple(failed))
        state = method.drop(state, evidence) if np.isnan(values).any() else method.update(state, evidence).state
        turn = Turn(turn.iteration + 1, 0, turn.room - plan.size - len(failed), budget)
    return space.to_user(space.snap(method.estimate(state).x))


def searcher(parameters):
    definition = halfstep.Optimizer(parameters=parameters)._look(lambda study: study.definition)
    return partial(proposal, definition.space, type(definition.method))


def on_rig(search, rig, seed):
    noise = np.random.default_rng([seed, *rig.name.encode()])
    return rig.gap(search(lambda x, trial_seed: rig.read(x, noise, trial_seed), rig.budget, seed))


def on_problem(search, problem, budget, seed):
    """The levels of noise take turns."""
    measure = problem.rig(NOISES[seed % len(NOISES)], seed)
    return problem.gap(search(lambda x, _: measure(x), budget, seed))


def cases(seeds):
    for problem in problems("all"):
        columns = zip(problem.start.tolist(), problem.low.tolist(), problem.high.tolist(), strict=True)
        search = searcher([{"name": f"x{i}", "start": x, "low": a, "high": b} for i, (x, a, b) in enumerate(columns)])
        for budget, runs in ((200, seeds), (2000, seeds // 3)):
            gap = partial(on_problem, search, problem, budget)
            yield SimpleNamespace(group=str(budget), name=f"{problem.name} at {budget}", gap=gap, runs=runs)
    for rig in rigs():
        if rig.sheet == 1:
            gap = partial(on_rig, searcher(rig.parameters), rig)
            yield SimpleNamespace(group="rigs", name=rig.name, gap=gap, runs=seeds)


def log_gaps(chosen, changes):
    with ExitStack() as stack, np.errstate(all="ignore"):
        for name, change in changes.items():
            if callable(change):
                stack.enter_context(mock.patch(f"halfstep.methods.tuned.{name}", change))
            else:
                stack.callback(object.__setattr__, TUNING, name, getattr(TUNING, name))
                object.__setattr__(TUNING, name, change)
        gaps = [np.clip([case.gap(seed) for seed in range(case.runs)], LEAST_GAP, 10) for case in chosen]
    return np.array([np.log(row).mean() for row in gaps])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=9, help="at least 3; the long studies get a third of them")
    parser.add_argument("--only", nargs="+", default=[""], help="mechanisms whose name holds one of these")
    parser.add_argument("--groups", nargs="+", default=["200", "2000", "rigs"])
    arguments = parser.parse_args()
    chosen = [case for case in cases(arguments.seeds) if case.group in arguments.groups]
    whole, groups = log_gaps(chosen, {}), np.array([case.group for case in chosen])
    print(f"{'without':28}", *(f"{group:>6}" for group in arguments.groups), " most missed on")
    for name, changes in WITHOUT.items():
        if any(part in name for part in arguments.only):
            losses = log_gaps(chosen, changes) - whole
            means = (f"{np.exp(losses[groups == group].mean()):6.2f}" for group in arguments.groups)
            print(f"{name:28}", *means, f" {chosen[losses.argmax()].name} ({np.exp(losses.max()):.1f})", flush=True)


if __name__ == "__main__":
    main()
