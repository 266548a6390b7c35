"""How far a long study relies on its model: one number, which settles where the model's error matches the noise.

Above 0, noise is what limits the search, and the prior turns toward a plain quadratic, so that the pairs widen.
Below 0, the model is the limit. A bounded memory cannot learn more of a wide region, so the region shrinks.
"""

import numpy as np

from halfstep.methods.guided.state import State

FIRST_UPDATE = 60
BEARABLE = 6.0  # the variance that the model cannot explain in a pair, over that of the noise alone
_RATE, _RECORD, _LEAST, _MOST = 0.05, 0.4, -14.0, 3.0


def next_boldness(state: State, unexplained: float) -> float:
    if state.updates <= FIRST_UPDATE:
        return 0.0
    boldness = state.boldness - _RATE * float(np.clip(np.log(unexplained / BEARABLE), -1, 1))
    values = np.where(state.memory.measured, state.memory.values, np.inf)
    if boldness < 0 and values[-1].min() < values[:-1].min(initial=np.inf):  # the search is still getting somewhere
        boldness = min(boldness + _RECORD, 0.0)
    # With no gain seen yet, a plain model would send the pairs far out and lose a peak among its flat tails.
    return min(max(boldness, _LEAST), _MOST if state.gained else 0.0)


def plainness(state: State) -> float:
    return max(state.boldness, 0.0) / _MOST


def zoom(state: State) -> float:
    return float(np.exp(min(state.boldness, 0.0)))
