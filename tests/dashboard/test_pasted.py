"""A list of choices is read as its user meant it, or refused with the reason."""

import json

import pytest

from tests.support.api import HttpStudy, ok, refused

SOLVENTS = ["toluene", "1,4-dioxane", "N,N-dimethylformamide"]


def read(api, text, path="/new/choices?parameter=solvent"):
    """As JSON, in which 1, "1" and true differ."""
    return json.dumps([one["choice"] for one in ok(api.post(path, content=text))["items"]])


@pytest.mark.parametrize(
    "text",
    [
        *(separator.join(SOLVENTS) for separator in ("\n", "\r\n", "\t", ",", ", ", " , ", ";", "; ", ",\n", "\n\n")),
        "\ufeff toluene\u00a0\n\t1,4-dioxane\t\n\u200bN,N-dimethylformamide\n",
        '"toluene","1,4-dioxane", “N,N-dimethylformamide”,',
        "toluene\t\t1,4-dioxane\tN,N-dimethylformamide\t\r\n",
        "Solvent\ntoluene\n1,4-dioxane\nN,N-dimethylformamide",
        "- toluene\n- 1,4-dioxane\n• N,N-dimethylformamide",
        "toluene, 1,4-dioxane,\nN,N-dimethylformamide",
    ],
)
def test_every_way_of_listing_gives_the_same(api, text):
    assert read(api, text) == json.dumps(SOLVENTS)


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        (
            "K2CO3,1,1,1-trichloroethane,butane-1,4-diol,2,2'-bipyridine,(R,R)-DACH,[Pd(a,b)Cl]2",
            ["K2CO3", "1,1,1-trichloroethane", "butane-1,4-diol", "2,2'-bipyridine", "(R,R)-DACH", "[Pd(a,b)Cl]2"],
        ),
        ("ethanol, absolute\nwater", ["ethanol, absolute", "water"]),
        ("ethanol, absolute; water", ["ethanol, absolute", "water"]),
        ('"&, <b>x</b>, 5" disk', ['"&', "<b>x</b>", '5" disk']),
        ('"""&"\t"a;b"', ['"&', "a;b"]),
        ("1-2,3-4,5-6", ["1-2", "3-4", "5-6"]),
        ("60,90,120", [60, 90, 120]),
        ("0,5, 1,5, 2", [0.5, 1.5, 2]),
        ("0,5;1e-3;−2", [0.5, 0.001, -2]),
        ("007\n12", ["007", "12"]),
        ("none, 1, 2", ["none", "1", "2"]),
        ('"1.1", "1.10"', ["1.1", "1.10"]),
        ("TRUE\tFALSE", [True, False]),
    ],
)
def test_names_stay_whole_and_numbers_become_numbers(api, text, choices):
    assert read(api, text) == json.dumps(choices)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "there are none"),
        ("1,4-dioxane", "'1,4-dioxane' is the only one"),
        ("DMF, THF, DMF ", "'DMF' is there twice"),
        ("1; 1.0", "there twice"),
        ("DMF\t36.7\nTHF\t7.6", "a table of 2 rows and 2 columns"),
        ("500\n1,000", "thousands or decimals"),
        ("a\n" + "b" * 201, "up to 200 printable"),
        ("\n".join(map(str, range(10_001))), "at most 10,000"),
    ],
    ids=range(8),
)
def test_a_list_that_will_not_do_is_refused(api, text, cause):
    refused(api.post("/new/choices", content=text), 422, cause)


def test_names_that_differ_only_in_case_are_kept_with_a_remark(api):
    assert "'Co' and 'CO' look alike" in ok(api.post("/new/choices", content="Co, Ni, CO"))["remark"]
    assert not ok(api.post("/new/choices", content="Co, Ni"))["remark"]


def test_an_addition_is_read_beside_the_choices_that_there_are(api):
    study = HttpStudy(api, parameters={"lot": [1, "1", True, "a, b"], "heat": [60, 90, 120]})
    lot, heat = (f"/studies/{study.name}/choices?parameter={name}" for name in ("lot", "heat"))
    assert read(api, '1\n"1"\ntrue\n2', lot) == '[1, "1", true, "2"]'
    assert read(api, "a, b", lot) == '["a, b"]'
    assert read(api, "150", heat) == "[150]"
    refused(api.post(heat, content="150 °C"), 422, "without a unit")
    refused(api.get(f"/studies/{study.name}/choices?parameter=other"), 422, "no parameter 'other'")
