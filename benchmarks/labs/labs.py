"""A lab is what can be set, and what each setting truly gives.

Its file is NAME.json, with `parameters` as in a specification, `readings` as {name: direction}, and one of
- `table`: a row for every setting, with the index of each choice and then the readings;
- `nets`: for each reading, networks whose mean emulates it. A network is a list of [weights, bias], with tanh between
  them. It takes a choice one-hot, and a number scaled to run from -1 to 1.
With `mixture`, the parameters sum to 1.

A point is a row of numbers, in which a choice stands as its index.
"""

import json
from functools import cached_property

import numpy as np
from scipy import optimize

_SURVEYED = 20_000  # points
_POLISHED = 30  # of the best of them


class Lab:
    """With one reading. A `Tradeoff` has several, and then a column for each wherever this has a value."""

    objectives = None
    noise = 0.1  # of the spread
    mixture = False

    def __init__(self, name, parameters, direction):
        self.name, self.parameters, self.direction = name, parameters, direction
        self.context = {}  # what is given, and not chosen
        self.sign = 1 if direction == "maximize" else -1

    def values(self, points):
        raise NotImplementedError

    def point(self, params):
        return [
            one["choices"].index(params[one["name"]]) if "choices" in one else params[one["name"]]
            for one in self.parameters
        ]

    def params(self, point):
        return {
            one["name"]: one["choices"][int(at)] if "choices" in one else float(at)
            for one, at in zip(self.parameters, point, strict=True)
        }

    def truth(self, settings):
        points = np.array([self.point(params) for params in settings], float)
        if self.mixture and not np.allclose(points.sum(axis=1), 1, atol=1e-4):
            raise ValueError(f"the parts of a mixture of {self.name} do not sum to 1")
        return self.values(points)

    def measured(self, settings, random):
        truth = self.truth(settings)
        return (truth + self.noise * self.spread * random.normal(size=truth.shape)).tolist()

    def drawn(self, random, count):
        if self.mixture:
            return random.dirichlet(np.ones(len(self.parameters)), count)
        columns = [
            random.integers(len(one["choices"]), size=count)
            if "choices" in one
            else random.uniform(one["low"], one["high"], count)
            for one in self.parameters
        ]
        return np.column_stack(columns).astype(float)

    @cached_property
    def survey(self):
        """Points that stand for the whole lab, and their values."""
        points = self.drawn(np.random.default_rng(0), _SURVEYED)
        return points, self.values(points)

    @cached_property
    def median(self):
        return np.median(self.survey[1], axis=0)

    @cached_property
    def spread(self):
        return self.survey[1].std(axis=0)

    @cached_property
    def best(self):
        points, values = self.survey
        starts = points[np.argsort(-self.sign * values)[:_POLISHED]]
        found = self.values(np.vstack([starts, *map(self._polished, starts)]))
        return float(found[np.argmax(self.sign * found)])

    def _polished(self, start):
        """The nearest optimum that has the same choices."""
        free = [index for index, one in enumerate(self.parameters) if "choices" not in one]
        if not free:
            return start
        low, high = (np.array([self.parameters[index][end] for index in free]) for end in ("low", "high"))

        def placed(shares):
            point = start.copy()
            point[free] = low + shares * (high - low)
            return point

        found = optimize.minimize(
            lambda shares: -self.sign * self.values(placed(shares)[None])[0] / self.spread,
            (start[free] - low) / (high - low),
            method="SLSQP",
            bounds=optimize.Bounds(0, 1),
            constraints=[{"type": "eq", "fun": lambda shares: placed(shares).sum() - 1}] if self.mixture else [],
        )
        return placed(found.x) if found.success else start

    def gap(self, params):
        """The share of the way from the median to the best that is left at this setting."""
        return max(0.0, float((self.best - self.truth([params])[0]) / (self.best - self.median)))

    def judged(self, solver, measured):
        """The gap of a run that measured these settings."""
        return self.gap(solver.answer())


class Table(Lab):
    """Every setting was measured, so the values have their noise already."""

    noise = 0.0

    def __init__(self, name, parameters, direction, rows, reading):
        super().__init__(name, parameters, direction)
        self._rows = {tuple(row[: len(parameters)]): row[len(parameters) + reading] for row in rows}

    def values(self, points):
        return np.array([self._rows[tuple(point)] for point in points.astype(int).tolist()], float)

    @cached_property
    def survey(self):
        return np.array(list(self._rows), float), np.array(list(self._rows.values()), float)


class Emulator(Lab):
    def __init__(self, name, parameters, direction, networks, mixture):
        super().__init__(name, parameters, direction)
        self._networks = [[(np.array(weights), np.array(bias)) for weights, bias in one] for one in networks]
        self.mixture = mixture

    def values(self, points):
        inputs = np.hstack([_inputs(one, column) for one, column in zip(self.parameters, points.T, strict=True)])
        return np.mean([_output(network, inputs) for network in self._networks], axis=0)


def _inputs(parameter, column):
    if "choices" in parameter:
        return column[:, None] == np.arange(len(parameter["choices"]))
    return np.interp(column, (parameter["low"], parameter["high"]), (-1, 1))[:, None]


def _output(network, signal):
    for depth, (weights, bias) in enumerate(network):
        signal = (np.tanh(signal) if depth else signal) @ weights + bias
    return signal[:, 0]


class Formula(Lab):
    """Made up. `noise` is a share of the spread."""

    def __init__(self, name, parameters, direction, formula, noise):
        super().__init__(name, parameters, direction)
        self.values, self.noise = formula, noise


def ranges(**ends):
    return [{"name": name, "low": low, "high": high} for name, (low, high) in ends.items()]


def knobs(count):
    return ranges(**{f"x{index}": (0, 1) for index in range(count)})


def names(name, count):
    return {"name": name, "choices": [f"{name}-{index}" for index in range(count)]}


class Peaks(Lab):
    """Made up: Gaussian peaks in a unit box, with heights from 1 down to a half."""

    best = 1.0

    def __init__(self, size, count, width, seed):
        super().__init__(f"bumps-{size}", knobs(size), "maximize")
        random = np.random.default_rng(seed)
        self._tops = random.uniform(0.1, 0.9, (count, size))
        self._widths = width * random.uniform(0.7, 1.4, (count, size))

    def values(self, points):
        distances = np.linalg.norm((points[:, None] - self._tops) / self._widths, axis=2)
        return (np.linspace(1, 0.5, len(self._tops)) * np.exp(-(distances**2) / 2)).max(axis=1)


def readings(path):
    """A lab for each reading of the file, by the reading's name."""
    told = json.loads(path.read_text("utf-8"))
    return {
        reading: Table(path.stem, told["parameters"], direction, told["table"], index)
        if "table" in told
        else Emulator(path.stem, told["parameters"], direction, told["nets"][reading], told.get("mixture", False))
        for index, (reading, direction) in enumerate(told["readings"].items())
    }


def read(path):
    """With its first reading alone."""
    return next(iter(readings(path).values()))
