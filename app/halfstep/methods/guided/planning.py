"""The pairs that come next: some far away, and the rest where the acquisition is highest."""

from dataclasses import replace

import numpy as np

from halfstep.bits import Bits
from halfstep.methods.base import Turn
from halfstep.methods.guided.memory import capacity, compacted
from halfstep.methods.guided.proposers import far, local
from halfstep.methods.guided.proposers.acquisition import Acquisition
from halfstep.methods.guided.proposers.local import Proposal
from halfstep.methods.guided.state import GuidedState
from halfstep.methods.guided.trust_region import TrustRegion, followed, judged
from halfstep.methods.guided.tuning import TUNING


def next_pairs(region: TrustRegion, acquisition: Acquisition, turn: Turn, count: int, bits: Bits) -> Proposal:
    """`count` pairs, for this turn and those after it."""
    away = list(far.propose(region, acquisition.bowl, turn, count, bits))
    if len(away) == count:
        return Proposal(np.array(away), region.state.width)
    near = local.propose(region, acquisition, turn, count - len(away), bits)
    return replace(near, pairs=np.array([*near.pairs, *away]))


def advance(region: TrustRegion, acquisition: Acquisition, turn: Turn, bits: Bits) -> GuidedState:
    """The state after a fit: with one worker's next pairs, its lengths up to date, and its memory within capacity."""
    state, posterior = region.state, region.surrogate.value
    n, memory = state.x.size, state.memory
    # Among many parameters one more pair changes a full model little, so several share a fit.
    stride = 1 + n // TUNING.parameters_per_pair if state.readings > capacity(n) else 1
    found = next_pairs(region, acquisition, turn, stride, bits)
    queue = found.pairs[: max(stride // found.repeats, 1)]
    if len(memory) > capacity(n) and not state.awaited:  # or the order in which a batch arrives would decide
        memory = compacted(memory, posterior.data.used & ~posterior.outliers, acquisition.usefulness())
    return replace(
        judged(region, found.unpredicted),
        memory=memory,
        queue=queue,
        hold=len(queue) * found.repeats,
        fresh=0,
        width=followed(state.width, found.width, TUNING.width_rate),
        curvature=float(acquisition.bowl.curvature.sum() * posterior.warp.slope(np.zeros(1))[0]),
    )
