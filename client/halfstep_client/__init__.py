"""The SDK of halfstep: ask a server for points, and tell it what was measured.

The names in `__all__` are public. Every submodule is private and may change.
"""

from halfstep_client._client import AsyncClient, Client
from halfstep_client._errors import (
    AccessError,
    ConflictError,
    ForbiddenError,
    HalfstepError,
    InvalidInputError,
    LimitError,
    NotFoundError,
    PausedError,
    ProtocolError,
    TooLargeError,
    UnauthorizedError,
    UnavailableError,
)
from halfstep_client._loops import AsyncStudy, Study
from halfstep_client._models import (
    Assignment,
    Correction,
    IterationEntry,
    Point,
    Receipt,
    Recommendation,
    Summary,
    Trial,
    TrialEntry,
)

__version__ = "0.1.0"
__all__ = [
    "AccessError",
    "Assignment",
    "AsyncClient",
    "AsyncStudy",
    "Client",
    "ConflictError",
    "Correction",
    "ForbiddenError",
    "HalfstepError",
    "InvalidInputError",
    "IterationEntry",
    "LimitError",
    "NotFoundError",
    "PausedError",
    "Point",
    "ProtocolError",
    "Receipt",
    "Recommendation",
    "Study",
    "Summary",
    "TooLargeError",
    "Trial",
    "TrialEntry",
    "UnauthorizedError",
    "UnavailableError",
]
