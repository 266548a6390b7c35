import subprocess
import sys
from pathlib import Path

import pytest

from tests.client.proxy import DROP_REPLY, DROP_REQUEST, Proxy
from tests.support.server import clean_environment

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(("program", "kind"), [("sh", "sh"), (sys.executable, "py")], ids=["sh", "py"])
def test_a_loop_climbs_through_a_bad_network_and_resumes(server, tmp_path, program, kind):
    with Proxy(server.url) as proxy:
        proxy.spoil(("/next", "/tell"), "pass", DROP_REPLY, "pass", DROP_REQUEST)
        environment = clean_environment(HALFSTEP_URL=proxy.url, HALFSTEP_SPOOL=str(tmp_path))
        command = [program, EXAMPLES / f"loop.{kind}"]
        first, again = (subprocess.check_output(command, env=environment, text=True, timeout=120) for _ in range(2))
    with server.http() as http:
        study, trials = (http.get(f"/v1/studies/laser-{kind}{path}").json() for path in ("", "/trials"))
    tilt, focus = study["recommendation"]["x"]
    assert first == again == f"best: tilt {tilt} focus {focus}\n"
    assert (study["status"], proxy.fates[DROP_REPLY]) == ("finished", 1)
    assert {trial["status"] for trial in trials["items"]} == {"measured"}
    for trial in trials["items"]:
        assert trial["value"] == pytest.approx(height(*trial["x"]), abs=1e-4)
    assert height(tilt, focus) > height(0, 1)


def height(tilt, focus):
    return 1 - (tilt - 1.8) ** 2 / 25 - (focus - 1.35) ** 2
