"""The archive that an Excel workbook is, and whether it is of a size that can be read."""

import io
import re
import zipfile

from halfstep import caps
from halfstep.errors import InvalidInputError, TooLargeError

SAVE_AS = "use Save As, choose .xlsx or CSV, and upload that"

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET = re.compile(rb"<(?:\w++:)?sheet\s")
_MOST_PARTS = 2_000


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def too_large(what: str) -> TooLargeError:
    return TooLargeError(f"the workbook {what}; copy the table into a new workbook, or save it as CSV")


def unpacked(data: bytes) -> io.BytesIO:
    """The archive without compression, so that no part can outgrow its stated size."""
    if data.startswith(_OLD_OFFICE):
        raise InvalidInputError(f"this is an .xls file, or a workbook with a password; {SAVE_AS}")
    copy, elements, sheets = io.BytesIO(), 0, 0
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(copy, "w") as stored:
        parts = {part.filename: part for part in packed.infolist()}
        if sum(part.file_size for part in parts.values()) > caps.WORKBOOK_BYTES:
            raise too_large(f"unpacks to more than the limit of {caps.WORKBOOK_BYTES >> 20} MB")
        if len(parts) > _MOST_PARTS:
            raise too_large(f"has more than {_MOST_PARTS:,} parts")
        if "content.xml" in parts:
            raise InvalidInputError(f"this is an OpenDocument file; {SAVE_AS}")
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
                raise too_large(f"unpacks to more than the limit of about {caps.WORKBOOK_ELEMENTS // 2:,} cells")
            sheets += len(_SHEET.findall(markup))
    if sheets > caps.WORKBOOK_SHEETS:
        raise too_large(f"has more than {caps.WORKBOOK_SHEETS} sheets")
    return copy
