"""Ask-and-tell cycles a second, beside Optuna and a bare route: python -m benchmarks.service.cycles"""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager

import httpx
import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage

from benchmarks.service.parts import Rig, databases, objective, scratch, seconds_each
from halfstep_client import Client
from tests.support.api import parameters
from tests.support.deployment import bearer, new_token
from tests.support.postgres import free_port
from tests.support.server import Server


def optuna_cycle(storage):
    """In process and with random sampling, which is Optuna at its quickest."""
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(1))
    space = {f"x{index}": optuna.distributions.FloatDistribution(-5, 5) for index in range(10)}

    def cycle():
        trial = study.ask(space)
        study.tell(trial, objective(list(trial.params.values())))

    return cycle


def sdk_cycle(client):
    study = client.create_study(parameters=parameters(10, low=-5, high=5))
    trials = iter(study)

    def cycle():
        trial = next(trials)
        study.tell(trial, objective(trial.x))

    return cycle


@contextmanager
def floor_cycle(database):
    port = free_port()
    process = subprocess.Popen([sys.executable, "-m", "benchmarks.service.floor", database, str(port)])
    try:
        with httpx.Client(transport=httpx.HTTPTransport(retries=8), trust_env=False) as http:
            yield lambda: http.post(f"http://127.0.0.1:{port}/", json={"value": 1.5}).raise_for_status().json()
    finally:
        process.terminate()
        process.wait()


def compare(new_database, rounds, count):
    with ExitStack() as stack:
        enter = stack.enter_context
        server, locked = enter(Server(new_database())), enter(Server(new_database()))
        token = bearer(new_token(locked.database, "--role", "admin"))
        peer = new_database()
        peer = peer.replace("://", "+psycopg://") if "://" in peer else f"sqlite:///{peer}"
        cycles = {
            "halfstep": Rig(enter(server.http())),
            "halfstep with a stored token": Rig(enter(locked.http(headers=token))),
            "halfstep through the SDK's loop": sdk_cycle(enter(Client(server.url))),
            "Optuna RDB": optuna_cycle(peer),
            "Optuna journal file": optuna_cycle(JournalStorage(JournalFileBackend(enter(scratch())()))),
            "bare route": enter(floor_cycle(new_database())),
        }
        return seconds_each(cycles, rounds, count)


def main():
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with tempfile.TemporaryDirectory() as os.environ["HALFSTEP_SPOOL"]:
        for kind, new_database, arguments in databases(__doc__, rounds=7, count=80):
            seconds = compare(new_database, arguments.rounds, arguments.count)
            for name, each in seconds.items():
                print(f"{kind:10} {name:32} {1 / each:6.0f} a second; halfstep does {each / seconds['halfstep']:5.2f}×")


if __name__ == "__main__":
    main()
