"""A study that tracks, on rigs whose optimum is known."""

import numpy as np
import pytest

from benchmarks import drift
from halfstep import Optimizer
from halfstep.store.codec import encode_versioned

SQUARE = {"a": (-5, 5), "b": (-5, 5)}


def peak(x, at=(0.5, -0.5), width=1.0):
    return float(np.exp(-np.sum((np.subtract(x, at) / width) ** 2) / 2))


def follow(signal, trials, *, noise=0.005, parameters=SQUARE, **fields):
    """The study, and the points that it handed out. `signal(x, k)` is the mean of trial k."""
    study = Optimizer(parameters=parameters, direction="maximize", track=True, seed=1, **fields)
    points = []
    for k, error in enumerate(np.random.default_rng(1).normal(0, noise, trials)):
        trial = study.ask()
        points.append(trial.x)
        value = signal(trial.x, k)
        study.tell(trial, None if value is None else value + error)
    return study, np.array(points)


def farthest(points, at=(0.5, -0.5)):
    return np.abs(points - at).max()


@pytest.mark.parametrize(("name", "factor"), [("daily cycle", 1), ("40 parameters", 1), ("16 workers", 1.5)])
def test_its_loss_against_the_best_constant_gains(name, factor):
    rig = next(rig for rig in drift.RIGS if rig.name == name)
    loss, held = drift.tracked(rig, 0)
    assert loss < factor * drift.constant_gains(rig, 0).min()
    assert held >= 0.85


def test_the_drift_is_in_the_users_units():
    parameters = {"a": (-500, 500), "b": {"low": 0.01, "high": 100, "log": True}, "c": (2, 2)}
    study, _ = follow(
        lambda x, k: peak([x[0] / 100, np.log(x[1])], (0.002 * k, 1 - 0.001 * k)), 700, parameters=parameters
    )
    best = study.recommendation
    assert best.x == pytest.approx([140, np.exp(0.3), 2], rel=0.06)
    assert best.drift == pytest.approx({"a": 0.2, "b": -0.001 * np.exp(0.3), "c": 0}, rel=0.3)
    assert study.status == "running"


def test_it_probes_less_widely_where_there_is_less_noise():
    quiet, loud = (follow(lambda x, k: peak(x), 400, noise=noise)[1][300:] for noise in (0.0003, 0.03))
    assert 4 * farthest(quiet) < farthest(loud) < 0.6


def test_it_recovers_after_a_jump():
    _, points = follow(lambda x, k: peak(x) if k < 200 else peak(x, (-1, 0.7)), 360)
    assert farthest(points[280:], (-1, 0.7)) < 0.3


@pytest.mark.parametrize("dark_until", [0, 150], ids=["from the start", "later"])
def test_it_finds_a_signal_that_was_lost(dark_until):
    study, _ = follow(lambda x, k: peak(x, (0.2, 0) if k < dark_until else (3.5, -3), 0.3), 800)
    assert study.recommendation.x == pytest.approx([3.5, -3], abs=0.05)


def test_after_a_shutter_it_goes_on_where_it_was():
    study, points = follow(lambda x, k: peak(x, width=2) * (not 200 <= k < 400), 520)
    assert farthest(points[300:400]) > 3  # it has searched
    assert farthest(np.array([one.x_after for one in study.updates()[-25:]])) < 0.25
    assert np.mean([peak(x, width=2) for x in points[410:]]) > 0.97


def test_a_wild_reading_in_the_dark_is_not_taken_for_the_signal():
    study, _ = follow(lambda x, k: peak(x) if k < 200 else 5.0 * (k % 41 == 0 and farthest(np.array(x)) > 3), 600)
    assert max(one.value for one in study.trials()[200:]) > 4
    assert farthest(np.array([one.x_after for one in study.updates()[-120:]])) < 0.2


@pytest.mark.parametrize(
    "meter",
    [
        lambda y, k: y + k / 400,
        lambda y, k: y * (1 + k / 400),
        lambda y, k: y - 0.5 * (k // 101 % 2),
        lambda y, k: y * (1 if k < 301 else 0.5),
        lambda y, k: 1e9 if k % 53 == 52 else y,
    ],
    ids=["rising", "warming", "switched", "halved", "wild"],
)
def test_a_change_of_level_does_not_move_it(meter):
    study, _ = follow(lambda x, k: meter(peak(x), k), 600)
    assert farthest(np.array([one.x_after for one in study.updates()[60:]])) < 0.15


def test_the_interval_allows_for_a_coarse_meter():
    study, _ = follow(lambda x, k: round(1.004 * peak(x), 2), 400, noise=0)
    best = study.recommendation
    assert best.value_low <= 1.004 * peak(best.x) <= best.value_high < best.value_low + 0.03


def test_it_waits_at_a_bound_and_comes_back():
    study, points = follow(lambda x, k: peak(x, (2 * np.sin(k / 200), 0)), 640, parameters={"a": (-1, 1), "b": (-5, 5)})
    assert np.median(points[280:340, 0]) == pytest.approx(1, abs=0.02)
    assert study.recommendation.x == pytest.approx([2 * np.sin(3.2), 0], abs=0.2)


def test_it_follows_a_phase_across_the_seam():
    phase = {"phase": {"low": 0, "high": 360, "start": 300, "periodic": True}}
    study, _ = follow(lambda x, k: np.cos(np.radians(x[0] - 310 - k / 4)), 500, parameters=phase)
    assert study.recommendation.x == pytest.approx([75], abs=4)


def test_it_follows_in_whole_steps():
    parameters = {"a": {"low": -20, "high": 20, "integer": True}, "b": (-5, 5)}
    study, _ = follow(lambda x, k: peak([x[0] / 4, x[1]], (k / 400, 0.5)), 600, parameters=parameters)
    assert study.recommendation.x == pytest.approx([6, 0.5], abs=0.1)


def test_it_follows_along_a_constraint():
    study, points = follow(lambda x, k: peak(x, (1 + k / 600, 1 - k / 600), 2), 600, constraints=["a + b <= 1"])
    assert points.sum(axis=1).max() <= 1 + 1e-9
    assert study.recommendation.x == pytest.approx([1.5, -0.5], abs=0.25)


def test_it_keeps_away_from_where_the_rig_fails():
    study, points = follow(lambda x, k: peak(x) if x[0] < 0.7 else None, 400)
    assert study.recommendation.x == pytest.approx([0.5, -0.5], abs=0.1)
    assert np.mean(points[200:, 0] >= 0.7) < 0.05


def test_its_state_does_not_grow():
    def size(trials):
        study, _ = follow(lambda x, k: peak(x), trials)
        return study._look(lambda study: len(encode_versioned(study.state.progress, study.definition.method)))

    assert size(1200) <= 1.01 * size(400)
