"""Where the next step and the next pair may go."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector, rms
from halfstep.methods.guided.margins import Margins
from halfstep.methods.guided.state import GuidedState
from halfstep.methods.guided.tuning import TUNING
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.spacing import Spacing
from halfstep.surrogate.surrogate import Surrogate


class TrustRegion:
    """The bounds and limits, the longest step, the widest pair, and the ground where measuring fails.

        step = min(share·max(resolution, |x|/travel), trust),    widest = 4·step

    The resolution follows the pairs and steps of late, so the region shrinks where the acquisition wants narrow
    pairs and grows back where it wants wide ones. Far from the start the `scale` has proved too small. The share
    grows to 1 with the readings, so that the search goes far only once it knows the shape nearby.
    """

    def __init__(self, domain: Domain, state: GuidedState, surrogate: Surrogate) -> None:
        self.domain, self.state, self.surrogate, self.margins = domain, state, surrogate, Margins(surrogate)
        x, self.good = state.x, ~surrogate.failures.bad
        # A periodic parameter's range is the turn around the best point.
        turn = state.best.x - domain.period / 2, state.best.x + domain.period / 2
        self.low, self.high = np.maximum(domain.low, turn[0]), np.minimum(domain.high, turn[1])
        low, high = domain.reach(x)
        self.near_low, self.near_high = np.clip(turn, low, high)  # for trials, which `max_step` keeps near x
        self._keep_off_lone_bounds(x)
        self.grain, self.width, self.resolution = domain.grain(x), state.width, resolution(state)
        share = min(1.0, TUNING.first_share + state.readings / TUNING.settled)
        travel = min(rms(x) / TUNING.journey, TUNING.resolution * state.radius)
        self.step = min(share * max(self.resolution, travel), state.trust)
        self.widest = TUNING.widest * self.step

    def around(self, state: GuidedState) -> "TrustRegion":
        """With the same models, once the state's x or its lengths have changed."""
        return TrustRegion(self.domain, state, self.surrogate)

    def _keep_off_lone_bounds(self, x: Vector) -> None:
        """A rate or a size often blows up at its only bound. So trials go only part of the way there from x.

        This is the fraction-to-the-boundary rule of interior-point methods. x itself may reach the bound.
        """
        low, high = self.domain.low, self.domain.high
        lone = _has_lone_bound(self.domain)
        self.near_low = np.where(lone, np.maximum(self.near_low, x + TUNING.to_bound * (low - x)), self.near_low)
        self.near_high = np.where(lone, np.minimum(self.near_high, x + TUNING.to_bound * (high - x)), self.near_high)

    def unfit(self, pairs: Matrix) -> Vector:
        """How many sides of each pair would fail or, with `safe`, break a limit."""
        points = pairs.reshape(-1, pairs.shape[2])
        unfit = self.surrogate.failures.at(points) | (self.margins.safe and self.margins.violation(points) > 0)
        return np.asarray(unfit.reshape(-1, 2).sum(axis=1))

    def made_safe(self, pairs: Matrix) -> Matrix:
        """With `safe`, the pairs with each side brought back within the limits."""
        if not self.margins.safe:
            return pairs
        pairs = self.margins.retreated(pairs.reshape(-1, pairs.shape[2]), self._anchor).reshape(pairs.shape)
        return np.array([allowed(self.domain, self.state.x, pair) for pair in pairs]) if self.grain.any() else pairs

    @cached_property
    def _anchor(self) -> Vector:
        points = self.state.memory.points
        points = points[self.good & self.domain.inside(points)]
        within = ((points >= self.near_low) & (points <= self.near_high)).all(axis=1)
        return self.margins.safest(np.vstack([self.state.x, points[within]]))

    def rounded(self, x: Vector) -> "TrustRegion":
        """The same region, with each parameter that moves in whole steps held where x has it."""
        region = copy(self)
        region.low, region.high = (np.where(self.domain.integer, x, end) for end in (self.low, self.high))
        return region


def _has_lone_bound(domain: Domain) -> Mask:
    """A start beside its only bound says nothing of how large the parameter is, so that one does not count."""
    low, high = domain.low, domain.high
    return np.asarray((np.isinf(low) != np.isinf(high)) & (np.minimum(-low, high) > 1) & ~domain.integer)


def spacing_of(domain: Domain) -> Spacing | None:
    """That the model of the value may take up. Parameters that a constraint ties together keep their own."""
    lone = _has_lone_bound(domain) & ~domain.tied
    if not lone.any():
        return None
    return Spacing(np.where(lone, np.where(np.isinf(domain.low), domain.high, domain.low), np.inf))


def allowed(domain: Domain, x: Vector, pair: Matrix) -> Matrix:
    """The pair as it may be handed out: rounded, within the domain, and within `max_step` of x."""
    offset, (low, high) = (pair[0] - pair[1]) / 2, domain.reach(x)
    points = domain.pair(pair[1] + offset, offset)
    return points if np.allclose(points, np.clip(points, low, high), rtol=0, atol=1e-12) else domain.pair(x, offset)


def resolution(state: GuidedState) -> float:
    """The width of the features that the search now works among."""
    return min(1.0, TUNING.resolution * state.radius)


def moved(state: GuidedState, x: Vector) -> GuidedState:
    return replace(state, x=x, radius=followed(state.radius, max(state.width, rms(x - state.x)), TUNING.radius_rate))


def followed(running: float, latest: float, rate: float) -> float:
    """A running geometric mean."""
    return max(float(running ** (1 - rate) * latest**rate), TUNING.least_width)


def judged(region: TrustRegion, unpredicted: float) -> GuidedState:
    """The state with its trust length and parsimony moved, by whether the model or the noise limits the next pair.

    If it is the model, the trust length shrinks unless the readings still improve: a bounded memory cannot learn more
    of a wide region. If it is the noise, the parsimony grows: a departure from the quadratic that is merely not ruled
    out keeps the pairs narrow, and narrow pairs can never rule it out, so in time it has to show or go.
    `unpredicted` is the variance of that pair's difference, over what the noise alone would give.
    """
    if (state := region.state).readings <= TUNING.mature:
        return state
    memory = state.memory[region.surrogate.usable & ~region.surrogate.broken]
    record = len(memory) and memory.iterations[memory.values.argmin()] == state.memory.iterations[-1]
    verdict = -float(np.clip(np.log(unpredicted / TUNING.bearable), -1, 1))
    change = TUNING.trust_rate * verdict + TUNING.record_gain * record
    trust = max(float((state.trust if change >= 0 else region.step) * np.exp(change)), TUNING.least_width)
    parsimony = state.parsimony + TUNING.parsimony_rate * state.fresh * (-1 if region.step == state.trust else verdict)
    return replace(state, trust=trust, parsimony=float(np.clip(parsimony, 0, 1)))
