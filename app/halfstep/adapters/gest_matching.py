"""Which of a study's trials a tool's result is. Its `_id` may be another run's, and a dump rounds its numbers."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from itertools import takewhile
from numbers import Real
from typing import Any

from halfstep.adapters.gest_results import Result, or_empty
from halfstep.study.ledger.records import CAUSE, REMOVED

_ROUNDING = 1e-9  # Xopt's dumps keep ten decimals


class Entries:
    """A study's trials, of which each stands for one result at most."""

    def __init__(
        self, entries: Iterable[Any], whole: Callable[[list[float]], Mapping[str, Any]], out: Iterable[int]
    ) -> None:
        self._whole, self._out, self._taken = whole, set(out), set[int]()
        self.by_trial = {one.trial: one for one in entries if one.old_value_of is None}
        told = [one for one in self.by_trial.values() if one.told_at is not None]
        self._removed = [one for one in told if is_removed(one)]
        self._told = sorted((one for one in told if not is_removed(one)), key=lambda one: _level(_values(one)))

    def is_at(self, entry: Any, result: Result) -> bool:
        point = self._whole(entry.actual or entry.x)
        return all(_are_close(point[name], one) for name, one in result.point.items() if name in entry.params)

    def is_awaited(self, result: Result) -> bool:
        """Whether it answers its trial, however like another trial's it is."""
        entry = self.by_trial.get(result.trial)
        return entry is not None and entry.told_at is None and (entry.trial in self._out or self.is_at(entry, result))

    def take(self, results: list[Result]) -> list[Any]:
        """For each, the trial that has this very result, or None. Those whose id is right have the first pick."""
        named = [self._first(one, [self.by_trial[one.trial]] if one.trial in self.by_trial else []) for one in results]
        return [entry or self._first(one, self._near(one)) for entry, one in zip(named, results, strict=True)]

    def take_removed(self, result: Result) -> Any:
        """A trial at its point whose measurement was removed, or None."""
        is_wanted = bool(result.values) and not self.is_awaited(result)
        found = [one for one in self._removed if is_wanted and self.is_at(one, result)]
        if (entry := min(found, key=lambda one: one.trial != result.trial, default=None)) is not None:
            self._removed.remove(entry)
        return entry

    def _near(self, result: Result) -> Iterable[Any]:
        own = self.by_trial.get(result.trial)
        if self.is_awaited(result) or (own and is_removed(own) and self.is_at(own, result)):
            return ()
        level = _level(result.values)
        slack = _ROUNDING * max(1.0, abs(level)) if math.isfinite(level) else 0.0
        first = bisect_left(self._told, level - slack, key=lambda one: _level(_values(one)))
        later = (self._told[place] for place in range(first, len(self._told)))
        return takewhile(lambda one: _level(_values(one)) <= level + slack, later)

    def _first(self, result: Result, entries: Iterable[Any]) -> Any:
        values = result.values
        for entry in entries:
            if entry.trial in self._taken or entry.told_at is None or is_removed(entry):
                continue
            stored = _values(entry)
            if len(stored) == len(values) and all(map(_are_close, stored, values)) and self.is_at(entry, result):
                self._taken.add(entry.trial)
                return entry
        return None


def is_removed(entry: Any) -> bool:
    return bool(entry.extras.get(CAUSE) == REMOVED)


def _values(entry: Any) -> list[float | None]:
    if entry.status == "failed" or is_removed(entry):
        return []
    return or_empty(list(entry.values.values()) if entry.values else [entry.value])


def _level(values: list[float | None]) -> float:
    return next((one for one in values if one is not None), math.inf)


def _are_close(one: Any, other: Any) -> bool:
    if isinstance(one, Real) and isinstance(other, Real):
        return math.isclose(one, other, rel_tol=_ROUNDING, abs_tol=_ROUNDING / 10)
    return bool(one == other)
