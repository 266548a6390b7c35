"""The rows of an Excel workbook. openpyxl reads it, once it is known to be of a size that can be read."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from halfstep import caps
from halfstep.errors import HalfstepError, InvalidInputError, TooLargeError
from halfstep.formats.cells import Date, Row, StoredNumber, Uncalculated

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AS = "use Save As, choose .xlsx or CSV, and upload that"
_FORMULA = re.compile(rb"<(?:\w++:)?f[\s>/]")
_SHEET = re.compile(rb"<(?:\w++:)?sheet\s")
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff])_")  # how a workbook stores a control character
_MOST_PARTS = 2_000
_MOST_PLACES = 5_000_000  # cells and the gaps between them, which cost time but no bytes
_ROW_PLACES = 4  # what a row costs by itself; a sheet that is formatted down to its last row still fits


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def read_workbook(data: bytes) -> dict[str, list[Row]]:
    """The rows that are not empty, of each visible sheet. A formula gives its stored result."""
    if data.startswith(_OLD_OFFICE):
        raise InvalidInputError(f"this is an .xls file, or a workbook with a password; {_SAVE_AS}")
    try:
        return _sheets(*_unpacked(data))
    except HalfstepError:
        raise
    except Exception as error:  # zipfile and openpyxl raise nearly every kind for a broken file
        raise InvalidInputError(f"the file is a damaged workbook, or another kind of archive; {_SAVE_AS}") from error


def _too_large(what: str) -> TooLargeError:
    return TooLargeError(f"the workbook {what}; copy the table into a new workbook, or save it as CSV")


def _unpacked(data: bytes) -> tuple[io.BytesIO, bool]:
    """The archive without compression, so that no part can outgrow its stated size, and whether it has formulas."""
    copy, elements, sheets, formulas = io.BytesIO(), 0, 0, False
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(copy, "w") as stored:
        parts = {part.filename: part for part in packed.infolist()}
        if sum(part.file_size for part in parts.values()) > caps.WORKBOOK_BYTES:
            raise _too_large(f"unpacks to more than the limit of {caps.WORKBOOK_BYTES >> 20} MB")
        if len(parts) > _MOST_PARTS:
            raise _too_large(f"has more than {_MOST_PARTS:,} parts")
        if "content.xml" in parts:
            raise InvalidInputError(f"this is an OpenDocument file; {_SAVE_AS}")
        for name, part in parts.items():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("no workbook is compressed so, and zipfile would unpack it without a limit")
            with packed.open(part) as file:
                stored.writestr(name, content := file.read(part.file_size))
            markup = content.replace(b"\0", b"")  # it may be UTF-16
            if b"<!ENTITY" in markup and not name.endswith(".svg"):
                raise zipfile.BadZipFile("no workbook declares entities, which can expand without a limit")
            elements += markup.count(b"<") - markup.count(b"</")
            if elements > caps.WORKBOOK_ELEMENTS:
                raise _too_large(f"unpacks to more than the limit of about {caps.WORKBOOK_ELEMENTS // 2:,} cells")
            sheets += len(_SHEET.findall(markup))
            formulas = formulas or _FORMULA.search(markup) is not None
    if sheets > caps.WORKBOOK_SHEETS:
        raise _too_large(f"has more than {caps.WORKBOOK_SHEETS} sheets")
    return copy, formulas


def _sheets(archive: io.BytesIO, has_formulas: bool) -> dict[str, list[Row]]:
    from openpyxl import load_workbook  # slow to load

    # openpyxl gives either results or formulas. Only both tell an empty cell from a formula that was never calculated.
    results = load_workbook(archive, read_only=True, data_only=True, keep_links=False)
    formulas = load_workbook(archive, read_only=True, keep_links=False) if has_formulas else None
    sheets: dict[str, list[Row]] = {}
    places = 0
    for sheet in results.worksheets:
        if sheet.sheet_state != "visible":
            continue
        rows = sheets[sheet.title] = []
        written = _rows(formulas[sheet.title]) if formulas else repeat(())
        for number, (cells, sources) in enumerate(zip(_rows(sheet), written, strict=False), 1):
            if (places := places + len(cells) + _ROW_PLACES) > _MOST_PLACES:
                raise _too_large(f"spreads over more than {_MOST_PLACES:,} cells")
            if not cells:
                continue
            texts = [_text(cell, source) for cell, source in zip(cells, sources or cells, strict=True)]
            if any(texts):
                rows.append((number, texts))
    return sheets


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state too small a size, which would hide rows
    yield from sheet.iter_rows()


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        never_calculated = source.data_type == "f" and cell.data_type != "str"
        return Uncalculated(getattr(source.value, "text", source.value)) if never_calculated else ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return StoredNumber(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Date(str(value).removesuffix(" 00:00:00"))
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)
