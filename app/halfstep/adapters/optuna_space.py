"""The part of an Optuna study's search space that halfstep tunes. Optuna shows it only as its trials are run."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from halfstep import caps
from halfstep.adapters.aliases import Aliases, as_choices, combination
from halfstep.errors import InvalidInputError

_MOST_CHANGES = 3  # a range that changes more often depends on other parameters
_MOST_VALUES = 16  # of an integer on which other parameters depend, such as a number of layers
_MOST_PARENTS = 2  # enough of them would explain any pattern by chance

When = dict[str, list[Any]]


def is_number(distribution: BaseDistribution) -> bool:
    return isinstance(distribution, FloatDistribution | IntDistribution) and not distribution.single()


def number_fields(name: str, distribution: BaseDistribution) -> dict[str, Any]:
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    is_integer = isinstance(distribution, IntDistribution)
    step = None if is_integer and distribution.step == 1 else distribution.step
    bounds = {"low": distribution.low, "high": distribution.high}
    return {"name": name, **bounds, "log": distribution.log, "integer": is_integer, "step": step}


def whole(study: Study) -> Study:
    """A pruner with brackets shows a sampler only a part."""
    return getattr(study, "_study", study)


def directions(study: Study) -> dict[str, str]:
    """By the metrics' names, or else by those of the columns of `trials_dataframe`."""
    names = whole(study).metric_names or [f"values_{index}" for index in range(len(study.directions))]
    if len(set(names)) < len(names):
        raise InvalidInputError(f"the metric names {names} repeat one; make each unique")
    return {name: one.name.lower() for name, one in zip(names, study.directions, strict=True)}


def constraint_values(trial: FrozenTrial) -> dict[str, float]:
    """Those of `set_constraint`, which came with Optuna 5. Each holds when it is at most 0."""
    return dict(getattr(trial, "constraints", {}))


def allowed(forbid: list[Any], trial: FrozenTrial, name: str, distribution: BaseDistribution, drawn: Any) -> Any:
    """What another sampler has drawn, or a value that `forbid` allows beside those that the trial already has."""
    rules = [one for one in forbid if isinstance(one, Mapping) and name in one]
    if not (rules and isinstance(distribution, CategoricalDistribution)):
        return drawn
    shown = trial.distributions | {name: distribution}
    aliases = {other: Aliases(one.choices) for other, one in shown.items() if isinstance(one, CategoricalDistribution)}
    rules = [combination(one, aliases) for one in rules if one.keys() <= aliases.keys()]

    def is_allowed(value: Any) -> bool:
        point = as_choices(trial.params | {name: value}, aliases)
        return not any(all(point[other] in choices for other, choices in rule.items()) for rule in rules)

    return next(filter(is_allowed, (drawn, *distribution.choices)), drawn)


@dataclass(frozen=True)
class Layout:
    """The parameters that are tuned, as the trials have shown them up to some moment."""

    tuned: dict[str, BaseDistribution]
    aliases: dict[str, Aliases]  # of those that are tuned as choices
    when: dict[str, When]  # of each; a parent comes before those that depend on it

    def parameters(self) -> list[dict[str, Any]]:
        def fields(name: str, distribution: BaseDistribution) -> dict[str, Any]:
            if name not in self.aliases:
                return number_fields(name, distribution)
            return {"name": name, "choices": self.aliases[name].choices, "log": getattr(distribution, "log", False)}

        return [
            fields(name, one) | ({"when": self.when[name]} if self.when[name] else {})
            for name, one in self.tuned.items()
        ]

    def settings(self, trial: FrozenTrial) -> dict[str, Any]:
        """Those of a trial's values that the parameters can take."""
        values = {name: one for name, one in trial.params.items() if name in self.tuned}
        offered = {name: one for name, one in values.items() if name not in self.aliases or one in self.aliases[name]}
        return as_choices(offered, self.aliases)

    def point(self, settings: Mapping[str, Any]) -> dict[str, Any] | None:
        """As `params`, unless one is lacking, as in a trial that ended early."""
        existing: dict[str, Any] = {}
        for name, when in self.when.items():
            if all(parent in existing and existing[parent] in wanted for parent, wanted in when.items()):
                if name not in settings:
                    return None
                existing[name] = settings[name]
        return existing


class SearchSpace:
    """What the complete trials have shown. A parameter is tuned if every trial has it, or choices say which do.

    Without `takes_choices` it is only the numbers of every trial. Those in `numbers` never become choices.
    """

    def __init__(self, takes_choices: bool, numbers: Collection[str] = ()) -> None:
        self._takes_choices, self._numbers = takes_choices, numbers
        self._trials: set[int] = set()
        self._seen: dict[str, dict[int, Any]] = {}  # a parameter's value in each trial, in the order first suggested
        self._latest: dict[str, BaseDistribution] = {}
        self._changes: dict[str, int] = {}
        self._categories: dict[str, Aliases] = {}
        self.constraints: set[str] = set()
        self.attributes: set[str] = set()
        self.layout = Layout({}, {}, {})

    def is_left(self, name: str) -> bool:
        """Whether it is known, and cannot be tuned."""
        return name in self._seen and name not in self.layout.tuned

    def learn(self, trials: Iterable[FrozenTrial]) -> None:
        """From complete trials."""
        for trial in trials:
            self._trials.add(trial.number)
            self.constraints |= constraint_values(trial).keys()
            self.attributes |= trial.user_attrs.keys()
            for name, distribution in trial.distributions.items():
                self._note(name, distribution, trial)
        found = self._arranged(self._takes_choices)
        self.layout = self._arranged(False) if found.aliases and len(found.tuned) > caps.MODELLED_PARAMETERS else found

    def _note(self, name: str, distribution: BaseDistribution, trial: FrozenTrial) -> None:
        value = trial.params[name]
        if isinstance(distribution, CategoricalDistribution):
            if name not in self._categories:  # Optuna lets no categorical change
                self._categories[name] = Aliases(distribution.choices)
            value = self._categories[name].choice(value)
        elif not is_number(distribution):
            return
        self._changes[name] = self._changes.get(name, 0) + (distribution != self._latest.get(name, distribution))
        self._latest[name] = distribution
        self._seen.setdefault(name, {})[trial.number] = value

    def _arranged(self, takes_choices: bool) -> Layout:
        """The commonest come first, so that a parameter depends only on those that are already tuned."""
        parents: dict[str, Aliases] = {}
        conditions: dict[str, When] = {}
        for name in sorted(self._seen, key=lambda name: -len(self._seen[name])):
            menu = self._menu(name) if takes_choices else None
            is_tunable = menu is not None if name in self._categories else self._changes[name] <= _MOST_CHANGES
            if is_tunable and (when := self._condition(name, parents)) is not None:
                conditions[name] = when
                parents |= {} if menu is None else {name: menu}
        needed = {*self._categories, *(parent for when in conditions.values() for parent in when)}
        aliases = {name: menu for name, menu in parents.items() if name in needed}
        return Layout({name: self._latest[name] for name in sorted(conditions)}, aliases, conditions)

    def _menu(self, name: str) -> Aliases | None:
        """Its values, if they could be choices."""
        if (menu := self._categories.get(name)) is not None:
            return menu if 2 <= len(menu.choices) <= caps.CHOICES else None
        one = self._latest[name]
        if not isinstance(one, IntDistribution) or self._changes[name] or name in self._numbers:
            return None
        values = range(one.low, one.high + 1, one.step)
        is_few = (one.high - one.low) // one.step < _MOST_VALUES
        return Aliases(values) if is_few and {*self._seen[name].values()} <= {*values} else None

    def _condition(self, name: str, parents: Mapping[str, Aliases]) -> When | None:
        """The simplest `when` that holds in just the trials that have this parameter, if there is one."""
        having = self._seen[name].keys()
        if not (lacking := self._trials - having):
            return {}
        order = {one: place for place, one in enumerate(self._seen)}
        # A branch is most often taken on the categorical that was suggested last before it.
        likely = sorted(
            (one for one in parents if having <= self._seen[one].keys()),
            key=lambda one: (one not in self._categories, order[one] > order[name], -order[one]),
        )
        wanted = {one: {self._seen[one][trial] for trial in having} for one in likely}
        unexplained = {one: {trial for trial in lacking if self._seen[one].get(trial) in wanted[one]} for one in likely}
        for count in range(1, _MOST_PARENTS + 1):
            for group in combinations(likely, count):
                if not set.intersection(*(unexplained[one] for one in group)):
                    return {one: [choice for choice in parents[one].choices if choice in wanted[one]] for one in group}
        return None

    def first_settings(self) -> dict[str, dict[str, Any]]:
        """As a start for each parameter that has choices or a condition, its value in the first trial that had it."""
        names = (name for name, when in self.layout.when.items() if when or name in self.layout.aliases)
        return {name: {"start": self._seen[name][min(self._seen[name])]} for name in names}
