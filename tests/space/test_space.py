"""Steps, periods and linear constraints, as the domain and the user see them."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog, nnls

import halfstep
from halfstep.bits import Bits
from halfstep.methods import linear
from halfstep.space import constraints
from halfstep.space.parameters import Parameter
from halfstep.space.projection import shortest
from halfstep.space.space import Space

SHARE = {"low": 0, "high": 1}
MIXTURE = {"parameters": dict.fromkeys("abc", SHARE), "constraints": ["a + b + c == 1"]}
GAINS = {"a": 0.15, "c": 0.03, "A": 5}


def space_of(parameters, texts=()):
    given = [Parameter(name=name, **fields) for name, fields in parameters.items()]
    return Space(constraints.started(given, texts, self_tuned=True), texts)


def run(loss, **specification):
    optimizer, points = halfstep.Optimizer(seed=0, **specification), []
    for trial in optimizer:
        points.append(trial.x)
        optimizer.tell(trial, loss(np.array(trial.x)))
    return optimizer.recommendation.x, points


def test_a_projection_meets_the_optimality_conditions_or_there_is_no_point():
    rng, found = np.random.default_rng(0), 0
    for _ in range(150):
        n, m = rng.integers(2, 7), rng.integers(1, 5)
        rows = rng.integers(-2, 3, (m, n)) + np.eye(1, n) * 3
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        low = rng.integers(-3, 2, m + n).astype(float)
        high = low + rng.choice([0, 2, 4, np.inf], m + n)
        normals, limits = np.vstack([rows, np.eye(n), -rows, -np.eye(n)]), np.concatenate([high, -low])
        z = shortest(rows, low, high, 1e-14)
        assert (z is not None) == linprog(np.zeros(n), normals, np.minimum(limits, 1e6), bounds=(None, None)).success
        if z is not None:
            found += 1
            assert (normals @ z <= limits + 1e-10).all()
            active = np.vstack([normals[normals @ z > limits - 1e-9], np.zeros(n)])
            assert nnls(active.T, -z)[1] < 1e-8
    assert 30 < found < 140


def test_a_stepped_mixture_is_rounded_to_the_nearest_recipe():
    space, rng = (
        space_of(dict.fromkeys("abcd", SHARE | {"step": 0.1}), ["a + b + c + d == 1"]),
        np.random.default_rng(0),
    )
    recipes = np.array([one for one in itertools.product(range(11), repeat=4) if sum(one) == 10]) / 10
    for point in rng.dirichlet(np.ones(4), 40):
        nearest = recipes[((recipes - point) ** 2).sum(axis=1).argmin()]
        assert space.to_user(space.from_user(point[None])[0]).tolist() == nearest.tolist()


def test_a_pair_on_sparse_whole_numbers_has_two_sides():
    space = space_of(dict.fromkeys("ab", SHARE | {"high": 100, "integer": True}), ["7*a + 11*b == 400"])
    sides = [space.to_user(side) for side in space.pair(np.zeros(2), np.array([0.01, 0.01]))]
    assert [side @ [7, 11] for side in sides] == [400, 400]
    assert np.abs(sides[0] - sides[1]).tolist() in ([11, 7], [22, 14])


def test_at_an_inequality_a_pair_is_shifted_and_keeps_its_direction():
    space = space_of(dict.fromkeys("ab", SHARE), ["a + b <= 1"])
    assert [space.to_user(side) for side in space.pair(np.zeros(2), np.array([1.0, 0.5]))] == [
        pytest.approx([0.525, 0.475]),
        pytest.approx([0.325, 0.375]),
    ]


def test_an_inequality_holds_to_the_last_bit_in_any_order():
    space, rng = space_of(dict.fromkeys("abc", SHARE), ["0.1*a + 0.7*b + 0.3*c <= 0.41"]), np.random.default_rng(0)
    for _ in range(100):
        x = space.move(np.zeros(3), rng.normal(3, 2, 3))
        for point in (x, *space.pair(x, rng.normal(size=3))):
            assert max(map(sum, itertools.permutations(space.to_user(point) * [0.1, 0.7, 0.3]))) <= 0.41


def test_a_part_that_has_run_out_is_0():
    space = space_of(dict.fromkeys("abc", SHARE), ["a + b + c == 1"])
    assert space.to_user(space.from_user(np.array([[0.7, 0.3, 2e-16]]))[0])[2] == 0


def test_a_move_keeps_max_step_and_brings_an_outside_point_inside():
    space = space_of({"a": SHARE | {"max_step": 0.05}, "b": SHARE}, ["a + b == 1"])
    assert space.to_user(space.move(np.zeros(2), np.array([4.0, -4.0]))) == pytest.approx([0.55, 0.45])
    outside = np.array([4.0, 4.0])
    assert space.to_user(space.move(outside, outside), rounded=False) == pytest.approx([0.5, 0.5])
    assert space.inside(np.array([outside, [1, -1], [6, -6]])).tolist() == [False, True, False]


def test_the_slope_of_turned_pairs_is_the_gradient_along_the_equalities():
    space = space_of(dict.fromkeys("abcd", SHARE), ["a + 2*b + 5*c + d == 4.5"])
    x, widths, gradient, estimates = np.zeros(4), np.array([0.1, 0.2, 0.1, 0.05]), np.array([1.0, -2, 3, 0.5]), []
    for signs in ([1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]):
        plus, minus = space.pair(x, widths * linear.turned(space, x, widths, np.array(signs, float), Bits(0, 0, "")))
        estimates.append(linear.slopes(space, x, widths, gradient @ (plus - minus), plus - minus))
    normals = space.linear(x).normals()
    along = np.eye(4) - normals.T @ normals
    assert np.mean(estimates, axis=0) @ along == pytest.approx(gradient @ along)


@pytest.mark.parametrize(
    "study",
    [
        {},
        {"method": "guided", "budget": 40},
        *({"method": name, "gains": GAINS} for name in ("spsa1a", "rdsa", "fdsa")),
    ],
    ids=str,
)
def test_a_mixture_reaches_an_optimum_on_an_edge(study):
    best, _ = run(lambda x: ((x - [0.8, 0.4, -0.3]) ** 2).sum(), **MIXTURE, **{"budget": 300} | study)
    assert best == pytest.approx([0.7, 0.3, 0], abs=0.03)


def test_given_gains_come_to_rest_at_the_best_point_of_a_slanted_face():
    specification = {"parameters": dict.fromkeys("ab", SHARE), "constraints": ["a + 3*b <= 1.2"], "gains": GAINS}
    _, points = run(lambda x: ((x - [0.4, 0.6]) ** 2).sum(), budget=800, **specification)
    assert np.mean(points[200:], axis=0) == pytest.approx([0.3, 0.3], abs=0.05)


@pytest.mark.parametrize(
    ("fields", "values"),
    [
        ({"low": 0, "high": 0.32, "step": 0.05}, [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3]),
        ({"low": -0.3, "high": 0.3, "step": 0.3}, [-0.3, 0, 0.3]),
        ({"start": 0.7, "high": 1, "step": 0.2, "log": True}, [0.1, 0.3, 0.5, 0.7, 0.9]),
        ({"low": 0.5, "high": 12, "step": 5, "integer": True}, [1, 6, 11]),
        ({"low": 0, "high": 1, "step": 1 / 3}, [0, 1 / 3, 2 / 3, 1]),
        ({"low": 1e-9, "high": 4e-9, "step": 1.1e-9}, [1e-9, 2.1e-9, 3.2e-9]),
        ({"low": 0, "high": 1, "step": 0.3, "periodic": True}, [0, 0.3, 0.6, 0.9]),
        ({"low": 0, "high": 4, "integer": True, "periodic": True}, [0, 1, 2, 3]),
    ],
)
def test_the_values_of_a_stepped_parameter(fields, values):
    space, seen = space_of({"a": fields}), set()
    for x in np.linspace(-30.01, 30, 60)[:, None]:
        plus, minus = (space.to_user(side) for side in space.pair(space.move(x, x), np.array([0.01])))
        assert plus != minus and space.allows(plus) and space.to_user(space.snap(x)) == space.to_user(x)
        seen |= {*plus, *minus, *space.to_user(x)}
    assert [repr(float(value)) for value in sorted(seen)] == [repr(float(value)) for value in values]


def test_a_start_is_put_on_the_steps_and_before_the_seam():
    assert space_of({"a": SHARE | {"step": 0.05, "start": 0.33}}).starts == 0.35
    assert space_of({"a": {"low": 0, "high": 360, "periodic": True, "start": 360}}).starts == 0


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        (SHARE | {"step": 2}, "only one value"),
        (SHARE | {"step": 1e-15}, "too fine"),
        (SHARE | {"step": 0.2, "max_step": 0.1}, "could never move"),
        (SHARE | {"step": 0.5, "integer": True}, "make step whole"),
        ({"start": 1, "low": 0, "periodic": True}, "the same setting"),
        ({"low": 1, "high": 2, "periodic": True, "log": True}, "both periodic and on a log scale"),
        ({"low": 0, "high": 6.28, "periodic": True, "integer": True}, "make low and high whole"),
    ],
)
def test_a_step_or_period_that_cannot_work_is_refused(fields, said):
    with pytest.raises(halfstep.InvalidInputError, match=said):
        halfstep.Optimizer(parameters={"a": fields})


@pytest.mark.parametrize(
    "study", [{}, {"method": "guided", "budget": 40}, {"method": "spsa", "gains": {"a": 2000, "c": 15}}], ids=str
)
def test_a_periodic_search_crosses_the_seam(study):
    parameters = {"phase": {"low": 0, "high": 360, "start": 345, "periodic": True}, "other": (0, 0)}
    best, points = run(lambda x: -math.cos(math.radians(x[0] - 25)), parameters=parameters, **{"budget": 80} | study)
    assert best[0] == pytest.approx(25, abs=1)
    assert all(0 <= phase < 360 for phase, _ in points)


def test_points_and_intervals_across_the_seam():
    space = space_of({"phase": {"low": 0, "high": 360, "start": 355, "periodic": True, "scale": 10}})
    pair = space.pair(np.zeros(1), np.ones(1))
    shown = np.array([space.to_user(side) for side in pair])
    assert shown.tolist() == [[5], [345]]
    assert space.from_user(shown, pair) == pytest.approx(pair)
    assert [space.interval_end(side, np.array([0.7]))[0] for side in pair] == pytest.approx([5, -15])
    assert np.ptp(space.pair(np.zeros(1), np.array([100.0]))) == 18


def test_what_a_user_may_ask_for():
    space = space_of({"a": SHARE | {"step": 0.1}, "b": SHARE, "c": SHARE | {"low": 1}}, ["a + b + c == 2", "loss <= 1"])
    assert space.allows(np.array([0.1 * 3, 0.7, 1]))
    assert "not on the steps of 'a'; the nearest is 0.3" in space.objection(np.array([0.33, 0.67, 1]))
    assert "breaks the constraint 'a + b + c == 2'" in space.objection(np.array([0.3, 0.699, 1]))
    assert "outside the bounds of 'c'" in space.objection(np.array([0.4, 0.7, 0.9]))


def test_a_new_constraint_moves_the_study_inside_and_withdraws_what_breaks_it():
    optimizer = halfstep.Optimizer(parameters=dict.fromkeys("ab", SHARE), seed=0, budget=40)
    optimizer.tell(optimizer.ask(), 1.0)
    optimizer.patch(constraints=["a + b <= 0.4"], parameters=[{"name": "a", "step": 0.05}])
    for trial in optimizer:
        assert sum(trial.x) <= 0.4 and trial.x[0] == round(trial.x[0], 2)
        optimizer.tell(trial, -sum(trial.x))
    assert sum(optimizer.recommendation.x) == pytest.approx(0.4, abs=0.02)
    with pytest.raises(halfstep.InvalidInputError, match="no room"):
        optimizer.patch(parameters=[{"name": "b", "low": 0.5}])


def test_the_space_needs_no_scipy():
    code = "import sys, halfstep.space.space; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
