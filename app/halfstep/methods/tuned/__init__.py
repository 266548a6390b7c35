"""SPSA1-A and SPSA with gains that they find themselves."""

from halfstep.methods.tuned.method import Tuned, TunedSpsa, TunedSpsa1a

__all__ = ["Tuned", "TunedSpsa", "TunedSpsa1a"]
