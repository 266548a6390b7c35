"""A database that is down, frozen, full or in somebody else's hands."""

import resource
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from urllib.parse import quote

import psutil
import pytest
from sqlalchemy import text

from halfstep.errors import UnavailableError
from halfstep.store import sqlite
from halfstep.store.location import locate
from halfstep.store.migration import upgrade
from tests.support.api import GAINS, HttpStudy, ok, refused
from tests.support.deployment import eventually, served, sql
from tests.support.postgres import Postgres, free_port
from tests.support.server import Server


@pytest.fixture(scope="module")
def own_postgres():
    with Postgres() as running:
        yield running


def unavailable(response, *words):
    assert response.headers["retry-after"] == "1" and "locked" not in refused(response, 503, *words)["detail"]


def test_service_resumes_after_postgresql_was_down(own_postgres):
    with served(own_postgres.new_database()) as http:
        study = HttpStudy(http)
        trial = study.ask()["trial"]
        own_postgres.stop()
        try:
            unavailable(study.post("tell", trial=trial, value=1.5))
            unavailable(http.get("/readyz"))
            ok(http.get("/healthz"))
            eventually(lambda: "halfstep_requests" not in http.get("/metrics").text)  # who may see those is unknown
            assert "halfstep_database_up 0" in http.get("/metrics").raise_for_status().text
        finally:
            own_postgres.start()
        assert study.tell(trial, 1.5)["repeat"] is False


@pytest.mark.parametrize("mode", ["fast", "immediate"])
def test_a_restart_between_requests_goes_unnoticed(own_postgres, mode):
    def fill_the_pool():
        with ExitStack() as stack:
            return {stack.enter_context(database.writing()).scalar(text("SELECT pg_backend_pid()")) for _ in range(5)}

    with locate(own_postgres.new_database()) as database:
        before = fill_the_pool()
        own_postgres.stop(mode)
        own_postgres.start()
        assert len(before | fill_the_pool()) == 10


@contextmanager
def frozen(postgres):
    parent = psutil.Process(postgres.pid)
    parent.suspend()
    children = parent.children()
    try:
        for child in children:
            child.suspend()
        yield
    finally:
        for process in (*children, parent):
            process.resume()


def test_a_frozen_postgresql_is_a_503_and_not_a_hang(own_postgres):
    with served(own_postgres.new_database()) as http, ThreadPoolExecutor(20) as pool:
        study = HttpStudy(http)
        trial = study.ask()["trial"]
        with frozen(own_postgres):
            for response in pool.map(lambda _: study.post("tell", trial=trial, value=1.5), range(20)):
                unavailable(response, "does not answer")
        eventually(lambda: study.post("tell", trial=trial, value=1.5).is_success)
        assert study.read()["measurements"] == 1


def test_commits_are_synced_whatever_the_database_prefers(database):
    if "://" in database:
        sql(database, f"ALTER DATABASE {database.rpartition('/')[2]} SET synchronous_commit = off")
        wanted = {"SHOW synchronous_commit": "on"}
    else:
        wanted = {"PRAGMA synchronous": 2, "PRAGMA journal_mode": "wal", "PRAGMA foreign_keys": 1}
    with locate(database) as located:
        upgrade(located)
        with located.writing() as connection:
            assert {query: connection.scalar(text(query)) for query in wanted} == wanted


def test_a_full_disk_refuses_the_tell_and_loses_nothing(tmp_path):
    """A limit on the size of the server's files stands in for the disk."""
    with Server(tmp_path / "lab.db") as server, server.http() as http:
        study, stored = HttpStudy(http, gains=GAINS), []
        trials = [item["trial"] for item in ok(study.post("batch/ask", count=60))["items"]]
        _, most = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (4096, most))
        eventually(lambda: http.get("/readyz").status_code == 503)  # before any tell has failed
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (most, most))
        eventually(lambda: http.get("/readyz").is_success)
        room = (tmp_path / "lab.db-wal").stat().st_size + 200_000
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (room, most))
        while (response := study.post("tell", trial=trials[0], value=trials[0], note="n" * 5000)).is_success:
            stored.append(trials.pop(0))
        unavailable(response, "disk is full", "free some space")
        assert stored == [one["trial"] for one in study.listed("trials") if one["status"] == "measured"] != []
        for _ in range(3):
            unavailable(http.get("/readyz"), "disk is full")
        assert "halfstep_database_up 0" in http.get("/metrics").text
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (most, most))
        eventually(lambda: http.get("/readyz").is_success)
        assert not any(study.tell(trial, trial)["repeat"] for trial in trials)
        server.kill()
    assert sql(tmp_path / "lab.db", "PRAGMA integrity_check") == [("ok",)]
    assert sql(tmp_path / "lab.db", "SELECT value FROM measurements ORDER BY trial") == [
        (trial,) for trial in range(60)
    ]


def test_a_full_postgresql_refuses_the_whole_tell(postgres):
    """The error is raised where a tell writes last."""
    with served(database := postgres.new_database()) as http:
        study = HttpStudy(http, gains=GAINS)
        study.run(count=1)
        trial = study.ask()["trial"]
        sql(database, "CREATE FUNCTION no_room() RETURNS trigger AS 'BEGIN RAISE disk_full; END' LANGUAGE plpgsql")
        sql(database, "CREATE TRIGGER no_room AFTER UPDATE ON iterations EXECUTE FUNCTION no_room()")
        unavailable(study.post("tell", trial=trial, value=1.5), "disk is full")
        assert (study.read()["measurements"], study.listed("trials")[-1]["status"]) == (1, "open")
        unavailable(http.get("/readyz"), "disk is full")
        sql(database, "DROP TRIGGER no_room ON iterations")
        eventually(lambda: http.get("/readyz").is_success)
        assert study.tell(trial, 1.5)["outcome"] == "applied"


def test_another_programs_lock_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "PATIENCE_SECONDS", 0.2)
    with served(tmp_path / "lab.db") as http:
        study = HttpStudy(http)
        with closing(sqlite3.connect(tmp_path / "lab.db")) as browser:
            browser.execute("BEGIN IMMEDIATE")
            unavailable(study.post("ask"), "another program")
            unavailable(http.get("/readyz"), "another program")
            assert study.read()["open_trials"] == 0
        assert study.ask()["trial"] == 0


def test_the_turn_to_write_outlasts_sqlites_own_lock(tmp_path, monkeypatch):
    """So that no other process writes during the checkpoint after a commit."""
    monkeypatch.setattr(sqlite, "PATIENCE_SECONDS", 0.2)
    with locate(str(tmp_path / "lab.db")) as first, locate(str(tmp_path / "lab.db")) as second:
        upgrade(first)
        with first.writing() as connection:
            connection.connection.commit()
            with pytest.raises(UnavailableError, match="another program"), second.writing():
                pass
        with second.writing() as connection:
            assert connection.scalar(text("SELECT count(*) FROM studies")) == 0


def test_a_read_only_postgresql_is_not_ready_until_it_can_be_written_again(postgres):
    database = postgres.new_database()
    name = database.rpartition("/")[2]
    with served(database) as http:
        study = HttpStudy(http)
        trial = study.ask()["trial"]
        sql(postgres.url(), f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        sql(postgres.url(), f"SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = '{name}'")
        unavailable(study.post("tell", trial=trial, value=1.5), "cannot be written")
        unavailable(http.get("/readyz"), "cannot be written")
        assert "halfstep_database_up 0" in http.get("/metrics").text
        assert study.read()["open_trials"] == 1
        sql(postgres.url(), f"ALTER DATABASE {name} RESET default_transaction_read_only")
        eventually(lambda: http.get("/readyz").is_success)
        assert study.tell(trial, 1.5)["repeat"] is False


def test_a_url_may_name_a_socket_folder_or_several_hosts(postgres, own_postgres):
    """The first host is down, and the second stands for a standby."""
    name = postgres.new_database().rpartition("/")[2]
    own_postgres.new_database(name)
    sql(own_postgres.url(), f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    several = ",".join(f"127.0.0.1:{port}" for port in (free_port(), own_postgres.port, postgres.port))
    for hosts in (several, f"{quote(str(postgres.folder), safe='')}:{postgres.port}"):
        with locate(f"postgresql://halfstep:hunter2@{hosts}/{name}?sslmode=disable") as database:
            upgrade(database)
            with database.reading() as connection:
                assert connection.scalar(text("SHOW port")) == str(postgres.port)
            assert str(postgres.port) in str(database) and "hunter2" not in str(database)
