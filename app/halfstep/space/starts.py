"""Where a study starts: at choices that may go together, and at numbers that keep the constraints beside them."""

import hashlib
import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from halfstep.arrays import Vector
from halfstep.space import constraints
from halfstep.space.choices import Combination
from halfstep.space.combinations import Combinations
from halfstep.space.parameters import Parameter
from halfstep.validation import refusal, shown

_TRIES = 2_000  # combinations of the choices that linear constraints name


def check(parameters: Sequence[Parameter], texts: Sequence[str], forbid: Sequence[Combination], method: str) -> None:
    """For a validator: it raises a refusal."""
    for index, one in enumerate(parameters):
        if one.menu and one.start is not None and not one.menu.offers(one.start_x):
            raise refusal(f"parameters[{index}].start", f"{shown(one.start)} is withdrawn; start at another choice")
    chosen = _chosen(parameters, texts, forbid, hold=True)
    if chosen is None and (free := _chosen(parameters, texts, forbid, hold=False)) is not None:
        moved = next(index for index, one in enumerate(parameters) if one.start not in (None, free[index].start))
        mend = f"leave it out, or start {shown(free[moved].name)} at {shown(free[moved].start)}"
        raise refusal(f"parameters[{moved}].start", f"the start is forbidden, or breaks a constraint; {mend}")
    if chosen is None:
        raise refusal("forbid", "it leaves no setting that could be measured; take a combination out, or add choices")
    constraints.check(_held(chosen), texts, method, must_move=not any(one.menu for one in parameters))


def started(
    parameters: Sequence[Parameter], texts: Sequence[str], forbid: Sequence[Combination], self_tuned: bool, seed: int
) -> list[Parameter]:
    """The parameters with their defaults filled in."""
    chosen = _chosen(parameters, texts, forbid, hold=True, seed=seed) or parameters
    placed = constraints.started(_held(chosen), texts, self_tuned)
    return [one.filled(self_tuned) if one.menu else number for one, number in zip(chosen, placed, strict=True)]


def moved_inside(
    parameters: Sequence[Parameter], texts: Sequence[str], forbid: Sequence[Combination]
) -> list[Parameter]:
    """After a change, each start is moved as little as it takes to be allowed again. If none is, `check` says why."""
    chosen = _chosen(parameters, texts, forbid, hold=False) or parameters
    placed = constraints.moved_inside(_held(chosen), texts)
    return [one if one.menu else number for one, number in zip(chosen, placed, strict=True)]


def holding(
    parameters: Sequence[Parameter], texts: Sequence[str], forbid: Sequence[Combination], values: Mapping[str, float]
) -> Vector | None:
    """An allowed point near the start, at which these parameters exist and have these values. None if none is found."""
    combinations, narrowed = Combinations(parameters, forbid), list(parameters)
    places = [place for place, one in enumerate(parameters) if one.name in values]
    codes = {place: np.array([values[parameters[place].name]]) for place in places if parameters[place].menu}
    for place in places:  # the list grows by the parameters on which these depend
        one = parameters[place]
        if not one.menu:
            narrowed[place] = one.model_copy(update=dict.fromkeys(("start", "low", "high"), values[one.name]))
        for parent, needed in combinations.condition(place).items():
            codes[parent] = np.intersect1d(codes.get(parent, needed), needed)
            places.append(parent)
    if (chosen := _chosen(narrowed, texts, forbid, hold=False, among=codes)) is None:
        return None
    placed = constraints.moved_inside(_held(chosen), texts)
    return np.array([one.start_x for one in placed])


def _held(parameters: Sequence[Parameter]) -> list[Parameter]:
    """As the constraints see them: one with choices is a number that stays at its start."""
    return [
        Parameter(name=one.name, start=one.start_x, low=one.start_x, high=one.start_x) if one.menu else one
        for one in parameters
    ]


def _chosen(
    parameters: Sequence[Parameter],
    texts: Sequence[str],
    forbid: Sequence[Combination],
    *,
    hold: bool,
    seed: int = 0,
    among: Mapping[int, Vector] | None = None,
) -> list[Parameter] | None:
    """With a start for each that has choices, or None if all are forbidden. With `hold`, a given start stays.

    If no combination leaves the constraints room, it is the first that is allowed, and they then say why.
    """
    combinations, first = Combinations(parameters, forbid), None
    wishes = {place: _wishes(one, hold, seed) for place, one in enumerate(parameters) if one.menu}
    wishes |= {place: wishes[place][np.isin(wishes[place], codes)] for place, codes in (among or {}).items()}
    if not all(codes.size for codes in wishes.values()):
        return None
    tied = [place for place in constraints.tied(parameters, texts) if place in wishes]
    for codes in itertools.islice(itertools.product(*(wishes[place][:, None] for place in tied)), _TRIES):
        if (found := combinations.allowed(wishes | dict(zip(tied, codes, strict=True)))) is not None:
            chosen = [one.at(found[place]) if place in found else one for place, one in enumerate(parameters)]
            if not tied or constraints.have_room(_held(chosen), texts, hold=hold):
                return chosen
            first = first or chosen
    return first


def _wishes(parameter: Parameter, hold: bool, seed: int) -> Vector:
    """The codes that it would start at, the likeliest first. Names have no middle, so the seed picks among them."""
    menu = parameter.menu
    assert menu is not None
    codes = menu.offered_codes
    if parameter.start is not None:
        return (
            np.array([parameter.start_x]) if hold else codes[np.argsort(abs(codes - parameter.start_x), kind="stable")]
        )
    if menu.ordered:
        return codes[np.argsort(abs(np.arange(codes.size) - (codes.size - 1) / 2), kind="stable")]
    draw = int.from_bytes(hashlib.shake_128(f"{seed}/{parameter.name}".encode()).digest(8), "little")
    return codes if parameter.when else np.roll(codes, -(draw % codes.size))
