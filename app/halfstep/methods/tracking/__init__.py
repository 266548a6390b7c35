"""Following an optimum that moves, while the rig is in use."""

from halfstep.methods.tracking.method import Tracking

__all__ = ["Tracking"]
