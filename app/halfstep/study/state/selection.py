"""Which trials are read. Their number is bounded, however long the study."""

from collections.abc import Collection, Iterator
from itertools import filterfalse, islice

from halfstep.study.state.state import State


def at_ends(state: State, latest: int, first: int, without: Collection[int] = ()) -> list[int]:
    """So many of the latest and of the first. With the first, the best of the user's own."""
    every = range(state.kept.trial, state.next_trial)
    ends = (every[:first], _newest_first(state, every[first:], latest // 2))
    oldest, newest = (filterfalse(without.__contains__, end) for end in ends)
    return sorted({*oldest, *islice(newest, latest), *(_best_own(state, every) if first else ())})


def spread(state: State, below_trial: int, half: int) -> list[int]:
    """So many of the latest, as many evenly from the others, and the best of the user's own."""
    every = range(state.kept.trial, below_trial)
    older, latest = every[:-half], islice(_newest_first(state, every, half // 2), half)
    return sorted({*older[:: -(-len(older) // half) or 1], *latest, *_best_own(state, every)})


def _best_own(state: State, among: range) -> Iterator[int]:
    return filter(among.__contains__, state.best_own)


def _newest_first(state: State, trials: range, most_added: int) -> Iterator[int]:
    """Of large lots that came after the study's own measurements, only an even spread, or they would hide them."""
    stop, lots = trials.stop, state.late_lots
    for first, end in reversed(lots):
        lot = range(max(first, trials.start), min(end, stop))
        yield from reversed(range(max(end, trials.start), stop))
        yield from lot[:: -(len(lot) * len(lots) // most_added) - 1]
        stop = min(first, stop)
    yield from reversed(range(trials.start, stop))
