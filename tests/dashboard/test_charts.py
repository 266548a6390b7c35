import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfstep.dashboard import figures, trend
from halfstep.dashboard.axes import Axis, line
from halfstep.store.thinning import spread
from halfstep.study.specification import Gains, Parameter

NUMBERS = st.floats(-1e300, 1e300)


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.1 + 0.2, "0.3"),
        (-0.0, "0"),
        (1.5e-12, "1.5e-12"),
        (2e-5, "2e-5"),
        (123456.7, "123457"),
        (1.934e14, "1.934e14"),
        (2**53 - 1, "9007199254740991"),
    ],
)
def test_numbers_read_well(value, text):
    assert figures.number(value) == text


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (0.9, 0.017, "0.900"),
        (0.89617, 0.017, "0.896"),
        (1234.56, 25.0, "1235"),
        (6.5, 0.12, "6.50"),
        (3.21e-9, 1e-10, "3.21e-9"),
        (123456.0, 2500.0, "123456"),
        (0.25, None, "0.25"),
    ],
)
def test_an_estimate_goes_as_far_as_its_error(value, stderr, text):
    assert figures.estimate(value, stderr) == text


def test_an_interval_shows_two_different_ends():
    assert figures.interval([1000.001, 1000.003]) == "1000.001 to 1000.003"
    assert figures.interval([-1e300, 2.5]) == "-∞ to 2.5"


def test_the_sides_of_a_pair_look_different_on_a_large_number():
    digits = figures.parameter_digits(Parameter(name="f", start=193.4e12, scale=1), Gains(a=1, c=1))
    assert figures.number(193.4e12 + 1, digits) != figures.number(193.4e12 - 1, digits)


@given(st.lists(NUMBERS, min_size=1, max_size=4), st.booleans())
def test_any_values_get_an_axis_with_distinct_short_labels(values, log):
    values = [abs(value) or 1.0 for value in values] if log else values
    axis = Axis.around(values, log=log)
    labels = [tick.label for tick in axis.ticks()[0]]
    assert 1 <= len(labels) == len(set(labels)) <= 8
    assert max(map(len, labels)) <= 9
    assert re.fullmatch(r"[MLh\d. ]+", line(axis, axis, values, values))


def test_a_narrow_range_far_from_zero_gets_an_offset():
    ticks, offset = Axis(193400000.0005, 193400000.0045).ticks()
    assert ([tick.label for tick in ticks], offset) == (["0", "0.001", "0.002", "0.003"], "193400000.001")


def test_large_counts_get_short_labels():
    assert [tick.label for tick in Axis(0, 50_000).whole_ticks(3)] == ["0", "20k", "40k"]


def test_a_wild_reading_is_told_from_a_steep_start():
    values = 1000 * np.exp(-np.arange(200) / 5) + noise(200)
    sides = np.zeros(200, bool)
    assert not trend.is_wild(values, sides).any()
    values[150] = 1e6
    assert np.flatnonzero(trend.is_wild(values, sides)).tolist() == [150]


def test_the_first_pair_is_not_wild_for_lying_above_the_centers():
    values = np.array([50, 60, *[1.0] * 8, 30, 28, 15, 14, 9, 8]) + 0.01 * noise(16)
    assert not trend.is_wild(values, values < 2).any()


def test_the_trend_follows_the_truth_through_noise():
    trials = np.arange(400.0)
    knots, fitted = trend.smooth(trials, 10 * np.exp(-trials / 60) + noise(400))
    assert np.sqrt(np.mean((fitted - 10 * np.exp(-knots / 60)) ** 2)) < 0.4


@pytest.mark.parametrize(
    ("truth", "verdict"),
    [
        (-np.arange(10.0), "early"),
        (-np.arange(200) / 20, "improving"),
        (np.where(np.arange(1000) < 12, 9.0, 0.0), "improved"),
        (np.zeros(200), "unclear"),
        (np.arange(200) / 20, "worse"),
    ],
)
def test_the_verdict(truth, verdict):
    assert trend.verdict(truth + noise(truth.size)) == verdict


@pytest.mark.parametrize(("estimate", "verdict"), [(2.0, "improved"), (4.9, "unclear"), (8.0, "worse")])
def test_the_recommendation_outranks_pairs_that_open_wider(estimate, verdict):
    lead = trend.lead(np.array([5.1, 4.9, 5.0, 1e6]), estimate, stderr=0.1, noise=0.1)
    assert trend.verdict(np.arange(100.0), lead) == verdict


def test_noise_alone_seldom_gets_a_verdict():
    assert sum(trend.verdict(noise(100, seed)) != "unclear" for seed in range(500)) < 20


def test_thinning_keeps_both_ends_and_both_sides_of_pairs():
    assert spread(0, 100) == []
    assert spread(100, 100) == list(range(100))
    picks = spread(100_000, 1000)
    assert (picks[0], picks[-1]) == (0, 99_999)
    assert 500 <= len(picks) <= 1002
    assert 0.4 < np.mean(np.array(picks) % 2) < 0.6
    assert set(picks[:-2]) <= set(spread(100_500, 1000))
