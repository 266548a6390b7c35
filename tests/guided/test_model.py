"""The model's mathematics, against finite differences and plain arithmetic."""

import numpy as np
import pytest

from halfstep.methods.guided import likelihood, memory
from halfstep.methods.guided.likelihood import Data, Fit
from halfstep.methods.guided.memory import Memory
from halfstep.methods.guided.model import Model

PAIR = np.array([[1.0], [-1.0]])


def measured(n, pairs=12):
    generator, kept = np.random.default_rng(n), Memory.empty(n)
    for pair in range(pairs):
        points = generator.normal(size=(2, n))
        for repeat in range(1 + pair % 3):
            values = np.exp(points).sum(axis=1) + 0.1 * generator.normal(size=2)
            kept = kept.add(3 * pair + repeat, points, values * [1, np.nan if pair == 4 else 1])
    guess = likelihood.first_guess(n)
    return Data(kept, None), np.maximum(guess, -3) + 0.3 * generator.normal(size=guess.size)


def differences(f, x, h=1e-5):
    return np.array([(f(x + step) - f(x - step)) / (2 * h) for step in h * np.eye(x.size)])


@pytest.mark.parametrize("n", [1, 3, 40])
def test_the_likelihoods_gradient(n):
    data, hyper = measured(n)
    assert data.repeats.any()
    expected = differences(lambda trial: Fit(data, trial).cost(), hyper)
    assert Fit(data, hyper).gradient() == pytest.approx(expected, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("n", [1, 3])
def test_the_means_gradient_and_hessian(n):
    model, x = Model(*measured(n)), np.linspace(0.2, 0.7, n)
    gradient, hessian = model.derivatives(x)
    assert gradient == pytest.approx(differences(lambda at: model.at(at[None]).mean[0], x), rel=1e-5)
    assert hessian == pytest.approx(differences(lambda at: model.derivatives(at)[0], x), rel=1e-4, abs=1e-7)


def repeated(readings):
    kept = Memory.empty(1)
    for iteration, values in enumerate(readings):
        kept = kept.add(iteration, PAIR, np.array(values))
    return kept


def test_repeats_are_averaged_and_a_wild_one_is_left_out():
    kept = repeated([(1.0, 5.0), (1.2, 5.1), (1e9, 5.0), (0.8, 4.9)])
    assert kept.counts.tolist() == [3] and kept.values[0] == pytest.approx([1, 5])


def test_a_repeat_is_taken_back_exactly():
    kept = repeated([(1.0, 5.0), (2.0, 7.0), (3.0, 6.0)]).without(1, PAIR)
    assert kept.counts.tolist() == [2] and kept.values.tolist() == [[2, 5.5]]


def test_old_repeats_are_folded_and_still_count(monkeypatch):
    monkeypatch.setattr(memory, "READINGS", 8)
    readings = np.random.default_rng(0).uniform(size=(30, 2))
    kept = repeated(readings)
    assert len(kept.readings) <= 8 and kept.counts.tolist() == [30]
    assert kept.values[0] == pytest.approx(readings.mean(axis=0))
    assert kept.without(0, PAIR).values[0] == pytest.approx(readings[25:].mean(axis=0))
