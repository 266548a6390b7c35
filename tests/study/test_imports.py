"""Looking at a table before it is added, adding it again, and withdrawing it."""

import io

import openpyxl
import pytest

import halfstep
from halfstep import Optimizer

BOX = {"a": (0, 10), "b": (0, 10)}
GRID = [(a, b) for a in (1, 3, 5, 7, 9) for b in (1, 5, 9)]


def bowl(a, b, at=3):
    return (a - at) ** 2 + (b - at) ** 2


def table(at=3, shift=0):
    return [{"a": a + shift, "b": b, "value": bowl(a + shift, b, at)} for a, b in GRID]


def measure(study, count):
    points = []
    for _ in range(count):
        trial = study.ask()
        study.tell(trial, bowl(**trial.params))
        points.append(trial.x)
    return points


@pytest.mark.parametrize("method", ["spsa1a", "guided"])
def test_a_study_goes_on_as_if_a_withdrawn_table_had_never_come(method):
    misled, spared = (Optimizer(parameters=BOX, method=method, seed=1) for _ in range(2))
    for study in (misled, spared):
        study.add(table())
    wrong = misled.add([row | {"value": row["value"] - 50} for row in table(at=9, shift=0.5)])
    assert misled.recommendation.x != pytest.approx(spared.recommendation.x, abs=1)
    assert misled.withdraw(wrong.import_id).withdrawn == len(GRID)
    assert misled.recommendation.x == pytest.approx(spared.recommendation.x)
    assert measure(misled, 3) == measure(spared, 3)


def test_withdrawn_rows_are_kept_and_the_same_file_can_come_again(anywhere):
    study = anywhere(parameters=BOX)
    first = study.add(table()).import_id
    assert [study.withdraw(first).repeat for _ in range(2)] == [False, True]
    assert {(one.status, one.value is None) for one in study.trials()} == {("withdrawn", False)}
    assert (study.recommendation.value, study.recommendation.x) == (None, [5, 5])
    with pytest.raises(halfstep.ConflictError, match="was withdrawn"):
        study.correct(0, 1.0)
    assert study.add(table()).added == len(GRID)
    assert study.withdraw(first).withdrawn == 0
    assert [(one.rows, one.first_trial, one.withdrawn) for one in study.imports()] == [(15, 0, True), (15, 15, False)]
    with pytest.raises(halfstep.NotFoundError, match="no import 7"):
        study.withdraw(7)


@pytest.mark.parametrize("fields", [{}, {"gains": {"a": 0.1, "c": 0.1}}, {"track": True}])
def test_a_table_that_came_in_the_middle_leaves_no_trace_in_the_search(fields):
    misled, spared = (Optimizer(parameters=BOX, seed=1, **fields) for _ in range(2))
    for study in (misled, spared):
        while study.iterations < 6:
            measure(study, 1)
    misled.withdraw(misled.add([{"a": 9, "b": 9, "value": -1000}]).import_id)
    assert measure(misled, 8) == measure(spared, 8)


def test_a_long_withdrawn_table_hides_no_reading_that_came_before_it():
    study = Optimizer(parameters=BOX, seed=1)
    study.add(table())
    before = study.recommendation
    study.withdraw(study.add([{"x": [row / 500, 9], "value": row} for row in range(4000)]).import_id)
    study.add([{"a": 2, "b": 2, "value": bowl(2, 2)}])
    assert study.recommendation.x == pytest.approx(before.x, abs=0.2)
    assert study.current.x == pytest.approx(before.x, abs=0.5)


def test_the_context_of_withdrawn_rows_is_forgotten():
    lot = {"name": "lot", "choices": ["A", "B"], "context": True}
    study = Optimizer(parameters=[{"name": "a", "low": 0, "high": 9}, lot], seed=1)
    study.add([{"a": 1, "lot": "B", "value": 1}])
    study.withdraw(study.add([{"a": 2, "lot": "A", "value": 2}]).import_id)
    assert study.recommendation.context == {"lot": "B"}


def test_a_mended_title_brings_the_readings_in_and_that_can_be_withdrawn(anywhere):
    study, rows = anywhere(parameters=BOX, constraints=["impurity <= 3"]), b"\n1,2,3,2.5\n4,5,6,9\n"
    study.add(b"a,b,value,impurities" + rows)
    study.correct(1, 6, note="checked")
    mended = study.add(b"a,b,value,impurity" + rows)
    assert mended.summary == "0 measurements added; 2 completed with readings that were missing."
    assert [one.extras["impurity"] for one in study.trials()] == [2.5, 9]
    assert study.withdraw(mended.import_id).restored == 2
    assert [one.extras for one in study.trials() if one.status == "measured"] == [
        {"impurities": 2.5},
        {"impurities": 9},
    ]


@pytest.mark.parametrize(("title", "first"), [("impurity", "2.38%"), ("water", "2,38 %"), ("impurity", "n.d.")])
def test_a_cell_that_is_mended_to_its_number_is_no_new_row(title, first):
    study = Optimizer(parameters=BOX, constraints=["impurity <= 3"])
    for cell in (first, "2.38", first):
        study.add(f"a;b;value;{title}\n1;2;3;{cell}\n".encode())
    assert [one.extras for one in study.trials()] == [{title: 2.38}]


def test_the_person_decides_what_becomes_of_repeats_and_of_rows_that_differ():
    study = Optimizer(parameters=BOX, constraints=["impurity <= 3"])

    def row(impurity, **terms):
        study.add(f"a,b,value,impurity\n1,2,3,{impurity}\n".encode(), **terms)
        return [one.extras["impurity"] for one in study.trials() if one.status == "measured"]

    assert [row(1), row(2, differing="pass"), row(2, differing="correct"), row(1)] == [[1], [1], [2], [2]]
    assert [row(4, differing="correct"), row(4, repeats="new")] == [[4], [4, 4]]


def test_a_preview_says_what_each_row_and_column_is_and_stores_nothing(anywhere):
    study = anywhere(parameters=BOX)
    study.add([{"a": 1, "b": 1, "value": 1}, {"a": 2, "b": 2, "value": 2, "note": "dry"}])
    file = b"a,b,Yield,note,who\n1,1,1,,\n2,2,2,wet,\n3,3,3,,me\n4,4,,,\n5,5,n.d.,,\n6,6,6 g,,\n7,x,7,,\n"
    unknown = study.preview(file)
    assert (unknown.missing, [one.meaning for one in unknown.columns]) == (["value"], ["a", "b", "", "note", ""])
    found = study.preview(file, columns={"Yield": "value"}, failed_marks=["N.D."], differing="pass")
    assert [(one.meaning, one.example) for one in found.columns[2:]] == [
        ("value", "1"),
        ("note", "wet"),
        ("extra:who", "me"),
    ]
    fates = [one.fate for one in sorted(found.rows, key=lambda one: one.place)]
    assert fates == ["repeat", "differs", "new", "empty", "failed", "unreadable", "unreadable"]
    assert found.marks == {"n.d.": 1} and found.refusal.startswith("Row 7: value: '6 g' is not a number")
    assert (len(study.trials()), len(study.imports())) == (2, 1)


def test_a_value_that_is_mended_in_a_file_corrects_its_row(anywhere):
    study, rows = anywhere(parameters=BOX), table()
    study.add([rows[0] | {"value": 999}, rows[1] | {"value": None}, *rows[2:]])
    found = study.preview(rows, differing="pass")
    assert [one.detail for one in found.rows if one.fate == "differs"] == [
        "the value is 8 here, and 999 in the study",
        "the value is 8 here, and 'failed' in the study",
    ]
    mended = study.add(rows, differing="correct")
    assert [one.value for one in study.trials() if one.status != "superseded"] == [row["value"] for row in rows]
    assert study.preview(rows, differing="pass").counts == {"repeat": 15}
    study.withdraw(mended.import_id)
    assert study.preview(rows, differing="pass").counts == {"repeat": 13, "differs": 2}


def test_a_preview_warns_that_a_mended_setting_leaves_the_wrong_row_in():
    study, rows = Optimizer(parameters=BOX), table()
    study.add([*rows[:4], rows[4] | {"a": 8}, *rows[5:]])
    assert "lacks its trial 4. If this file is to replace that import" in study.preview(rows).warning
    assert study.preview([row | {"value": 0} for row in rows], differing="pass").counts == {"new": 15}


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_two_corrections_are_withdrawn_in_either_order_and_can_be_made_again(order):
    study, rows = Optimizer(parameters=BOX), table()
    study.add(rows)
    mended = [study.add([rows[0] | {"value": value}, *rows[1:]], differing="correct").import_id for value in (70, 80)]
    said = [study.withdraw(mended[at]).warning for at in order]
    assert study.trials()[0].value == rows[0]["value"]
    assert ("changed again afterwards" in said[0], said[1]) == (order == (0, 1), "")
    study.add([rows[0] | {"value": 70}, *rows[1:]], differing="correct")
    assert [one.value for one in study.trials() if one.status == "measured"] == [
        70,
        *(row["value"] for row in rows[1:]),
    ]


def test_withdrawing_says_that_a_later_file_may_have_had_its_rows():
    study, rows = Optimizer(parameters=BOX), table()
    first, _ = study.add(rows[:5]), study.add(rows)
    assert "bring that file in again" in study.withdraw(first.import_id).warning
    assert study.add(rows).added == 5


def test_a_preview_names_a_value_that_may_be_a_slip():
    study, rows = Optimizer(parameters=BOX), table()
    assert study.preview(rows).warning == ""
    rows[6]["value"] = 414
    assert "Row 8: 414 is far from the other values, which run from 4 to 72." in study.preview(rows).warning


@pytest.mark.parametrize(("limit", "stored", "words"), [(3, 2.5, "is in percent"), (0.03, "2.5%", "as text")])
@pytest.mark.parametrize("as_workbook", [False, True])
def test_a_limited_reading_with_a_percent_sign_is_a_number_if_its_limit_can_be_no_fraction(
    limit, stored, words, as_workbook
):
    study, file = Optimizer(parameters=BOX, constraints=[f"impurity <= {limit}"]), io.BytesIO()
    rows, book = [["a", "b", "value", "Impurities"], ["1", "2", "3", "2.5%"]], openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file)
    content = file.getvalue() if as_workbook else "\n".join(map(",".join, rows)).encode()
    assert words in study.add(content, columns={"Impurities": "impurity"}).warning
    assert study.trials()[0].extras == {"impurity": stored}
