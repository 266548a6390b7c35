"""Tracking, against SPSA with the best constant gains for each rig: python -m benchmarks.drift

A rig's result is the mean share of its signal that was lost over the last three quarters of the trials, so probing
counts. The best of 120 pairs of gains is chosen afterwards, on the same seeds.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", default="", help="the rigs whose name contains this")
    arguments = parser.parse_args()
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
