"""A generator for Xopt, libEnsemble and whatever else follows gest-api."""

import logging
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

import halfstep_client
from halfstep import caps
from halfstep.adapters.aliases import as_choices, as_values, combination, own_in_choices
from halfstep.adapters.gest_rows import is_from_a_tool, rows_of, unknown_id
from halfstep.adapters.goals import wanted
from halfstep.adapters.home import CONFLICTS, Home, forbidden, moved, own_fields, refuse_comparing, with_limits
from halfstep.errors import InvalidInputError
from halfstep.study.ledger.records import CAUSE, REMOVED
from halfstep_client._common.extras import needed
from halfstep_client._common.menus import Menus

with needed("gest-api", "gest", "halfstep.Generator"):
    import gest_api
    from gest_api import vocs as kinds

    from halfstep.adapters.gest_context import Observed
    from halfstep.adapters.gest_matching import Entries
    from halfstep.adapters.gest_results import Reader, Result
    from halfstep.adapters.gest_vocs import aliases_of, constants_of, direction_of, limit_of, own_name, parameter_of

_log = logging.getLogger("halfstep")


class Generator(gest_api.Generator):  # type: ignore[misc]
    """The parameters, the objectives and the constraints come from `vocs`. The keywords are a study's other fields.

    With `url` the study is kept on that server, and with `database` and `name` in that file.
    """

    name = "halfstep"
    returns_id = True

    def __init__(self, vocs: Any, *, url: str | None = None, token: str | None = None, **specification: Any) -> None:
        super().__init__(vocs)
        refuse_comparing(specification, "a generator's caller")
        self.vocs = vocs
        own = own_fields(specification)
        if unknown := own.keys() - vocs.variables.keys():
            raise InvalidInputError(f"parameters: {min(unknown)!r} is not among the variables of vocs; check the name")
        fields = wanted(specification, {name: direction_of(one) for name, one in vocs.objectives.items()}, "vocs")
        rules, self._constants = forbidden(specification), constants_of(vocs)
        variables = {name: one for name, one in vocs.variables.items() if name not in self._constants}
        self._aliases = aliases_of(variables, own, rules)
        fields["parameters"] = [
            parameter_of(name, one, self._aliases) | own_in_choices(name, own.get(name, {}), self._aliases)
            for name, one in variables.items()
        ]
        fields |= {"forbid": [combination(one, self._aliases) for one in rules]} if rules else {}
        if isinstance(fields.get("context"), Mapping):
            fields["context"] = as_choices(fields["context"], self._aliases)
        limits = [limit_of(own_name(vocs, name), one) for name, one in vocs.constraints.items()]
        fields["constraints"] = with_limits(specification, limits)
        self._home = Home(fields, url, token)
        self._open: dict[int, list[float]] = {}
        self._guessed: dict[int, Collection[str]] = {}  # the context that a trial's result must bring
        self._results: list[Result] = []  # those in the tool's table
        self._has_removed = False
        summary = self._home.opened
        self._menus, self._observed = Menus(summary.parameters), Observed(variables, own, summary)
        self._reader = Reader(vocs, self._menus.names, self._aliases, self._observed, summary.constraints)
        self._per_batch = [name for name in own if own[name].get("per_batch")]

    def _validate_vocs(self, vocs: Any) -> None:
        if not isinstance(vocs, kinds.VOCS):
            raise InvalidInputError(f"vocs is a {type(vocs).__name__}; give a gest_api.vocs.VOCS")
        if not vocs.objectives:
            raise InvalidInputError("vocs has no objective; give at least one objective to MINIMIZE or MAXIMIZE")
        for name, goal in vocs.objectives.items():
            if not isinstance(goal, kinds.MinimizeObjective | kinds.MaximizeObjective):
                raise InvalidInputError(
                    f"halfstep seeks an optimum and does not explore; MINIMIZE or MAXIMIZE {name!r}"
                )
        for name, variable in vocs.variables.items():
            if np.dtype(variable.dtype or float).shape:
                raise InvalidInputError(f"{name!r} is an array; give each of its elements a variable")

    @property
    def study(self) -> Any:
        """The `Optimizer`, or with `url` the SDK's `Study`."""
        return self._home.study

    @property
    def context(self) -> dict[str, Any]:
        """What the next points are chosen for. Each result renews its contextual variables, and you may write to it."""
        return self._observed.now

    @property
    def recommendation(self) -> Any:
        return self._home.recommendation(self._aliases, as_choices(self.context, self._aliases))

    def front(self) -> halfstep_client.Front:
        """The settings that no other beats on every objective."""
        return self._home.front(self._aliases)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly that many points, or ValueError. Left to itself it gives a pair, if the study has room for one."""
        trials: list[Any] = self._ask(2, []) if num_points is None else []
        while (lacking := (num_points or 0) - len(trials)) > 0:
            if not (more := self._ask(min(lacking, caps.PAGE_ITEMS), trials)):
                break
            trials += more
        if len(trials) < (1 if num_points is None else num_points):
            for trial in trials:
                self.study.release(trial)
            raise InvalidInputError(f"halfstep has {len(trials)} more points to suggest: {self._why_no_more()}")
        self._open |= {trial.trial: trial.x for trial in trials}
        self._guessed |= {trial.trial: guesses for trial in trials if (guesses := self._observed.guesses)}
        self._home.hold(self._open)
        return [self._suggestion(trial) for trial in trials]

    generate = suggest  # its name in Xopt's asynchronous loop

    def _ask(self, count: int, before: list[Any]) -> Any:
        """The points of one `suggest` are one batch, however many asks they take."""
        hold = {name: trial.params[name] for trial in before[:1] for name in self._per_batch}
        context = as_choices(self._observed.guesses | self.context, self._aliases)
        return self.study.ask_batch(count, context=context or None, hold=hold or None)

    def _suggestion(self, trial: Any) -> dict[str, Any]:
        """Without the contextual variables: Xopt refuses a result that contradicts its point."""
        point = as_values(self._whole(trial.x) | trial.params, self._aliases)
        chosen = {name: value for name, value in point.items() if name not in self._observed.names}
        return {**chosen, **self._constants, "_id": trial.trial}

    def _whole(self, x: list[float]) -> dict[str, Any]:
        """The tools want every variable in a point, so one that does not exist there has its start."""
        return {name: self._menus.value(name, x) for name in self._menus.names}

    def _why_no_more(self) -> str:
        study = self.study.summary()
        if study.status == "paused":
            return f"the study is paused ({study.reason}). {' '.join(study.warnings[:1])} Call study.resume() to go on"
        if study.reason == "explored":
            return "the study has finished, as no setting has more to teach; read its recommendation"
        if study.status == "finished":
            return f"the study has finished ({study.reason}); raise that limit with study.patch(…) to go on"
        return "ask for fewer, ingest those that are out, or raise the budget with study.patch(budget=…)"

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """A result without `_id` is an outside point. It is added to the study, and costs no budget."""
        rows = rows_of(results)
        self._take(read := self._reader.results(rows), has_old_ids=any(map(is_from_a_tool, rows)))
        self._results += read

    def add_data(self, data: Any) -> None:
        """Take in a table of earlier results, as `Xopt(data=…)` does. Those that the study has are not added again."""
        read = self._reader.results(rows_of(data))
        self._take(self._news(read, self._entries()), has_old_ids=True)
        self._results += _without(read, self._results)

    @property
    def data(self) -> Any:
        """A DataFrame of the evaluations. Setting it, as Xopt's `remove_data` does, removes those that it lacks."""
        with needed("pandas", "pandas", "Generator.data"):
            from pandas import DataFrame
        return DataFrame([self._reader.row(one) for one in self._results])

    @data.setter
    def data(self, data: Any) -> None:
        read, entries = self._reader.results(rows_of(data)), self._entries()
        news = self._news(read, entries)
        # The latest first, so that each replay is short.
        for entry in sorted(filter(None, entries.take(_without(self._results, read))), key=lambda one: -one.trial):
            self._correct(entry, {"failed": True}, REMOVED)
            self._has_removed = True
        self._take(news, has_old_ids=True)
        self._results = read

    def finalize(self) -> None:
        """Give back the points that never came back. They may still be ingested."""
        if self._open:
            _log.warning(
                "Points that never came back: %d. libEnsemble returns its last results only with final_gen_send=True; "
                "generator.add_data(H) takes them now.",
                len(self._open),
            )
        self._home.hold(())
        while self._open:
            self.study.release(self._open.popitem()[0])

    def _entries(self) -> Entries:
        return Entries(self.study.trials(), self._whole, self._open)

    def _news(self, results: list[Result], entries: Entries) -> list[Result]:
        """Those that the study lacks. The others still say how the context stands."""
        for result in results:
            self.context.update(self._observed.of(result.point))
        return [one for one, entry in zip(results, entries.take(results), strict=True) if entry is None]

    def _take(self, results: list[Result], *, has_old_ids: bool) -> None:
        """With `has_old_ids`, a result whose id is not that of its trial is an outside point, and no error."""
        asked, back = dict(self._open), []
        if self._has_removed or not {one.trial for one in results} <= {None, *asked}:
            entries = self._entries()
            results = self._news(results, entries) if has_old_ids else results
            back = [(entries.take_removed(one), one) for one in results]
            results = [self._placed(one, entries, has_old_ids) for entry, one in back if entry is None]
            asked |= {trial: entry.x for trial, entry in entries.by_trial.items()}
        # A failed evaluation reads no context. An outside one then has no place, and is left out.
        outside = [
            self._own_row(one)
            for one in results
            if one.trial is None and (one.values or all(name in one.point for name in self._observed.names))
        ]
        for one in results:
            if one.trial in self._guessed and one.values:
                self._observed.check(one.point, self._guessed[one.trial])
        self._observed.make_room(self.study, [one.point for one in results])
        if outside:
            self.study.add(outside)
        for entry, one in back:
            if entry is not None:
                self._correct(entry, one.reading, "restored")
        refusals = []
        for one in results:
            if one.trial is not None:
                refusals += self._tell(one.trial, one, asked[one.trial], has_old_ids)
            self.context.update(self._observed.of(one.point))
        if refusals:
            raise InvalidInputError(f"{refusals[0]}; leave out _id to add another reading")

    def _placed(self, result: Result, entries: Entries, has_old_ids: bool) -> Result:
        if result.trial is None or entries.is_awaited(result):
            return result
        entry = entries.by_trial.get(result.trial)
        if has_old_ids and not (entry and entries.is_at(entry, result)):
            return result._replace(trial=None)
        if entry is None:
            raise unknown_id(result.trial)
        return result

    def _tell(self, trial: int, result: Result, x: list[float], has_old_ids: bool) -> list[str]:
        """Gives a refusal, which must not cost the results after it."""
        try:
            self.study.tell(trial, **result.reading, actual=moved(self._whole(x), result.point))
        except CONFLICTS as error:
            if not has_old_ids:
                return [f"_id {trial}: {error}"]
            self.study.add([self._own_row(result)])
        self._open.pop(trial, None)
        self._home.hold(self._open)
        return []

    def _correct(self, entry: Any, reading: Mapping[str, Any], cause: str) -> None:
        """With given gains a correction would take back the later trials, which the tool still has."""
        rewind = None if self._home.opened.gains is None else False
        extras = reading.get("extras", {}) | {CAUSE: cause}
        self.study.correct(entry.trial, **{**reading, "extras": extras}, rewind=rewind)

    def _own_row(self, result: Result) -> dict[str, Any]:
        if lacking := [name for name in self._menus.names if name not in result.point]:
            raise InvalidInputError(f"a result without _id lacks the variable {lacking[0]!r}; say where it stood")
        return result.reading | {"params": result.point}


def _without(results: Sequence[Result], others: Sequence[Result]) -> list[Result]:
    """Each of the others cancels one that is like it."""
    left, found = Counter(one.key for one in others), []
    for result in results:
        left[result.key] -= 1
        found += [result] if left[result.key] < 0 else []
    return found
