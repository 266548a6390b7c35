"""A second chance for the choices that have been tried least, at numbers like those of the front.

A choice that did badly at poor numbers may be the best at good ones. The model does not expect that, so its own
proposals would never find out.
"""

import numpy as np

from halfstep.arrays import Matrix
from halfstep.bits import Bits
from halfstep.methods.guided.tuning import TUNING
from halfstep.surrogate.wide.candidates import Candidates, Score


def is_due(candidates: Candidates, taken: int, spent: float) -> bool:
    """For every other point in the middle of the budget, if there are names, and too many settings to list."""
    applies = bool(candidates.domain.columns.names.any()) and candidates.listed is None
    return applies and taken % 2 == 0 and TUNING.renamed_from <= spent < TUNING.bold_until


def propose(candidates: Candidates, leaders: Matrix, taken: Matrix, score: Score, bits: Bits) -> Matrix:
    """With names that no leader has: the rarest first, and of those the highest in score. There may be none."""
    names = candidates.domain.columns.names
    parents = np.vstack([leaders, candidates.varied(leaders, TUNING.renamed_radius, TUNING.renamed, bits)])
    points = candidates.renamed(parents, TUNING.renamed, bits)
    points = np.unique(points[(points[:, None, names] != leaders[:, names]).any(axis=2).all(axis=1)], axis=0)
    scores, uses = score(points), (points[:, None, names] == taken[:, names]).sum(axis=1).min(axis=1)
    order = np.lexsort([-scores, np.maximum(uses, 1)])
    return np.asarray(points[order[scores[order] > -np.inf]])
