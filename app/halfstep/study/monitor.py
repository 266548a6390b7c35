"""Watches the updates of any method, to say when to stop and what to warn of."""

from dataclasses import dataclass
from typing import Literal

from halfstep.methods.base import Estimate, Evidence, Vector
from halfstep.study.definition import Definition


@dataclass(frozen=True, slots=True)
class Monitor:
    """Its memory: O(n), stored with the study. Values are signed so that lower is better."""

    updates: int = 0


def observe(monitor: Monitor, definition: Definition, evidence: Evidence, x: Vector, estimate: Estimate) -> Monitor:
    """Take in an applied iteration, with the x and the estimate that it led to."""
    return Monitor(monitor.updates + 1)


def verdict(monitor: Monitor, definition: Definition, estimate: Estimate) -> Literal["", "target", "tolerance"]:
    return ""


def level(monitor: Monitor, estimate: Estimate) -> tuple[float | None, float | None]:
    """The value at the recommendation, and its standard error."""
    return estimate.value, estimate.stderr


def diverging(monitor: Monitor, definition: Definition) -> bool:
    return False


def warnings(monitor: Monitor, definition: Definition, estimate: Estimate) -> list[str]:
    return []
