"""The short form of benchmarks/service/crashes.py, which holds the checks."""

from benchmarks.service import crashes
from tests.support.postgres import Postgres


def test_kills_lose_nothing_on_sqlite(tmp_path):
    result = crashes.run(tmp_path / "crash.db", kills=3)
    assert result["updates"] > 0 and result["requests cut off"] > 0 and result["corrections"] and result["patches"]


def test_kills_of_replicas_and_of_postgresql_lose_nothing():
    with Postgres() as postgres:
        result = crashes.run(postgres.new_database(), kills=2, postgres=postgres)
    assert result["updates"] > 0
