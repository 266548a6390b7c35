"""Starts and scales that do not suit the first pairs."""

import numpy as np
import pytest

from benchmarks.efficiency.rigs import rigs
from benchmarks.efficiency.robustness import solve
from tests.support.rigs import bowl, box, noisy, points, run

RIGS = {rig.name: rig for rig in rigs()}
ENOUGH = {
    "penalty": 0.03,
    "dropouts": 0.01,
    "error-rate": 0.01,
    "photons": 0.03,
    "defects": 0.1,
    "resonance": 0.01,
    "unlimited": 0.01,
    "distant": 0.01,
    "empty": 0.2,
    "darkness": 0.01,
    "ridge": 0.01,
    "line": 0.02,
    "reorder": 0.02,
    "warehouse": 0.05,
    "project": 0.45,
    "coarse": 0.05,
}


@pytest.mark.parametrize("name", ENOUGH)
def test_an_ill_behaved_problem(name):
    rig = RIGS[name]
    gaps = [rig.gap(solve("spsa1a", rig, seed).recommendation.x) for seed in range(2)]
    assert max(gaps) < ENOUGH[name]


def test_a_dark_start_is_searched_within_max_step():
    optimizer = run(lambda x: 0.0, box(2, max_step=2), budget=80)
    assert 1.8 < np.abs(points(optimizer)).max() <= 2
    assert len(np.unique(np.sign(points(optimizer)[points(optimizer).all(axis=1)]), axis=0)) == 4


def test_a_start_between_two_hollows():
    def saddle(x):
        return 1 - np.sin(4 * x[0]) * np.sin(2 * x[1])

    assert saddle(run(saddle, box(2, low=-np.pi, high=np.pi), budget=120).recommendation.x) < 0.01


def test_a_search_that_ends_up_worse_than_its_start_goes_back_to_it():
    def terraces(x):
        """Each slopes away from the start, and lies above the one before."""
        return 4 * np.floor(np.abs(x).max() / 1.5) - np.sum(x)

    study = run(noisy(terraces, 0.02), box(2), budget=160)
    visited = points(study)
    strayed = np.argmax([terraces(x) > 1 for x in visited])
    assert not visited[strayed + 10 :].any(axis=1).all() and terraces(study.recommendation.x) < -1


def test_a_rig_that_reads_the_previous_point_is_brought_back():
    visited, measure = [np.zeros(4)], noisy(bowl, 0.005)

    def late(x):
        visited.append(x)
        return measure(visited[-2])

    assert bowl(run(late, budget=200).recommendation.x) < 1.5
