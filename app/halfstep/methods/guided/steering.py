"""One fit: from the memory to the next x, the next pairs and the recommendation."""

from dataclasses import replace

import numpy as np

from halfstep.methods.base import Domain, Vector
from halfstep.methods.bits import Bits
from halfstep.methods.guided import aiming, likelihood
from halfstep.methods.guided.memory import Memory, window
from halfstep.methods.guided.model import Model
from halfstep.methods.guided.region import Region
from halfstep.methods.guided.state import State

EVALUATIONS = 10  # of the likelihood, in one search for hyperparameters
EVERY = 8
EXPLORE = 3
CHECK = 6


def steer(domain: Domain, state: State, bits: Bits, pairs: int, moves: bool) -> State:
    """`pairs` is how many are being measured at once. Raises an ArithmeticError rather than return a non-number."""
    n, search = state.x.size, state.fits >= state.search_at or not state.hyper.size
    data = likelihood.Data(state.memory, state.best.value)
    if state.hyper.size:
        model = Model(data, state.hyper, EVALUATIONS if search else 0, search and state.searches % 4 == 3)
    else:
        model = Model(data, likelihood.first_guess(n), 3 * EVALUATIONS)
    region, levels = Region(domain, state), model.levels()
    others = np.vstack([data.points[np.argsort(levels)[:2]], state.best.x, np.zeros(n)])
    best = aiming.descend(model, region, state.x, others, aiming.CAUTION)
    x = domain.move(state.x, best) if moves else state.x
    best = aiming.warranted(model, region, best)
    if domain.integer.any():  # the other parameters make up for the rounding
        best = aiming.descend(model, region.rounded(best), best, others[:0], aiming.CAUTION)
    question = aiming.Question(model, region, x, bits, state.fits % EXPLORE == 1)
    most = max(1, 2 * state.updates // window(n))
    choice = aiming.choose(question, region, bits, most)
    offsets, repeats = choice.offsets[:pairs], int(np.clip(2 * choice.worth, 1, most))
    if state.fits % CHECK == CHECK - 1:
        offsets = np.vstack([(0.1, 0.5, 0.3)[state.fits // CHECK % 3] * offsets[0], offsets[1:]])
    estimate = model.estimate(best)
    if not np.isfinite([*best, *offsets.flat, *levels, estimate.value, estimate.stderr, estimate.noise]).all():
        raise ArithmeticError("the model is not finite")
    return replace(
        state,
        x=x,
        best=estimate,
        memory=_kept(state.memory, levels, question),
        hyper=model.fit.hyper,
        offsets=offsets,
        c=float(state.c**0.6 * choice.width**0.4),
        curvature=float(question.curvature.sum() * data.unit),
        fits=state.fits + 1,
        searches=state.searches + search,
        search_at=state.fits + 1 + min(state.fits // EVERY, 11) if search else state.search_at,
        hold=repeats * len(offsets) if repeats > 1 else 1,
        repeats=repeats,
        blind=None,
    )


def _kept(memory: Memory, fitted: Vector, question: aiming.Question) -> Memory:
    """The memory with the model's levels, less the pairs that do least for the question when there are too many."""
    levels, surplus = memory.levels.copy(), len(memory) - window(question.x.size)
    levels[memory.measured] = fitted
    memory = replace(memory, levels=levels)
    if surplus <= 0:
        return memory
    use = np.bincount(question.model.data.pair, question.usefulness())
    use[-10:] = np.inf
    return memory.only(np.argsort(np.argsort(use, kind="stable")) >= surplus)
