"""The efficiency benchmark measures what it says."""

import numpy as np
import pytest
from scipy import optimize

from benchmarks.efficiency import run, scores
from benchmarks.efficiency.problems import problems
from benchmarks.efficiency.rigs import rigs


@pytest.mark.parametrize("problem", problems("all"), ids=lambda problem: problem.name)
def test_the_start_is_inside_and_nothing_lies_below_the_optimum(problem):
    assert (problem.low <= problem.start).all() and (problem.start <= problem.high).all()
    assert problem.starting_gap > 0
    bounds = optimize.Bounds(problem.low, problem.high)
    assert optimize.minimize(problem.gap, problem.start, bounds=bounds, options={"maxfun": 1000}).fun > -1e-9


def test_a_score_is_the_geometric_mean_over_the_shared_cases():
    ours = scores.medians({"a": [0.1, 0.2, 9], "b": [0.0], "c": [1.0]})
    assert scores.score(ours, {"a": 0.4, "b": 8e-6, "d": 1.0}) == pytest.approx(4)
    assert np.isnan(scores.score(ours, {"d": 1.0}))


def test_the_default_method_beats_the_recorded_spsa_and_cma_es():
    ours = {
        scores.case_name(problem, 0.02, 200): problem.gap(run.solve("spsa1a", problem, problem.rig(0.02, 0), 200, 0))
        for problem in problems("all")
    }
    peers = scores.peer_medians()
    assert scores.score(ours, peers["qiskit-spsa"]) > 3 and scores.score(ours, peers["cma-es"]) > 3


@pytest.mark.parametrize("rig", rigs(), ids=lambda rig: rig.name)
def test_a_rig_reads_its_mean_and_is_best_where_it_says(rig):
    noise = np.random.default_rng(0)
    readings = [rig.read(rig.best, noise, seed) for seed in range(200)]
    sound = np.array([value for value in readings if value not in (None, -999)])
    assert abs(sound.mean() - rig.mean(rig.best)) <= 4 * sound.std() / np.sqrt(sound.size)
    nearby = rig.best + 0.05 * np.abs(rig.best - rig.start) * noise.normal(size=(5, rig.best.size))
    assert rig.starting_gap > 0 and min(map(rig.gap, nearby)) > -1e-3


@pytest.mark.parametrize("name", ["line", "reorder", "warehouse"])
def test_a_simulator_takes_its_random_numbers_from_the_seed(name):
    (rig,) = (rig for rig in rigs() if rig.name == name)
    assert rig.read(rig.start, None, 1) == rig.read(rig.start, None, 1) != rig.read(rig.start, None, 2)
