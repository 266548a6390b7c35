"""Which setting is recommended."""

import numpy as np
import pytest

import halfstep
from benchmarks.efficiency import rigs, robustness
from tests.support.rigs import BEST, bowl, box, by_sheet, noisy, run

METHODS = pytest.mark.parametrize("method", ["spsa1a", "guided"])


def retold(study, change, **specification):
    """A study that is given the same points, with changed values, so that no search comes between."""
    other = halfstep.Optimizer(parameters=box(), seed=0, **specification)
    other.add([{"x": trial.x, "value": change(trial.value)} for trial in study.trials()])
    return other.recommendation


@pytest.mark.parametrize(("unit", "offset"), [(1e-12, 0), (1e12, 0), (1, 1e6), (3, -40), (-2, 5)])
def test_the_unit_and_the_offset_of_the_values_do_not_matter(unit, offset):
    study = run(noisy(bowl, 0.02), budget=50)
    plain = retold(study, lambda value: value)
    other = retold(study, lambda value: unit * value + offset, direction="minimize" if unit > 0 else "maximize")
    assert bowl(plain.x) < 0.1 and other.x == pytest.approx(plain.x, abs=0.01)
    assert (other.value - offset) / unit == pytest.approx(plain.value, abs=0.05 * plain.stderr)
    assert other.stderr / abs(unit) == pytest.approx(plain.stderr, rel=0.05)


@METHODS
def test_an_exact_function_is_followed_to_its_optimum(method):
    best = run(bowl, method=method, budget=60).recommendation
    assert bowl(best.x) < 1e-3 and best.value_low <= bowl(best.x) <= best.value_high


def test_a_sharp_well_is_not_taken_for_a_wide_bowl():
    gap, held, _ = robustness.outcome("spsa1a", rigs.unlimited(), seed=4)
    assert gap < 0.03 and held


@METHODS
def test_noise_that_a_pair_shares_does_not_hide_the_gain(method):
    def read(trial):
        return bowl(trial.x) + np.random.default_rng(trial.seed).normal()

    assert bowl(by_sheet(read, 1, method=method, budget=100).recommendation.x) < 0.1


@METHODS
def test_pure_noise_is_no_reason_to_leave_the_start(method):
    studies = [run(noisy(lambda x: 0, 1, seed), method=method, budget=40, seed=seed) for seed in range(24)]
    assert sum(study.recommendation.x == [0] * 4 for study in studies) >= 20


def test_a_parameter_with_no_effect_stays_at_its_start():
    read = noisy(lambda x: np.sum((np.array(x[:2]) - 2) ** 2), 0.02)
    assert run(read, box(3), method="guided", budget=60).recommendation.x == pytest.approx([2, 2, 0], abs=0.1)


@METHODS
def test_the_setting_lies_on_its_steps(method):
    best = run(noisy(bowl, 0.002), box(step=0.5), method=method, budget=80).recommendation
    assert best.x == pytest.approx(BEST, abs=0.5) and not (np.array(best.x) % 0.5).any()


@METHODS
def test_an_optimum_on_the_seam_of_an_angle(method):
    def f(x):
        return 1 - np.cos(np.radians(x[0] - 358)) + x[1] ** 2 / 10

    parameters = [{"name": "angle", "low": 0, "high": 360, "start": 70, "periodic": True}, *box(1)]
    study = run(noisy(f, 0.01), parameters, method=method, budget=60)
    assert 0 <= study.recommendation.x[0] <= 360 and f(study.recommendation.x) < 0.02
    for there in study.predict([{"angle": 5}, {"angle": 350}]):
        assert there.value == pytest.approx(f(there.x), abs=0.03)


@METHODS
def test_readings_belong_to_the_setting_that_was_reached(method):
    study, read = halfstep.Optimizer(parameters=box(), method=method, budget=80, seed=0), noisy(bowl, 0.005)
    for trial in study:
        reached = trial.params | {"x0": min(trial.x[0] + 0.8, 5)}
        study.tell(trial, read(list(reached.values())), actual=reached)
    (there,) = study.predict([{"x0": BEST[0] + 0.8}])
    assert there.value == pytest.approx(bowl(there.x), abs=0.012)
    assert study.recommendation.x[0] == pytest.approx(BEST[0], abs=0.4)


@METHODS
@pytest.mark.parametrize("beyond", [0.0, 1e9, None], ids=["collapse", "code", "failure"])
def test_the_setting_stays_on_the_near_side_of_a_cliff(method, beyond):
    def f(x):
        return -(60 + 6 * x[0]) * np.exp(-((x[1] - 1) ** 2 + (x[2] + 1) ** 2) / 50)

    for seed in range(2):
        read = noisy(f, 1.5, seed)
        study = run(lambda x, read=read: read(x) if x[0] < 3 else beyond, box(3), method=method, budget=60, seed=seed)
        assert 0 < study.recommendation.x[0] < 3


def test_many_parameters_are_answered_without_a_model():
    def f(x):
        return float(np.mean((np.array(x) - 1) ** 2))

    study = run(noisy(f, 0.001), box(300), budget=400)
    best = study.recommendation
    assert f(best.x) < 0.9 and best.value_low <= f(best.x) <= best.value_high
    with pytest.raises(halfstep.HalfstepError, match="up to 200 parameters"):
        study.predict([{"x0": 1}])
