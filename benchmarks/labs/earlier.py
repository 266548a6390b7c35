"""A lab in which something is given, and the rows that an earlier campaign has left."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from benchmarks.labs.labs import Lab


class Given(Lab):
    """The part of a lab in which these parameters have these choices. Its median and its best are that part's."""

    def __init__(self, whole, context):
        super().__init__(whole.name, whole.parameters, whole.direction)
        self.whole, self.context, self.noise = whole, context, whole.noise
        self._codes = {
            index: one["choices"].index(context[one["name"]])
            for index, one in enumerate(self.parameters)
            if one["name"] in context
        }

    def holds(self, points):
        return (points[:, list(self._codes)] == list(self._codes.values())).all(axis=1)

    def values(self, points):
        if not self.holds(points).all():
            raise ValueError(f"a setting of {self.name} has changed the context {self.context}")
        return self.whole.values(points)

    def drawn(self, random, count):
        points = self.whole.drawn(random, count)
        points[:, list(self._codes)] = list(self._codes.values())
        return points

    @cached_property
    def survey(self):
        points, values = self.whole.survey
        return points[self.holds(points)], values[self.holds(points)]


class Earlier(NamedTuple):
    """So many rows at random settings: from the lab's other contexts, or else a lot from `source`."""

    count: int
    label: str = ""
    upside_down: bool = False
    source: Lab | None = None

    def rows(self, lab, seed):
        """Each is a setting and its value."""
        source, random = self.source or lab.whole, np.random.default_rng([seed, 5])
        points = source.survey[0]
        points = random.permutation(points if self.source else points[~lab.holds(points)])[: self.count]
        values = source.values(points)
        values = values + source.noise * values.std() * random.normal(size=len(values))
        values = values.max() - values if self.upside_down else values
        return list(zip(map(source.params, points), values.tolist(), strict=True))
