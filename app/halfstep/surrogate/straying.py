"""How far `safe` trusts side readings. Beyond that, a model of them only extrapolates, however sure it may be."""

import numpy as np

from halfstep.arrays import Matrix, Vector, nearest_square

_REACH = 0.7  # scales, as a root mean square over the parameters
_SPREADS = 2.0  # readings that lie far apart speak for more


def straying(points: Matrix, read: Matrix, share: float = 1.0) -> Vector:
    """0 within this share of the reach of a point that was read. Beyond, the further distance, in the same unit."""
    reach = share * max(_REACH, _SPREADS * float(np.sqrt(read.var(axis=0).mean())))
    squares = nearest_square(points, read)
    return np.asarray(np.maximum(np.sqrt(squares.clip(0) / read.shape[1]) / reach - 1, 0))
