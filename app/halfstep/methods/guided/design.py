"""The pairs that come next: some far away, and the rest where the acquisition is highest."""

from dataclasses import dataclass, replace

import numpy as np

from halfstep.methods.base import Turn
from halfstep.methods.bits import Bits
from halfstep.methods.guided.acquisition import Acquisition
from halfstep.methods.guided.exploration import far_pairs
from halfstep.methods.guided.memory import capacity
from halfstep.methods.guided.pairs import around, candidates
from halfstep.methods.guided.state import State
from halfstep.methods.guided.trust_region import TrustRegion, followed, judged
from halfstep.methods.guided.tuning import TUNING
from halfstep.space.domain import Matrix


@dataclass(frozen=True, slots=True)
class Design:
    pairs: Matrix  # pair, side, parameter
    width: float  # that the acquisition would like
    repeats: int = 1
    unpredicted: float = TUNING.bearable  # of the best pair: see `judged`


def design(acquisition: Acquisition, region: TrustRegion, state: State, turn: Turn, count: int, bits: Bits) -> Design:
    """`count` pairs, for this turn and those after it."""
    far = list(far_pairs(acquisition.bowl, region, state.memory.points, turn, count, bits))
    if len(far) == count:
        return Design(np.array(far), state.width)
    pools = [candidates(acquisition.bowl, region, bits) for _ in range(1 + count // TUNING.directions)]
    pairs, widths = (np.concatenate(column) for column in zip(*pools, strict=True))
    # With a full memory a noisy pair is measured several times, and then takes two rows. The repeats grow in step
    # with the study, so that the memory holds most of what was measured, and fits become rare.
    most = int(np.clip(2 * state.readings / capacity(state.x.size), 1, TUNING.most_repeats))
    chosen, worth = acquisition.choose(pairs, count - len(far), most)
    near = pairs[np.resize(chosen, count - len(far))]
    for row, iteration in enumerate(range(turn.iteration, turn.iteration + len(near))):
        check, phase = divmod(iteration + 1, TUNING.check_every)
        if not phase:  # a narrow pair tests the model between x and the other readings
            offset = (near[row, :1] - near[row, 1:]) / 2 * TUNING.checks[check % len(TUNING.checks)]
            near[row] = around(acquisition.bowl.x, offset, region)[0]
    if not np.isfinite(near).all():
        raise ArithmeticError("the acquisition is not finite")
    width, repeats = float(np.median(widths[chosen])), int(np.clip(2 * worth, 1, most))
    return Design(np.array([*near, *far]), width, repeats, acquisition.unpredicted(pairs[chosen[0]]))


def advance(state: State, acquisition: Acquisition, region: TrustRegion, turn: Turn, bits: Bits) -> State:
    """The state after a fit: with one worker's next pairs, its lengths up to date, and its memory within capacity."""
    n, memory, posterior = state.x.size, state.memory, acquisition.posterior
    # Among many parameters one more pair changes a full model little, so several share a fit.
    stride = min(1 + n // TUNING.parameters_per_pair, TUNING.longest_stride) if state.readings > capacity(n) else 1
    found = design(acquisition, region, state, turn, stride, bits)
    queue = found.pairs[: max(stride // found.repeats, 1)]
    if len(memory) > capacity(n) and not state.awaited:  # or the order in which a batch arrives would decide
        memory = memory.compacted(posterior.data.used & ~posterior.outliers, acquisition.usefulness())
    return replace(
        judged(state, region, found.unpredicted),
        memory=memory,
        queue=queue,
        hold=len(queue) * found.repeats,
        fresh=0,
        width=followed(state.width, found.width, TUNING.width_rate),
        curvature=float(acquisition.bowl.curvature.sum() * posterior.warp.slope(np.zeros(1))[0]),
    )
