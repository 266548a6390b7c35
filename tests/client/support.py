import uuid

import halfstep
from tests.support.api import GAINS, bowl, parameters


def specification(**fields):
    return {"name": uuid.uuid4().hex, "parameters": parameters(), "gains": GAINS, "seed": 1, "budget": 8} | fields


def measure(params):
    return bowl(params.values())


def points(study):
    return [(one.x, one.value) for one in study.trials() if one.status == "measured"]


def undisturbed(fields):
    optimizer = halfstep.Optimizer(**fields)
    optimizer.optimize(measure)
    return points(optimizer)


def statuses(study):
    return [one.status for one in study.trials()]
