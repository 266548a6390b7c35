"""Finite difference stochastic approximation, of Kiefer and Wolfowitz."""

from dataclasses import replace

import numpy as np

from halfstep.methods.base import Evidence, Plan, Turn, Vector
from halfstep.methods.given import GivenGains, Iterate, slopes


class Fdsa(GivenGains):
    def direction(self, k: int) -> Vector:
        return np.ones(self.n)

    def plan(self, state: Iterate, turn: Turn) -> Plan:
        """x ± c_k·e_i for each i."""
        return replace(super().plan(state, turn), by_axis=True)

    def gradient(self, evidence: Evidence) -> Vector:
        """Central differences."""
        return slopes(evidence.values[0::2] - evidence.values[1::2], evidence.plan)
