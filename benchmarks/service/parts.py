"""What the speed benchmarks share."""

import argparse
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from tests.support.api import HttpStudy, ok, parameters
from tests.support.deployment import sql
from tests.support.postgres import Postgres


def databases(description, **numbers):
    """For each kind of database: its name, a maker of empty ones, and the command line's arguments."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", choices=["sqlite", "postgresql"])
    for name, default in numbers.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    if arguments.only != "postgresql":
        with scratch() as new_file:
            yield "SQLite", new_file, arguments
    if arguments.only != "sqlite":
        with Postgres() as postgres:
            yield "PostgreSQL", postgres.new_database, arguments


@contextmanager
def scratch():
    """TMPDIR must be on a real disk, or a sync costs nothing."""
    with tempfile.TemporaryDirectory() as folder:
        yield lambda: f"{folder}/{uuid.uuid4().hex}.db"


def objective(x):
    """Never at rest, so that no study finishes early."""
    return sum((value - 0.3) ** 2 for value in x) / len(x) + 0.01 * (hash(x[0]) % 1000) / 1000


def new_studies(http, count):
    return [HttpStudy(http, parameters=parameters(10, low=-5, high=5)) for _ in range(count)]


class Rig:
    """One client in a study. Calling it is one cycle: a tell and an ask, through `next`."""

    def __init__(self, http, size=10, **specification):
        self.study = HttpStudy(http, parameters=parameters(size, low=-5, high=5), **specification)
        self.assignment = self.study.ask()

    def __call__(self):
        self.assignment = ok(
            self.study.post("next", trial=self.assignment["trial"], value=objective(self.assignment["x"]))
        )
        assert self.assignment["action"] == "measure"


def seconds_each(cycles, rounds, count):
    """The median over rounds of what a cycle takes. They take turns, so a busy moment meets them all."""
    times = {name: [] for name in cycles}
    for _ in range(rounds + 1):
        for name, cycle in cycles.items():
            start = time.perf_counter()
            for _ in range(count):
                cycle()
            times[name].append((time.perf_counter() - start) / count)
    return {name: median(each[1:]) for name, each in times.items()}  # the first round warms up


def peak_megabytes(server):
    """The most memory that it has ever held, as Linux counts it."""
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def stored_bytes(database):
    """With the indexes, and without the write-ahead log, which is reused."""
    if "://" in database:
        return sql(database, "SELECT pg_database_size(current_database())")[0][0]
    return sql(database, "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")[0][0]
