"""From 1,000 to 10,000 parameters: python -m benchmarks.service.widths"""

from contextlib import ExitStack

from benchmarks.service.parts import Rig, databases, peak_megabytes, seconds_each, stored_bytes
from tests.support.server import Server

SIZES = (1_000, 10_000)


def main():
    for kind, new_database, arguments in databases(__doc__, rounds=9, count=20):
        with ExitStack() as stack:
            servers = {size: stack.enter_context(Server(new_database())) for size in SIZES}
            clients = {size: stack.enter_context(server.http()) for size, server in servers.items()}
            for http in clients.values():
                Rig(http)()
            idle = {size: (peak_megabytes(one), stored_bytes(one.database)) for size, one in servers.items()}
            rigs = {size: Rig(http, size) for size, http in clients.items()}
            seconds = seconds_each(rigs, arguments.rounds, arguments.count)
            trials = (arguments.rounds + 1) * arguments.count
            figures = {
                "ms a cycle": [1000 * seconds[size] for size in SIZES],
                "MB of memory above idle": [peak_megabytes(servers[size]) - idle[size][0] for size in SIZES],
                "kB a trial": [
                    (stored_bytes(servers[size].database) - idle[size][1]) / trials / 1000 for size in SIZES
                ],
            }
            for name, (small, large) in figures.items():
                print(f"{kind:10} {name:24} {small:7.1f} {large:7.1f} {large / small:5.1f}×")
            study = rigs[SIZES[-1]].study
            for path in ("trials.csv", "trials"):  # the export, then the largest page
                study.http.get(f"{study.path}/{path}").raise_for_status()
                print(f"{kind:10} peak memory after {path}: {peak_megabytes(servers[SIZES[-1]]):.0f} MB")


if __name__ == "__main__":
    main()
