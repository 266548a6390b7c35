"""SPSA1-A and SPSA with gains that they find themselves."""

from halfstep.methods.tuned.method import TunedSpsa, TunedSpsa1a
from halfstep.methods.tuned.state import Tuned

__all__ = ["Tuned", "TunedSpsa", "TunedSpsa1a"]
