"""`minimize` with a function that takes a whole batch."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize

import halfstep

TWO = {"objectives": {"near": "minimize", "far": "maximize"}, "bounds": [(0, 1)] * 3}


def bowl(x):
    """For a point, or for a column of each."""
    return (x[0] - 1) ** 2 + 2 * (x[-1] + 1) ** 2


@pytest.mark.parametrize(
    ("size", "options"), [(2, {"confirm": 5}), (3, {"gains": {"a": 0.1, "c": 0.1}}), (3, {"method": "guided"})]
)
def test_it_measures_the_points_of_the_plain_call_in_fewer_calls(size, options):
    run, single, batches = partial(halfstep.minimize, x0=np.zeros(size), budget=22, seed=1, **options), [], []
    plain = run(lambda x: single.append(x) or bowl(x))
    together = run(lambda x: batches.append(x) or bowl(x), vectorized=True)
    assert np.hstack(batches).T.tolist() == np.array(single).tolist() and len(batches) < 0.7 * len(single)
    assert (together.x.tolist(), together.fun, together.nfev) == (plain.x.tolist(), plain.fun, plain.nfev)


def test_rows_of_a_given_size_under_scipy():
    shapes = []

    def loss(x, factor):
        shapes.append(x.shape)
        return factor * bowl(x.T)[:, None]

    options = {"vectorized": "rows", "batch_size": 6, "maxfev": 120, "seed": 1}
    result = optimize.minimize(loss, [0, 0], (3,), halfstep.minimize, options=options)
    assert max(shapes) == (6, 2) and len(shapes) < 25 and result.x == pytest.approx([1, -1], abs=0.1)


def test_a_size_alone_is_ignored_with_a_warning():
    with pytest.warns(optimize.OptimizeWarning, match="batch_size without vectorized"):
        assert halfstep.minimize(bowl, [0, 0], budget=4, batch_size=4).nfev == 4


def test_gradients_lie_as_the_points_do():
    options = {"jac": True, "method": "rm", "gains": {"a": 0.5, "c": 1}, "budget": 4, "vectorized": True}
    result = halfstep.minimize(lambda x: (((x - [[1], [2]]) ** 2).sum(0), 2 * (x - [[1], [2]])), [0, 0], **options)
    assert result.x == pytest.approx([1, 2])


def test_several_objectives_in_each_layout():
    run = partial(halfstep.minimize, x0=[0.5] * 3, **TWO, budget=6, seed=1, batch_size=2)
    columns = run(lambda x: (x[0], x[1] + 10), vectorized=True)
    rows = run(lambda x: x[:, :2] + [0, 10], vectorized="rows")
    named = run(lambda x: {"far": x[1] + 10, "near": x[0]}, vectorized=True)
    assert columns.fun.tolist() == rows.fun.tolist() == named.fun.tolist() and columns.fun[1] > 9


def test_qiskits_vqe_gets_rows():
    from qiskit.circuit.library import real_amplitudes
    from qiskit.primitives import StatevectorEstimator
    from qiskit.quantum_info import SparsePauliOp
    from qiskit_algorithms import VQE

    def solve(**options):
        optimizer = partial(halfstep.minimize, budget=12, seed=1, **options)
        vqe = VQE(StatevectorEstimator(), real_amplitudes(2, reps=1), optimizer, initial_point=np.full(4, 0.5))
        return vqe.compute_minimum_eigenvalue(SparsePauliOp(["IZ", "XX"], [0.4, 0.2])).optimal_point

    assert solve(vectorized=True) == pytest.approx(solve())


@pytest.mark.parametrize(
    ("fun", "options", "cause"),
    [
        (lambda x: (x**2).sum(axis=1), {"batch_size": 2}, r'fun: .*\(2, 1\).*\(2,\); return .*\(1,\).*"rows"'),
        (lambda x: (x**2).sum(axis=0), {"vectorized": "rows"}, "fun: .*vectorized=True"),
        (lambda x: (x**2).sum(), {"batch_size": 4}, r"fun: .* shape \(\); return the shape \(4,\)"),
        (lambda x: ["high"], {}, "fun: .*no array of numbers"),
        (lambda x: x[:2].T, TWO | {"x0": [0.5] * 3, "batch_size": 2}, r"fun: .*return the shape \(2, 1\)"),
        (bowl, {"vectorized": "yes"}, "vectorized: "),
        (bowl, {"vectorised": True}, "vectorised: .*vectorized"),
        (bowl, {"batch_size": 0}, "batch_size: "),
    ],
)
def test_what_is_refused(fun, options, cause):
    with pytest.raises(halfstep.InvalidInputError, match=f"^{cause}"):
        halfstep.minimize(fun, **{"x0": [0, 0], "vectorized": True, "seed": 1} | options)
