"""A sampler for Optuna."""

import logging
import re
import threading
import zlib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

import halfstep_client
from halfstep import caps
from halfstep.adapters.aliases import as_values, combination, own_in_choices
from halfstep.adapters.goals import side_name, wanted
from halfstep.adapters.home import Home, forbidden, moved, own_fields, refuse_comparing, with_limits
from halfstep.errors import ConflictError, InvalidInputError
from halfstep.space.parameters import Parameter
from halfstep.study.specification.specification import Specification
from halfstep.validation import validate
from halfstep_client._common.extras import needed

with needed("optuna", "optuna", "halfstep.OptunaSampler"):
    from optuna import Study
    from optuna.distributions import BaseDistribution, CategoricalDistribution
    from optuna.samplers import BaseSampler, TPESampler
    from optuna.trial import FrozenTrial, TrialState

    from halfstep.adapters.optuna_space import (
        Layout,
        SearchSpace,
        allowed,
        constraint_values,
        directions,
        is_number,
        number_fields,
    )

_log = logging.getLogger("halfstep")
_CONFLICTS = (ConflictError, halfstep_client.ConflictError)
# A pair lies on both sides of the best point, and Optuna's best_params know only trials. So now and then a trial
# measures the recommendation itself.
_CHECK_EVERY = 10
_ENDED = (TrialState.COMPLETE, TrialState.FAIL, TrialState.PRUNED)
_SHAPE = ("parameters", "constraints", "objectives")  # the fields that come from Optuna
_INSTANT = 1e-3  # seconds, since an allowance cannot be 0
_ASKED_OF = "halfstep:study_id"  # on an Optuna trial whose point came from that study, which therefore has its value


class _Open(NamedTuple):
    """A trial that is out. The search space may grow before it is back, so it has the one that it was asked in."""

    home: Home
    asked: Any
    layout: Layout
    objectives: Collection[str]

    def close(self, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        settings = self.layout.settings(trial)
        chosen = {name: one for name, one in settings.items() if name in self.layout.aliases}
        if moved(self.asked.params, chosen) and self.layout.point(settings) is None:
            # On another branch there is no whole point. If the trial is complete, the layout changes and takes it in.
            self.home.study.release(self.asked)
        else:
            reading = _reading(trial, state, values, self.objectives)
            self.home.study.tell(self.asked, **reading, actual=moved(self.asked.params, settings))


class OptunaSampler(BaseSampler):
    """The parameters and the directions come from the Optuna study. The keywords are a study's other fields.

    With `url` the study is kept on that server, and with `database` in that file. `independent_sampler` takes what
    halfstep cannot, such as a parameter whose range depends on another's value.
    """

    def __init__(
        self,
        *,
        url: str | None = None,
        token: str | None = None,
        independent_sampler: BaseSampler | None = None,
        **specification: Any,
    ) -> None:
        refuse_comparing(specification, "Optuna")
        self._own = own_fields(specification)
        if any("when" in one for one in self._own.values()):
            raise InvalidInputError("parameters: halfstep learns `when` from the trials; leave it out")
        if specification.get("context") or any(
            one.get("context") or one.get("per_batch") for one in self._own.values()
        ):
            cause = "Optuna has every parameter chosen, and one trial at a time"
            raise InvalidInputError(f"context and per_batch: {cause}; use halfstep.Optimizer or halfstep.Generator")
        self._takes_choices = self._check({name: one for name, one in specification.items() if name != "objectives"})
        self._specification, self._url, self._token = specification, url, token
        seed = specification.get("seed")
        self._independent = independent_sampler or TPESampler(seed=seed if seed is None else int(seed) % 2**32)
        self._lock = threading.RLock()
        self._begin("")

    @staticmethod
    def _check(specification: dict[str, Any]) -> bool:
        """Now, and not after the first trial, as far as it can be without the parameters. Says if it takes choices."""
        later = ("parameters", "constraints", "forbid", "safe", "database", "continues")
        fields = {name: value for name, value in specification.items() if name not in later}
        validate(Specification, fields | {"parameters": {"any parameter": (0, 1)}})
        try:
            validate(Specification, fields | {"parameters": {"any parameter": ["a", "b"]}})
        except InvalidInputError:
            if forbidden(specification):
                raise
            return False
        return True

    def _begin(self, study_name: str) -> None:
        numbers = {name for name, own in self._own.items() if own.keys() - {"start", "unit"}}  # such as a max_step
        self._study_name, self._space = study_name, SearchSpace(self._takes_choices, numbers)
        self._home: Home | None = None
        self._shape: object = None  # of the space that the home was made for
        self._objectives: Collection[str] = ()  # their names, if the home has several
        self._is_guided = False
        self._open: dict[int, _Open] = {}  # by Optuna's number
        self._learnt: set[int] = set()
        self._known: set[int] = set()  # to the home
        self._said: set[str] = set()
        self._source: Study | None = None

    @property
    def study(self) -> Any:
        """The `Optimizer`, or with `url` the SDK's `Study`. None until a trial has shown the search space."""
        with self._lock:
            home = self._caught_up()
            return home and home.study

    @property
    def recommendation(self) -> Any:
        """With noise it is a better answer than `best_params`, which are those of the luckiest trial."""
        with self._lock:
            home = self._caught_up()
            return home and home.recommendation(self._space.layout.aliases)

    def front(self) -> halfstep_client.Front:
        """The settings that no other beats on every objective. Unlike `best_trials`, it is not misled by noise."""
        with self._lock:
            home = self._caught_up()
            return home.front(self._space.layout.aliases) if home else halfstep_client.Front([])

    def _caught_up(self) -> Home | None:
        if self._source is not None:
            self._catch_up(self._source)
        return self._home

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        self._independent.before_trial(study, trial)

    def reseed_rng(self) -> None:
        self._independent.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        with self._lock:
            self._catch_up(study)
            if self._home is None:
                self._check(self._wanted(study))
            return dict(self._space.layout.tuned)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            if not search_space or (home := self._home) is None:
                return {}
            if trial.number % _CHECK_EVERY == _CHECK_EVERY - 1 and not self._is_guided:
                with suppress(*_CONFLICTS):  # the budget is spent
                    home.study.enqueue({})
            if (asked := home.study.ask()) is None and home.study.reason == "failures":
                home.study.resume()  # Optuna goes on through failures only if its user said so
                asked = home.study.ask()
            if asked is None:
                if (status := home.study.status) != "running":
                    self._say_once(status, f"The halfstep study is {status}, so the trials repeat its recommendation.")
            else:
                self._open[trial.number] = _Open(home, asked, self._space.layout, self._objectives)
                study._storage.set_trial_system_attr(trial._trial_id, _ASKED_OF, home.study_id)
            params = as_values((asked or home.study.recommendation).params, self._space.layout.aliases)
            return {name: value for name, value in params.items() if name in search_space}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        drawn = self._drawn(study, trial, param_name, param_distribution)
        return allowed(forbidden(self._specification), trial, param_name, param_distribution, drawn)

    def _drawn(self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution) -> Any:
        own, is_categorical = self._own.get(param_name, {}), isinstance(param_distribution, CategoricalDistribution)
        if trial.number == 0 and is_number(param_distribution):
            start = validate(Parameter, number_fields(param_name, param_distribution) | own).filled(True).start_x
            return param_distribution.to_external_repr(start)
        if trial.number == 0 and is_categorical and "start" in own:
            return own["start"]
        if is_categorical and not self._takes_choices:
            self._hand_over("categorical", f"{param_name!r} is categorical, which only the method guided takes")
        elif self._space.is_left(param_name):
            cause = "comes and goes, or changes its range, in a way that halfstep cannot follow"
            self._hand_over("conditional", f"{param_name!r} {cause}")
        return self._independent.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        with self._lock:
            if entry := self._open.pop(trial.number, None):
                entry.close(trial, state, values)
            if self._specification.get("max_seconds") and self._home and self._home.study.status == "finished":
                with suppress(RuntimeError):  # only `optimize` can be stopped, and not a loop of ask and tell
                    study.stop()
        self._independent.after_trial(study, trial, state, values)

    def _hand_over(self, topic: str, cause: str) -> None:
        other = type(self._independent).__name__
        self._say_once(topic, f"{cause}, so {other} chooses it and any like it. To halfstep their effect is noise.")

    def _say_once(self, topic: str, text: str) -> None:
        with self._lock:
            if topic not in self._said:
                self._said.add(topic)
                _log.warning("%s", text)

    def _catch_up(self, study: Study) -> None:
        """With the trials that halfstep did not choose: the first, enqueued ones, and those of an earlier run."""
        if study.study_name != self._study_name:
            self._begin(study.study_name)
        self._source = study
        # The storage, since a pruner with brackets shows a sampler only some of the trials.
        ended = study._storage.get_all_trials(study._study_id, deepcopy=False, states=_ENDED)
        complete = [one for one in ended if one.state == TrialState.COMPLETE]
        if news := [one for one in complete if one.number not in self._learnt]:
            self._space.learn(news)
            self._settle(study, earlier=len(complete) - 1)
            self._learnt |= {one.number for one in news}
        if (home := self._home) is None:
            return
        layout = self._space.layout
        # With its failures, or a choice that always fails would be tried afresh each time that the space grows.
        new = [one for one in (ended if layout.aliases else complete) if one.number not in self._known]
        rows = [
            {"params": point} | _reading(one, one.state, one.values, self._objectives)
            for one in new
            if one.system_attrs.get(_ASKED_OF) != home.study_id and (point := layout.point(layout.settings(one)))
        ]
        if rows:
            home.study.add(rows)
        self._known |= {one.number for one in new}

    def _wanted(self, study: Study) -> dict[str, Any]:
        return wanted(self._specification, directions(study), "study.set_metric_names")

    def _settle(self, study: Study, earlier: int) -> None:
        """Have a halfstep study for the search space as it now is."""
        space, layout, fields = self._space, self._space.layout, self._wanted(study)
        objectives = list(fields.get("objectives") or ())
        if (shape := (layout.parameters(), space.constraints.copy(), objectives)) == self._shape:
            return
        own = {name: own_in_choices(name, one, layout.aliases) for name, one in self._own.items()}
        starts = space.first_settings() if fields.get("safe") else {}  # it needs some, and these have been measured
        fields["parameters"] = [
            one | starts.get(one["name"], {}) | own.get(one["name"], {}) for one in layout.parameters()
        ]
        if rules := forbidden(fields):  # one that names a parameter which no trial has shown waits for it
            ready = (one for one in rules if not isinstance(one, Mapping) or one.keys() <= layout.aliases.keys())
            fields["forbid"] = [combination(one, layout.aliases) for one in ready]
        limits = [f"`{side_name(name, objectives)}` <= 0" for name in sorted(space.constraints)]
        fields["constraints"] = with_limits(fields, limits)
        if unknown := self._own.keys() - layout.tuned.keys():
            self._say_once("own", f"`parameters` names {min(unknown)!r}, which halfstep does not tune so far.")
        if unknown := {name for one in rules if isinstance(one, Mapping) for name in one} - layout.aliases.keys():
            self._say_once("forbid", f"`forbid` names {min(unknown)!r}, which no trial has shown as a categorical.")
        old, self._home = self._home, self._opened(fields, earlier) if layout.tuned else None
        self._is_guided = self._home is not None and self._home.study.summary().method == "guided"
        self._shape, self._objectives, self._known = shape, objectives, set()
        if old and self._home and fields.get("max_seconds") and (left := old.study.summary().seconds_left) is not None:
            self._home.study.patch(max_seconds=max(left, _INSTANT))  # the time is for the whole run

    def _opened(self, fields: dict[str, Any], earlier: int) -> Home:
        name = fields.get("name") or re.sub(r"[^A-Za-z0-9._-]+", "-", self._study_name).lstrip("._-")[:90] or "optuna"
        if self._url is None and "database" not in fields and fields.get("seed") is not None:
            # A study that is begun again would otherwise repeat the directions of its first run.
            fields = fields | {"seed": int(fields["seed"]) + earlier}
        try:
            return Home(fields | {"name": name}, self._url, self._token)
        except _CONFLICTS as error:
            if not error.detail.startswith(_SHAPE):
                raise
        # The search space has changed since, and each one has a study of its own.
        shape = tuple(fields[part] for part in _SHAPE if fields.get(part) is not None)
        mark = zlib.crc32(repr(shape).encode())
        return Home(fields | {"name": f"{name[:90]}-{mark:08x}"}, self._url, self._token)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"} | {"_source": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())


def _reading(
    trial: FrozenTrial, state: TrialState, values: Sequence[float] | None, objectives: Collection[str]
) -> dict[str, Any]:
    """A pruned trial's last value is not comparable with a final one. The note tells equal readings apart."""
    note = f"Optuna's trial {trial.number}"
    if state != TrialState.COMPLETE or not values:
        return {"failed": True, "note": f"{note} {'was pruned' if state == TrialState.PRUNED else 'failed'}"}
    limited = {side_name(name, objectives): one for name, one in constraint_values(trial).items()}
    numbers = {name: one for name, one in trial.user_attrs.items() if isinstance(one, Real) and name not in objectives}
    extras = dict([*limited.items(), *numbers.items()][: caps.EXTRAS - len(objectives)])
    return {"values": list(values), "note": note, "extras": extras}
