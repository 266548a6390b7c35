"""What `guided` stores between updates."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.methods.base import Estimate
from halfstep.methods.guided.memory import centers, rows_of
from halfstep.methods.stage import Stage
from halfstep.readings import Readings, upgraded_table
from halfstep.surrogate.gp.hyperparameters import Hyperparameters


@dataclass(frozen=True, slots=True)
class GuidedState:
    x: Vector
    best: Estimate  # the model's optimum, which `max_step` may keep x from
    memory: Readings
    queue: Matrix  # the next pairs, for one worker: pair, side, parameter
    width: float  # a running mean, of half the distance between the sides of a pair
    radius: float  # a slower one, of the pairs and the steps
    trust: float = np.inf  # the longest step that the model's record allows
    parsimony: float = 0.0  # from 0 to 1: how far the prior has turned toward a plain quadratic
    hyperparameters: Hyperparameters | None = None  # None while there is no model
    side_models: tuple[Hyperparameters | None, ...] = ()  # the same, for each side reading with a limit
    curvature: float = 0.0  # the trace of the model's Hessian, in the units of the values
    readings: int = 0  # all that it has been told, forgotten ones too
    fresh: int = 0  # iterations since the last fit
    hold: int = 0  # iterations that the queue lasts for, with no new fit
    search_at: int = 0  # the number of readings at which the hyperparameters are next searched
    searches: int = 0
    awaited: dict[int, int] = field(default_factory=dict)  # by the first iteration of a batch, how many are still out
    stage: Stage | None = None
    surveying: bool = False  # the wide proposer leads
    forgotten: Vector = field(default_factory=lambda: np.empty(0))  # the keys of settings that have left the memory

    @classmethod
    def at(cls, x: Vector, width: float, limits: int = 0, goals: int = 1) -> "GuidedState":
        memory = rows_of(Readings(np.empty((0, x.size)), np.empty((0, goals + limits)), iterations=np.empty(0)))
        return cls(x, Estimate(x), memory, np.empty((0, 2, x.size)), width, width, side_models=(None,) * limits)


def from_version_1(stored: dict[str, Any]) -> GuidedState:
    """Release 0.1.0 kept a row for each pair, and its failures apart. The next update fits the model afresh."""
    x, pairs, failed = stored["x"], stored["memory"], stored["failed"]
    table = {"points": pairs["points"].reshape(-1, x.size), "values": pairs["values"].ravel()}
    measured = _memory(upgraded_table(table), np.repeat(pairs["times"], 2))
    measured = replace(measured, counts=np.repeat(pairs["counts"], 2), levels=pairs["levels"].ravel())
    failures = rows_of(Readings(failed, np.full((len(failed), 1), np.nan), iterations=np.zeros(len(failed))))
    memory = failures.joined(measured[np.isfinite(measured.values)]).by_iteration()
    state = GuidedState.at(x, stored["c"])
    return replace(state, best=Estimate(**stored["best"]), memory=memory, readings=2 * stored["updates"])


def from_version_2(stored: dict[str, Any]) -> dict[str, Any]:
    """Release 0.2.0 kept variances, and knew a pair only by its iteration."""
    old = stored["memory"]
    memory = _memory(upgraded_table(old), old["iterations"])
    memory.errors[:, 0] = np.sqrt(old["variances"])
    return stored | {"memory": replace(memory, lots=old["lots"], counts=old["counts"], levels=old["levels"])}


def _memory(table: Readings, iterations: Vector) -> Readings:
    table = replace(table, iterations=iterations)
    minus = (np.diff(iterations, prepend=np.nan) == 0) & ~centers(table)
    return replace(rows_of(table), iterations=iterations, signs=np.roll(minus, -1) - 1.0 * minus)
