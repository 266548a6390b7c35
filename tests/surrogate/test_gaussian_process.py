"""The model's mathematics against finite differences, and its fits against known functions."""

import numpy as np
import pytest

from halfstep.readings import Readings
from halfstep.surrogate.gp import hyperparameters
from halfstep.surrogate.gp.blas import one_thread
from halfstep.surrogate.gp.data import Data, Focus, TooFewError
from halfstep.surrogate.gp.fitting import fit
from halfstep.surrogate.gp.likelihood import Likelihood
from halfstep.surrogate.gp.posterior import Posterior
from halfstep.surrogate.gp.spacing import Spacing
from halfstep.surrogate.gp.warping import sentinels


def table(points, values, **columns):
    return Readings(points, values[:, None], **columns)


def in_pairs(size):
    return {"iterations": np.arange(size) // 2, "signs": (-1.0) ** np.arange(size)}


def measured(n, size=24, spacing=None):
    generator, rows = np.random.default_rng(n), np.arange(size)
    points = generator.normal(size=(size, n))
    values = np.exp(points).sum(axis=1) + 0.1 * generator.normal(size=size)
    data = Data(table(points, values, counts=1.0 + rows % 3, trials=rows, **in_pairs(size)), Focus(spacing=spacing))
    guess = hyperparameters.prior_mode(n)
    return data, np.maximum(guess, -3) + 0.3 * generator.normal(size=guess.size)


def differences(f, x, h=1e-5):
    return np.array([(f(x + step) - f(x - step)) / (2 * h) for step in h * np.eye(x.size)])


def bowl(points):
    return ((points - 0.5) ** 2).sum(axis=1)


def sample(size=60):
    generator = np.random.default_rng(1)
    return generator.uniform(-2, 2, (size, 3)), generator.normal(size=size), generator.uniform(-1, 1, (40, 3))


def predicted(readings, points):
    with one_thread():
        posterior = fit(readings, Focus())
        return posterior, posterior.warp.inverse(posterior.at(points).mean)


@pytest.mark.parametrize("n", [1, 3, 40])
def test_the_likelihoods_gradient(n):
    data, theta = measured(n)
    expected = differences(lambda trial: Likelihood(data, trial).cost(), theta)
    assert Likelihood(data, theta).gradient() == pytest.approx(expected, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize(("n", "spacing"), [(1, None), (3, None), (3, Spacing(np.array([-4, np.inf, 3])))])
def test_the_means_gradient_and_hessian(n, spacing):
    posterior, x = Posterior(Likelihood(*measured(n, spacing=spacing))), np.linspace(0.2, 0.7, n)
    gradient, hessian = posterior.derivatives(x)
    assert gradient == pytest.approx(differences(lambda at: posterior.at(at[None]).mean[0], x), rel=1e-5)
    assert hessian == pytest.approx(differences(lambda at: posterior.derivatives(at)[0], x), rel=1e-4, abs=1e-7)


def test_it_finds_the_function_and_the_noise():
    points, noise, others = sample()
    posterior, values = predicted(table(points, bowl(points) + 0.1 * noise), others)
    here = posterior.at(others)
    slope = posterior.warp.slope(here.mean)
    assert np.mean(np.abs(values - bowl(others)) < 2.5 * slope * posterior.deviation(here)) > 0.85
    assert np.median(slope * np.sqrt(sum(posterior.errors(here)))) == pytest.approx(0.1, rel=0.3)


@pytest.mark.parametrize("sign", [1, -1])
def test_values_over_many_decades_are_modelled_by_their_logarithm(sign):
    points, noise, others = sample()
    posterior, values = predicted(table(points, sign * np.exp(sign * (2 * bowl(points) + 0.1 * noise))), others)
    assert posterior.hyperparameters.logarithmic
    assert sign * np.log(sign * values) == pytest.approx(2 * bowl(others), abs=0.2)


@pytest.mark.parametrize("in_proportion", [True, False])
def test_a_spacing_is_taken_up_only_where_sizes_matter_in_proportion(in_proportion):
    points, noise, _ = sample()
    values = bowl(np.log(points + 2.2) if in_proportion else points) + 0.05 * noise
    with one_thread():
        posterior = fit(table(points, values), Focus(spacing=Spacing(np.full(3, -2.1))))
    assert posterior.hyperparameters.spaced == in_proportion


def test_the_noise_that_lonely_pairs_share_is_not_taken_for_the_function():
    found = []
    for seed in range(8):
        generator = np.random.default_rng(seed)
        middles, offsets = generator.normal(size=(2, 15, 1, 12))
        points = (middles + 0.3 * offsets * [[1], [-1]]).reshape(30, 12)
        values = 0.2 * points.sum(axis=1) + generator.normal(size=15).repeat(2) + 0.2 * generator.normal(size=30)
        with one_thread():
            posterior = fit(table(points, values, **in_pairs(30)), Focus())
        found.append(posterior.warp.slope(np.zeros(1))[0] * posterior.shared_noise**0.5)
    assert found == pytest.approx([1] * 8, abs=0.7)


@pytest.mark.parametrize("code", [1e9, -999, 1e300])
@pytest.mark.parametrize("count", [1, 6, 35])
def test_sentinels_are_set_aside_however_many(code, count):
    points, noise, others = sample()
    values = np.where(np.arange(60) < count, code, bowl(points) + 0.05 * noise)
    posterior, found = predicted(table(points, values), others)
    assert np.flatnonzero(posterior.sentinels | posterior.outliers).tolist() == list(range(count))
    assert found == pytest.approx(bowl(others), abs=0.25)


def test_a_reading_with_a_large_known_error_counts_for_little():
    points, noise, others = sample()
    errors = np.where(np.arange(60) % 2, 2.0, 0.0)
    _, values = predicted(table(points, bowl(points) + (errors + 0.02) * noise, errors=errors[:, None]), others)
    assert values == pytest.approx(bowl(others), abs=0.15)


def test_noise_that_pairs_share_is_not_taken_for_the_function():
    points, noise, _ = sample()
    pairs = np.arange(60) // 2
    posterior, _ = predicted(table(points, bowl(points) + noise[pairs], **in_pairs(60)), points)
    assert np.std(posterior.levels() - bowl(points)) < 0.05


@pytest.mark.parametrize("offset", [0, -3, 3, -500, 500])
def test_a_lot_tells_the_shape_whatever_its_level(offset):
    points, noise, others = sample(44)
    lots = (np.arange(44) >= 4).astype(int)
    values = bowl(points) + 0.05 * noise + offset * lots
    posterior, found = predicted(table(points, values, lots=lots), others)
    assert found == pytest.approx(bowl(others), abs=0.2)
    assert posterior.levels() == pytest.approx(bowl(points), abs=0.3)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([0, 1, 1, 0, 1, 1, 1], []),
        ([0, 0, 1, 2, 2, 3, 5, 5], []),
        ([0, 0, 0, 80, 81, 85, 83], []),
        ([1e-6, 1e-4, 1e-2, 1, 1e2, 1e4], []),
        ([3, 1, 2, 1e6 + 1, 1e6 + 7, np.nan], [3, 4]),
        ([3, 1, 2, 4, -999, -999, 1e9, 1e9, 9999, 9999], [4, 5, 6, 7, 8, 9]),
    ],
    ids=["pass or fail", "counts", "a perfect score", "decades", "a penalty", "three codes"],
)
def test_what_is_a_sentinel(values, codes):
    assert np.flatnonzero(sentinels(np.array(values, float))).tolist() == codes


def test_too_few_or_equal_values_cannot_be_fitted():
    points = sample(20)[0]
    assert fit(table(points[:6], np.arange(6.0)), Focus()).data.size == 6
    for values in (np.ones(20), np.array([1, 2, 3, 4, 1e9, 1e9, np.nan])):
        with pytest.raises(TooFewError):
            fit(table(points[: values.size], values), Focus())
