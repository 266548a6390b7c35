"""Studies with choices, as their users see them."""

import itertools
from collections import Counter

import numpy as np
import pytest

import halfstep

LIGANDS = dict(zip("ABCDEFGH", (0.2, 0.5, 0.1, 1.0, 0.3, 0.6, 0.0, 0.4), strict=True))
BASES = {"KOH": 0.6, "NaH": 1.0, "DBU": 0.3}
REACTION = {"ligand": list(LIGANDS), "base": list(BASES), "heat": [20, 100]}
SMALL = {"base": list(BASES), "dry": [True, False]}


def yield_of(params):
    return 90 * LIGANDS[params["ligand"]] * BASES[params["base"]] * np.exp(-(((params["heat"] - 75) / 50) ** 2))


def small_yield(params):
    return 50.5 * BASES[params["base"]] + 9.25 * params["dry"]


def study(parameters=REACTION, **fields):
    return halfstep.Optimizer(parameters=parameters, **{"direction": "maximize", "seed": 1} | fields)


def run(optimizer, measure=yield_of, batch=1, most=10**6):
    """Gives the batches."""
    batches = []
    while len(batches) < most and (trials := optimizer.ask_batch(batch)):
        batches.append([trial.params for trial in trials])
        for trial in trials:
            told = measure(trial.params)
            optimizer.tell(trial, **told if isinstance(told, dict) else {"value": told})
    return batches


def settings(batches):
    return [tuple(params.values()) for batch in batches for params in batch]


@pytest.mark.parametrize("batch", [1, 5])
def test_it_finds_the_best_reagents_and_says_how_each_did(batch):
    optimizer = study(budget=33)
    batches, best = run(optimizer, batch=batch), optimizer.recommendation
    assert [len(one) for one in batches] == [batch] * (33 // batch) + [33 % batch] * (batch > 1)
    assert yield_of(best.params) > 88
    assert best.value_low <= yield_of(best.params) <= best.value_high
    assert best.intervals is None
    ligands = best.choices["ligand"]
    assert {name: one.measured for name, one in ligands.items() if one.measured} == Counter(
        one[0] for one in settings(batches)
    )
    assert ligands["D"].probability > 0.6
    assert ligands["D"].value == max(one.value or 0 for one in ligands.values())
    assert ligands["D"].value == pytest.approx(best.value, rel=1e-12)  # forecast among other points, so rounded apart
    assert sum(one.probability for one in ligands.values()) == pytest.approx(1)
    assert not any("bound" in warning for warning in optimizer.warnings)
    there, elsewhere = optimizer.predict([best.params, {"base": "dbu"}])
    assert (there.value, elsewhere.params) == (pytest.approx(best.value), best.params | {"base": "DBU"})


def test_a_first_batch_tries_every_choice_before_any_twice():
    for seed in range(5):
        first = [trial.params for trial in study(seed=seed).ask_batch(9)]
        assert len({params["ligand"] for params in first[:8]}) >= 7
        assert max(Counter(params["base"] for params in first).values()) <= 4


def test_the_order_in_which_names_are_written_favours_none():
    firsts = Counter(study({"base": list(BASES)}, seed=seed).ask().params["base"] for seed in range(60))
    assert min(firsts[name] for name in BASES) >= 10


def test_an_untried_choice_is_said_to_be_untried():
    optimizer = study()
    assert {(one.untried, one.value) for one in optimizer.recommendation.choices["base"].values()} == {(True, None)}
    run(optimizer, most=4)
    untried = [one for one in optimizer.recommendation.choices["ligand"].values() if one.untried]
    assert [(one.measured, one.value) for one in untried] == [(0, None)] * 4
    assert len({one.probability for one in untried}) == 1
    assert untried[0].probability > 0
    optimizer.finish()
    assert any("4 of the 8 choices of 'ligand'" in warning for warning in optimizer.warnings)


def test_trials_that_are_asked_one_by_one_differ_while_they_are_out():
    optimizer = study({"ligand": list(LIGANDS), "base": list(BASES)})
    run(optimizer, lambda params: yield_of(params | {"heat": 70}), most=8)
    for worker in range(12):
        optimizer.ask(worker=f"rig {worker}")
    assert len({tuple(trial.x) for trial in optimizer.trials()}) == 20


@pytest.mark.parametrize("batch", [1, 4, 50])
def test_a_small_exact_study_finishes_and_goes_on_with_a_new_choice(batch):
    optimizer = study(SMALL)
    measured = settings(run(optimizer, small_yield, batch, most=20))
    assert (optimizer.status, optimizer.reason) == ("finished", "explored")
    assert len(set(measured[:6])) == 6
    assert len(measured) == 8  # two repeats show that there is no noise
    assert optimizer.recommendation.params == {"base": "NaH", "dry": True}
    assert optimizer.recommendation.choices["base"]["NaH"].probability > 0.95
    with pytest.raises(halfstep.ConflictError, match="add choices"):
        optimizer.resume()
    optimizer.patch(parameters={"base": {"choices": ["CsF", *BASES]}})
    later = run(optimizer, lambda params: 70.5 + params["dry"], batch, most=20)
    assert sorted(settings(later)) == [("CsF", False), ("CsF", True)]
    assert optimizer.recommendation.x == [3, 0]
    assert optimizer.reason == "explored"


def test_noise_is_met_with_repeats_of_the_contenders():
    levels, rng = {"a": 10.0, "b": 9.0, "c": 0.0, "d": 1.0}, np.random.default_rng(0)
    optimizer = study({"what": list(levels)}, budget=60)
    run(optimizer, lambda params: levels[params["what"]] + rng.normal(), batch=5)
    found = optimizer.recommendation.choices["what"]
    assert optimizer.recommendation.params == {"what": "a"}
    assert min(found["a"].measured, found["b"].measured) > max(found["c"].measured, found["d"].measured)


def test_a_withdrawn_choice_keeps_its_readings_and_its_index():
    optimizer = study(budget=30)
    run(optimizer, batch=4, most=5)
    before, held = optimizer.trials(), optimizer.ask_batch(3, worker="bench")
    best = optimizer.recommendation.params["ligand"]
    optimizer.patch(parameters={"ligand": {"choices": [name for name in reversed(LIGANDS) if name != best]}})
    assert optimizer.recommendation.params["ligand"] != best
    for trial in held:
        optimizer.tell(trial, yield_of(trial.params))
    assert best not in {one[0] for one in settings(run(optimizer, batch=4))}
    assert optimizer.trials()[:20] == before
    assert all(trial.x[0] == list(LIGANDS).index(trial.params["ligand"]) for trial in optimizer.trials())
    gone = optimizer.recommendation.choices["ligand"][best]
    assert (gone.withdrawn, gone.probability, gone.measured > 0) == (True, 0, True)


def test_withdrawing_the_start_or_forbidding_the_best_loses_nothing():
    optimizer = study(SMALL)
    start = run(optimizer, small_yield, most=5)[0][0]
    optimizer.patch(forbid=[start, {"base": "NaH", "dry": True}])
    assert start not in [params for batch in run(optimizer, small_yield) for params in batch]
    allowed = [{"base": base, "dry": dry} for base, dry in itertools.product(*SMALL.values())]
    allowed = [one for one in allowed if one not in (start, {"base": "NaH", "dry": True})]
    assert optimizer.recommendation.params == max(allowed, key=small_yield)
    assert optimizer.reason == "explored"


def test_alike_choices_share_what_is_learnt():
    sizes = np.random.default_rng(0).uniform(size=(400, 2))
    rows = {f"m{at}": {"a": 1e6 * a, "b": 1e-6 * b, "same": 1, "copy": -a} for at, (a, b) in enumerate(sizes.tolist())}
    losses = dict(zip(rows, ((sizes - [0.3, 0.8]) ** 2).sum(axis=1).tolist(), strict=True))
    optimizer = study({"m": {"choices": list(rows), "descriptors": rows}}, direction="minimize", budget=20)
    run(optimizer, lambda params: losses[params["m"]])
    assert optimizer.recommendation.params["m"] in sorted(losses, key=losses.get)[:3]


def test_choices_with_equal_descriptors_stay_distinct():
    rows = {name: {"size": at // 2} for at, name in enumerate(LIGANDS)}
    optimizer = study({"ligand": {"choices": list(LIGANDS), "descriptors": rows}})
    run(optimizer, lambda params: LIGANDS[params["ligand"]], most=20)
    found = optimizer.recommendation.choices["ligand"]
    assert [found[name].value for name in "CD"] == pytest.approx([0.1, 1.0], abs=0.03)


def test_it_learns_which_choice_fails():
    optimizer = study(budget=36)
    run(optimizer, lambda params: None if params["base"] == "NaH" else yield_of(params))
    best = optimizer.recommendation
    assert sum(trial.params["base"] == "NaH" for trial in optimizer.trials()) <= 10
    assert best.params["base"] == "KOH"
    failing = best.choices["base"]["NaH"]
    assert (failing.measured, failing.untried, failing.value) == (0, False, None)
    assert failing.probability < 0.2


def test_added_rows_are_learnt_from_and_not_asked_again():
    optimizer = study({"ligand": list(LIGANDS), "base": list(BASES)}, budget=4)
    rows = [{"ligand": one, "base": base} for one in LIGANDS for base in BASES if base != "NaH" or one in "AEG"]
    optimizer.add([{"params": row, "value": yield_of(row | {"heat": 75})} for row in rows])
    asked = run(optimizer, lambda params: yield_of(params | {"heat": 75}))
    assert not any(batch[0] in rows for batch in asked)
    assert optimizer.recommendation.params == {"ligand": "D", "base": "NaH"}


@pytest.mark.parametrize("is_true", [True, False])
def test_a_far_better_reading_is_measured_again(is_true):
    optimizer = study(budget=24)
    run(optimizer, most=10)
    lucky = optimizer.ask()
    optimizer.tell(lucky, 5000)
    assert optimizer.recommendation.params == lucky.params
    assert any(f"trial {lucky.trial} alone" in warning for warning in optimizer.warnings)
    again = optimizer.ask()
    assert again.params == lucky.params
    optimizer.tell(again, 5001 if is_true else yield_of(again.params))
    assert (optimizer.recommendation.value > 1000) == is_true
    assert any("wild" in warning for warning in optimizer.warnings) != is_true


def test_a_correction_changes_the_answer():
    optimizer = study(SMALL)
    run(optimizer, small_yield, most=6)
    best = next(trial for trial in optimizer.trials() if trial.params == optimizer.recommendation.params)
    optimizer.correct(best.trial, 0.5)
    assert optimizer.recommendation.params == {"base": "NaH", "dry": False}


def pressure(params):
    return params["heat"] / 10 + 2 * (params["base"] == "NaH")


@pytest.mark.parametrize("safe", [False, True])
def test_a_limit_binds_the_recommendation_and_with_safe_the_trials(safe):
    starts = {"ligand": "A", "base": "KOH", "heat": 25}
    parameters = {name: {"choices": REACTION[name], "start": starts[name]} for name in ("ligand", "base")}
    parameters["heat"] = {"low": 20, "high": 100, "start": 25}
    optimizer = study(parameters, constraints=["bar <= 7"], safe=safe, budget=45)
    run(optimizer, lambda params: {"value": yield_of(params), "extras": {"bar": pressure(params)}})
    best = optimizer.recommendation
    assert best.feasible
    assert pressure(best.params) <= 7.05
    assert yield_of(best.params) > 50
    if safe:
        assert sum(pressure(trial.params) > 7 for trial in optimizer.trials()) <= 2


def test_max_step_binds_and_every_setting_is_still_reached():
    optimizer = study({"dry": [True, False], "dose": {"choices": [1, 2, 3, 4, 5, 6], "max_step": 1, "start": 1}})
    while trial := optimizer.ask():
        assert abs(trial.params["dose"] - optimizer.summary().current.params["dose"]) <= 1
        optimizer.tell(trial, [0.5, 3.5, 0.5, 0.25, 0.75, 4.5][trial.params["dose"] - 1] + trial.params["dry"])
        assert trial.trial < 30
    assert (optimizer.reason, optimizer.recommendation.params) == ("explored", {"dry": True, "dose": 6})


def test_a_long_study_forgets_neither_its_best_nor_what_it_has_tried():
    optimizer = study({"a": [f"a{at}" for at in range(26)], "b": [f"b{at}" for at in range(24)]})
    table = np.random.default_rng(0).normal(size=(26, 24))
    rows = [{"x": [a, b], "value": table[a, b]} for a, b in itertools.product(range(26), range(24))]
    optimizer.add(rows[:-4])
    asked = optimizer.ask_batch(6)
    assert sorted(trial.x for trial in asked[:5] if trial.x in [row["x"] for row in rows[-4:]]) == [
        row["x"] for row in rows[-4:]
    ]
    assert sum(one.measured for one in optimizer.recommendation.choices["a"].values()) == len(rows) - 4


def test_a_reading_that_meets_the_target_is_checked_and_then_stops_the_study():
    optimizer = study({"ligand": list(LIGANDS), "base": list(BASES)}, target=75, budget=24)
    measured = settings(run(optimizer, lambda params: yield_of(params | {"heat": 70})))
    assert optimizer.reason == "target"
    assert measured[-2:] == [("D", "NaH")] * 2


@pytest.mark.parametrize(("level", "is_code"), [(0.0, False), (300.0, False), (-9999.0, True)])
def test_a_choice_that_always_reads_the_same_is_no_error_code(level, is_code):
    optimizer = study(budget=16)
    run(optimizer, lambda params: level if params["base"] == "NaH" else 80 + params["heat"] / 10, batch=8)
    assert any("wild" in warning for warning in optimizer.warnings) == is_code
    assert (optimizer.recommendation.params["base"] == "NaH") == (level > 100)
