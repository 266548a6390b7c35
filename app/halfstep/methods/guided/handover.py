"""When a survey among numbers gives way to the local proposer, which finishes far more exactly."""

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.base import Plan
from halfstep.methods.guided.state import GuidedState
from halfstep.methods.guided.tuning import TUNING
from halfstep.readings import Readings
from halfstep.surrogate.gp.blas import one_thread
from halfstep.surrogate.gp.data import usable

PROMISE = "promise"  # in a plan's memo: the expected improvement of its point


def is_due(state: GuidedState, last: Plan | None) -> bool:
    """If enough of the budget is left, and the survey has found all that it can, or has had its share."""
    n, budget = state.x.size, (last and last.turn.budget) or np.inf
    if budget - state.readings < 2 * n or state.readings < TUNING.shortest_each * (n + 1):
        return False
    if state.readings >= min(TUNING.survey_each * (n + 1), max(TUNING.short_survey, budget / 2)):
        return True
    is_spent = last is not None and last.memo.get(PROMISE, np.inf) < TUNING.least_promise
    is_spent = is_spent and state.readings >= TUNING.roam_until * budget
    sound = state.memory[usable(state.memory)]
    return is_spent or _has_walls(sound.values) or _is_a_bowl(sound)


def _has_walls(values: Vector) -> bool:
    """Bad readings that dwarf the differences among the good ones. Only the local model can see past them."""
    least, middle, high = np.quantile(values, [0, 0.5, 0.9]) if values.size else np.zeros(3)
    return bool(high - middle > TUNING.walls * (middle - least))


def _is_a_bowl(readings: Readings) -> bool:
    """Whether a quadratic foresees the readings, but for one wild one. With enough of them, it has cross terms.

    A plateau counts too, since the local search knows best how to look for its edge.
    """
    points, values, n = readings.points, readings.values, readings.points.shape[1]
    first, second = np.triu_indices(n) if len(readings) >= (n + 1) * (n + 4) / 2 + 2 else np.diag_indices(n)
    terms = np.column_stack([np.ones(len(readings)), points, points[:, first] * points[:, second]])
    if len(readings) <= terms.shape[1] + 1 or not np.ptp(values):
        return len(readings) > int(terms.shape[1]) + 1
    with one_thread():
        values = (values - values.mean()) / np.ptp(values)
        misses, shares = _left_out(terms, values)
        tame = np.arange(values.size) != np.argmax(misses**2 * shares)
        return bool(np.mean(_left_out(terms[tame], values[tame])[0] ** 2) < TUNING.bowl * values[tame].var())


def _left_out(terms: Matrix, values: Vector) -> tuple[Vector, Vector]:
    """By how much least squares without each reading misses it, and the share of that which a fit with it leaves."""
    hat = terms @ np.linalg.pinv(terms, 1e-10)
    return (values - hat @ values) / (1 - hat.diagonal()), 1 - hat.diagonal()
