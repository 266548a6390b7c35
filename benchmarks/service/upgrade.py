"""Upgrading a study of release 0.1.0, and one ten times as long: python -m benchmarks.service.upgrade"""

import time

from benchmarks.released import released
from benchmarks.service.history import grown
from benchmarks.service.parts import databases
from halfstep.store.location import locate
from halfstep.store.migration import upgrade
from tests.support.api import GAINS
from tests.support.server import Server


def seconds_to_upgrade(database, trials, old):
    with Server(database, **old) as server, server.http() as http:
        grown(http, trials, fails_every=20, gains=GAINS)  # an iteration with a failure takes the most work
    with locate(database) as located:
        start = time.perf_counter()
        upgrade(located)
        return time.perf_counter() - start


def main():
    with released("0.1.0") as old:
        for kind, new_database, arguments in databases(__doc__, trials=20_000):
            with locate(new_database()) as empty:
                upgrade(empty)  # loads Alembic
            sizes = (arguments.trials // 10, arguments.trials)
            short, long = (seconds_to_upgrade(new_database(), size, old) for size in sizes)
            print(f"{kind:10} {sizes[1]:,} trials take {long:.1f} s, {long / short:.1f}× as long as {sizes[0]:,}")


if __name__ == "__main__":
    main()
