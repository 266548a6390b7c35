"""What `guided` has found it keeps, and it goes on gaining after its memory is full."""

import numpy as np

import halfstep
from benchmarks.efficiency import problems


def course(f, noise, start, reach, budget, after, seed=0):
    """The trials' points, and f at the recommendation at every tenth trial from `after` on."""
    parameters = [{"name": f"x{i}", "start": float(x), "low": -reach, "high": reach} for i, x in enumerate(start)]
    optimizer = halfstep.Optimizer(parameters=parameters, method="guided", budget=budget, seed=seed)
    generator, points, values = np.random.default_rng(seed), [], []
    for trial in optimizer:
        points.append(np.array(trial.x))
        optimizer.tell(trial, generator.normal(f(points[-1]), noise))
        if trial.trial % 10 == 9 and trial.trial >= after:
            values.append(f(np.array(optimizer.recommendation.x)))
    return np.array(points), np.array(values)


def test_on_a_noisy_quadratic_the_pairs_widen():
    points, values = course(lambda x: np.mean((x - 1) ** 2), 0.3, np.zeros(3), 5, 600, after=590)
    widths = np.linalg.norm(points[0::2] - points[1::2], axis=1)
    assert np.median(widths[200:]) > 2 * np.median(widths[20:60]) and values[-1] < 3e-4


def test_without_noise_it_stays_at_the_tip_of_a_cone():
    _, values = course(lambda x: np.linalg.norm(x - 0.7), 0, np.full(6, -0.5), 2, 600, after=300)
    assert values.max() < 1e-3


def test_it_does_not_wander_uphill_from_a_flat_valley_of_optima():
    """Over several runs, since the last digits of a processor's sums decide the course of any one."""
    circuit = problems.ising()
    late = [course(circuit.gap, 0.001, circuit.start, np.pi, 800, after=500, seed=seed)[1] for seed in range(3)]
    assert np.median(late) < 1.5e-3


def test_pure_noise_seldom_moves_the_recommendation():
    distances = []
    for seed in range(8):
        parameters = [{"name": f"x{i}", "low": -5, "high": 5} for i in range(8)]
        optimizer = halfstep.Optimizer(parameters=parameters, method="guided", budget=60, seed=seed)
        generator = np.random.default_rng(seed)
        distances.append(np.linalg.norm(optimizer.optimize(lambda _, draw=generator.normal: draw()).x))
    assert np.count_nonzero(distances) <= 2
