"""A study that compares, on games whose best setting is known."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import duels
from halfstep import Optimizer

SQUARE = {"a": (-5, 5), "b": (-5, 5)}
GAMES = {game.name: game for game in duels.GAMES}


def strength(x):
    return -float(np.sum(np.subtract(x, (1.5, -1)) ** 2))


def play(result, budget, *, parameters=SQUARE, **fields):
    """`result(difference, rng)` is what is told for the true difference in strength."""
    study = Optimizer(
        **{"direction": "maximize", "seed": 1} | fields, parameters=parameters, compare=True, budget=budget
    )
    rng = np.random.default_rng(study.seed)
    for trial in study:
        study.tell(trial, result(strength(trial.x) - strength(trial.versus.x), rng))
    return study


def noisy(difference, rng):
    return difference + rng.normal()


@pytest.mark.parametrize("name", ["engine", "engine, 64 workers", "far from tuned", "mistyped results", "tasting"])
def test_it_beats_the_advised_gains_and_states_its_gain(name):
    game = replace(GAMES[name], matches=min(GAMES[name].matches, 400))
    left, held, claimed = duels.tuned(game, 0)
    assert 3 * left < duels.fishtest(game, 0)[0] < game.elo
    assert held
    assert claimed or name == "tasting"  # which has too few checks


def test_equal_sides_seldom_claim_a_gain():
    assert sum(duels.tuned(duels.EQUAL[0], seed)[2] for seed in range(40)) <= 2


def test_the_advantage_of_going_first_is_no_gain():
    best = play(lambda difference, rng: 1 + rng.normal(0, 0.3), 300).recommendation
    assert best.value_low <= 0 <= best.value_high


@pytest.mark.parametrize("unit", [2.0**-30, 2.0**40])
def test_the_unit_of_a_result_does_not_matter(unit):
    plain, scaled = (play(lambda *given, by=by: by * noisy(*given), 60).recommendation for by in (1, unit))
    assert scaled.x == pytest.approx(plain.x, abs=1e-3)
    assert scaled.value == pytest.approx(unit * plain.value, rel=1e-2)


def test_minimizing_is_the_mirror_image():
    most = play(noisy, 60).recommendation
    least = play(lambda *given: -noisy(*given), 60, direction="minimize").recommendation
    assert (least.x, least.value, least.value_low) == (most.x, -most.value, -most.value_high)


def test_a_judge_who_is_never_wrong_is_followed():
    assert play(lambda difference, rng: np.sign(difference), 100).recommendation.x == pytest.approx([1.5, -1], abs=0.3)


def test_nothing_but_draws_leaves_it_at_the_start():
    best = play(lambda difference, rng: 0, 40).recommendation
    assert (best.x, best.value) == ([0, 0], 0)


def test_steps_bounds_and_constraints_are_kept():
    parameters = {"a": {"low": -5, "high": 5, "integer": True}, "b": {"low": -0.5, "high": 5, "start": 2}}
    study = play(noisy, 150, parameters=parameters, constraints=["a + b <= 3"])
    sides = np.array([side for one in study.trials() for side in (one.x, one.versus)])
    assert np.all(sides[:, 0] % 1 == 0) and sides[:, 1].min() >= -0.5 and sides.sum(axis=1).max() <= 3 + 1e-9
    assert strength(study.recommendation.x) > -0.6


def test_confirm_plays_the_recommendation_against_the_start():
    study = play(noisy, 100, confirm=20)
    best, last = study.recommendation, study.trials()[-20:]
    assert [(one.x, one.versus) for one in last] == [(best.x, [0, 0])] * 20
    assert best.measured and best.value == pytest.approx(np.mean([one.value for one in last]))
    assert 0 < best.value_low < strength(best.x) - strength([0, 0]) < best.value_high


def test_earlier_matches_are_learnt_from_by_a_study_that_continues():
    first = play(noisy, 60)
    second = Optimizer(continues=first, budget=10, seed=2)
    for trial in second:
        second.tell(trial, strength(trial.x) - strength(trial.versus.x))
    assert second.recommendation.x == pytest.approx([1.5, -1], abs=0.2)


def test_given_gains_take_the_steps_of_the_same_method_on_values():
    fields = {"parameters": SQUARE, "method": "spsa", "gains": {"a": 0.1, "c": 0.3}, "direction": "maximize", "seed": 1}
    valued = Optimizer(**fields, max_iterations=12)
    valued.optimize(lambda params: strength(list(params.values())))
    assert play(lambda difference, rng: difference, 12, **fields).current.x == pytest.approx(valued.current.x)


def test_c_end_and_r_end_take_the_steps_of_fishtest():
    N, c_end, r_end, x = 30, np.array([0.4, 0.2]), np.array([0.02, 0.05]), np.zeros(2)
    parameters = [
        {"name": name, "start": 0, "low": -0.4, "high": 7, "c_end": c, "r_end": r}
        for name, c, r in zip("ab", c_end, r_end, strict=True)
    ]
    study = Optimizer(parameters=parameters, compare=True, direction="maximize", budget=N, seed=1)
    for k, trial in enumerate(study, 1):
        c, a = c_end * (N / k) ** 0.101, r_end * c_end**2 * (1.1 * N / (N / 10 + k)) ** 0.602
        signs, result = np.sign(np.subtract(trial.x, trial.versus.x)), strength(trial.x) - strength(trial.versus.x)
        assert np.array([trial.x, trial.versus.x]) == pytest.approx(np.clip([x + c * signs, x - c * signs], -0.4, 7))
        study.tell(trial, result)
        x = np.clip(x + a / c * result * signs, -0.4, 7)
    assert study.recommendation.x == pytest.approx(x)
    assert any(-0.4 in one.x for one in study.trials())  # so a side was clipped


@pytest.mark.parametrize(
    ("before", "change"),
    [
        ({"max_iterations": 10}, {"max_iterations": 1000}),
        ({"budget": 1000}, {"max_iterations": 10}),
        ({"budget": 1000, "max_iterations": 10}, {"max_iterations": None}),
        ({"budget": 10}, {"budget": 1000}),
    ],
)
def test_a_patch_of_an_allowance_reaches_the_schedule(before, change, tmp_path):
    fields = {"name": "tune", "parameters": {"a": {"start": 0, "c_end": 0.4, "r_end": 0.02}}, "compare": True}
    fields |= before | {"database": tmp_path / "tune.db"}
    Optimizer(**fields).patch(**change)
    N = min(filter(None, (before | change).values()))
    assert abs(Optimizer(**fields).ask().x[0]) == pytest.approx(0.4 * N**0.101)


def test_an_r_end_of_zero_varies_a_parameter_but_never_moves_it():
    parameters = {name: {"start": 0, "c_end": 0.4, "r_end": r_end} for name, r_end in (("a", 0.02), ("b", 0))}
    study = Optimizer(parameters=parameters, compare=True, budget=5, seed=1)
    for trial in study:
        assert trial.x[1] == -trial.versus.x[1] != 0
        study.tell(trial, 1)
    assert study.recommendation.x[0] != 0 == study.recommendation.x[1]
