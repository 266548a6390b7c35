"""The SDK's loops beside raw `next`, on SQLite: python -m benchmarks.sdk_rate

Each is held against httpx's client of its own kind, blocking or asyncio, which loads no certificates, as the SDK's.
The SDK's loops end by reading the study, which fits its model, so the raw ones do too.
The wall clock is what a user sees. The CPU time, of the client and the server together, holds on a busy machine too.
"""

import asyncio
import tempfile
import time
from statistics import median

import httpx
import psutil

from benchmarks.service.parts import Rig, objective
from halfstep_client import AsyncClient, Client
from tests.support.api import parameters
from tests.support.server import Server

ROUNDS, COUNT = 7, 300
STUDY = {"parameters": parameters(10, low=-5, high=5), "budget": COUNT}


def raw(server, _):
    with server.http() as http:
        rig = Rig(http)
        for _ in range(COUNT):
            rig()
        http.get(rig.study.path).raise_for_status()


def loop(server, spool):
    with Client(server.url, spool=spool) as client:
        study = client.create_study(**STUDY)
        for trial in study:
            study.tell(trial, objective(trial.x))


def optimize(server, spool):
    with Client(server.url, spool=spool) as client:
        client.create_study(**STUDY).optimize(lambda params: objective([*params.values()]), progress=False)


def async_raw(server, _):
    async def run(rig):
        async with httpx.AsyncClient(base_url=server.url, trust_env=False, verify=False) as http:
            job = rig.assignment
            for _ in range(COUNT):
                told = {"trial": job["trial"], "value": objective(job["x"])}
                job = (await http.post(f"{rig.study.path}/next", json=told)).raise_for_status().json()
            (await http.get(rig.study.path)).raise_for_status()

    with server.http() as http:
        asyncio.run(run(Rig(http)))


def async_loop(server, spool):
    async def run():
        async with AsyncClient(server.url, spool=spool) as client:
            study = await client.create_study(**STUDY)
            async for trial in study:
                await study.tell(trial, objective(trial.x))

    asyncio.run(run())


def main():
    with tempfile.TemporaryDirectory() as folder, Server(f"{folder}/rate.db") as server:
        process = psutil.Process(server.process.pid)

        def clocks():
            return time.perf_counter(), time.process_time() + sum(process.cpu_times()[:2])

        def seconds(way):
            before = clocks()
            way(server, folder)
            return [end - start for start, end in zip(before, clocks(), strict=True)]

        ways = (raw, loop, optimize, async_raw, async_loop)
        rounds = [{way: seconds(way) for way in ways} for _ in range(ROUNDS + 1)][1:]  # the first warms up
    for way, peer in ((loop, raw), (optimize, raw), (async_loop, async_raw)):
        wall, cpu = (median(one[peer][clock] / one[way][clock] for one in rounds) for clock in (0, 1))
        print(f"{way.__name__:12} {wall:4.0%} of raw next's rate by the wall clock, {cpu:4.0%} by CPU time")


if __name__ == "__main__":
    main()
