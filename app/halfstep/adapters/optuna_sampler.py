"""A sampler for Optuna."""

import copy
import logging
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import halfstep_client
from halfstep.adapters.aliases import as_values, combination, own_in_choices
from halfstep.adapters.goals import wanted
from halfstep.adapters.home import CONFLICTS, Home, forbidden, look_up, own_fields, refuse_comparing, with_limits
from halfstep.adapters.sides import in_backticks, side_name
from halfstep.errors import ConflictError, InvalidInputError
from halfstep.space.parameters import Parameter
from halfstep.space.relations import UnreadableError, names_in
from halfstep.study.specification.specification import Specification
from halfstep.validation import validate
from halfstep_client._common.extras import needed

with needed("optuna", "optuna", "halfstep.OptunaSampler"):
    from optuna import Study
    from optuna.distributions import BaseDistribution, CategoricalDistribution
    from optuna.samplers import BaseSampler, TPESampler
    from optuna.trial import FrozenTrial, TrialState

    from halfstep.adapters import optuna_naming as naming
    from halfstep.adapters.optuna_results import Reader, Ticket
    from halfstep.adapters.optuna_space import SearchSpace, allowed, directions, is_number, number_fields, whole

_log = logging.getLogger("halfstep")
# A pair lies on both sides of the best point, and Optuna's best_params know only trials. So now and then a trial
# measures the recommendation itself.
_CHECK_EVERY = 10
_SHAPE = ("parameters", "constraints", "objectives")  # the fields that come from Optuna
_MOST_NAMES = 1_000  # that are tried
_INSTANT = 1e-3  # seconds, since an allowance cannot be 0


@dataclass
class _Search:
    """The study for one search space. That may grow before a trial is back, so the trial remembers its search."""

    home: Home
    reader: Reader
    known: set[int]  # Optuna's numbers, of trials that the study has
    out: dict[int, Ticket] = field(default_factory=dict)  # by Optuna's number
    seen: int = 0  # of Optuna's trials
    running: list[int] = field(default_factory=list)  # the numbers of those among them that had not ended

    def unseen(self, trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
        """Those whose end it has not seen, so that a long study costs no more than a short one."""
        return [*(trials[number] for number in self.running if number < len(trials)), *trials[self.seen :]]

    def hand_out(self, ticket: Ticket) -> None:
        self.out[ticket.number] = ticket
        self.home.hold(one.trial for one in self.out.values())

    def close(self, trial: FrozenTrial, ticket: Ticket) -> bool:
        """Says whether the study has taken its result as the answer to that ticket."""
        answer = self.reader.answer(trial, ticket)
        with suppress(*CONFLICTS):  # a copy of the Optuna study has answered first
            if answer is None:
                self.home.study.release(ticket.trial)
            else:
                self.home.study.tell(ticket.trial, **answer)
                self.known.add(trial.number)
        self.out.pop(trial.number, None)
        self.home.hold(one.trial for one in self.out.values())
        return trial.number in self.known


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
        self._is_stored = url is not None or specification.get("database") is not None
        self._lock = threading.RLock()
        self._begin(None)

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

    def _begin(self, identity: object) -> None:
        numbers = {name for name, own in self._own.items() if own.keys() - {"start", "unit"}}  # such as a max_step
        self._identity, self._space = identity, SearchSpace(self._takes_choices, numbers)
        self._search: _Search | None = None
        self._earlier: list[_Search] = []  # that still have trials out
        self._shape: object = None  # of the space that the search was made for
        self._learnt: set[int] = set()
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
            try:
                self._catch_up(self._source)
            except KeyError:
                if self._source.study_name in {one.study_name for one in self._source._storage.get_all_studies()}:
                    raise
                self._source = None  # it has been deleted
        return self._search.home if self._search else None

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        self._independent.before_trial(study, trial)

    def reseed_rng(self) -> None:
        self._independent.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        with self._lock:
            self._catch_up(study)
            if self._search is None:
                self._check(self._wanted(study))
            return dict(self._space.layout.tuned)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            if not search_space or (search := self._search) is None:
                return {}
            home = search.home
            if trial.number % _CHECK_EVERY == _CHECK_EVERY - 1 and home.opened.method != "guided":
                with suppress(*CONFLICTS):  # the budget is spent
                    home.study.enqueue({})
            # Outside `optimize`, a later run of the script may tell the result, so the lease must outlive this one.
            outlives = self._is_stored and not whole(study)._thread_local.in_optimize_loop
            seconds = max(home.opened.worksheet_lease_seconds or 0, home.opened.lease_seconds) if outlives else None
            if (asked := home.study.ask(lease_seconds=seconds)) is None and home.study.reason == "failures":
                home.study.resume()  # Optuna goes on through failures only if its user said so
                asked = home.study.ask(lease_seconds=seconds)
            if asked is None:
                if (status := home.study.status) != "running":
                    self._say_once(status, f"The halfstep study is {status}, so the trials repeat its recommendation.")
            else:
                search.hand_out(ticket := Ticket(trial.number, home.study_id, asked.trial, asked.params))
                if self._is_stored:
                    ticket.keep(study, trial)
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
        self._independent.after_trial(study, trial, state, values)  # first, as its constraints_func adds to the trial
        ending = copy.copy(study._storage.get_trial(trial._trial_id))
        ending.state, ending.values = state, values
        with self._lock:
            self._catch_up(study, ending)
            if self._specification.get("max_seconds") and self._search and self._search.home.study.status == "finished":
                with suppress(RuntimeError):  # only `optimize` can be stopped, and not a loop of ask and tell
                    study.stop()

    def _hand_over(self, topic: str, cause: str) -> None:
        other = type(self._independent).__name__
        self._say_once(topic, f"{cause}, so {other} chooses it and any like it. To halfstep their effect is noise.")

    def _say_once(self, topic: str, text: str) -> None:
        with self._lock:
            if topic not in self._said:
                self._said.add(topic)
                _log.warning("%s", text)

    def _catch_up(self, study: Study, ending: FrozenTrial | None = None) -> None:
        """With every trial that has ended, whoever chose it or told it. Optuna has yet to store the end of `ending`."""
        trials = _trials(study, ending)
        # A study that was deleted and made again has the old one's name, and may have its id.
        if (identity := (study.study_name, trials[0].datetime_start if trials else None)) != self._identity:
            self._begin(identity)
        self._source = study
        for search in filter(None, [*self._earlier, self._search]):
            for ticket in [one for number, one in search.out.items() if _has_ended(trials, number)]:
                self._close(study, search, trials[ticket.number], ticket, ending)
        self._earlier = [one for one in self._earlier if one.out]
        unseen = self._search.unseen(trials) if self._search else trials
        if news := [one for one in unseen if one.state == TrialState.COMPLETE and one.number not in self._learnt]:
            self._space.learn(news)
            self._settle(study, ending, earlier=len(self._learnt) + len(news) - 1)
            self._learnt |= {one.number for one in news}
        if self._search is not None:
            self._take_in(study, self._search, trials, ending)

    def _take_in(self, study: Study, search: _Search, trials: list[FrozenTrial], ending: FrozenTrial | None) -> None:
        unseen, rows = search.unseen(trials), []
        new = [one for one in unseen if one.number not in search.known and one.state.is_finished()]
        for trial in new:
            # Copies of a study in memory have one id, and go their own ways.
            found = Ticket.of(trial) if self._is_stored else None
            if found and found.study_id == search.home.study_id and self._close(study, search, trial, found, ending):
                continue
            # With choices failures count, or one that always fails would be tried afresh whenever the space grows.
            if trial.state == TrialState.COMPLETE or search.reader.layout.aliases:
                rows.append(search.reader.row(trial, naming.origin(study)))
        if any(rows):
            search.home.study.add(list(filter(None, rows)))
        search.seen, search.running = len(trials), [one.number for one in unseen if not one.state.is_finished()]

    def _close(
        self, study: Study, search: _Search, trial: FrozenTrial, ticket: Ticket, ending: FrozenTrial | None
    ) -> bool:
        if ticket.is_told:
            return True
        if (is_told := search.close(trial, ticket)) and trial is ending and self._is_stored:
            ticket._replace(is_told=True).keep(study, trial)  # or every other process would tell it too
        return is_told

    def _wanted(self, study: Study) -> dict[str, Any]:
        return wanted(self._specification, directions(study), "study.set_metric_names")

    def _settle(self, study: Study, ending: FrozenTrial | None, earlier: int) -> None:
        """Have a halfstep study for the search space as it now is."""
        space, layout, fields = self._space, self._space.layout, self._wanted(study)
        objectives = list(fields.get("objectives") or ())
        limited = {name for text in with_limits(fields, []) for name in _names_in(text)} & space.attributes
        sides = {name: side_name(name, [*objectives, *layout.tuned, *limited]) for name in sorted(space.constraints)}
        if (shape := (layout.parameters(), sides, objectives)) == self._shape:
            return
        own = {name: own_in_choices(name, one, layout.aliases) for name, one in self._own.items()}
        starts = space.first_settings() if fields.get("safe") else {}  # it needs some, and these have been measured
        fields["parameters"] = [
            one | starts.get(one["name"], {}) | own.get(one["name"], {}) for one in layout.parameters()
        ]
        if rules := forbidden(fields):  # one that names a parameter which no trial has shown waits for it
            ready = (one for one in rules if not isinstance(one, Mapping) or one.keys() <= layout.aliases.keys())
            fields["forbid"] = [combination(one, layout.aliases) for one in ready]
        fields["constraints"] = with_limits(fields, [f"{in_backticks(name)} <= 0" for name in sides.values()])
        if unknown := self._own.keys() - layout.tuned.keys():
            self._say_once("own", f"`parameters` names {min(unknown)!r}, which halfstep does not tune so far.")
        if unknown := {name for one in rules if isinstance(one, Mapping) for name in one} - layout.aliases.keys():
            self._say_once("forbid", f"`forbid` names {min(unknown)!r}, which no trial has shown as a categorical.")
        old, search = self._search, None
        if layout.tuned:
            home, known = self._opened(study, ending, fields, earlier)
            search = _Search(home, Reader(layout, objectives, sides, home.opened.constraints), known)
        self._shape, self._search = shape, search
        self._earlier += [old] if old else []
        left = old.home.study.summary().seconds_left if old and fields.get("max_seconds") else None
        if search and left is not None:
            search.home.study.patch(max_seconds=max(left, _INSTANT))  # the time is for the whole run

    def _opened(
        self, study: Study, ending: FrozenTrial | None, fields: dict[str, Any], earlier: int
    ) -> tuple[Home, set[int]]:
        """The first study that is this Optuna study's and has its search space, and the trials that it has."""
        if not self._is_stored and fields.get("seed") is not None:
            # A study that is begun again would otherwise repeat the directions of its first run.
            fields = fields | {"seed": int(fields["seed"]) + earlier}
        shape = tuple(fields[part] for part in _SHAPE if fields.get(part) is not None)
        for name in islice(naming.names(fields.get("name"), study, _trials(study, ending), shape), _MOST_NAMES):
            study_id, entries = look_up(name, self._url, self._token, fields.get("database"))
            trials = _trials(study, ending)
            if fields.get("name") or naming.is_own(study, trials, study_id, entries):
                try:
                    return Home(fields | {"name": name}, self._url, self._token), naming.held(trials, study_id, entries)
                except CONFLICTS as error:
                    if not error.detail.startswith(_SHAPE):
                        raise
        raise ConflictError(f"name: {_MOST_NAMES} studies are named after {study.study_name!r}; give another name")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"} | {"_source": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())


def _trials(study: Study, ending: FrozenTrial | None) -> list[FrozenTrial]:
    """By number. From the storage, since a pruner with brackets shows a sampler only some of them."""
    trials = list(study._storage.get_all_trials(study._study_id, deepcopy=False))
    if ending is not None:
        trials[ending.number] = ending
    return trials


def _has_ended(trials: Sequence[FrozenTrial], number: int) -> bool:
    return number < len(trials) and trials[number].state.is_finished()


def _names_in(constraint: object) -> list[str]:
    """What is wrong with one is for the study to say."""
    with suppress(UnreadableError):
        return names_in(str(constraint))
    return []
