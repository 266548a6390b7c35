"""Finite difference stochastic approximation, of Kiefer and Wolfowitz."""

from dataclasses import replace

import numpy as np

from halfstep.arrays import Vector
from halfstep.methods import linear
from halfstep.methods.base import PAIR, Evidence, Plan, Turn
from halfstep.methods.given import GivenGains, Iterate

_UNEXPLORED = 1e-4  # a direction in which the pairs reach less, compared with the longest, shows only noise


class Fdsa(GivenGains):
    def direction(self, k: int) -> Vector:
        return np.ones(self.n)

    def plan(self, state: Iterate, turn: Turn) -> Plan:
        """x ± c_k·e_i for each i. Tied parameters move along axes that keep the equalities."""
        if not self.has_ties:
            return replace(super().plan(state, turn), by_axis=True)
        x, c_k, tied = state.x, self.gains.c_k(turn.iteration), self.domain.tied
        widths, still = self.widths(x, c_k), self.domain.snap(x)
        columns = linear.basis(self.domain, x, widths)
        offsets = np.zeros((columns.shape[1], self.n))
        offsets[:, tied] = widths[tied] * columns.T
        pairs = [np.where(tied, self.domain.pair(x, offset), still) for offset in offsets]
        sides = self.domain.pair(x, np.full(self.n, c_k))
        pairs += [np.where(np.arange(self.n) == axis, sides, still) for axis in np.flatnonzero(~tied)]
        return Plan(turn, x, PAIR * len(pairs), np.concatenate(pairs), c_k)

    def gradient(self, evidence: Evidence) -> Vector:
        """Central differences, or the shortest gradient that explains those of turned axes."""
        plan, rises = evidence.plan, evidence.values[0::2] - evidence.values[1::2]
        if plan.by_axis:
            return self.slopes(rises, plan)
        widths = self.widths(plan.x, plan.c)
        runs = (plan.points[0::2] - plan.points[1::2]) / widths
        return np.asarray(np.linalg.lstsq(runs, rises, rcond=_UNEXPLORED)[0] / widths)
