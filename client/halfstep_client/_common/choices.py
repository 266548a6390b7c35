"""Choices as Python holds them, and what a study has found out about each."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")
Choice = str | bool | int | float


def identity(choice: Any) -> Hashable:
    """To Python True equals 1, but they are two choices."""
    plain = choice.item() if hasattr(choice, "item") else choice  # NumPy's
    return isinstance(plain, bool), plain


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
