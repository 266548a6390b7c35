"""A campaign that may have `max_seconds`, on a clock of its own, and what is false in how the study kept to it."""

from dataclasses import dataclass
from types import SimpleNamespace
from unittest.mock import patch

from benchmarks.sweep.campaigns import CONFIRM, Campaign
from halfstep.inprocess import keeping

FAULTS = ("out of time",)
_TRIAL, _PAUSE = 10.0, 1e5  # seconds
_SMALL_BATCH = 4  # a larger one may take all the time that was kept for confirmation


@dataclass
class TimedCampaign(Campaign):
    allowance: float | None = None
    ran: float = 0.0  # seconds since the first ask, but for pauses
    paused: float = 0.0
    last_asked: float = 0.0  # of `ran`, when trials were last handed out

    def timed(self):
        """With too little time for its length."""
        self.allowance = _TRIAL * self.length * self.rng.uniform(0.6, 0.9)
        self.options |= {"max_seconds", *(one for one in ("confirm", "pause") if self.rng.random() < 0.35)}
        self.options -= {"continued"}
        return self

    def clock(self):
        """A context, in which studies read this campaign's time."""
        return patch.object(keeping, "time", SimpleNamespace(time=lambda: 1.8e9 + self.ran + self.paused))

    def _wanted(self):
        return super()._wanted() | {"max_seconds": self.allowance}

    def _ask(self):
        if trials := super()._ask():
            self.last_asked = self.ran
        return trials

    def _tell(self, trial, reading):
        self.ran += _TRIAL * self.rng.uniform(0.5, 1.5)
        super()._tell(trial, reading)

    def _intervene(self):
        if "pause" in self.options and self.study.status == "running":
            self.study.pause()
            self.paused += _PAUSE
            self.study.resume()
        super()._intervene()


def faults(campaign):
    text = campaign.allowance and next(_lapses(campaign), "")
    return {"out of time": text} if text else {}


def _lapses(campaign):
    study, left = campaign.study.summary(), max(campaign.allowance - campaign.ran, 0)
    if campaign.last_asked >= campaign.allowance:
        yield "a trial was handed out too late"
    if not left and study.status != "finished":
        yield "it runs on"
    if abs(study.seconds_left - left) > 0.01:
        yield f"it says that {study.seconds_left:.0f} s are left, and not {left:.0f}"
    if study.reason == "max_seconds" and "confirm" not in campaign.options and left:
        yield f"it stopped with {left:.0f} s left"
    if study.reason == "max_seconds" and "confirm" in campaign.options and campaign.batch <= _SMALL_BATCH:
        there = sum(trial.x == study.recommendation.x for trial in campaign.study.trials())
        if there < CONFIRM:
            yield f"it had time for {there} of the {CONFIRM} trials that confirm"
