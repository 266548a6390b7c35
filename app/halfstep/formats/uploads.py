"""Many measurements in one body, as a list of items or as a table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import NoReturn

from halfstep.errors import InvalidInputError
from halfstep.formats.bodies import Body, Items
from halfstep.formats.fields import read_model
from halfstep.formats.flat_rows import OF_A_TABLE, without_flat_rows
from halfstep.formats.own_table import OwnReader
from halfstep.formats.settings import with_numbers
from halfstep.formats.tables import Source
from halfstep.formats.values import Comma
from halfstep.formats.worksheet import Entry, read_worksheet
from halfstep.space.choices import Choice
from halfstep.study.replies.views import Addition
from halfstep.study.rules import operations
from halfstep.study.rules.own import Row
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Add, BatchTell, Own
from halfstep.study.study import Study
from halfstep.validation import joined


@dataclass(frozen=True, slots=True)
class Upload:
    """A batch of tells, or a worksheet."""

    entries: list[Entry]
    study_id: str = ""
    warning: str = ""  # for every receipt


@dataclass(frozen=True, slots=True)
class OwnUpload:
    """Measurements that were made elsewhere."""

    rows: list[Row]
    read_for: str  # the id of the study whose parameters the columns were matched with
    study_id: str = ""
    warning: str = ""


def read_upload(body: Body, definition: Callable[[], Definition | None] = lambda: None) -> Upload:
    """The study's `definition` is fetched only if the body cannot be read without it."""
    study = cache(definition)

    def refuse(_: Source) -> NoReturn:
        values = [f"value:{name}" for name in known.objective.names] if (known := study()) else []
        raise InvalidInputError(
            f"This file has no columns called {joined(['trial', *(values or ['value'])], 7)}, so it is no worksheet. "
            "Keep the worksheet's row of titles, or add the file as earlier measurements."
        )

    def check(comma: Comma) -> None:
        if known := study():
            comma.check(known.objective)

    items = Items(body)
    if (entries := items.table(lambda source: read_worksheet(source, study()), refuse)) is not None:
        return Upload(entries, _only(items.study_ids), items.warning)
    request = read_model(BatchTell, items.data(), check)
    entries = [Entry(f"items[{index}]", tell) for index, tell in enumerate(request.items)]
    return Upload(entries, _only([*items.study_ids, request.study_id]), items.warning)


def read_own_upload(body: Body, definition: Definition) -> OwnUpload:
    items = Items(body, OF_A_TABLE)
    upload = _own_upload(items, definition)
    return replace(upload, warning=f"{upload.warning} {items.warning}".strip())


def _own_upload(items: Items, definition: Definition) -> OwnUpload:
    reader = _reader(definition, read_model(Add, items.beside | {"items": []}))
    if (table := items.table(reader.read, reader.refuse)) is not None:
        return OwnUpload(table.rows, definition.study_id, _only(items.study_ids), table.warning)
    data, flat = without_flat_rows(items.data())
    request = read_model(Add, data, lambda comma: comma.check(definition.objective))
    study_id = _only([*items.study_ids, request.study_id, *(row.study_id for row in request.items)])
    if flat:
        table = _reader(definition, request).read_flat(flat)
        return OwnUpload(table.rows, definition.study_id, study_id, table.warning)
    if request.columns and request.items:
        raise InvalidInputError(
            'columns: it is for a table, or for flat rows such as {"T": 60, "yield": 81}; '
            "leave it out beside params or x",
            field="columns",
        )
    context = _context(definition, request)
    filled = request.model_copy(update={"items": [_in_context(own, context) for own in request.items]})
    rows = [Row(f"items[{index}]", own) for index, own in enumerate(with_numbers(definition, filled).items)]
    return OwnUpload(rows, definition.study_id, study_id)


def _reader(definition: Definition, request: Add) -> OwnReader:
    return OwnReader(definition, request.columns, _context(definition, request))


def _context(definition: Definition, request: Add) -> dict[str, Choice]:
    """Checked here, so that no row is blamed for it."""
    context = with_numbers(definition, request.model_copy(update={"items": []})).context
    for name, setting in context.items():
        definition.space.coded(name, setting, "context")
    return context


def _in_context(own: Own, context: dict[str, Choice]) -> Own:
    if not context or own.params is None or own.x is not None:
        return own
    params = {name: setting for name, setting in own.params.items() if setting != "" or name not in context}
    return own.model_copy(update={"params": context | params})


def add_upload(study: Study, upload: OwnUpload) -> Addition:
    study.check_identity(upload.read_for)
    addition = operations.add(study, upload.rows, upload.study_id)
    return replace(addition, warning=f"{addition.warning} {upload.warning}".strip())


def _only(study_ids: Iterable[str]) -> str:
    distinct = {study_id.strip() for study_id in study_ids} - {""}
    if len(distinct) > 1:
        raise InvalidInputError("study_id: it is given twice with different values; keep one", field="study_id")
    return "".join(distinct)
