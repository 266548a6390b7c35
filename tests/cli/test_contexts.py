"""Context, hold and plates on the command line."""

import csv
import re
from pathlib import Path

import pytest

RIG = {
    "tilt": [0, 10],
    "oven": {"choices": [60, 80, 110], "unit": "°C", "per_batch": True},
    "room": {"low": 15, "high": 30, "context": True},
    "lot": {"choices": ["007", "none"], "context": True},
}


@pytest.fixture
def rig(create):
    return create(parameters=RIG, gains=None, budget=8, context={"lot": "007"})


def points(cli, name):
    return [one["params"] for one in cli("export", name, "--json").json]


def test_a_study_file_keeps_its_context_as_written(cli):
    Path("a.yaml").write_text(
        "context: {lot: 1.10}\nparameters:\n  x: [0, 1]\n  lot: {choices: [a, 1.1, 1.10], context: true}"
    )
    assert cli("create", "a.yaml", "--name", "context-as-written", "--json").json["context"] == {"lot": "1.10"}


def test_ask(cli, rig):
    assert cli("ask", rig).is_refusal(2, "room", "--context")
    assert cli("ask", rig, "--context", "room=").is_refusal(2, "--context room= has no value")
    header, row = cli("ask", rig, "--context", "room=21,5", "--hold", "tilt=2").out.splitlines()
    shown = dict(zip(re.split("  +", header), row.split(), strict=True))
    assert shown.items() >= {"tilt": "2.0", "room (given)": "21.5", "lot (given)": "007"}.items()


@pytest.mark.parametrize("file", ["plate.csv", "plate.xlsx"])
def test_a_worksheet_is_announced_with_what_its_rows_share(cli, rig, file):
    said = cli("ask", rig, "--count", 3, "--worksheet", file, "--context", "room=21.5", "--hold", "oven=80").err
    assert said.startswith("In every row: oven=80 °C, room=21.5, lot=007\nFill in 3 values")


def test_patch_status_and_recommend(cli, rig):
    def context(*words):
        return cli("patch", rig, *words, "--json").json["context"]

    assert cli("patch", rig).is_refusal(2, "nothing to change")
    assert cli("patch", rig, "room=21").is_refusal(2, "--context room=21")
    assert context("--context", "room=21,5", "context.lot=none") == {"room": 21.5, "lot": "none"}
    for words, given in ((["status"], "21.5"), (["recommend"], "21.5"), (["recommend", "--context", "room=25"], "25")):
        shown = cli(*words, rig).out
        assert re.search(f"^given +room={given}, lot=none$", shown, re.MULTILINE)
        assert re.findall("^(tilt|room|lot) ", shown, re.MULTILINE) == ["tilt"]
    assert cli("recommend", rig, "--context", "lot=7", "--json").json["context"] == {"room": 21.5, "lot": "007"}
    assert context("--context", "room=none") == {"lot": "none"}
    assert re.search(r"context\.room +21\.5 +none", cli("changes", rig).out)
    assert context("context=none") == {}


def test_add_under_a_files_own_titles(cli, rig):
    with Path("may.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["tilt", "T=set", "room", "Yield (%)", "who"], [1, 60, 20, 81, "me"]])
    assert cli("add", rig, "may.csv").is_refusal(2, "Which of T=set, Yield (%), who", "--column", "--context lot=")
    columns = ["--column", "T=set=oven", "--column", "yield=value", "--column", "who="]
    assert cli("add", rig, "may.csv", *columns, "--context", "lot=none", "--json").json["added"] == 1
    assert points(cli, rig) == [{"tilt": 1, "oven": 60, "room": 20, "lot": "none"}]
    cli("patch", rig, "--context", "room=20", "--context", "lot=none")
    given, header, _ = cli("front", rig).out.splitlines()
    assert given == "given room=20, lot=none" and "room" not in header


def test_run_with_a_context_that_is_given_or_read_anew(cli, rig):
    def run(budget, *flags):
        return cli("run", rig, "--budget", budget, *flags, "--", "echo", "{tilt}")

    assert run(2).is_refusal(2, "room", "--context")
    assert run(2, "--context", "room=20", "--batch-size", 2).code == 0
    first, second = points(cli, rig)
    assert first["oven"] == second["oven"] and first["room"] == second["room"] == 20
    Path("read room.sh").write_text("echo x >> calls; echo wind=3; echo room = 2$(grep -c x calls),5")
    assert run(4, "--context-from", "sh 'read room.sh'").code == 0
    assert run(5, "--context-from", """echo '{"room": 19, "lot": "none"}'""").code == 0
    assert run(6, "--context-from", "echo 18", "--context", "lot=007", "--hold", "tilt=3").code == 0
    assert points(cli, rig)[-1]["tilt"] == 3
    read = [(one["room"], one["lot"]) for one in points(cli, rig)[2:]]
    assert read == [(21.5, "007"), (22.5, "007"), (19, "none"), (18, "007")]
    for command, cause in {
        "false": "code 1",
        "echo room=nan": "printed 'room=nan'",
        "no-such": "cannot be run",
        "echo {room": "printed",
    }.items():
        assert run(7, "--context-from", command).is_refusal(2, "--context-from", cause)
    assert len(points(cli, rig)) == 6
