"""The one verdict on a study's answer. The pages, the report, the command line and the API all show this."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from halfstep.space.parameters import Parameter
from halfstep.study.replies import advice, rounding
from halfstep.study.replies.findings import Findings, Standing
from halfstep.study.replies.recommending import Recommendation
from halfstep.study.study import Study
from halfstep.validation import joined
from halfstep_client._common.digits import counted, estimate, rounded

MOST_NAMED = 6  # settings in a sentence

TITLES: dict[Standing, str] = {
    "none": "Too early to tell",
    "early": "Too early to tell",
    "infeasible": "Limits not met",
    "tracking": "Follows a drift",
    "unmoved": "No clear gain",
    "unclear": "No clear gain",
    "unmeasured": "Looks better",
    "allowed": "Keeps the limits",
    "improved": "Improved",
    "worse": "Worse",
}


@dataclass(frozen=True, slots=True)
class Verdict:
    """What to make of the recommendation, and what to do next. `standing` and `action` are for programs."""

    standing: Standing
    says: str
    grounds: str
    action: advice.Action
    next_step: str
    settings: dict[str, str]  # the tuned parameters, with the digits that matter


def of_study(study: Study, best: Recommendation, attention: str, *, with_settings: bool = True) -> Verdict:
    found, parameters = Findings(study, best), study.definition.specification.parameters
    tuned = [at for at, one in enumerate(parameters) if one.name in best.params and not one.context and with_settings]
    settings = dict(zip((parameters[at].name for at in tuned), rounding.settings(study, best, tuned), strict=True))
    grounds = " ".join(_grounds(found)) if found.has_readings else ""
    says = _says(found, phrase(parameters, settings))
    return Verdict(found.standing, says, grounds, *advice.next_step(found, attention), settings)


def phrase(parameters: Sequence[Parameter], settings: Mapping[str, str]) -> str:
    """How the sentence names the setting."""
    if not 0 < len(settings) <= MOST_NAMED:
        return f"the {len(settings):,} recommended settings" if settings else "the recommended setting"
    named = (f"{one.name} = {settings[one.name]} {one.unit}".rstrip() for one in parameters if one.name in settings)
    return joined(list(named), MOST_NAMED)


def _says(found: Findings, setting: str) -> str:
    study, best, standing = found.study, found.best, found.standing
    several = study.definition.objective.names
    if standing == "none":
        cause = "every measurement has failed" if found.has_failures else "no value has come in"
        return f"There is no answer yet: {cause}."
    if standing == "infeasible":
        return f"No setting is known to keep the limits. The nearest so far is {setting}."
    if best.out_of_reach:
        whose, kind = (f" of {joined(best.out_of_reach, 6)}", " compromise") if several else ("", "")
        return f"The set value{whose} is out of reach. The nearest{kind} is {setting}."
    if several:
        return f"The best compromise{'' if study.status == 'finished' else ' so far'} is {setting}."
    if standing in ("tracking", "improved", "allowed") or study.reason == "explored":
        return f"Use {setting}."
    if standing == "unmoved" and not study.space.has_choices:
        return f"Stay at the start for now: {setting}."
    if standing == "worse":
        return f"The study recommends {setting}, but the start measured better."
    return f"The best guess so far is {setting}."


def _grounds(found: Findings) -> Iterator[str]:
    if found.level_unknown:
        yield "This goes by earlier readings alone: today’s level is unknown."
    yield from _of_confirmation(found)
    yield from _of_tally(found)
    yield from _of_start(found)
    if names := found.holding_back:
        yield f"The limit on {joined(names)} holds it back."


def _of_confirmation(found: Findings) -> Iterator[str]:
    study, count = found.study, found.confirmed
    what = "comparison" if study.definition.specification.compare else "measurement"
    if found.disputed:
        yield "The value was measured at this setting, and disagrees with what the search had found."
    elif study.confirming:
        yield f"Confirming {what}s so far: {count:,} of {count + study.set_aside:,}."
    elif found.best.measured and not study.definition.specification.compare:
        yield f"{counted(count, what)} at this setting {'confirms' if count == 1 else 'confirm'} it."


def _of_tally(found: Findings) -> Iterator[str]:
    if (tally := found.tally) is None or found.standing == "unmoved":
        return
    if not tally.total:
        yield "It has not been compared with the start yet."
        return
    times, ties = counted(tally.total, "comparison"), f", with {counted(tally.tied, 'tie')}" if tally.tied else ""
    yield f"The study’s choice was preferred to the start in {tally.won} of {times}{ties}."


def _of_start(found: Findings) -> Iterator[str]:
    definition, standing, there = found.study.definition, found.standing, found.start
    specification = definition.specification
    start = "a tie" if specification.compare and not found.tally else "the start"
    if there and not specification.objectives:
        is_doubtful = standing == "unclear" and there.stderr
        value = estimate(there.value, there.stderr) if is_doubtful else rounded(there.value, there.stderr)
        start += f", which gives about {value} {specification.unit}".rstrip()
    if standing == "improved":
        yield f"That is clearly better than {start}{' in at least one objective' if specification.objectives else ''}."
    elif standing == "unclear" and found.tally:
        yield "That is too few to be sure." if found.tally.won > found.tally.lost else "That shows no clear gain."
    elif standing == "unclear":
        yield f"That is not clearly better than {start}."
    elif standing == "unmeasured":
        yield "That looks better than the start, but too little was measured there to be sure."
    elif standing == "worse":
        doubt = ", though the start may break a limit" if found.best.constraints else ""
        yield f"That is clearly worse than {start}{doubt}."
    elif standing == "allowed":
        yield f"The start breaks the limit on {joined(found.broken_at_start)}, so its value is nothing to go by."
    elif standing == "unmoved":
        yield "No other setting has proved better."
