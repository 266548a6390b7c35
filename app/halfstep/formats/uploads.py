"""Many measurements in one body, as a list of items or as a table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import NoReturn

from halfstep.errors import InvalidInputError
from halfstep.formats.bodies import Body, Items
from halfstep.formats.fields import fold, read_model
from halfstep.formats.findings import Findings
from halfstep.formats.flat_rows import without_flat_rows
from halfstep.formats.own_table import OwnReader, OwnTable
from halfstep.formats.settings import with_numbers
from halfstep.formats.tables import Source
from halfstep.formats.values import Comma
from halfstep.formats.worksheet import Entry, needed_titles, read_worksheet
from halfstep.space.choices import Choice
from halfstep.study.rules.own import Row
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.requests import Add, BatchTell, FileTerms, Own
from halfstep.validation import joined

_TERMS = {fold(name) for name in FileTerms.model_fields} - {"studyid"}  # they may stand beside a file


@dataclass(frozen=True, slots=True)
class Upload:
    """A batch of tells, or a worksheet."""

    entries: list[Entry]
    terms: FileTerms
    warning: str = ""  # for every receipt
    findings: Findings | None = None  # of a worksheet


@dataclass(frozen=True, slots=True)
class OwnUpload:
    """Measurements that were made elsewhere."""

    table: OwnTable
    read_for: str  # the id of the study whose parameters the columns were matched with
    terms: FileTerms
    findings: Findings
    warning: str = ""
    source: Source = ""

    @property
    def rows(self) -> list[Row]:
        return self.table.rows


class File:
    """A body with its terms. What reading it has found stays at hand when it is refused."""

    def __init__(self, body: Body, *more: str, lenient: bool = False) -> None:
        """`more` names other fields that may stand beside it."""
        self._items = Items(body, {*_TERMS, *more})
        self.more = {name: self._items.beside.pop(name, None) for name in more}
        terms = read_model(FileTerms, self._items.beside) if self._items.beside else FileTerms()
        self.terms = terms.model_copy(update={"study_id": self._study_id()})
        self.findings = Findings(self.terms.failed_marks, lenient=lenient)

    def _study_id(self, *others: str) -> str:
        return _only([*self._items.study_ids, *others])

    def as_tells(self, definition: Callable[[], Definition | None]) -> Upload:
        """The study's `definition` is fetched only if the body cannot be read without it."""
        study, items, terms = cache(definition), self._items, self.terms

        def refuse(_: Source) -> NoReturn:
            raise InvalidInputError(
                f"This file has no columns called {joined(needed_titles(study()), 7)}, so it is no worksheet. "
                "Keep the worksheet's row of titles, or add the file as earlier measurements."
            )

        def check(comma: Comma) -> None:
            if known := study():
                comma.check(known.objective)

        entries = items.table(lambda source: read_worksheet(source, study(), terms.columns, self.findings), refuse)
        if entries is not None:
            return Upload(entries, terms, items.warning, self.findings)
        items.beside = {}
        request = read_model(BatchTell, items.data(), check)
        entries = [Entry(f"items[{index}]", tell) for index, tell in enumerate(request.items)]
        return Upload(entries, terms.model_copy(update={"study_id": self._study_id(request.study_id)}), items.warning)

    def as_own(self, definition: Definition) -> OwnUpload:
        items, reader = self._items, self._reader(definition, self.terms)
        found = items.table(lambda source: (table := reader.read(source)) and (table, source), reader.refuse)
        table, source = found or (self._of_items(definition), "")
        return OwnUpload(table, definition.study_id, self.terms, self.findings, items.warning, source)

    def _reader(self, definition: Definition, terms: FileTerms) -> OwnReader:
        return OwnReader(definition, terms.columns, _context(definition, terms), self.findings)

    def _of_items(self, definition: Definition) -> OwnTable:
        """The terms may then stand in the body."""
        data, flat = without_flat_rows(self._items.data())
        request = read_model(Add, data, lambda comma: comma.check(definition.objective))
        study_id = self._study_id(request.study_id, *(row.study_id for row in request.items))
        self.terms = request.model_copy(update={"study_id": study_id})
        self.findings = Findings(request.failed_marks, lenient=self.findings.is_lenient)
        if flat:
            return self._reader(definition, request).read_flat(flat)
        if request.columns and request.items:
            raise InvalidInputError(
                'columns: it is for a table, or for flat rows such as {"T": 60, "yield": 81}; '
                "leave it out beside params or x",
                field="columns",
            )
        context = _context(definition, request)
        filled = request.model_copy(update={"items": [_in_context(own, context) for own in request.items]})
        return OwnTable([Row(f"items[{at}]", own) for at, own in enumerate(with_numbers(definition, filled).items)])


def read_upload(body: Body, definition: Callable[[], Definition | None] = lambda: None) -> Upload:
    return File(body).as_tells(definition)


def read_own_upload(body: Body, definition: Definition) -> OwnUpload:
    return File(body).as_own(definition)


def _context(definition: Definition, terms: FileTerms) -> dict[str, Choice]:
    """Checked here, so that no row is blamed for it."""
    context = with_numbers(definition, Add(items=[], context=terms.context)).context
    for name, setting in context.items():
        definition.space.coded(name, setting, "context")
    return context


def _in_context(own: Own, context: dict[str, Choice]) -> Own:
    if not context or own.params is None or own.x is not None:
        return own
    params = {name: setting for name, setting in own.params.items() if setting != "" or name not in context}
    return own.model_copy(update={"params": context | params})


def _only(study_ids: Iterable[str]) -> str:
    distinct = {study_id.strip() for study_id in study_ids} - {""}
    if len(distinct) > 1:
        raise InvalidInputError("study_id: it is given twice with different values; keep one", field="study_id")
    return "".join(distinct)
