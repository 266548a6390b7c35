"""Tracking, against SPSA with the best constant gains for each rig: python -m benchmarks.drift

A rig's result is the mean share of its signal that was lost over the last three quarters of the trials, so probing
counts. The best of 120 pairs of gains is chosen afterwards, on the same seeds.

With --limits, other rigs have their best setting beyond a limit on a side reading.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

import halfstep

TRIALS, BOUND = 2400, 5.0
TIME = np.linspace(0, 1, TRIALS)[:, None]
LIGHT = np.arange(TRIALS) % 800 < 650  # when a shutter is open
A, C = (grid.reshape(-1, 1) for grid in np.meshgrid(np.geomspace(1e-3, 10, 15), np.geomspace(0.005, 1, 8)))


def gaussian(squared):
    return np.exp(-squared / 2)


def lorentzian(squared):
    return 1 / (1 + squared / 2)


def cusp(squared):
    return np.exp(-np.sqrt(squared) / 2)


def still(way, rng):
    return 0.5 * way + 0 * TIME


def warming(way, rng):
    return 2 * way * (1 - np.exp(-2 * TIME))


def cycling(way, rng):
    return np.sin(2 * np.pi * (TIME * rng.uniform(1, 3, way.size))) * way


def wandering(way, rng):
    return 0.3 * way + np.cumsum(rng.normal(0, TRIALS**-0.5, (TRIALS, way.size)), axis=0)


def thermostat(way, rng):
    return way * np.abs((6 * TIME) % 2 - 1) - 0.7 * way


def knocked(way, rng):
    return 0.3 * way + np.cumsum(
        rng.normal(0, 0.5, (TRIALS, way.size)) * (rng.random((TRIALS, 1)) < 6 / TRIALS), axis=0
    )


def thrown(way, rng):
    return 0.2 * way + 3 * np.sign(way) * (TIME > 0.4)


def one_creeps(way, rng):
    return 0.3 * way + 3 * TIME * (np.arange(way.size) == 0)


def plain(signal, k, rng):
    return signal


def lamp(signal, k, rng):
    return signal * (1 + k / TRIALS) + 0.5 * (k // 500 % 2)


def shutter(signal, k, rng):
    return signal * LIGHT[k]


def spikes(signal, k, rng):
    return signal + (rng.random() < 0.02) * rng.normal(0, 30)


def coarse(signal, k, rng):
    return np.round(signal, 2)


@dataclass(frozen=True)
class Rig:
    name: str
    n: int
    motion: Callable
    noise: float = 0.01
    peak: Callable = gaussian
    width: float = 2.0  # of the peak, in tenths of the range; the motion is in halves of it
    condition: float = 1.0  # the largest curvature over the least, along turned axes
    idle: int = 0  # parameters without any effect
    meter: Callable = plain
    workers: int = 1

    @property
    def counted(self):
        """The trials whose loss counts. Behind a closed shutter there is no signal to lose."""
        return (np.arange(TRIALS) >= TRIALS // 4) & (LIGHT | (self.meter is not shutter))

    def built(self, seed):
        """The signal at the points x and the trial k, from 0 to 1, and a function that reads it."""
        rng = np.random.default_rng([seed, self.n])
        way = rng.uniform(0.5, 1, self.n) * rng.choice([-1, 1], self.n)
        path = self.motion(way, rng) * (1 if self.motion is thrown else self.width / 2)
        axes = np.linalg.qr(rng.normal(size=(self.n, self.n)))[0] if self.condition > 1 else np.eye(self.n)
        weights = np.geomspace(1, self.condition, self.n)
        weights *= (np.arange(self.n) < self.n - self.idle) / weights.mean() / self.width**2

        def signal(x, k):
            return self.peak(((x - path[k]) @ axes) ** 2 @ weights)

        return signal, lambda x, k: self.meter(signal(x, k) + rng.normal(0, self.noise), k, rng)


RIGS = [
    Rig("warming up", 4, warming, peak=lorentzian),
    Rig("daily cycle", 3, cycling, noise=0.003),
    Rig("thermostat", 2, thermostat),
    Rig("wandering", 8, wandering),
    Rig("knocks", 3, knocked),
    Rig("coupled mirrors", 4, cycling, noise=0.003, condition=30),
    Rig("coupled, wandering", 6, wandering, condition=100),
    Rig("narrow peak", 3, wandering, width=0.1),
    Rig("cusp", 2, warming, peak=cusp),
    Rig("very noisy", 2, warming, noise=0.2),
    Rig("no noise", 3, cycling, noise=0),
    Rig("coarse meter", 2, warming, noise=0, meter=coarse),
    Rig("one of 12 moves, 6 idle", 12, one_creeps, idle=6),
    Rig("40 parameters", 40, warming, noise=0.002, width=6),
    Rig("16 workers", 4, cycling, condition=5, workers=16),
    Rig("lamp changes", 3, still, meter=lamp),
    Rig("shutter closes", 3, warming, meter=shutter),
    Rig("wild readings", 3, warming, meter=spikes),
    Rig("beam lost", 2, thrown, width=0.4),
]


def tracked(rig, seed):
    """The loss, and how often the stated interval held the value at the recommendation."""
    signal, read = rig.built(seed)
    parameters = {f"x{i}": (-BOUND, BOUND) for i in range(rig.n)}
    optimizer = halfstep.Optimizer(parameters=parameters, direction="maximize", track=True, seed=seed)
    order, running, losses, held = np.random.default_rng(seed), [], [], []
    for k in range(TRIALS):
        running += [optimizer.ask() for _ in range(rig.workers - len(running))]
        trial = running.pop(order.integers(len(running)))
        optimizer.tell(trial, float(read(np.array(trial.x), k)))
        losses.append(1 - signal(np.array(trial.x), k))
        if k % 47 == 46 and (best := optimizer.recommendation).value is not None:
            meter = plain if rig.meter in (spikes, coarse) else rig.meter
            held.append(best.value_low <= meter(signal(np.array(best.x), k), k, None) <= best.value_high)
    return np.mean(losses, where=rig.counted), np.mean(held)


def constant_gains(rig, seed):
    """The loss for every pair of gains at once. The pairs that the workers hold are applied late."""
    signal, read = rig.built(seed)
    rng, x, losses, steps = np.random.default_rng(seed), np.zeros((A.size, rig.n)), [], [0] * (rig.workers // 2)
    for k in range(0, TRIALS, 2):
        offset = C * rng.choice([-1, 1], rig.n)
        plus, minus = np.clip([x + offset, x - offset], -BOUND, BOUND)
        steps.append(A * (read(plus, k) - read(minus, k + 1))[:, None] / (2 * offset))
        x = np.clip(x + steps.pop(0), -BOUND, BOUND)
        losses += [1 - signal(plus, k), 1 - signal(minus, k + 1)]
    return np.array(losses)[rig.counted].mean(axis=0)


@dataclass(frozen=True)
class LimitedRig:
    """Its functions take the point and the time, from 0 to 1. Each load must stay below 1, and starts at 0."""

    name: str
    n: int
    signal: Callable
    loads: Callable
    load_noise: float = 0.01
    workers: int = 1


def hill(x, top, width=2.0):
    return gaussian(np.sum((x - top) ** 2) / width**2)


def oblique(x, t):
    return np.array([0.6 * x[0] + 0.8 * x[1]])


LIMITED_RIGS = [
    LimitedRig("the optimum slides", 2, lambda x, t: hill(x, (3 - 2 * t, 1 + 2 * t)), oblique),
    LimitedRig("it leaves and comes back", 2, lambda x, t: hill(x, 2 * np.sin(3.5 * t)), oblique),
    LimitedRig("the limit swings", 2, lambda x, t: hill(x, (3, 1)), lambda x, t: oblique(x, t) + np.sin(6 * t) / 2),
    LimitedRig("no peak, a round limit", 3, lambda x, t: x @ (0.3, 0.2, 0.3 * t), lambda x, t: np.array([x @ x / 4])),
    LimitedRig(
        "two limits", 3, lambda x, t: hill(x, (2, 2, t)), lambda x, t: np.array([x[0] + x[2] / 3, np.expm1(x[1])])
    ),
    LimitedRig("a wall without warning", 2, lambda x, t: hill(x, (3, t)), lambda x, t: np.maximum(5 * x[:1] - 5, 0)),
    LimitedRig("a noisy side reading", 2, lambda x, t: hill(x, (3, 1)), oblique, load_noise=0.1),
    LimitedRig("12 workers", 3, lambda x, t: hill(x, (3, 1, 0)), lambda x, t: oblique(x, t) + t / 2, workers=12),
    LimitedRig("8 parameters", 8, lambda x, t: hill(x, np.arange(8) / 4 + t / 2, 3), lambda x, t: x.sum()[None] / 4),
]


def tracked_within_limits(rig, seed, *, safe, trials=600):
    """The signal that the second half of the trials gave up, and the share of all trials that lay beyond a limit."""
    rng, best, running, losses, beyond = np.random.default_rng(seed), np.zeros(rig.n), [], [], []
    names = [f"load{j}" for j in range(rig.loads(best, 0).size)]
    optimizer = halfstep.Optimizer(
        parameters={f"x{i}": {"low": -BOUND, "high": BOUND, "start": 0} for i in range(rig.n)},
        constraints=[f"{name} <= 1" for name in names],
        direction="maximize",
        track=True,
        safe=safe,
        seed=seed,
    )
    for k, t in enumerate(np.linspace(0, 1, trials)):
        running += [optimizer.ask() for _ in range(rig.workers - len(running))]
        trial = running.pop(rng.integers(len(running)))
        signal, loads = rig.signal(np.array(trial.x), t), rig.loads(np.array(trial.x), t)
        extras = dict(zip(names, rng.normal(loads, rig.load_noise).tolist(), strict=True))
        optimizer.tell(trial, rng.normal(signal, 0.005), extras=extras)
        beyond.append(loads.max() > 1)
        if 2 * k >= trials:
            if k % 5 == 0:
                kept = {"type": "ineq", "fun": lambda x, t: 1 - rig.loads(x, t), "args": (t,)}
                best = minimize(lambda x, t: -rig.signal(x, t), np.array(trial.x), (t,), constraints=kept).x
            losses.append(1 - signal / rig.signal(best, t))
    return np.mean(losses), np.mean(beyond)


def report_limits(seeds, only):
    print("| rig | parameters | loss | beyond a limit | loss with `safe` | beyond with `safe` |\n" + "| --- " * 6 + "|")
    for rig in (rig for rig in LIMITED_RIGS if only in rig.name):
        runs = [[tracked_within_limits(rig, seed, safe=safe) for safe in (False, True)] for seed in seeds]
        print(f"| {rig.name} | {rig.n} |", *(f"{share:.1%} |" for share in np.mean(runs, axis=0).flat), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", default="", help="the rigs whose name contains this")
    parser.add_argument("--limits", action="store_true", help="the rigs with limits on side readings")
    arguments = parser.parse_args()
    if arguments.limits:
        report_limits(range(arguments.seeds), arguments.only)
        return
    print("| rig | parameters | lost | with the best constant gains | ratio | interval held |\n" + "| --- " * 6 + "|")
    rows, seeds = [], range(arguments.seeds)
    for rig in (rig for rig in RIGS if arguments.only in rig.name):
        loss, held = np.mean([tracked(rig, seed) for seed in seeds], axis=0)
        peer = np.mean([constant_gains(rig, seed) for seed in seeds], axis=0).min()
        rows.append((np.log(peer / loss), held))
        print(f"| {rig.name} | {rig.n} | {loss:.2%} | {peer:.2%} | {peer / loss:.1f} | {held:.0%} |", flush=True)
    ratio, held = np.mean(rows, axis=0)
    print(f"| all | | | | {np.exp(ratio):.1f} | {held:.0%} |")


if __name__ == "__main__":
    main()
