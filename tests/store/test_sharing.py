"""Nothing slow holds a tell up, and several processes can share a database."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from halfstep import methods
from halfstep.formats import uploads
from halfstep.service import Service
from halfstep.store import studies as stored
from halfstep.store.database import CONNECTIONS
from halfstep.store.location import locate
from halfstep.store.migration import upgrade
from halfstep.store.statements import driver
from halfstep.study.replies import views
from halfstep.study.rules import operations, telling
from halfstep.study.specification.requests import Ask, Next, Patch, Tell
from halfstep.study.specification.specification import Specification
from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters, refused
from tests.support.deployment import bearer, command, eventually, new_token, served, sql
from tests.support.server import Server

GUIDED = {"method": "guided", "parameters": parameters(low=-2, high=2)}


def test_slow_fits_hold_up_no_other_study(database, monkeypatch):
    """Not even when there are more of them than the server has threads."""
    guided, fitting, finish = methods.SELF_TUNED["guided"], threading.Semaphore(0), threading.Event()
    update = guided.update

    def slow_update(*arguments):
        fitting.release()
        assert finish.wait(120)
        return update(*arguments)

    monkeypatch.setattr(guided, "update", slow_update)
    with served(database) as http, ThreadPoolExecutor(CONNECTIONS + 1) as pool:
        slow = [HttpStudy(http, **GUIDED) for _ in range(CONNECTIONS + 1)]
        runs = [pool.submit(study.run, count=4) for study in slow]
        try:
            assert all(fitting.acquire(timeout=120) for _ in range(2))
            assert len(HttpStudy(http).run(count=20)) == 20
            assert all(study.read()["iterations"] == 0 for study in slow)
        finally:
            finish.set()
        assert all(len(run.result()) == 4 for run in runs)
        assert all(study.read()["iterations"] > 0 for study in slow)


@pytest.mark.parametrize(
    ("owner", "function", "method", "path", "fields"),
    [
        (operations, "batch_ask", "POST", "/batch/ask", {"count": 2}),
        (operations, "ask", "POST", "/ask", {}),
        (uploads, "read_own_upload", "POST", "/add", {"x": [0, 0], "value": 1}),
        (views, "summary", "GET", "", None),
    ],
)
def test_slow_requests_of_another_kind_hold_up_no_tell(tmp_path, monkeypatch, owner, function, method, path, fields):
    """They wait for the tells, which would never end if one of those waited for them."""
    begun, finish, work = threading.Semaphore(0), threading.Event(), getattr(owner, function)

    def slowly(*arguments):
        begun.release()
        assert finish.wait(120)
        return work(*arguments)

    with served(tmp_path / "lab.db") as http, ThreadPoolExecutor(CONNECTIONS) as pool:
        study, *others = (HttpStudy(http, gains=GAINS) for _ in range(1 + CONNECTIONS))
        trials = [item["trial"] for item in ok(study.post("batch/ask", count=4))["items"]]
        monkeypatch.setattr(owner, function, slowly)
        slow = [pool.submit(http.request, method, other.path + path, json=fields) for other in others]
        try:
            assert all(begun.acquire(timeout=120) for _ in range(4))
            study.tell(trials[0], 1)
            ok(study.post("next", trial=trials[1], value=1))
            ok(study.post("batch/tell", items=[{"trial": trials[2], "value": 1}]))
            ok(http.get("/readyz"))
            assert not any(one.done() for one in slow)
        finally:
            finish.set()
        assert all(one.result().is_success for one in slow)


@pytest.mark.parametrize("spoilt", [False, True])
def test_writes_that_wait_together_share_a_commit_but_not_a_fault(tmp_path, spoilt):
    names = ["a", "b", "c", "d"]
    with locate(str(tmp_path / "lab.db")) as database, ThreadPoolExecutor(len(names)) as pool:
        upgrade(database)
        service, statements = Service(database), []
        for name in names:
            service.create(Specification(name=name, parameters=parameters(), gains=GAINS))
        if spoilt:
            refusal = "WHEN new.worker = 'c' BEGIN SELECT RAISE(ABORT, 'no'); END"
            sql(database, f"CREATE TRIGGER spoil BEFORE INSERT ON trials {refusal}")
        with database.writing() as connection:
            driver(connection).set_trace_callback(statements.append)
            asks = [pool.submit(service.apply, name, operations.ask, Ask(worker=name), "") for name in names]
            eventually(lambda: len(database._waiting) == len(names))
        stored = [name for name, ask in zip(names, asks, strict=True) if ask.exception() is None]
        assert stored == (["a", "b", "d"] if spoilt else names)
        assert sql(database, "SELECT worker FROM trials ORDER BY worker") == [(name,) for name in stored]
        assert statements.count("COMMIT") == 1 + (len(stored) if spoilt else 1)


def test_a_fit_gets_through_although_another_replica_always_gets_in_first(database, monkeypatch):
    with locate(database) as one, locate(database) as other:
        upgrade(one)
        service, rival, tries = Service(one), Service(other), []
        service.create(Specification(name="s", **GUIDED))
        trial = service.apply("s", operations.ask, Ask(), "").trial

        locks, load = [], stored.load
        monkeypatch.setattr(stored, "load", lambda *where, **how: locks.extend(how) or load(*where, **how))

        def overtaken_tell(study):
            tries.append(not locks)
            if tries[-1]:
                rival.apply("s", operations.patch, Patch(note=f"change {len(tries)}"))
            assert len(tries) < 10
            return telling.tell(study, Tell(trial=trial, value=1.5))

        assert service.apply("s", overtaken_tell).repeat is False
        summary = rival.summary("s")
        assert tries[0] and not tries[-1]
        assert (summary.measurements, summary.note) == (1, f"change {len(tries) - 1}")


def test_a_replica_never_answers_from_what_it_remembers(database):
    """Not with a refusal, not with a reply that changes nothing, and not for a new study of the same name."""
    with served(database) as one, served(database) as other:
        here, there = (HttpStudy(http, name="s", gains=GAINS) for http in (one, other))
        here.ask()
        assert here.tell(there.ask()["trial"], 1)["outcome"] == "recorded"
        here.patch(status="paused")
        there.patch(status="running")
        assert here.ask()["action"] == "measure"
        there.patch(status="paused")
        other.delete(there.path).raise_for_status()
        refused(here.post("tell", trial=0, value=1), 404, "no study")
        here = HttpStudy(one, name="s", gains=GAINS)
        here.run(count=3)
        there.patch(status="paused")
        other.delete(there.path).raise_for_status()
        again = HttpStudy(other, name="s", gains=GAINS)
        assert (here.ask()["study_id"], again.read()["open_trials"]) == (again.created["study_id"], 1)


def test_two_servers_share_a_guided_study(database):
    with served(database) as one, served(database) as other, ThreadPoolExecutor(6) as pool:
        studies = [HttpStudy(http, name="s", budget=60, **GUIDED) for http in (one, other) * 3]

        def work(study):
            told = 0
            while study.read()["status"] == "running":
                told += len(study.run())
            return told

        assert sum(pool.map(work, studies)) == studies[0].read()["measurements"] > 55
        updates = studies[0].listed("iterations")
        assert len({update["iteration"] for update in updates}) == len(updates) > 20
        assert all(first["x_after"] == second["x_before"] for first, second in pairwise(updates))


def test_other_processes_use_a_sqlite_file_beside_its_server(tmp_path):
    database = tmp_path / "lab.db"
    headers = bearer(new_token(database, "--role", "admin"))
    with Server(database) as server, server.http(headers=headers) as one, served(database) as other:
        other.headers.update(headers)
        studies = [HttpStudy(http, name="s", gains=GAINS) for http in (one, other) * 2]
        with ThreadPoolExecutor(4) as pool:
            runs = [pool.submit(study.run, count=100) for study in studies]
            for number in range(3):
                ok(one.get("/v1/studies", headers=bearer(new_token(database))))
                command("db", "copy", database, tmp_path / f"{number}.db")
        assert sum(len(run.result()) for run in runs) == studies[0].read()["measurements"] == 400
    assert sql(database, "PRAGMA integrity_check") == [("ok",)]
    for number in range(3):  # each backup is of one moment
        with served(tmp_path / f"{number}.db") as http:
            http.headers.update(headers)
            study = HttpStudy(http, name="s", gains=GAINS)
            measured = [one for one in study.listed("trials") if one["status"] == "measured"]
            assert (len(measured), len(study.listed("iterations"))) == tuple(
                study.read()[name] for name in ("measurements", "iterations")
            )


def test_an_export_that_nobody_reads_holds_up_no_tell(http):
    """Its 10 MB are more than the sockets take, so it stalls halfway."""
    study = HttpStudy(http, gains=GAINS, parameters=parameters(1))
    for _ in range(2):
        items = ok(study.post("batch/ask", count=500))["items"]
        ok(study.post("batch/tell", items=[{"trial": one["trial"], "value": 1, "note": "n" * 10_000} for one in items]))
    with socket.create_connection((http.base_url.host, http.base_url.port)) as line, line.makefile("rb") as export:
        line.sendall(f"GET {study.path}/trials.csv HTTP/1.0\r\n\r\n".encode())
        assert b"200 OK" in export.readline()
        assert len(study.run(count=20)) == 20
        assert export.read().count(b",measured,") >= 1000


@pytest.mark.parametrize("gains", [GAINS, None])
def test_a_cycle_does_no_more_work_in_a_long_study(tmp_path, gains):
    """Counted in statements, and in instructions of SQLite's virtual machine, which a scan would multiply."""

    def cycles(count):
        assignment = service.apply("s", operations.ask, Ask(worker="w"), "")
        statements.clear(), instructions.clear()
        most = (0, 0)
        for _ in range(count):
            told = Next(trial=assignment.trial, value=bowl(assignment.x), worker="w")
            assignment = service.apply("s", operations.tell_and_ask, told, "")
            most = max(most, (len(statements), len(instructions)))
            statements.clear(), instructions.clear()
        return most

    with locate(str(tmp_path / "lab.db")) as database:
        upgrade(database)
        service, statements, instructions = Service(database), [], []
        service.create(Specification(name="s", parameters=parameters(), gains=gains, seed=1))
        for transaction in (database.writing, database.reading):
            with transaction() as connection:
                driver(connection).set_trace_callback(statements.append)
                driver(connection).set_progress_handler(lambda: instructions.append(1), 1)
        early, late = cycles(160), cycles(600)
    assert 0 < late[0] <= early[0] and late[1] <= 1.2 * early[1]
