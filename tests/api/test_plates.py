"""A worksheet's shared values: stated once, and corrected once."""

import csv
import io

import openpyxl
import pytest

from tests.support.api import HttpStudy, ok, refused

PLATE = {
    "dose": [0, 10],
    "time": [1, 9],
    "oven": {"low": 60, "high": 110, "unit": "°C", "per_batch": True},
    "lot": {"choices": ["007", "=R&D"], "context": True},
}


@pytest.fixture
def study(api):
    return HttpStudy(api, parameters=PLATE, context={"lot": "007"})


def download(study, kind, **fields):
    reply = study.http.post(f"{study.path}/batch/ask?format={kind}", json={"count": 4} | fields)
    assert reply.is_success, reply.text
    return reply.content


class Sheet:
    """An Excel worksheet. Its rows are counted from the first trial's."""

    def __init__(self, study, **fields):
        self.book = openpyxl.load_workbook(io.BytesIO(download(study, "xlsx", **fields)))
        self.titles = [cell.value for cell in self.book.active[1]]

    def cell(self, title, row=0):
        return self.book.active.cell(row + 3, self.titles.index(title) + 1)

    def column(self, title):
        return [self.cell(title, row).value for row in range(self.book.active.max_row - 2)]

    def filled(self, rows=range(4), title="value", **cells):
        for row in rows:
            self.cell(title, row).value = row + 0.5
        for name, cell in cells.items():
            self.cell(f"shared:{name}").value = cell
        self.book.save(data := io.BytesIO())
        return data.getvalue()


def upload(study, content, verb="batch/tell"):
    return study.http.post(f"{study.path}/{verb}", content=content)


def as_csv(rows, delimiter=","):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue().encode()


def measured(study):
    return [one for one in study.listed("trials") if one["status"] == "measured"]


def ovens(study):
    return [(one["actual"] or one["x"])[2] for one in measured(study)]


def test_a_workbook_states_them_once_and_keeps_every_column_filled(study):
    sheet = Sheet(study, context={"lot": "=R&D"}, hold={"time": "2,5"})
    assert sheet.titles[-4:] == ["value", "shared:time", "shared:oven", "shared:lot"]
    oven = sheet.cell("param:oven").value
    for name, setting in {"time": 2.5, "oven": oven, "lot": "=R&D"}.items():
        assert sheet.column(f"param:{name}") == [setting] * 4
        assert sheet.column(f"shared:{name}") == [setting, None, None, None]
        assert sheet.cell(f"shared:{name}").fill.fill_type == "solid"
        assert sheet.cell(f"param:{name}").font.color != sheet.cell("param:dose").font.color
    assert sheet.cell("shared:lot").data_type == "s"
    assert f"time 2.5, oven {oven:.10g} °C, lot =R&&D" in sheet.book.active.oddHeader.left.text
    assert [one["warning"] for one in ok(upload(study, sheet.filled()))["items"] if "edited" in one["warning"]] == []
    assert [one["actual"] for one in measured(study)] == [None] * 4


def test_one_cell_corrects_the_plate_and_a_rows_own_cell_wins(study, api):
    sheet = Sheet(study, hold={"oven": 80.25})
    sheet.cell("param:oven", 3).value = 85
    content = sheet.filled(rows=[1, 2, 3], oven=80, lot="'=R&D")
    assert "shared setting of 'oven', 'lot' was edited" in ok(upload(study, content))["items"][0]["warning"]
    assert [one["actual"][2:] for one in measured(study)] == [[80, 1], [80, 1], [85, 1]]
    export = study.http.get(f"{study.path}/trials.xlsx").content
    assert ok(upload(study, export, "add"))["added"] == ok(upload(study, content, "add"))["added"] == 0
    for table in (export, content):
        ok(upload(other := HttpStudy(api, parameters=PLATE), table, "add"))
        assert [(one["actual"] or one["x"])[2:] for one in measured(other)] == [[80, 1], [80, 1], [85, 1]]


def test_it_can_be_corrected_after_the_upload_and_an_old_copy_takes_nothing_back(study):
    sheet = Sheet(study, hold={"oven": 80})
    sheet.cell("note").value = "cloudy"
    copies = [sheet.filled(oven=oven) for oven in (80, 83, 84)]
    ok(upload(study, copies[0]))
    ok(study.post("correct", trial=1, value=9, extras={"pH": 7}))
    for copy, oven in zip([*copies, *copies], [80, 83, 84, 84, 84, 84], strict=True):
        assert all(one["repeat"] for one in ok(upload(study, copy))["items"])
        assert ovens(study) == [oven] * 4
    kept = [(one["value"], one["note"], one["extras"]) for one in measured(study)[:2]]
    assert kept == [(0.5, "cloudy", {}), (9, "", {"pH": 7})]


def test_a_late_correction_leads_where_one_in_time_does(api):
    def recommended(*ovens):
        study = HttpStudy(api, parameters=PLATE, context={"lot": "007"})
        sheet = Sheet(study, hold={"oven": 80}, count=12)
        for oven in ovens:
            ok(upload(study, sheet.filled(range(12), oven=oven)))
        return study.read()["recommendation"]["x"]

    assert recommended(80, 95) == pytest.approx(recommended(95))


def test_a_late_correction_keeps_each_objective_and_each_failure(api):
    study = HttpStudy(api, parameters=PLATE, context={"lot": "007"}, objectives={"y": "maximize", "c": "minimize"})
    sheet = Sheet(study, hold={"oven": 80})
    sheet.cell("value:c", 0).value, sheet.cell("value:y", 2).value = 7, "failed"
    for oven in (80, 83):
        ok(upload(study, sheet.filled([0, 1], "value:y", oven=oven)))
    told = [(one["status"], one["actual"][2]) for one in study.listed("trials")[:3]]
    assert told == [("measured", 83), ("measured", 83), ("failed", 83)]
    assert [one["values"] for one in measured(study)] == [{"y": 0.5, "c": 7}, {"y": 1.5, "c": None}]


def test_a_workbook_saved_as_rounded_csv_is_no_correction(study):
    sheet = Sheet(study, hold={"oven": 80.3127})
    sheet.filled()
    rows = [
        [f"{cell:.2f}".replace(".", ",") if isinstance(cell, float) else cell for cell in row]
        for row in sheet.book.active.values
    ]
    ok(upload(study, as_csv(rows, ";").replace(b"007", b"7")))
    assert [one["actual"] for one in measured(study)] == [None] * 4


def test_a_csv_file_takes_the_column_too_and_each_plate_keeps_its_own(study):
    plates = [list(csv.reader(io.StringIO(download(study, "csv", hold={"oven": oven}).decode()))) for oven in (80, 99)]
    assert plates[0][0][-1] == "value"

    def stacked(cells):
        rows = [[*row[:-1], 1, cells.get(at, "")] for at, row in enumerate(plates[0][1:] + plates[1][1:])]
        return as_csv([[*plates[0][0], "Shared:Oven"], *reversed(rows)])

    refused(upload(study, stacked({0: 80, 1: 83})), 422, "shared:oven", "'80'", "'83'", "keep one")
    refused(upload(study, stacked({2: "83 °C"})), 422, "shared:Oven", "without a unit")
    ok(upload(study, stacked({2: 83})))
    assert ovens(study) == [83] * 4 + [99] * 4
