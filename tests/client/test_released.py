"""The released SDKs work with today's server. Each wheel was built from its release's commit, and is never rebuilt."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters
from tests.support.server import Server, clean_environment

RELEASED = Path(__file__).parent / "released"
OTHERS = {
    "compare": {"compare": True},
    "gains": {"gains": GAINS},
    "guided": {"method": "guided", "constraints": ["heat <= 4"]},
    "track": {"track": True},
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """With a study of each kind, which an old SDK must at least be able to list."""
    with Server(tmp_path_factory.mktemp("released") / "studies.db") as running, running.http() as http:
        for name, fields in OTHERS.items():
            study = HttpStudy(http, name=name, parameters=parameters(), **fields)
            for _ in range(12):
                study.tell((one := study.ask())["trial"], bowl(one["x"]), extras={"heat": one["x"][0]})
        yield running


def run(server, version, program, name):
    wheel = RELEASED / f"halfstep_client-{version}-py3-none-any.whl"
    environment = clean_environment(PYTHONPATH=str(wheel), HALFSTEP_SPOOL=str(server.folder / "spool"))
    command = [sys.executable, RELEASED / program, server.url, name]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen["sdk"] == [version, str(wheel / "halfstep_client/__init__.py")]
    return seen


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_released_sdk_measures_a_study_with_choices(server, version):
    ligands, name = ["XPhos", "SPhos", "PPh3"], f"choices-{version}"
    parameters = {"dose": {"low": 0, "high": 1, "when": {"ligand": "PPh3"}}, "ligand": ligands, "heat": [60, 90, 120]}
    with server.http() as http:
        HttpStudy(http, name=name, parameters=parameters, budget=8)
    seen = run(server, version, "among_choices.py", name)
    assert name in seen["listed"] and seen["history"] == [x for x, _ in seen["asked"]] and len(seen["history"]) == 8
    for (dose, ligand, heat), params in [*seen["asked"], seen["best"]]:
        wanted = {"ligand": ligands[ligand], "heat": heat}
        assert params == (wanted | {"dose": dose} if ligand == 2 else wanted)


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_program_for_a_released_sdk_runs(server, version):
    seen = run(server, version, "program.py", name := f"with-{version}")
    assert (seen["paused"], seen["standing"]) == ("wait", ["finished", 60])
    assert "use correct" in seen["refused"] and {name, *OTHERS} <= {*seen["listed"]}
    with server.http() as http:
        today = http.get(f"/v1/studies/{name}").json()
    assert seen["best"] == [today["recommendation"]["x"], today["recommendation"]["value"]]
    assert seen["best"][0] == pytest.approx([1, 0.5], abs=0.1)
    assert seen["rows"][0] == seen["rows"][1] > 60 and seen["rows"][2] == today["iterations"]


def test_a_released_sdk_copes_with_withdrawn_rows(server):
    with server.http() as http:
        study = HttpStudy(http)
        ok(study.post("withdraw", import_id=ok(study.post("add", x=[5, 5], value=-9))["import_id"]))
    seen = run(server, "0.2.0", "after_withdrawing.py", study.name)
    assert (seen["added"], seen["statuses"]) == (1, ["withdrawn", "measured"])
    assert seen["best"] != [5, 5] and "withdrawn" in seen["refused"] and study.name in seen["shown"]
