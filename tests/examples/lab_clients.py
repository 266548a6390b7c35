"""The docs' loops in PowerShell and Octave. `make test-lab` runs this file; its name keeps it out of `make test`."""

import subprocess

import pytest

from tests.client.proxy import DROP_REPLY, DROP_REQUEST, PASS, Proxy
from tests.examples.test_loops import EXAMPLES, height
from tests.support.deployment import bearer
from tests.support.server import Server, clean_environment
from tests.test_docs import ROOT, blocks

TOKEN = "a-token-for-the-lab"


@pytest.fixture
def lab(tmp_path):
    """A server that needs a token, and a way to it that loses messages."""
    with Server(tmp_path / "lab.db", HALFSTEP_TOKEN=TOKEN) as server, Proxy(server.url) as proxy:
        proxy.spoil("/next", PASS, DROP_REPLY, PASS, DROP_REQUEST, PASS, 503)
        with server.http(headers=bearer(TOKEN)) as http:
            yield proxy, http


def run(proxy, *command):
    environment = clean_environment(HALFSTEP_URL=proxy.url, HALFSTEP_TOKEN=TOKEN, POWERSHELL_TELEMETRY_OPTOUT="1")
    return subprocess.run(command, cwd=EXAMPLES, env=environment, capture_output=True, text=True, timeout=120)


def check_measured(http, name, count):
    trials = http.get(f"/v1/studies/{name}/trials").json()["items"]
    assert [trial["value"] for trial in trials] == pytest.approx([height(*trial["x"]) for trial in trials], abs=1e-12)
    assert len(trials) == count


def powershell(proxy, folder, names):
    (loop,) = blocks(ROOT / "docs/guides/lab-clients.md", "powershell")
    tilt, focus = (f"$params['{name}']" for name in names)
    rig = f"function Measure-Rig($params) {{ 1 - [math]::Pow({tilt} - 1.8, 2) / 25 - [math]::Pow({focus} - 1.35, 2) }}"
    (script := folder / "loop.ps1").write_text(f"{rig}\n{loop.replace('http://127.0.0.1:8000', proxy.url)}")
    return run(proxy, "pwsh", "-NoProfile", "-NonInteractive", "-File", script)


@pytest.mark.parametrize("names", [("tilt", "Fokus µm"), ("t", "T")])
def test_powershell(lab, tmp_path, names):
    proxy, http = lab
    parameters = [{"name": names[0], "low": -5, "high": 5}, {"name": names[1], "low": 0, "high": 2}]
    http.post("/v1/studies", json={"name": "laser", "parameters": parameters, "budget": 20}).raise_for_status()
    done = powershell(proxy, tmp_path, names)
    assert (done.returncode, done.stderr, names[1] in done.stdout) == (0, "", True)
    check_measured(http, "laser", 20)


def test_powershell_stops_at_a_refusal(lab, tmp_path):
    done = powershell(lab[0], tmp_path, "xy")
    assert done.returncode and "laser" in done.stderr


def test_octave(lab):
    proxy, http = lab
    first, again = (run(proxy, "octave-cli", "--norc", "--eval", "loop") for _ in range(2))
    assert first.returncode == 0, first.stderr
    tilt, focus = http.get("/v1/studies/laser-m").json()["recommendation"]["x"]
    assert first.stdout == again.stdout == f"best: tilt {tilt:g} focus {focus:g}\n"
    check_measured(http, "laser-m", 60)
