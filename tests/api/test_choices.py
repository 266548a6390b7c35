"""Choices in requests and replies, as clients without the SDK send and read them."""

import json
import subprocess
import uuid

import pytest

from tests.support.api import HttpStudy, ok, refused
from tests.support.deployment import served

LIGANDS = ["tri phenyl", "[Pd(allyl)Cl]2", "007", "3,55", "none", " padded ", "β&δ=+", "*"]
PARAMETERS = {
    "ligand": LIGANDS,
    "solvent": ["water", "1,4-dioxane"],
    "soap": {"low": 0, "high": 5, "when": {"solvent": ["water"]}},
    "dose": [1, 10, 1000],
}
DRY = {"ligand": "007", "solvent": "1,4-dioxane", "dose": 10}


@pytest.fixture
def study(api):
    return HttpStudy(api, parameters=PARAMETERS)


def form(study, verb, fields, **query):
    return study.http.post(f"{study.path}/{verb}", data=fields, params=query)


def test_text_has_only_numbers_and_tsv_has_the_choices(study):
    ok(study.post("enqueue", params=DRY))
    text, tsv = (form(study, "next", {"worker": "rig"}, format=kind).text for kind in ("text", "tsv"))
    assert (text, tsv) == ("measure 0 2 1 2.5 10\n", "measure\t0\t007\t1,4-dioxane\tNaN\t10\n")
    assert form(study, "tell", {"trial": 0, "value": 1}, format="tsv").text.split("\t")[1] == "0\n"
    assert form(study, "tell", {"trial": 9, "value": 1}, format="tsv").text.startswith("error\t")


def test_a_shell_reads_every_choice_from_its_place(study):
    for ligand in LIGANDS:
        ok(study.post("enqueue", params=DRY | {"ligand": ligand}))
    lines = form(study, "batch/ask", {"count": len(LIGANDS)}, format="tsv").content
    script = """while IFS=$(printf '\\t') read -r _ _ ligand _ soap dose; do echo "$ligand|$soap|$dose"; done"""
    read = subprocess.run(["sh", "-c", script], input=lines, capture_output=True, check=True).stdout.decode()
    assert read.splitlines() == [f"{ligand}|NaN|10" for ligand in LIGANDS]


@pytest.mark.parametrize("verb", ["enqueue", "predict"])
def test_a_form_gives_numbers_and_choices_as_text(study, verb):
    def point(**params):
        reply = ok(form(study, verb, {f"params.{name}": text for name, text in params.items()}))
        return reply.get("items", [reply])[0]["params"]

    wet = point(ligand="3,55", solvent=" WATER", soap="3,55", dose="1e3")
    assert wet == {"ligand": "3,55", "solvent": "water", "soap": 3.55, "dose": 1000}
    assert point(ligand="none", solvent="1,4-dioxane", soap="", dose="10") == DRY | {"ligand": "none"}
    refused(form(study, verb, {"params.dose": "1,000"}), 422, "params.dose", "thousands")
    refused(form(study, verb, {"params.dose": "12"}), 422, "the nearest is 10")
    refused(form(study, verb, {"params.ligand": ""}), 422, "params.ligand", "no setting")
    refused(form(study, verb, {"params.ligand": "triphenyl"}), 422, "did you mean 'tri phenyl'")


@pytest.mark.parametrize("nothing", [None, [], {}, "", "NA", "NaN", float("nan")])
def test_a_parameter_that_does_not_exist_may_be_sent_as_each_language_says_nothing(study, nothing):
    def add(params):
        return study.http.post(f"{study.path}/add", content=json.dumps([{"params": params, "value": 1}]))

    assert "soap" not in ok(add(DRY | {"soap": nothing}))["warning"]
    assert study.listed("trials")[0]["params"] == DRY
    refused(add(DRY | {"solvent": "water", "soap": nothing}), 422, "'soap' is missing")


def test_actual_takes_a_choice_wherever_a_measurement_is_told(study):
    ok(study.post("enqueue", params=DRY, count=4))
    ok(study.post("batch/ask", count=4))
    fields = {"value": 1, "actual.solvent": "Water", "actual.soap": "1,5"}
    refused(form(study, "tell", fields | {"trial": 0, "actual.solvent": "watr"}), 422, "did you mean 'water'")
    for trial, verb in enumerate(["tell", "next", "batch/tell"]):
        ok(form(study, verb, fields | {"trial": trial}))
    study.tell(3, 2)
    ok(form(study, "correct", fields | {"trial": 3}))
    assert [trial["actual"] for trial in study.listed("trials")[:4]] == [[2, 0, 1.5, 10]] * 4


@pytest.mark.parametrize(
    ("given", "choices"),
    [
        (["KOH", "NaH"], ["KOH", "NaH"]),
        ([["KOH"], ["NaH"]], ["KOH", "NaH"]),
        (["none", "error"], ["none", "error"]),
        (["007", "012"], ["007", "012"]),
        ([True, False], [True, False]),
        ([1, "1", True, " a"], [1, "1", True, " a"]),
        (["0", "1,5"], None),
        ([0, 8], None),
    ],
)
def test_a_short_list_is_choices_unless_it_is_two_numbers(api, given, choices):
    (parameter,) = HttpStudy(api, parameters={"p": given}).created["parameters"]
    assert json.dumps(parameter["choices"]) == json.dumps(choices)


def test_a_specification_as_r_boxes_it(api):
    rows = {"[Pd]2": {"size": ["1,5"]}, "b": {"size": [2]}}
    metal = {"name": ["metal"], "choices": ["[Pd]2", "b"], "start": ["[Pd]2"], "descriptors": rows}
    load = {"name": ["load"], "start": ["1,5"], "when": {"metal": ["[Pd]2"]}}
    study = HttpStudy(api, parameters=[metal, load], forbid={"metal": ["b"]})
    metal, load = study.created["parameters"]
    assert (metal["descriptors"]["[Pd]2"], load["start"], load["when"]) == ({"size": 1.5}, 1.5, {"metal": ["[Pd]2"]})
    assert (study.created["forbid"], study.patch(forbid=[])["forbid"]) == ([{"metal": ["b"]}], [])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (["KOH"], "one choice"),
        ({"choices": ["[Pd]2"]}, "one choice"),
        (["KOH", "KOH"], "twice"),
        (["KOH", None], "should be a number, or a choice"),
        ({"choices": ["a", "b"], "descriptors": "table.csv"}, "only a study file"),
    ],
)
def test_bad_choices_are_refused_with_the_cause(api, given, cause):
    refused(api.post("/v1/studies", json={"name": uuid.uuid4().hex, "parameters": {"base": given}}), 422, cause)


def test_a_page_of_studies_ends_early_after_many_choices(tmp_path):
    with served(str(tmp_path / "own.db")) as http:
        HttpStudy(http, name="a", parameters={"n": list(range(10_000))})
        HttpStudy(http, name="b")
        page = ok(http.get("/v1/studies"))
    assert ([study["name"] for study in page["items"]], page["next"]) == (["a"], "a")


def test_openapi_says_that_a_setting_may_be_a_choice(api):
    schemas = ok(api.get("/openapi.json"))["components"]["schemas"]
    for model in ("Assignment", "Prediction", "TrialEntry", "Enqueue"):
        kinds = schemas[model]["properties"]["params"]["additionalProperties"]["anyOf"]
        assert {kind["type"] for kind in kinds} == {"string", "boolean", "integer", "number"}
    assert "probability" in schemas["ChoiceResult"]["properties"]
