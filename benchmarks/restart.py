"""The first list of studies and a study's first page after a restart, beside 0.2.0: python -m benchmarks.restart"""

import tempfile
import time
from pathlib import Path

from benchmarks.dashboard import fill
from benchmarks.released import released
from tests.support.server import Server

STUDIES, TRIALS, PARAMETERS = 40, 200, 5
PATHS = {"the list": "/v1/studies", "a study's page": "/studies/s0"}


def after_restart(variables):
    """Seconds for each path. Every study has been looked at since it last changed."""
    with tempfile.TemporaryDirectory() as folder:
        database, seconds = Path(folder) / "restart.db", []
        with Server(database, **variables) as server, server.http() as http:
            for number in range(STUDIES):
                fill(http, f"s{number}", TRIALS, PARAMETERS)
            for path in PATHS.values():
                http.get(path).raise_for_status()
        for path in PATHS.values():
            with Server(database, **variables) as server, server.http() as http:
                began = time.perf_counter()
                http.get(path).raise_for_status()
                seconds.append(time.perf_counter() - began)
        return seconds


def main():
    with released("0.2.0") as variables:
        rows = zip(PATHS, after_restart({}), after_restart(variables), strict=True)
    for name, now, then in rows:
        print(f"| {name} | {now:.2f} s | {now / then:.2f} of 0.2.0's time |")


if __name__ == "__main__":
    main()
