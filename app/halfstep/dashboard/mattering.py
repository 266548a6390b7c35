"""Which parameters matter most, so that the charts which cannot have them all have those."""

import math
from collections.abc import Sequence

import numpy as np

from halfstep.arrays import Matrix, Vector
from halfstep.dashboard.query import Excerpt, Query
from halfstep.study.replies import recommending
from halfstep.study.replies.views import Summary
from halfstep.study.study import Study

_MOST_CHOSEN = 12
_MOST_NUMBERS = 100_000  # settings of the readings that are fitted
_READINGS_EACH = 5  # for a chosen parameter, which takes two coefficients
_SLIGHT = 0.1  # of the largest sensitivity
_TINY = 1e-9


def ranked(study: Study, summary: Summary, order: int = 0) -> list[int]:
    """The index of each parameter, by what it does to this objective. Those that show no effect keep their order."""
    shares = list((summary.recommendation.sensitivity or {}).values())
    if any(shares) and not order:
        first = [at for at in np.argsort(np.negative(shares)).tolist() if shares[at] > _SLIGHT * max(shares)]
    else:
        first = _by_readings(study, order)
    return list(dict.fromkeys([*first, *range(len(summary.parameters))]))


def page(study: Study, summary: Summary, query: Query, order: int = 0) -> tuple[Excerpt, list[int]]:
    """As `Query.parameters`, but if there are several pages, the first has those that matter."""
    window, indices = query.parameters(summary.parameters)
    if window.total <= window.size:
        return window, indices
    every = ranked(study, summary, order)
    return window, [every[at] for at in query.parameters([summary.parameters[index] for index in every])[1]]


def _by_readings(study: Study, order: int) -> list[int]:
    """The answer's model will not do: it is exact near one point, where a search that has settled sees only noise."""
    definition, read = study.definition, recommending.readings(study)
    if not len(read):
        return []
    column = 1 + definition.objective.further.index(definition.objective.names[order]) if order else 0
    read = read[np.asarray(np.isfinite(read.outcomes[:, column]))]
    if not definition.specification.compare:
        read = read[~np.isin(read.trials, [*recommending.wild(study)])]
    read = read[:: 1 + read.points.size // _MOST_NUMBERS]
    if len(read) < 2 * _READINGS_EACH:
        return []
    centre = read.points.mean(axis=0)
    terms = [
        (read.points - centre) ** power - ((read.versus - centre) ** power if len(read.versus) else 0)
        for power in (1, 2)
    ]
    with np.errstate(all="ignore"):
        chosen = _forward_selection(terms, read.outcomes[:, column])
    return [int(definition.space.free[at]) for at in chosen]


def _forward_selection(terms: Sequence[Matrix], values: Vector) -> list[int]:
    """In turn, the parameter whose slope and curvature explain most of what is left, while that is more than luck.

    The bar is the extended Bayesian information criterion of Chen and Chen.
    """
    (rows, size), chosen = terms[0].shape, list[int]()
    left, (slopes, bends) = values - values.mean(), (_unit(one - one.mean(axis=0), 0.0) for one in terms)
    bar = 1 - math.exp(-2 * math.log(rows * size) / rows)
    while len(chosen) < min(_MOST_CHOSEN, rows // _READINGS_EACH):
        first = _unit(slopes, _TINY)
        second = _unit(bends - first * (first * bends).sum(axis=0), _TINY)
        explained = (left @ first) ** 2 + (left @ second) ** 2
        if not explained[best := int(explained.argmax())] > max(bar * (left @ left), _TINY * rows * values.var()):
            break
        chosen.append(best)
        basis = np.column_stack([first[:, best], second[:, best]])
        left, slopes, bends = (one - basis @ (basis.T @ one) for one in (left, slopes, bends))
    return chosen


def _unit(columns: Matrix, least: float) -> Matrix:
    """Each with length 1, or 0 if no more than `least` is left of it."""
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(columns / np.where(lengths > least, lengths, np.inf))
