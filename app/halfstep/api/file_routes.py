"""The routes that take many measurements at once: to look at a file, to store it, and to withdraw it."""

import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from halfstep import caps
from halfstep.api import inputs
from halfstep.api.access import caller_of
from halfstep.api.openapi import KEY, NAME, OF_A_FILE, takes
from halfstep.api.replies import json_reply
from halfstep.api.runner import runner_of
from halfstep.errors import ForbiddenError
from halfstep.formats import intake, uploads
from halfstep.formats.fields import read_model
from halfstep.identity import new_study
from halfstep.study.replies import files
from halfstep.study.replies.files import Addition, ImportEntry, Preview, Receipts, Withdrawal
from halfstep.study.rules import importing
from halfstep.study.specification.requests import Add, BatchTell, FileTerms, Withdraw
from halfstep.study.specification.specification import Specification
from halfstep.validation import Input

router = APIRouter()


def _query(name: str, description: str, **schema: Any) -> dict[str, Any]:
    return OF_A_FILE[0] | {"name": name, "description": description, "schema": {"type": "string"} | schema}


_TERMS = (
    _query("failed_marks", "For a file: what stands for a failed measurement, once for each or as a JSON list."),
    _query("differing", "What becomes of a row that contradicts a stored one.", enum=["pass", "new", "correct"]),
    _query("file_name", "The name under which the import is listed."),
)
_OF_A_SHEET = (OF_A_FILE[0], *_TERMS)
_OF_A_TABLE = (*OF_A_FILE, *_TERMS, _query("repeats", "What becomes of rows that are stored.", enum=["pass", "new"]))
_OF_A_PREVIEW = (
    _query("worksheet", "Read the file as batch/tell does.", type="boolean"),
    _query("specification", "As JSON: read the file for a study that is yet to be created."),
)


class _Previewed(Input):
    worksheet: bool = False
    specification: Specification | None = None


@dataclass(frozen=True, slots=True)
class Imports:
    items: list[ImportEntry]


@router.post(
    "/batch/tell",
    response_model=Receipts | files.WorksheetReceipts,
    openapi_extra=takes(NAME, *_OF_A_SHEET, body=BatchTell),
)
async def batch_tell(request: Request) -> Response:
    """Tell several measurements, or upload a filled-in worksheet. All are stored, or none."""
    runner, name, body = runner_of(request), inputs.name(request), await inputs.receive(request)
    upload = await runner.parse_sheet(
        lambda sheet: uploads.read_upload(sheet, lambda: runner.service.definition(name)), body
    )
    _check_may_correct(request, upload.terms)
    return json_reply(await runner.apply("batch tell", name, intake.tell, upload))


@router.post("/add", response_model=Addition, openapi_extra=takes(NAME, KEY, *_OF_A_TABLE, body=Add))
async def add(request: Request) -> Response:
    """Add measurements that were made elsewhere, as items or as a table. No row is added twice unless you say so."""
    runner, name, body = runner_of(request), inputs.name(request), await inputs.receive(request, caps.ADDED_BYTES)
    definition = await runner.run(runner.service.definition, name, lane="look-up")
    upload = await runner.run(uploads.read_own_upload, body, definition, lane="import")
    _check_may_correct(request, upload.terms)
    return json_reply(await runner.apply("import", name, intake.add, upload, inputs.idempotency_key(request)))


def _check_may_correct(request: Request, terms: FileTerms) -> None:
    if terms.differing == "correct" and caller_of(request).role != "admin":
        raise ForbiddenError(
            "differing: only an admin may correct what is stored; pass those rows over, or ask one", field="differing"
        )


@router.post("/preview", response_model=Preview, openapi_extra=takes(NAME, *_OF_A_TABLE, *_OF_A_PREVIEW, body=Add))
async def preview(request: Request) -> Response:
    """Say what `add`, or `batch/tell`, would make of a file. Nothing is stored."""
    runner, name, body = runner_of(request), inputs.name(request), await inputs.receive(request, caps.ADDED_BYTES)

    def read() -> Preview:
        file = uploads.File(body, *_Previewed.model_fields, lenient=True)
        asked = read_model(_Previewed, {field: one for field, one in file.more.items() if one})
        rule = partial(intake.preview, file=file, as_worksheet=asked.worksheet)
        if asked.specification is None:
            return runner.service.look(name, rule)
        return rule(new_study(asked.specification.model_copy(update={"continues": None}), time.time()))

    return json_reply(await runner.run(read, lane="import"))


@router.get("/imports", response_model=Imports, openapi_extra=takes(NAME))
async def imports(request: Request) -> Response:
    """The latest uploads, oldest first."""
    runner, name = runner_of(request), await inputs.checked_name(request)
    return json_reply(Imports(await runner.run(runner.service.look, name, files.imports)))


@router.post("/withdraw", response_model=Withdrawal, openapi_extra=takes(NAME, body=Withdraw))
async def withdraw(request: Request) -> Response:
    """Take an import back. The ledger keeps its rows, and they no longer count."""
    event = await inputs.body(request, Withdraw)
    return json_reply(await runner_of(request).apply("change", inputs.name(request), importing.withdraw, event))
