"""How quickly a study's page shows, for a small study, a long one and a wide one.

    python -m benchmarks.dashboard [--database PATH_OR_URL]

The peer is the study's CSV export, which is what a page without thinning would have to read.
Studies that the database holds already are not filled again.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support.browser import chromium
from tests.support.server import Server

STUDIES = {"small": (200, 10), "long": (100_000, 10), "wide": (2_000, 1_000)}  # trials and parameters
REPEATS = 9


def fill(http, name, trials, size):
    parameters = [{"name": f"x{index}", "low": -2, "high": 2} for index in range(size)]
    specification = {"name": name, "parameters": parameters, "budget": trials, "seed": 1}
    http.post("/v1/studies", json=specification | {"gains": {"a": 0.01 / size, "c": 0.1}}).raise_for_status()
    noise = np.random.default_rng(1)
    while items := http.post(f"/v1/studies/{name}/batch/ask", json={"count": 100, "worker": "rig"}).json()["items"]:
        values = ((np.array([one["x"] for one in items]) - 1) ** 2).sum(axis=1) + noise.normal(0, 0.1, len(items))
        tells = [{"trial": one["trial"], "value": value} for one, value in zip(items, values, strict=True)]
        http.post(f"/v1/studies/{name}/batch/tell", json={"items": tells}).raise_for_status()


def milliseconds(work, repeats=REPEATS):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(1000 * (time.perf_counter() - started))
    return statistics.median(times)


def measure(http, tab, name):
    path = f"/studies/{name}"
    page = http.get(path).raise_for_status()
    shown = {"If-None-Match": page.headers["etag"]}
    assert http.get(path, headers=shown).status_code == 304

    def paint():
        tab.goto(path)
        tab.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")

    made = milliseconds(lambda: http.get(path))
    unchanged = milliseconds(lambda: http.get(path, headers=shown))
    export = milliseconds(lambda: http.get(f"/v1/studies/{name}/trials.csv").raise_for_status(), 3)
    return (
        f"{len(page.content) / 1000:.0f} kB | {made:.0f} ms | {milliseconds(paint):.0f} ms | {unchanged:.1f} ms | "
        f"{made / export:.3f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--database", help="by default a temporary SQLite file; a path must be absolute")
    given = parser.parse_args().database
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(given or Path(folder) / "dashboard.db") as server,
        server.http() as http,
        chromium() as browser,
    ):
        tab = browser.new_page(base_url=server.url)
        print("| trials | parameters | page | served in | painted in | unchanged | served ÷ CSV export |")
        print("| ---: " * 7 + "|")
        for name, (trials, size) in STUDIES.items():
            fill(http, name, trials, size)
            print(f"| {trials:,} | {size:,} | {measure(http, tab, name)} |", flush=True)


if __name__ == "__main__":
    main()
