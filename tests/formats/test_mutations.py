"""Good input with a few bytes changed is read or refused. Nothing else may happen, and no number is made up."""

import json
import random
import re
from contextlib import suppress

import pytest

from halfstep.errors import InvalidInputError
from halfstep.formats.bodies import Body, read
from halfstep.formats.fields import read_model
from halfstep.formats.study_file import read_study_file
from halfstep.formats.uploads import read_upload
from halfstep.study.specification.requests import Tell
from halfstep.study.specification.specification import Specification

SIGNS = [*"\"',;\t\n\r\0{}[]:=&.-e#\\ −é٣", "e999", "9" * 400, "null", "```", "/*", "*a", "!!bool ", "!!set ", "<<: "]


def mutants(text, count):
    rng = random.Random(0)
    for _ in range(count):
        changed = text
        for _ in range(rng.choice([1, 1, 2, 4])):
            at = rng.randrange(len(changed) + 1)
            changed = changed[:at] + rng.choice(["", *SIGNS]) + changed[at + rng.choice([0, 0, 1, 5]) :]
        yield changed


def tell(data):
    return [read(Tell, Body(data))]


def worksheet(data):
    return [entry.tell for entry in read_upload(Body(data)).entries]


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (tell, '{"trial": 3, "value": 12.75, "extras": {"a": [1, 2]}, "actual": {"x": 1.5}}'),
        (tell, "trial=3&value=1,75&extras.a=2&actual[x]=4"),
        (worksheet, 'Plate 1\r\ntrial;param:pH;note;value\r\n0;7,41;"a;b";1.234,5\r\n1;7,5;;0,25\r\n'),
    ],
)
def test_a_value_that_is_read_has_the_digits_that_were_sent(reader, text):
    values = 0
    for mutant in mutants(text, 600):
        with suppress(InvalidInputError):
            for value in (one.value for one in reader(mutant.encode()) if one.value):
                digits = re.sub(r"\D|0*e.*", "", f"{value:.14e}")[:10]
                assert digits in re.sub(r"\D", "", mutant) or "9" * 400 in mutant, mutant
                values += 1
    assert values > 20


@pytest.mark.parametrize(
    "text",
    [
        "budget: 9\nparameters:\n  - name: x\n    low: 0\n    high: 1.5",
        "budget = 9\n[parameters]\nx = [0, 1.5]",
        "x, int, 1, 0, 9, 1, 0.002\ny,1,0,9,1,0.002",
    ],
)
def test_a_study_file_gives_json_or_a_refusal(text):
    for mutant in mutants(text, 200):
        with suppress(InvalidInputError):
            fields = read_study_file("f", mutant.encode())
            assert json.loads(json.dumps(fields)).keys() == fields.keys()
            read_model(Specification, fields)
