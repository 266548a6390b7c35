"""What has been worked out of a study outlasts the server."""

import sys

from tests.support.api import HttpStudy, ok, parameters
from tests.support.deployment import sql
from tests.support.server import Server

# Every fit, of either model, ends in one of these two.
COUNTING = """
from halfstep.cli import main
from halfstep.study.study import Study
from halfstep.surrogate.gp.posterior import Posterior
from halfstep.surrogate.wide.ensemble import Ensemble

def counted(kind, name, word):
    plain = getattr(kind, name)
    setattr(kind, name, lambda *given: print(word, flush=True) or plain(*given))

counted(Posterior, "__init__", "FIT"), counted(Ensemble, "__init__", "FIT"), counted(Study, "readings", "READ")
main()
"""
ROOM = {"name": "room", "choices": ["cold", "warm"], "context": True}
STUDIES = {
    "plain": {"parameters": parameters(2), "constraints": ["heat <= 3"], "budget": 16, "confirm": 2},
    "weighed": {
        "parameters": [*parameters(1, low=-2, high=2), {"name": "base", "choices": ["a", "b"]}, ROOM],
        "objectives": {"value": "minimize", "heat": "minimize"},
        "context": {"room": "cold"},
        "method": "guided",
        "budget": 16,
    },
}
PAGES = ["/", "/v1/studies"] + [
    path.format(name)
    for name in STUDIES
    for path in ("/v1/studies/{}", "/studies/{}", "/studies/{}/landscape", "/studies/{}/settings")
]


def finished(http, name):
    study = HttpStudy(http, name=name, seed=1, **STUDIES[name])
    while items := ok(study.post("batch/ask", count=8))["items"]:
        for one in items:
            value, heat = sum((x - 1) ** 2 for x in one["x"]) + one["trial"] % 3 / 50, one["x"][0] ** 2
            told = {"values": [value, heat]} if name == "weighed" else {"value": value, "extras": {"heat": heat}}
            ok(study.post("tell", trial=one["trial"], **told))
    return study


def shown(http):
    return [http.get(path).raise_for_status().text for path in PAGES]


def test_an_unchanged_study_needs_no_fit_after_a_restart_and_a_changed_one_is_worked_out_anew(database):
    with Server(database) as server, server.http() as http:
        studies = [finished(http, name) for name in STUDIES]
        before, values = shown(http), [one.read()["recommendation"]["value"] for one in studies]

    with Server(database, program=[sys.executable, "-c", COUNTING]) as server, server.http() as http:
        assert shown(http) == before
        assert "FIT" not in server.output

        read = server.output.count("READ")
        http.get("/studies/plain")
        assert server.output.count("READ") - read == 2  # with the confirming readings, and without

        for study in studies:
            study.http = http
        ok(studies[0].post("correct", trial=15, value=0.5))
        studies[1].patch(objectives={"heat": {"weight": 50}})
        assert all(one.read()["recommendation"]["value"] != value for one, value in zip(studies, values, strict=True))
        assert "FIT" in server.output


def test_a_stored_answer_that_cannot_be_read_is_worked_out_again(tmp_path):
    with Server(database := tmp_path / "a.db") as server, server.http() as http:
        before = finished(http, "plain").read()
    assert sql(database, "UPDATE answers SET found = x'c1' RETURNING 1") == [(1,)]
    with Server(database) as server, server.http() as http:
        assert ok(http.get("/v1/studies/plain")) == before
