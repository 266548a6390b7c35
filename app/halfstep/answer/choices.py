"""How each choice did: the best to expect with it, and the chance that the best setting of all has it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from halfstep.answer.surveyed import Surveyed
from halfstep.answer.tuning import TUNING
from halfstep.arrays import Mask, Matrix, Vector
from halfstep.bits import Bits
from halfstep.objective.figures import Figures
from halfstep.space.domain import Domain
from halfstep.surrogate.gp.blas import one_thread

_Places = NDArray[np.intp]  # in a menu, or −1 where the parameter does not exist


@dataclass(frozen=True, slots=True)
class Standings:
    """Of one parameter, for each choice in its menu, withdrawn or not."""

    measured: list[int]  # readings that have a value
    untried: list[bool]
    values: Figures
    chances: Vector


@dataclass(frozen=True, slots=True)
class _Ranking:
    """The settings that stand for the choices, in the order in which they would be recommended."""

    points: Matrix
    allowed: Mask  # it may be handed out
    sound: Mask  # it is expected to give a value, and to keep the limits
    shares: Vector  # the chance that it is the best


def standings(surveyed: Surveyed, x: Vector, sizes: dict[int, int]) -> dict[int, Standings]:
    """`x` is the recommended setting, and `sizes` has the length of each menu, by the place of its parameter."""
    with one_thread():
        ranking = _ranking(surveyed, x)
    places, read = (_places(surveyed.domain, one.points) for one in (ranking, surveyed.surrogate.readings))
    return {at: _of_parameter(surveyed, ranking, at, size, places[:, at], read[:, at]) for at, size in sizes.items()}


def _ranking(surveyed: Surveyed, x: Vector) -> _Ranking:
    points = _settings(surveyed, x, bits := Bits(0, 0, "choices"))
    allowed, shares = surveyed.candidates.are_allowed(points), np.zeros(len(points))
    shares[allowed] = _shares(surveyed, points[allowed], bits)
    merits = surveyed.merits(points) if surveyed.surrogate.has_model else np.zeros(len(points))
    order = np.lexsort([-merits, ~allowed, merits == -np.inf, (points != x).any(axis=1)])
    return _Ranking(points[order], allowed[order], merits[order] > -np.inf, shares[order])


def _of_parameter(
    surveyed: Surveyed, ranking: _Ranking, at: int, size: int, places: _Places, read: _Places
) -> Standings:
    """`places` has this parameter's choice in each ranked setting, and `read` in each reading."""
    surrogate, columns = surveyed.surrogate, surveyed.domain.columns
    here = ~surrogate.readings.elsewhere
    measured, untried = _tally(read[surrogate.usable & here], size).astype(np.intp), _tally(read[here], size) == 0
    # Of an untried choice, the model knows something only through the choices that are like it.
    has_likes = not columns.names[at] or bool(columns.described[columns.owners == at].any())
    # Or through earlier rows.
    has_likes |= bool(untried.any() and _tally(read, size)[untried].all())
    is_known = (measured > 0) | (untried & (has_likes and surrogate.has_model))
    leaders = _first_rows(places, size)
    is_known &= (leaders >= 0) & ranking.sound[leaders]
    values = surveyed.forecast(ranking.points[leaders]).values.where(is_known, Figures(*np.full((5, size), np.nan)))
    chances = _tally(places, size, ranking.shares)
    if not has_likes or untried.all():  # then only the luck of the draws sets the untried ones apart
        alike = untried & (_tally(places[ranking.allowed], size) > 0)
        chances[alike] = chances[alike].sum() / max(alike.sum(), 1)
    return Standings(measured.tolist(), untried.tolist(), values, np.minimum(chances, 1.0))


def _first_rows(places: _Places, size: int) -> NDArray[np.intp]:
    """For each choice, or −1 if no row has it."""
    rows, (choices, firsts) = np.full(size, -1, np.intp), np.unique(places, return_index=True)
    rows[choices[choices >= 0]] = firsts[choices >= 0]
    return rows


def _places(domain: Domain, points: Matrix) -> _Places:
    return np.where(domain.active(points), domain.places(points), -1).astype(np.intp)


def _tally(places: _Places, size: int, weights: Vector | None = None) -> Vector:
    return np.bincount(places + 1, weights, size + 1)[1:].astype(float)


def _settings(surveyed: Surveyed, x: Vector, bits: Bits) -> Matrix:
    """Those that were measured, and all others if they can be listed.

    Otherwise some from everywhere, some around the best, and the recommended one with each choice in turn.
    """
    candidates, domain = surveyed.candidates, surveyed.domain
    parts = [x[None], surveyed.surrogate.sound.points]
    if candidates.listed is not None:
        return np.unique(np.vstack([*parts, candidates.listed]), axis=0)
    leaders = np.vstack([x, surveyed.surrogate.ranked[: TUNING.anchors]])
    parts += [candidates.drawn(TUNING.drawn, bits), candidates.varied(leaders, TUNING.varied, TUNING.drawn // 4, bits)]
    for at, offered in domain.choices.items():
        parts.append(domain.rounded(np.where(np.arange(x.size) == at, offered[:, None], x)))
    return np.unique(np.vstack(parts), axis=0)


def _shares(surveyed: Surveyed, points: Matrix, bits: Bits) -> Vector:
    """How often each point is the best in a draw of the whole function (Thompson, 1933).

    Drawing them together costs the cube of their number, so only those that may well be best take part.
    """
    surrogate, shares = surveyed.surrogate, np.zeros(len(points))
    if not surrogate.has_model:
        shares += ~surrogate.have_failed(points)
        return shares / max(shares.sum(), 1)
    rows = surveyed.domain.features(points)
    chance = surrogate.chance(rows) * ~surrogate.have_failed(points)
    hope = np.where(chance > TUNING.unlikely * chance.max(), surveyed.hopes(rows), np.inf)
    best = np.argsort(hope, kind="stable")[: TUNING.contenders]
    draws = surveyed.draws(rows[best], bits)
    draws[bits.uniform(draws.size).reshape(draws.shape) * chance.max() > chance[best, None]] = np.inf
    shares[best] = np.bincount(draws.argmin(axis=0), minlength=best.size) / draws.shape[1]
    return shares
