"""Readings support the recommendation, and no measured point is clearly better than it."""

import numpy as np
import pytest

import halfstep
from tests.support.rigs import box, by_sheet, noisy, points, run

METHODS = pytest.mark.parametrize("method", ["spsa1a", "guided"])
NEEDLE = [3.6, -3.3]


def hill_and_needle(x):
    """A wide hill of 0.5, and a needle of 1."""
    x = np.array(x)
    return 0.5 * np.exp(-np.sum((x - [-1.5, 2]) ** 2) / 10) + np.exp(-np.sum((x - NEEDLE) ** 2) / 0.6)


def climbing(method, seed=0, **specification):
    return halfstep.Optimizer(parameters=box(2), direction="maximize", method=method, seed=seed, **specification)


def measure(study, read, count, sheet=1):
    for _ in range(count // sheet):
        for trial in study.ask_batch(sheet):
            study.tell(trial, read(trial.x))


def looks_at_needle(study):
    return int((np.linalg.norm(points(study) - NEEDLE, axis=1) < 0.7).sum())


@METHODS
@pytest.mark.parametrize("noise", [0, 1e-9])
@pytest.mark.parametrize("seed", range(3))
def test_the_bottom_of_a_bowl_is_kept_after_the_search_has_closed_in(method, noise, seed):
    def f(x):
        return (x[0] - 0.62) ** 2 + 2 * (x[1] - 0.21) ** 2

    study = run(noisy(f, noise, seed), box(2, low=0, high=1, start=0.5), method=method, seed=seed)
    best = study.recommendation
    assert f(best.x) < 1e-12 + 5 * noise and best.value == pytest.approx(f(best.x), abs=1e-9 + 5 * noise)
    assert not any("wild" in warning or "swamps" in warning for warning in study.warnings)


@METHODS
def test_a_trend_is_not_followed_far_beyond_the_readings(method):
    """The rows lie on one flank of a valley, which they do not show."""

    def f(x):
        return np.sqrt(0.01 + (x[0] + 2) ** 2) + x[1] ** 2 / 10

    rows, read = np.random.default_rng(0).uniform([-5, -2], [-2.5, 2], (20, 2)), noisy(f, 0.01)
    study = halfstep.Optimizer(parameters=box(2), method=method, seed=0)
    study.add([{"x": x, "value": read(x)} for x in rows.tolist()])
    best = study.recommendation
    assert -2.7 < best.x[0] < -2.2 and best.value == pytest.approx(f(best.x), abs=0.1)


@METHODS
@pytest.mark.parametrize("way", ["add", "enqueue"])
@pytest.mark.parametrize(("before", "sheet"), [(0, 1), (24, 1), (24, 12)])
def test_a_better_point_of_the_users_is_looked_at_and_recommended(method, way, before, sheet):
    study, read = climbing(method), noisy(hill_and_needle, 0.01)
    measure(study, read, before, sheet)
    known = [3.5, -3.2]
    if way == "add":
        rows = [*np.random.default_rng(1).uniform(-5, 2, (12, 2)).tolist(), known]
        study.add([{"x": x, "value": read(x)} for x in rows])
    else:
        study.enqueue({"x0": known[0], "x1": known[1]})
    measure(study, read, 36, sheet)
    best = study.recommendation
    assert hill_and_needle(best.x) > 0.92 and looks_at_needle(study) >= 3
    assert best.value == pytest.approx(hill_and_needle(best.x), abs=0.06)


@METHODS
def test_a_lone_better_point_is_named_until_it_has_been_checked(method):
    study, read = climbing(method), noisy(hill_and_needle, 0.01)
    measure(study, read, 40)
    slip = [-4.2, -4.4]  # where there is nothing
    around = np.random.default_rng(0).uniform(-5, -1, (12, 2)).tolist()
    study.add([{"x": slip, "value": 0.95}, *({"x": x, "value": read(x)} for x in around)])
    best = study.recommendation
    assert best.x == pytest.approx(slip) and best.value_low < 0.5 < 0.75 < best.value
    assert any("rests on trial 40 alone" in warning for warning in study.warnings)
    measure(study, read, 12)
    assert hill_and_needle(study.recommendation.x) > 0.47 and not any("alone" in one for one in study.warnings)


@METHODS
def test_a_row_that_is_better_than_anything_could_be_is_set_aside_and_named(method):
    study = climbing(method)
    measure(study, noisy(hill_and_needle, 0.01), 40)
    study.add([{"x": [-4.2, -4.4], "value": 95}])
    assert hill_and_needle(study.recommendation.x) > 0.47
    assert any("95 in trial 40" in warning for warning in study.warnings)


@METHODS
def test_the_best_row_in_the_middle_of_a_long_table_is_not_lost_from_sight(method):
    rows, read = np.random.default_rng(0).uniform(-5, 2, (1200, 2)).tolist(), noisy(hill_and_needle, 0.01)
    rows[301] = NEEDLE
    study = climbing(method)
    study.add([{"x": x, "value": read(x)} for x in rows])
    assert hill_and_needle(study.recommendation.x) > 0.95


def test_a_level_that_has_drifted_does_not_make_the_start_look_best():
    def f(x):
        return np.mean((np.array(x) - 2) ** 2) / 4

    read = noisy(f, 0.002)
    assert f(by_sheet(lambda trial: read(trial.x) + trial.trial / 60, 1, box(3), budget=150).recommendation.x) < 0.05


@METHODS
def test_a_confirmed_setting_gives_way_to_a_better_point_of_the_users(method):
    study, read = climbing(method, budget=40, confirm=6), noisy(hill_and_needle, 0.01)
    measure(study, read, 40)
    confirmed = study.recommendation
    study.add([{"x": [0, 0], "value": read([0, 0])}, {"x": confirmed.x, "value": confirmed.value + 0.02}])
    assert study.recommendation.measured and study.recommendation.x == confirmed.x
    study.add([{"x": NEEDLE, "value": read(NEEDLE)}])
    assert study.recommendation.x == pytest.approx(NEEDLE, abs=0.2) and not study.recommendation.measured
    assert any("not confirmed" in warning for warning in study.warnings)


@METHODS
def test_rows_that_are_all_worse_than_the_start_do_not_replace_it(method):
    def f(x):
        return -np.exp(-np.sum(np.square(x)) / 20)

    study, read = halfstep.Optimizer(parameters=box(10), method=method, budget=24, seed=0), noisy(f, 0.002)
    study.add([{"x": x, "value": read(x)} for x in np.random.default_rng(0).uniform(-5, 5, (14, 10)).tolist()])
    measure(study, read, 24)
    assert f(study.recommendation.x) < -0.8


@METHODS
def test_an_exact_count_may_lie_on_its_limit(method):
    crew = box(1, low=0, high=12, integer=True)
    study = halfstep.Optimizer(parameters=crew, constraints=["cost <= 21"], method=method, budget=40, seed=0)
    best = study.optimize(lambda p: {"value": 1 / (1 + p["x0"]), "extras": {"cost": 3 * p["x0"]}})
    assert best.x == [7] and best.feasible
