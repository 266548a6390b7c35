"""Stores a database of today's format for every later release to open: python -m tests.deploy.store_database NAME

Run it when the schema or a method's state changes. A file that a release has shipped is never made again.
"""

import gzip
import json
import sys
import tempfile
from pathlib import Path

from halfstep import limits, methods
from tests.deploy.parts import bearer, command, new_token, served
from tests.support.api import HttpStudy, bowl, ok

STORED = Path(__file__).parent / "stored"
BUDGET = 64
PARAMETERS = [
    {"name": "plain", "start": 1.0, "low": -2, "high": 2},
    {"name": "log", "low": 0.01, "high": 5, "log": True},
    {"name": "whole", "low": -3, "high": 4, "integer": True},
]
CHOICES = {f"given-{name}": {"method": name, "gains": {"a": 0.01, "c": 0.1}} for name in methods.WITH_GAINS}
CHOICES |= {f"tuned-{name}": {"method": name} for name in methods.SELF_TUNED}


def measure(study, assignment):
    trial, x = assignment["trial"], assignment["x"]
    gradient = {"gradient": [one - 0.3 for one in x]} if study.specification["method"] == "rm" else {}
    return study.tell(trial, bowl(x) + (trial * 7 % 5 - 2) / 100, **gradient)


def finish(study):
    """Gives the points."""
    points = []
    while (assignment := study.ask(worker="rig"))["action"] == "measure":
        points.append(assignment["x"])
        measure(study, assignment)
    return points


def half_done(http, name, choice):
    """With a failure, a correction, and a trial that is still out under an idempotency key."""
    common = {"parameters": PARAMETERS, "budget": BUDGET, "confirm": 2, "lease_seconds": limits.LEASE_SECONDS}
    study = HttpStudy(http, name=name, **common, **choice)
    study.tell(study.ask()["trial"], None, note="lost lock, 5 µs", extras={"room": 21.5})
    for _ in range(BUDGET // 2):
        measure(study, study.ask())
    ok(study.post("correct", trial=1, failed=True, rewind=False))
    out = ok(http.post(f"{study.path}/ask", json={"worker": "rig"}, headers={"Idempotency-Key": "last"}))
    history = {what: study.listed(what) for what in ("trials", "iterations")}
    return study, {"specification": study.specification, "summary": study.read(), "out": out, **history}


def main(name):
    with tempfile.TemporaryDirectory() as folder:
        database, copy = Path(folder, "live.db"), Path(folder, "copy.db")
        token = new_token(database, "--role", "admin")
        with served(database) as http:
            http.headers.update(bearer(token))
            studies = [half_done(http, *choice) for choice in CHOICES.items()]
            command("db", "copy", database, copy)
            facts = {"token": token, "studies": [known | {"later": finish(study)} for study, known in studies]}
        (STORED / f"{name}.db.gz").write_bytes(gzip.compress(copy.read_bytes(), mtime=0))
        (STORED / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(facts).encode(), mtime=0))


if __name__ == "__main__":
    main(sys.argv[1])
