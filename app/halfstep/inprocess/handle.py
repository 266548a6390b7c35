"""What every part of an `Optimizer` needs: its study, wherever that is kept."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self, TypeVar

import halfstep_client
from halfstep.errors import InvalidInputError
from halfstep.inprocess.keeping import InDatabase, InMemory, Keeper
from halfstep.study.specification.specification import Specification
from halfstep.study.study import Study
from halfstep_client._common.menus import Menus
from halfstep_client._common.specifications import as_read

T = TypeVar("T")


@contextmanager
def own_errors() -> Iterator[None]:
    """What is shared with the SDK raises the SDK's errors."""
    try:
        yield
    except halfstep_client.InvalidInputError as error:
        raise InvalidInputError(error.detail, **error.problem) from error.__cause__


def _with_table(parameter: dict[str, Any]) -> dict[str, Any]:
    from halfstep.formats import descriptor_tables  # slow to load

    return descriptor_tables.with_table(parameter)


def with_tables(fields: Mapping[str, Any], menus: Menus | None = None) -> dict[str, Any]:
    with own_errors():
        return as_read(fields, menus, _with_table)


class Handle:
    def __init__(self, *, database: str | os.PathLike[str] | None = None, **specification: Any) -> None:
        source, specification = None, with_tables(specification)
        if isinstance(other := specification.get("continues"), Handle):
            source, specification["continues"] = other._keeper, other.name
        self._keeper: Keeper
        self._keeper = (
            InMemory(specification, source) if database is None else InDatabase(database, specification, source)
        )
        self.name: str = self._look(lambda study: study.definition.name)
        self.study_id: str = self._look(lambda study: study.definition.study_id)

    def _run(self, rule: Callable[..., T], *arguments: Any) -> T:
        return self._keeper.apply(rule, *arguments)

    def _look(self, rule: Callable[[Study], T]) -> T:
        return self._keeper.apply(rule)

    @property
    def _specification(self) -> Specification:
        return self._look(lambda study: study.specification)

    @property
    def _menus(self) -> Menus:
        return Menus(self._specification.parameters)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Let go of the database now. Nothing is lost without this."""
        self._keeper.close()
