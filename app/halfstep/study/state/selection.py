"""Which trials are read. Their number is bounded, however long the study."""

from collections.abc import Collection, Iterable, Iterator
from itertools import filterfalse, islice

from halfstep.study.state.state import State


def at_ends(state: State, latest: int, first: int, without: Collection[int] = ()) -> list[int]:
    """So many of the latest and of the first. With the first, the best of the user's own."""
    every = places_of(state, state.kept.trial, state.next_trial)
    ends = (every[:first], _newest_first(state, every[first:], latest // 2))
    oldest, newest = (filterfalse(without.__contains__, trials_at(state, end)) for end in ends)
    return sorted({*oldest, *islice(newest, latest), *(_best_own(state, state.next_trial) if first else ())})


def spread(state: State, below_trial: int, half: int) -> list[int]:
    """So many of the latest, as many evenly from the others, and the best of the user's own."""
    every = places_of(state, state.kept.trial, below_trial)
    older, latest = every[:-half], islice(_newest_first(state, every, half // 2), half)
    return sorted(
        {*trials_at(state, [*older[:: -(-len(older) // half) or 1], *latest]), *_best_own(state, below_trial)}
    )


def places_of(state: State, first: int, end: int) -> range:
    """These trials, numbered as if the withdrawn lots had never come, so that those take no other trial's turn."""
    return range(*(at - sum(min(stop, at) - start for start, stop in state.gaps if start < at) for at in (first, end)))


def trials_at(state: State, places: Iterable[int]) -> Iterable[int]:
    """The other way round."""

    def trial(place: int) -> int:
        for start, stop in state.gaps:
            place += (stop - start) * (place >= start)
        return place

    return map(trial, places) if state.gaps else places


def _best_own(state: State, below_trial: int) -> Iterator[int]:
    return (trial for trial in state.best_own if state.kept.trial <= trial < below_trial)


def _newest_first(state: State, places: range, most_added: int) -> Iterator[int]:
    """Of large lots that came after the study's own measurements, only an even spread, or they would hide them."""
    stop, lots = places.stop, [places_of(state, *lot) for lot in state.late_lots]
    for whole in reversed(lots):
        lot = range(max(whole.start, places.start), min(whole.stop, stop))
        yield from reversed(range(max(whole.stop, places.start), stop))
        yield from lot[:: -(len(lot) * len(lots) // most_added) - 1]
        stop = min(whole.start, stop)
    yield from reversed(range(places.start, stop))
