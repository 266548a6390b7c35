import argparse
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfstep.cli.placeholders import check, filled
from halfstep_client import InvalidInputError, Trial

PARAMETERS = [{"name": "tilt", "integer": False}, {"name": "laser power", "integer": False}]


def fill(word, **params):
    return filled([word], Trial(7, 0, "plus", params, [*params.values()], 5, ""))[0]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_argparse_reads_every_number_exactly(value):
    parser = argparse.ArgumentParser()
    parser.add_argument("--shift", type=float)
    assert parser.parse_args(["--shift", fill("{x}", x=value)]).shift == value


def test_formats():
    word = "{x:.2f} {x:+.1e} {x:.3} {n} {n:.1f} {trial:03d} {x:y} {x:1} ${x:-1}"
    assert fill(word, x=1.2345, n=3, **{"x:y": 2.0}) == "1.23 +1.2e+00 1.23 3 3.0 007 2.0 {x:1} ${x:-1}"


@pytest.mark.parametrize(
    ("word", "mend"),
    [
        ("p={Laser Power}", "{laser power}"),
        ("{laser_power:.2f}", "{laser power}"),
        ("{lazer power}", "{laser power}"),
        ("{ tilt }", "{tilt}"),
        ("--tilt={tlit}", "{tilt}"),
        ("{tilt:%.2f}", "{tilt:.2f}"),
        ("{tilt:d}", "{tilt:.0f}"),
    ],
)
def test_a_slip_is_refused(word, mend):
    with pytest.raises(InvalidInputError, match=re.escape(mend)):
        check(["rig", word], PARAMETERS)


def test_a_script_keeps_its_braces():
    assert check(["{print tilt}", '{"tilt": 1}', "echo ${TILT}", "{}", "{tilt:1}"], PARAMETERS) == []
    (warning,) = check(["BEGIN { print {Tilt} + {laser power:g} }"], PARAMETERS)
    assert "write {tilt}" in warning
