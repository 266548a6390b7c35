"""A clock that a test moves by hand."""

from types import SimpleNamespace

from halfstep.inprocess import keeping
from halfstep.service import Service

MINUTE, HOUR, DAY = 60, 3600, 86_400


def stopped_clock(monkeypatch):
    """For the studies and the servers that this process makes from now on. It stands at 2027-01-15 08:00 UTC."""
    clock = SimpleNamespace(now=1_800_000_000.0)
    monkeypatch.setattr(keeping, "time", SimpleNamespace(time=lambda: clock.now))
    monkeypatch.setattr(Service.__init__, "__defaults__", (lambda: clock.now,))
    return clock
