"""Workers that stay apart: in forked processes, in threads, and on cloned computers."""

import asyncio
import shutil
import subprocess
import sys
import threading

import pytest

import halfstep_client as sdk
from tests.client.support import measure, specification, statuses

FORKING = """
import asyncio, os, sys, halfstep_client as sdk
url, name = sys.argv[1:]
study = sdk.Client(url, timeout=20, retry_seconds=0).get_study(name)
awaited = asyncio.run(sdk.AsyncClient(url, timeout=20, retry_seconds=0).get_study(name))
async def telling(trials):
    assert all([(await awaited.tell(trial, 1.0)).trial == trial.trial for trial in trials])
for index, held in zip(range(2), study):
    if index:
        for child in range(3):
            if not os.fork():
                if child:
                    assert all(study.tell(trial, 1.0).trial == trial.trial for trial in study.ask_batch(10))
                else:
                    asyncio.run(telling(study.ask_batch(10)))
                sys.exit()
        assert [os.wait()[1] for _ in range(3)] == [0, 0, 0]
        assert study.open_trials == 1
    study.tell(held, 1.0)
"""


def test_forked_children_have_their_own_connections_and_leave_the_parents_trial(client):
    study = client.create_study(**specification(budget=32))
    subprocess.run([sys.executable, "-c", FORKING, client.url, study.name], check=True, timeout=120)
    assert statuses(study) == 32 * ["measured"]


def test_asyncio_gives_every_worker_a_thread(server):
    everyone = threading.Barrier(34, timeout=120)  # asyncio's own pool has at most 32

    async def main():
        async with sdk.AsyncClient(server.url) as client:
            study = await client.create_study(**specification(budget=34))
            await study.optimize(lambda params: everyone.wait(), workers=34)
            return sorted(one.value for one in await study.trials())

    assert asyncio.run(main()) == list(range(34))


def test_stop_iteration_in_a_thread_is_a_failed_trial(server):
    async def main():
        async with sdk.AsyncClient(server.url) as client:
            study = await client.create_study(**specification(budget=2))
            await asyncio.wait_for(study.optimize(lambda params: next(iter(()))), 60)
            return {one.status for one in await study.trials()}

    assert asyncio.run(main()) == {"failed"}


def name_in(url, folder):
    study = sdk.Client(url, spool=folder).create_study(**specification(budget=2))
    study.optimize(measure)
    return study.trials()[0].worker


def test_a_name_is_kept_but_not_by_a_copy(server, tmp_path, monkeypatch):
    monkeypatch.setattr("uuid.getnode", lambda: 0x02AA)
    first = name_in(server.url, tmp_path / "rig")
    assert name_in(server.url, tmp_path / "rig") == first
    assert name_in(server.url, shutil.copytree(tmp_path / "rig", tmp_path / "copy")) != first
    monkeypatch.setattr("uuid.getnode", lambda: 0x02BB)
    assert name_in(server.url, tmp_path / "rig") != first


def test_workers_that_start_together_have_the_same_names_each_time(client):
    """A name that is passed over leaves the trial of a killed run to wait for the end of its lease."""
    everyone, study = threading.Barrier(8, timeout=120), client.create_study(**specification(budget=8))
    for budget in range(8, 200, 8):
        study.patch(budget=budget)
        study.optimize(lambda params: everyone.wait(), workers=8)
    assert len({one.worker for one in study.trials()}) == 8


@pytest.mark.parametrize("given", [None, "rig"])
def test_a_worker_that_meets_its_twin_takes_another_name(client, spool, given):
    def beside_a_twin(trial):
        if trial.trial == 0:
            study.tell(trial, 7.0)
        return 1.0

    study = client.create_study(**specification(budget=2))
    if given:
        with pytest.raises(sdk.ConflictError):
            study.optimize(beside_a_twin, pass_trial=True, worker=given)
    else:
        study.optimize(beside_a_twin, pass_trial=True)
        assert len({one.worker for one in study.trials()}) == 2
    assert [path.suffix for path in spool()] == [".refused"]
