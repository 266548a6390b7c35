"""Whether a study's constraints can be kept, and where it then starts."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from halfstep import caps
from halfstep.space.inequalities import Inequalities
from halfstep.space.parameters import Parameter
from halfstep.space.polytope import Polytope
from halfstep.space.relations import UnreadableError, is_plain, names_in
from halfstep.space.rounding import Rounding
from halfstep.space.spelling import mistyped
from halfstep.validation import listed, quoted, refusal, shown

_BRANCHES = 2_000  # the start is looked for once, so for longer than a trial's point


def check(parameters: Sequence[Parameter], texts: Sequence[str], method: str = "", *, must_move: bool = True) -> None:
    """For a validator: it raises a refusal."""
    linear = _linear(parameters, texts)
    if not linear:
        return
    if method == "fdsa" and len(parameters) > caps.TIED_PARAMETERS:
        raise refusal(
            "method", f"fdsa keeps linear constraints with at most {caps.TIED_PARAMETERS} parameters; use spsa"
        )
    filled = [one.filled(self_tuned=True) for one in parameters]
    if (inside := _placed(filled, texts)) is None:
        raise _no_room(filled, linear)
    if must_move and not _can_move(inside, texts):
        raise refusal(
            "constraints",
            "they leave only one setting within reach, and nothing to search; loosen one, or a step or max_step",
            "these leave only one setting within reach; loosen a limit, a step or a largest move",
        )
    if _placed(held := _holding_given_starts(parameters), texts) is None:
        culprits = _culprits(held, linear)
        names = {name for text in culprits.values() for name in names_in(text)}
        moved = listed([f"{one.name} = {one.start_x:.10g}" for one in inside if one.name in names])
        raise refusal(
            f"constraints[{min(culprits)}]",
            f"the start breaks {_quoted(culprits)}; leave it out, or choose one that keeps them all, such as {moved}",
        )


def started(parameters: Sequence[Parameter], texts: Sequence[str], self_tuned: bool) -> list[Parameter]:
    """The parameters with their defaults filled in. Those without a start of their own make room for the others."""
    filled = [one.filled(self_tuned) for one in parameters]
    if texts and (placed := _placed(_holding_given_starts(parameters), texts)) is not None:
        filled = [one.at(one.nearest(moved.start_x)) for one, moved in zip(filled, placed, strict=True)]
    return moved_inside(filled, texts) if texts else filled


def moved_inside(parameters: Sequence[Parameter], texts: Sequence[str]) -> list[Parameter]:
    """After a change, each start is moved as little as it takes to be allowed again.

    If the constraints leave no room, the starts only keep their bounds, and `check` then says why.
    """
    bounded = [one.at(one.nearest(one.start_x)) for one in parameters]
    return (_linear(parameters, texts) and _placed(bounded, texts)) or bounded


def tied(parameters: Sequence[Parameter], texts: Sequence[str]) -> list[int]:
    """The places of the parameters that linear constraints name."""
    names = {name for text in _linear(parameters, texts).values() for name in names_in(text)}
    return [place for place, one in enumerate(parameters) if one.name in names]


def have_room(parameters: Sequence[Parameter], texts: Sequence[str], *, hold: bool) -> bool:
    """With `hold`, at the starts that are given."""
    filled = _holding_given_starts(parameters) if hold else [one.filled(self_tuned=True) for one in parameters]
    return _placed(filled, texts) is not None


def _linear(parameters: Sequence[Parameter], texts: Sequence[str]) -> dict[int, str]:
    """The linear constraints, by their place in the list. Any text that makes no sense is refused."""
    by_name = {one.name: one for one in parameters}
    linear = {index: text for index, text in enumerate(texts) if _is_linear(text, by_name, f"constraints[{index}]")}
    if len({name for text in linear.values() for name in names_in(text)}) > caps.TIED_PARAMETERS:
        raise refusal("constraints", f"they may name at most {caps.TIED_PARAMETERS} parameters in all; name fewer")
    return linear


def _holding_given_starts(parameters: Sequence[Parameter]) -> list[Parameter]:
    return [
        one.filled(self_tuned=True)
        if one.start is None
        else one.model_copy(update={"low": one.start, "high": one.start})
        for one in parameters
    ]


def _placed(parameters: Sequence[Parameter], texts: Sequence[str]) -> list[Parameter] | None:
    """The parameters, with the allowed start that is nearest to theirs. None if none is found."""
    if (inequalities := Inequalities.of(parameters, texts)) is None:
        return None
    free = [one for one in parameters if not one.fixed]
    starts = np.clip([one.start_x for one in free], *inequalities.bounds)
    if inequalities.tied.size:
        polytope, given = Polytope(free, inequalities), starts[inequalities.tied]
        with np.errstate(all="ignore"):
            found = given if polytope.keeps(given) else None
            if found is None:
                found = Rounding(polytope).search(given, polytope.unit(given), polytope.bounds, _BRANCHES)
        if found is None:
            return None
        # The margin that a projection leaves would turn 30 into 29.99999999994.
        short = np.array([float(f"{value:.10g}") for value in found])
        exact = (found == given) | [one.grid is not None for one in polytope.parameters]
        short = np.clip(np.where(exact, found, short), *polytope.bounds)
        starts[inequalities.tied] = short if polytope.keeps(short) else found
    moved = dict(zip((one.name for one in free), starts.tolist(), strict=True))
    return [one.at(moved.get(one.name, one.start_x)) for one in parameters]


def _can_move(parameters: Sequence[Parameter], texts: Sequence[str]) -> bool:
    inequalities, free = Inequalities.of(parameters, texts), [one for one in parameters if not one.fixed]
    assert inequalities is not None
    if inequalities.tied.size < len(free):
        return True
    polytope = Polytope(free, inequalities)
    unit, longest = polytope.unit(polytope.start), np.array([one.max_step or np.inf for one in polytope.parameters])
    reach = (
        np.maximum(polytope.bounds[0], polytope.start - longest),
        np.minimum(polytope.bounds[1], polytope.start + longest),
    )
    with np.errstate(all="ignore"):
        return Rounding(polytope).neighbour(polytope.start, unit, unit, reach, _BRANCHES) is not None


def _culprits(parameters: Sequence[Parameter], linear: dict[int, str]) -> dict[int, str]:
    """Constraints that cannot hold together, though they could without any one of them."""
    for index, text in linear.items():
        if _placed(parameters, [text]) is None:
            return {index: text}
    for index in list(linear):
        others = {other: text for other, text in linear.items() if other != index}
        linear = others if _placed(parameters, list(others.values())) is None else linear
    return linear


def _no_room(parameters: Sequence[Parameter], linear: dict[int, str]) -> ValueError:
    culprits = _culprits(parameters, linear)
    texts, names = list(culprits.values()), {name for text in culprits.values() for name in names_in(text)}
    named = [one for one in parameters if one.name in names]
    smooth = [one.model_copy(update={"step": None, "integer": False}) for one in named]
    endless = [one.model_copy(update={"low": None, "high": None, "log": False}) for one in smooth]
    if _placed(smooth, texts) is not None:
        steps = listed([f"{one.name} by {one.grid[1]:g}" for one in named if one.grid])
        cause = f"no point on the steps ({steps}) was found that keeps {_quoted(culprits)}; change a step or a limit"
    elif _placed(endless, texts) is not None:
        bounds = listed([f"{one.name} from {one.bounds[0]:g} to {one.bounds[1]:g}" for one in named])
        cause = f"no point within the bounds ({bounds}) keeps {_quoted(culprits)}; widen a bound, or loosen a limit"
    else:
        cause = f"no point can keep {_quoted(culprits)}; correct a limit"
    return refusal(f"constraints[{max(culprits)}]", f"there is no room: {cause}")


def _is_linear(text: str, parameters: dict[str, Parameter], field: str) -> bool:
    """Whether it names parameters. If not, it names one side reading, or is refused."""
    try:
        names = names_in(text)
    except UnreadableError as error:
        raise refusal(field, f"{shown(text)} cannot be read: {_unquoted(text, parameters) or error}") from None
    unknown = [name for name in names if name not in parameters]
    if unknown and (mend := _unquoted(text, parameters)):
        raise refusal(field, f"{shown(text)} cannot be read: {mend}")
    for name in unknown:
        if len(names) > 1:
            check_spelling(name, text, parameters, field)
        if len(name) > caps.LABEL_CHARACTERS or not name.isprintable() or not name.strip():
            raise refusal(
                field, f"{shown(name)} will not do as a name; use up to {caps.LABEL_CHARACTERS} printable characters"
            )
    if unknown and len(names) > 1:
        raise refusal(
            field,
            f"{shown(text)} names {quoted(unknown)}, which no parameter is called; "
            "a constraint names either parameters or one side reading, and its numbers have no units",
        )
    for name in (name for name in names if name in parameters):
        if (menu := parameters[name].menu) and not menu.ordered:
            cause = f"the choices of {shown(name)} are not numbers"
            plain = f"{cause}, so no limit can name it; take a choice off its list instead"
            raise refusal(field, f"{cause}; rule combinations out with forbid", plain)
        if parameters[name].when:
            cause = f"{shown(name)} does not always exist"
            plain = f"{cause}, so no limit can name it; narrow its bounds instead"
            raise refusal(field, f"{cause}; leave out its when, or keep it within bounds", plain)
        if parameters[name].periodic:
            cause = f"{shown(name)} is periodic, and on a circle nothing is above or below"
            raise refusal(field, f"{cause}; leave out periodic, and give it bounds", f"{cause}; remove that limit")
    return not unknown


def check_spelling(name: str, text: str, known: Collection[str], field: str) -> None:
    """For a validator: a slip in a name must not pass for a side reading."""
    if (meant := mistyped(name, known)) is not None:
        mend = f"did you mean {shown(meant)}? If it is a side reading, give it a name less like that one"
        raise refusal(field, f"{shown(name)} in {shown(text)} is not a parameter; {mend}")


def _unquoted(text: str, parameters: dict[str, Parameter]) -> str:
    """The mend, if the text spells out a parameter that needs backticks."""
    bare = re.sub("`[^`]*`", " ", text)
    for name in parameters:
        if (
            name in bare
            and not is_plain(name)
            and re.search(r"[^\W\d]", name)
            and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", bare)
        ):
            return f"the name {shown(name)} has spaces or signs; put it in backticks, as `{name}`"
    return ""


def _quoted(texts: dict[int, str]) -> str:
    return quoted(texts.values()) + (" together" if len(texts) > 1 else "")
