"""Tuning from comparisons alone: a trial is two points, and its value is their difference."""

from halfstep.methods.comparing.fishtest import Fishtest
from halfstep.methods.comparing.given import Compared
from halfstep.methods.comparing.method import Comparing

__all__ = ["Compared", "Comparing", "Fishtest"]
