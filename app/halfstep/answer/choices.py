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


@dataclass(frozen=True, slots=True)
class Standings:
    """Of one parameter, for each choice in its menu, withdrawn or not."""

    measured: NDArray[np.intp]  # readings that have a value
    untried: Mask
    values: Figures
    chances: Vector


def standings(surveyed: Surveyed, x: Vector, sizes: dict[int, int]) -> dict[int, Standings]:
    """`x` is the recommended setting, and `sizes` has the length of each menu, by the place of its parameter."""
    domain, surrogate, bits = surveyed.domain, surveyed.surrogate, Bits(0, 0, "choices")
    with one_thread():
        points = _settings(surveyed, x, bits)
        allowed = surveyed.candidates.are_allowed(points)
        shares = np.zeros(len(points))
        shares[allowed] = _shares(surveyed, points[allowed], bits)
        merits = np.zeros(len(points)) if surrogate.value is None else surveyed.merits(points)
    order = np.lexsort([-merits, ~allowed, merits == -np.inf, (points != x).any(axis=1)])
    places, read = _places(domain, points[order]), _places(domain, surrogate.readings.points)
    found = {}
    for at, size in sizes.items():
        tried, measured = (_tally(rows[:, at], size).astype(np.intp) for rows in (read, read[surrogate.usable]))
        best, present = np.zeros(size, np.intp), np.zeros(size + 1, bool)
        choices, firsts = np.unique(places[:, at], return_index=True)
        best[choices[choices >= 0]], present[choices] = order[firsts[choices >= 0]], merits[order[firsts]] > -np.inf
        # Of an untried choice, the model knows something only through the choices that are like it.
        columns = domain.columns
        has_likes = not columns.names[at] or columns.described[columns.owners == at].any()
        known = present[:size] & ((measured > 0) | (has_likes & (tried == 0) & (surrogate.value is not None)))
        values = surveyed.forecast(points[best]).values.where(known, Figures(*np.full((5, size), np.nan)))
        chances = _tally(places[:, at], size, shares[order])
        alike = (tried == 0) & (_tally(places[allowed[order], at], size) > 0) & (not has_likes or not tried.any())
        chances[alike] = chances[alike].sum() / max(alike.sum(), 1)
        found[at] = Standings(measured, tried == 0, values, np.minimum(chances, 1.0))
    return found


def _places(domain: Domain, points: Matrix) -> NDArray[np.intp]:
    """−1 where the parameter does not exist."""
    return np.where(domain.active(points), domain.places(points), -1).astype(np.intp)


def _tally(places: NDArray[np.intp], size: int, weights: Vector | None = None) -> Vector:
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
    if surrogate.value is None:
        shares += ~surrogate.have_failed(points)
        return shares / max(shares.sum(), 1)
    rows = surveyed.domain.features(points)
    (mean, deviation), chance = surrogate.value.doubted(rows), surrogate.chance(rows) * ~surrogate.have_failed(points)
    hope = np.where(chance > TUNING.unlikely * chance.max(), mean - TUNING.clear * deviation, np.inf)
    best = np.argsort(hope, kind="stable")[: TUNING.contenders]
    draws = np.hstack([*surrogate.value.draws(rows[best], TUNING.draws, bits)])
    draws = mean[best, None] + surrogate.value.doubt * (draws - mean[best, None])
    draws[bits.uniform(draws.size).reshape(draws.shape) * chance.max() > chance[best, None]] = np.inf
    shares[best] = np.bincount(draws.argmin(axis=0), minlength=best.size) / draws.shape[1]
    return shares
