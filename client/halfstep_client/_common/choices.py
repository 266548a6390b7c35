"""Choices as Python holds them, and what a study has found out about each."""

import json
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeVar

from halfstep_client._common.encoding import native

T = TypeVar("T")


def plain(value: Any) -> Any:
    """One of NumPy's numbers, texts or booleans as Python's own."""
    return native(value) if getattr(value, "shape", None) == () else value


def identity(choice: Any) -> Hashable:
    """To Python True equals 1, but they are two choices."""
    return isinstance(choice := plain(choice), bool), choice


def written(choice: Any) -> str:
    return str(choice).lower() if isinstance(choice, bool) else str(choice)


def labels(choices: Iterable[Any]) -> dict[Hashable, str]:
    """By `identity`, each choice as a table or a JSON key names it. Beside the number 1, the text 1 has quotes."""
    choices = [plain(one) for one in choices]
    taken = {written(one) for one in choices if not isinstance(one, str)}
    return {identity(one): json.dumps(one) if one in taken else written(one) for one in choices}


class _Label(str):
    """A key that is also the text of another choice, as where both 1 and "1" are on offer."""

    __slots__ = ()


class ByChoice(dict[Any, T]):
    """Its keys are the choices' labels, as over HTTP. A choice itself finds its entry too: 90 as well as "90"."""

    def __init__(self, results: Mapping[str, T] | Iterable[tuple[str, T]] = ()) -> None:
        given = dict(results)
        self._labels = {identity(getattr(one, "choice", label)): label for label, one in given.items()}
        super().__init__((label if self._key(label) == label else _Label(label), one) for label, one in given.items())

    def _key(self, key: Any) -> Any:
        return key if isinstance(key, _Label) else self._labels.get(identity(key), key)

    def __getitem__(self, key: Any) -> T:
        return super().__getitem__(self._key(key))

    def __contains__(self, key: object) -> bool:
        return super().__contains__(self._key(key))

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(self._key(key), default)
