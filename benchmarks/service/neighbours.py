"""A guided study's tells beside other studies' large plates: python -m benchmarks.service.neighbours"""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.released import released
from benchmarks.service.parts import databases, objective
from tests.support.api import HttpStudy, ok, parameters
from tests.support.server import Server

GUIDED = {"method": "guided", "parameters": parameters(12, low=-5, high=5)}


def slowest_tell(server, plates, wells):
    """And the time that the plates took. The tell is repeated, so that it never has a fit of its own."""
    with server.http() as http, ThreadPoolExecutor(plates) as pool:
        study, *others = (HttpStudy(http, **GUIDED) for _ in range(1 + plates))
        rows = [{"x": x, "value": objective(x)} for x in np.random.default_rng(0).uniform(-5, 5, (15, 12)).tolist()]
        for other in others:
            ok(other.post("add", items=rows))
        trial, times = ok(study.post("batch/ask", count=6))["items"][0]["trial"], []
        began = time.perf_counter()
        asks = [pool.submit(other.post, "batch/ask", count=wells) for other in others]
        while not all(ask.done() for ask in asks):
            time.sleep(0.05)
            start = time.perf_counter()
            study.tell(trial, 1.0)
            times.append(time.perf_counter() - start)
        assert all(ok(ask.result())["items"] for ask in asks)
        return max(times), time.perf_counter() - began


def main():
    with released("0.2.0") as old:
        for kind, new_database, arguments in databases(__doc__, plates=8, wells=200):
            found = {}
            for name, environment in {"halfstep": {}, "0.2.0": old}.items():
                with Server(new_database(), **environment) as server:
                    found[name] = slowest_tell(server, arguments.plates, arguments.wells)
            for name, (tell, plates) in found.items():
                print(f"{kind:10} {name:8} slowest tell {tell:.2f} s, {tell / plates:.1%} of the plates' time")


if __name__ == "__main__":
    main()
