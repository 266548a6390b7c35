"""Units, bounds and the kinds of parameter."""

import math

import numpy as np
import pytest

import halfstep
from halfstep import methods
from tests.support.rigs import BEST, bowl, box, noisy, points, run, typical_gap

EVERY_METHOD = [(name, None) for name in methods.SELF_TUNED] + [(name, {"a": 1, "c": 1}) for name in methods.WITH_GAINS]


@pytest.mark.parametrize(("factor", "offset"), [(1e-12, 0), (1, 1e6), (1e-200, 0), (1e35, 0)])
def test_the_units_of_the_value_do_not_matter(factor, offset):
    plain = run(noisy(bowl, 0.01), budget=100).recommendation
    measure = noisy(bowl, 0.01)
    other = run(lambda x: factor * measure(x) + offset, budget=100).recommendation
    assert other.x == pytest.approx(plain.x, abs=1e-4)
    assert other.stderr / factor == pytest.approx(plain.stderr, rel=1e-2)


@pytest.mark.parametrize("bounded", [True, False])
def test_gigahertz_beside_nanoseconds(bounded):
    def answer(units):
        ends = [{"low": -5 * unit, "high": 5 * unit} if bounded else {} for unit in units]
        parameters = [{"name": f"x{i}", "start": unit} | ends[i] for i, unit in enumerate(units)]
        return run(noisy(lambda x: bowl(x / units), 0.01), parameters, budget=200).recommendation.x / units

    assert answer(np.array([1e9, 1e-9, 1, 1e3])) == pytest.approx(answer(np.ones(4)), abs=1e-4)
    assert bowl(answer(np.ones(4))) < 0.01


@pytest.mark.parametrize(("method", "gains"), EVERY_METHOD)
def test_every_method_honours_every_kind_of_parameter(method, gains):
    parameters = [
        {"name": "rate", "low": 1e-6, "high": 1, "log": True},
        {"name": "layers", "low": 1, "high": 4, "start": 1, "integer": True},
        {"name": "fixed", "low": 7, "high": 7},
        {"name": "slow", "low": -1, "high": 1, "start": 1, "max_step": 0.05},
    ]
    optimizer = halfstep.Optimizer(parameters=parameters, method=method, gains=gains, budget=60, seed=1)
    for trial in optimizer:
        rate, layers, fixed, slow = trial.x
        assert 1e-6 <= rate <= 1 and layers in (1, 2, 3, 4) and fixed == 7 and -1 <= slow <= 1
        assert abs(slow - optimizer.current.x[3]) <= 0.05 + 1e-12
        gradient = [0.2 * math.log(rate / 0.1) / rate, 0.4 * (layers - 3), 0, 2 * slow] if method == "rm" else None
        optimizer.tell(trial, 0.1 * math.log(rate / 0.1) ** 2 + 0.2 * (layers - 3) ** 2 + slow**2, gradient=gradient)
    steps = np.array([np.subtract(update.x_after, update.x_before) for update in optimizer.updates()])
    assert 0 < np.abs(steps[:, 3]).max() <= 0.05 + 1e-12
    assert steps[:, 0].any() and steps[:, 1].any()


def test_mixed_kinds_reach_their_optimum():
    parameters = [
        {"name": "rate", "low": 1e-6, "high": 1, "log": True},
        {"name": "layers", "low": 1, "high": 4, "start": 1, "integer": True},
        {"name": "switch", "low": 0, "high": 1, "start": 0, "integer": True},
        {"name": "width", "low": 8, "high": 4096, "integer": True, "log": True},
        {"name": "slow", "low": -1, "high": 1, "start": 1, "max_step": 0.05},
    ]

    def loss(x):
        return (
            0.1 * math.log(x[0] / 0.02) ** 2 + 0.3 * (x[1] - 3) ** 2 - 0.5 * x[2] + math.log(x[3] / 64) ** 2 + x[4] ** 2
        )

    answer = run(noisy(loss, 0.01), parameters, budget=600).recommendation.x
    assert answer == [pytest.approx(0.02, rel=0.3), 3, 1, pytest.approx(64, rel=0.1), pytest.approx(0, abs=0.15)]


@pytest.mark.parametrize("best", [(0, 2, 1), (2, 0, 0), (1, 1, 2), (0, 1, 1), (1, 1, 0), (2, 1, 1)])
def test_narrow_integers_move(best):
    optimizer = run(lambda x: float(np.sum(np.subtract(x, best) ** 2)), box(3, low=0, high=2, integer=True), budget=120)
    assert tuple(optimizer.recommendation.x) == best


def test_an_optimum_on_a_bound_is_reached():
    optimizer = run(noisy(bowl, 0.001), box(low=-1, high=2))
    assert optimizer.recommendation.x == pytest.approx([1.5, -1, 0.7, 2], abs=0.03)
    assert optimizer.recommendation.x[1::2] == pytest.approx([-1, 2], abs=1e-3)
    assert points(optimizer).min() >= -1 and points(optimizer).max() <= 2


def test_an_optimum_just_inside_a_bound_is_not_pushed_onto_it():
    assert run(bowl, box(high=2.45), budget=600).recommendation.x == pytest.approx(BEST, abs=0.01)


def test_a_start_in_a_corner():
    assert typical_gap(parameters=box(start=5)) < 0.005


@pytest.mark.parametrize("distance", [1e-3, 1, 1e4])
def test_no_bounds(distance):
    optimizer = run(lambda x: bowl(np.divide(x, distance)), box(low=None, high=None), budget=400)
    assert bowl(np.divide(optimizer.recommendation.x, distance)) < 0.005


@pytest.mark.parametrize("fields", [{}, {"log": True}, {"start": 1e299}])
def test_a_slope_without_end_never_diverges(fields):
    parameters = [{"name": "x", "start": 1} | fields]
    optimizer = run(lambda x: -math.asinh(x[0]), parameters, budget=1000)
    assert optimizer.reason == "budget"
    assert parameters[0]["start"] < optimizer.recommendation.x[0] <= 1e300
    assert np.isfinite(points(optimizer)).all()
