"""A worksheet that is half filled in, marked, mended, put into add, or withdrawn."""

import csv
import io
import json

import pytest

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters, refused
from tests.support.deployment import bearer, new_token
from tests.support.server import Server

MARKS = ["-", "x", "n.d.", "contaminated", "#DIV/0!"]


def download(study, count=4):
    reply = study.http.post(f"{study.path}/batch/ask?format=csv", json={"count": count, "worker": "ana"})
    return list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"))))


def filled(rows, measure=bowl):
    return [row | {"value": measure([float(row[f"param:x{at}"]) for at in range(2)])} for row in rows]


def send(study, verb, rows, headers=None, **terms):
    writer = csv.DictWriter(text := io.StringIO(), rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return study.http.post(f"{study.path}/{verb}", content=text.getvalue(), params=terms, headers=headers)


def counting(study):
    return [one for one in study.listed("trials") if one["status"] in ("measured", "failed")]


@pytest.mark.parametrize("per_batch", [False, True])
def test_the_receipt_is_true_and_the_next_sheet_is_full(api, per_batch):
    first, second = parameters(low=0, high=2)
    study = HttpStudy(api, method="guided", parameters=[first, second | {"per_batch": per_batch}])
    sheet = filled(download(study, 8))
    sheet[2]["value"], sheet[5]["value"] = "failed", ""
    said = ok(send(study, "batch/tell", sheet))["summary"]
    assert said == "6 new measurements stored; 1 failed (trial 2); 1 still open (trial 5)."
    following = download(study, 8)
    assert len(following) == 8 and download(study, 8) == following
    assert ("5" in [row["trial"] for row in following]) != per_batch
    assert ok(send(study, "batch/tell", filled(sheet[5:6])))["summary"] == "1 new measurement stored."


def test_marks_are_offered_and_then_count_as_failed(api):
    study = HttpStudy(api, gains=GAINS)
    sheet = [row | {"value": mark} for row, mark in zip(download(study, 6), [*MARKS, "1"], strict=True)]
    assert refused(send(study, "batch/tell", sheet), 422, "row 2", "write failed there")["mark"] == "-"
    found = ok(send(study, "preview", sheet, worksheet=True))
    assert (list(found["marks"]), found["counts"]) == (MARKS, {"new": 1, "unreadable": 5})
    assert counting(study) == []
    items = ok(send(study, "batch/tell", sheet, failed_marks=MARKS))["items"]
    assert [one["outcome"] for one in items] == ["failed"] * 5 + ["recorded"]


@pytest.mark.parametrize("without", [None, "study_id"])
@pytest.mark.parametrize("verbs", [("add", "batch/tell"), ("batch/tell", "add")])
def test_the_studys_own_worksheet_counts_once_wherever_it_is_put(api, verbs, without):
    study = HttpStudy(api, gains=GAINS)
    sheet = [{title: cell for title, cell in row.items() if title != without} for row in filled(download(study))]
    assert ok(send(study, "preview", sheet))["kind"] == "worksheet"
    for verb in verbs:
        ok(send(study, verb, sheet))
    assert [one["trial"] for one in counting(study)] == [0, 1, 2, 3] and study.read()["measurements"] == 4


def test_rows_of_ones_own_under_a_worksheet_are_added_and_another_studys_sheet_is_a_table(api):
    study, other = HttpStudy(api, gains=GAINS), HttpStudy(api, gains=GAINS)
    sheet = filled(download(study, 2))
    download(other, 2)
    ok(send(study, "add", [*sheet, {"param:x0": 0, "param:x1": 0, "value": 9}]))
    ok(send(other, "add", sheet))
    assert [[one["role"] == "own" for one in counting(each)] for each in (study, other)] == [[0, 0, 1], [1, 1]]


@pytest.mark.parametrize("fields", [{"gains": GAINS}, {}])
def test_a_withdrawn_worksheet_is_uploaded_again_as_if_for_the_first_time(http, fields):
    misled, spared = (HttpStudy(http, budget=40, **fields) for _ in range(2))
    sheets = [download(study) for study in (misled, spared)]
    wrong = ok(send(misled, "batch/tell", filled(sheets[0], lambda x: -50 * bowl(x))))
    assert ok(misled.post("withdraw", import_id=wrong["import_id"]))["withdrawn"] == len(sheets[0])
    assert (counting(misled), misled.read()["measurements"], misled.read()["iterations"]) == ([], 0, 0)
    said = [
        ok(send(study, "batch/tell", filled(sheet)))["summary"]
        for study, sheet in zip((misled, spared), sheets, strict=True)
    ]
    assert said[0] == said[1]
    assert misled.run(count=4) == spared.run(count=4)
    assert misled.read()["measurements"] == spared.read()["measurements"]


def test_a_guided_study_that_a_wrong_worksheet_finished_goes_on_without_it(api):
    study = HttpStudy(api, method="guided", parameters=parameters(low=0, high=2), budget=6)
    wrong = ok(send(study, "batch/tell", filled(download(study, 6), lambda x: -bowl(x))))
    assert study.read()["status"] == "finished"
    ok(study.post("withdraw", import_id=wrong["import_id"]))
    assert (study.read()["status"], study.read()["recommendation"]["value"]) == ("running", None)
    assert len(study.run()) == 6


def test_a_mended_worksheet_corrects_what_is_stored_only_when_that_is_asked_for(api):
    study = HttpStudy(api, constraints=["heat <= 3"])
    sheet = [row | {"extra:heat": 1} for row in filled(download(study, 2))]
    ok(send(study, "batch/tell", sheet))
    before = [(one["value"], one["extras"]) for one in counting(study)]
    sheet[0]["value"], sheet[1]["extra:heat"] = 7, 2
    refused(send(study, "batch/tell", sheet), 409, "row 2")
    found = ok(send(study, "preview", sheet, worksheet=True))
    assert "already told" in found["refusal"] and found["rows"][1]["detail"] == "heat is 2 here, and 1 in the study"
    assert (
        "2 unlike what is stored (trials 0 and 1)" in ok(send(study, "batch/tell", sheet, differing="pass"))["summary"]
    )
    mended = ok(send(study, "batch/tell", sheet, differing="correct"))
    assert [(one["value"], one["extras"]) for one in counting(study)] == [(7, {"heat": 1}), (before[1][0], {"heat": 2})]
    ok(study.post("withdraw", import_id=mended["import_id"]))
    assert [(one["value"], one["extras"]) for one in counting(study)] == before


def test_repeats_that_are_to_be_new_are_added_once_for_each_key(api):
    study, rows = HttpStudy(api), [{"x0": 1, "x1": 1, "value": 1}]
    added = [ok(send(study, "add", rows, {"Idempotency-Key": key}, repeats="new"))["added"] for key in "aab"]
    assert added == [1, 0, 1]


def test_an_export_does_not_bring_withdrawn_rows_back(api):
    study = HttpStudy(api)
    ok(study.post("withdraw", import_id=ok(study.post("add", x=[1, 1], value=1))["import_id"]))
    assert ok(api.post(f"{study.path}/add", content=api.get(f"{study.path}/trials.csv").content))["added"] == 0
    assert ok(send(study, "add", [{"x0": 2, "x1": 2, "value": 2, "status": "withdrawn"}]))["added"] == 1


def test_a_table_is_previewed_for_a_study_that_does_not_exist(api):
    fields = {"specification": json.dumps({"parameters": parameters(1)})}
    found = ok(api.post("/v1/studies/planned/preview", data=fields, files={"file": b"x0,value\n1,2\n"}))
    assert found["summary"] == "1 measurement to add."
    refused(api.get("/v1/studies/planned"), 404)


def test_another_studys_worksheet_is_called_that(api):
    study, other = HttpStudy(api), HttpStudy(api)
    assert "another study's worksheet" in ok(send(study, "preview", filled(download(other)), worksheet=True))["refusal"]


def test_a_worker_may_look_and_add_but_not_correct_or_withdraw(tmp_path):
    with (
        Server(tmp_path / "lab.db", HALFSTEP_TOKEN="admin-token") as server,
        server.http(headers=bearer("admin-token")) as http,
    ):
        study, rows = HttpStudy(http), [{"x0": 1, "x1": 1, "value": 1}]
        worker = bearer(new_token(server.database, "--role", "worker"))
        assert [send(study, verb, rows, worker).status_code for verb in ("preview", "add")] == [200, 200]
        refused(send(study, "add", rows, worker, differing="correct"), 403, "only an admin")
        refused(send(study, "batch/tell", filled(download(study)), worker, differing="correct"), 403, "only an admin")
        refused(http.post(f"{study.path}/withdraw", json={"import_id": 1}, headers=worker), 403)


def test_rows_that_a_wrong_worksheet_left_unused_count_once_it_is_mended(api):
    study = HttpStudy(api, gains=GAINS, target=-1)
    sheet = download(study, 60)
    wrong = ok(send(study, "batch/tell", filled(sheet, lambda x: -5)))
    assert "unused" in [one["outcome"] for one in wrong["items"]]
    assert ok(study.post("withdraw", import_id=wrong["import_id"]))["withdrawn"] == 60
    assert ok(send(study, "batch/tell", filled(sheet)))["summary"] == "60 new measurements stored."
    assert len(counting(study)) == study.read()["measurements"] == 60


def test_a_withdrawn_side_reading_can_come_again(api):
    study = HttpStudy(api)
    ok(send(study, "batch/tell", sheet := filled(download(study, 2))))
    for _ in range(2):
        completed = ok(send(study, "batch/tell", [row | {"extra:heat": 1} for row in sheet]))
        assert [one["extras"] for one in counting(study)] == [{"heat": 1}] * 2
        assert ok(study.post("withdraw", import_id=completed["import_id"]))["restored"] == 2


@pytest.mark.parametrize("case", ["measured again", "twice in the file", "numbered on", "finished"])
def test_rows_of_a_worksheet_that_their_trials_cannot_take_are_added_as_any_table(api, case):
    study = HttpStudy(api, gains=GAINS)
    rows = sheet = filled(download(study, 2))
    others = filled(sheet, lambda x: bowl(x) + 0.01)
    if case == "finished":
        study.patch(status="finished")
    elif case == "measured again":
        ok(send(study, "batch/tell", sheet))
        rows = others
    else:
        rows = sheet + [row | {"trial": int(row["trial"]) + 2 * (case == "numbered on")} for row in others]
    assert [ok(send(study, "add", rows))["added"] for _ in range(2)] == [len(rows), 0]
    assert [one["role"] for one in counting(study)].count("own") == 2


@pytest.mark.parametrize("how", ["correct", "worksheet"])
def test_failures_that_were_none_no_longer_call_for_a_person(api, how):
    study = HttpStudy(api, gains=GAINS)
    study.run(count=2)
    study.tell(study.ask(worker="ben")["trial"], 1.0)
    sheet = download(study, 9)
    receipt = ok(send(study, "batch/tell", filled(sheet, lambda x: "failed")))
    assert (study.read()["attention"], receipt["warnings"]) == ("last 9 failed, ana", [])
    if how == "correct":
        ok(study.post("correct", trial=int(sheet[-1]["trial"]), value=1, rewind=False))
    else:
        ok(send(study, "batch/tell", filled(sheet), differing="correct"))
    assert study.read()["attention"] == ""
