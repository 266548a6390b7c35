"""From the answers of someone who knows their rig, and no optimizer, to a method and the reason for it."""

from dataclasses import dataclass

from halfstep import caps
from halfstep.validation import Input, Natural, Number, Positive

_FIT_SECONDS = 0.25  # between values; when they come any faster, the model would hold the rig up
_GUIDED = "Chosen: guided by a model"
_STEPS = "Chosen: small steps (spsa1a)"


class Rig(Input):
    seconds: Number = 0.0  # that a measurement takes
    together: Positive = 1.0  # measurements at a time
    parameters: Natural = 0
    choices: bool = False  # a parameter has some
    objectives: bool = False  # there are several, or a value is set
    context: bool = False  # a parameter is given, or shared by a batch
    track: bool = False
    compare: bool = False
    gains: bool = False


@dataclass(frozen=True, slots=True)
class Chosen:
    title: str
    why: str
    method: str = "spsa1a"
    impossible: bool = False


def method_for(rig: Rig) -> Chosen:
    if rig.track and rig.compare:
        why = "Following a drift takes a number for each setting. Answer no to one of the two questions."
        return Chosen("A study cannot do both", why, impossible=True)
    if rig.choices:
        why = "There is no small step from one choice to another. This method learns how each choice does from all the"
        return _only_guided(rig, "choices", "remove the choices", f"{why} measurements,")
    if rig.context:
        why = "What cannot be chosen freely takes a model of its effect. This method fits one to all the"
        return _only_guided(rig, "given or shared parameters", "let it tune them all", f"{why} measurements,")
    if rig.objectives:
        why = "A trade-off or a set value takes a model of each reading. This method fits them to all the"
        mend = "ask for one value, as high or as low as can be"
        return _only_guided(rig, "several objectives or a set value", mend, f"{why} measurements,")
    if rig.compare:
        why = "Each trial is two settings, and you say which was better. The study reports its gain over the start."
        return Chosen("Chosen: tuning by comparisons", why)
    if rig.track:
        why = "The study keeps probing close to the best setting and follows it, so the rig can stay in use."
        return Chosen("Chosen: tracking", f"{why} It never settles.")
    if rig.gains:
        return Chosen(_STEPS, "You gave gains under Advanced, and this method takes them.")
    if rig.parameters > (most := caps.MODELLED_PARAMETERS):
        return Chosen(_STEPS, f"A model takes at most {most} parameters. This method moves any number of them at once.")
    if rig.seconds / rig.together < _FIT_SECONDS:
        why = "This method takes almost no computing, and uses many quick readings."
        return Chosen(_STEPS, f"Your values come in faster than a model could learn from them. {why}")
    why = "Your measurements take longer than the computing does. This method fits a model to them and picks the most"
    return Chosen(_GUIDED, f"{why} useful setting next, so it needs few.", "guided")


def _only_guided(rig: Rig, feature: str, otherwise: str, why: str) -> Chosen:
    most = caps.MODELLED_PARAMETERS
    for applies, what, mend in (
        (rig.track, "follow a drift", "Answer no to that question"),
        (rig.compare, "tune by comparisons", "Answer no to that question"),
        (rig.gains, "take gains", "Clear them under Advanced"),
        (rig.parameters > most, f"have more than {most} parameters", "List fewer"),
    ):
        if applies:
            return Chosen(f"A study with {feature} cannot {what}", f"{mend}, or {otherwise}.", "guided", True)
    return Chosen(_GUIDED, f"{why} and picks the most useful setting next.", "guided")
