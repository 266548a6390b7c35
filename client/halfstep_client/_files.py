"""The server's replies about files."""

from dataclasses import dataclass, field, replace
from typing import Any

from halfstep_client._models import Receipt, member, read


@dataclass(frozen=True, slots=True)
class Addition:
    """`repeats` counts the rows that the study had already. `import_id` is None if nothing was stored."""

    added: int
    repeats: int
    warning: str
    summary: str = field(default="", compare=False)
    import_id: int | None = field(default=None, compare=False)


class Receipts(list[Receipt]):
    """One for each row of a worksheet that has a value, with `summary` and `import_id` as of an `Addition`."""

    def __init__(self, reply: Any) -> None:
        super().__init__(read(Receipt, item) for item in member(reply, "items"))
        self.summary: str = reply.get("summary", "")
        self.import_id: int | None = reply.get("import_id")


@dataclass(frozen=True, slots=True)
class ColumnMeaning:
    """`meaning` is None for a column that is left out, and empty for one that is in question."""

    title: str
    meaning: str | None
    example: str


@dataclass(frozen=True, slots=True)
class RowFate:
    """`fate` is new, failed, repeat, completes, differs, unused, empty or unreadable."""

    place: str
    fate: str
    trial: int | None
    detail: str


@dataclass(frozen=True, slots=True)
class Preview:
    """What storing a file would do. If `refusal` says anything, it would be refused."""

    kind: str
    summary: str
    refusal: str
    columns: list[ColumnMeaning]
    meanings: list[str]
    missing: list[str]
    marks: dict[str, int]
    counts: dict[str, int]
    rows: list[RowFate]
    warning: str


@dataclass(frozen=True, slots=True)
class ImportEntry:
    """One upload. `rows` counts the measurements that it brought, and `amended` the stored ones that it changed."""

    import_id: int
    kind: str
    file_name: str
    imported_at: str
    rows: int
    amended: int
    first_trial: int
    last_trial: int
    withdrawn: bool


@dataclass(frozen=True, slots=True)
class Withdrawal:
    """`withdrawn` counts the measurements that no longer count, and `restored` those that are as they were before."""

    import_id: int
    withdrawn: int
    restored: int
    repeat: bool
    warning: str


def read_preview(document: Any) -> Preview:
    columns = [read(ColumnMeaning, one) for one in member(document, "columns")]
    return replace(read(Preview, document), columns=columns, rows=[read(RowFate, one) for one in document["rows"]])
