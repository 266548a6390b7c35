"""What can go wrong, by what the caller can do next."""

from collections.abc import Mapping
from typing import Any


class HalfstepError(Exception):
    """The root. `problem` is the server's problem document, or empty if the error arose here."""

    def __init__(self, detail: str, problem: Mapping[str, Any] | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        self.problem = dict(problem or {})
        self.status: int | None = self.problem.get("status")
        self.field: str = self.problem.get("field", "")


class InvalidInputError(HalfstepError, ValueError):
    """Mend the input and send it again."""


class TooLargeError(InvalidInputError):
    """Send less at once."""


class AccessError(HalfstepError):
    """Use another token."""


class UnauthorizedError(AccessError):
    """The token is missing, wrong or revoked."""


class ForbiddenError(AccessError):
    """The token does not reach this far."""


class NotFoundError(HalfstepError, LookupError):
    """There is no such study or trial."""


class ConflictError(HalfstepError):
    """The request contradicts what is stored."""


class LimitError(HalfstepError):
    """Tell some open trials, then ask again."""


class PausedError(HalfstepError):
    """The study paused itself during `optimize`. Mend the cause, then resume it."""


class UnavailableError(HalfstepError):
    """The retries ran out. The same call may be repeated later."""


class ProtocolError(HalfstepError):
    """What answered is not a halfstep server. Check the URL and any proxy."""


_BY_STATUS: dict[int, type[HalfstepError]] = {
    401: UnauthorizedError,
    403: ForbiddenError,
    404: NotFoundError,
    405: ProtocolError,
    409: ConflictError,
    413: TooLargeError,
    429: LimitError,
}


def refusal(status: int, problem: Mapping[str, Any]) -> HalfstepError:
    return _BY_STATUS.get(status, InvalidInputError)(str(problem.get("detail")), problem)
