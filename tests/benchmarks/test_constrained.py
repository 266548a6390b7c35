"""The constrained benchmark measures what it says."""

import numpy as np
import pytest

from benchmarks import constrained
from benchmarks.constrained import CEILINGS, START, best, excess, reactor


def test_the_start_is_safe_and_a_limit_holds_the_best_setting_back():
    assert excess(START) < -0.1 and excess(best()) == pytest.approx(0, abs=1e-6)
    readings = np.array([reactor(x) for x in constrained.placed(np.random.default_rng(0).random((5000, 4)))])
    within = (readings[:, 1:] <= CEILINGS).all(axis=1)
    assert readings[within, 0].max() < reactor(best())[0] < readings[:, 0].max()


@pytest.mark.parametrize("solver", ["guided", "spsa1a", "cobyqa"])
def test_a_solver_keeps_to_the_budget_and_gains(solver):
    lost, over, beyond = constrained.run(solver, 30, 0)
    assert len(beyond) <= 30 and over < 0.05
    assert lost < (reactor(best())[0] - reactor(START)[0]) / 2
