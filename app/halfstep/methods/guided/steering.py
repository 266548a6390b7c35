"""One fit: from the memory to the next x, the next pairs and the recommendation."""

from dataclasses import replace

import numpy as np

from halfstep.methods.base import Domain, Vector
from halfstep.methods.bits import Bits
from halfstep.methods.guided import aiming, boldness, likelihood
from halfstep.methods.guided.likelihood import Effort
from halfstep.methods.guided.memory import Memory, window
from halfstep.methods.guided.model import Model
from halfstep.methods.guided.question import Question
from halfstep.methods.guided.region import Region
from halfstep.methods.guided.state import State

EVALUATIONS = 10  # of the likelihood, in one search for hyperparameters
LARGE = 320  # points, beyond which a search is shortened
CHECKS = (0.1, 0.5, 0.3)  # every sixth pair is narrowed by one of these, to test the model between x and the rest


def steer(domain: Domain, state: State, bits: Bits, busy: int, *, moves: bool) -> State:
    """`busy` is how many pairs are measured at once. Raises an ArithmeticError rather than return a non-number."""
    search = state.fits >= state.search_at or not state.hyper.size
    model, region = _model(state, search), Region(domain, state)
    levels, values = model.levels(), state.memory.values[state.memory.measured]
    # A leap goes only to where both the model and the reading are low, or back to a start that is still unbeaten.
    lowest = model.data.points[np.argsort(np.maximum(levels, values), kind="stable")[:2]]
    start = np.zeros((0 if state.gained else 1, state.x.size))
    goal = aiming.descend(model, region, state.x, np.vstack([lowest, state.best.x, start]))
    if state.boldness < 0:
        goal = aiming.tethered(goal, model.data.points, values)
    x = domain.move(state.x, goal) if moves else state.x
    # An early fit may be too sure, so only a late one settles it for good.
    gained = (state.gained and state.updates > boldness.FIRST_UPDATE) or aiming.beats_start(model, goal)
    best = goal if gained else aiming.warranted(model, region, goal)
    if domain.integer.any():  # the other parameters make up for the rounding
        best = aiming.descend(model, region.rounded(best), best, lowest[:0])
    question, estimate = Question(model, region, x, bits, explore=state.fits % 3 == 1), model.estimate(best)
    aimed = _aimed(state, question, region, bits, busy)
    figures = np.array([estimate.value, estimate.stderr, estimate.noise, aimed.boldness])
    numbers = [x, best, levels, aimed.offsets.ravel(), figures]
    if not np.isfinite(np.hstack(numbers)).all():
        raise ArithmeticError("the model is not finite")
    return replace(
        aimed,
        x=x,
        best=estimate,
        gained=gained,
        memory=_kept(state.memory, levels, question),
        hyper=model.fit.hyper,
        curvature=float(question.curvature.sum() * model.data.unit),
        fits=state.fits + 1,
        searches=state.searches + search,
        search_at=state.fits + 1 + min(state.fits // 8, 11) if search else state.search_at,
        blind=None,
    )


def _model(state: State, search: bool) -> Model:
    data = likelihood.Data(state.memory, state.best.value)
    if not search:
        return Model(data, state.hyper)
    small, plainness = data.size <= LARGE, boldness.plainness(state)
    if not state.hyper.size:
        return Model(data, likelihood.first_guess(data.n), Effort((1 + small) * EVALUATIONS, small, plainness))
    evaluations = EVALUATIONS if small else EVALUATIONS - 3
    return Model(data, state.hyper, Effort(evaluations, small and state.searches % 4 == 3, plainness))


def _aimed(state: State, question: Question, region: Region, bits: Bits, busy: int) -> State:
    """The state with its next pairs.

    Once the memory is full, a noisy pair is measured several times and takes one row. The repeats grow in step
    with the study, so the memory always holds most of what was measured, and fits become rare.
    """
    n = state.x.size
    most = max(1, 2 * state.updates // window(n))
    choice = aiming.choose(question, region, bits, most)
    repeats = int(np.clip(2 * choice.worth, 1, most))
    # Among many parameters one more pair changes a full model little, so several share a fit.
    stride = min(1 + n // 16, 8) if state.updates > window(n) else 1
    offsets = choice.offsets[: max(busy, stride // repeats)].copy()
    if state.fits % 6 == 5:
        offsets[0] *= CHECKS[state.fits // 6 % len(CHECKS)]
    hold = repeats * len(offsets) if repeats > 1 else stride
    c = float(state.c**0.6 * choice.width**0.4)
    bold = boldness.next_boldness(state, question.unexplained(choice.offsets[0]))
    return replace(state, offsets=offsets, repeats=repeats, hold=hold, c=c, boldness=bold)


def _kept(memory: Memory, fitted: Vector, question: Question) -> Memory:
    """The memory with the model's levels, less the pairs that do least for the question when there are too many."""
    levels, surplus = memory.levels.copy(), len(memory) - window(question.x.size)
    levels[memory.measured] = fitted
    memory = replace(memory, levels=levels)
    if surplus <= 0:
        return memory
    use = np.bincount(question.model.data.pair, question.usefulness())
    use[-10:] = np.inf
    return memory.only(np.argsort(np.argsort(use, kind="stable")) >= surplus)
