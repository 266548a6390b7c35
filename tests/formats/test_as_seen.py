"""A table is read as its reader saw it, or refused. The workbooks are those that LibreOffice has saved."""

import io

import pandas as pd
import pytest

from halfstep import InvalidInputError, Optimizer
from halfstep.formats.descriptor_tables import with_table
from tests.support.api import HttpStudy, ok, refused
from tests.support.workbooks import saved_by_libreoffice, workbook

X = {"x": (0, 100)}
IN_PERCENT = {"parameters": {"x": {"low": 0, "high": 100, "unit": "vol%"}}, "unit": "%"}
LIMITED = {"parameters": X, "constraints": ["impurity <= 2"]}


def percent(number):
    return number, "0.0%"


def from_pandas(**columns):
    pd.DataFrame(columns).to_excel(file := io.BytesIO(), index=False, engine="xlsxwriter")
    return file.getvalue()


# Each number, its format, and what is read under a title with (%).
FORMATS = [
    (0.07, "0%", 7),
    (0.85432, "0.0 %", 85.432),
    (-0.125, "0.0%;[Red]-0.0%", -12.5),
    (-3, "0%;-0.0", -3),
    (0.5, "[>1]0;0%", 50),
    (40, "[>1]0;0%", 40),
    (85, '0.0" %"', 85),
    (86, "0.0\\%", 86),
    (87, "0.0_%", 87),
    (1234.5, "#,##0.00", 1234.5),
    (1_500_000, '0.0,,"M"', 1_500_000),
    (2.5, "[$€-407] 0.00", 2.5),
    (0.25, "# ?/?", 0.25),
    (12, "000", 12),
    ("=17/20", "0%", 85),
]
NO_NUMBERS = {
    "share": (percent(0.85), "shows 85%, which could mean 85 or 0.85"),
    "thousands": ((1500, "#,##0.0,"), "holds 1500, but its format shows it in thousands"),
    "duration": ((1.5, "[h]:mm"), "date or time"),
    "seconds": ((0.001, "[s]"), "date or time"),
    "stopwatch": ((0.001, "mm:ss.0"), "date or time"),
    "boolean": (True, "'TRUE' is not a number"),
    "error": ("=1/0", "'#DIV/0!' is not a number"),
}
FORMULAS = {"x": [1, 2], "a": [5, 7], "value": ["=B2+0.5", "=B3-7"]}
BOOKS = {
    "formats": workbook([["x", "value (%)"], *([1, (number, shown)] for number, shown, _ in FORMATS)]),
    "no numbers": workbook(*([["x", name], [1, cell]] for name, (cell, _) in NO_NUMBERS.items())),
    "mixed": workbook([["x", "value", "humidity"], [30, 80], [percent(0.4), percent(0.85), percent(0.45)]]),
    "settings": workbook([["x", "value"], [percent(0.4), 1], [percent(0.6), 2]]),
    "limit": workbook([["x", "value", "impurity"], [1, 2, percent(0.05)]]),
    "worksheet": workbook([["trial", "param:x", "Impurity (%)", "value"], [0, *map(percent, (0.4, 0.05, 0.85))]]),
    "names": workbook([["x", "lot", "value"], [percent(0.1), (7, "000"), 1]]),
    "formulas": workbook([[*FORMULAS], *map(list, zip(*FORMULAS.values(), strict=True))]),
    "pandas": from_pandas(**FORMULAS),
    "errors": workbook([["x", "value"], ["=1/0", "=NA()"], [1, 2]]),
    "merged": workbook(
        [["x", "value", "impurity"], [], [10, 1, 3], [None, 2], [20, 5, 1], [30, None, 1]],
        merged=["A1:A2", "A3:A4", "C3:C4", "B5:B6"],
    ),
    "units": workbook([["x", "value"], [1, (2, '0.0" g"')], [3, (500, "0\\ \\m\\g")]]),
    "hidden": workbook([["x", "value"], [1, 2], [3, 4]], hidden=[3]),
    "descriptors": workbook([["x", "purity", "cone"], ["a", percent(0.5), "=1+1"], ["b", 60, 3]]),
}


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    return saved_by_libreoffice(BOOKS, tmp_path_factory.mktemp("libreoffice"))


def added(file, columns=None, **fields):
    """The trials, and the warning."""
    study = Optimizer(**{"parameters": X} | fields)
    warning = study.add(file, columns=columns).warning
    return study.trials(), warning


def test_only_a_format_that_scales_changes_the_number(saved):
    trials, warning = added(saved["formats"])
    assert ([one.value for one in trials], warning) == ([read for *_, read in FORMATS], "")


@pytest.mark.parametrize("name", NO_NUMBERS)
def test_a_cell_that_shows_no_plain_number_is_refused(saved, name):
    with pytest.raises(InvalidInputError, match=f"row 2: value: .*{NO_NUMBERS[name][1]}"):
        added(saved["no numbers"], {name: "value"})


@pytest.mark.parametrize(
    "text", [None, b"x,value,humidity\n30,80,\n40%,85 %,45%", b"x;value;humidity\n30;80\n40,0%;85,0%;45%"]
)
def test_a_percentage_in_a_column_of_them_is_the_number_that_it_shows(saved, text):
    trials, _ = added(text or saved["mixed"], **IN_PERCENT)
    assert [(*one.x, one.value, one.extras) for one in trials] == [(30, 80, {}), (40, 85, {"humidity": "45%"})]


def test_a_row_of_units_may_say_so_too():
    trials, _ = added(b"x,value\n,%\n1,85%")
    assert trials[0].value == 85


@pytest.mark.parametrize(
    ("parameter", "settings"),
    [((0, 1), [0.4, 0.6]), ((10, 90), [40, 60]), ([20, 40, 60], [40, 60]), (["40%", "60%", "0.4"], ["40%", "60%"])],
)
def test_a_parameter_without_a_unit_says_by_its_range_what_a_percentage_is(saved, parameter, settings):
    for file in (saved["settings"], b"x,value\n40%,1\n60%,2"):
        assert [one.params["x"] for one in added(file, parameters={"x": parameter})[0]] == settings


@pytest.mark.parametrize("parameter", [(0, 100), (0, 10), {"low": 10, "high": 90, "unit": "mm"}])
def test_a_range_that_leaves_it_in_doubt_does_not(saved, parameter):
    with pytest.raises(InvalidInputError, match=r"row 2: x: the cell shows 40%"):
        added(saved["settings"], parameters={"x": parameter})


def test_a_limit_is_never_judged_by_a_hundredth_of_its_reading(saved):
    with pytest.raises(InvalidInputError, match=r"row 2: impurity: the cell shows 5%"):
        added(saved["limit"], **LIMITED)


def test_a_worksheet_is_read_in_the_same_way(saved, api):
    study, unitless = HttpStudy(api, **LIMITED | IN_PERCENT), HttpStudy(api, **LIMITED)
    study.ask(), unitless.ask()
    ok(api.post(f"{study.path}/batch/tell", content=saved["worksheet"]))
    (told,) = study.listed("trials")
    assert (told["actual"], told["value"], told["extras"]) == ([40], 85, {"impurity": 5})
    refused(api.post(f"{unitless.path}/batch/tell", content=saved["worksheet"]), 422, "row 2", "shows 85%")


def test_a_choice_is_the_name_that_is_shown(saved):
    (trial,), _ = added(saved["names"], parameters={"x": ["0.1%", "10%"], "lot": ["7", "007", "B"]})
    assert trial.params == {"x": "10%", "lot": "007"}


def test_a_formula_that_was_calculated_may_give_zero(saved):
    trials, warning = added(saved["formulas"], {"a": None})
    assert ([one.value for one in trials], warning) == ([5.5, 0], "")


@pytest.mark.parametrize("column", ["x", "value", "impurity", "stderr"])
def test_the_zero_that_pandas_gives_a_formula_is_no_result(column):
    with pytest.raises(InvalidInputError, match=f"row 2: {column}: the formula '=1[+]1' .*never calculated"):
        added(from_pandas(**{"x": [1], "value": [2]} | {column: ["=1+1"]}), **LIMITED)


def test_libreoffice_keeps_those_zeros_and_that_is_said(saved):
    assert "Row 2 and 1 more: Every formula of its sheet gives 0" in added(saved["pandas"])[1]


@pytest.mark.parametrize(
    "file",
    [
        None,
        from_pandas(x=["=B2", 1], value=["=A2", 2]),
        *(
            f"x,value\n{row}\n1,2".encode()
            for row in ("#REF!,#WERT!", "Err:502,Err:502", "###,###", "#N/A,#N/A", ",failed")
        ),
    ],
    ids=range(7),
)
def test_a_first_row_of_errors_is_no_row_of_units(saved, file):
    with pytest.raises(InvalidInputError, match="row 2: "):
        added(file or saved["errors"])


@pytest.mark.parametrize("units", ["#,#/mL", "n/a,mW", "-,-"])
def test_units_that_look_a_little_like_errors_are_units(units):
    assert len(added(f"x,value\n{units}\n1,2".encode())[0]) == 1


def test_a_merged_cell_stands_in_each_of_its_rows_but_a_value_counts_once(saved):
    trials, warning = added(saved["merged"], **LIMITED)
    assert [(*one.x, one.value, one.extras["impurity"]) for one in trials] == [(10, 1, 3), (10, 2, 3), (20, 5, 1)]
    assert warning.startswith("Row 6: There is no value")


def test_a_hidden_row_counts_and_that_is_said(saved):
    for file in (saved["hidden"], BOOKS["hidden"]):
        trials, warning = added(file)
        assert len(trials) == 2 and warning.startswith("Row 3: It is hidden")


def test_another_unit_in_a_format_gets_a_warning(saved):
    trials, warning = added(saved["units"], unit="g")
    assert [one.value for one in trials] == [2, 500]
    assert warning == "Row 3: A cell shows the unit 'mg', and is taken to be in g. Nothing is converted."


def test_descriptors_are_read_in_the_same_way(saved, tmp_path):
    def described(file):
        (path := tmp_path / "table.xlsx").write_bytes(file)
        return with_table({"name": "x", "descriptors": path})["descriptors"]

    assert described(saved["descriptors"]) == {"a": {"purity": 50, "cone": 2}, "b": {"purity": 60, "cone": 3}}
    with pytest.raises(InvalidInputError, match=r"row 2: cone: .*never calculated"):
        described(from_pandas(x=["a", "b"], mass=[1, 2], cone=["=B2*2", "=B3*2"]))
