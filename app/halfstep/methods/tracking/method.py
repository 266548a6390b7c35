"""Tracking: pairs along one parameter after another, and Kalman filters in the place of the gains."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from halfstep.arrays import Z95, Vector
from halfstep.methods.base import LARGEST_VALUE, PAIR, Estimate, Evidence, Method, Plan, Role, Step, Turn
from halfstep.methods.tracking import axes, probes
from halfstep.methods.tracking.axes import Axis, Finding
from halfstep.methods.tracking.limited import pairs, safety, steps
from halfstep.methods.tracking.limited.sides import nearby, observed
from halfstep.methods.tracking.motion import Filters
from halfstep.methods.tracking.noise import Noise
from halfstep.methods.tracking.state import LastLock, Track
from halfstep.methods.tracking.tuning import TUNING
from halfstep.methods.tracking.visit import Gaussian, Visit
from halfstep.readings import Readings, upgraded_table

_CENTER: tuple[Role, ...] = ("center",)
_ANYWHERE, _LEAD = 1.0, 2.0  # the two kinds of search
_LOCKED, _WIDTH, _H = 0, 1, 3  # columns of `axes`


class Tracking(Method[Track]):
    """Only differences within a pair move x. The level says when to look closer, and never where to go.

    A pair of the width c in all n parameters costs as much as one of √n·c in one of them, and tells as much. Taking
    them in turn gives each its own curvature, width and gain.
    """

    state_type = Track
    version = 2
    answers_itself = True

    def start(self) -> Track:
        x, variance = np.zeros(self.n), TUNING.first_width**2
        return Track(x, Filters.at(x, variance), np.full(self.n, variance), np.tile(Axis().row, (self.n, 1)), Noise())

    def upgraded(self, stored: dict[str, Any], version: int) -> dict[str, Any]:
        return stored | {"recent": stored.get("recent") and upgraded_table(stored["recent"])}

    def resumed(self, x: Vector, readings: Readings) -> Track:
        if not self.objective.limits:
            return super().resumed(x, readings)
        return self.confined(replace(self._at(x), recent=nearby(readings, x)))

    def confined(self, state: Track) -> Track:
        """With `safe`, an x for which the readings do not vouch gives way to the start."""
        state = super().confined(state)
        if not self.objective.limits:
            return state
        state = steps.confined(self.domain, self.objective.limits, state)
        is_astray = safety.is_astray(self.domain, self.objective.limits, state)
        return self._at(safety.toward_start(self.domain, state.x)) if is_astray else state

    def _at(self, x: Vector) -> Track:
        return replace(self.start().moved_to(x), x=x)

    def plan(self, state: Track, turn: Turn) -> Plan:
        if not self.objective.limits:
            return self._plan(state, turn)
        return pairs.plan(self.domain, self.objective.limits, state, turn, self._plan)

    def _plan(self, state: Track, turn: Turn) -> Plan:
        bits, x = self.bits(turn.iteration, "probe"), state.x
        chance, side = bits.uniform(2).tolist()
        center = self.domain.snap(x)
        if state.lead is not None:
            sides = np.array([self.domain.snap(self.domain.move(x, state.lead)), center])
            return self._fitted(Plan(turn, x, PAIR, sides, TUNING.widest, memo={"search": _LEAD}))
        if self._is_lost(state) and chance < TUNING.search_share:
            sides = probes.anywhere(self.domain, x, state.dark, bits)
            return self._fitted(Plan(turn, x, PAIR, sides, TUNING.widest, memo={"search": _ANYWHERE}))

        sweep, index = divmod(turn.iteration, self.n)
        axis, grain = Axis.of(state.axes[index]), float(self.domain.grain(x)[index])
        width = self._width(state, index) if axis.locked else axis.width
        # A whole step may cost more than it is worth, and is then taken only now and then.
        if grain and state.home is not None and chance > max((width / grain) ** 2, TUNING.rarest_visit):
            return self._fitted(Plan(turn, x, ("center", "center"), np.array([center, center]), 0.0))
        due = (sweep + index) % TUNING.centers_every == 0
        slide = bool(sweep % TUNING.centers_every)
        sides, straight = probes.along(self.domain, x, index, max(width, grain), slide=slide)
        centered = due or state.doubt or not (axis.locked and straight)
        centers = TUNING.first_centers if state.level is None and not turn.open else 2 if centered else 0
        # Centers on both sides of the pair cancel a trend in the level, and its random order makes one mere noise.
        half = _CENTER * (centers // 2)
        points = np.array([*[center] * len(half), *(sides if side < 0.5 else sides[::-1]), *[center] * len(half)])
        memo = {"axis": float(index), "straight": float(straight), "locked": axis.locked}
        return self._fitted(Plan(turn, x, (*half, *PAIR, *half), points, width, memo=memo))

    def _fitted(self, plan: Plan) -> Plan:
        """The last of a budget is spent at x."""
        room = plan.turn.room
        if room is None or not 0 < room < plan.size:
            return plan
        return Plan(plan.turn, plan.x, _CENTER * room, np.tile(self.domain.snap(plan.x), (room, 1)), 0.0)

    def _is_lost(self, state: Track) -> bool:
        return state.dark >= 2 * self.n + TUNING.dark_visits and not state.axes[:, _LOCKED].any()

    def _width(self, state: Track, index: int) -> float:
        """The loss is ½·h·(n·P + c²) for the optimum's variance P. For a random walk P ∝ 1/c, so c² = n·P/2 is best."""
        return min(max(math.sqrt(TUNING.probing * self.n * state.variances[index]), TUNING.narrowest), TUNING.widest)

    def update(self, state: Track, evidence: Evidence) -> Step[Track]:
        plan, before = evidence.plan, state.variances
        values = np.clip(evidence.values, -LARGEST_VALUE, LARGEST_VALUE)
        at_center = np.array([role == "center" for role in plan.roles])
        noise = state.noise.with_readings(values, values[at_center])
        variances = np.fmax(noise.sigma, values * 0 if evidence.stderrs is None else evidence.stderrs) ** 2
        if self.objective.limits:
            state, shifts, errors = observed(self.domain, self.objective.limits, state, evidence)
            values, variances = values + shifts, variances + errors
        readings = [Gaussian(*reading) for reading in zip(values.tolist(), variances.tolist(), strict=True)]
        level = state.level and state.level.predicted(plan.size, TUNING.level_unit * noise.sigma)
        lag = float(_curvatures(state) @ (plan.x - state.x) ** 2) / 2
        lag += TUNING.fading * (state.lag - lag)
        state = replace(state, optimum=state.optimum.predicted(plan.size), level=level, noise=noise, lag=lag)

        state = (self._searched if "search" in plan.memo else self._visited)(state, plan, readings)
        goal, spread = state.optimum.positions()
        if self.objective.limits:
            state = steps.stepped(self.domain, self.objective.limits, state, plan)
        else:
            x = self.domain.move(state.x, goal)
            state = replace(state if np.array_equal(x, goal) else state.moved_to(x), x=x)
        index = int(plan.memo.get("axis", 0))
        gain = max(1 - float(spread[index] / before[index]), 0.0)
        return Step(replace(state, variances=spread), state.x, gain)

    def _visited(self, state: Track, plan: Plan, readings: list[Gaussian]) -> Track:
        centers = [reading for role, reading in zip(plan.roles, readings, strict=True) if role == "center"]
        center = _agreed(centers)
        if centers and center is None:
            return replace(state, doubt=state.doubt or state.noise.sigma)
        visit = _visit(plan, readings, center, self.domain.snap(plan.x))
        if center is not None:
            state = _with_level(state, center, confirmed=len(centers) > 1)
        elif visit is not None:
            state = _with_level(state, visit.level(Axis.of(state.axes[visit.axis]).curvature), confirmed=False)
        if visit is None or (center is None and state.doubt):
            return state
        if any(hold.axis == visit.axis for hold in state.holds):
            return state
        if not plan.memo["straight"]:
            offset = visit.better_side()
            return state if not offset else state.moved_to(plan.points[int(np.argmin([r.mean for r in readings]))])
        index, sigma = visit.axis, state.noise.sigma
        axis = Axis.of(state.axes[index])
        if axis.locked:
            means, variances = state.optimum.positions()
            expected = Gaussian(float(means[index]), float(variances[index]))
            bounds = float(self.domain.low[index]), float(self.domain.high[index])
            finding = axes.while_locked(axis, visit, expected, sigma, bounds)
        elif plan.memo["locked"]:  # it was planned before the surprise, and is too narrow to explain it
            return state
        else:
            if axis.reach and pairs.NARROWED in plan.memo:  # it could not contradict the curvature before the surprise
                axis = replace(axis, h_variance=0.0)
            finding = axes.while_acquiring(axis, visit, plan.c, sigma)
        state = self._with_finding(state, visit, finding)
        return _with_first_widths(state, index) if TUNING.pioneers <= plan.turn.iteration + 1 < self.n else state

    def _with_finding(self, state: Track, visit: Visit, finding: Finding) -> Track:
        rows, optimum, level = state.axes.copy(), state.optimum, state.level
        rows[visit.axis] = finding.axis.row
        if finding.kind in ("measured", "regained"):
            optimum = optimum.corrected(visit.axis, *finding.optimum, may_have_jumped=finding.kind == "regained")
        elif finding.kind != "ignored":
            optimum = optimum.restarted(visit.axis, *finding.optimum)
        if level and finding.kind in ("regained", "stepped"):
            change = visit.slope.mean * (finding.optimum.mean - visit.origin) / 2
            level = level.shifted(np.array([min(change, 0.0)]), change**2)
        home = LastLock(state.x, state.noise) if finding.kind == "measured" else state.home
        if finding.kind == "dark":
            return replace(state, axes=rows, optimum=optimum, level=level, dark=state.dark + 1)
        noise = state.home.noise if state.home and self._is_lost(state) else state.noise
        return replace(state, axes=rows, optimum=optimum, level=level, noise=noise, dark=0, home=home, lead=None)

    def _searched(self, state: Track, plan: Plan, readings: list[Gaussian]) -> Track:
        """A point that is clearly better than the dark is measured again, beside x, which waits at home.

        It may have been a wild reading. Or the light has come back everywhere, and home is still the better place.
        """
        if not self._is_lost(state):
            return replace(state, lead=None)
        state = replace(state, holds=())  # in the dark, nothing presses x against a limit
        best = int(np.argmin([reading.mean for reading in readings]))
        gain = readings[best].minus(_level(state))
        found = gain.mean < 0 and gain.beyond(TUNING.wild)
        if plan.memo["search"] == _ANYWHERE:
            state = replace(state, dark=state.dark + 1, lead=plan.points[best] if found else state.lead)
            return state if state.home is None else state.moved_to(state.home.x)
        if not found:
            return replace(state, lead=None)
        rows, noise = np.tile(Axis().row, (self.n, 1)), state.home.noise if state.home else state.noise
        return replace(state.moved_to(plan.points[best]), axes=rows, noise=noise, dark=0, doubt=gain.mean, lead=None)

    def drop(self, state: Track, evidence: Evidence) -> Track:
        """A side failed, so the next pair along that parameter is narrower."""
        if self.objective.limits:
            state = observed(self.domain, self.objective.limits, state, evidence)[0]
        if "axis" not in evidence.plan.memo:
            return replace(state, lead=None)
        rows, index = state.axes.copy(), int(evidence.plan.memo["axis"])
        width = max(evidence.plan.c / TUNING.narrowing, TUNING.narrowest)
        rows[index] = replace(Axis.of(rows[index]), width=width).row
        return replace(state, axes=rows)

    def estimate(self, state: Track) -> Estimate:
        """The level, with the variance ½·Σ(h·P)² by which the loss at x differs from its mean.

        A coarse instrument's rounding is the same in every reading, so it does not average out. Nor does the lag.
        """
        x, drift = self.domain.snap(state.x), state.drift()
        if state.level is None:
            return Estimate(x, drift=drift)
        level, losses = _level(state), _curvatures(state) * state.variances
        rounding = min(state.noise.resolution, 2 * state.noise.sigma) ** 2 / 12
        variance = level.variance + float(losses @ losses) / 2 + rounding + state.lag**2 + state.doubt**2
        stderr = math.sqrt(variance + state.leeway**2)
        interval = level.mean - Z95 * stderr, level.mean + Z95 * stderr
        return Estimate(x, level.mean, stderr, state.noise.sigma, interval, drift)


def _curvatures(state: Track) -> Vector:
    """0 for a parameter that is not locked."""
    return state.axes[:, _LOCKED] * state.axes[:, _H]


def _level(state: Track) -> Gaussian:
    assert state.level is not None
    mean, variance = state.level.positions()
    return Gaussian(float(mean[0]), float(variance[0]))


def _with_first_widths(state: Track, index: int) -> Track:
    """With many parameters a sweep is long, so those that wait for their first visit learn from the ones before."""
    rows = state.axes.copy()
    rows[index + 1 :, _WIDTH] = np.median(rows[index + 1 - TUNING.pioneers : index + 1, _WIDTH])
    return replace(state, axes=rows)


def _agreed(centers: list[Gaussian]) -> Gaussian | None:
    """The mean of those that are near the median, if they are most of them."""
    if not centers:
        return None
    median = sorted(centers)[len(centers) // 2]
    sound = [center for center in centers if not center.minus(median).beyond(TUNING.wild)]
    if 2 * len(sound) <= len(centers):
        return None
    return Gaussian(sum(one.mean for one in sound) / len(sound), sum(one.variance for one in sound) / len(sound) ** 2)


def _visit(plan: Plan, readings: list[Gaussian], center: Gaussian | None, asked: Vector) -> Visit | None:
    if "axis" not in plan.memo or pairs.ACROSS in plan.memo:
        return None
    index, first = int(plan.memo["axis"]), plan.roles.index("plus")
    places = plan.points[:, index].tolist()
    origin = places[0] if first else float(asked[index])
    below, above = sorted((first, first + 1), key=places.__getitem__)
    if places[above] - places[below] < TUNING.narrowest / 2:
        return None
    up, down = places[above] - origin, origin - places[below]
    return Visit(index, origin, up, down, readings[above], readings[below], center)


def _with_level(state: Track, seen: Gaussian, *, confirmed: bool) -> Track:
    """A sudden rise, once two centers agree on it, may mean that the optimum has jumped: every parameter is checked."""
    sigma = state.noise.sigma
    if state.level is None:
        return replace(state, level=Filters.at(np.array([seen.mean]), seen.variance, TUNING.level_unit * sigma))
    change = seen.minus(_level(state))
    surprise = change.beyond(TUNING.significant)
    if surprise and not confirmed:
        return replace(state, doubt=change.mean)
    rows = state.axes
    if surprise and change.mean > 0:
        each = zip(map(Axis.of, rows), state.variances.tolist(), strict=True)
        rows = np.array([(axis.unlocked(sigma, P, change.mean) if axis.locked else axis).row for axis, P in each])
    level = state.level.corrected(0, *seen, may_have_jumped=surprise)
    return replace(state, level=level, axes=rows, doubt=0.0 if confirmed else state.doubt)
