"""Choices stay what the person wrote, and their descriptors may be a table in a file."""

import json

import pytest

from halfstep.errors import InvalidInputError
from halfstep.formats.descriptor_tables import with_table
from halfstep.formats.fields import read_model
from halfstep.formats.study_file import read_study_file
from halfstep.study.specification.specification import Specification
from tests.support.workbooks import workbook

FILES = {".yaml": "parameters:\n  p: %s", ".toml": "[parameters]\np = %s", ".json": '{"parameters": {"p": %s}}'}
SIZES = {"THF": {"size": 1.5}, "1,4-dioxane": {"size": 2}}


def specification(suffix, text):
    return read_model(Specification, read_study_file("study", text.encode(), suffix))


@pytest.mark.parametrize(
    ("suffix", "written", "choices"),
    [
        (".yaml", "[no, on, 007, 1.10, 1e3, 0x1F, 1_0, null, =, 2026-03-01, 1:2]", None),
        (".yaml", "[008, 009, 100]", None),
        (".yaml", "[yes, no]", None),
        (".yaml", "[auto, 8, 0.5, true, '8']", ["auto", 8, 0.5, True, "8"]),
        (".yaml", "[0.10, 0.25, 0.50]", [0.1, 0.25, 0.5]),
        (".yaml", "[1e-3,1e-2,1]", [0.001, 0.01, 1]),
        (".toml", '["no", 1.10, 2026-03-01, 8, true]', ["no", "1.10", "2026-03-01", 8, True]),
        (".json", '["no", 1.10, 007, 8, true]', ["no", "1.10", "007", 8, True]),
    ],
)
def test_choices_stay_as_written(suffix, written, choices):
    (parameter,) = specification(suffix, FILES[suffix] % written).parameters
    assert json.dumps(parameter.choices) == json.dumps(choices or written[1:-1].split(", "))


@pytest.mark.parametrize(
    ("suffix", "written", "mend"),
    [
        *((suffix, "[1.9, 1.10, 1.11]", '"1.10" with its quotes') for suffix in FILES),
        (".yaml", "[007, 012]", "could be the bounds"),
        (".yaml", "[THF, 1,4-dioxane]", "quotes around the whole name"),
        (".yaml", "[THF, N,N-dimethylformamide]", "quotes around the whole name"),
        (".toml", "[007, 012, 013]", "a name needs quotes"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(suffix, written, mend):
    with pytest.raises(InvalidInputError, match=mend):
        specification(suffix, FILES[suffix] % written)


def test_a_bare_word_names_the_same_choice_everywhere():
    text = """
    parameters:
      - name: lot
        choices: [1.1, 1.10, 7, 007]
        start: 1.10
        descriptors: {1.1: &a {n: 1.10}, 1.10: {n: 2}, 7: *a, 007: *a}
      - {name: x, low: 0, high: 1.10, when: {lot: [007]}}
    forbid:
      - lot: 007
    """
    study = specification(".yaml", text)
    lot, x = study.parameters
    assert (lot.start, lot.descriptor_table()[:, 0].tolist()) == ("1.10", [1.1, 2, 1.1, 1.1])
    assert (x.high, x.when, study.forbid) == (1.1, {"lot": ["007"]}, [{"lot": ["007"]}])


def described(tmp_path, content, **fields):
    (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
    return with_table({"name": "solvent", "descriptors": "table", **fields}, tmp_path)


@pytest.mark.parametrize(
    "content",
    [
        'solvent,size\nTHF,1.5\n"1,4-dioxane",2\n',
        "Shelf\r\n\r\nsolvent;SMILES;size\r\n;;nm\r\nTHF;C1CCOC1;1,5\r\n\r\n1,4-dioxane;C1COCCO1;2".encode("utf-16"),
        ',solvent,size\n0,THF,1.5\n1,"1,4-dioxane",2\n',
        'size,Solvent\n1.5,THF\n2,"1,4-dioxane"\n',
        "\tsize\nTHF \t1.5\n1,4-dioxane\t2",
        workbook([["solvent", "size"], ["THF", 1.5], ["1,4-dioxane", 2]]),
    ],
    ids=["plain", "German Excel", "pandas", "names last", "tabs", "workbook"],
)
def test_every_row_of_a_table_is_a_choice(tmp_path, content):
    assert described(tmp_path, content) == {"name": "solvent", "choices": [*SIZES], "descriptors": SIZES}


@pytest.mark.parametrize(
    ("content", "cause"),
    [("size,name,mass\n1,a,2\n3,b,4\n", "call the column with the choices"), ("name,size\na,1\nb,2\nTotal,3", "Total")],
)
def test_rows_that_may_be_no_choices_are_refused(tmp_path, content, cause):
    with pytest.raises(InvalidInputError, match=cause):
        described(tmp_path, content)


def test_listed_choices_take_their_rows_from_a_catalogue(tmp_path):
    content = workbook([["name", "size"], ["CO", 1], ["Co", 2], [7, 3], ["thf", 4], ["other", None]])
    found = described(tmp_path, content, choices=["Co", "007", "THF"])["descriptors"]
    assert found == {"Co": {"size": 2}, "007": {"size": 3}, "THF": {"size": 4}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,size\na,1\n", "no row begins with 'b'"),
        ("name,size\na,1\nb,\n", "row 3: size: there is no number"),
        ("name,size\na,1\nb,2\nb,3\n", "rows 3 and 4"),
        ("name,size\na,1\nb,2\n1,4-dioxane,3\n", "quotes around a name"),
        ("name,maker\na,x\nb,y\n", "no column after the first holds numbers"),
        ("", "no table"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InvalidInputError, match=f"solvent: descriptors: .*{cause}"):
        described(tmp_path, content, choices=["a", "b"])
