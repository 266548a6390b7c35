"""The one interface between the study rules and a method.

A method always minimizes. It sees only the free parameters, in scaled coordinates: the start is the origin
and one unit is one `scale`. Its state is a frozen dataclass of numbers, arrays and such dataclasses.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, Literal, Protocol, TypeAlias, TypeVar, cast

import numpy as np
from msgspec import Struct

from halfstep.arrays import Matrix, Vector
from halfstep.bits import Bits
from halfstep.objective.objective import Objective
from halfstep.readings import Readings, outcomes_of
from halfstep.space.domain import Domain

# A trial of the role "pair" measures the difference between two points. No method plans one of the role "own".
Role: TypeAlias = Literal["plus", "minus", "center", "pair", "own"]
PAIR: tuple[Role, Role] = ("plus", "minus")
SIGNS: dict[Role, float] = {"plus": 1.0, "minus": -1.0}
LARGEST_VALUE = 1e60  # a larger one would overflow the squares of its squares


@dataclass(frozen=True, slots=True)
class GainSequences:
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


class Turn(Struct, frozen=True, gc=False):
    """The study at the moment when an iteration opens."""

    iteration: int
    open: int  # other iterations that are open
    room: int | None  # the most trials that this iteration may take
    budget: int | None  # for the whole search, confirmation set aside
    wanted: int = 1  # the trials that this ask still has to fill

    @property
    def trials(self) -> int:
        """Those that are wanted, as far as there is room."""
        return min(self.wanted, self.room or self.wanted)

    def after(self, size: int) -> "Turn":
        """The next turn of the same ask, once an iteration of this size has opened."""
        room = None if self.room is None else self.room - size
        return Turn(self.iteration + 1, self.open + 1, room, self.budget, max(self.wanted - size, 1))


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
    versus: Matrix | None = None  # in a study that compares, the point that each row of `points` is compared with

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
    """What was measured for a plan. `plan.points` are the points that were really measured."""

    plan: Plan
    values: Vector  # by slot; NaN where there is none
    failed: tuple[int, ...] = ()  # slots that failed at least once
    gradient: Vector | None = None
    stderrs: Vector | None = None  # by slot, each reading's own standard error; NaN where none was told
    sides: Matrix | None = None  # by slot, the outcomes after the first; NaN where none was told

    @property
    def outcomes(self) -> Matrix:
        return outcomes_of(self.values, self.sides)

    def readings(self) -> Readings:
        """Its values and final failures."""
        plan, outcomes = self.plan, self.outcomes
        told = np.asarray(~np.isnan(outcomes).all(axis=1))
        told[list(self.failed)] = True
        errors, signs = np.full(outcomes.shape, np.nan), np.array([SIGNS.get(role, 0.0) for role in plan.roles])
        errors[:, 0] = np.nan if self.stderrs is None else self.stderrs
        return Readings(plan.points, outcomes, errors, np.full(plan.size, float(plan.turn.iteration)), signs)[told]


@dataclass(frozen=True, slots=True)
class Estimate:
    """The method's answer so far."""

    x: Vector
    value: float | None = None
    stderr: float | None = None
    noise: float | None = None  # the standard deviation of one measurement
    interval: tuple[float, float] | None = None  # 95%, for the value, from a method that gives its own answer
    drift: Vector | None = None  # how far the optimum has lately moved per measurement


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


class Step(Struct, Generic[S], frozen=True):
    """One update. The new x is `state.x`."""

    state: S
    x_half: Vector
    a: float


class Method(ABC, Generic[S]):
    """Pure functions of the state. Only `update`, `resumed` and `confined` move x.

    After a correction the rules replay the later iterations with the plans that they had. So `update` must bear
    evidence that was measured around another x than the one that its state now leads to.
    """

    state_type: type[S]
    version: ClassVar[int] = 1  # of the stored state
    needs_gradient: ClassVar[bool] = False
    # It keeps its measurements: an update is slow, and a correction goes through `revise`, not a replay.
    fits_model: ClassVar[bool] = False
    # Its readings are differences, or go out of date, so its `estimate` is the recommendation.
    answers_itself: ClassVar[bool] = False

    def __init__(self, domain: Domain, seed: int, objective: Objective | None = None) -> None:
        self.domain, self.seed, self.objective = domain, seed, objective or Objective()
        self.n = domain.low.size

    def bits(self, iteration: int, purpose: str) -> Bits:
        return Bits(self.seed, iteration, purpose)

    @abstractmethod
    def start(self) -> S: ...

    def resumed(self, x: Vector, readings: Readings) -> S:
        """A first state at x, given measurements that this method did not plan. It may start where they point instead.

        They were added by the user, or made before the study changed its method or its coordinates. Some may lie
        outside the domain, and `Turn.iteration` need not start at 0.
        """
        return cast(S, replace(cast(Any, self.start()), x=x))

    def advised(self, state: S, own: Readings) -> S:
        """The state once the user has made these measurements of their own, in the middle of the search."""
        return state

    def confined(self, state: S) -> S:
        """The state once the domain's bounds or limits have changed. It must do no harm if they have not."""
        return cast(S, replace(cast(Any, state), x=self.domain.move(state.x, state.x)))

    @abstractmethod
    def plan(self, state: S, turn: Turn) -> Plan | None:
        """The next iteration, or None to wait for the open ones. A plan larger than `turn.room` is not opened."""

    def plans(self, state: S, turn: Turn, out: Iterable[Plan] = (), within: Domain | None = None) -> Iterator[Plan]:
        """The iterations for one ask. The rules open them in order, and stop when they have enough.

        `out` has the open iterations, the latest first. Each is read from the ledger when it is taken. `within` is
        the slice in which the points must lie. A method whose kind of study cannot hold values never gets one.
        """
        while (plan := self.plan(state, turn)) is not None:
            yield plan
            turn = turn.after(plan.size)

    @abstractmethod
    def update(self, state: S, evidence: Evidence) -> Step[S]:
        """Apply a complete iteration, which may have been planned from an earlier state."""

    def drop(self, state: S, evidence: Evidence) -> S:
        """Learn from an iteration that is given up, because one of its points failed twice."""
        return state

    def revise(self, state: S, readings: Readings) -> S:
        """Take the ledger's word, after a correction or an own measurement. Only for a method that fits a model."""
        return state

    def upgraded(self, stored: dict[str, Any], version: int) -> S | dict[str, Any]:
        """A state of today's form, or its fields, from the fields that an earlier `version` stored."""
        raise NotImplementedError

    def is_surveying(self, state: S) -> bool:
        """Whether its readings lie all over the space, and not around one point."""
        return False

    def has_explored(self, state: S) -> bool:
        """Whether there are only so many settings, and nothing is left to learn of them."""
        return False

    def estimate(self, state: S) -> Estimate:
        """Cheap: it may be called after every update."""
        return Estimate(state.x)

    def insight(self, state: S) -> Insight | None:
        """May be slow: it is called only when somebody reads the recommendation."""
        return None
