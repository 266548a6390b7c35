"""A study's front, which the SDK and `Optimizer` both hand out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

from halfstep_client._common.display import front_html, front_point_repr, front_repr


@dataclass(frozen=True, slots=True, repr=False)
class FrontPoint:
    """A setting that no other beats on every objective. `values_low` to `values_high` are 95% intervals."""

    params: dict[str, Any]
    x: list[float]
    values: dict[str, float | None]
    values_low: dict[str, float | None]
    values_high: dict[str, float | None]
    measurements: int
    recommended: bool

    def __repr__(self) -> str:
        return front_point_repr(self)


@dataclass(frozen=True, slots=True, repr=False)
class Front(Sequence[FrontPoint]):
    """The best trade-offs, ordered by the first objective, best first. It is a sequence of its `items`."""

    items: list[FrontPoint]

    def __len__(self) -> int:
        return len(self.items)

    @overload
    def __getitem__(self, index: int) -> FrontPoint: ...
    @overload
    def __getitem__(self, index: slice) -> "Front": ...
    def __getitem__(self, index: int | slice) -> "FrontPoint | Front":
        return Front(self.items[index]) if isinstance(index, slice) else self.items[index]

    def __repr__(self) -> str:
        return front_repr(self.items)

    def _repr_html_(self) -> str:
        return front_html(self.items)
