"""Each update, worked out again from the points that were handed out and the values that were told."""

from itertools import groupby

import numpy as np
import pytest

import halfstep
from halfstep.methods.spsa1a_normalized import rho
from tests.support.api import HttpStudy, bowl, ok, parameters

GAINS = {"a": 0.02, "c": 0.2, "A": 3, "alpha": 0.7, "gamma": 0.15}
SIZES = {"spsa1": 1, "rm": 1, "fdsa": 8}


def gradient_of(method, trials, x, c):
    points, y = np.array([trial["x"] for trial in trials]), np.array([trial["value"] for trial in trials])
    if method == "rm":
        assert points[0] == pytest.approx(x)
        return np.array(trials[0]["gradient"])
    directions = (points - x) / c
    if method != "spsa1":
        assert directions[1::2] == pytest.approx(-directions[0::2])
    if method == "fdsa":
        assert directions[0::2] == pytest.approx(np.eye(4))
        return (y[0::2] - y[1::2]) / (2 * c)
    if method == "rdsa":
        assert directions[0] @ directions[0] == pytest.approx(4)
        assert np.ptp(np.abs(directions[0])) > 1e-3
    else:
        assert np.abs(directions[0]) == pytest.approx(1)
    return (y[0] / c if method == "spsa1" else (y[0] - y[1]) / (2 * c)) * directions[0]


@pytest.mark.parametrize("method", ["spsa1a", "spsa1a-normalized", "spsa", "spsa1", "rdsa", "fdsa", "rm"])
def test_every_update_follows_its_formula(http, method):
    study = HttpStudy(http, parameters=parameters(4), method=method, gains=GAINS, max_iterations=8)
    while (one := study.ask())["action"] == "measure":
        extra = {"gradient": [2 * value for value in one["x"]]} if method == "rm" else {}
        ok(study.post("tell", trial=one["trial"], value=bowl(one["x"]) / 10, **extra))
    iterations = [list(group) for _, group in groupby(study.listed("trials"), lambda trial: trial["iteration"])]
    updates, x = study.listed("iterations"), np.ones(4)
    assert [len(trials) for trials in iterations] == [SIZES.get(method, 2)] * 8
    for k, (update, trials) in enumerate(zip(updates, iterations, strict=True)):
        a, c = 0.02 / (k + 4) ** 0.7, 0.2 / (k + 1) ** 0.15
        assert (update["iteration"], update["a"], update["x_before"]) == (k, pytest.approx(a), x.tolist())
        assert update["c"] == pytest.approx(0 if method == "rm" else c)
        gradient = gradient_of(method, trials, x, c)
        if method == "spsa1a-normalized":
            a /= 1 + rho(4) / np.abs(gradient).max()
        assert update["x_half"] == pytest.approx(x - a * gradient, abs=1e-12)
        x = np.array(update["x_after"])
        free = (update["x_half"] - x) / a
        assert np.abs(free) == pytest.approx(method.startswith("spsa1a") * 1.0)
        assert np.round(free) @ np.sign(gradient) >= 0
    assert (study.read()["reason"], study.read()["recommendation"]["x"]) == ("max_iterations", x.tolist())


@pytest.mark.parametrize(("method", "moved"), [("spsa1a", 0.5), ("spsa1a-normalized", 0)])
def test_equal_sides(method, moved):
    optimizer = halfstep.Optimizer(parameters=parameters(3), method=method, gains={"a": 0.5, "c": 0.1}, budget=2)
    optimizer.optimize(lambda _: 7.0)
    assert np.abs(np.array(optimizer.current.x) - 1) == pytest.approx(moved)


def test_scale_is_the_unit_of_the_gains():
    def points(unit):
        optimizer = halfstep.Optimizer(parameters=parameters(start=unit, scale=unit), gains=GAINS, budget=20, seed=3)
        optimizer.optimize(lambda params: bowl([value / unit for value in params.values()]))
        return np.array([trial.x for trial in optimizer.trials()]) / unit

    assert points(1e9) == pytest.approx(points(1.0))


def test_near_a_bound_the_pair_shifts_and_the_real_distance_divides():
    narrow = [{"name": "x", "start": 0.99, "low": 0.9, "high": 1}]
    optimizer = halfstep.Optimizer(parameters=narrow, method="spsa", gains={"a": 0.01, "c": 0.5}, budget=2)
    optimizer.optimize(lambda params: 3 * params["x"])
    assert sorted(trial.x[0] for trial in optimizer.trials()) == [0.9, 1]
    assert optimizer.current.x == pytest.approx([0.99 - 0.01 * 3])


def test_a_late_pair_uses_its_own_gains_and_moves_the_x_of_now():
    optimizer = halfstep.Optimizer(parameters=parameters(1), method="spsa", gains=GAINS)
    trials = optimizer.ask_batch(4)
    for trial in reversed(trials):
        optimizer.tell(trial, 5 * trial.x[0])
    early, late = optimizer.updates()
    assert (early.iteration, late.iteration, late.x_before) == (1, 0, early.x_after)
    assert late.x_after[0] == pytest.approx(early.x_after[0] - 5 * 0.02 / 4**0.7)
