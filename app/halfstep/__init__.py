"""Ask/tell optimization for costly, noisy measurements.

The names in `__all__` are public, and so are `Generator` and `OptunaSampler`, which each need an extra.
Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from halfstep.errors import ConflictError, HalfstepError, InvalidInputError, LimitError, NotFoundError
from halfstep.version import __version__ as __version__

if TYPE_CHECKING:
    from halfstep.adapters.gest import Generator as Generator
    from halfstep.adapters.optuna_sampler import OptunaSampler as OptunaSampler
    from halfstep.inprocess.minimization import minimize
    from halfstep.inprocess.optimizer import Optimizer
    from halfstep.inprocess.recommendation import Recommendation
    from halfstep.study.replies.views import Receipt, Trial
    from halfstep_client import Front, FrontPoint

__all__ = [
    "ConflictError",
    "Front",
    "FrontPoint",
    "HalfstepError",
    "InvalidInputError",
    "LimitError",
    "NotFoundError",
    "Optimizer",
    "Receipt",
    "Recommendation",
    "Trial",
    "minimize",
]

# Loaded on first use, so that the command line starts without NumPy.
_HOMES = {
    "Front": "inprocess.looking",
    "FrontPoint": "inprocess.looking",
    "Generator": "adapters.gest",
    "Optimizer": "inprocess.optimizer",
    "OptunaSampler": "adapters.optuna_sampler",
    "Receipt": "study.replies.views",
    "Recommendation": "inprocess.recommendation",
    "Trial": "study.replies.views",
    "minimize": "inprocess.minimization",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'halfstep' has no attribute {name!r}")
    return getattr(import_module(f"halfstep.{_HOMES[name]}"), name)
