"""The chosen numbers that every user of a model shares."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Tuning:
    few: float = 20.0  # hyperparameters from N readings are too sure, so variances grow by 1 + this/N
    clearance: float = 2.0  # a point that is this many times nearer to some readings than to others is amid them


SHARED = Tuning()
