"""The ensemble's mathematics, against plain formulas."""

import numpy as np
import pytest

from halfstep.space.parameters import Parameter
from halfstep.space.space import Space
from halfstep.surrogate.wide import fitting
from halfstep.surrogate.wide.ensemble import Sample
from halfstep.surrogate.wide.kernel import Metric, matern
from halfstep.surrogate.wide.prior import Kernels, Prior

SPACE = Space(
    [
        Parameter(name="name", choices=list("abcd"), start="a", scale=1),
        Parameter(name="knob", low=-5, high=5, start=0, scale=1),
    ]
)
RNG = np.random.default_rng(0)
ROWS = SPACE.features(np.column_stack([RNG.integers(3, size=9), RNG.uniform(-5, 5, 9)]))
KERNELS = Prior(SPACE.columns, 0.1).kernels(Prior(SPACE.columns, 0.1).anchors(2))


def test_a_name_that_no_reading_has_is_as_far_as_any_other():
    row = SPACE.features(np.array([[3.0, 1.0]]))
    metric, weights = Metric(ROWS, SPACE.columns), KERNELS.weights
    assert metric.squares(row, weights)[:, 0] == pytest.approx(weights @ [np.ones(9), (ROWS - row)[:, 1] ** 2])
    assert KERNELS.between(row, metric)[1] == pytest.approx(KERNELS.between(row, metric.of(row))[0][:, 0])


def test_the_slopes_are_those_of_the_likelihood():
    targets = np.random.default_rng(1).normal(size=(1, 9, 1))
    sample = Sample(Metric(ROWS, SPACE.columns), targets, np.arange(1.0, 10), np.full(9, 0.01), np.arange(9) // 4)

    def kernels(numbers):
        return Kernels(numbers[:, :-3], np.tanh(numbers[:, -3:]))

    def cost(numbers):
        covariance = sample.covariance(kernels(numbers), matern(sample.metric.squares(ROWS, kernels(numbers).weights)))
        misfit = (targets * np.linalg.solve(covariance, targets)).sum(axis=(1, 2))
        return (misfit + np.linalg.slogdet(covariance)[1]) / 2

    at = np.column_stack([KERNELS.logarithms, [[1.5, 0.4, -0.7], [0.2, 2.0, 1.0]]])
    numerical = [(cost(at + step) - cost(at - step)) / 2e-5 for step in 1e-5 * np.eye(at.shape[1])]
    assert fitting._slopes(kernels(at), sample) == pytest.approx(np.transpose(numerical), rel=1e-4, abs=1e-6)
