"""A sampler for Optuna."""

import logging
import re
import threading
import zlib
from collections.abc import Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import halfstep_client
from halfstep import caps
from halfstep.adapters.home import Home, directed, moved, own_fields, refuse_comparing, with_limits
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

    from halfstep.adapters.optuna_space import SearchSpace, constraint_values, is_number, parameter

_log = logging.getLogger("halfstep")
_CONFLICTS = (ConflictError, halfstep_client.ConflictError)
# A pair lies on both sides of the best point, and Optuna's best_params know only trials. So now and then a trial
# measures the recommendation itself.
_CHECK_EVERY = 10
_ASKED_OF = "halfstep:study_id"  # on an Optuna trial whose point came from that study, which therefore has its value


class OptunaSampler(BaseSampler):
    """The parameters and the direction come from the Optuna study. The keywords are a study's other fields.

    With `url` the study is kept on that server, and with `database` in that file. `independent_sampler` takes what
    halfstep cannot: categoricals, and parameters that only some trials have.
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
        self._check(specification)
        self._specification, self._url, self._token = specification, url, token
        seed = specification.get("seed")
        self._independent = independent_sampler or TPESampler(seed=seed if seed is None else int(seed) % 2**32)
        self._lock = threading.RLock()
        self._begin("")

    @staticmethod
    def _check(specification: dict[str, Any]) -> None:
        """Now, and not after the first trial. What depends on the parameters has to wait for them."""
        later = ("parameters", "constraints", "safe", "database", "continues")
        fields = {name: value for name, value in specification.items() if name not in later}
        validate(Specification, fields | {"parameters": {"x": (0, 1)}})

    def _begin(self, study_name: str) -> None:
        self._study_name, self._space = study_name, SearchSpace()
        self._home: Home | None = None
        self._fields: dict[str, Any] = {}  # that the home was made with
        self._open: dict[int, tuple[Home, Any]] = {}  # by Optuna's number, the trial and where it came from
        self._learnt: set[int] = set()
        self._known: set[int] = set()  # to the home
        self._said: set[str] = set()
        self._source: Study | None = None

    @property
    def study(self) -> Any:
        """The `Optimizer`, or with `url` the SDK's `Study`. None until a trial has shown the search space."""
        with self._lock:
            if self._source is not None:
                self._catch_up(self._source)
            return self._home and self._home.study

    @property
    def recommendation(self) -> Any:
        """With noise it is a better answer than `best_params`, which are those of the luckiest trial."""
        return (study := self.study) and study.recommendation

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        self._independent.before_trial(study, trial)

    def reseed_rng(self) -> None:
        self._independent.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        if len(study.directions) > 1:
            mend = "keep one, and make the others constraints"
            raise InvalidInputError(f"halfstep optimizes one objective, not {len(study.directions)}; {mend}")
        with self._lock:
            self._catch_up(study)
            return dict(self._space.numbers)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            if not search_space or (home := self._home) is None:
                return {}
            if trial.number % _CHECK_EVERY == _CHECK_EVERY - 1 and self._fields.get("method") != "guided":
                with suppress(*_CONFLICTS):  # the budget is spent
                    home.study.enqueue({})
            if (asked := home.study.ask()) is None and home.study.reason == "failures":
                home.study.resume()  # Optuna goes on through failures only if its user said so
                asked = home.study.ask()
            if asked is None:
                if (status := home.study.status) != "running":
                    self._say_once(status, f"The halfstep study is {status}, so the trials repeat its recommendation.")
            else:
                self._open[trial.number] = home, asked
                study._storage.set_trial_system_attr(trial._trial_id, _ASKED_OF, home.study_id)
            params = (asked or home.study.recommendation).params
            return {name: value for name, value in params.items() if name in search_space}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        if trial.number == 0 and is_number(param_distribution):
            fields = parameter(param_name, param_distribution) | self._own.get(param_name, {})
            start = validate(Parameter, fields).filled(self_tuned=True).start
            return param_distribution.to_external_repr(start or 0.0)
        if isinstance(param_distribution, CategoricalDistribution):
            self._hand_over("categorical", f"{param_name!r} is categorical")
        elif trial.number in self._open:
            self._hand_over("conditional", f"{param_name!r} is not in every trial with one range")
        return self._independent.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        with self._lock:
            if entry := self._open.pop(trial.number, None):
                home, asked = entry
                reading = _reading(trial, state, values)
                home.study.tell(asked, **reading, actual=moved(asked.params, trial.params))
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
        complete = study._storage.get_all_trials(study._study_id, deepcopy=False, states=(TrialState.COMPLETE,))
        if news := [one for one in complete if one.number not in self._learnt]:
            for one in news:
                self._space.learn(one)
            self._settle(study, earlier=len(complete) - 1)
            self._learnt |= {one.number for one in news}
        if (home := self._home) is None:
            return
        new = [one for one in complete if one.number not in self._known]
        rows = [
            {"params": {name: one.params[name] for name in self._space.numbers}} | _reading(one, one.state, one.values)
            for one in new
            if one.system_attrs.get(_ASKED_OF) != home.study_id
        ]
        if rows:
            home.study.add(rows)
        self._known |= {one.number for one in new}

    def _settle(self, study: Study, earlier: int) -> None:
        """Have a halfstep study for the search space as it now is."""
        space = self._space
        fields = directed(self._specification, study.direction.name.lower())
        fields["parameters"] = [parameter(name, one) | self._own.get(name, {}) for name, one in space.numbers.items()]
        fields["constraints"] = with_limits(fields, [f"`{name}` <= 0" for name in sorted(space.constraints)])
        if fields == self._fields:
            return
        if unknown := self._own.keys() - space.numbers.keys():
            self._say_once("own", f"`parameters` names {min(unknown)!r}, which is not a number of every trial.")
        self._home = self._opened(fields, earlier) if space.numbers else None
        self._fields, self._known = fields, set()

    def _opened(self, fields: dict[str, Any], earlier: int) -> Home:
        name = fields.get("name") or re.sub(r"[^A-Za-z0-9._-]+", "-", self._study_name).lstrip("._-")[:90] or "optuna"
        if self._url is None and "database" not in fields and fields.get("seed") is not None:
            # A study that is begun again would otherwise repeat the directions of its first run.
            fields = fields | {"seed": int(fields["seed"]) + earlier}
        try:
            return Home(fields | {"name": name}, self._url, self._token)
        except _CONFLICTS as error:
            if not error.detail.startswith(("parameters", "constraints")):
                raise
        # The search space has changed since, and each one has a study of its own.
        mark = zlib.crc32(repr((fields["parameters"], fields["constraints"])).encode())
        return Home(fields | {"name": f"{name[:90]}-{mark:08x}"}, self._url, self._token)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"} | {"_source": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())


def _reading(trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> dict[str, Any]:
    """A pruned trial's last value is not comparable with a final one. The note tells equal readings apart."""
    note = f"Optuna's trial {trial.number}"
    if state != TrialState.COMPLETE or not values:
        return {"failed": True, "note": f"{note} {'was pruned' if state == TrialState.PRUNED else 'failed'}"}
    numbers = [(name, value) for name, value in trial.user_attrs.items() if isinstance(value, Real)]
    extras = dict([*constraint_values(trial).items(), *numbers][: caps.EXTRAS])
    return {"value": values[0], "note": note, "extras": extras}
