"""What has been worked out of a study, so that nothing is fitted twice. Losing it costs only time."""

from dataclasses import dataclass, field

from halfstep.answer.choices import Standings
from halfstep.answer.results import Answer, Forecast

_TABLES = 3  # of readings: a page needs the study's with its confirming readings, and without
_ANSWERS = 64  # a page has one for each of some contexts
_POINTS = 4096  # of the forecasts


@dataclass(slots=True)
class Found:
    """From one table of readings. Each key is a digest of all else that the result depends on."""

    answers: dict[bytes, Answer] = field(default_factory=dict)
    standings: dict[bytes, dict[int, Standings]] = field(default_factory=dict)
    forecasts: dict[bytes, Forecast] = field(default_factory=dict)

    def joined(self, later: "Found") -> "Found":
        """The oldest make room."""
        forecasts = self.forecasts | {key: one for key, one in later.forecasts.items() if _size(one) <= _POINTS}
        while len(forecasts) > _ANSWERS or sum(map(_size, forecasts.values())) > _POINTS:
            del forecasts[next(iter(forecasts))]
        answers, standings = [*(self.answers | later.answers).items()], [*(self.standings | later.standings).items()]
        return Found(dict(answers[-_ANSWERS:]), dict(standings[-_TABLES:]), forecasts)


def _size(forecast: Forecast) -> int:
    return len(forecast.chances)


class Known:
    """For one revision of one study. `found` is replaced and never changed, so threads need no lock."""

    def __init__(self) -> None:
        self.found: dict[bytes, Found] = {}  # by the digest of the readings
        self.stored = self.found  # as the database has it

    def of(self, readings: bytes) -> Found:
        return self.found.get(readings) or Found()

    def add(self, readings: bytes, new: Found) -> None:
        others = [entry for entry in self.found.items() if entry[0] != readings]
        self.found = dict(others[1 - _TABLES :]) | {readings: self.of(readings).joined(new)}
