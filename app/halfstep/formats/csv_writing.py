"""CSV in which no spreadsheet finds a formula, whichever delimiter it expects."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence

from halfstep.formats.layouts import Cells, Column

# A spreadsheet that expects another delimiter does not see the quotes, and starts a cell after each of these.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[ "]*+[=+\-@])""")
_APOSTROPHE = re.compile(r"""(?:^|(?<=[;\t\r\n]))'(?=[\s"]*+[=+\-@])""")
_INNER_FORMULA = re.compile(r""";(?=[ "]*+[=+\-@])""")


def text_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    safe = _FORMULA_START.sub("'", text)
    hidden = safe.startswith(("\t", "\r")) or safe.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{safe}" if hidden else safe


def original_text(cell: str) -> str:
    """Without the apostrophes of `text_cell`."""
    return _APOSTROPHE.sub("", cell) if "'" in cell else cell


def _cell(cell: object) -> object:
    if isinstance(cell, dict):  # JSON can spell the semicolon otherwise, and so stays exact
        return _INNER_FORMULA.sub(r"\\u003b", json.dumps(cell, ensure_ascii=False))
    return text_cell(cell) if isinstance(cell, str) and cell else cell


def csv_rows(rows: Iterable[Cells]) -> str:
    out = io.StringIO()
    plain, quoted = csv.writer(out), csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        cells = [cell if isinstance(cell, float) else _cell(cell) for cell in row]
        # A spreadsheet that splits at semicolons or tabs as well would otherwise start a new cell inside the text.
        splits = any(isinstance(cell, str) and (";" in cell or "\t" in cell) for cell in cells)
        (quoted if splits else plain).writerow(cells)
    return out.getvalue()


def csv_header(columns: Sequence[Column]) -> str:
    return csv_rows([[column.title for column in columns]])
