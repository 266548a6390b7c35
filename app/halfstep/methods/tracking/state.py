"""What tracking remembers."""

from dataclasses import dataclass, replace

from halfstep.arrays import Matrix, Vector
from halfstep.methods.tracking.motion import Filters
from halfstep.methods.tracking.noise import Noise
from halfstep.readings import Readings


@dataclass(frozen=True, slots=True)
class Hold:
    """An end of a limit on which x rests, and the parameter that keeps it there."""

    end: int
    axis: int


Holds = tuple[Hold, ...]


@dataclass(frozen=True, slots=True)
class LastLock:
    """How things were when a locked parameter was last measured."""

    x: Vector
    noise: Noise  # in the dark there may be much less


@dataclass(frozen=True, slots=True)
class Track:
    x: Vector  # the mean of `optimum`, within the domain
    optimum: Filters
    variances: Vector  # of `optimum`
    axes: Matrix  # an `Axis` in each row
    noise: Noise
    level: Filters | None = None  # the value at x
    doubt: float = 0.0  # a surprise in the level that centers have yet to confirm
    lag: float = 0.0  # by how much the points of late iterations have differed from x, in the loss
    dark: int = 0  # iterations in a row that saw neither slope nor curvature
    home: LastLock | None = None
    lead: Vector | None = None  # a point that the search has found to be better than the dark
    recent: Readings | None = None  # the latest readings, if side readings have limits
    holds: Holds = ()  # the limits on which x rests
    carried: Matrix | None = None  # how the other parameters move with each of those that hold one
    leeway: float = 0.0  # by how much the value at x is in doubt because those limits are

    def drift(self) -> Vector:
        """What keeps x on a limit is done to the filters, so their own velocities lack it."""
        own = self.optimum.velocities()
        if not self.holds or self.carried is None:
            return own
        return own + self.carried @ own[[hold.axis for hold in self.holds]]

    def moved_to(self, x: Vector) -> "Track":
        """The optimum is taken to be there. The update moves x after it."""
        return replace(self, optimum=self.optimum.shifted(x - self.optimum.positions()[0]))
