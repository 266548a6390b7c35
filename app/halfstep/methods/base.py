"""The one interface between the study rules and a method.

A method always minimizes. It sees only the free parameters, in scaled coordinates: the start is the origin
and one unit is one `scale`. Its state is a frozen dataclass of numbers, arrays and such dataclasses.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Generic, Literal, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from halfstep.methods.bits import Bits

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Role: TypeAlias = Literal["plus", "minus", "center"]
PAIR: tuple[Role, Role] = ("plus", "minus")


class Domain(Protocol):
    """Where points may lie, in scaled coordinates."""

    low: Vector  # -inf without a bound
    high: Vector
    integer: NDArray[np.bool_]

    def pair(self, x: Vector, offset: Vector) -> Matrix:
        """The rows x + offset and x − offset, shifted, shrunk and rounded until both may be measured."""

    def snap(self, x: Vector) -> Vector:
        """The nearest point that may be measured."""

    def move(self, x: Vector, goal: Vector) -> Vector:
        """As far from x toward the goal as the bounds and `max_step` let one update go."""

    def grain(self, x: Vector) -> Vector:
        """The length of a step of one whole number at x, and 0 for a continuous parameter."""

    def holds(self, x: Vector) -> bool:
        """Whether x is still made of usable numbers, in both units."""


@dataclass(frozen=True, slots=True)
class Gains:
    """Spall's gain sequences, with k counting from 0."""

    a: float
    c: float
    A: float
    alpha: float
    gamma: float

    def a_k(self, k: int) -> float:
        return float(self.a / (k + 1 + self.A) ** self.alpha)

    def c_k(self, k: int) -> float:
        return float(self.c / (k + 1) ** self.gamma)


@dataclass(frozen=True, slots=True)
class Turn:
    """The study at the moment when an iteration opens."""

    iteration: int
    open: int  # other iterations that are open
    room: int | None  # the most trials that this iteration may take
    budget: int | None  # for the whole search, confirmation set aside


@dataclass(frozen=True, slots=True)
class Plan:
    """The points of one iteration, each in a slot. A minus directly follows its plus."""

    turn: Turn
    x: Vector  # when it was asked
    roles: tuple[Role, ...]
    points: Matrix  # a row for each role
    c: float
    by_axis: bool = False  # the pair is taken one coordinate at a time, without storing 2n points
    memo: dict[str, float] = field(default_factory=dict)  # what the method wants back with the values

    @property
    def size(self) -> int:
        return 2 * self.x.size if self.by_axis else len(self.roles)

    def role(self, slot: int) -> Role:
        return self.roles[slot % len(self.roles)]

    def point(self, slot: int) -> Vector:
        if not self.by_axis:
            return np.asarray(self.points[slot])
        axis, side = divmod(slot, 2)
        point = self.x.copy()
        point[axis] = self.points[side, axis]
        return point


@dataclass(frozen=True, slots=True)
class Evidence:
    """What was measured for a plan."""

    plan: Plan
    values: Vector  # by slot; NaN where there is none
    failed: tuple[int, ...] = ()  # slots that failed at least once
    gradient: Vector | None = None


@dataclass(frozen=True, slots=True)
class Estimate:
    """The method's answer so far."""

    x: Vector
    value: float | None = None
    stderr: float | None = None
    noise: float | None = None  # the standard deviation of one measurement


@dataclass(frozen=True, slots=True)
class Insight:
    """What a model knows of each parameter."""

    low: Vector  # with `high`, a 90% interval for the optimum
    high: Vector
    sensitivity: Vector


class MethodState(Protocol):
    @property
    def x(self) -> Vector: ...


S = TypeVar("S", bound=MethodState)


@dataclass(frozen=True, slots=True)
class Step(Generic[S]):
    """One update. The new x is `state.x`."""

    state: S
    x_half: Vector
    a: float


class Method(ABC, Generic[S]):
    """Pure functions of the state. Only `update` moves x, so each update starts where the last one ended."""

    state_type: type[S]
    version: ClassVar[int] = 1  # of the stored state
    needs_gradient: ClassVar[bool] = False
    # It keeps its measurements: an update is slow, and a correction goes through `revise`, not a rewind.
    fits_model: ClassVar[bool] = False

    def __init__(self, domain: Domain, seed: int) -> None:
        self.domain = domain
        self.seed = seed
        self.n = domain.low.size

    def bits(self, iteration: int, purpose: str) -> Bits:
        return Bits(self.seed, iteration, purpose)

    @abstractmethod
    def start(self) -> S: ...

    @abstractmethod
    def plan(self, state: S, turn: Turn) -> Plan | None:
        """The next iteration, or None to wait for the open ones. A plan larger than `turn.room` is not opened."""

    @abstractmethod
    def update(self, state: S, evidence: Evidence) -> Step[S]:
        """Apply a complete iteration, which may have been planned from an earlier state."""

    def drop(self, state: S, evidence: Evidence) -> S:
        """Learn from an iteration that is given up, because one of its points failed twice."""
        return state

    def revise(self, state: S, evidence: Evidence) -> S:
        """Take corrected values for an iteration that was applied. Only for a method that fits a model."""
        return state

    def estimate(self, state: S) -> Estimate:
        """Cheap: it may be called after every update."""
        return Estimate(state.x)

    def insight(self, state: S) -> Insight | None:
        """May be slow: it is called only when somebody reads the recommendation."""
        return None
