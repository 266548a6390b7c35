"""How long a study has run since its first ask, and whether its time allowance has room for more."""

from typing import NamedTuple

_FADING = 0.8  # with each trial, of the seconds of those before it
_SPARE = 1.4  # times what confirmation is expected to take
_CHOOSING = 1.0  # seconds, for the fit that chooses the setting to confirm
_MOST_RESERVED = 0.5  # of the allowance, since one slow start must not end the search


class Clock(NamedTuple):
    ran: float = 0.0  # before `since`
    since: float | None = None  # None while the study rests
    trial_seconds: float = 0.0  # from an ask to its tell, of late

    def seconds(self, now: float, allowance: float | None) -> float:
        """It stands still once the allowance is spent, since the study has then finished."""
        seconds = self.ran if self.since is None else self.ran + max(now - self.since, 0.0)
        return seconds if allowance is None else min(seconds, max(allowance, self.ran))

    def deadline(self, allowance: float | None) -> float | None:
        return None if allowance is None or self.since is None else self.since + allowance - self.ran

    def after_trial(self, seconds: float) -> "Clock":
        return self._replace(trial_seconds=_FADING * (self.trial_seconds or seconds) + (1 - _FADING) * seconds)

    def reserve(self, now: float, allowance: float, spent: int, confirm: int) -> float:
        """The seconds to keep for confirmation: for its trials at the pace so far, and for the last on either side."""
        if not (confirm and spent):
            return 0.0
        expected = confirm * self.seconds(now, allowance) / spent + 2 * self.trial_seconds
        return min(_SPARE * expected + _CHOOSING, _MOST_RESERVED * allowance)
