"""One study's verdict, by its number. A pool's processes import this, as they cannot import a package's `__main__`."""

from benchmarks.sweep import given, given_verdicts, goal_verdicts, goals, timed, verdicts
from benchmarks.sweep.campaigns import METHODS, Campaign
from halfstep.errors import HalfstepError


def _judged(campaign):
    """Its faults, and the share of the recommendation's intervals that held."""
    best = campaign.run().study.recommendation
    if campaign.kind in METHODS:
        return verdicts.faults(campaign, best), verdicts.holds(campaign, best)
    return goal_verdicts.faults(campaign, best, campaign.study.front()), goal_verdicts.holds(campaign, best)


def judged(number):
    campaign = Campaign.drawn(number)
    return campaign.kind, str(campaign), *_judged(campaign)


def judged_with_goals(number):
    campaign = goals.drawn(number)
    with campaign.clock():
        faults, held = _judged(campaign)
        return campaign.kind, str(campaign), faults | timed.faults(campaign), held


def judged_with_given(number):
    campaign = given.drawn(number)
    try:
        campaign.run()
    except HalfstepError as error:
        return campaign.kind, str(campaign), {"refused": str(error)}, None
    return campaign.kind, str(campaign), *given_verdicts.judged(campaign)
