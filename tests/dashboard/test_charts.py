import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matplotlib.path import Path

from halfstep.dashboard import charts, contours, figures, trend
from halfstep.dashboard.axes import ChartAxis, line
from halfstep.dashboard.sampling import spread
from halfstep.formats.digits import parameter_digits
from halfstep.space.parameters import Parameter
from halfstep.study.replies.findings import _is_falling
from halfstep.study.replies.warnings.slips import is_doubtful
from halfstep.study.specification.fields import Gains

NUMBERS = st.floats(-1e300, 1e300)


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


@pytest.mark.parametrize(
    ("ends", "stderr", "text"),
    [
        ((1000.001, 1000.003), None, "1000.001 to 1000.003"),
        ((1.526, 1.702), None, "1.53 to 1.70"),
        ((0.8212, 1.1788), 0.082, "0.821 to 1.179"),
        ((-1e300, 2.5), None, "-∞ to 2.5"),
    ],
)
def test_an_interval_has_the_digits_that_tell_its_ends_apart(ends, stderr, text):
    assert figures.interval(*ends, stderr) == text


def test_no_chance_is_called_certain():
    assert [figures.chance(one) for one in (0, 0.874, 0.9999)] == ["under 1%", "87%", "over 99%"]


def test_the_sides_of_a_pair_look_different_on_a_large_number():
    digits = parameter_digits(Parameter(name="f", start=193.4e12, scale=1), Gains(a=1, c=1))
    assert figures.number(193.4e12 + 1, digits) != figures.number(193.4e12 - 1, digits)


@given(st.lists(NUMBERS, min_size=1, max_size=4), st.booleans())
def test_any_values_get_an_axis_with_distinct_short_labels(values, log):
    values = [abs(value) or 1.0 for value in values] if log else values
    axis = ChartAxis.around(values, log=log)
    labels = [tick.label for tick in axis.ticks()[0]]
    assert 1 <= len(labels) == len(set(labels)) <= 8
    assert max(map(len, labels)) <= 9
    assert re.fullmatch(r"[MLh\d. ]+", line(axis, axis, values, values))


def test_a_narrow_range_far_from_zero_gets_an_offset():
    ticks, offset = ChartAxis(193400000.0005, 193400000.0045).ticks()
    assert ([tick.label for tick in ticks], offset) == (["0", "0.001", "0.002", "0.003"], "193400000.001")


def test_large_counts_get_short_labels():
    assert [tick.label for tick in ChartAxis(0, 50_000).whole_ticks(3)] == ["0", "20k", "40k"]


def test_a_wild_reading_is_told_from_a_steep_start():
    values = 1000 * np.exp(-np.arange(200) / 5) + noise(200)
    sides = np.zeros(200, bool)
    assert not trend.is_off_scale(values, sides).any()
    values[150] = 1e6
    assert np.flatnonzero(trend.is_off_scale(values, sides)).tolist() == [150]


def test_the_first_pair_is_not_wild_for_lying_above_the_centers():
    values = np.array([50, 60, *[1.0] * 8, 30, 28, 15, 14, 9, 8]) + 0.01 * noise(16)
    assert not trend.is_off_scale(values, values < 2).any()


def test_the_trend_follows_the_truth_through_noise():
    trials = np.arange(400.0)
    knots, fitted = trend.smooth(trials, 10 * np.exp(-trials / 60) + noise(400))
    assert np.sqrt(np.mean((fitted - 10 * np.exp(-knots / 60)) ** 2)) < 0.4


def test_only_a_real_fall_is_called_one():
    assert _is_falling(noise(200) - np.arange(200) / 20)
    assert not _is_falling(noise(200) + np.arange(200) / 20)
    assert sum(_is_falling(noise(100, seed)) for seed in range(500)) < 20


def test_time_is_counted_back_from_the_latest():
    assert [tick.label for tick in ChartAxis(-6.1 * 3600, 60).time_ticks()] == ["latest", "−2 h", "−4 h", "−6 h"]
    assert [tick.label for tick in ChartAxis(-9 * 86_400, -4.5 * 86_400).time_ticks()] == ["−6 d", "−8 d"]


def loops(path):
    return [np.array(re.findall(r"([\d.]+) ([\d.]+)", loop), float) for loop in path.split("Z")[:-1]]


def test_a_contour_lies_at_its_level():
    x, y = np.meshgrid(np.linspace(0, 1000, 31), np.linspace(0, 1000, 31), indexing="ij")
    [circle] = loops(contours.region(-np.hypot(x - 300, y - 600), -250))
    assert np.hypot(circle[:, 0] - 300, circle[:, 1] - 400) == pytest.approx(250, abs=2)


@given(arrays(bool, (5, 4)))
def test_contours_close_around_just_the_nodes_above_the_level(above):
    outlines = [Path(loop) for loop in loops(contours.region(above * 1.0, 0.5))]
    for (row, column), is_above in np.ndenumerate(above):
        node = np.clip([250 * row, 1000 - 1000 * column / 3], 3, 997)
        assert sum(outline.contains_point(node) for outline in outlines) % 2 == is_above


def test_a_periodic_path_is_not_drawn_across_its_seam():
    angle = Parameter(name="angle", low=0, high=360, periodic=True)
    chart = charts.path(angle, 4, np.arange(4.0), np.array([340.0, 355, 5, 20]), 20)
    assert chart.paths["path"].count("M") == 2


@pytest.mark.parametrize(
    ("value", "others", "doubtful"),
    [
        (85, [0.84, 0.86, 0.85], True),
        (-0.85, [0.84, 0.86, 0.85], True),
        (0.085, [0.84, 0.86, 0.85], True),
        (1.1, [0.84, 0.86, 0.85], False),
        (85, [0.84, 0.86], False),
        (1, [0] * 20, False),
        (1020, 1000 + noise(20), True),
        (1005, 1000 + noise(20), False),
    ],
)
def test_which_values_the_bench_asks_about(value, others, doubtful):
    assert is_doubtful(value, np.array(others, float)) == doubtful


def test_thinning_keeps_both_ends_and_both_sides_of_pairs():
    assert spread(range(0), 100) == []
    assert spread(range(7, 107), 100) == list(range(7, 107))
    picks = spread(range(100_000), 1000)
    assert (picks[0], picks[-1]) == (0, 99_999)
    assert 500 <= len(picks) <= 1002
    assert 0.4 < np.mean(np.array(picks) % 2) < 0.6
    assert set(picks[9:-2]) <= set(spread(range(500, 100_500), 1000))
