"""Many measurements in one body, as a list of items or as a table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial

from halfstep.errors import InvalidInputError
from halfstep.formats.bodies import Body, read_items
from halfstep.formats.own_table import read_own_table
from halfstep.formats.settings import with_numbers
from halfstep.formats.tables import Source
from halfstep.formats.values import Comma
from halfstep.formats.worksheet import Entry, read_worksheet
from halfstep.study.replies.views import Addition
from halfstep.study.rules import operations
from halfstep.study.rules.own import Row
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Add, BatchTell
from halfstep.study.study import Study
from halfstep.validation import joined


@dataclass(frozen=True, slots=True)
class Upload:
    """A batch of tells, or a worksheet."""

    entries: list[Entry]
    study_id: str = ""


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

    def read_table(source: Source) -> list[Entry] | None:
        return read_worksheet(source, study())

    def check(comma: Comma) -> None:
        if known := study():
            comma.check(known.objective)

    found, study_ids = read_items(BatchTell, body, read_table, lambda: _worksheet_header(study()), check)
    if isinstance(found, list):
        return Upload(found, _only(study_ids))
    entries = [Entry(f"items[{index}]", tell) for index, tell in enumerate(found.items)]
    return Upload(entries, _only([*study_ids, found.study_id]))


def read_own_upload(body: Body, definition: Definition) -> OwnUpload:
    read_table, header = partial(read_own_table, definition=definition), partial(_own_header, definition)
    found, study_ids = read_items(Add, body, read_table, header, lambda comma: comma.check(definition.objective))
    if not isinstance(found, Add):
        return OwnUpload(found.rows, definition.study_id, _only(study_ids), found.warning)
    items = with_numbers(definition, found).items
    rows = [Row(f"items[{index}]", row) for index, row in enumerate(items)]
    return OwnUpload(
        rows, definition.study_id, _only([*study_ids, found.study_id, *(row.study_id for row in found.items)])
    )


def _worksheet_header(definition: Definition | None) -> str:
    values = [f"value:{name}" for name in definition.objective.names] if definition else []
    return f"the columns {joined(['trial', *(values or ['value'])], 7)}; keep the worksheet's header"


def _own_header(definition: Definition) -> str:
    if names := definition.objective.names:
        return f"the columns {joined(names, 6)}; give the table a header with those and each parameter"
    return "the column value; give the table a header with that and each parameter"


def add_upload(study: Study, upload: OwnUpload) -> Addition:
    study.check_identity(upload.read_for)
    addition = operations.add(study, upload.rows, upload.study_id)
    return replace(addition, warning=f"{addition.warning} {upload.warning}".strip())


def _only(study_ids: Iterable[str]) -> str:
    distinct = {study_id.strip() for study_id in study_ids} - {""}
    if len(distinct) > 1:
        raise InvalidInputError("study_id: it is given twice with different values; keep one", field="study_id")
    return "".join(distinct)
