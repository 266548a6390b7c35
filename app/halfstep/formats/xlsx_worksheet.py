"""The Excel worksheet: a workbook with what helps the person who fills it in."""

from collections.abc import Sequence
from itertools import accumulate, zip_longest
from textwrap import shorten

from halfstep.formats.layouts import Cells, setting_cell
from halfstep.formats.xlsx_writing import Workbook, write_cells
from halfstep.objective.goals import VALUE

_MOST_LISTED = 50_000  # choices in all the drop-downs; with many more, the sheet would be too large to upload again
_LISTS = "choices"  # the hidden sheet that holds them
_HEADER_CHARACTERS = 240  # Excel takes 255 in a printed header, with its codes
_TO_TYPE_OVER = {"bold": True, "bg_color": "#FFF2CC", "border": 1, "align": "center"}
_HOW_TO_FILL = "Type one number. If the measurement failed, type failed. Leave it empty if it is still to come."
_HINT = "The same in every row. If it really was otherwise, type over the yellow cell: that corrects all the rows."


class Worksheet(Workbook):
    def fill(self, rows: Sequence[Cells]) -> None:
        stated = [at for at, column in enumerate(self._columns) if column.is_statement]
        self.add(rows[:1])
        if rows and stated:
            self._state(stated, rows)
        self.add(rows[1:])
        if rows:
            self._add_drop_downs()
            self._explain_values()

    def _explain_values(self) -> None:
        """When a value's cell is picked, and under every printed page."""
        prompt = {"validate": "any", "input_title": "The measured value", "input_message": _HOW_TO_FILL}
        for at, column in enumerate(self._columns):
            if column.title.partition(":")[0] == VALUE:
                self._sheet.data_validation(self._top, at, self._row - 1, at, prompt)
        self._sheet.set_footer(f"&L{_HOW_TO_FILL}")

    def _state(self, places: list[int], rows: Sequence[Cells]) -> None:
        """On the screen, in the first row's cells beside the table. On paper, above every page."""
        sheet, phrases = self._sheet, []
        for at in places:
            column, cell = self._columns[at], rows[0][at]
            assert column.parameter is not None
            style = self._book.add_format(_TO_TYPE_OVER | {"num_format": self._number_format(column)})
            write_cells(sheet, self._top, [*[None] * at, cell], style)
            text = f"{cell:.10g}" if isinstance(cell, float) else cell
            phrases.append(f"{column.parameter.name} {text} {column.unit}".rstrip())
        box = {"width": 300, "height": 70, "x_offset": 2, "y_offset": 6, "object_position": 3, "line": {"none": True}}
        sheet.insert_textbox(self._top + 1, places[0], _HINT, box)
        statement = f"In every row: {', '.join(phrases)}".replace("&", "&&")  # a lone one starts a code
        sheet.set_header(f"&L&B{shorten(statement, _HEADER_CHARACTERS, placeholder=' …')}")
        sheet.print_area(0, 0, self._top + len(rows) - 1, places[0] - 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0, self._top - 1)

    def _add_drop_downs(self) -> None:
        """Offer each parameter's choices. A list in the rule itself could hold no comma."""
        import xlsxwriter

        menus = {at: one.parameter.menu for at, one in enumerate(self._columns) if one.parameter and one.parameter.menu}
        shortest_first = sorted(menus, key=lambda at: len(menus[at].offered))
        totals = accumulate(len(menus[at].offered) for at in shortest_first)
        listed = [at for at, total in zip(shortest_first, totals, strict=True) if total <= _MOST_LISTED]
        if not listed:
            return
        lists = [[setting_cell(menus[at], choice) for choice in menus[at].offered] for at in listed]
        sheet = self._book.add_worksheet(_LISTS)
        sheet.hide()
        for row, cells in enumerate(zip_longest(*lists)):
            write_cells(sheet, row, list(cells))
        for place, (at, choices) in enumerate(zip(listed, lists, strict=True)):
            first, last = (
                xlsxwriter.utility.xl_rowcol_to_cell(row, place, True, True) for row in (0, len(choices) - 1)
            )
            # Only a warning, since a withdrawn choice may be typed.
            rule = {"validate": "list", "source": f"={_LISTS}!{first}:{last}", "error_type": "warning"}
            rule["error_message"] = "This is not one of the choices on offer."
            bottom = self._top if self._columns[at].is_statement else self._row - 1
            self._sheet.data_validation(self._top, at, bottom, at, rule)
