"""That it is still the paper's method, and keeps its side of the contract with the study rules."""

import itertools
import pickle

import numpy as np
import pytest

import halfstep
from halfstep.methods.tuned.directions import free_direction, perturbation, sweep_length
from tests.support.rigs import BEST, bowl, box, noisy, points, run, typical_gap


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 13, 16, 100])
def test_the_directions_of_a_sweep_are_orthogonal(n):
    length = sweep_length(n)
    rows = np.array([perturbation(7, k, n) for k in range(3 * length, 4 * length)])
    assert np.array_equal(rows.T @ rows, length * np.eye(n)) and np.array_equal(np.abs(rows), np.ones((length, n)))


@pytest.mark.parametrize("n", [1, 2, 5, 6])
def test_the_free_direction_is_the_best_in_the_papers_set(n):
    generator, corners = np.random.default_rng(n), np.array(list(itertools.product((-1, 1), repeat=n)))
    for _ in range(50):
        wish, uphill = generator.normal(size=n), generator.choice([-1.0, 1.0], n)
        allowed = corners[corners @ uphill >= 0]
        assert free_direction(wish, uphill).tolist() == allowed[np.argmin(allowed @ wish)].tolist()


@pytest.mark.parametrize("method", ["spsa1a", "spsa"])
def test_an_iteration_is_a_pair_a_half_step_and_a_free_step(method):
    optimizer = run(noisy(bowl, 0.01), box(low=-50, high=50, scale=1), method=method, budget=200)
    trials = optimizer.trials()
    assert sum(trial.role == "center" for trial in trials) < 0.15 * len(trials)
    for update in optimizer.updates():
        plus, minus = [trial for trial in trials if trial.iteration == update.iteration][:2]
        side = np.subtract(plus.x, minus.x) / 2
        assert np.add(minus.x, side) == pytest.approx(update.x_before)
        half, free = (
            np.subtract(update.x_before, update.x_half) / side,
            np.subtract(update.x_half, update.x_after) / side,
        )
        assert half == pytest.approx(half[0]) and half[0] * (plus.value - minus.value) > 0
        assert np.abs(free) == pytest.approx(abs(free[0])) and free.any() == (method == "spsa1a")
        assert np.sign(free) @ np.sign(half) >= 0


def test_the_free_step_speeds_up_a_valley():
    def valley(x):
        return (x[0] + x[1] - 1) ** 2 + (x[2] - x[1]) ** 2 + 0.02 * (x[0] - 3) ** 2

    def gap(method):
        return valley(run(valley, box(3), method=method, budget=600).recommendation.x)

    assert gap("spsa1a") < gap("spsa") / 5


@pytest.mark.parametrize("budget", [1, 2, 3, 4, 5, 13, 20, 41])
@pytest.mark.parametrize("workers", [1, 8])
def test_the_whole_budget_is_spent(budget, workers):
    optimizer = run(noisy(bowl, 0.001), workers=workers, budget=budget)
    assert (optimizer.measurements, len(optimizer.trials()), optimizer.reason) == (budget, budget, "budget")
    assert bowl(optimizer.recommendation.x) <= 1 and optimizer.recommendation.value is not None


def test_twenty_measurements_go_most_of_the_way():
    assert typical_gap(budget=20) < 0.25


def test_no_budget():
    assert bowl(run(noisy(bowl, 0.01), budget=None, max_iterations=100).recommendation.x) < 1e-3


def test_maximizing_is_minimizing_the_negative():
    measure = noisy(bowl, 0.1)
    up = run(lambda x: -measure(x), direction="maximize", budget=100)
    assert np.array_equal(points(up), points(run(noisy(bowl, 0.1), budget=100)))


@pytest.mark.parametrize("workers", [8, 32, 100])
def test_many_workers_lose_little(workers):
    assert typical_gap(noise=0.03, workers=workers, budget=1000) < 1e-3


def test_many_workers_on_one_stiff_direction():
    def ridge(x):
        return (sum(x) - 10) ** 2 / 100

    assert ridge(run(ridge, box(20), workers=32, budget=1000).recommendation.x) < 1e-3


def test_every_batch_is_full_and_the_steps_stay_stable():
    optimizer, measure = halfstep.Optimizer(parameters=box(), budget=960, seed=0), noisy(bowl, 0.01)
    for _ in range(10):
        batch = optimizer.ask_batch(96)
        assert len(batch) == 96
        for trial in reversed(batch):
            optimizer.tell(trial, measure(trial.x))
    assert optimizer.recommendation.x == pytest.approx(BEST, abs=0.1)


def test_the_state_does_not_grow_with_the_study():
    def size(budget):
        return len(pickle.dumps(run(noisy(bowl, 0.1), budget=budget)._look(lambda study: study.state.progress)))

    assert size(2000) < 1.05 * size(1200) < 6000


def test_ten_thousand_parameters():
    optimizer = run(lambda x: float(np.sum((np.array(x) - 1) ** 2)), box(10_000), budget=40)
    assert np.sum((np.array(optimizer.recommendation.x) - 1) ** 2) < 10_000


def test_the_pair_does_not_outgrow_a_narrow_peak():
    def peak(x):
        return 1 - np.exp(-np.sum((np.array(x) - 0.3) ** 2) / 2)

    optimizer = run(noisy(peak, 0.2), budget=2000)
    assert optimizer.updates()[-1].c < 1.2 and peak(optimizer.recommendation.x) < 0.01


def test_the_pair_narrows_where_its_width_would_mislead():
    def lopsided(x):
        return float(np.sum(np.exp(2 * np.array(x) - 2) - 2 * np.array(x) + 1))

    assert run(noisy(lopsided, 0.5), budget=2000).recommendation.x == pytest.approx([1] * 4, abs=0.15)


def test_the_directions_are_the_same_in_every_release():
    drawn = ["".join("+" if sign > 0 else "-" for sign in perturbation(1, k, 6)) for k in (0, 1, 2, 8)]
    assert drawn == ["+--+++", "-+++-+", "--+-+-", "++--++"]
