import gc
import os
import uuid

import pytest
from hypothesis import settings

from tests.support.postgres import Postgres
from tests.support.server import Server

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DATABASES = ["sqlite", "postgresql"]


@pytest.fixture(scope="session")
def postgres():
    with Postgres(syncs=False) as running:
        yield running


@pytest.fixture(scope="session", autouse=True)
def state_folder(tmp_path_factory):
    """The SDK keeps undelivered measurements there, and no test should write to the home folder."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


def _empty_database(kind, request):
    if kind == "postgresql":
        return request.getfixturevalue("postgres").new_database()
    return str(request.getfixturevalue("tmp_path_factory").mktemp("database") / f"{uuid.uuid4().hex}.db")


@pytest.fixture(params=DATABASES)
def database(request):
    """The path or URL of an empty database, of each kind."""
    return _empty_database(request.param, request)


@pytest.fixture(scope="session")
def server(request):
    """A server on SQLite that tests share, each with studies of its own."""
    with Server(_empty_database("sqlite", request)) as running:
        yield running


@pytest.fixture(scope="session")
def postgres_server(request):
    with Server(_empty_database("postgresql", request)) as running:
        yield running


@pytest.fixture(params=DATABASES)
def http(request):
    """An HTTP client of a shared server, on each kind of database."""
    with request.getfixturevalue("server" if request.param == "sqlite" else "postgres_server").http() as client:
        yield client


@pytest.fixture
def api(server):
    with server.http() as client:
        yield client


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk all the libraries that any test imports


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    # Tests log bad text on purpose, and a worker that cannot send its report as UTF-8 ends the whole run.
    report.sections = [(title, text.encode(errors="backslashreplace").decode()) for title, text in report.sections]
    return _never_skipped(report)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _never_skipped((yield))


def _never_skipped(report):
    """A test that skips has checked nothing, so it fails."""
    if report.skipped:
        report.outcome, report.longrepr = "failed", f"no test may skip: {report.longrepr}"
    return report
