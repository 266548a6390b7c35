"""Bodies as clients really send them."""

import json

import pytest

from halfstep.errors import InvalidInputError
from halfstep.formats.bodies import Body, read
from halfstep.study.specification.requests import Tell
from halfstep.study.specification.specification import Specification
from tests.support.api import GAINS, HttpStudy, ok, refused

FORM = "application/x-www-form-urlencoded"
NUMBERS = {
    "2.5": 2.5,
    "+4.7100E+02": 471.0,
    " -3.2e-7\r\n": -3.2e-7,
    ".5": 0.5,
    "5.": 5.0,
    "007": 7.0,
    "1.5D+02": 150.0,
    "\u22124": -4.0,
    "8,25": 8.25,
    "0,125": 0.125,
    "1234,567": 1234.567,
    "1,234E+00": 1.234,
    "1.234": 1.234,
}
FAILURES = ["NaN", "nan", "-nan(ind)", "NA", "null", "None", "Inf", "-Infinity", "1.#INF", "ovf", "-OVF", "#N/A"]
FAILURES += ["failed", "FAIL", "n/a", "Error", "n.a."]
FAILURES += ["9.9E37", "+9.91E+37", "-9.8e37", "1e999", "9" * 5000]
REFUSALS = [
    ('{"trial":0,"value":"2,500"}', "comma"),
    ('{"trial":0,"value":"1.2,3.4"}', "comma"),
    ('{"trial":0,"value":2,5}', "comma"),
    ('{"value":-2,5,"trial":0}', "comma"),
    ('{"trial":0,"value":[2,5]}', "comma"),
    ("'{trial:0,value:2.5}'", "quot"),
    ("{'trial':0,'value':2.5}", "quot"),
    ("{“trial”:0,“value”:2.5}", "quot"),
    ('{"trial":0,"valeu":2.5}', "did you mean 'value'"),
    ('{"trial":0}', "no value"),
    ('{"trial":0,"value":[]}', "no value"),
    ("trial=0&value=", "no value"),
    ('{"trial":0,"value":false}', "not a number"),
    ('{"trial":true,"value":1}', "not a number"),
    ('{"trial":0.5,"value":1}', "integer"),
    ('{"trial":0,"value":"2.5 mV"}', "unit"),
    ('{"trial":0,"value":"1_000"}', "not a number"),
    ('{"trial":0,"value":1,"value":2}', "twice"),
    ('{"trial":0,"value":1,"Value":2}', "twice"),
    ("trial=0&value=1&extras.a=1&extras[a]=2", "twice"),
    ("trial=0&value=1&value=2", "2 values"),
    ('{"trial":0,"value":1,"note":"C:\\data"}', "backslash"),
    ('{"trial":0,"value":1', "line 1"),
    ('{"trial":0,"value":1,"note":"a\\u0000"}', "NUL"),
    ('{"trial":0,"value":1,"extras":{"a":["\\ud800",1]}}', "surrogate"),
    ("@reading.json", "file"),
    ("2.5", "neither"),
    ("", "required"),
]


def told(text, content_type="", encoding="utf-8"):
    return read(Tell, Body(text.encode(encoding), content_type))


@pytest.mark.parametrize(("text", "value"), NUMBERS.items())
def test_numbers_as_text(text, value):
    assert told(json.dumps({"trial": 0, "value": text})).value == value
    assert told(f"value={text}&trial=0", FORM).value == value
    if "," not in text:
        assert told(f'{{"trial": 0, "value": {text}}}').value == value


@pytest.mark.parametrize("text", FAILURES, ids=lambda text: text[:10])
def test_failed_measurements(text):
    for body in (f'{{"trial":0,"value":{text}}}', f'{{"trial":[0],"value":["{text}"]}}', f"trial=0&value={text}"):
        assert told(body).is_failure


@pytest.mark.parametrize("content_type", ["", "application/json", FORM, "text/plain; charset=ISO-8859-1"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_under_any_label(encoding, content_type):
    for body in ('{"TRIAL": 3.0, "Value": 2.5, "Note": "5 µW – 20 °C"}\r\n', "trial=3&value=2.5&note=5 µW – 20 °C\r\n"):
        assert told(body, content_type, encoding) == Tell(trial=3, value=2.5, note="5 µW – 20 °C")


@pytest.mark.parametrize(
    "body",
    [
        '{"trial":[3],"value":[[2.5]],"note":["a b"],"extras":{"room":[21]},"failed":[false]}',
        '[{"trial":"3","value":2.5,"note":"a b","extras":{"room":21},"gradient":[],"studyId":"",}]\0',
        '\'{"trial":3,"value":2.5,"note":"a b","extras":{"room":21},"failed":False}\'',
        json.dumps('{"trial":3,"value":2.5,"note":"a b","extras":{"room":21}}'),
        "%7B%22trial%22:3,%22value%22:2.5,%22note%22:%22a+b%22,%22extras%22:%7B%22room%22:21%7D%7D",
        "trial=3.000000&value=2%2C5&note=a+b&extras.room=21&failed=FALSE",
        'trial=3&value=2.5&note=a%20b&extras={"room":21}',
    ],
)
def test_other_spellings_of_one_tell(body):
    assert told(body) == Tell(trial=3, value=2.5, note="a b", extras={"room": 21})


def test_code_pages():
    assert read(Tell, Body("trial=0&value=1&note=µ".encode() + " 20°".encode("cp1252"))).note == "µ 20°"
    assert told("trial=0&value=1&note=20%B0C", FORM).note == "20°C"
    assert told('{"trial":0,"value":1,"note":"шум"}', "text/plain; charset=windows-1251", "cp1251").note == "шум"


def test_a_specification_from_matlab_or_r():
    sent = """{"Name": ["laser "], "Direction": "Maximise", "Method": "SPSA1A", "budget": "2e2", "seed": {},
        "gains": {"a": [0.1], "A": "5", "C": "0,2"},
        "parameters": {"name": 7, "low": [], "high": "1,5", "start": 0, "maxStep": 1, "log": "false"}}"""
    assert read(Specification, Body(sent.encode())) == Specification(
        name="laser",
        direction="maximize",
        budget=200,
        gains={"a": 0.1, "A": 5, "c": 0.2},
        parameters=[{"name": "7", "high": 1.5, "start": 0, "max_step": 1}],
    )
    with pytest.raises(InvalidInputError, match=r"parameters\[0\].high.*comma"):
        read(Specification, Body(sent.replace("1,5", "1,500").encode()))


def test_a_refusal_names_its_cause_and_leaves_the_trial_open(http):
    study = HttpStudy(http, gains=GAINS)
    study.ask()
    for body, word in REFUSALS:
        refused(http.post(f"{study.path}/tell", content=body.encode()), 422, word)
    assert study.listed("trials")[0]["status"] == "open"


def test_forms_multipart_files_and_the_query_reach_the_database(http):
    study = HttpStudy(http, gains=GAINS)
    ways = [
        {"content": "trial=0&value=+2.5E+00", "headers": {"Content-Type": FORM}},
        {"files": {"trial": (None, "1"), "value": (None, "2,5")}},
        {"files": {"trial": (None, "2"), "value": ("reading.txt", b"2.5\r\n")}},
        {"files": {"file": ("tell.json", '{"trial": 3, "value": 2.5}'.encode("utf-16"))}},
        {"params": {"trial": 4, "value": 2.5}},
        {"params": {"trial": 5}, "json": {"value": 2.5}},
    ]
    for way in ways:
        study.ask()
        ok(http.post(f"{study.path}/tell", **way))
    assert [trial["value"] for trial in study.listed("trials")] == [2.5] * len(ways)


@pytest.mark.parametrize(
    "body", ['{"Items": {"trial": 0, "value": 2}}', '[{"trial": 0, "value": 2}]', "trial=0&value=2"]
)
def test_a_batch_of_one_may_be_collapsed(http, body):
    study = HttpStudy(http, gains=GAINS)
    study.ask()
    assert [one["outcome"] for one in ok(http.post(f"{study.path}/batch/tell", content=body))["items"]] == ["recorded"]
