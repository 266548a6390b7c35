"""Small Excel workbooks."""

import io
import subprocess
import zipfile

import openpyxl

SHEET = "xl/worksheets/sheet1.xml"


def workbook(*sheets, merged=(), hidden=()):
    """A cell may be a number and its format. `merged` ranges and `hidden` rows are on every sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Plate {index}")
        for number, row in enumerate(rows, 1):
            sheet.append([cell[0] if isinstance(cell, tuple) else cell for cell in row])
            for column, cell in enumerate(row, 1):
                if isinstance(cell, tuple):
                    sheet.cell(number, column).number_format = cell[1]
        for cells in merged:
            sheet.merge_cells(cells)
        for number in hidden:
            sheet.row_dimensions[number].hidden = True
    book.save(data := io.BytesIO())
    return data.getvalue()


def saved_by_libreoffice(books, folder):
    """Each of these workbooks by its name, once LibreOffice has opened and saved it. It is slow to start."""
    files = {name: folder / f"{index}.xlsx" for index, name in enumerate(books)}
    for name, file in files.items():
        file.write_bytes(books[name])
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "saved", *files.values()]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return {name: (folder / "saved" / file.name).read_bytes() for name, file in files.items()}


def repacked(data, part, old, new):
    """The workbook with a change in one part."""
    with zipfile.ZipFile(io.BytesIO(data)) as before, zipfile.ZipFile(out := io.BytesIO(), "w") as after:
        assert old in before.read(part)
        for name in before.namelist():
            content = before.read(name)
            after.writestr(name, content.replace(old, new, 1) if name == part else content, zipfile.ZIP_DEFLATED)
    return out.getvalue()
