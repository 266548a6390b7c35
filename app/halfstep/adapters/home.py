"""What the adapters share: where their study lives, and how a tool's parameters meet the user's own words."""

import weakref
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import halfstep_client
from halfstep.adapters.aliases import Aliases, as_values
from halfstep.errors import ConflictError, HalfstepError, InvalidInputError, NotFoundError, UnavailableError
from halfstep.inprocess.optimizer import Optimizer
from halfstep_client import Client, Front, Study
from halfstep_client._common.calling import renewing
from halfstep_client._common.specifications import as_read

CONFLICTS = (ConflictError, halfstep_client.ConflictError)


class Home:
    """A study in this process, or on the server at `url`. It can be copied and pickled either way."""

    def __init__(self, specification: Mapping[str, Any], url: str | None, token: str | None) -> None:
        self._url, self._token = url, token
        self._study: Optimizer | Study | None
        if url is None:
            self._study = Optimizer(**specification)
        elif "database" in specification:
            raise InvalidInputError("url and database are both given; keep one")
        else:
            self._study = Client(url, token).create_study(**specification)
        self._name, self.study_id = self._study.name, self._study.study_id
        self.opened = self.study.summary()
        self._held: frozenset[int] = frozenset()
        self._end_renewing: Any = None

    @property
    def study(self) -> Any:
        """An `Optimizer` or the SDK's `Study`, which are used alike."""
        if self._study is None:
            self._study = Client(self._url, self._token).get_study(self._name)
        return self._study

    def recommendation(self, aliases: Mapping[str, Aliases], context: Mapping[str, Any] | None = None) -> Any:
        return _in_values(self.study.recommend(context=context) if context else self.study.recommendation, aliases)

    def front(self, aliases: Mapping[str, Aliases]) -> Front:
        return Front([_in_values(point, aliases) for point in self.study.front()])

    def hold(self, trials: Iterable[int]) -> None:
        """Renew the leases of these trials and no others, for as long as the adapter lives."""
        self._held = frozenset(trials)
        if self._held and self._end_renewing is None:
            stack = ExitStack()
            stack.enter_context(renewing(partial(_renew, weakref.ref(self)), self.opened.lease_seconds))
            self._end_renewing = weakref.finalize(self, stack.close)
        elif not self._held and self._end_renewing is not None:
            self._end_renewing()
            self._end_renewing = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_end_renewing": None} | ({} if self._url is None else {"_study": None})


def _renew(reference: "weakref.ref[Home]", _ended: object) -> None:
    if (home := reference()) is not None:
        for trial in home._held:
            with suppress(HalfstepError, halfstep_client.HalfstepError):  # a late measurement is still welcome
                home.study.renew(trial)


def look_up(name: str, url: str | None, token: str | None, database: Any) -> tuple[str, list[Any]]:
    """The id and the trials of the study that has this name. Both are empty if there is none."""
    if url is not None:
        with Client(url, token) as client, suppress(halfstep_client.NotFoundError):
            study = client.get_study(name)
            return study.study_id, study.trials()
    elif database is not None:
        with suppress(NotFoundError, UnavailableError), Optimizer(database=database, name=name) as optimizer:
            return optimizer.study_id, optimizer.trials()
    return "", []


def _in_values(reply: Any, aliases: Mapping[str, Aliases]) -> Any:
    """With the tool's own values as its `params`."""
    return replace(reply, params=as_values(reply.params, aliases))


def refuse_comparing(specification: Mapping[str, Any], tool: str) -> None:
    if specification.get("compare"):
        raise InvalidInputError(f"compare: {tool} measures one point at a time; use halfstep.Optimizer to compare two")


def own_fields(specification: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By name, what the user's `parameters` add to the tool's, such as a start or a `max_step`."""
    given = specification.get("parameters") or {}
    try:
        by_name = given if isinstance(given, Mapping) else {one["name"]: one for one in given}
        fields = {name: {**one} for name, one in by_name.items()}
    except (TypeError, KeyError):
        fields = None
    if fields is None or any({"low", "high", "choices"} & one.keys() for one in fields.values()):
        mend = "add other fields, like {'x': {'start': 1}}"
        raise InvalidInputError(f"parameters: the tool gives the bounds and the choices; {mend}")
    return fields


def with_limits(specification: Mapping[str, Any], limits: Sequence[str]) -> list[str]:
    own = specification.get("constraints") or []
    return [*([own] if isinstance(own, str) else own), *limits]


def forbidden(specification: Mapping[str, Any]) -> list[Any]:
    given = specification.get("forbid")
    rules = as_read({"forbid": given})["forbid"] if hasattr(given, "columns") else given or []
    return list(rules) if isinstance(rules, list | tuple) else [rules]


def moved(asked: Mapping[str, Any], reached: Mapping[str, Any]) -> dict[str, Any] | None:
    """The `actual` of a tell: all of what was reached, unless that is what was asked for."""
    return None if all(name in asked and asked[name] == value for name, value in reached.items()) else dict(reached)
