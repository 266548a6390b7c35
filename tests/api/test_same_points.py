"""Same seed, same measurements, same points: in process, over HTTP, on either database, across a kill."""

import numpy as np
import pytest

import halfstep
from halfstep import methods
from tests.support.api import GAINS, HttpStudy, bowl
from tests.support.server import Server

PARAMETERS = [
    {"name": "plain", "start": 1.0},
    {"name": "bounded", "low": -1, "high": 2, "max_step": 0.5},
    {"name": "log", "low": 0.01, "high": 5, "log": True},
    {"name": "whole", "low": -3, "high": 4, "integer": True},
    {"name": "fixed", "low": 0.7, "high": 0.7},
]
CHOICES = [{"method": name, "gains": {"a": 0.01, "c": 0.1}} for name in methods.WITH_GAINS]
CHOICES += [{"method": name} for name in methods.SELF_TUNED]


def result(method, trial, x, sign=1):
    value = sign * (bowl(x) + 0.01 * np.sin(1000 * trial))
    return {"value": value} | ({"gradient": [sign * (one - 0.3) for one in x]} if method == "rm" else {})


def in_process(specification, sign=1):
    optimizer, points = halfstep.Optimizer(**specification), []
    for trial in optimizer:
        points.append(trial.x)
        optimizer.tell(trial, **result(specification.get("method"), trial.trial, trial.x, sign))
    return points, optimizer


@pytest.mark.parametrize("choice", CHOICES, ids=lambda choice: choice["method"] + "-given" * ("gains" in choice))
def test_server_maximizing_matches_optimizer_minimizing(http, choice):
    specification = {"parameters": PARAMETERS, "seed": 5, "budget": 50, "confirm": 3, **choice}
    expected, optimizer = in_process(specification)
    study, points, told = HttpStudy(http, **specification, direction="maximize"), [], {}
    while (assignment := study.post("next", **told).json())["action"] == "measure":
        points.append(assignment["x"])
        told = {"trial": assignment["trial"], **result(choice["method"], assignment["trial"], assignment["x"], -1)}
    assert points == expected and len(points) > 40
    recommendation = study.read()["recommendation"]
    assert recommendation["x"] == assignment["x"] == optimizer.recommendation.x
    assert recommendation["value"] == -optimizer.recommendation.value


def test_a_kill_between_the_halves_of_a_pair_changes_nothing(database):
    choices = [{"gains": GAINS}, *({"method": name} for name in methods.SELF_TUNED)]
    specifications = [{"parameters": PARAMETERS, "seed": 9, "budget": 40, **choice} for choice in choices]

    def measure(study, points, stop):
        while (assignment := study.ask())["action"] == "measure":
            points.append(assignment["x"])
            study.tell(assignment["trial"], **result("", assignment["trial"], assignment["x"]))
            if stop and len(points) > 20 and assignment["role"] == "plus":
                return

    with Server(database) as server, server.http() as http:
        runs = [(HttpStudy(http, **specification), []) for specification in specifications]
        for study, points in runs:
            measure(study, points, stop=True)
        server.kill()
        server.start()
        for (study, points), specification in zip(runs, specifications, strict=True):
            assert len(points) < 30
            measure(study, points, stop=False)
            assert points == in_process(specification)[0]
