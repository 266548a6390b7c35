"""All that a self-tuned search remembers: ten vectors of n, a few windows, and a design while one is out."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods.base import Plan
from halfstep.methods.stage import Stage
from halfstep.methods.tuned import memo
from halfstep.methods.tuned.averaging import Average
from halfstep.methods.tuned.backoff import Backoff
from halfstep.methods.tuned.design import Design
from halfstep.methods.tuned.estimates import Slopes, Terrain
from halfstep.methods.tuned.fallback import Fallback
from halfstep.methods.tuned.leads import Lead
from halfstep.methods.tuned.opening import Probing
from halfstep.methods.tuned.scouting import Background
from halfstep.methods.tuned.screening import Screen, Screened
from halfstep.methods.tuned.steps import Motion
from halfstep.methods.tuned.tuning import TUNING
from halfstep.methods.tuned.width import Bias, Restraint
from halfstep.readings import Readings, upgraded_table


@dataclass(frozen=True, slots=True)
class Tuned:
    x: Vector
    overshoot: Vector  # how far the steps would have taken x past its bounds
    units: Vector  # each parameter's share of `length`, at most 1
    length: float  # L, the distance over which f is taken to change, in scales
    c: float
    average: Average
    motion: Motion
    restraint: Restraint
    fallback: Fallback
    screen: Screen = field(default_factory=Screen)
    terrain: Terrain = field(default_factory=Terrain)
    slopes: Slopes = field(default_factory=Slopes)
    backoff: Backoff = field(default_factory=Backoff)
    stage: Stage | None = None
    recent: Readings | None = None  # newest first; only for leaps, or with limits on side readings
    gain: float = 0.0  # a/c², of the latest step
    longest_leap: float = TUNING.first_leap
    lead: Lead | None = None
    led: int = 0  # `updates` when x last followed a lead
    lineage: int = 0  # tells its plans from those that were made before the method was resumed
    updates: int = 0
    restarted: int = 0  # `updates` at the last restart
    latest: int = -1  # the highest iteration that has been applied
    lag: float = 0.0  # the most updates that recent pairs have missed
    ties: int = 0  # pairs in a row whose sides both read the level
    scouted: int = 0  # pairs, since the last restart
    # At most one of these is set. With none, the iterations are ordinary ones.
    opening: list[Screened] | None = None
    probing: Probing | None = None
    scouting: Background | None = None
    design: Design | None = None

    @classmethod
    def at(cls, x: Vector, units: Vector, length: float = 1.0) -> "Tuned":
        """A search that starts at x."""
        n, c = x.size, TUNING.first_c * length
        parts = Average(x), Motion.at_rest(n), Restraint.none(n), Fallback(x)
        return cls(x, np.zeros(n), units, length, c, *parts, opening=[])

    @property
    def opens(self) -> bool:
        return self.opening is not None

    def has_planned(self, plan: Plan) -> bool:
        return plan.memo.get(memo.LINEAGE, 0) == self.lineage and memo.UPDATES in plan.memo

    def restarted_at(self, x: Vector, factors: Vector | float = 1.0) -> "Tuned":
        """A new search from x, with each parameter's length times its factor. It knows nothing of f there."""
        lengths = np.maximum(self.length * self.units * factors, TUNING.finest**2)
        fresh = Tuned.at(x, lengths / lengths.max(), float(lengths.max()))
        return replace(
            fresh,
            stage=self.stage,
            recent=self.recent,
            lead=self.lead,
            led=self.led,
            lineage=self.lineage,
            updates=self.updates,
            restarted=self.updates,
            latest=self.latest,
        )


def from_version_1(stored: dict[str, Any], units: Vector) -> Tuned:
    """The state of release 0.1.0, which kept most of the same figures under other names."""
    course, gauge, average, retreat = (stored[part] for part in ("course", "gauge", "average", "retreat"))
    centers, deviations, curvatures = (tuple(gauge[name].tolist()) for name in ("centers", "deviations", "bends"))
    slopes = Slopes(stored["slopes"]["usual"], stored["slopes"]["recent"].size, stored["slopes"]["usual"] * stored["c"])
    return Tuned(
        x=stored["x"],
        overshoot=stored["overshoot"],
        units=units,
        length=stored["reach"],
        c=stored["c"],
        average=Average(average["x"], average["inertia"], average["slope"]),
        motion=Motion(course["velocity"], course["wish"], course["shape"], course["drive"]),
        restraint=Restraint(Bias(stored["bias"]["contrast"], stored["bias"]["chance"]), logarithm=stored["restraint"]),
        fallback=Fallback(stored["x"]),
        screen=Screen(gauge["value"]),
        terrain=Terrain(centers[: TUNING.centers_kept], deviations, curvatures, gauge["noise"], gauge["curvature"]),
        slopes=slopes,
        backoff=Backoff(safe=retreat["safe"], refuge=retreat["refuge"]),
        updates=stored["updates"],
        lag=stored["lag"],
        opening=None if slopes.count else [],
    )


def from_version_2(stored: dict[str, Any]) -> dict[str, Any]:
    """The state of release 0.2.0, whose tables each had a form of their own."""
    fields, recent, design = stored | {"terrain": stored["surface"]}, stored.get("recent"), stored["design"]
    if recent is not None:
        fields |= {"recent": upgraded_table(recent), "gain": recent["gain"]}
    if design is not None:
        table, iterations = upgraded_table(design), design["iterations"]
        readings = Readings(table.points, table.outcomes, table.outcomes * np.nan, iterations, iterations * 0)
        fields["design"] = design | {"readings": readings}
    return fields
