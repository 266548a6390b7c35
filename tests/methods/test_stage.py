"""A rig that reports where it really went."""

import numpy as np
import pytest

import halfstep
from tests.support.rigs import bowl, box, noisy


def late_width(method, share):
    """How far apart the sides of the last pairs really were, on a stage that makes this share of each move."""
    optimizer, measure = halfstep.Optimizer(parameters=box(), method=method, budget=60, seed=0), noisy(bowl, 0.02)
    stage, reached = np.zeros(4), {"plus": [], "minus": [], "center": []}
    for trial in optimizer:
        stage = stage + share * (np.array(trial.x) - stage)
        reached[trial.role].append(stage)
        optimizer.tell(trial, measure(stage), actual=dict(zip(trial.params, stage.tolist(), strict=True)))
    assert bowl(optimizer.recommendation.x) < 0.01
    return np.linalg.norm(np.subtract(reached["plus"], reached["minus"])[-12:], axis=1).mean()


@pytest.mark.parametrize("method", ["spsa1a", "guided"])
def test_pairs_stay_wide_on_a_stage_that_falls_short(method):
    assert late_width(method, 0.7) > 0.75 * late_width(method, 1.0)  # left alone, they would shrink to 0.54
