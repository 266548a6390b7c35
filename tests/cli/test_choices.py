"""The commands on a study with choices."""

import json
import re
import sys
import uuid
from pathlib import Path

import pytest

from halfstep.cli.placeholders import check
from halfstep_client import InvalidInputError

ODD = ["two words", "$(touch made); *", 'it\'s "so"', "{soap}", "007", "β", True]


@pytest.fixture
def create(create):
    return lambda parameters, **fields: create(**{"parameters": parameters, "gains": None, "budget": 20} | fields)


def cells(text):
    return [re.split(r" {2,}", line.strip()) for line in text.splitlines()]


def test_run_passes_each_choice_as_text_and_leaves_out_what_does_not_exist(cli, create, monkeypatch):
    name = create({"kind": ODD, "soap": {"low": 0, "high": 5, "when": {"kind": "007"}}}, budget=len(ODD))
    for kind in ODD:
        assert cli("enqueue", name, f"kind={kind}", "soap=1,5").code == 0
    monkeypatch.setenv("HALFSTEP_PARAM_SOAP", "inherited")
    script = 'cat > in{trial}; printf "%s\\n" "$HALFSTEP_PARAM_KIND" "${HALFSTEP_PARAM_SOAP-unset}" "$@" > got{trial}'
    assert cli("run", name, "--", "sh", "-c", f"{script}; echo 1", "sh", "{kind}", "--soap={soap}", "{soap}").code == 0
    for trial, kind in enumerate(ODD):
        text, soap = "true" if kind is True else kind, {"soap": 1.5} if kind == "007" else {}
        expected = [text, "1.5", text, "--soap=1.5", "1.5"] if soap else [text, "unset", text, ""]
        assert Path(f"got{trial}").read_text().splitlines() == expected
        assert json.loads(Path(f"in{trial}").read_text()) == {"kind": kind} | soap
    assert not Path("made").exists()


def test_run_refuses_a_choice_in_a_script_before_anything_is_spent(cli, create):
    name = create({"kind": ODD})
    assert cli("run", name, "--", "sh", "-c", "echo '{kind}' 1").is_refusal(2, "$HALFSTEP_PARAM_KIND")
    assert cli("run", name, "--", "echo", "{kind:.2f}").is_refusal(2, "is for numbers")
    assert cli("export", name, "--json").json == []


@pytest.mark.parametrize(
    ("command", "is_code"),
    [
        (["srun", "bash", "-lc", "sim {p}"], True),
        ([sys.executable, "-c", "print({p})"], True),
        (["awk", "BEGIN { print {p} }"], True),
        (["ssh", "node", "sim", "{p}"], True),
        (["sim.bat", "{p}"], True),
        (["sh", "-c", 'sim "$(other {p})"'], True),
        (["sh", "-c", 'sim "{p}"'], False),
        (["sh", "-c", 'sim "$1"', "sh", "{p}"], False),
        (["awk", "-v", "p={p}", "BEGIN { print p }"], False),
        (["python", "sim.py", "-c", "{p}"], False),
    ],
)
def test_where_a_name_with_brackets_would_be_code(command, is_code):
    assert check(command, [{"name": "p", "choices": ["XPhos", "1,4-dioxane"]}]) == []
    parameters = [{"name": "p", "choices": ["XPhos", "P(tBu)3 HBF4"]}]
    if is_code:
        with pytest.raises(InvalidInputError, match="would be read as code"):
            check(command, parameters)
    else:
        assert check(command, parameters) == []


def test_run_finds_the_best_choice_and_status_says_how_each_did(cli, create):
    name = create({"ligand": ["PPh3", "X Phos", "dppf"], "x": [0, 1]}, budget=14, direction="maximize")
    script = 'BEGIN { print 10 * ("{ligand}" == "X Phos") - ({x} - 0.3)^2 }'
    best = cli("run", name, "--json", "--", "awk", script).json["recommendation"]
    assert best["params"]["ligand"] == "X Phos"
    shown = cells(cli("patch", name, "ligand.choices-=dppf", "ligand.choices+=1,4-dioxane").out)
    header = shown.index(["ligand", "measured", "best to expect", "95% interval", "chance of being best"])
    rows = {row[0]: row for row in shown[header + 1 :]}
    assert rows["X Phos"][1] == str(best["choices"]["ligand"]["X Phos"]["measured"])
    assert (float(rows["X Phos"][2]), rows["X Phos"][-1][-1]) == (pytest.approx(10, abs=0.5), "%")
    assert (rows["dppf"][-1], rows["1,4-dioxane"][-1]) == ("withdrawn", "untried")


def test_by_hand(cli, create):
    name = create({"n": [1, "1", "auto"], "soap": {"low": 0, "high": 5, "when": {"n": "auto"}}, "on": [True, False]})
    assert "n=1, on=false." in cli("enqueue", name, "n=1", "on=FALSE").out
    assert cli("enqueue", name, "n=atuo").is_refusal(2, "did you mean 'auto'")
    assert cells(cli("ask", name).out) == [["trial", "n", "soap", "on"], ["0", "1", "false"]]
    assert cli("tell", name, 0, 3, "--actual", 'n="1"').code == 0
    Path("earlier.csv").write_text("n,soap,on,value\nAuto,2,TRUE,5\n")
    assert cli("add", name, "earlier.csv", "--json").json["added"] == 1
    asked, added = cli("export", name, "--json").json
    assert (asked["params"], asked["actual"][0]) == ({"n": 1, "on": False}, 1)
    assert added["params"] == {"n": "auto", "soap": 2, "on": True}
    assert "n=auto, soap=2, on=true" in cli("predict", name, "n=auto", "soap=2", "on=true").out


def test_patch_changes_choices_and_what_is_forbidden(cli, create):
    name = create({"base": ["KOH", "NaH", "007"], "dose": [1, 2, 4]})

    def patched(*words):
        study = cli("patch", name, *words, "--json").json
        return [one["choices"] for one in study["parameters"]], study["forbid"]

    bases, rule = ["KOH", "007", "[Pd]2"], {"base": ["KOH"], "dose": [4]}
    words = "base.choices-=NaH", "base.choices+=[Pd]2", "dose.choices+=0,5", f"forbid+={json.dumps(rule)}"
    assert patched(*words) == patched(*words) == ([bases, [1, 2, 4, 0.5]], [rule])
    assert patched('forbid-={"base": "KOH", "dose": 4}', "dose.choices=[2, 4]") == ([bases, [2, 4]], [])
    assert cli("patch", name, "base.choices-=koh").is_refusal(2, "did you mean 'KOH'")
    assert cli("patch", name, "base.choices=KOH,NaH").is_refusal(2, "once for each choice")
    assert cli("patch", name, "base=KOH").is_refusal(2, "base.choices+=KOH")
    assert '["KOH", "007", "[Pd]2"]' in cli("changes", name).out


@pytest.mark.parametrize("names", [["THF", "DMF", "water"], [60, 90, 120]])
def test_descriptors_come_from_a_table_beside_the_study_file(cli, names):
    (first, second, new), name = names, uuid.uuid4().hex
    Path("lab").mkdir()
    Path("lab/sizes.csv").write_text(f"name,size\n{first},1\n{second},2\n")
    Path("lab/study.yaml").write_text("parameters:\n  p: {descriptors: sizes.csv}")
    assert cli("create", "lab/study.yaml", "--name", name, "--json").json["parameters"][0]["choices"] == [first, second]
    assert cli("patch", name, f"p.choices+={new}").is_refusal(2, f"none for '{new}'")
    Path("new.csv").write_text(f"name,size\n{new},3\n")
    (parameter,) = cli("patch", name, f"p.choices+={new}", "p.descriptors=new.csv", "--json").json["parameters"]
    assert parameter["descriptors"] == {str(one): {"size": size} for size, one in enumerate(names, 1)}
    inline = cli("patch", name, f'p.descriptors={{"{new}": {{"size": 9}}}}', "--json").json
    assert inline["parameters"][0]["descriptors"][str(new)] == {"size": 9}
