"""Starting, refusing to start, and stopping."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from halfstep.errors import HalfstepError
from halfstep.server import read_settings
from halfstep.server.first_token import ensure_admin_token
from halfstep.server.running import _listen
from halfstep.store.location import locate
from halfstep.store.tables import SCHEMA_VERSION
from tests.support.api import HttpStudy, ok, refused
from tests.support.deployment import bearer, command, eventually, new_token, refusal_to_serve, served, sql
from tests.support.postgres import free_port
from tests.support.server import Server


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_taken_port_is_one_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in refusal_to_serve(tmp_path, "--port", taken.getsockname()[1])
    assert not files(tmp_path)


def test_workers_on_sqlite_are_refused(tmp_path):
    assert "PostgreSQL" in refusal_to_serve(tmp_path, "--workers", 2)
    assert not files(tmp_path)


@pytest.mark.parametrize("protected", ["halfstep.db", "halfstep.db-lock", "."])
def test_an_unwritable_database_is_one_line(tmp_path, protected):
    command("db", "upgrade", "--database", tmp_path / "halfstep.db")
    (tmp_path / protected).chmod(0o555)
    line = refusal_to_serve(tmp_path)
    assert "cannot be written" in line and str(tmp_path / "halfstep.db") in line


def test_an_unreachable_postgresql_is_one_line_without_its_password(tmp_path):
    line = refusal_to_serve(tmp_path, HALFSTEP_DATABASE_URL=f"postgres://me:hunter2@127.0.0.1:{free_port()}/lab")
    assert "refused" in line and "hunter2" not in line


def worksheet(path):
    path.write_text("trial,value\n0,1.5\n" * 50)


def cut_short(path):
    command("db", "upgrade", "--database", path)
    path.write_bytes(path.read_bytes()[:6000])


def of_another_program(path):
    sql(path, "CREATE TABLE alembic_version AS SELECT 'v3.2.0.a' AS version_num")


def newer(path):
    sql(path, "CREATE TABLE halfstep_version AS SELECT '9999' AS version_num")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (worksheet, "not a SQLite database"),
        (cut_short, "corrupt"),
        (of_another_program, "another program's"),
        (newer, "newer release"),
    ],
)
def test_a_file_that_is_not_ours_to_open_is_left_untouched(tmp_path, make, cause):
    """Byte for byte, and so with the journal mode that it had."""
    make(path := tmp_path / "lab.db")
    before = files(tmp_path)
    with pytest.raises(HalfstepError, match=f"lab.db: .*{cause}"), served(path):
        pass
    for words in (["db", "upgrade", "--database"], ["token", "create", "--database"]):
        with pytest.raises(HalfstepError, match=cause):
            command(*words, path)
    with pytest.raises(HalfstepError, match=cause):
        command("db", "copy", path, tmp_path / "copy.db")
    assert files(tmp_path) == before


def test_postgresql_of_another_program_is_refused_but_may_be_shared(postgres):
    database = postgres.new_database()
    sql(database, "CREATE TABLE samples (id int); CREATE TABLE trials (id int)")
    with pytest.raises(HalfstepError, match="another program's, with a table 'trials'"):
        command("db", "upgrade", "--database", database)
    sql(database, "DROP TABLE trials")
    assert "was set up" in command("db", "upgrade", "--database", database)


def test_a_server_is_not_ready_once_a_newer_release_has_migrated(database):
    with served(database) as http:
        ok(http.get("/readyz"))
        sql(database, "UPDATE halfstep_version SET version_num = '9999'")
        refused(http.get("/readyz"), 503, "newer release")
    with pytest.raises(HalfstepError, match="newer release"), served(database):
        pass
    assert sql(database, "SELECT * FROM halfstep_version") == [("9999",)]


@pytest.mark.parametrize(
    ("database", "cause"),
    [
        ("missing/lab.db", "folder does not exist"),
        (".", "is a folder"),
        (":memory:", "in memory"),
        ("sqlite://", "in memory"),
        ("mysql://me:hunter2@127.0.0.1/lab", "not supported"),
        ("postgresql://me:hunter2@127.0.0.1:port/lab", "malformed"),
        ("postgresql://me:hunter2@127.0.0.1/lab?port=port", "malformed"),
        ("postgresql://me:my@hunter2@127.0.0.1/lab", "%40"),
        ("postgresql://me:hunter2@127.0.0.1:1,127.0.0.1:port/lab", "malformed"),
        ("postgresql://me:hunter2@%zz/lab", "malformed"),
        ("postgresql:/me:hunter2@127.0.0.1/lab", "malformed"),
        ("host=127.0.0.1 password=hunter2", "malformed"),
    ],
)
def test_a_wrong_location_is_named(tmp_path, monkeypatch, database, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(HalfstepError, match=cause) as caught:
        command("db", "upgrade", "--database", database)
    assert "hunter2" not in caught.value.detail and not files(tmp_path)


@pytest.mark.parametrize("written", ["a b?#%.db", '"a b?#%.db"', " a b?#%.db\r\n"])
def test_a_path_is_read_as_it_was_meant(tmp_path, monkeypatch, written):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HALFSTEP_DATABASE_URL", written)
    command("db", "upgrade")
    assert sql(tmp_path / "a b?#%.db", "SELECT * FROM halfstep_version") == [(SCHEMA_VERSION,)]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PORT", "http"),
        ("PORT", "70000"),
        ("WORKERS", "0"),
        ("NO_AUTH", "maybe"),
        ("LOG_LEVEL", "loud"),
        ("TOKEN", "pä ß"),
    ],
)
def test_a_bad_setting_is_named_but_not_shown(monkeypatch, name, value):
    monkeypatch.setenv(f"HALFSTEP_{name}", value)
    with pytest.raises(HalfstepError, match=f"^HALFSTEP_{name} is not valid; ") as caught:
        read_settings()
    assert value not in caught.value.detail


def test_a_flag_comes_before_its_variable(monkeypatch):
    monkeypatch.setenv("HALFSTEP_PORT", "1234")
    assert (read_settings(port=None).port, read_settings(port=0).port) == (1234, 0)
    with pytest.raises(HalfstepError, match=r"^--host is not valid"):
        read_settings(host="http://127.0.0.1/")


def test_replies_do_not_wait_for_an_acknowledgement():
    with _listen("127.0.0.1", 0) as listener, socket.create_connection(listener.getsockname()):
        accepted, _ = listener.accept()
        with accepted:
            assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_replicas_that_start_together_migrate_once_and_share_one_token(postgres):
    database = postgres.new_database()
    servers = [Server(database, "--host", "0.0.0.0") for _ in range(3)]
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        with locate(database) as first, first.exclusive():  # all three queue up at the empty database
            starts = [pool.submit(stack.enter_context, server) for server in servers]
            waiting = (
                "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()"
            )
            eventually(lambda: sql(database, waiting) == [(3,)])
        for start in starts:
            start.result()
        (file,) = [file for server in servers for file in server.folder.glob("*.token")]
        assert sql(database, "SELECT count(*) FROM tokens") == [(1,)]
        for server in servers:
            with server.http() as http:
                refused(http.get("/v1/studies"), 401)
                ok(http.get("/v1/studies", headers=bearer(file.read_text().strip())))


def test_revoking_the_made_token_gives_a_new_one_at_the_next_start(database, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("db", "upgrade", "--database", database)
    with locate(database) as located:
        old = ensure_admin_token(located).read_text()
        command("token", "revoke", old, "--database", database)
        new = ensure_admin_token(located).read_text()
    with served(database) as http:
        assert [http.get("/v1/studies", headers=bearer(one.strip())).status_code for one in (old, new)] == [401, 200]


def test_sigterm_lets_a_tell_finish(tmp_path):
    with Server(tmp_path / "lab.db") as server, server.http() as http:
        study, body = HttpStudy(http), b"trial=0&value=1.5"
        study.ask()
        with socket.create_connection(("127.0.0.1", server.port)) as line, line.makefile("rb") as answer:
            head = f"POST {study.path}/tell HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n"
            line.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n".encode())
            assert b"100 Continue" in answer.readline()
            server.process.terminate()
            eventually(
                lambda: "LISTEN" not in {one.status for one in psutil.Process(server.process.pid).net_connections()}
            )
            line.sendall(body)
            assert b"200 OK" in answer.read()
        assert server.process.wait(120) == 0
        assert json.loads(server.output.splitlines()[-1])["message"] == "stopped"
    assert not (tmp_path / "lab.db-wal").exists()  # the one file holds everything
    assert sql(tmp_path / "lab.db", "SELECT value FROM measurements") == [(1.5,)]


def test_workers_count_together_and_end_with_their_parent(postgres):
    with Server(postgres.new_database(), "--workers", "2", TMPDIR=str(postgres.folder)) as server:
        eventually(lambda: server.output.count('"started"') == 2)
        with server.http(headers={"Connection": "close"}) as http:
            HttpStudy(http).run(count=20)
            counted = 'halfstep_requests_total{method="POST",route="/v1/studies/{name}/tell",status="200"} 20.0'
            eventually(lambda: counted in http.get("/metrics").text)
        server.kill()
        eventually(lambda: server.output.count('"stopped"') == 2)


def test_a_clients_token_in_the_servers_environment_gains_no_rights(tmp_path):
    token = new_token(database := tmp_path / "lab.db", "--role", "read")
    with Server(database, HALFSTEP_TOKEN=token) as server, server.http(headers=bearer(token)) as http:
        ok(http.get("/v1/studies"))
        refused(http.post("/v1/studies", json={}), 403, "read token")
        command("token", "revoke", token, "--database", database)
        refused(http.get("/v1/studies"), 401)
        assert "gains no rights" in server.output
