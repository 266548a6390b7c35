"""Several objectives in bodies and study files, as clients really send them."""

import json

import pytest

from halfstep.errors import InvalidInputError
from halfstep.formats.bodies import Body, read
from halfstep.formats.study_file import read_study_file
from halfstep.study.specification.requests import Patch, Tell
from halfstep.study.specification.specification import Specification

BOX = {"parameters": {"x": [0, 1]}}
LISTS = {
    "1.5,-2": [1.5, -2],
    "80, 3": [80, 3],
    "80 ,3": [80, 3],
    "-1,-2": [-1, -2],
    "1,5;2,5": [1.5, 2.5],
    "1,5 2,5": [1.5, 2.5],
    "1,5, 2,5": [1.5, 2.5],
    "80;120": [80, 120],
    "1.5%092": [1.5, 2],
    "1.5%0D%0A2%0D%0A": [1.5, 2],
    "+1.5E+00,-2.0E+01,+3.0E+00": [1.5, -20, 3],
    "1.5E+00 2E+01": [1.5, 20],
    "[80,3]": [80, 3],
    "[1.5, nan]": [1.5, None],
    "1.5,9.9E37": [1.5, None],
    ";2": [None, 2],
    "failed 2": [None, 2],
}


def told(text):
    return read(Tell, Body(text.encode()))


@pytest.mark.parametrize("field", ["value", "values"])
@pytest.mark.parametrize(("text", "values"), LISTS.items())
def test_a_list_as_text(field, text, values):
    assert told(f"trial=0&{field}={text}").values == values


@pytest.mark.parametrize("text", ["80,120", "1,234.5", "1.234,5", "1 234", "1,5,2", "1,5,2,5", "1,234;5", ";"])
def test_what_could_be_other_numbers_is_not_divided(text):
    with pytest.raises(InvalidInputError, match=r"comma|not a number"):
        told(f"trial=0&values={text}")


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ('{"Trial": 0, "VALUES": {"a": ["1,5"], "b": +2.0E0, "c": [], "d": NaN,}}', {"a": 1.5, "b": 2, "d": None}),
        ('{"trial": 0, "value": {"a": 1.5, "b": "2"}}', {"a": 1.5, "b": 2}),
        ("trial=0&values.a=1,5&values[b]=2&values.c=", {"a": 1.5, "b": 2}),
        ('trial=0&values={"a": 1.5}', {"a": 1.5}),
        ('{"trial": 0, "values": [[1.5], ["2,5"], [], null]}', [1.5, 2.5, None, None]),
        ("trial=0&values[]=1,5&values[]=2", [1.5, 2]),
        ('{"trial": 0, "value": 1, "values": null}', None),
        ("trial=0&value=1&values=", None),
    ],
)
def test_other_spellings_of_values(body, values):
    assert told(body).values == values


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('{"trial": 0, "value": 1.2, 3.4}', "square brackets"),
        ('{"trial": 0, "values": {"a": 1,5}}', "decimal comma"),
        ("trial=0&values.cost=3 EUR", "values.cost: .*without a unit"),
        ("trial=0&values=80,3,4", "a comma and a space"),
        ("trial=0&values.a=&values.b=", "no value"),
        ('{"trial": 0, "values": [1, true]}', r"values\[1\]: true or false"),
    ],
)
def test_a_refusal_says_what_to_send(body, message):
    with pytest.raises(InvalidInputError, match=message):
        told(body)


def specified(fields):
    return read(Specification, Body(json.dumps(BOX | fields).encode()))


FILES = {
    ".toml": 'max_seconds = 6e2\nparameters = { x = [0, 1] }\n[objectives]\nNO = " Minimise"\n'
    'pH = { Match = "7,5", within = 0.10 }',
    ".yaml": "Max Seconds: 600\nparameters: {x: [0, 1]}\nobjectives:\n  NO: MINIMIZE\n  pH: {match: 7.5, within: 1e-1}",
    ".json": '{"maxSeconds": [600], "parameters": {"x": [0, 1]}, "Objectives": [{"Name": ["NO"], "weight": [],\n'
    '"Direction": ["minimize "]}, {"name": "pH", "direction": "", "match": 7.5, "within": .1}]}',
}


@pytest.mark.parametrize("suffix", FILES)
def test_objectives_in_a_study_file(suffix):
    fields = read_study_file("study", FILES[suffix].encode(), suffix)
    goals = {"NO": "minimize", "pH": {"match": 7.5, "within": 0.1}}
    assert read(Specification, Body(json.dumps(fields).encode())) == Specification(
        **BOX, objectives=goals, max_seconds=600
    )


def test_an_objective_may_be_called_name():
    goals = specified({"objectives": {"name": "Maximize", "cost": "minimize"}}).objectives
    assert [(goal.name, goal.direction) for goal in goals] == [("name", "maximize"), ("cost", "minimize")]


@pytest.mark.parametrize("field", ["direction", "directions", "objectives"])
@pytest.mark.parametrize("given", [["maximize", "minimize"], '["maximize", "minimize"]', "maximize, minimize"])
def test_a_list_of_directions_is_told_what_to_send(field, given):
    with pytest.raises(InvalidInputError, match='"yield": "maximize"') as refusal:
        specified({field: given})
    assert "comma" not in refusal.value.detail


def test_a_patch_from_a_form_or_from_matlab():
    form = read(Patch, Body(b"weights.cost=0,5&maxSeconds=60&match=2,5&within=1e-1"))
    assert form == Patch(weights={"cost": 0.5}, max_seconds=60, match=2.5, within=0.1)
    collapsed = read(Patch, Body(b'{"objectives": {"name": "cost", "weight": [2]}, "weights": {"yield": null}}'))
    assert collapsed == Patch(objectives={"cost": {"weight": 2}}, weights={"yield": None})
