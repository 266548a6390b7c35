"""Study files as people paste them."""

import pytest

from halfstep.errors import InvalidInputError
from halfstep.formats.bodies import Body, read
from halfstep.formats.fields import read_model
from halfstep.formats.study_file import read_study_file, without_gains
from halfstep.study.specification.specification import Specification
from halfstep.validation import validate
from tests.support.api import HttpStudy, ok

STUDY = {"note": "a//b /*c*/ #1", "parameters": [{"name": "x", "start": 1}]}
JSON = '// a study\n{"note": "a//b /*c*/ #1", /* it\'s "x"\n */ "parameters": [{"name": "x", "start": 1}, # one\n]}'
YAML = 'note: "a//b /*c*/ #1"\nparameters:\n  - {name: x, start: 1}'
TOML = 'note = "a//b /*c*/ #1"\n[[parameters]]\nname = "x"\nstart = 1'
WRAPPINGS = [
    "{}",
    "```\n{}\n```",
    "```json\r\n{}```\n",
    "Here it is:\n\n```yaml\n{}\n```\n\nThen:\n```sh\nhalfstep run\n```",
]


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize(("text", "suffix"), [(JSON, ".json"), (YAML, ".yml"), (TOML, ".toml")])
def test_fences_and_comments_are_read(wrapping, text, suffix):
    for known in (suffix, ""):
        assert read_study_file("f", wrapping.format(text).encode(), known) == STUDY


@pytest.mark.parametrize("wrapping", WRAPPINGS[:3])
def test_a_body_may_have_them_too(wrapping):
    assert read(Specification, Body(wrapping.format(JSON).encode())) == Specification(**STUDY)


def test_a_fence_in_a_note_is_text():
    assert read_study_file("f", b'note = """\n```\na = 1\n```"""')["note"] == "```\na = 1\n```"


def bomb(template):
    lines = (f"a{level}: &a{level} " + template.format(", ".join([f"*a{level - 1}"] * 10)) for level in range(1, 10))
    return "\n".join(["a0: &a0 {b: 1}", *lines])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (bomb("[{}]"), "aliases"),
        (bomb("{{<<: [{}]}}"), "aliases"),
        ("note: &a [*a]", "aliases"),
        (f"```\n{YAML}\n```\n```\n{YAML}\n```", "2 blocks"),
        ('/* one\ntwo */ {"a": 1 "b": 2}', "line 2"),
        ("budget: !!float", "tag"),
        ("note: !!binary YQ==", "tag"),
        ("a,1,0,9,1,0.002\nb,1,0,9,0,5,0.002", "line 2: 'b' is followed by 6 numbers"),
        ("a, int, 1, 0, nine, 1, 0.002", "line 1: a: high: 'nine' is not a number"),
        ("a,1,0,inf,1,0.002", "line 1: a: high: 'inf' is not a finite"),
    ],
    ids=["lists", "merges", "itself", "two studies", "after a comment", "tag", "bytes", "comma", "word", "infinity"],
)
def test_what_cannot_be_read_is_explained(text, message):
    with pytest.raises(InvalidInputError, match=message):
        read_study_file("f", text.encode())


def test_aliases_of_a_modest_size_are_read():
    assert read_study_file("f", b"a: &box {low: 0}\nb: {<<: *box, high: 1}")["b"] == {"low": 0, "high": 1}


@pytest.mark.parametrize("wrong", ['"high": "1,500"', '"high": true', '"high": [1, 2]', '"hihg": 2', '"high": 1e301'])
def test_an_error_names_the_parameter(wrong):
    body = f'{{"parameters": [{{"name": "a", "start": 0}}, {{"Name": "tilt", "start": 0, {wrong}}}]}}'
    with pytest.raises(InvalidInputError, match=r"^tilt: hi.. \(parameters\[1\]") as caught:
        read(Specification, Body(body.encode()))
    assert caught.value.facts["field"].startswith("parameters[1].hi")


def test_an_error_names_the_parameter_in_python_too():
    for parameters in ([{"name": "tilt", "start": 0, "scale": -1}], {"a": (0, 1), "tilt": {"start": 0, "scale": -1}}):
        with pytest.raises(InvalidInputError, match=r"^tilt: scale "):
            validate(Specification, {"parameters": parameters})


def test_a_date_and_a_key_that_is_no_text_become_text():
    assert read_study_file("f", b"name: 2026-03-01\na: {null: 1}") == {"name": "2026-03-01", "a": {"None": 1}}
    assert read_study_file("f", b"name = 2026-03-01") == {"name": "2026-03-01"}


@pytest.mark.parametrize(
    "text",
    [
        '{"parameters": {"name": [-5, "5,5"], "n": {"start": 3, "Integer": true}}}',
        "parameters:\n  name: [-5, 5.5]\n  n: {start: 3, integer: true}",
        "[parameters]\nname = [-5, 5.5]\nn = {start = 3, integer = true}",
    ],
)
def test_the_short_form_is_the_long_one(text):
    spelt_out = [{"name": "name", "low": -5, "high": 5.5}, {"name": "n", "start": 3, "integer": True}]
    assert read_model(Specification, read_study_file("f", text.encode())) == Specification(parameters=spelt_out)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"a": [0, 1], "tilt": 3}, "'tilt' has 3"),
        ({"tilt": {"name": "pan", "start": 0}}, "'tilt' has an object"),
        ({"tilt": [0, "5 mm"]}, "^tilt: high "),
        ({"low": 0, "high": 1}, r"parameters\[0\].name: this field is required"),
    ],
)
def test_a_wrong_short_form_is_explained(parameters, message):
    with pytest.raises(InvalidInputError, match=message):
        read_model(Specification, {"parameters": parameters})


@pytest.mark.parametrize(
    "text",
    [
        "Eval::bonus[0][1],100,-50,200,10,0.0020\nratio,0.5,0,1,0.05,0.002",
        "Stockfish 17 by its developers\r\nEval::bonus[0][1],100.4,-50,200,10,0.002\r\n\r\nratio,.5,0,1,.05,2e-3,\r\n",
        "# tune\nEval::bonus[0][1], int, 100.0, -50.0, 200.0, 10.0, 0.002\nratio, float, 0.5, 0, 1, 0.05, 0.002\n",
        "```\nname,start,min,max,c_end,r_end\nEval::bonus[0][1],100,-50,200,10,0.002\nratio,0.5,0,1,0.05,0.002\n```",
    ],
)
def test_the_lists_of_fishtest_and_openbench_are_studies(text):
    bonus = {"name": "Eval::bonus[0][1]", "start": 100, "low": -50, "high": 200, "integer": True}
    ratio = {"name": "ratio", "start": 0.5, "low": 0, "high": 1, "integer": False}
    study = read_study_file("f", text.encode(), ".txt")
    assert study["parameters"] == [bonus | {"c_end": 10, "r_end": 0.002}, ratio | {"c_end": 0.05, "r_end": 0.002}]
    assert without_gains(study) == {"compare": True, "direction": "maximize", "parameters": [bonus, ratio]}


@pytest.mark.parametrize(
    ("line", "name", "start"),
    [
        ("Still,50,0,100,5,0", "Still", 50),
        ("Above,120,0,100,5,0.002", "Above", 100),
        ("Eval:king[0].mg,5e1,0,1e2,5,2e-3", "Eval:king[0].mg", 50),
        ("depth=3,-1,0,100,5,0.002", "depth=3", 0),
        ("Rounded, int, 0.4, 0.4, 9.5, 1, 0.002", "Rounded", 1),
    ],
)
def test_a_line_that_the_chess_tuners_take_makes_a_study(line, name, start):
    (parameter,) = read_model(Specification, read_study_file("f", line.encode()) | {"budget": 9}).parameters
    assert (parameter.name, parameter.start) == (name, start)


NUMBER_LIKE = {
    ".yaml": "name: @\nnote: @\nunit: @\ncontinues: @\nparameters: [{name: @, unit: @, start: 1.50}]",
    ".toml": "name = @ # it's 1\nnote = @\nunit = @\ncontinues = @\nparameters = [{name = @, unit = @, start = 1.50}]",
    ".json": '{"name": @, "note": @, "unit": @, "continues": @, "parameters": [{"name": @, "unit": @, "start": 1.50}]}',
}


@pytest.mark.parametrize(
    ("suffix", "word"),
    [
        *((suffix, word) for suffix in NUMBER_LIKE for word in ("1.10", "007", "3E7", "2.0", "12")),
        *((suffix, word) for suffix in (".yaml", ".toml") for word in ("2026_03", "0x1F")),
        (".yaml", "True"),
        (".yaml", "2026-03-01"),
    ],
)
def test_text_that_looks_like_a_number_stays_as_written(suffix, word):
    text = NUMBER_LIKE[suffix].replace("@", word).encode()
    studies = [read_model(Specification, read_study_file("f", text, suffix))]
    if suffix == ".json" and word != "2.0":  # which is how a program that has only doubles sends 2
        studies.append(read(Specification, Body(text)))
    for study in studies:
        (parameter,) = study.parameters
        assert {study.name, study.note, study.unit, study.continues, parameter.name, parameter.unit} == {word}
        assert parameter.start == 1.5


def test_a_note_that_looks_like_a_time_stays_as_written():
    assert read_study_file("f", b"note: 2026-03-01T10:00:00Z") == {"note": "2026-03-01T10:00:00Z"}


def test_a_name_that_is_a_key_stays_as_written():
    text = b"""
    parameters:
      1.1: [0, 1]
      1.10: {low: 0, high: 1, unit: 1e3, when: {007: [a]}}
      007: {choices: [a, b], descriptors: {a: {010: 1}, b: {010: 2}}}
      08: {choices: [c, d], context: true}
    objectives: {2.50: maximize, true: {direction: minimize, unit: 1.0}}
    forbid: [{007: b, 08: d}]
    context: {08: c}
    """
    study = read_model(Specification, read_study_file("f", text))
    _, second, third, _ = study.parameters
    assert [one.name for one in study.parameters] == ["1.1", "1.10", "007", "08"]
    assert [(one.name, one.unit) for one in study.objectives] == [("2.50", ""), ("true", "1.0")]
    assert (second.unit, second.when, third.descriptors["a"]) == ("1e3", {"007": ["a"]}, {"010": 1})
    assert (study.forbid, study.context) == ([{"007": ["b"], "08": ["d"]}], {"08": "c"})


def test_a_number_beside_such_text_is_stored_as_a_number(api):
    study = HttpStudy(api)
    body = b'{"trial": %d, "note": 1.10, "value": 2.50, "stderr": 0.10, "extras": {"room": 21.50, "all": [1.10, 2]}}'
    ok(api.post(f"{study.path}/tell", content=body % study.ask()["trial"]))
    (told,) = study.listed("trials")
    assert (told["note"], told["value"], told["stderr"]) == ("1.10", 2.5, 0.1)
    assert told["extras"] == {"room": 21.5, "all": [1.1, 2]}
