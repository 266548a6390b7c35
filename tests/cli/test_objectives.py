"""The commands on a study with several objectives, a set value or a time allowance."""

import math
from pathlib import Path

import pytest

from halfstep.cli.printed import Pattern, json_result
from halfstep.cli.printed_values import printed_values
from halfstep_client import InvalidInputError

NAMES = ["yield", "cost"]
BOTH = {"yield": 81.5, "cost": -3}


@pytest.fixture
def several(create):
    goals = {"yield": "maximize", "cost": {"direction": "minimize", "unit": "EUR"}}
    return create(parameters={"x": [0, 1]}, objectives=goals, gains=None)


def values_of(cli, name):
    return [trial["values"] for trial in cli("export", name, "--json").json]


def test_flags_replace_what_the_file_wants(cli, tmp_path):
    Path("rig.toml").write_text('Direction = "maximize"\nmaxSeconds = 5\nparameters = { x = [0, 1] }')
    flags = ("--objective", "cost=Minimise", "--objective", "pH=7,5", "--objective", "pH.within=0.1")
    made = cli("create", "rig.toml", "--name", f"{tmp_path.name}-1", *flags, "--max-seconds", 600, "--json").json
    goals = [(one["name"], one["direction"], one["match"], one["within"]) for one in made["objectives"]]
    assert (goals, made["max_seconds"]) == ([("cost", "minimize", None, None), ("pH", None, 7.5, 0.1)], 600)
    name = f"{tmp_path.name}-2"
    assert "match -2 within 0.5" in cli("create", "rig.toml", "--name", name, "--match", -2, "--within", "0,5").out
    shown = cli("patch", name, "match=3", "within=none", "max-seconds=90").out
    assert "match 3 with guided" in shown and "0:01:30 left" in shown
    assert cli("create", "rig.toml", "--objective", "maximize").is_refusal(2, "yield=maximize")


def test_telling_and_correcting(cli, several):
    assert "0 yield=VALUE cost=VALUE" in cli("ask", several, "--count", 3).err
    assert cli("tell", several, 0, "81,5").is_refusal(2, "one value or two", "81, 5")
    assert cli("tell", several, 0, 1, 2, 3).is_refusal(2, "send 2 numbers")
    assert cli("tell", several, 0, 1, 2, "--nope").is_refusal(2, "no option --nope")
    assert cli("tell", several, 0, "81,5", -3).code == 0
    assert "no number for 'yield'" in cli("tell", several, 1, "Cost=-3").out
    assert cli("tell", several, 1, "yield=81,5").code == cli("tell", several, 2, "81.5,", 30).code == 0
    assert cli("correct", several, 2, "cost=-3").code == 0
    assert values_of(cli, several)[:3] == [BOTH] * 3
    assert "Fill in 1 rows" in cli("ask", several, "--count", 1, "--worksheet", "plate.csv").err


def test_a_weight_moves_the_recommendation_along_the_front(cli, several):
    assert "Nothing is known" in cli("front", several).out
    Path("old.csv").write_text("x,yield,cost\n" + "".join(f"{x / 16},{x * 5},{x * x}\n" for x in range(17)))
    cli("add", several, "old.csv")
    header, *rows = cli("front", several).out.splitlines()
    assert header.split() == ["yield", "cost", "(EUR)", "x", "measured"]
    (before,) = (point["x"] for point in cli("front", several, "--json").json if point["recommended"])
    (shown,) = (row.split()[-3] for row in rows if row.endswith("recommended"))
    assert shown == f"{before[0]:.4f}"
    assert cli("patch", several, "cost=9").is_refusal(2, "cost.weight=9")
    assert cli("patch", several, "cots.weight=9").is_refusal(2, "did you mean 'cost'")
    assert cli("patch", several, "cost.weight=9", "weights.yield=0,5", "--json").json["recommendation"]["x"] < before
    changed = [row.split()[2:] for row in cli("changes", several).out.splitlines()[1:]]
    assert changed == [["yield.weight", "none", "0.5"], ["cost.weight", "none", "9.0"]]
    assert [row.split()[0] for row in cli("predict", several).out.splitlines()] == ["at", "yield", "95%", "cost", "95%"]


def test_run_tells_every_objective(cli, several):
    assert cli("run", several, "--match", r"cost (\S+)", "--", "true").is_refusal(2, "a group for each objective")
    lines = ['{"yield": 81.5, "Cost": -3, "room": 21}', "cost: -3, yield: 81.5", "81.5 -3", "81.5"]
    Path("lines").write_text("\n".join(lines))
    assert cli("run", several, "--", "sh", "-c", "sed -n $(({trial} + 1))p lines").code == 0
    *good, bad = cli("export", several, "--json").json
    assert [trial["values"] for trial in good] == [BOTH] * 3 and good[0]["extras"]["room"] == 21
    assert bad["status"] == "failed" and "printed no objective" in bad["note"]


def test_run_ends_when_the_time_is_up_and_goes_on_with_more(cli, create):
    name, program = create(budget=1000, max_seconds=0.2), ("--", "sh", "-c", "sleep 0.3; echo 1")
    ended = cli("run", name, "--json", *program).json
    assert (ended["reason"], ended["measurements"]) == ("max_seconds", 1)
    assert "--max-seconds with more than 0.2" in cli("run", name, *program).err
    assert cli("resume", name).is_refusal(6, "--max-seconds")
    assert cli("resume", name, "--max-seconds", 600, "--json").json["status"] == "running"
    assert cli("run", name, "--max-seconds", 900, "--budget", 2, "--json", *program).json["max_seconds"] == 900


@pytest.mark.parametrize(
    "printed",
    [
        "step 1 of 2\n81.5 -3\n\n",
        "yield\tcost\r\n81.5\t\u22123\r\n",
        "81.5,-3",
        "[81.5,-3]",
        "[81.5 -3. ]",
        "(np.float64(81.5), np.float64(-3.0))",
        "{'cost': np.float64(-3.0), 'yield': 81.5}",
        "yield: 1 cost: 2\nYield (%) = 8.15D+01 ± 0.2\nCost -3 EUR\nyields 7, took 4 s on 2 cores",
        "yield=81.5,cost=-3",
    ],
)
def test_the_objectives_in_what_a_program_prints(printed):
    assert printed_values(printed, NAMES) == BOTH


@pytest.mark.parametrize("printed", ["cost: 2\nyield: 1, cost: None", "(1, None)", "1 nan", "cost 2\nyield 1 cost nan"])
def test_a_missing_objective_is_not_replaced_by_an_earlier_number(printed):
    values = printed_values(printed, NAMES)
    assert values["yield"] == 1 and math.isnan(values["cost"])


@pytest.mark.parametrize("printed", ["81,5", "1,234.5", "81,5 3,2", "yield: 81,5", "1 2 3", "took 4 s on 2 cores", ""])
def test_the_objectives_are_not_guessed(printed):
    with pytest.raises(ValueError, match=r"comma|no objective"):
        printed_values(printed, NAMES)


def test_values_in_json_are_an_extra_unless_the_study_has_several_objectives():
    assert json_result('{"values": [1, 2], "note": "a"}', NAMES) == {"values": [1, 2], "note": "a"}
    assert json_result('{"value": 1, "values": [1, 2]}') == {"value": 1, "extras": {"values": [1, 2]}}


def test_match_has_a_group_for_each_objective():
    printed = "y 1 c 2\ny 81.5 c -3\n"
    for expression in (r"y (\S+) c (\S+)", r"y (\S+)|c (\S+)", r"c (?P<cost>\S+)|(y) (?P<yield>\S+)"):
        assert Pattern(expression).numbers(printed, NAMES) == BOTH
    with pytest.raises(InvalidInputError, match="in their order"):
        Pattern(r"c (?P<cost>\S+)|y (\S+)").groups(NAMES)
