"""One server through a long study, its export and 200 workers: python -m benchmarks.service.history"""

import asyncio
import json
import subprocess
import sys
import time

import numpy as np

from benchmarks.service.parts import Rig, databases, new_studies, objective, peak_megabytes, seconds_each, stored_bytes
from halfstep.server.running import allow_many_connections
from tests.support.api import GAINS, ok
from tests.support.server import Server

_DOWNLOAD = """
import http.client, sys, time
connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]))
connection.request("GET", sys.argv[2])
response, lines = connection.getresponse(), 0
while part := response.read(65536):
    lines += part.count(b"\\n")
    time.sleep(float(sys.argv[3]))
print(lines)
"""


def grown(http, trials, fails_every=None, **specification):
    def told(item):
        fails = fails_every and item["trial"] % fails_every == 0
        return {"trial": item["trial"], "value": None if fails else objective(item["x"])}

    rig = Rig(http, **specification)
    ok(rig.study.post("tell", trial=0, value=objective(rig.assignment["x"])))
    done = 1
    while done < trials:
        items = ok(rig.study.post("batch/ask", count=min(100, trials - done)))["items"]
        done += len(items)
        ok(rig.study.post("batch/tell", items=[told(one) for one in items]))
    rig.assignment = rig.study.ask()
    return rig


def beside_export(server, rig, exported, pause):
    words = [sys.executable, "-c", _DOWNLOAD, str(server.port), f"{exported.study.path}/trials.csv", str(pause)]
    times = []
    with subprocess.Popen(words, stdout=subprocess.PIPE) as export:
        while export.poll() is None:
            start = time.perf_counter()
            rig()
            times.append(time.perf_counter() - start)
        return f"{int(export.stdout.read()) - 1:,} rows in {sum(times):.1f} s; cycles meanwhile: {spread(times)}"


def spread(times):
    middle, p99, worst = 1000 * np.percentile(times, [50, 99, 100])
    return f"median {middle:.1f} ms, p99 {p99:.0f} ms, worst {worst:.0f} ms"


async def work(port, path, name, pause, until, times):
    """On a bare socket, so that 200 clients leave the processor to the server. Anything but a 200 is an error."""
    await asyncio.sleep(pause * np.random.default_rng(name).random())
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    told = {}
    while (start := time.perf_counter()) < until:
        body = json.dumps(told | {"worker": f"rig{name}"})
        writer.write(
            f"POST {path}/next HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
        )
        head = await reader.readuntil(b"\r\n\r\n")
        answer = json.loads(await reader.readexactly(int(head.partition(b"content-length:")[2].split()[0])))
        assert head.startswith(b"HTTP/1.1 200"), answer
        measures = answer["action"] == "measure"
        told = {"trial": answer["trial"], "value": objective(answer["x"])} if measures else {}
        if answer["outcome"]:
            times.append(time.perf_counter() - start)
        await asyncio.sleep(min(pause if measures else answer["retry_after"], until - start))
    writer.close()


def crowd(server, studies, workers, pause, seconds):
    """The time of each request that told. `pause` is the time that a measurement takes."""

    async def run():
        until = time.perf_counter() + pause + seconds  # in the first pause they only ask
        await asyncio.gather(
            *(work(server.port, studies[n % len(studies)].path, n, pause, until, times) for n in range(workers))
        )

    times = []
    asyncio.run(run())
    return times


def crowded(server, workers, studies, pause, seconds):
    with server.http() as http:
        made, before = new_studies(http, studies), stored_bytes(server.database)
        times = crowd(server, made, workers, pause, seconds)
        assert sum(study.read()["measurements"] for study in made) == len(times)
    size = (stored_bytes(server.database) - before) / (len(times) + workers)
    return f"no errors, {len(times) / seconds:.0f} measurements a second, {spread(times)}, {size:.0f} bytes a trial"


def main():
    allow_many_connections()
    for kind, new_database, arguments in databases(__doc__, trials=100_000, seconds=12):
        with Server(new_database()) as server, Server(new_database()) as fresh:
            with server.http() as http, fresh.http() as fresh_http:
                long = grown(http, arguments.trials, gains=GAINS)
                print(f"{kind}: {stored_bytes(server.database) / arguments.trials:.0f} bytes a trial with gains given")
                short = grown(fresh_http, 100, gains=GAINS)
                seconds = seconds_each({"short": short, "long": long}, 20, 10)
                ratio = seconds["long"] / seconds["short"]
                print(
                    f"  a cycle at {arguments.trials:,} trials costs {ratio:.2f}× one at 100 in a database of its own"
                )
                print("  quick export:", beside_export(server, long, long, 0))
                print("  slow export:", beside_export(server, long, long, 0.025))
            print("  200 workers on 20 studies, flat out:", crowded(server, 200, 20, 0, arguments.seconds))
            print(f"  the server's peak memory so far: {peak_megabytes(server):.0f} MB")
            overloaded = crowded(server, 2000, 200, 6, arguments.seconds)
            print("  2,000 workers on 200 studies, 6 s a measurement:", overloaded)
            print(f"  the server's peak memory: {peak_megabytes(server):.0f} MB", flush=True)


if __name__ == "__main__":
    main()
