"""`guided`: pairs as in SPSA1-A, with the free step taken on a local model of what has been measured."""

from halfstep.methods.guided.method import Guided

__all__ = ["Guided"]
