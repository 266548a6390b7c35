"""An easy problem for each number: one smooth basin, a few knobs of mixed kinds, and a reading in any unit."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

# Each takes the offset from the optimum, in shares of the ranges.
SHAPES = {
    "bowl": lambda z: z @ z,
    "peak": lambda z: 1 - np.exp(-2 * (z @ z) / z.size**0.5),
    "lopsided": lambda z: np.sum(np.exp(3 * z) - 3 * z - 1),
    "funnel": lambda z: np.sqrt(0.01 + z @ z) - 0.1,
    "flat-bottomed": lambda z: (z @ z) ** 2 + 0.05 * (z @ z),
}
NOISES = (0.0, 1e-5, 0.01, 0.01, 0.15)  # as shares of the gap at the start
_SIZES = (1, 2, 2, 3, 3, 4, 5, 8)
_IDLE = (0,) * 8 + (2, 12)  # further parameters, which have no effect
_LEAST_WAY = 0.2  # from the start to the optimum, as a share of the ranges
NAMES = ["A", "B", "C", "D", "E"]
_PLACES = np.array([0.55, 0.1, 0.9, 0.3, 0.7])  # each name acts as this share of a range, which no study is told
_PULL = 0.4  # how far a further parameter moves the others' optimum, for each share of its own range


def _parameter(name, rng):
    kind = rng.choice(["plain", "plain", "plain", "log", "integer", "stepped"])
    width = float(10.0 ** rng.integers(-3, 4))
    if kind == "log":
        return {"name": name, "low": width, "high": width * 10 ** int(rng.integers(2, 5)), "log": True}
    if kind == "integer":
        return {"name": name, "low": 1, "high": int(rng.integers(6, 40)), "integer": True}
    low = width * int(rng.integers(-2, 3))
    return {"name": name, "low": low, "high": low + width} | ({"step": width / 40} if kind == "stepped" else {})


def _scale(rng):
    return rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 3), rng.choice([0, 0, -1.5, 20])


@dataclass(frozen=True)
class Problem:
    parameters: list
    shape: str
    best: np.ndarray  # in shares of the ranges; it may lie beyond a bound
    axes: np.ndarray
    natural: bool  # a log parameter acts by its own value, and not by its logarithm
    noise: float
    unit: float  # negative where the reading is maximized
    offset: float

    @classmethod
    def drawn(cls, rng):
        n, idle = int(rng.choice(_SIZES)), int(rng.choice(_IDLE))
        parameters = [_parameter(f"p{index}", rng) for index in range(n + idle)]
        best = rng.uniform(-0.05, 1.05, n + idle)
        turn = np.linalg.qr(rng.normal(size=(n, n)))[0] if rng.random() < 0.5 else np.eye(n)
        axes = rng.uniform(0.5, 1.5, (n, 1)) * turn @ np.eye(n, n + idle)
        unit, offset = _scale(rng)
        facts = str(rng.choice(list(SHAPES))), best, axes, rng.random() < 0.3, rng.choice(NOISES), unit, offset
        problem = cls(parameters, *facts)
        start = problem.anywhere(rng)
        if problem._is_near(start):
            return cls.drawn(rng)
        for parameter, value in zip(parameters, start, strict=True):
            parameter["start"] = value
        return problem

    def _is_near(self, x):
        n = len(self.axes)
        return np.linalg.norm((self.shares(x) - self.best.clip(0, 1))[:n]) < _LEAST_WAY * n**0.5

    def widened(self, further, rng):
        """With these parameters too. Each has an effect of its own, and moves the optimum of the others."""
        shares, (n, size), count = rng.uniform(size=len(further)), self.axes.shape, len(further)
        pulls = self.axes @ rng.normal(size=(size, count)) * _PULL / n**0.5
        axes = np.block([[self.axes, pulls], [np.zeros((count, size)), np.diag(rng.uniform(0.2, 0.8, count))]])
        parameters = [dict(one) for one in (*self.parameters, *further)]
        wide = replace(self, parameters=parameters, best=np.append(self.best, shares), axes=axes)
        for parameter, start in zip(parameters[size:], [*wide.params(wide.anywhere(rng)).values()][size:], strict=True):
            parameter["start"] = start
        return self.widened(further, rng) if wide._start_height < self._start_height / 2 else wide

    def rescaled(self, rng):
        """The same reading in another unit."""
        unit, offset = _scale(rng)
        return replace(self, unit=unit, offset=offset)

    def rival(self, rng):
        """Another reading of the same knobs, with a basin of its own."""
        other = replace(self, shape=str(rng.choice(list(SHAPES))), best=rng.uniform(-0.05, 1.05, self.best.size))
        return self.rival(rng) if other._is_near(self.start) else other.rescaled(rng)

    @property
    def direction(self):
        return "minimize" if self.unit > 0 else "maximize"

    @property
    def start(self):
        return self.point({parameter["name"]: parameter["start"] for parameter in self.parameters})

    def point(self, params):
        """In it, a name stands as its index."""
        values = (params[one["name"]] for one in self.parameters)
        return [NAMES.index(value) if isinstance(value, str) else value for value in values]

    def params(self, x):
        pairs = zip(self.parameters, x, strict=True)
        return {one["name"]: NAMES[int(value)] if "choices" in one else value for one, value in pairs}

    def setting(self, shares):
        """The allowed setting nearest to these shares of the ranges."""
        x = []
        for parameter, share in zip(self.parameters, np.clip(shares, 0, 1).tolist(), strict=True):
            if "choices" in parameter:
                x.append(int(abs(_PLACES[: len(parameter["choices"])] - share).argmin()))
                continue
            low, high = parameter["low"], parameter["high"]
            value = low * (high / low) ** share if parameter.get("log") else low + share * (high - low)
            step = parameter.get("step", parameter.get("integer"))
            x.append(min(low + round((value - low) / step) * step if step else value, high))
        return x

    def anywhere(self, rng):
        return self.setting(rng.uniform(size=len(self.parameters)))

    def shares(self, x):
        shares = []
        for parameter, value in zip(self.parameters, x, strict=True):
            if "choices" in parameter:
                shares.append(_PLACES[int(value)])
                continue
            scale = np.log if parameter.get("log") and not self.natural else float
            low, high = scale(parameter["low"]), scale(parameter["high"])
            shares.append((scale(value) - low) / (high - low))
        return np.array(shares)

    def _height(self, x):
        return float(SHAPES[self.shape](self.axes @ (self.shares(x) - self.best)))

    @cached_property
    def _start_height(self):
        return self._height(self.start)

    def gap(self, x):
        """1 at the start, and 0 at the optimum."""
        return self._height(x) / self._start_height

    def value(self, gap):
        return float(self.unit * (self.offset + gap))

    def gap_of(self, value):
        return value / self.unit - self.offset

    def load(self, x):
        """A side reading that is 0 at the start, and 1 at the optimum, in any context."""
        start, is_tuned = self.shares(self.start), [not one.get("context") for one in self.parameters]
        way = (self.best.clip(0, 1) - start) * self.axes.any(axis=0) * is_tuned
        return float((self.shares(x) - start) @ way / (way @ way))


@dataclass(frozen=True)
class Ramp(Problem):
    """A reading to bring to a set value. Its gap rises smoothly from 0 in one corner to 1 in the opposite one."""

    bend: float

    @classmethod
    def beside(cls, problem, rng):
        other = problem.rival(rng)
        return cls(*(getattr(other, one.name) for one in fields(Problem)), bend=rng.choice([-2, 0.01, 1, 3]))

    def gap(self, x):
        slopes = self.axes.sum(axis=0)
        share = (slopes @ self.shares(x) - slopes.clip(max=0).sum()) / np.abs(slopes).sum()
        return float(np.expm1(self.bend * share) / np.expm1(self.bend))
