"""Servers are killed under workers, corrections and patches: python -m benchmarks.service.crashes [--kills 200]"""

import argparse
import http.client
import json
import random
import tempfile
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import pairwise

import numpy as np

from tests.support.api import HttpStudy, bowl, parameters
from tests.support.postgres import Postgres
from tests.support.server import Server

WORKERS, EDITORS = 32, 4
SPECIFICATION = {"name": "crash", "parameters": parameters(4, scale=1), "gains": {"a": 0.002, "c": 0.1}, "seed": 1}
EDITED = {"name": "edited", "parameters": parameters(EDITORS, low=-5, high=5), "seed": 1}
PATH, EDITED_PATH = "/v1/studies/crash", "/v1/studies/edited"


class Crowd:
    """Workers that repeat a request, on any replica, until it is answered."""

    def __init__(self, ports):
        self.ports = ports
        self.stop, self.abandon = threading.Event(), threading.Event()
        self.acknowledged = {}  # by trial: the point, the value and the outcome
        self.cut_off = []  # requests whose connection died under them
        self.repeats = []  # tells that had been stored although their answer was lost
        self.versions = {}  # by trial of the edited study, every value that was acknowledged
        self.bounds = defaultdict(list)  # by parameter, every `high` that was acknowledged

    def post(self, chance, path, fields, method="POST"):
        while not self.abandon.is_set():
            connection = http.client.HTTPConnection("127.0.0.1", chance.choice(self.ports), timeout=120)
            try:
                connection.request(method, path, json.dumps(fields))
                response = connection.getresponse()
                answer = json.loads(response.read())
                if response.status < 300:
                    return answer
                assert response.status == 503 and response.getheader("Retry-After"), answer
                assert "locked" not in answer["detail"], answer
            except ConnectionRefusedError:
                pass
            except (ConnectionError, http.client.HTTPException):
                self.cut_off.append(path)
            finally:
                connection.close()
            time.sleep(0.2 * chance.random())
        raise RuntimeError("the run was abandoned")

    def work(self, number):
        """Half of the workers use `next`, and the others `tell` and `ask`."""
        chance, name = random.Random(number), {"worker": f"rig{number}"}
        self.post(chance, "/v1/studies", SPECIFICATION)
        assignment = self.post(chance, f"{PATH}/ask", name)
        while not self.stop.is_set():
            trial, x = assignment["trial"], assignment["x"]
            told = {"trial": trial, "value": bowl(x) + chance.gauss(0, 0.01)}
            if number % 2:
                answer = assignment = self.post(chance, f"{PATH}/next", told | name)
            else:
                answer = self.post(chance, f"{PATH}/tell", told)
                assignment = self.post(chance, f"{PATH}/ask", name)
            assert trial not in self.acknowledged, "a trial went to two workers"
            self.acknowledged[trial] = (x, told["value"], answer["outcome"])
            if answer.get("repeat"):
                self.repeats.append(trial)

    def edit(self, number):
        """It measures, corrects one of its recent trials, which makes the study replay, and widens its own bound."""
        chance, name, mine = random.Random(-number), {"worker": f"editor{number}"}, []
        self.post(chance, "/v1/studies", EDITED)
        while not (self.stop.is_set() and len(mine) >= 2):
            if (assignment := self.post(chance, f"{EDITED_PATH}/ask", name))["action"] != "measure":
                if self.stop.wait(0.05):  # for the others' trials
                    return
                continue
            trial, value = assignment["trial"], bowl(assignment["x"]) + chance.gauss(0, 0.01)
            self.post(chance, f"{EDITED_PATH}/tell", {"trial": trial, "value": value})
            mine.append(trial)
            self.versions[trial] = [value]
            if len(mine) % 2:
                trial = chance.choice(mine[-5:])
                value = self.versions[trial][-1] + chance.gauss(0, 0.01)
                self.post(chance, f"{EDITED_PATH}/correct", {"trial": trial, "value": value})
                self.versions[trial].append(value)
            elif len(mine) % 8 == 2:
                change = {"name": f"x{number}", "high": 5 + len(mine)}
                self.post(chance, EDITED_PATH, {"parameters": [change]}, "PATCH")
                self.bounds[change["name"]].append(change["high"])

    @property
    def corrections(self):
        return sum(len(values) - 1 for values in list(self.versions.values()))

    def await_progress(self, workers):
        """Of the editors too, whose requests are slower and would else be cut off every time."""
        tells, corrections, deadline = len(self.acknowledged) + 10, self.corrections + 1, time.monotonic() + 300
        while len(self.acknowledged) < tells or self.corrections < corrections:
            for worker in workers:
                assert not worker.done(), worker.result()
            assert time.monotonic() < deadline, "the study stands still"
            time.sleep(0.01)


def run(database, kills, postgres=None):
    """With `postgres` there are two replicas, and it is restarted as after a crash at every tenth kill."""
    chance = random.Random(0)
    with ExitStack() as stack:
        servers = [stack.enter_context(Server(database)) for _ in range(2 if postgres else 1)]
        crowd = Crowd([server.port for server in servers])
        pool = stack.enter_context(ThreadPoolExecutor(WORKERS + EDITORS))
        stack.callback(crowd.abandon.set)
        workers = [pool.submit(crowd.work, number) for number in range(WORKERS)]
        workers += [pool.submit(crowd.edit, number) for number in range(EDITORS)]
        for kill in range(kills):
            crowd.await_progress(workers)
            time.sleep(0.3 * chance.random())
            victim = chance.choice(servers)
            victim.kill()
            if postgres and kill % 10 == 0:
                postgres.stop("immediate")
                postgres.start()
            victim.start()
        crowd.await_progress(workers)
        crowd.stop.set()
        for worker in workers:
            worker.result()
        with servers[0].http() as client:
            updates = audit(HttpStudy(client, **SPECIFICATION), crowd.acknowledged)
            audit_edits(HttpStudy(client, **EDITED), crowd.versions, crowd.bounds)
    return {
        "kills": kills,
        "acknowledged": len(crowd.acknowledged) + len(crowd.versions),
        "corrections": crowd.corrections,
        "patches": sum(map(len, crowd.bounds.values())),
        "updates": updates,
        "requests cut off": len(crowd.cut_off),
        "tells stored with their answer lost": len(crowd.repeats),
    }


def audit(study, acknowledged):
    """Gives the number of updates, once the log is known to hold exactly what was acknowledged."""
    trials, updates, summary = study.listed("trials"), study.listed("iterations"), study.read()
    assert [one["trial"] for one in trials] == list(range(len(trials)))
    measured = [one for one in trials if one["status"] == "measured"]
    assert {one["trial"]: (one["x"], one["value"]) for one in measured} == {
        trial: (x, value) for trial, (x, value, _) in acknowledged.items()
    }
    assert summary["measurements"] == len(acknowledged) and len(trials) - len(measured) == WORKERS
    pairs = defaultdict(dict)
    for one in measured:
        assert pairs[one["iteration"]].setdefault(one["role"], one) is one
    assert Counter(one["iteration"] for one in updates) == {k: 1 for k, pair in pairs.items() if len(pair) == 2}
    assert len(updates) == summary["iterations"] == sum(outcome == "applied" for *_, outcome in acknowledged.values())
    assert all(one["x_after"] == following["x_before"] for one, following in pairwise(updates))
    assert updates[-1]["x_after"] == summary["current"]["x"]
    for update in updates:  # each half step is the one that its own pair calls for
        plus, minus = pairs[update["iteration"]]["plus"], pairs[update["iteration"]]["minus"]
        gradient = (plus["value"] - minus["value"]) / np.subtract(plus["x"], minus["x"])
        assert np.allclose(update["x_half"], update["x_before"] - update["a"] * gradient, rtol=0, atol=1e-12)
    return len(updates)


def audit_edits(study, versions, bounds):
    """Every value and every change is there once, in its order, and no correction has cost a measurement."""
    trials, summary, shown, changed = study.listed("trials"), study.read(), defaultdict(list), defaultdict(list)
    for one in sorted(trials, key=lambda one: one["old_value_of"] is None):
        if one["told_at"]:
            assert one["status"] == ("measured" if one["old_value_of"] is None else "superseded")
            shown[one["trial"] if one["old_value_of"] is None else one["old_value_of"]].append(one["value"])
    assert shown == versions and summary["measurements"] == len(versions)
    for change in study.listed("changes"):
        (parameter,) = change["after"]["parameters"]
        changed[parameter["name"]].append(parameter["high"])
    assert changed == bounds
    assert all(one["high"] == [5, *bounds[one["name"]]][-1] for one in summary["parameters"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--only", choices=["sqlite", "postgresql"])
    arguments = parser.parse_args()
    if arguments.only != "postgresql":
        with tempfile.TemporaryDirectory() as folder:
            print("SQLite:", run(f"{folder}/crash.db", arguments.kills), flush=True)
    if arguments.only != "sqlite":
        with Postgres() as postgres:
            print("PostgreSQL:", run(postgres.new_database(), arguments.kills, postgres))


if __name__ == "__main__":
    main()
