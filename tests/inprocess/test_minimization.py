"""`halfstep.minimize`, alone, under SciPy and in Qiskit's VQE."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, sparse

import halfstep
from tests.support.rigs import BEST, bowl, noisy, run

START, BOUNDS = np.zeros(4), [(-5, 5)] * 4


def test_it_is_the_same_study_as_the_optimizers():
    result = halfstep.minimize(noisy(bowl, 0.01), START, bounds=BOUNDS, budget=100, seed=0, confirm=5)
    expected = run(noisy(bowl, 0.01), budget=100, confirm=5).recommendation
    assert (result.x.tolist(), result.fun, result.stderr) == (expected.x, expected.value, expected.stderr)
    assert (result.success, result.status, result.nfev) == (True, 0, 100)


@pytest.mark.parametrize("bounds", [None, BOUNDS, optimize.Bounds(-5, np.inf), [(None, 5)] * 4, np.array(BOUNDS)])
def test_as_a_method_of_scipy(bounds):
    options = {"maxfev": 300, "seed": 1, "disp": False}
    result = optimize.minimize(lambda x, k: k * bowl(x), START, (3,), halfstep.minimize, bounds=bounds, options=options)
    assert result.x == pytest.approx(BEST, abs=0.01)
    assert result.fun == pytest.approx(0, abs=1e-3) and result.nfev == 300


def test_scipys_names_for_the_limits():
    assert optimize.minimize(bowl, START, method=halfstep.minimize, options={"maxiter": 7}).nit == 7
    assert "settled" in optimize.minimize(bowl, START, method=halfstep.minimize, tol=0.01, options={"seed": 0}).message


def test_both_kinds_of_callback():
    def stop_at_five(intermediate_result):
        if intermediate_result.nit == 5:
            raise StopIteration

    path = []
    result = halfstep.minimize(bowl, START, budget=30, callback=path.append)
    assert len(path) == result.nit and path[-1].tolist() == result.x.tolist()
    stopped = halfstep.minimize(bowl, START, callback=stop_at_five)
    assert (stopped.nit, stopped.success) == (5, False)


def test_options_for_each_parameter():
    def loss(x):
        return np.array([np.log(x[0] / 1e-3) ** 2 + (x[1] - 7) ** 2])

    result = halfstep.minimize(loss, [1, 2], log=[True, False], integer=[False, True], seed=0)
    assert result.x == pytest.approx([1e-3, 7], rel=0.2) and result.x[1] == 7


def test_a_gradient_goes_to_robbins_monro():
    result = halfstep.minimize(
        lambda x: (x - 2) ** 2, 0, jac=lambda x: 2 * (x - 2), method="rm", gains={"a": 0.5, "c": 1}
    )
    assert result.x == pytest.approx([2])


@pytest.mark.parametrize("options", [{"seed": 1}, {"method": "rm", "gains": {"a": 0.5, "c": 1}}])
def test_a_function_that_returns_its_gradient_too(options):
    result = halfstep.minimize(lambda x: (((x - 2) ** 2).sum(), 2 * (x - 2)), [0, 1], jac=True, **options)
    assert result.x == pytest.approx([2, 2], abs=0.05)


def test_the_options_of_other_methods_are_ignored_with_a_warning():
    options = {"maxfev": 20, "ftol": 1e-9, "xatol": 1, "return_all": True}
    with pytest.warns(optimize.OptimizeWarning, match="ftol, xatol, return_all"):
        assert optimize.minimize(bowl, START, method=halfstep.minimize, options=options).nfev == 20


@pytest.mark.parametrize(
    "constraints",
    [
        optimize.LinearConstraint(
            [[1, 1, 1], [1, -1, 0], [0, 0, 0], [1, 0, 1]], [1, -np.inf, 0, -np.inf], [1, 0.9, 0, np.inf]
        ),
        [optimize.LinearConstraint(sparse.csr_array([[1, 1, 1]]), 1, 1), "x0 - x1 <= 0.9"],
    ],
)
def test_scipys_linear_constraints_hold_at_every_point(constraints):
    points = []

    def loss(x):
        points.append(x)
        return ((x - [0.8, 0.4, -0.3]) ** 2).sum()

    with pytest.warns(optimize.OptimizeWarning, match="x0 breaks a constraint"):
        result = optimize.minimize(
            loss,
            [0, 0, 0],
            method=halfstep.minimize,
            bounds=[(0, 1)] * 3,
            constraints=constraints,
            options={"maxfev": 120, "seed": 0},
        )
    assert np.sum(points, axis=1) == pytest.approx(1, abs=1e-12)
    assert np.min(points) >= 0 and max(x[0] - x[1] for x in points) <= 0.9
    assert result.x == pytest.approx([0.7, 0.3, 0], abs=0.03)


def test_a_function_that_always_fails_is_no_success():
    result = halfstep.minimize(lambda x: np.nan, START)
    assert not result.success and np.isnan(result.fun) and "failed" in result.message


@pytest.mark.parametrize(
    ("field", "arguments"),
    [
        ("bounds", {"bounds": BOUNDS[:3]}),
        ("bounds", {"bounds": (-5, 5)}),
        ("constraints", {"constraints": [{"type": "eq", "fun": sum}]}),
        ("constraints", {"constraints": optimize.NonlinearConstraint(sum, 0, 1)}),
        ("constraints", {"constraints": optimize.LinearConstraint([1, 1], 0, 1)}),
        ("constraints", {"constraints": optimize.LinearConstraint([1, 1, 1, np.nan], 0, 1)}),
        ("constraints", {"constraints": optimize.LinearConstraint([0, 0, 0, 0], 1, 2)}),
        (r"constraints\[0\]", {"constraints": optimize.LinearConstraint([1, 1, 1, 1], 99), "bounds": BOUNDS}),
        ("constraints", {"constraints": "loss <= 1"}),
        ("compare", {"compare": True}),
        ("maxfev", {"maxfev": 10, "budget": 20}),
        ("budgit", {"budgit": 10}),
        ("x0", {"x0": np.zeros((2, 2))}),
        ("fun", {"fun": lambda x: x}),
        ("fun", {"fun": lambda x: (1.0, x)}),
        ("fun", {"jac": True}),
    ],
)
def test_bad_input_names_its_field(field, arguments):
    with pytest.raises(halfstep.InvalidInputError, match=f"^{field}:"):
        halfstep.minimize(**{"fun": bowl, "x0": START} | arguments)


def test_qiskits_vqe_with_shot_noise(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "qiskit_vqe.py"), run_name="__main__")
    measured, reached, ground = (float(line.split(": ")[1].split()[0]) for line in capsys.readouterr().out.splitlines())
    assert ground <= reached < ground + 0.01
    assert measured == pytest.approx(reached, abs=0.02)


def test_choices_of_numbers():
    seen = []

    def loss(x):
        seen.append(x)
        return (x[0] - 1) ** 2 + abs(x[1] - 5)

    options = {"choices": [None, np.array([1, 2, 5, 50])], "budget": 25, "seed": 1}
    result = optimize.minimize(loss, [0, 1], method=halfstep.minimize, bounds=[(-2, 2), (0, 9)], options=options)
    assert result.x == pytest.approx([1, 5], abs=0.3) and {x[1] for x in seen} <= {1, 2, 5}


def test_a_finite_search_ends_well():
    limits = {"forbid": {"x0": 1, "x1": 1}, "constraints": "x0 + x1 <= 6"}
    with pytest.warns(optimize.OptimizeWarning, match="x0 breaks"):
        result = halfstep.minimize(lambda x: x[0] + 2 * x[1], [5, 5], choices=[1, 2, 5], seed=1, **limits)
    assert (list(result.x), result.success, result.message) == ([2, 1], True, "Every setting is measured.")


@pytest.mark.parametrize(
    ("x0", "options", "cause"),
    [
        (["a"], {}, "use Optimizer"),
        ([0], {"choices": ["a", "b"]}, "use Optimizer"),
        ([0], {"choices": [0, 1], "when": {}}, "use Optimizer"),
        ([0, 0, 0], {"choices": [[0, 1], None]}, "2 for 3"),
        ([3], {"choices": [0, 1]}, "not one of its choices"),
        ([0], {"choices": [0, 1], "method": "spsa1a"}, "guided"),
    ],
)
def test_choices_that_are_refused(x0, options, cause):
    with pytest.raises(halfstep.InvalidInputError, match=cause):
        halfstep.minimize(sum, x0, **options)


def test_max_seconds_alone_sets_no_budget(monkeypatch):
    calls = []
    monkeypatch.setattr("halfstep.inprocess.keeping.time", SimpleNamespace(time=lambda: 1e9 + len(calls)))
    result = halfstep.minimize(lambda x: calls.append(x) or x[0] ** 2, [1], max_seconds=250, seed=1)
    assert (result.nfev, result.success, result.message) == (250, True, "The time is up.")


@pytest.mark.parametrize("match", [5, 500])
def test_a_value_to_match(match):
    result = halfstep.minimize(lambda x: 9 * x[0], [0.1], bounds=[(0, 1)], match=match, within=0.2, budget=14, seed=1)
    assert result.fun == pytest.approx(min(match, 9), abs=0.2)
    assert result.success == (result.probability_within > 0.5) == ("Out of reach" not in result.message) == (match == 5)


def test_several_objectives():
    options, path = {"bounds": [(0, 1)], "objectives": {"gain": "maximize", "cost": "minimize"}, "budget": 8}, []
    result = halfstep.minimize(lambda x: (x[0], x[0] ** 2), [0.1], seed=1, callback=path.append, **options)
    (best,) = (one for one in result.front if one.recommended)
    assert result.fun.tolist() == pytest.approx([*best.values.values()]) and result.stderr.shape == (2,)
    assert result.x.tolist() == best.x == path[-1].tolist() and result.success
    with pytest.raises(halfstep.InvalidInputError, match="one for each of gain, cost"):
        halfstep.minimize(sum, [0.1], **options)


@pytest.mark.parametrize("option", [{"context": {"x1": 2}}, {"per_batch": [False, True]}, {"hold": {"x1": 2}}])
def test_what_cannot_be_chosen_freely_is_left_to_the_optimizer(option):
    with pytest.raises(halfstep.InvalidInputError, match=f"{next(iter(option))}: minimize does not take it.*Optimizer"):
        halfstep.minimize(sum, [1, 2], **option)
