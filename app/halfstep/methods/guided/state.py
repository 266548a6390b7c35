"""What `guided` stores between updates."""

from dataclasses import dataclass

from halfstep.methods.base import Estimate, Matrix, Vector
from halfstep.methods.guided.memory import Memory
from halfstep.methods.tuned import Tuned


@dataclass(frozen=True, slots=True)
class State:
    x: Vector
    best: Estimate  # the recommendation
    memory: Memory
    failed: Matrix  # the latest points where measuring failed twice
    hyper: Vector  # empty until the first fit
    offsets: Matrix  # for the next pairs, the most telling first
    c: float  # the running width of the pairs
    curvature: float = 0.0  # the trace of the model's Hessian, in the units of the measurements
    gained: bool = False  # x has been clearly better than the start, which the memory may since have forgotten
    boldness: float = 0.0
    updates: int = 0
    fits: int = 0
    searches: int = 0  # for better hyperparameters
    search_at: int = 0  # the fit that next searches for better hyperparameters
    hold: int = 0  # updates for which the same pairs are repeated, with no new fit
    repeats: int = 1  # how often each of those pairs is measured
    setbacks: int = 0  # iterations dropped since the last update
    blind: Tuned | None = None  # the self-tuned method's state, for as long as fits fail
