"""The heaviest things that can be done to a long study: python -m benchmarks.service.ledger"""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.service.history import grown, spread
from benchmarks.service.parts import Rig, databases, objective, seconds_each, stored_bytes
from tests.support.api import HttpStudy, ok, parameters
from tests.support.server import Server


def beside(rig, work):
    """How long the work takes, and how another study's cycles fare meanwhile."""
    times = []
    with ThreadPoolExecutor(1) as pool:
        working = pool.submit(work)
        while not working.done():
            start = time.perf_counter()
            rig()
            times.append(time.perf_counter() - start)
        working.result()
    return f"{sum(times):.1f} s; another study's cycles meanwhile: {spread(times)}"


def corrections(database, trials):
    with Server(database) as server, server.http() as http, server.http() as other_http:
        long, other = grown(http, trials), Rig(other_http)
        print(f"  {stored_bytes(database) / trials:.0f} bytes a trial at 10 parameters")
        for name, fields in (("replays", {"value": 0.1}), ("rewinds", {"value": 0.2, "rewind": True})):
            result = beside(other, lambda fields=fields: ok(long.study.post("correct", trial=0, **fields)))
            print(f"  a correction of the first trial that {name}: {result}", flush=True)


def additions(database, trials):
    with Server(database) as server, server.http() as http, server.http() as other_http:
        rigs, other = {}, Rig(other_http)
        for count in (trials // 100, trials // 10, trials):
            points = np.random.default_rng(0).uniform(-5, 5, (count, 10)).round(4).tolist()
            items = [{"x": x, "value": objective(x)} for x in points]
            study = HttpStudy(http, name=f"added-{count}", parameters=parameters(10, low=-5, high=5))
            print(
                f"  adding {count:,} rows:",
                beside(other, lambda one=study, rows=items: ok(one.post("add", items=rows))),
            )
            rigs[count] = Rig(http, name=f"added-{count}")
        seconds = seconds_each(rigs, 10, 20)
        print(f"  a later cycle costs {seconds[trials] / seconds[trials // 100]:.2f}× one after {trials // 100:,} rows")


def main():
    for kind, new_database, arguments in databases(__doc__, trials=100_000):
        print(f"{kind}, {arguments.trials:,} trials:")
        corrections(new_database(), arguments.trials)
        additions(new_database(), arguments.trials)


if __name__ == "__main__":
    main()
