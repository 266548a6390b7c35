"""One thing to tune: what a user may say of it, and what it means when they are silent."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from halfstep import caps
from halfstep.arrays import Matrix, Vector
from halfstep.space.choices import Choice, Choices, Combination, Menu, Setting, is_number, menu_of
from halfstep.space.descriptors import Descriptors, table_of
from halfstep.space.relations import exact
from halfstep.validation import Input, Label, NotNegative, Number, Positive, as_number, has_control, refusal, shown

STEP_SLACK = 1e-9  # of a step: three steps of 0.3333333333333333 reach 1
_MOST_STEPS = 1e13  # from 0 to a value, if a double is to tell them apart
_POSITIVE = "a log scale takes only numbers above 0"


def _typed(number: float) -> str:
    return str(number).removesuffix(".0")


def _at_least(move: float) -> str:
    return f"the largest move must be at least {move:g}, or the parameter cannot get from one setting to the next"


def _unit(unit: str) -> str:
    if has_control(unit.strip()):
        raise ValueError(f"{shown(unit)} will not do; use printable text, such as mm")
    return unit.strip()


def _name(name: str) -> str:
    if not name.strip() or has_control(name):
        raise ValueError(f"{shown(name)} will not do; use printable text that is not blank")
    return name


Unit = Annotated[Label, AfterValidator(_unit)]
Name = Annotated[Label, AfterValidator(_name)]


class Parameter(Input):
    """One thing to tune."""

    name: Name
    choices: Choices | None = None
    indexed: Choices | None = None  # every choice that it has had, by index, once a change makes that another list
    start: Setting | None = None
    low: Number | None = None
    high: Number | None = None
    log: bool = False
    integer: bool = False
    scale: Positive | None = None
    max_step: Positive | None = None
    step: Positive | None = None
    periodic: bool = False
    unit: Unit = ""
    c_end: Positive | None = None
    r_end: NotNegative | None = None  # 0 varies it in the matches, but never moves it
    descriptors: Descriptors | None = None
    when: Combination | None = None
    context: bool = False  # it is given, and never tuned
    per_batch: bool = False

    @field_validator("start")
    @classmethod
    def _start(cls, start: Choice | None, known: ValidationInfo) -> Choice | None:
        if start is None or "choices" not in known.data or "indexed" not in known.data:
            return start
        if not known.data["choices"]:  # in a study that continues another, they may be that one's
            return as_number(start) if _is_bound(start) else start
        menu = menu_of(known.data["indexed"] or known.data["choices"], None)
        return menu.choice(menu.code(start))

    @property
    def menu(self) -> Menu | None:
        return None if self.choices is None else menu_of(self.choices, self.indexed)

    @property
    def start_x(self) -> float:
        """The start as it stands in `x`."""
        return 0.0 if self.start is None else self.menu.code(self.start) if self.menu else float(self.start)

    def stated(self, value: float) -> Choice:
        """From `x` to `params`."""
        return self.menu.choice(value) if self.menu else value

    def at(self, value: float) -> "Parameter":
        """With the start that stands so in `x`."""
        return self.model_copy(update={"start": self.stated(value)})

    def descriptor_table(self) -> Matrix:
        assert self.menu is not None and self.descriptors is not None
        return table_of(self.descriptors, self.menu)

    @property
    def grid(self) -> tuple[float, float] | None:
        """The origin and the step of its values, unless it is continuous."""
        if self.step is None:
            return (0.0, 1.0) if self.integer else None
        return float(self.start_x if self.low is None else self._given_bounds[0]), self.step

    @property
    def _given_bounds(self) -> tuple[float, float]:
        if menu := self.menu:
            return float(menu.codes.min()), float(menu.codes.max())
        low = -math.inf if self.low is None else math.ceil(self.low) if self.integer else self.low
        high = math.inf if self.high is None else math.floor(self.high) if self.integer else self.high
        return max(low, 1) if self.log and self.integer else low, high

    @property
    def bounds(self) -> tuple[float, float]:
        """Where points may lie: infinite where no bound is given, and on the grid. If periodic, the seam's sides."""
        low, high = self._given_bounds
        if self.step is None or self.periodic:
            return low, high
        if self.log and self.low is None:
            low = self._on_grid(0.0, lambda index: math.ceil(index + Fraction(STEP_SLACK)))
        if self.high is not None:
            top = self._on_grid(high, lambda index: math.floor(index + Fraction(STEP_SLACK)))
            high = top if top == low or high - top > STEP_SLACK * self.step else high
        return low, high

    @property
    def step_count(self) -> float:
        """How many values a parameter that moves in steps can take."""
        assert self.grid is not None
        steps = (self.bounds[1] - self.bounds[0]) / self.grid[1]
        return float(np.ceil(steps - STEP_SLACK) if self.periodic else np.floor(steps + STEP_SLACK) + 1)

    @property
    def steps(self) -> Vector:
        assert self.grid is not None
        return np.asarray(self.bounds[0] + self.grid[1] * np.arange(self.step_count))

    def _on_grid(self, value: float, whole: Callable[[Fraction], int]) -> float:
        assert self.grid is not None
        origin, step = map(exact, self.grid)
        return float(origin + whole((exact(value) - origin) / step) * step)

    def nearest(self, value: float) -> float:
        """The nearest value that it can take."""
        if menu := self.menu:
            return float(menu.offered_codes[abs(menu.offered_codes - value).argmin()])
        low, high = self.bounds
        if self.periodic and low < high and not low <= value < high:
            value = low + (value - low) % (high - low)
        allowed = float(min(max(value if self.grid is None else self._on_grid(value, round), low), high))
        return float(low) if self.periodic and high - value <= abs(allowed - value) else allowed

    def objection(self, value: float) -> str:
        """Why it cannot take this value, or ''."""
        if menu := self.menu:
            return "" if menu.offers(value) else f"{shown(menu.choice(value))} is withdrawn from {shown(self.name)}"
        if self.context:
            return self._objection_as_context(value)
        low, high = self._given_bounds
        if not (math.isfinite(value) and low <= value <= high) or (self.log and value <= 0):
            bounds = f"{_typed(low)} and {_typed(high)}"
            return f"{_typed(value)} is outside the bounds of {shown(self.name)}, which are {bounds}"
        if self.periodic and low < high == value:
            return f"{_typed(value)} is the same setting of {shown(self.name)} as {_typed(low)}, which stands for it"
        if self.grid and abs(self.nearest(value) - value) > (
            0 if self.integer else STEP_SLACK * self.grid[1] + 4 * math.ulp(value)
        ):
            nearest = _typed(self.nearest(value))
            return f"{_typed(value)} is not on the steps of {shown(self.name)}; the nearest is {nearest}"
        return ""

    def _objection_as_context(self, value: float) -> str:
        """A room does not keep to its bounds. But what lies a whole range outside them is taken for a slip."""
        low, high = self._given_bounds
        if self.integer and value % 1:
            return f"{shown(self.name)} is an integer, but is {value}"
        if not (low - (high - low) <= value <= high + (high - low)) or (self.log and value <= 0):
            return f"{value:g} is far outside the bounds of {shown(self.name)}, which are {low:g} and {high:g}"
        return ""

    @property
    def fixed(self) -> bool:
        low, high = self.bounds
        return low == high

    @model_validator(mode="after")
    def _check(self) -> Self:
        who = shown(self.name)
        if self.context or self.per_batch:
            self._check_shared(who)
        if self.choices is not None:
            return self._check_choices(self.choices, who)
        start = self.start_x if is_number(self.start) else None
        if self.low is not None and self.high is not None and self.low > self.high:
            raise refusal(
                "low",
                f"low {self.low} of {who} is above high {self.high}; swap them",
                f"{_typed(self.low)} is above high, which is {_typed(self.high)}; swap them",
            )
        for field, number in (("low", self.low), ("high", self.high), ("start", start)):
            if self.log and number is not None and number <= 0:
                raise refusal(
                    field, f"{who} is searched on a log scale; make {field} positive, or leave out log", _POSITIVE
                )
            if self.integer and number is not None and abs(number) > caps.LARGEST_INTEGER:
                raise refusal(field, f"{who} is an integer; keep {field} within ±{caps.LARGEST_INTEGER}")
        low, high = self._given_bounds
        if low > high:
            raise refusal("integer", f"no whole number lies between low and high of {who}; widen them")
        if self.integer and start is not None and not start.is_integer():
            raise refusal("start", f"{who} is an integer; give it a whole start")
        if start is not None and not low <= start <= high:
            plain = f"{_typed(start)} is outside the bounds; choose one from {_typed(low)} to {_typed(high)}"
            raise refusal(
                "start", f"{self.start} is outside the bounds of {who}; choose one from {low} to {high}", plain
            )
        if self.integer and self.max_step is not None and self.max_step < 1:
            raise refusal("max_step", f"the integer {who} could never move; make max_step at least 1", _at_least(1))
        if self.step is not None:
            self._check_step(self.step, who)
        if self.periodic and self.log:
            plain = "what wraps around cannot be on a log scale; untick one of the two"
            raise refusal("periodic", f"{who} cannot be both periodic and on a log scale; leave out one", plain)
        if self.periodic and self.integer and not all((end or 0.0).is_integer() for end in (self.low, self.high)):
            raise refusal("periodic", f"{who} is a periodic integer; make low and high whole")
        return self

    def _check_shared(self, who: str) -> None:
        if self.when is not None:
            cause = f"{who} is the same for a whole batch, so it always exists"
            raise refusal("when", f"{cause}; leave out when", f"{cause}; untick its condition")
        for field in ("per_batch", "step", "max_step") if self.context else ():
            if getattr(self, field):
                cause = f"{who} is context, so it is given and never chosen"
                raise refusal(field, f"{cause}; leave out {field}", f"{cause}; leave this empty")

    def _check_choices(self, choices: list[Choice], who: str) -> Self:
        if not choices:
            raise refusal("choices", f"{who} has none; list at least two")
        for field in ("low", "high", "step", "integer", "periodic", "c_end", "r_end"):
            if getattr(self, field) is not None and getattr(self, field) is not False:
                raise refusal(field, f"{who} has choices, and they are all that it can take; leave out {field}")
        try:
            menu = menu_of(choices, self.indexed)
        except ValueError as error:
            raise refusal("indexed", f"it lacks a choice of {who}: {error}; leave indexed out") from None
        for field in ("log", "max_step"):
            if getattr(self, field) and not menu.ordered:
                raise refusal(field, f"the choices of {who} are not all numbers, so they have no order; leave it out")
        if self.log and menu.codes.min() <= 0:
            raise refusal(
                "log", f"{who} is searched on a log scale; make its choices positive, or leave out log", _POSITIVE
            )
        gaps = menu.offered_codes[1:] - menu.offered_codes[:-1]
        if self.max_step is not None and self.max_step < (gap := gaps.max(initial=0.0)) * (1 - STEP_SLACK):
            raise refusal(
                "max_step", f"{who} could not reach all its choices; make max_step at least {gap:g}", _at_least(gap)
            )
        return self

    def _check_step(self, step: float, who: str) -> None:
        low, high = self._given_bounds
        if self.integer and not step.is_integer():
            plain = f"{who} takes only whole numbers, so its step must be whole too"
            raise refusal("step", f"{who} is an integer; make step whole, or leave out integer", plain)
        if self.max_step is not None and self.max_step < step:
            raise refusal(
                "max_step", f"{who} could never move; make max_step at least its step, {step}", _at_least(step)
            )
        if low < high and (high - low) / step < (1 + STEP_SLACK if self.periodic else 1 - STEP_SLACK):
            raise refusal(
                "step", f"a step of {_typed(step)} leaves {who} only one value; make it smaller, or the bounds wider"
            )
        if max(abs(number or 0.0) for number in (self.low, self.high, self.start_x)) > _MOST_STEPS * step:
            raise refusal("step", f"{step} is too fine for numbers as large as those of {who}; leave out step")

    def check_complete(self, place: str) -> None:
        """What a study needs of it. A change may name only some fields, so this is not part of `_check`."""
        if menu := self.menu:
            if len(menu.known) < 2:
                mend = "give it another, or leave the parameter out"
                raise refusal(f"{place}.choices", f"{shown(self.name)} has one choice, so nothing to choose; {mend}")
            try:
                table_of(self.descriptors or {}, menu)
            except ValueError as error:
                raise refusal(f"{place}.descriptors", str(error)) from None
        elif field := next((field for field in ("descriptors", "indexed") if getattr(self, field) is not None), ""):
            raise refusal(f"{place}.{field}", f"{shown(self.name)} has no choices; list them, or leave out {field}")
        elif self.start is not None and not is_number(self.start):
            raise refusal(f"{place}.start", f"{shown(self.start)} is not a valid number; send one, or list the choices")
        elif self.start is None and (self.low is None or self.high is None):
            mend = "give the low and high between which it lies" if self.context else "give one, or both low and high"
            plain = "fill in both Low and High" + ("" if self.context else ", or else Start")
            raise refusal(f"{place}.start", f"{shown(self.name)} has no start; {mend}", plain)
        if self.periodic and (self.low is None or self.high is None):
            mend = "give the low and high that are the same setting, such as 0 and 360"
            raise refusal(f"{place}.periodic", f"{shown(self.name)} is periodic; {mend}")

    def filled(self, self_tuned: bool) -> "Parameter":
        if menu := self.menu:  # its start depends on the other parameters
            return self.model_copy(update={"scale": self.scale or (self._natural_scale(0.0) if menu.ordered else 1.0)})
        start = self._middle() if self.start is None else self.start_x
        start = self.nearest(start) if self.step or self.periodic else start
        scale = self.scale or (self._natural_scale(start) if self_tuned else 1.0)
        return self.model_copy(update={"start": start, "scale": scale})

    def _middle(self) -> float:
        low, high = self.bounds
        middle = math.sqrt(low) * math.sqrt(high) if self.log else (low + high) / 2
        return float(min(max(round(middle) if self.integer else middle, low), high))

    def _natural_scale(self, start: float) -> float:
        """A tenth of the range. Without one, whatever else tells the parameter's unit."""
        least = self.grid[1] / 2 if self.grid and not self.log else 0.0  # a pair spans at least one step
        low, high = self.bounds if self.menu else (self.low, self.high)
        if low is not None and high is not None:
            span = math.log(high) - math.log(low) if self.log else high - low
            return max(span / 10, least) or 1.0
        if self.log:
            return 0.5
        reach = max([abs(start), *(abs(start - bound) for bound in (self.low, self.high) if bound is not None)])
        return max(reach / 4 or self.max_step or 0.5, 2 * least)


def _long_form(parameters: Any) -> Any:
    """{"tilt": (-5, 5)}, {"base": ["KOH", "NaH"]} and {"tilt": {"start": 1}} each stand for a list of one."""
    if not isinstance(parameters, Mapping):
        return parameters
    if isinstance(parameters.get("name"), str):
        raise ValueError("this is one parameter; put it in a list")
    return [_named(name, given) for name, given in parameters.items()]


def _named(name: Any, given: Any) -> dict[str, Any]:
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, Mapping) and given.get("name", name) == name:
        return {**given, "name": name}
    if isinstance(given, list | tuple) and len(given) == 2 and all(map(_is_bound, given)):
        return {"name": name, "low": given[0], "high": given[1]}
    if isinstance(given, list | tuple | range | set | frozenset):
        return {"name": name, "choices": list(given) if isinstance(given, range) else given}
    mend = "give its [low, high], a list of its choices, or an object with its other fields"
    raise ValueError(f"{shown(name)} has {shown(given)}; {mend}")


def _is_bound(given: Any) -> bool:
    """Two texts such as "0" and "1e-3" have always been bounds, since YAML and forms send numbers so."""
    try:
        return given is None or is_number(as_number(given))
    except ValueError:
        return False


Parameters = Annotated[list[Parameter], Field(max_length=caps.PARAMETERS), BeforeValidator(_long_form)]
