"""The Gaussian process: from points and values to a posterior mean and covariance anywhere.

    with one_thread():
        posterior = fit(Observations(points, values))
        here = posterior.at(others)
        values = posterior.warp.inverse(here.mean)

Importing this package needs NumPy alone. SciPy is imported by the first fit.
"""

from halfstep.surrogate.gp.blas import NUMERICAL, one_thread
from halfstep.surrogate.gp.fitting import THOROUGH, Effort, can_fit, fit
from halfstep.surrogate.gp.hyperparameters import Hyperparameters
from halfstep.surrogate.gp.observations import Observations
from halfstep.surrogate.gp.posterior import Posterior, Prediction
from halfstep.surrogate.gp.warping import Warp, sentinels

__all__ = [
    "NUMERICAL",
    "THOROUGH",
    "Effort",
    "Hyperparameters",
    "Observations",
    "Posterior",
    "Prediction",
    "Warp",
    "can_fit",
    "fit",
    "one_thread",
    "sentinels",
]
