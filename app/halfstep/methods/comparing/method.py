"""Self-tuned comparisons: simultaneous perturbation, with a Bayesian regression in the place of the gains."""

from dataclasses import dataclass, replace

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.base import LARGEST_VALUE, Estimate, Evidence, Method, Plan, Step, Turn
from halfstep.methods.comparing import design, prior
from halfstep.methods.comparing.curves import Curves, Information
from halfstep.methods.comparing.gain import Checks, gain
from halfstep.methods.comparing.link import Link
from halfstep.methods.comparing.tuning import TUNING
from halfstep.methods.comparing.window import Matches
from halfstep.readings import Readings


@dataclass(frozen=True, slots=True)
class Tournament:
    x: Vector
    goal: Vector  # where the model wants x; `max_step` may hold it back
    arms: Matrix  # how far the sides lie above x, and below it
    widths: Vector  # the longest arms of late
    window: Matches
    earlier: Information  # of the matches that have left the window
    checks: Checks
    link: Link | None = None  # with `curves`, as of the latest fit
    curves: Curves | None = None
    matches: int = 0
    next_fit: int = TUNING.first_fit


class Comparing(Method[Tournament]):
    """Each match sets every parameter up on one side and down on the other, at random.

    A result is kept as evidence about the points that really played, so it does not matter how late it comes.
    After each batch the curves are fitted again, x goes to their lowest point, and the arms are chosen anew.
    """

    state_type = Tournament
    answers_itself = True

    def start(self) -> Tournament:
        zeros, widths = np.zeros(self.n), np.full(self.n, TUNING.first_width)
        arms = np.array([widths, widths])
        return Tournament(
            zeros, zeros, arms, widths, Matches.empty(self.n), Information.empty(self.n), Checks(zeros, zeros)
        )

    def resumed(self, x: Vector, readings: Readings) -> Tournament:
        state = replace(self.start(), x=x, goal=x)
        for first, other, y in zip(readings.points, readings.versus, readings.values.tolist(), strict=True):
            state = self._learnt(state, first, other, _tamed(y)) if np.isfinite(y) else state
        return replace(state, x=self.domain.move(x, state.goal))

    def confined(self, state: Tournament) -> Tournament:
        return replace(super().confined(state), goal=self.domain.move(state.goal, state.goal))

    def plan(self, state: Tournament, turn: Turn) -> Plan:
        bits, x, domain = self.bits(turn.iteration, "perturbation"), state.x, self.domain
        if self._checks_now(x, turn):
            side = float(bits.signs(1)[0])  # going first may be an advantage
            sides = np.array([domain.snap(x), np.zeros(self.n)])[:: int(side)]
            return Plan(turn, x, ("pair",), sides[:1], 0.0, memo={"check": side}, versus=sides[1:])
        up, down = state.arms * (1 + TUNING.dither * (2 * bits.uniform(2 * self.n).reshape(2, -1) - 1))
        middle = domain.move(x, x + (up - down) / 2)
        pair = domain.pair(middle, (up + down) / 2 * bits.signs(self.n))
        first, other = (domain.snap(domain.move(x, side)) for side in pair)
        return Plan(turn, x, ("pair",), first[None], float(np.abs(first - other).mean() / 2), versus=other[None])

    def _checks_now(self, x: Vector, turn: Turn) -> bool:
        """More often near the end, where a check says the most about the answer. New bounds may rule the start out."""
        late = turn.budget is not None and turn.iteration >= TUNING.late * turn.budget
        if (turn.iteration + 1) % (TUNING.late_check_every if late else TUNING.check_every):
            return False
        return bool(self.domain.snap(x).any()) and np.allclose(self.domain.snap(np.zeros(self.n)), 0.0)

    def update(self, state: Tournament, evidence: Evidence) -> Step[Tournament]:
        plan, y = evidence.plan, _tamed(float(evidence.values[0]))
        assert plan.versus is not None
        first, other = plan.points[0], plan.versus[0]
        if side := plan.memo.get("check"):
            checks = state.checks.with_result(first if side > 0 else other, side * y, state.matches + 1, state.link)
            state = replace(state, checks=checks, matches=state.matches + 1)
        else:
            state = self._learnt(state, first, other, y)
        x = self.domain.move(state.x, state.goal)
        return Step(replace(state, x=x), x, 1 / state.matches)

    def drop(self, state: Tournament, evidence: Evidence) -> Tournament:
        """A side could not play, so the next ones keep nearer to x."""
        return replace(state, arms=state.arms / TUNING.widening, widths=state.widths / TUNING.widening)

    def estimate(self, state: Tournament) -> Estimate:
        return gain(self.domain.snap(state.x), state.checks, state.link, state.curves)

    def _learnt(self, state: Tournament, first: Vector, other: Vector, y: float) -> Tournament:
        window, earlier = state.window, state.earlier
        if window.is_full and state.curves and state.link:
            earlier = window.with_oldest(earlier, state.curves, state.link)
        window = window.with_match(np.array([first, other]), y, state.curves)
        state = replace(state, window=window, earlier=earlier, matches=state.matches + 1)
        return self._aimed(_fitted(state)) if state.matches >= state.next_fit and window.results.any() else state

    def _aimed(self, state: Tournament) -> Tournament:
        """The goal is the lowest point within the trust region. The arms are those of the next batch."""
        x, curves, domain, trust = state.x, state.curves, self.domain, TUNING.trust * state.widths
        assert curves and state.link
        lowest = curves.lowest(np.maximum(x - trust, domain.low), np.minimum(x + trust, domain.high))
        goal = domain.nearest(lowest, np.sqrt(curves.curvature.min() / curves.curvature))
        earned = min(TUNING.widest, (1 + state.matches / TUNING.ramp) ** 0.5)
        widest = np.maximum(np.minimum(TUNING.widening * state.widths, earned), domain.grain(x))
        room = np.minimum(np.array([domain.high - goal, goal - domain.low]), TUNING.widest + domain.grain(x))
        arms = design.arms(curves, state.link, widest, room, state.matches)
        widths = np.maximum(arms.max(axis=0) / 2 + arms.mean(axis=0) / 2, state.widths / TUNING.widening)
        batch = min(max(int(TUNING.refit_share * state.matches), 1), TUNING.longest_batch)
        return replace(state, goal=goal, arms=arms, widths=widths, next_fit=state.matches + batch)


def _tamed(result: float) -> float:
    """The fit takes squares of squares, so a result too small for that is a draw."""
    return 0.0 if abs(result) < 1 / LARGEST_VALUE else min(max(result, -LARGEST_VALUE), LARGEST_VALUE)


def _fitted(state: Tournament) -> Tournament:
    """The curves about the present x, from all the matches."""
    x, link, earlier = state.x, Link.of(state.window.results), state.earlier
    unit = link.saturation / float(np.mean(state.widths**2))
    sizes = prior.first_sizes(x.size, unit)
    if state.curves and state.link:
        move, sizes = x - state.curves.center, state.curves.sizes
        earlier = earlier.recentered(move).blurred(_coupled_change(state.curves.curvature, move))
        link = link if link.single else replace(link, dispersion=min(state.link.dispersion, link.saturation**2))
    window, link, latest = state.window.fitted(prior.gaussian_posterior(earlier, x, sizes), link)
    curves = prior.posterior(earlier.times(latest), x, unit)
    return replace(state, window=window, earlier=earlier, link=link, curves=curves)


def _coupled_change(curvature: Vector, move: Vector) -> Vector:
    """The variance of each slope's change Σⱼ Hᵢⱼ·moveⱼ, for unknown Hᵢⱼ of the size ρ·√(hᵢ·hⱼ/n)."""
    own = curvature * move**2
    return np.asarray(TUNING.coupling**2 * curvature * (own.sum() - own) / move.size)
