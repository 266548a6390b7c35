"""The mathematics. A new method is one file, and one line in a table here."""

from collections.abc import Callable
from typing import Any

from halfstep.methods.base import GainSequences, Method
from halfstep.methods.fdsa import Fdsa
from halfstep.methods.guided.method import Guided
from halfstep.methods.rdsa import Rdsa
from halfstep.methods.rm import RobbinsMonro
from halfstep.methods.spsa import Spsa
from halfstep.methods.spsa1 import Spsa1
from halfstep.methods.spsa1a import Spsa1a
from halfstep.methods.spsa1a_normalized import Spsa1aNormalized
from halfstep.methods.tuned.method import TunedSpsa, TunedSpsa1a
from halfstep.objective.objective import Objective
from halfstep.space.domain import Domain

WITH_GAINS: dict[str, Callable[[Domain, int, GainSequences], Method[Any]]] = {
    "spsa1a": Spsa1a,
    "spsa1a-normalized": Spsa1aNormalized,
    "spsa": Spsa,
    "spsa1": Spsa1,
    "rdsa": Rdsa,
    "fdsa": Fdsa,
    "rm": RobbinsMonro,
}

SELF_TUNED: dict[str, Callable[[Domain, int, Objective], Method[Any]]] = {
    "spsa1a": TunedSpsa1a,
    "spsa": TunedSpsa,
    "guided": Guided,
}

NAMES = tuple(WITH_GAINS | SELF_TUNED)
