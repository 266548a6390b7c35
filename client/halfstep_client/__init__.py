"""The SDK of halfstep: ask a server for points, and tell it what was measured.

The names in `__all__` are public. Every submodule is private and may change.
"""

from halfstep_client._client import AsyncClient, Client
from halfstep_client._common.errors import (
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
from halfstep_client._common.fronts import Front, FrontPoint
from halfstep_client._files import Addition, ImportEntry, Preview, Withdrawal
from halfstep_client._loops import AsyncStudy, Study
from halfstep_client._models import (
    Assignment,
    Change,
    ChoiceResult,
    Correction,
    IterationEntry,
    PeriodEntry,
    Point,
    Prediction,
    Queued,
    Receipt,
    Recommendation,
    SideReading,
    Summary,
    Trial,
    TrialEntry,
    Verdict,
)

__version__ = "0.3.0"
__all__ = [
    "AccessError",
    "Addition",
    "Assignment",
    "AsyncClient",
    "AsyncStudy",
    "Change",
    "ChoiceResult",
    "Client",
    "ConflictError",
    "Correction",
    "ForbiddenError",
    "Front",
    "FrontPoint",
    "HalfstepError",
    "ImportEntry",
    "InvalidInputError",
    "IterationEntry",
    "LimitError",
    "NotFoundError",
    "PausedError",
    "PeriodEntry",
    "Point",
    "Prediction",
    "Preview",
    "ProtocolError",
    "Queued",
    "Receipt",
    "Recommendation",
    "SideReading",
    "Study",
    "Summary",
    "TooLargeError",
    "Trial",
    "TrialEntry",
    "UnauthorizedError",
    "UnavailableError",
    "Verdict",
    "Withdrawal",
]
