"""Many measurements in one body, as a list of items or as a table."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from halfstep.errors import InvalidInputError
from halfstep.formats.bodies import Body, read_items
from halfstep.formats.own_table import read_own_table
from halfstep.formats.settings import with_numbers
from halfstep.formats.worksheet import Entry, read_worksheet
from halfstep.space.parameters import Parameter
from halfstep.study.replies.views import Addition
from halfstep.study.rules import operations
from halfstep.study.rules.own import Row
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Add, BatchTell
from halfstep.study.study import Study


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


def read_upload(body: Body, parameters: Callable[[], Sequence[Parameter]] = tuple) -> Upload:
    """The study's `parameters` are fetched only for a table."""
    header = "the columns trial and value; keep the worksheet's header"
    found, study_ids = read_items(BatchTell, body, lambda source: read_worksheet(source, parameters()), header)
    if isinstance(found, list):
        return Upload(found, _only(study_ids))
    entries = [Entry(f"items[{index}]", tell) for index, tell in enumerate(found.items)]
    return Upload(entries, _only([*study_ids, found.study_id]))


def read_own_upload(body: Body, definition: Definition) -> OwnUpload:
    header = "the column value; give the table a header with that and each parameter"
    found, study_ids = read_items(Add, body, partial(read_own_table, definition=definition), header)
    if not isinstance(found, Add):
        return OwnUpload(found.rows, definition.study_id, _only(study_ids), found.warning)
    items = with_numbers(definition.specification.parameters, found).items
    rows = [Row(f"items[{index}]", row) for index, row in enumerate(items)]
    return OwnUpload(
        rows, definition.study_id, _only([*study_ids, found.study_id, *(row.study_id for row in found.items)])
    )


def add_upload(study: Study, upload: OwnUpload) -> Addition:
    study.check_identity(upload.read_for)
    addition = operations.add(study, upload.rows, upload.study_id)
    return replace(addition, warning=f"{addition.warning} {upload.warning}".strip())


def _only(study_ids: Iterable[str]) -> str:
    distinct = {study_id.strip() for study_id in study_ids} - {""}
    if len(distinct) > 1:
        raise InvalidInputError("study_id: it is given twice with different values; keep one", field="study_id")
    return "".join(distinct)
