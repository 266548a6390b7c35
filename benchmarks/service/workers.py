"""200 workers on one server, beside release 0.1.0: python -m benchmarks.service.workers"""

from contextlib import ExitStack
from statistics import median

import psutil

from benchmarks.released import released
from benchmarks.service.history import crowd
from benchmarks.service.parts import databases, new_studies
from tests.support.server import Server

WORKERS, STUDIES = 200, 20


def compare(servers, rounds, seconds):
    """For each, measurements a second and its processor time for one. They take turns, so a busy moment meets all."""
    found = {name: [] for name in servers}
    for _ in range(rounds):
        for name, server in servers.items():
            with server.http() as http:
                studies, process = new_studies(http, STUDIES), psutil.Process(server.process.pid)
                before = sum(process.cpu_times()[:2])
                told = len(crowd(server, studies, WORKERS, 0, seconds))
                found[name].append((told / seconds, (sum(process.cpu_times()[:2]) - before) / told))
    return {name: [median(column) for column in zip(*rows, strict=True)] for name, rows in found.items()}


def main():
    with released("0.1.0") as old:
        for kind, new_database, arguments in databases(__doc__, rounds=3, seconds=4):
            with ExitStack() as stack:
                environments = {"halfstep": {}, "0.1.0": old}
                servers = {
                    name: stack.enter_context(Server(new_database(), **one)) for name, one in environments.items()
                }
                found = compare(servers, arguments.rounds, arguments.seconds)
            for name, (rate, seconds) in found.items():
                print(
                    f"{kind:10} {name:8} {rate:5.0f} measurements a second, {1000 * seconds:4.1f} ms of CPU each; "
                    f"halfstep does {found['halfstep'][0] / rate:4.2f}×",
                    flush=True,
                )


if __name__ == "__main__":
    main()
