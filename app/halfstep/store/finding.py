"""Searching, filtering, ordering and counting the studies. Only their listings are read."""

import base64
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import msgspec
from sqlalchemy import ColumnElement, Connection, and_, case, func, literal, or_, select, true, tuple_

from halfstep.errors import InvalidInputError
from halfstep.store.listings import folded
from halfstep.store.statements import Query
from halfstep.store.tables import listings
from halfstep.study.specification.fields import is_study_name
from halfstep.study.state.state import Status
from halfstep.validation import shown

Key: TypeAlias = Literal["attention", "name", "last_measured", "created", "measurements"]
SORTS = tuple(sign + key for key in get_args(Key) for sign in ("", "-"))  # after a minus, the other way round
STATUSES: tuple[Status, ...] = get_args(Status)
LONGEST_SEARCH = 200
ABANDONED_SECONDS = 30 * 86_400.0  # after which a study that nobody has seen to makes way for the others

_of = listings.c
_LAST_MEASURED = Query(select(_of.name, _of.measured_at).order_by(_of.name))


@dataclass(frozen=True, slots=True)
class Wanted:
    """Which studies, and in which order. Without a `sort` they go by name, with capitals first."""

    search: str = ""  # each of its words is in the name or the note
    statuses: tuple[str, ...] = ()
    attention: bool | None = None
    method: str = ""
    sort: str = ""
    only: str | None = None  # the one study that a token reaches


class Found(NamedTuple):
    name: str
    cursor: str  # for those that follow it


def _status(now: float) -> ColumnElement[str]:
    return case((_of.ends_at <= now, "finished"), else_=_of.status)


def _needs_attention(now: float) -> ColumnElement[bool]:
    is_not_over = or_(_of.attention_until.is_(None), _of.attention_until > now)
    return and_(_of.attention_from.is_not(None), _of.attention_from <= now, is_not_over)


def _condition(wanted: Wanted, now: float) -> ColumnElement[bool]:
    parts = [_of.words.contains(word, autoescape=True) for word in dict.fromkeys(folded(wanted.search).split())]
    if wanted.statuses:
        parts.append(_status(now).in_(wanted.statuses))
    if wanted.attention is not None:
        parts.append(_needs_attention(now) if wanted.attention else ~_needs_attention(now))
    if wanted.method:
        parts.append(_of.method == wanted.method)
    if wanted.only is not None:
        parts.append(_of.name == wanted.only)
    return and_(true(), *parts)


def _urgency(now: float) -> ColumnElement[int]:
    """Trouble, then what is at work, then the rest. A study that has paused itself waits for a person for good."""
    long_ago = now - ABANDONED_SECONDS
    return case(
        (_needs_attention(now), case((or_(_of.status == "paused", _of.attention_from > long_ago), 0), else_=2)),
        (and_(_status(now) == "running", func.coalesce(_of.measured_at, _of.created_at) > long_ago), 1),
        else_=2,
    )


def _keys(sort: str, now: float) -> list[ColumnElement[Any]]:
    """The name comes last. In the order of attention a tell moves no study, so that rows stay under the pointer."""
    if not sort:
        return [_of.name]
    numbers: dict[str, list[ColumnElement[Any]]] = {
        "attention": [_urgency(now), -_of.created_at],
        "name": [],
        "last_measured": [func.coalesce(_of.measured_at, 0.0)],
        "created": [_of.created_at],
        "measurements": [_of.measurements],
    }
    signed = (-one if sort.startswith("-") else one for one in numbers[sort.removeprefix("-")])
    return [*signed, _of.sort_name, _of.name]


def find(connection: Connection, wanted: Wanted, now: float, limit: int, after: str = "", skip: int = 0) -> list[Found]:
    """A cursor holds a place in the order, so it is good even once its study has moved or gone."""
    sort, keys = wanted.sort, _keys(wanted.sort, now)
    query = select(*keys).where(_condition(wanted, now), _follows(after, sort, now)).limit(limit).offset(skip)
    rows = connection.execute(query.order_by(*(key.desc() if sort == "-name" else key for key in keys)))
    return [Found(row[-1], _cursor(sort, *row) if sort else row[-1]) for row in rows]


def _follows(cursor: str, sort: str, now: float) -> ColumnElement[bool]:
    if not cursor:
        return true()
    keys = _keys(sort, now)
    row, place = tuple_(*keys), tuple_(*map(literal, _place(cursor, sort, len(keys))))
    return row < place if sort == "-name" else row > place


def _cursor(*place: str | float) -> str:
    return base64.urlsafe_b64encode(msgspec.json.encode(place)).decode().rstrip("=")


def _place(cursor: str, sort: str, size: int) -> list[Any]:
    if not sort and is_study_name(cursor):
        return [cursor]
    try:
        kind: Any = tuple[str, *[float] * (size - 2), str, str]  # type: ignore[misc]
        made_for, *place = msgspec.json.decode(base64.urlsafe_b64decode(cursor + "=="), type=kind)
    except (msgspec.DecodeError, ValueError):
        made_for, place = None, []
    if not sort or made_for != sort or "\0" in "".join(place[-2:]):
        raise bad_cursor(cursor)
    return [*place]


def bad_cursor(text: str) -> InvalidInputError:
    return InvalidInputError(
        f"after: {shown(text)} is no cursor; send the `next` of the page before",
        field="after",
        plain="this page of the list does not exist; start from the first",
    )


def count(connection: Connection, wanted: Wanted, now: float, after: str = "") -> int:
    query = select(func.count()).select_from(listings).where(_condition(wanted, now), _follows(after, wanted.sort, now))
    return connection.execute(query).scalar_one()


def counts(connection: Connection, wanted: Wanted, now: float) -> dict[str, int]:
    """How many have each status, and under "attention" how many need a person."""
    kinds = {status: _status(now) == status for status in STATUSES} | {"attention": _needs_attention(now)}
    query = select(*(func.count(case((is_so, 1))) for is_so in kinds.values())).where(_condition(wanted, now))
    return dict(zip(kinds, connection.execute(query).one(), strict=True))


def last_measured(connection: Connection) -> dict[str, float | None]:
    return dict(_LAST_MEASURED.rows(connection, {}))
