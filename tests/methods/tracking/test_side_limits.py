"""A study that tracks within limits on side readings."""

import numpy as np
import pytest

from halfstep import Optimizer
from halfstep.store.codec import encode_versioned

SQUARE = {name: {"low": -5, "high": 5, "start": 0} for name in "ab"}
both = pytest.mark.parametrize("safe", [False, True], ids=["plain", "safe"])


def peak(x, at=(3, 1), width=2):
    return float(np.exp(-np.sum((np.subtract(x, at) / width) ** 2) / 2))


def oblique(x, k=0):
    return 0.6 * x[0] + 0.8 * x[1]


def best_below(limit, at=(3, 1)):
    return np.array(at) - max(oblique(at) - limit, 0) * np.array([0.6, 0.8])


def tracking(parameters=SQUARE, constraints=("load <= 1",), safe=True, **fields):
    return Optimizer(
        parameters=parameters,
        constraints=list(constraints),
        safe=safe,
        direction="maximize",
        track=True,
        seed=1,
        **fields,
    )


def run(study, trials, signal=lambda x, k: peak(x), load=oblique, batch=1, **others):
    """The points, and their true loads. Both functions take a point and the trial's number, and may give None."""
    rng, points, loads = np.random.default_rng(1), [], []
    while len(points) < trials:
        for trial in study.ask_batch(batch)[::-1]:
            x, k = np.array(trial.x), len(points)
            value, sides = signal(x, k), {name: side(x, k) for name, side in {"load": load, **others}.items()}
            extras = {name: side + rng.normal(0, 0.01) for name, side in sides.items() if side is not None}
            study.tell(trial, None if value is None else value + rng.normal(0, 0.005), extras=extras)
            points.append(x)
            loads.append(sides["load"])
    return np.array(points), np.array(loads, float)


def assert_rests_at(study, best, limit=1.0, within=0.25):
    x = study.recommendation.x
    assert x == pytest.approx(best, abs=within)
    assert limit - 0.08 < oblique(x) <= limit + 0.005


def assert_safe(loads, limit=1.0):
    assert np.mean(loads > limit) <= 0.02
    assert loads.max() < limit + 0.05


@both
def test_it_comes_to_rest_at_the_best_setting_on_the_limit(safe):
    study = tracking(safe=safe)
    points, loads = run(study, 240)
    assert_rests_at(study, best_below(1))
    best = study.recommendation
    assert best.feasible
    assert best.value == pytest.approx(peak(best.x), abs=0.015)
    assert np.mean([peak(x) for x in points[160:]]) > peak(best_below(1)) - 0.025
    if safe:
        assert_safe(loads)
        assert np.abs(points[:12]).max() < 0.15


def test_a_value_without_a_peak_is_followed_round_a_curved_limit():
    study = tracking(safe=False)
    run(study, 240, lambda x, k: 0.24 * x[0] - 0.07 * x[1], lambda x, k: x @ x / 4)
    assert study.recommendation.x == pytest.approx([1.92, -0.56], abs=0.2)


@both
def test_it_follows_a_limit_that_drifts(safe):
    study = tracking(safe=safe)
    _, loads = run(study, 400, load=lambda x, k: oblique(x) + k / 500)
    assert_rests_at(study, best_below(0.2), 0.2)
    assert oblique(list(study.recommendation.drift.values())) == pytest.approx(-1 / 500, rel=0.5)
    if safe:
        assert_safe(loads)


def test_it_slides_after_the_optimum_and_leaves_the_limit_with_it():
    study = tracking()
    run(study, 300, lambda x, k: peak(x, (3 - k / 200, 1 + k / 300)))
    assert_rests_at(study, best_below(1, (1.5, 2)), within=0.35)
    run(study, 300, lambda x, k: peak(x, (1.5 - k / 150, 2 - k / 150)))
    assert study.recommendation.x == pytest.approx([-0.5, 0], abs=0.25)


def test_many_parameters_slide_along_one_limit():
    top = np.linspace(0, 1.5, 14)
    study = tracking({f"x{i}": SQUARE["a"] for i in range(14)}, safe=False)
    run(study, 700, lambda x, k: 3 * peak(x, top, 3), lambda x, k: x.sum() / 4)
    assert study.recommendation.x == pytest.approx(top - (top.sum() - 4) / 14, abs=0.2)


def test_it_soon_gives_way_to_a_limit_that_jumps():
    study = tracking()
    _, loads = run(study, 320, load=lambda x, k: oblique(x) + 0.5 * (k > 200))
    assert_safe(loads[220:])
    assert_rests_at(study, best_below(0.5), 0.5)


def test_it_keeps_a_range_and_a_second_limit():
    study = tracking(SQUARE | {"c": SQUARE["a"]}, ["-0.2 <= load <= 0.2", "heat <= 1"])
    points, loads = run(
        study, 400, lambda x, k: peak(x, (1, 3, 0.5)), lambda x, k: x[0] - x[1], heat=lambda x, k: x[0] + x[2]
    )
    assert study.recommendation.x == pytest.approx([1.43, 1.63, -0.43], abs=0.25)
    assert_safe(np.abs(loads), 0.2)
    assert_safe(points[:, 0] + points[:, 2])


@pytest.mark.parametrize(
    ("a", "b", "rules", "best"),
    [
        ({"integer": True}, {}, [], (2, -0.25)),
        ({"step": 0.1}, {"step": 0.1}, [], (2.04, -0.28)),
        ({"max_step": 0.1}, {"max_step": 0.1}, [], (2.04, -0.28)),
        ({}, {"low": -0.1}, [], (1.8, -0.1)),
        ({}, {}, ["a - b <= 1"], (9 / 7, 2 / 7)),
        ({}, {}, ["a == 2*b"], (1, 0.5)),
    ],
    ids=["integer", "steps", "max_step", "bound", "inequality", "equality"],
)
def test_it_is_safe_within_what_every_trial_keeps(a, b, rules, best):
    study = tracking({"a": SQUARE["a"] | a, "b": SQUARE["b"] | b}, ["load <= 1", *rules])
    points, loads = run(study, 260)
    assert_safe(loads)
    assert peak(study.recommendation.x) > peak(best) - 0.04
    if "max_step" in a:
        assert np.abs(np.diff(points, axis=0)).max() <= 0.3 + 1e-9


def test_it_is_safe_on_a_log_scale():
    study = tracking({"gain": {"low": 0.001, "high": 1000, "start": 0.01, "log": True}})
    _, loads = run(study, 200, lambda x, k: np.log(x[0]) / 5, lambda x, k: x[0] / 2)
    assert 1.85 < study.recommendation.x[0] <= 2
    assert_safe(loads)


def test_batches_are_safe():
    study = tracking()
    assert_safe(run(study, 480, load=lambda x, k: oblique(x) + k / 2000, batch=16)[1])
    assert peak(study.recommendation.x) > peak(best_below(0.76)) - 0.04


def test_the_search_for_a_lost_signal_is_safe():
    study = tracking()
    points, loads = run(study, 520, lambda x, k: peak(x, (0, 0) if k < 100 else (-3, -2), 0.6))
    assert_safe(loads)
    assert points[-20:].mean(axis=0) == pytest.approx([-3, -2], abs=0.2)


def test_without_the_reading_it_stays_at_the_start():
    study = tracking()
    points, _ = run(study, 120, load=lambda x, k: None)
    assert np.abs(points).max() < 0.1
    assert_safe(run(study, 240)[1])
    assert_rests_at(study, best_below(1))


def test_it_goes_no_farther_once_the_reading_ceases():
    points, _ = run(tracking(), 200, load=lambda x, k: oblique(x) if k < 16 else None)
    assert np.abs(points).max() < 0.5


def test_a_reading_that_is_told_now_and_then_is_enough():
    study = tracking()
    points, _ = run(study, 400, load=lambda x, k: None if k % 3 else oblique(x))
    assert_safe(oblique(points.T))
    assert_rests_at(study, best_below(1), within=0.35)


@pytest.mark.parametrize("told", [False, True], ids=["without the reading", "with it"])
def test_it_is_safe_after_added_rows(told):
    study, points = tracking(), np.random.default_rng(1).uniform(-1, 4, (30, 2)).tolist()
    study.add([{"x": x, "value": peak(x), "extras": {"load": oblique(x)} if told else {}} for x in points])
    assert_safe(run(study, 220)[1])
    assert_rests_at(study, best_below(1))


@pytest.mark.parametrize(
    ("before", "told", "change"),
    [
        ({"constraints": [], "safe": False}, False, {"constraints": ["load <= 1"], "safe": True}),
        ({"constraints": [], "safe": False}, True, {"constraints": ["load <= 1"], "safe": True}),
        ({"constraints": ["load <= 2"]}, True, {"constraints": ["load <= 1"]}),
        ({"constraints": ["load <= 1.05"]}, True, {"constraints": ["load <= 1"]}),
        ({"safe": False}, False, {"safe": True}),
        ({"safe": False}, True, {"safe": True}),
    ],
    ids=["added, unread", "added", "tightened", "tightened a little", "made safe, unread", "made safe"],
)
def test_it_is_safe_after_a_patch(before, told, change):
    study = tracking(**before)
    run(study, 160, load=lambda x, k: oblique(x) if told else None)
    study.patch(**change)
    assert oblique(study.recommendation.x) <= 1
    assert_safe(run(study, 220)[1][3:])  # an iteration may have been open
    assert_rests_at(study, best_below(1))


def test_a_limit_that_is_eased_is_left():
    study = tracking()
    run(study, 160)
    study.patch(constraints=["load >= -4"])
    run(study, 160)
    assert study.recommendation.x == pytest.approx([3, 1], abs=0.2)


def test_it_is_safe_where_trials_fail():
    study = tracking()
    assert_safe(run(study, 300, lambda x, k: None if k % 7 == 3 or k % 31 < 2 else peak(x))[1])
    assert_rests_at(study, best_below(1))


def test_a_wild_side_reading_does_not_drive_it_off():
    study = tracking()
    points, _ = run(study, 260, load=lambda x, k: {201: 1e6, 232: -1e6}.get(k, oblique(x)))
    assert_safe(oblique(points.T))
    assert np.mean([peak(x) for x in points[200:]]) > peak(best_below(1)) - 0.04


@pytest.mark.parametrize("told", [False, True], ids=["without the reading", "with it"])
def test_it_is_safe_after_continuing_a_study_without_the_limit(told):
    first = tracking(constraints=[], safe=False)
    run(first, 100, load=lambda x, k: oblique(x) if told else None)
    study = Optimizer(continues=first, parameters=SQUARE, constraints=["load <= 1"], safe=True)
    assert_safe(run(study, 220)[1])
    assert_rests_at(study, best_below(1))


def test_a_safe_study_is_continued_where_it_stood():
    first = tracking()
    run(first, 160)
    study = Optimizer(continues=first)
    points, loads = run(study, 160)
    assert_safe(loads)
    assert np.abs(points[:8] - best_below(1)).max() < 0.3
    assert_rests_at(study, best_below(1))


def test_a_corrected_side_reading_counts():
    study = tracking()
    run(study, 200, load=lambda x, k: oblique(x) - 0.4 * (k >= 150))
    assert oblique(study.recommendation.x) > 1.2
    for trial in study.trials()[150:]:
        study.correct(trial.trial, trial.value, extras={"load": trial.extras["load"] + 0.4})
    assert oblique(study.recommendation.x) < 1.02
    assert_safe(run(study, 120)[1][3:])
    assert_rests_at(study, best_below(1))


def test_its_state_does_not_grow():
    def size(study):
        run(study, 200)
        return study._look(lambda study: len(encode_versioned(study.state.progress, study.definition.method)))

    study = tracking()
    assert 1.05 * size(study) >= size(study)
