"""A dry run, marks of failure, and withdrawing, from the command line."""

from pathlib import Path


def test_a_table_is_tried_added_listed_and_withdrawn(cli, create):
    name = create()
    Path("may.csv").write_text("x,value,who\n1,2,me\n2,-,me\n")
    tried = cli("add", name, "may.csv", "--dry-run")
    assert tried.code == 2 and "extra:who" in tried.out and "row 3  unreadable" in tried.out
    assert cli("add", name, "may.csv").is_refusal(2, "--failed-mark=-")
    assert cli("add", name, "may.csv", "--failed-mark=-", "--dry-run", "--json").json["counts"] == {
        "new": 1,
        "failed": 1,
    }
    assert cli("imports", name, "--json").json == []
    assert f"halfstep withdraw {name} 1" in cli("add", name, "may.csv", "--failed-mark=-").err
    assert "no longer count: 2" in cli("withdraw", name, 1).out
    assert "withdrawn  may.csv" in cli("imports", name).out


def test_a_worksheet_says_what_is_still_open_and_can_correct(cli, create):
    name = create()
    cli("ask", name, "--count", 2)
    Path("sheet.csv").write_text("trial,value\n0,1\n1,\n")
    assert "1 new measurement to store" in cli("tell", name, "--worksheet", "sheet.csv", "--dry-run").out
    assert "1 still open (trial 1)" in cli("tell", name, "--worksheet", "sheet.csv").err
    Path("sheet.csv").write_text("trial,value\n0,2\n")
    assert cli("tell", name, "--worksheet", "sheet.csv").is_refusal(6, "--differing correct")
    assert "1 corrected" in cli("tell", name, "--worksheet", "sheet.csv", "--differing", "correct").err
