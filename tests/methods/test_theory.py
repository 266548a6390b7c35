"""The paper's Lemma 1 and Proposition 2, and the randomness beneath them."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

from halfstep.bits import Bits
from halfstep.identity import define
from halfstep.methods.base import Evidence, Turn
from halfstep.methods.spsa1a import free_direction
from halfstep.methods.spsa1a_normalized import rho
from halfstep.study.specification.specification import Specification
from tests.support.api import parameters


def test_the_draws_are_pinned():
    """A running study would hand out other points if these changed."""
    assert Bits(1, 2, "perturbation").signs(10).tolist() == [-1, -1, 1, 1, -1, -1, -1, 1, 1, 1]
    assert Bits(1, 2, "pair").integer() == 1824594903
    assert Bits(2**53 - 1, 0, "x").uniform(2).tolist() == [0.007924911008106439, 0.5231756552915777]


def test_normal_draws_are_normal():
    assert stats.kstest(Bits(0, 0, "test").normal(20_000), "norm").pvalue > 0.01


def test_rho():
    assert [rho(n) for n in range(1, 6)] == pytest.approx([1, 1 / 3, 1 / 2, 3 / 11, 3 / 8])
    assert rho(10_000) == pytest.approx(0.007915, abs=1e-6)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 6])
def test_the_free_direction_is_uniform_on_its_set_with_the_mean_of_lemma_1(n):
    signs = np.array([1, -1, -1, 1, -1, 1][:n])
    draws = np.array([free_direction(0.1 * signs, Bits(n, k, "test")) for k in range(6000)])
    counts = Counter(map(tuple, draws))
    assert set(counts) == {d for d in product((-1, 1), repeat=n) if signs @ d >= 0}
    assert n == 1 or stats.chisquare(list(counts.values())).pvalue > 0.001
    assert draws.mean(axis=0) == pytest.approx(rho(n) * signs, abs=4 / np.sqrt(6000))


def spread_over_proposition_2(noise, runs, iterations, n=5, a=1.0, c=0.1, gamma=1 / 6):
    """On f = xᵀx with α = 1: the variance of k^(β/2)·x_k over the one that the proposition gives."""
    errors, ends = np.random.default_rng(0), []
    gains = {"a": a, "c": c, "A": 10, "alpha": 1, "gamma": gamma}
    for seed in range(runs):
        specification = Specification(parameters=parameters(n), method="spsa1a-normalized", gains=gains, seed=seed)
        method = define(specification).method
        state = method.start()
        for k in range(iterations):
            plan = method.plan(state, Turn(k, 0, None, None))
            state = method.update(state, Evidence(plan, (plan.points**2).sum(1) + errors.normal(0, noise, 2))).state
        ends.append(state.x)
    beta = 1 - 2 * gamma
    predicted = a**2 * (2 * noise**2) / (4 * c**2) / (2 * 2 * a - beta)
    return iterations**beta * np.mean(np.square(ends)) / predicted


def test_the_spread_is_that_of_proposition_2_once_the_estimate_is_mostly_large_noise():
    assert spread_over_proposition_2(noise=1.0, runs=80, iterations=500) == pytest.approx(1, abs=0.2)


def test_the_spread_is_wider_than_proposition_2_at_the_noise_of_the_paper():
    """The free step's own variance fades only once |ĝ| is far above 1. The docs give this figure."""
    g = np.abs(np.random.default_rng(1).normal(0, 0.01 * np.sqrt(2) / (2 * 0.1 / 500 ** (1 / 6)), 100_000))
    with_free_step = np.mean(g**2 * (1 + (1 - rho(5) ** 2) / (g + rho(5)) ** 2)) / np.mean(g**2)
    assert with_free_step == pytest.approx(3, abs=0.2)
    assert spread_over_proposition_2(noise=0.01, runs=80, iterations=500) == pytest.approx(with_free_step, rel=0.2)
