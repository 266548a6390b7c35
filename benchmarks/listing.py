"""The list of 10,000 studies, beside a list of 100: python -m benchmarks.listing"""

import statistics
import tempfile
import time
from pathlib import Path

from halfstep.identity import new_study
from halfstep.store import location, migration, studies
from halfstep.study.specification.specification import Specification
from tests.support.api import HttpStudy, parameters
from tests.support.server import Server

MANY, FEW = 10_000, 100
MEASURED, TRIALS = 50, 12  # the newest studies, which fill the first page
REPEATS = 9
PATHS = {
    "the page": "/",
    "a search": "/?search=lot+3",
    "the second page, by name": "/?sort=name&skip=50",
    "50 from the API, trouble first": "/v1/studies?sort=attention&limit=50",
    "the metrics": "/metrics",
}


def fill(path, count):
    """Most of them in one transaction, since a commit for each would take minutes."""
    with location.locate(str(path)) as database:
        migration.upgrade(database)
        with database.writing() as connection:
            for number in range(count - MEASURED):
                fields = {"name": f"run-{number}", "parameters": parameters(), "note": f"catalyst lot {number % 7}"}
                specification = Specification.model_validate(fields)
                studies.add(connection, new_study(specification, time.time()), specification)
    with Server(path) as server, server.http() as http:
        for number in range(MEASURED):
            HttpStudy(http, name=f"measured-{number}").run(count=TRIALS)


def seconds(http, path, **headers):
    began = time.perf_counter()
    reply = http.get(path, headers=headers)
    assert reply.status_code == (304 if headers else 200)
    return time.perf_counter() - began


def settled(http, path):
    """The reply, once no answer is put off any more."""
    while "data-pending" in (reply := http.get(path)).text:
        pass
    return reply


def times(count):
    with tempfile.TemporaryDirectory() as folder:
        fill(database := Path(folder) / "listing.db", count)
        with Server(database) as server, server.http() as http:
            found = {"the first page after a restart": seconds(http, "/")}
            for name, path in PATHS.items():
                settled(http, path)
                found[name] = statistics.median(seconds(http, path) for _ in range(REPEATS))
            shown = {"If-None-Match": settled(http, "/").headers["etag"]}
            found["a poll with no news"] = statistics.median(seconds(http, "/", **shown) for _ in range(REPEATS))
            return found


def main():
    few, many = times(FEW), times(MANY)
    for name, taken in many.items():
        print(f"| {name} | {1000 * taken:.0f} ms | {taken / few[name]:.1f} times that of {FEW} studies |")


if __name__ == "__main__":
    main()
