"""Numbers as Python's libraries hold them: the SDK and a study in process store the same."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import halfstep

MISSING = [
    np.ma.masked,
    np.ma.array([5.0], mask=True),
    np.ma.array(5.0, mask=True),
    pd.NA,
    pd.Series([None], dtype="Int64"),
]
THREES = [
    np.array(3),
    np.array([[3.0]]),
    np.ma.array([3]),
    pd.Series([3]),
    Decimal(3),
    Fraction(3),
    np.complex64(3),
    [3],
]
NO_NUMBERS = [
    True,
    np.True_,
    np.array([True]),
    3 + 1j,
    np.complex128(3 + 1j),
    np.timedelta64(3, "ns"),
    np.array([3, 4]),
]
ONE = {"parameters": {"x": (0, 9)}, "budget": 100}


def outcomes(study):
    return [(one.status, one.value) for one in study.trials()]


def test_a_value_is_told_corrected_or_added_alike(make):
    study = make(**ONE)
    wanted = len(MISSING) * [("failed", None)] + len(THREES) * [("measured", 3)]
    trials = study.ask_batch(2 * len(wanted))
    for given, told, corrected in zip(MISSING + THREES, trials[::2], trials[1::2], strict=True):
        study.tell(told, given)
        study.tell(corrected, 7)
        study.correct(corrected, given, rewind=False)
    assert outcomes(study)[: len(trials) : 2] == outcomes(study)[1 : len(trials) : 2] == wanted
    for row in (lambda x: {"x": [x]}, lambda x: {"x": x}):
        study = make(**ONE)
        study.add([row(at / 2) | {"value": given} for at, given in enumerate(MISSING + THREES)])
        assert outcomes(study) == wanted


def test_what_is_no_real_number_is_refused(make):
    study = make(**ONE)
    trial = study.ask()
    for given in NO_NUMBERS:
        with pytest.raises(ValueError, match=r"value|JSON"):
            study.tell(trial, given)
    assert outcomes(study) == [("open", None)]


def test_the_details_of_a_measurement(make):
    study = make(**ONE)
    trials = iter(study.ask_batch(len(THREES) + len(MISSING) + 1))
    for given in THREES:
        study.tell(next(trials), 1, stderr=given, actual={"x": given})
    assert {(one.stderr, *one.actual) for one in study.trials()[: len(THREES)]} == {(3, 3)}
    for given in MISSING:
        trial = next(trials)
        with pytest.raises(ValueError, match="actual"):
            study.tell(trial, 1, actual={"x": given})
        study.tell(trial, 1, stderr=given)
        assert study.trials()[trial.trial].stderr is None
    extras = {"a": np.ma.masked, "b": pd.NA, "c": Decimal("1.5"), "d": np.ma.array([1, 2], mask=[0, 1]), "e": np.True_}
    study.tell(trial := next(trials), 1, extras=extras)
    assert study.trials()[trial.trial].extras == {"a": None, "b": None, "c": 1.5, "d": [1, None], "e": True}


def test_a_gradient_with_a_hole_fails_and_one_with_names_goes_by_them(make):
    study = make(parameters={"x": (0, 9), "y": (0, 9)}, method="rm")
    for given in (np.ma.array([1, 2], mask=[0, 1]), [1, pd.NA], pd.Series({"y": 2, "x": 1}), np.array([[1], [2]])):
        study.tell(study.ask(), gradient=given)
    assert [(one.status, one.gradient) for one in study.trials()][2:] == 2 * [("measured", [1, 2])]
    assert [one.status for one in study.trials()][:2] == 2 * ["failed"]


def test_optimize_fails_a_trial_whose_reading_is_masked(make):
    study, readings = make(**ONE | {"budget": 4}), iter([np.ma.masked_invalid([math.nan]).mean()])
    study.optimize(lambda params: next(readings, Decimal(3)))
    assert outcomes(study)[:2] == [("failed", None), ("measured", 3)]


@pytest.mark.parametrize("vectorized", [False, True])
def test_minimize_does_not_take_a_masked_reading_for_a_low_one(vectorized):
    def run(hole):
        def fun(x):
            value = (x[0] - 2) ** 2 + 1
            return np.ma.array(value - 9 * (x[0] < 3), mask=x[0] < 3) if hole else np.where(x[0] < 3, np.nan, value)

        options = {"gains": {"a": 0.05, "c": 0.1}, "seed": 1, "budget": 30, "vectorized": vectorized}
        return halfstep.minimize(fun, [4.0], bounds=[(0, 9)], **options)

    masked, plain = run(True), run(False)
    assert (masked.x, masked.nit, masked.fun) == (plain.x, plain.nit, plain.fun)
