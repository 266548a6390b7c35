"""The chosen numbers that the methods, the surrogate and the answer share. Each adds its own in a `tuning.py`."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Shared:
    clear: float = 3.0  # standard deviations that chance seldom reaches
    significant: float = 4.0  # the same, where the noise is known only roughly or the test is made again and again
    few: float = 20.0  # hyperparameters from N readings are too sure, so variances grow by 1 + this/N
    clearance: float = 2.0  # a point that is this many times nearer to some readings than to others is amid them
    journey: float = 4.0  # a step may be the way so far over this; the default `scale` puts 0 or a lone bound so far
    searchable: int = 6  # parameters; with more, a few dozen points at random find nothing that slopes would not
    many: int = 12  # parameters; with more, scant readings cannot show the curvatures


SHARED = Shared()
