"""Each part of a measurement is stored, or the reply says that it is not."""

import pytest

from tests.support.api import GAINS, HttpStudy, ok, refused


def send(study, verb, content, **query):
    return study.http.post(f"{study.path}/{verb}", content=content, params=query)


@pytest.mark.parametrize("told", [{"gradient": [1, 2]}, {"failed": True}, {"value": 0}, {"values": [1]}])
def test_a_measurement_without_its_trial_is_refused(api, told):
    study = HttpStudy(api, method="rm", gains=GAINS)
    refused(study.post("next", **told), 422, "without its trial")
    assert study.listed("trials") == []


def test_next_says_what_it_does_not_store(api):
    study = HttpStudy(api)
    assert "of value and extras" in ok(study.post("next", trial=-1, value=2.5, extras={"room": 21}))["warning"]
    assert "of stderr and note" in ok(study.post("next", note="dim", stderr=0.1))["warning"]
    assert "of value" in ok(send(study, "next", "value=NaN"))["warning"]
    blank = {"trial": -1, "value": 0, "failed": False, "gradient": [0, 0], "note": "", "extras": {"room": 0}}
    assert ok(study.post("next", **blank))["warning"] == ""


def test_two_values_for_one_objective_are_refused(api):
    study = HttpStudy(api)
    refused(study.post("tell", trial=study.ask()["trial"], value=1, values=[2]), 422, "both 1.0 and 2.0")


def test_a_field_of_a_tell_beside_the_rows_gets_a_warning(api):
    study = HttpStudy(api)
    sheet = f"trial,value\n{study.ask()['trial']},1\n"
    (receipt,) = ok(api.post(f"{study.path}/batch/tell", data={"note": "dim"}, files={"file": sheet}))["items"]
    assert "Nothing is stored of 'note'" in receipt["warning"]
    rows = '[{"x": [1, 2], "value": 3}]'
    assert "Nothing is stored of 'extras.lot'" in ok(send(study, "add", rows, **{"extras.lot": "A"}))["warning"]
    assert ok(send(study, "add", rows, submit="Add"))["warning"] == ""


def test_a_gradient_in_a_table_is_neither_dropped_in_silence_nor_shifted(api):
    table = "x0,x1,value,gradient:x0,gradient:x1\n1,2,3,,5\n"
    assert "gradient: columns are ignored" in ok(send(HttpStudy(api), "add", table))["warning"]
    refused(send(HttpStudy(api, method="rm", gains=GAINS), "add", table), 422, "row 2: gradient", "empty")


def test_an_export_that_was_edited_in_one_of_two_places_gets_a_warning(api):
    table = 'x0,x1,value,extras,extra:room\n1,2,3,"{""room"": 21.512}",%s\n'
    assert "disagrees with the column for 'room'" in ok(send(HttpStudy(api), "add", table % 25))["warning"]
    assert ok(send(HttpStudy(api), "add", table % 21.5))["warning"] == ""


def test_a_row_that_comes_again_gains_the_cells_that_were_filled_in(api):
    study = HttpStudy(api, constraints=["impurity <= 2"])
    header = "x0,x1,value,impurity,stderr,note,extra:lot\n"
    ok(send(study, "add", header + "1,2,3,,,,\n"))
    for _ in range(2):
        assert ok(send(study, "add", header + "1,2,3,5,0.1,cloudy,A\n"))["repeats"] == 1
    (row,) = study.listed("trials")
    assert (row["extras"], row["stderr"], row["note"]) == ({"impurity": 5, "lot": "A"}, 0.1, "cloudy")
