import pickle
import signal
import subprocess
import sys

import pytest

import halfstep
from halfstep.errors import UnavailableError
from tests.support.server import Server

FIELDS = {"name": "laser", "parameters": {"tilt": (-5, 5), "focus": (0, 2)}, "budget": 24, "seed": 1}
SCRIPT = f"""
import os, signal, sys, halfstep
study = halfstep.Optimizer(database=sys.argv[1], **{FIELDS})
for trial in study:
    if trial.trial == 9:
        os.kill(os.getpid(), signal.SIGKILL)
    study.tell(trial, (trial.x[0] - 1) ** 2 + trial.x[1])
"""


def test_a_script_that_was_killed_goes_on_as_if_it_had_not_been(database):
    command = [sys.executable, "-c", SCRIPT, database]
    assert [subprocess.run(command).returncode for _ in range(2)] == [-signal.SIGKILL, 0]
    unbroken = halfstep.Optimizer(**FIELDS)
    unbroken.optimize(lambda params: (params["tilt"] - 1) ** 2 + params["focus"])
    with halfstep.Optimizer(database=database, name="laser") as study:
        assert [one.x for one in study.trials() if one.value is not None] == [one.x for one in unbroken.trials()]
        assert study.status == "finished"


def test_a_server_shows_the_study_and_shares_it(tmp_path):
    with halfstep.Optimizer(database=tmp_path / "lab.db", **FIELDS) as study:
        study.tell(study.ask(), 3)
        with Server(tmp_path / "lab.db") as server, server.http() as http:
            theirs = http.post("/v1/studies/laser/ask").json()["trial"]
            assert http.post("/v1/studies/laser/tell", json={"trial": theirs, "value": 4}).is_success
            assert http.get("/v1/studies/laser").json()["measurements"] == study.measurements == 2
        assert [one.value for one in pickle.loads(pickle.dumps(study)).trials()] == [3, 4]


def test_a_trial_with_a_lease_of_its_own_stays_out(tmp_path):
    first = halfstep.Optimizer(database=tmp_path / "lab.db", **FIELDS)
    first.ask_batch(2, lease_seconds=1000)
    first.ask()
    assert halfstep.Optimizer(database=tmp_path / "lab.db", **FIELDS).open_trials == 2


def test_what_is_missing_is_named(tmp_path):
    with pytest.raises(halfstep.InvalidInputError, match="needs a name"):
        halfstep.Optimizer(database=tmp_path / "lab.db", parameters={"x": (0, 1)})
    with pytest.raises(UnavailableError, match="no halfstep database"):
        halfstep.Optimizer(database=tmp_path / "lab.db", name="laser")
    with pytest.raises(halfstep.InvalidInputError, match="needs database="):
        halfstep.Optimizer(continues="laser")
    assert list(tmp_path.iterdir()) == []
