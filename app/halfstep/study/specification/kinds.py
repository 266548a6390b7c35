"""The kinds of study, and what each can honour. Refusals, warnings and the manual's table all come from `KINDS`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from halfstep import methods
from halfstep.study.specification.fields import Fields
from halfstep.validation import refusal, shown

Feature: TypeAlias = Literal[
    "target",
    "tolerance",
    "confirm",
    "keep_days",
    "side limits",
    "stderr",
    "actual",
    "added rows",
    "own points",
    "predict",
    "choices",
    "objectives",
    "match",
    "context",
    "per_batch",
    "hold",
]


class Lack(NamedTuple):
    """What is `unused` is stored with a warning. What is `early` is so too, once the study has moved."""

    fate: Literal["refused", "unused", "early"]
    mend: str = ""  # a refusal also gives its cause
    plain: str = ""  # the same for a person at a form


@dataclass(frozen=True, slots=True)
class Kind:
    title: str  # in the manual's table
    phrase: str  # in a message
    methods: Sequence[str]
    lacks: Mapping[Feature, Lack] = field(default_factory=dict)

    def honours(self, feature: Feature, *, has_moved: bool = False) -> bool:
        return feature not in self.lacks or (self.lacks[feature].fate == "early" and not has_moved)

    def unused(self, things: Sequence[str]) -> str:
        return f"{self.phrase.capitalize()} the steps make no use of {' or '.join(things)}"


def _while_tracking(name: str, cause: str) -> Lack:
    return Lack(
        "refused", f"{cause}; leave out {name}. To end it, give it a budget or finish it", f"{cause}; leave this empty"
    )


def _only_guided(ability: str) -> Lack:
    plain = f"only the guided method can {ability}, and it takes no gains, follows no drift and does not compare"
    return Lack("refused", f"only guided can {ability}; leave out method, gains, track and compare", plain)


_UNUSED, _EARLY = Lack("unused"), Lack("early")
_SETTLES: dict[Feature, Lack] = {
    "keep_days": Lack("refused", "only a study that tracks may forget its trials; add track: true, or leave it out")
}
_STEPS_ONLY: dict[Feature, Lack] = {
    "choices": _only_guided("search among choices"),
    "objectives": _only_guided("weigh several objectives"),
    "match": _only_guided("match a set value"),
    "context": _only_guided("learn how the best setting moves with a context"),
    "per_batch": _only_guided("share a value within a batch"),
    "hold": Lack("refused", "only guided can hold values for one ask; use it, or set low and high to the same value"),
}
_HAS_GAINS: dict[Feature, Lack] = (
    _SETTLES
    | _STEPS_ONLY
    | {
        "side limits": Lack("unused", "leave out gains, so that the study tunes itself"),
        "stderr": _UNUSED,
        "added rows": Lack("unused", "leave out the gains to learn from them"),
        "own points": _UNUSED,
    }
)
_COMPARES: dict[Feature, Lack] = (
    _SETTLES
    | _STEPS_ONLY
    | {
        "side limits": Lack("unused", "measure each setting's own value in a self-tuned study without compare"),
        "stderr": _UNUSED,
        "predict": Lack("refused", "a study that compares has no value at a single point; read the recommendation"),
    }
)
_NO_TARGET = Lack("refused", "with given gains only confirm measures the gain; leave out the target, or the gains")
_COMPARES_WITH_GAINS: dict[Feature, Lack] = _HAS_GAINS | _COMPARES | {"target": _NO_TARGET}
_COMPARISON = "in a study that compares"
_STEPS = ("spsa1a", "spsa")  # when they track or compare, they are one method
_BY_DIFFERENCE = ("spsa1a", "spsa1a-normalized", "spsa", "rdsa")  # with gains, all they use is y⁺ − y⁻ of one pair

SELF_TUNED = Kind("self-tuned", "in a self-tuned study", _STEPS, _SETTLES | _STEPS_ONLY)
GUIDED = Kind("`guided`", "in a self-tuned study", ("guided",), _SETTLES)
WITH_GAINS = Kind("`gains`", "with given gains", tuple(methods.WITH_GAINS), _HAS_GAINS)
BY_GRADIENT = Kind("`rm`", "with given gains", ("rm",), {**_HAS_GAINS, "actual": _UNUSED})
TRACKING = Kind(
    "`track`",
    "in a study that tracks",
    _STEPS,
    {
        "target": _while_tracking("target", "a study that tracks goes on after it has reached a value"),
        "tolerance": _while_tracking("tolerance", "a study that tracks never settles"),
        "confirm": _while_tracking("confirm", "the optimum would move away while it is confirmed"),
        "added rows": Lack("unused", "give their best setting as the start"),
        "own points": _UNUSED,
        **_STEPS_ONLY,
    },
)
COMPARING = Kind("`compare`", _COMPARISON, _STEPS, _COMPARES | {"added rows": _EARLY, "own points": _EARLY})
COMPARING_WITH_GAINS = Kind("`compare` and `gains`", f"{_COMPARISON} with gains", _BY_DIFFERENCE, _COMPARES_WITH_GAINS)
FISHTEST = Kind("`c_end`", f"{_COMPARISON} with gains", _STEPS, _COMPARES_WITH_GAINS | {"actual": _UNUSED})
KINDS = (SELF_TUNED, GUIDED, WITH_GAINS, BY_GRADIENT, TRACKING, COMPARING, COMPARING_WITH_GAINS, FISHTEST)


def kind_of(fields: Fields) -> Kind:
    if fields.track:
        return TRACKING
    if fields.gains is not None:
        return COMPARING_WITH_GAINS if fields.compare else BY_GRADIENT if fields.method == "rm" else WITH_GAINS
    if _has_schedule(fields) or fields.compare:
        return FISHTEST if _has_schedule(fields) else COMPARING
    return GUIDED if fields.method == "guided" else SELF_TUNED


def check(fields: Fields) -> None:
    """For a validator: it raises a refusal."""
    kind = kind_of(fields)
    if (surveyed := fields.always_surveys) and not kind.honours(surveyed):
        named = next((name for name in ("gains", "track", "compare") if getattr(fields, name)), "method")
        raise refusal(named, kind.lacks[surveyed].mend, kind.lacks[surveyed].plain)
    if fields.survey and kind is not GUIDED:
        raise refusal("survey", "only guided surveys the whole space; leave out method, gains, track and compare")
    if fields.survey is False and surveyed:
        raise refusal("survey", f"a study with {surveyed} is a survey from start to end; leave it out")
    _check_method(fields, kind)
    if _has_schedule(fields):
        _check_schedule(fields)
    for feature, lack in kind.lacks.items():
        value = getattr(fields, feature, None)
        if lack.fate == "refused" and (value is not None if feature == "target" else value):
            raise refusal(feature, lack.mend, lack.plain)


def _check_method(fields: Fields, kind: Kind) -> None:
    method = fields.method
    if fields.gains is None and method not in methods.SELF_TUNED:
        others = ", ".join(methods.SELF_TUNED)
        plain = f"the method {method} needs the gains a and c; fill them in, or choose one that tunes itself"
        raise refusal("gains", f"{method} needs gains with a and c; give them, or use one of: {others}", plain)
    if fields.gains is not None and method not in WITH_GAINS.methods:
        plain = f"the method {method} tunes itself; clear the gains"
        raise refusal("gains", f"{method} tunes itself; leave out gains", plain)
    if fields.track and fields.compare:
        raise refusal(
            "track",
            "tracking needs each point's own value; leave out track or compare. "
            "To follow a drift by comparisons, use compare with constant gains (alpha and gamma 0)",
            "following a drift takes a number for each setting; answer no to this, or to comparing",
        )
    if fields.track and fields.gains is not None:
        raise refusal(
            "gains",
            "a study that tracks sets its own; leave out gains and method. "
            "For constant gains of your own, leave out track, and set alpha and gamma to 0",
            "a study that follows a drift sets its own gains; clear them",
        )
    if fields.track and method not in kind.methods:
        plain = f"the method {method} cannot follow a drift; choose small steps"
        raise refusal("method", f"{method} cannot track; leave out method, for the default spsa1a", plain)
    if fields.compare and method not in kind.methods:
        raise refusal(
            "method",
            f"{method} cannot work from comparisons; leave out method and gains, for the default "
            f"spsa1a, or give gains to one of: {', '.join(_BY_DIFFERENCE)}",
            f"the method {method} cannot work from comparisons; choose small steps",
        )


def _has_schedule(fields: Fields) -> bool:
    return any(one.c_end or one.r_end is not None for one in fields.parameters)


def _check_schedule(fields: Fields) -> None:
    """`c_end` and `r_end` ask for the steps of Fishtest and OpenBench."""
    otherwise = "or leave out every c_end and r_end, and the study tunes itself"
    if not fields.compare:
        raise refusal("compare", f"c_end and r_end are gains for comparisons; add compare: true, {otherwise}")
    if fields.gains is not None:
        plain = "this study has its gains in its parameters already; clear these"
        raise refusal("gains", "c_end and r_end are gains already; leave out either them or gains", plain)
    for index, one in enumerate(fields.parameters):
        for name in () if one.fixed else ("c_end", "r_end"):
            if getattr(one, name) is None:
                raise refusal(f"parameters[{index}].{name}", f"{shown(one.name)} has none; give it one, {otherwise}")
        if one.log and not one.fixed:
            cause = f"the c_end of {shown(one.name)} is in its own unit"
            raise refusal(f"parameters[{index}].log", f"{cause}; leave out log, {otherwise}")
    if fields.budget is None and fields.max_iterations is None:
        plain = "the gains of this study are set for its last comparison, so it needs a budget"
        raise refusal("budget", f"c_end and r_end hold at the last comparison; give their number, {otherwise}", plain)
