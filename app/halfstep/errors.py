"""What can go wrong, by what the caller can do next. Each message names the cause and the mend."""


class HalfstepError(Exception):
    """The root. `status` is the HTTP status, and `facts` are extra members of the problem document.

    A `detail` starts with its `field`, if it has one, and the rest suits a person at a page too. Where it cannot,
    because a program needs another mend than a person, `plain` has the person's words.
    """

    status = 400

    def __init__(self, detail: str, *, plain: object = "", **facts: object) -> None:
        super().__init__(detail)
        self.detail = detail
        self.facts = facts
        self.plain = str(plain) or detail.removeprefix(f"{facts.get('field')}: ")

    def of_batch(self, place: str) -> "HalfstepError":
        """The error of one item, as that of a whole batch which is refused for it."""
        worded = self.detail if self.detail.endswith(self.plain) else self.plain
        detail, plain = (
            f"{place}: {text}{'' if text.endswith('?') else '.'} Nothing was stored" for text in (self.detail, worded)
        )
        return type(self)(detail, plain=plain, **self.facts)


class InvalidInputError(HalfstepError, ValueError):
    """Mend the input and send it again."""

    status = 422


class UnauthorizedError(HalfstepError):
    """Send a valid token."""

    status = 401


class ForbiddenError(HalfstepError):
    """The caller may not do this."""

    status = 403


class NotFoundError(HalfstepError, LookupError):
    """There is no such study, trial or token."""

    status = 404


class ConflictError(HalfstepError):
    """The request contradicts what is stored."""

    status = 409


class TooLargeError(HalfstepError):
    """Send less at once."""

    status = 413


class LimitError(HalfstepError):
    """Tell some open trials, then ask again."""

    status = 429


class UnavailableError(HalfstepError):
    """The database cannot be used now. The same request may be repeated later."""

    status = 503
