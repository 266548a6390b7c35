import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfstep.cli.printed import Pattern, doubt, json_result, last_number


@pytest.mark.parametrize(
    ("printed", "value"),
    [
        ("step 1\nloss=-1.5e-3\r\n", -0.0015),
        ("It is 0.5.", 0.5),
        ("E = 1.25D+02 m/s^2 in run2, solver v1.2.3 info", 125),
        ("\x1b[32m\u22127\x1b[0m", -7),
        ("\u20130.25", -0.25),
        ("7,0.53", 0.53),
        ("[1, -.5]", -0.5),
        ("took...12ms", 12),
        (" -0.7654321-120", -0.7654321e-120),
        ("1.500+101", 1.5e101),
        ("range 0.5-100", 100),
        ("0.25 mol-1 s-2", 0.25),
        ("run-2.5", 2.5),
        ("0.25 +/- 0.01", 0.25),
        ("-2e3±5 K", -2000),
        ("0.2512(14)", 0.2512),
        ("0.25\n*********", 0.25),
        ("0.25, and none of the rest", 0.25),
    ],
)
def test_the_last_number(printed, value):
    assert last_number(printed) == value


@pytest.mark.parametrize(
    "word", ["nan", "-Infinity", "NA", "-1.#IND00", "-nan(ind)", "None", "N/A", '"null"}', "*****", "\nNone"]
)
def test_an_earlier_number_does_not_stand_in_for_a_failure(word):
    assert not math.isfinite(last_number(f"step 3: {word}\n"))


@pytest.mark.parametrize("printed", ["", "x2 done", "0,53", "1,234.5", "-1,5e-3", "0,53 ± 0,02", "0,53 ± 2"])
def test_what_is_in_doubt_is_not_guessed(printed):
    with pytest.raises(ValueError, match=r"no number|comma"):
        last_number(printed)


@given(st.floats(allow_nan=False), st.sampled_from(["{!r}", "{:.17e}", "{:+.17G}", "{:30.17g} cm-1 ", "{!r} ± 3"]))
def test_any_number_comes_back_as_it_was_printed(value, form):
    printed = f"epoch 3\r\nloss: {form.format(value)}\n"
    assert last_number(printed) == Pattern(r"loss: *([^ \n]+)").number(f"{printed}took 2 s") == value


@pytest.mark.parametrize(
    ("printed", "line"),
    [
        ("loss: 0.25 V\n", ""),
        ("epoch 1\nepoch 2\n  \u22120.25\n\n", ""),
        ("tensor(0.25, device='cuda:1')", "tensor(0.25, device='cuda:1')"),
        ("0.25\n10%\r99% done", "99% done"),
        ("step 3\nDiverged", "step 3"),
    ],
)
def test_a_number_that_may_not_be_the_result(printed, line):
    assert doubt(printed) == line


@pytest.mark.parametrize(
    ("printed", "result"),
    [
        ('step 1\r\n{"value": 0.5, "extras": {"a": 1}}\r\n\r\n', {"value": 0.5, "extras": {"a": 1}}),
        ('{"trial": 9, "value": null}', {"value": None, "extras": {"trial": 9}}),
        ('{"failed": true, "note": "dark"}', {"failed": True, "note": "dark"}),
        ('{"loss": 0.5}', None),
        ('{"value": 0.5}\n7', None),
        ("[" * 5000, None),
        ('step 1\n{\n  "value": 0.5,\n  "room": 21\n}\n', {"value": 0.5, "extras": {"room": 21}}),
        ('{"Value": 0.5, "StdErr": 0.1}', {"value": 0.5, "stderr": 0.1}),
        ("{'value': np.float64(0.5), 'a': array([1., inf])}", {"value": 0.5, "extras": {"a": [1, math.inf]}}),
        ("{'value': len('ab')}", None),
        ('{"failed": 1}', {"failed": 1}),
    ],
    ids=range(11),
)
def test_a_last_line_of_json(printed, result):
    assert json_result(printed) == result


CHATTY = "epoch 1 loss: 9 acc: 0.1\r\nepoch 2 loss: \x1b[1m-1.5e-3\x1b[0m acc: 0.9 ± 0.2\r\nrun7 took 0,53 s\r\n"


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (r"loss: (\S+)", -0.0015),
        (r"epoch \d loss: \S+", -0.0015),
        (r"epoch (\d).*acc: (?P<value>\S+)", 0.9),
        (r"energy (\S+)|acc: (\S+)", 0.9),
        (r"acc: (\S+)$", 0.1),
        (r"loss: \D*([\d.]+)", -0.0015),
        (r"± (\S+)", 0.2),
        (r"run(\d)", 7),
    ],
)
def test_match_picks_the_value(expression, value):
    assert Pattern(expression).number(CHATTY) == value


@pytest.mark.parametrize("expression", [r"energy (\S+)", "", r"loss: (.*)", r"took (\S+)", r"took (\d+)", "(epoch)"])
def test_match_does_not_guess(expression):
    with pytest.raises(ValueError, match=r"--match|comma"):
        Pattern(expression).number(CHATTY)
