"""Own measurements, changes, limits and comparisons on the command line."""

import re
import uuid
from pathlib import Path

import pytest

KNOBS = {"parameters": {"x": [-5, 5], "a.b": [0, 2]}, "gains": None, "budget": 20}


def test_add_enqueue_and_predict(cli, create):
    name = create(**KNOBS, unit="mW", constraints=["loss <= 9"])
    assert "not known yet" in cli("predict", name).out
    rows = [f"{x};{y};{x * x + y};{x}" for x in range(-4, 5, 2) for y in range(3)]
    Path("old.csv").write_text("\n".join(["x;a.b;value;loss", *rows]))
    assert cli("add", name, "old.csv").out == "Rows added: 15. Already there: 0.\n"
    assert cli("add", name, "old.csv", "--json").json["repeats"] == 15
    assert cli("add", name, "none.csv").is_refusal(2, "cannot read")
    assert cli("predict", name, "x=-2", "a.b=1,0", "--json").json["value"] == pytest.approx(5, abs=0.1)
    assert re.search(
        r"at +x=3, a.b=1\nvalue .* mW\n95% interval .*\nloss ", cli("predict", name, "x=3", "a.b=1").out, re.S
    )
    assert cli("enqueue", name, "x=-1.5", "a.b=1", "--count", 2).out == "Enqueued: x=-1.5, a.b=1. Trials waiting: 2.\n"
    assert cli("ask", name, "--json").json["x"] == [-1.5, 1]
    for words, cause in ((["x"], "NAME=VALUE"), (["x=1", "x=2"], "twice"), (["x=9"], "bounds"), (["x=one"], "number")):
        assert cli("enqueue", name, *words).is_refusal(2, cause)
    assert re.search(r"constraint +loss <= 9.*limit holds\nloss ", cli("status", name).out, re.S)


def test_what_a_tell_and_a_correction_may_say(cli, create):
    name = create(**KNOBS)
    cli("ask", name)

    def first():
        return [cli("export", name, "--json").json[0][field] for field in ("stderr", "actual", "extras")]

    details = ["--stderr", "0,25", "--actual", "x=-1", "--actual", "a.b=1", "--extra", "loss=0.5", "--extra", "lot=007"]
    assert cli("tell", name, 0, -1, *details).code == 0
    assert first() == [0.25, [-1, 1], {"loss": 0.5, "lot": "007"}]
    assert cli("correct", name, 0, -1, "--actual", "x=-2", "--actual", "a.b=1").code == 0
    assert first()[1] == [-2, 1]
    assert cli("tell", name, "--worksheet", "a.csv", "--stderr", 1).is_refusal(2, "columns")


def test_patch(cli, create):
    name = create(**KNOBS, target=-1)
    assert "not been changed" in cli("changes", name).out
    words = ["x.high=8", "a.b.unit=mm", "method=guided", "target=none", "constraints=x <= 7", "constraints=t == 1"]
    assert cli("patch", name, *words).is_refusal(2)  # a reading cannot be held to one value, so nothing is changed
    assert cli("changes", name, "--json").json == []
    study = cli("patch", name, *words[:-1], "constraints=t<=1", "note=a=b", "--json").json
    assert [study[field] for field in ("method", "target", "note")] == ["guided", None, "a=b"]
    assert (study["constraints"], study["parameters"][0]["high"]) == (["x <= 7", "t<=1"], 8)
    assert re.search(r"x\.high +5\.0 +8\.0", cli("changes", name).out)
    study = cli("patch", name, "constraints=", "method=spsa", "gains.a=0.1", "gains.c=0.2", "--json").json
    assert (study["constraints"], cli("patch", name, "gains.a=0.5", "--json").json["gains"]["c"]) == ([], 0.2)
    assert cli("patch", name, "x=3").is_refusal(2, "x.low=3 x.high=3")
    assert cli("patch", name, "x.hihg=3").is_refusal(2, "high")


def test_an_engines_list_is_tuned_by_a_program_that_plays_both_sides(cli):
    name = uuid.uuid4().hex
    Path(f"{name}.txt").write_text("Pawn,100,50,200,4,0.002\nRook,500,300,700,20,0.002\n")
    assert cli("create", f"{name}.txt").is_refusal(2, "budget")
    own = cli("create", f"{name}.txt", "--name", f"{name}-2", "--self-tuned", "--budget", 9, "--json").json
    assert (own["compare"], own["budget"], own["parameters"][0]["c_end"]) == (True, 9, None)
    assert cli("ask", own["name"]).out.split()[:5] == ["trial", "Pawn", "Rook", "versus.Pawn", "versus.Rook"]
    script = 'echo "{\\"value\\": $(( {Pawn:.0f} - {versus.Pawn:.0f} )), \\"stderr\\": 2, \\"given\\": $(cat)}"'
    for budget in (2, 4):
        assert (
            cli("run", f"{name}.txt", "--budget", budget, "--json", "--", "sh", "-c", script).json["budget"] == budget
        )
    trials = cli("export", name, "--json").json
    assert [one["value"] for one in trials] == [round(one["x"][0]) - round(one["versus"][0]) for one in trials]
    assert [list(one["extras"]["given"]["versus"].values()) for one in trials] == [one["versus"] for one in trials]
    assert [one["stderr"] for one in trials] == [2] * 4
    assert "add {versus.Pawn}" in cli("run", name, "--", "echo", "{Pawn}").err
    assert cli("run", name, "--", "echo", "{versus.Pwan}").is_refusal(2, "{versus.Pawn}")


def test_only_a_comparison_has_another_side(cli, create):
    assert cli("run", create(), "--", "echo", "{versus.x}").is_refusal(2, "compare: true")


def test_the_status_shows_the_drift(cli, create):
    name = create(parameters={"x": [-5, 5]}, gains=None, track=True, budget=40)
    shown = cli("run", name, "--", "awk", "BEGIN { print ({x} - {trial} / 50)^2 }").out
    header, row = (re.split("  +", line) for line in shown.splitlines()[-2:])
    drift = cli("status", name, "--json").json["recommendation"]["drift"]["x"]
    assert float(row[header.index("drift")]) == pytest.approx(drift, rel=0.06)


def test_a_note_beside_a_worksheet_gets_a_warning_and_failed_is_refused(cli, create, tmp_path):
    name, sheet = create(), tmp_path / "sheet.csv"
    sheet.write_text(f"trial,value\n{cli('ask', name, '--json').json['trial']},1.5\n")
    assert cli("tell", name, "--worksheet", sheet, "--failed").is_refusal(2, "--failed")
    told = cli("tell", name, "--worksheet", sheet, "--note", "warm", "--json")
    assert "not stored" in told.err and [one["repeat"] for one in told.json] == [False]
