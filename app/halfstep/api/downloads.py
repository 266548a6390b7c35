"""Replies that are files: the worksheet and the export, as CSV or as a workbook."""

import json
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TypeVar

from sqlalchemy import select
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse

from halfstep import caps
from halfstep.api.runner import Runner, runner_of
from halfstep.errors import UnavailableError
from halfstep.formats import exports, layouts
from halfstep.formats.csv_writing import csv_header, csv_rows
from halfstep.formats.xlsx_worksheet import Worksheet
from halfstep.formats.xlsx_writing import Workbook
from halfstep.service import Service
from halfstep.store.tables import SHOWN, measurements, trials
from halfstep.study.replies.views import Batch
from halfstep.study.specification.definition import Definition

T = TypeVar("T")

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

_EXPORT_COORDINATES = 20_000  # at a time: the export stays small in memory, and tells get their turn
_CHUNK_BYTES = 2**18


def _headers(stem: str, kind: str) -> dict[str, str]:
    return {"Content-Type": MEDIA_TYPES[kind], "Content-Disposition": f'attachment; filename="{stem}.{kind}"'}


@contextmanager
def _scratch_space() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnavailableError(
            f"the server cannot write a temporary file ({error.strerror}); make room there, or use CSV"
        ) from None


def worksheet(definition: Definition, batch: Batch, kind: str) -> Response:
    columns = layouts.worksheet_columns(definition, kind, batch.shared)
    rows = layouts.worksheet_rows(definition, columns, batch.items)
    headers = _headers(f"{definition.name}-worksheet", kind)
    headers |= {"Halfstep-Action": batch.action, "Halfstep-Count": str(len(batch.items))}
    if kind == "csv":
        return Response(csv_header(columns) + csv_rows(rows), headers=headers)
    with _scratch_space(), closing(Worksheet("worksheet", columns, definition.specification.gains)) as book:
        book.fill(list(rows))
        return Response(book.finish().read_bytes(), headers=headers)


async def export(request: Request, definition: Definition, kind: str, *, plain: bool) -> Response:
    runner = runner_of(request)
    form = await runner.run(_plain, runner.service, definition) if plain else exports.whole_export(definition)
    content: AsyncIterator[str | bytes] | list[bytes] = []
    if request.method != "HEAD":
        content = _csv(runner, definition, form) if kind == "csv" else await _xlsx(request, definition, form)
    return StreamingResponse(content, headers=_headers(f"{definition.name}-{form.stem}", kind))


def _plain(service: Service, definition: Definition) -> exports.Export:
    """Its columns depend on what has been told, and must be known before the first row is written."""
    stderr, extras = measurements.c.stderr, measurements.c.extras
    query = select(stderr, extras).select_from(trials).join(measurements, SHOWN)
    query = query.where(trials.c.study_id == definition.study_id, trials.c.status.in_(exports.COUNTING))
    with service.database.reading() as connection:
        rows = connection.execute(query.where(stderr.is_not(None) | extras.is_not(None)))
        return exports.plain_export(definition, ((error, json.loads(text or "{}")) for error, text in rows))


async def _parts(
    runner: Runner, definition: Definition, form: exports.Export, write: Callable[[Iterable[layouts.Cells]], T]
) -> AsyncIterator[T]:
    """Each part is read in a transaction of its own, so a slow reader holds nothing."""
    size = min(max(_EXPORT_COORDINATES // len(definition.space.names), 1), caps.PAGE_ITEMS // 4)

    def part(after: str) -> tuple[T, str]:
        page = runner.service.trials(definition.name, int(after), size, definition.study_id)
        return write(form.rows(page.items)), page.next

    after = "-1"
    while after:
        written, after = await runner.run(part, after)
        yield written


async def _csv(runner: Runner, definition: Definition, form: exports.Export) -> AsyncIterator[str]:
    yield csv_header(form.columns)
    async for rows in _parts(runner, definition, form, csv_rows):
        yield rows


async def _xlsx(request: Request, definition: Definition, form: exports.Export) -> AsyncIterator[bytes]:
    """A workbook is an archive, so it is made whole, on disk, before its first byte is sent."""
    runner = runner_of(request)
    with _scratch_space():
        book = await runner.run(Workbook, form.stem, form.columns, definition.specification.gains)
        try:
            async for _ in _parts(runner, definition, form, book.add):
                if await request.is_disconnected():
                    raise ClientDisconnect
            path = await runner.run(book.finish)
        except BaseException:
            book.close()
            raise

    async def chunks() -> AsyncIterator[bytes]:
        with closing(book), path.open("rb") as file:
            while chunk := await runner.run(file.read, _CHUNK_BYTES):
                yield chunk

    return chunks()
