"""How a constraint's text is read, and what is refused."""

import math

import numpy as np
import pytest

from halfstep.errors import InvalidInputError
from halfstep.objective.limits import SideLimits
from halfstep.space.space import Space
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.specification import Specification
from halfstep.validation import validate

NAMES = ("water", "ethanol", "flow rate", "x0", "x1", "field", "temperature", "2theta")


def filled(constraints, parameters=None, **fields):
    parameters = parameters or dict.fromkeys(NAMES, (0, 100))
    return validate(Specification, {"parameters": parameters, "constraints": constraints, **fields}).filled("s", 0)


def space(constraints, parameters=None, **fields):
    specification = filled(constraints, parameters, **fields)
    return Space(specification.parameters, specification.constraints)


def starts(constraints, parameters):
    return [one.start for one in filled(constraints, parameters).parameters]


@pytest.mark.parametrize(
    "text",
    [
        "water + 2*ethanol <= 100",
        "water+2ethanol≤100",
        " water\u00a0+ 2 × ethanol < 1e2\n",
        "\ufeff100 ≥ `water` + ethanol*2",
        "water/2 + ethanol =< 50",
        "water <= 2(50 − ethanol)",
        "-water - 2 ethanol + 100 => 0",
        "0.1*water + .2*ethanol + 0*x0 <= 10.",
    ],
)
def test_spellings_of_one_linear_constraint(text):
    found = space([text])
    assert found.starts[:2].tolist() == [40, 30]
    assert found.tied.tolist() == [True, True] + [False] * 6
    assert found.allows(np.array([20, 40, *[1] * 6])) and not found.allows(np.array([20.001, 40, *[1] * 6]))


@pytest.mark.parametrize(
    ("texts", "name", "low", "high"),
    [
        (["loss <= 0.1"], "loss", -math.inf, 0.1),
        (["2 <= pressure <= 3.5"], "pressure", 2, 3.5),
        (["3.5 > pressure > 2"], "pressure", 2, 3.5),
        (["pressure >= 2", "pressure <= 4", "2*pressure <= 7"], "pressure", 2, 3.5),
        (["-`beam loss (%)` / 0.1 >= -3"], "beam loss (%)", -math.inf, 0.3),
        ("g0 <= 0", "g0", -math.inf, 0),
        (["yield >= 80"], "yield", 80, math.inf),
        (["temperature_sd <= 1"], "temperature_sd", -math.inf, 1),
        (["stage.Δp[0] >= -1e-3"], "stage.Δp[0]", -0.001, math.inf),
    ],
)
def test_another_name_is_a_side_reading(texts, name, low, high):
    found, sides = space(texts), SideLimits.of(filled(texts).parameters, filled(texts).constraints, safe=False)
    assert (sides.names, sides.low.tolist(), sides.high.tolist()) == ((name,), [low], [high])
    assert not found.tied.any()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Water <= 3", "did you mean 'water'"),
        ("watr <= 3", "did you mean 'water'"),
        ("wtaer + ethanol <= 3", "did you mean 'water'"),
        ("tempratur <= 3", "did you mean 'temperature'"),
        ("flow_rate <= 3", "did you mean 'flow rate'"),
        ("x2 <= 3", "did you mean 'x0'"),
        ("flow rate <= 3", "as `flow rate`"),
        ("2theta <= 3", "as `2theta`"),
        ("beam loss <= 3", "backticks"),
        ("`beam loss <= 3", "between two backticks"),
        ("water + loss <= 3", "either parameters or one side reading"),
        ("loss <= 3 bar", "no units"),
        ("loss <= 5%", "plain number"),
        ("loss <= 0,5", "decimals with a point"),
        ("water <= 1 and ethanol <= 2", "a text of its own"),
        ("water * ethanol <= 3", "not linear"),
        ("1 / water <= 3", "not linear"),
        ("water**2 <= 3", "not linear"),
        ("abs(water) <= 3", "not linear"),
        ("print('a') <= 3", "not linear"),
        ("water / 0 <= 3", "divides by 0"),
        ("water != 3", "use <="),
        ("water", "a comparison should follow"),
        ("", "a number or a name"),
        ("1 <= 2", "limits nothing"),
        ("1 <= water >= 0", "different ways"),
        ("water <= 1e999999999", "out of range"),
        ("1e200 * 1e200 * water <= 1", "out of range"),
        ("(" * 2000 + "water" + ")" * 2000 + " <= 1", "deep"),
        ("loss == 1", "give it a range"),
        ("3 <= loss <= 2", "at least 3 and at most 2"),
    ],
)
def test_a_refusal_names_the_constraint_and_the_mend(text, said):
    with pytest.raises(InvalidInputError) as caught:
        filled(["x0 <= 90", text])
    assert said in str(caught.value)
    assert str(caught.value).startswith("constraints[1]: ")


UNIT = {"low": 0, "high": 1}


@pytest.mark.parametrize(
    ("parameters", "texts", "said"),
    [
        ({"a": UNIT, "b": UNIT}, ["a + b >= 3"], "within the bounds (a from 0 to 1, b from 0 to 1) keeps 'a + b >= 3'"),
        ({"a": UNIT, "b": UNIT}, ["a >= 3"], "within the bounds (a from 0 to 1)"),
        (
            {"a": UNIT, "b": UNIT},
            ["a + b >= 1", "a <= 0.9", "2*a + 2*b <= 1"],
            "keep 'a + b >= 1', '2*a + 2*b <= 1' tog",
        ),
        (dict.fromkeys("abc", UNIT), ["a <= b - 0.1", "b <= c", "c <= a"], "no point can keep"),
        (dict.fromkeys("ab", UNIT | {"step": 0.3}), ["a + b == 1"], "on the steps (a by 0.3, b by 0.3)"),
        (dict.fromkeys("ab", UNIT | {"high": 9, "integer": True}), ["3*a + 5*b == 7"], "on the steps"),
        ({"a": UNIT, "b": UNIT}, ["a + b >= 2"], "only one setting"),
        ({"a": UNIT, "b": UNIT}, ["a + b == 1", "a = b"], "only one setting"),
        ({"a": UNIT, "b": {"low": 2, "high": 2}}, ["b <= 1"], "b from 2 to 2"),
        (dict.fromkeys("ab", UNIT | {"start": 0.8}), ["a + b <= 1"], "start breaks 'a + b <= 1'; leave it out, or"),
        ({"a": UNIT | {"start": 0.8}, "b": UNIT}, ["a + 0.3 <= b"], "the start breaks"),
        ({"a": UNIT | {"periodic": True}, "b": UNIT}, ["a <= b"], "'a' is periodic"),
    ],
)
def test_constraints_that_cannot_be_kept_are_refused_with_the_cause(parameters, texts, said):
    with pytest.raises(InvalidInputError) as caught:
        filled(texts, parameters)
    assert said in str(caught.value)


def test_a_default_start_makes_room_for_a_given_one():
    assert starts(["a + b + c == 1"], dict.fromkeys("abc", UNIT)) == pytest.approx([1 / 3] * 3, abs=1e-15)
    assert starts(["a + b + c == 1"], {"a": UNIT | {"start": 0.8}, "b": UNIT, "c": UNIT}) == [0.8, 0.1, 0.1]
    assert starts(["a + b <= 0.3"], {"a": {"start": 0.1}, "b": {"start": 0.2}}) == [0.1, 0.2]
    assert sorted(starts(["a + b + c == 1"], dict.fromkeys("abc", UNIT | {"step": 0.05}))) == [0.3, 0.35, 0.35]
    assert starts(["a <= 0.2"], {"a": UNIT}) == [0.2]


def test_strict_means_strict_on_steps():
    first, second = starts(["a < b"], dict.fromkeys("ab", UNIT | {"high": 8, "integer": True}))
    assert second == first + 1


def test_safe_needs_a_side_limit_and_a_start():
    with pytest.raises(InvalidInputError, match="limits on side readings, and there is none"):
        filled(["a <= 0.9"], {"a": UNIT | {"start": 0.5}}, safe=True)
    with pytest.raises(InvalidInputError, match="give a start to 'b'"):
        filled(["loss <= 1"], {"a": UNIT | {"start": 0.5}, "b": UNIT}, safe=True)
    accepted = filled(["loss <= 1"], {"a": UNIT | {"start": 0.5}, "b": (1, 1)}, safe=True)
    assert Definition.of("", accepted).objective.limits.safe
