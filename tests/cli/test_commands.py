import csv
import io
import re
import subprocess
import sys
import uuid
from pathlib import Path

import openpyxl
import pytest
import typer

from halfstep.cli import app
from tests.client.proxy import Proxy
from tests.support.postgres import free_port
from tests.support.server import HALFSTEP, clean_environment

FILES = {
    "json": '{"Budget": 9, "note": "21 °C",\n"parameters": [{"name": "no", "low": 1e-3, "high": 2},]}\n',
    "toml": '# lab\nbudget = 9\nnote = "21 °C"\n[[parameters]]\nname = "no"\nlow = 1e-3\nhigh = 2\n',
    "yaml": "budget: 9\nnote: 21 °C\nparameters:\n  - name: no\n    low: 1e-3\n    high: 2\n",
}


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize(
    ("encoding", "ending", "suffix"), [("utf-8-sig", "\r\n", ""), ("utf-16", "\r\n", ".txt"), ("cp1252", "\r", "")]
)
def test_a_file_as_people_save_it(cli, kind, encoding, ending, suffix):
    stem = uuid.uuid4().hex
    file = Path(f"{stem} 1.{kind.upper()}{suffix}")
    file.write_bytes(FILES[kind].replace("\n", ending).encode(encoding))
    study = cli("create", file, "--json").json
    assert study["name"].startswith(f"{stem}-1")
    assert (study["budget"], study["note"]) == (9, "21 °C")
    assert (study["parameters"][0]["name"], study["parameters"][0]["low"]) == ("no", 0.001)
    assert cli("create", file, "--json").json["study_id"] == study["study_id"]


@pytest.mark.parametrize(("code_page", "name"), [("cp1251", "наклон"), ("cp932", "表示")])
def test_a_file_in_the_machines_code_page(cli, monkeypatch, code_page, name):
    monkeypatch.setattr("locale.getencoding", lambda: code_page)
    file = Path(f"{uuid.uuid4().hex}.toml")
    file.write_bytes(f'parameters = [{{name = "{name}", start = 1}}]'.encode(code_page))
    assert cli("create", file, "--json").json["parameters"][0]["name"] == name


def test_the_status_of_guided_has_intervals_and_sensitivity(cli, create):
    name = create(method="guided", gains=None, parameters=[{"name": "x", "low": -1, "high": 3}])
    header, row = (re.split("  +", line) for line in cli("status", name).out.splitlines()[-2:])
    assert dict(zip(header, row, strict=True)).items() >= {"90% interval": "-1.0 to 3.0", "sensitivity": "0"}.items()


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("a.json", '{"budget": }', "line 1"),
        ("a.toml", "budget = \n", "line 1"),
        ("a.yaml", "budget: 1\nbudget: 2\n", "line 2"),
        ("a.yaml", "budget: !!python/name:print\n", "YAML"),
        ("a.toml", "budget =\u00a01\n", "no-break space"),
        ("a.json", "", "holds no study"),
        ("a.yaml", "self: 1\n", "unknown field"),
        ("a.toml", "parameters = [{name = 'x', low = 2, high = 1}]", "swap them"),
    ],
)
def test_a_bad_file(cli, file, text, cause):
    Path(file).write_text(text, "utf-8")
    assert cli("create", file).is_refusal(2, cause)


def test_measuring_by_hand(cli, create):
    name = create()
    asked = cli("ask", name, "--worker", "me", "--json").json
    assert cli("ask", name, "--worker", "me").out.split() == ["trial", "x", "0", repr(asked["x"][0])]
    assert cli("tell", name, 0, "-1.5e-3", "--note", "=cold").out == "Trial 0: recorded.\n"
    assert cli("tell", name, 0, "2").is_refusal(6, "-0.0015", "correct")
    assert cli("tell", name, 0, "--faild").is_refusal(2, "--faild")
    assert cli("tell", name, 0).is_refusal(2, "--failed")
    assert cli("correct", name, 0, "-2,5", "--json").json == {"trial": 0, "superseded": 0, "warning": ""}
    (second,) = cli("ask", name, "--count", 1, "--json").json
    assert cli("tell", name, second["trial"], "--failed", "--json").json["outcome"] == "failed"
    assert [one["value"] for one in cli("export", name, "--json").json] == [-2.5, -0.0015, None]
    cli("export", name, "--output", "out.csv")
    assert Path("out.csv").read_bytes().decode() == cli("export", name).out
    assert next(csv.DictReader(io.StringIO(cli("export", name).out)))["value"] == "-2.5"
    moment = cli("status", name, "--json").json["last_measured_at"][:19].replace("T", " ")
    assert re.search(rf"{name} +running +2 of 4 .* {moment} UTC", cli("list").out)
    assert f"last measured {moment} UTC" in cli("status", name).out


def test_a_row_of_units_is_no_value_to_fill_in(cli, create):
    name = create(parameters=[{"name": "power", "low": 0, "high": 1, "unit": "mW"}])
    assert "Fill in 4 values" in cli("ask", name, "--count", 4, "--worksheet", "plate.xlsx").err


def test_a_worksheet(cli, create):
    name = create()
    assert cli("ask", name, "--worksheet", "missing/plate.csv").is_refusal(2, "cannot write")
    assert "Fill in 4 values" in cli("ask", name, "--count", 4, "--worksheet", "plate.csv").err
    assert cli("ask", name, "--worksheet", "plate.csv").is_refusal(2, "exists")
    rows = list(csv.DictReader(io.StringIO(Path("plate.csv").read_text("utf-8-sig"))))
    Path("plate.csv").write_text("trial;value\n" + "".join(f"{row['trial']};0,5\n" for row in rows))
    assert [one["trial"] for one in cli("tell", name, "--worksheet", "plate.csv", "--json").json] == [0, 1, 2, 3]
    assert cli("ask", name).out.startswith("done")
    assert cli("resume", name).is_refusal(6, "--budget")
    assert cli("resume", name, "--budget", 6, "--json").json["status"] == "running"


def test_a_workbook(cli, create):
    name = create()
    assert "Fill in 4 values" in cli("ask", name, "--count", 4, "--worksheet", "plate.XLSX").err
    with Path("plate.XLSX").open("rb") as file:
        sheet = (book := openpyxl.load_workbook(file)).active
    column = [cell.value for cell in sheet[1]].index("value") + 1
    for row in range(4):
        sheet.cell(row + 2, column, row / 4)
    book.save("filled.xlsx")
    assert len(cli("tell", name, "--worksheet", "filled.xlsx", "--json").json) == 4
    assert cli("export", name, "-o", "trials.xlsx").code == 0
    header, *rows = openpyxl.load_workbook("trials.xlsx").active.values
    assert [row[header.index("value")] for row in rows] == [0, 0.25, 0.5, 0.75]
    assert "done" in cli("ask", name, "--worksheet", "more.xlsx").err


def test_steering(cli, create, monkeypatch):
    name = create()
    assert cli("delete", name, "--yes").is_refusal(6, "halfstep finish")
    assert "paused (user)" in cli("pause", name).out
    assert "halfstep resume" in cli("ask", name).out
    assert cli("finish", name, "--json").json["status"] == "finished"
    monkeypatch.setattr(sys, "stdin", io.StringIO("n\n"))
    assert cli("delete", name).code == 1
    assert cli("delete", name, "--yes").code == 0
    assert cli("status", name).is_refusal(5, name, "halfstep list")


def test_text_stays_text(cli, create):
    name = create(note="[/bold] :smile: \x1b[2J\x9b", parameters=[{"name": "[red]µ", "start": 1}])
    shown = cli("status", name).out
    assert "[/bold] :smile: \\x1b[2J\\x9b" in shown
    assert "[red]µ" in shown


def test_no_server_a_wrong_token_and_no_database(cli, server, monkeypatch):
    monkeypatch.setattr("halfstep.cli.connection._RETRY_SECONDS", 0)
    url = f"http://127.0.0.1:{free_port()}"
    assert cli("list", "--url", url).is_refusal(3, url, "halfstep serve")
    assert cli("run", "laser", "--url", url, "--", "echo").is_refusal(3, url)
    with Proxy(server.url) as proxy:
        proxy.block("", 401)
        assert cli("list", "--url", proxy.url, "--token", "wrong").is_refusal(4, "HALFSTEP_TOKEN")
    assert cli("list", "--database", "typo.db").is_refusal(5, "typo.db")
    assert not Path("typo.db").exists()


def test_help_loads_neither_the_server_nor_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "halfstep", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "fastapi", "sqlalchemy", "pydantic", "uvicorn", "halfstep.server"}


def test_completion():
    environment = clean_environment(_HALFSTEP_COMPLETE="complete_bash", COMP_WORDS="halfstep exp", COMP_CWORD="1")
    assert subprocess.check_output(HALFSTEP, env=environment, text=True).split() == ["export"]


def test_every_command_and_flag_is_in_the_manual():
    def words(name, command):
        yield f"halfstep {name}"
        for parameter in command.params:
            yield from (flag for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("--"))
        for inner, subcommand in getattr(command, "commands", {}).items():
            yield from words(f"{name} {inner}".strip(), subcommand)

    page = (Path(__file__).parents[2] / "docs/reference/cli.md").read_text()
    assert {word for word in words("", typer.main.get_command(app)) if word not in page} == set()


def test_the_demo_aligns_its_laser(cli, server):
    done = cli("demo")
    before, after = map(float, re.search(r"from (\S+) to (\S+);", done.out).groups())
    assert (done.code, "200 of 200" in done.out, server.url in done.err) == (0, True, False)
    assert before < 0.5 and after > 0.9
    assert list(Path().iterdir()) == []
