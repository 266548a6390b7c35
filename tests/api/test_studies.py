"""Create-or-join, list, read, patch and delete."""

import json
import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.api import GAINS, HttpStudy, ok, parameters, refused

X = {"name": "x", "low": 0, "high": 1}
BAD = [
    ({"parameters": [X | {"low": 2}]}, "parameters[0].low", "swap"),
    ({"parameters": [X | {"start": 2}]}, "parameters[0].start", "from 0.0 to 1.0"),
    ({"parameters": [X, X]}, "parameters[1].name", "unique"),
    ({"parameters": [X | {"high": math.nan}]}, "parameters[0].high", "finite"),
    ({"parameters": [X | {"high": 1e305}]}, "parameters[0].high", "keep within"),
    ({"parameters": [X | {"low": True}]}, "parameters[0].low", "send a number"),
    ({"parameters": [X | {"hihg": 2}]}, "parameters[0].hihg", "did you mean 'high'"),
    ({"parameters": [X | {"log": True}]}, "parameters[0].low", "positive"),
    ({"parameters": [X | {"scale": 0}]}, "parameters[0].scale", "greater than 0"),
    ({"parameters": [X | {"name": "a\nb"}]}, "parameters[0].name", "printable"),
    ({"parameters": [X | {"integer": True, "max_step": 0.5}]}, "parameters[0].max_step", "at least 1"),
    ({"parameters": [X | {"integer": True, "low": 0.2, "high": 0.8}]}, "parameters[0].integer", "widen"),
    ({"parameters": [{"name": "x", "low": 0}]}, "parameters[0].start", "both low and high"),
    ({"parameters": [X | {"low": 1}]}, "parameters", "fixed"),
    ({"parameters": []}, "parameters", "required"),
    ({"parameters": parameters(10_001)}, "parameters", "10,000"),
    ({"parameters": parameters(201), "method": "guided"}, "parameters", "200"),
    ({"bugdet": 5}, "bugdet", "did you mean 'budget'"),
    ({"budget": 0}, "budget", "greater than or equal to 1"),
    ({"budget": 2.5}, "budget", "integer"),
    ({"budget": 3, "confirm": 4}, "confirm", "lower it"),
    ({"seed": 2**53}, "seed", "9007199254740991"),
    ({"gains": GAINS | {"a": 0}}, "gains.a", "greater than 0"),
    ({"gains": GAINS | {"c": -1}}, "gains.c", "greater than 0"),
    ({"gains": {"a": 1}}, "gains.c", "add it"),
    ({"method": "fdsa"}, "gains", "needs gains"),
    ({"method": "guided", "gains": GAINS}, "gains", "leave out"),
    ({"method": "spas"}, "method", "did you mean 'spsa'"),
    ({"direction": "maximum"}, "direction", "did you mean 'maximize'"),
    ({"note": "n" * 10_001}, "note", "10,000"),
    ({"name": "my laser"}, "name", "A-Za-z0-9"),
    ({"name": "bad\nname"}, "name", "A-Za-z0-9"),
]


@pytest.mark.parametrize(("change", "field", "mend"), BAD, ids=[f"{field} {mend}" for _, field, mend in BAD])
def test_a_bad_specification_names_the_field_and_the_mend_and_stores_nothing(server, change, field, mend):
    with server.http() as http:
        response = http.post("/v1/studies", content=json.dumps({"name": "bad", "parameters": [X]} | change))
        assert refused(response, 422, field, mend)["field"] == field
        refused(http.get("/v1/studies/bad"), 404, "bad")


def test_a_new_study_shows_its_defaults(http):
    response = http.post("/v1/studies", json={"parameters": [X]})
    study = ok(response)
    assert (response.status_code, response.headers["content-type"]) == (201, "application/json; charset=utf-8")
    assert study == ok(http.get(f"/v1/studies/{study['name']}"))
    expected = {"direction": "minimize", "method": "spsa1a", "gains": None, "budget": None, "lease_seconds": 3600}
    expected |= {"status": "running", "reason": "", "measurements": 0, "iterations": 0, "open_trials": 0}
    assert expected.items() <= study.items()
    assert study["current"] == {"params": {"x": 0.5}, "x": [0.5]}
    assert (study["parameters"][0]["start"], study["parameters"][0]["scale"]) == (0.5, 0.1)
    assert [study["recommendation"][key] for key in ("value", "stderr", "measured")] == [None, None, False]
    assert 0 <= study["seed"] < 2**53


def test_the_first_specification_joins_even_after_a_patch_and_another_is_refused(http):
    study = HttpStudy(http, budget=10, seed=None, parameters=[X])
    study.patch(budget=20, note="more")
    for same in ({}, {"direction": "minimize", "budget": 10.0}, {"seed": study.created["seed"]}):
        joined = http.post("/v1/studies", json=study.specification | same)
        assert (joined.status_code, ok(joined)["study_id"], ok(joined)["budget"]) == (
            200,
            study.created["study_id"],
            20,
        )
    refused(http.post("/v1/studies", json=study.specification | {"budget": 11}), 409, "budget")
    refused(http.post("/v1/studies", json=study.specification | {"parameters": [X | {"high": 2}]}), 409, "[0].high")


def test_workers_that_create_together_make_one_study(http):
    specification = {"name": "together", "parameters": [X]}
    with ThreadPoolExecutor(12) as pool:
        replies = list(pool.map(lambda _: http.post("/v1/studies", json=specification), range(12)))
    assert sorted(reply.status_code for reply in replies) == [200] * 11 + [201]
    assert len({(ok(reply)["study_id"], ok(reply)["seed"]) for reply in replies}) == 1


def test_lists_are_paged(http):
    studies = [HttpStudy(http, name=f"zzz{index}", gains=GAINS, budget=10) for index in range(3)]
    first = ok(http.get("/v1/studies", params={"after": "zzz", "limit": 2}))
    second = ok(http.get("/v1/studies", params={"after": first["next"]}))
    assert [one["name"] for one in first["items"] + second["items"]] == ["zzz0", "zzz1", "zzz2"]
    studies[0].run()
    for what, key, sizes in (("trials", "trial", [4, 4, 2]), ("iterations", "iteration", [4, 1])):
        pages = [ok(http.get(f"{studies[0].path}/{what}?limit=4"))]
        while pages[-1]["next"]:
            pages.append(ok(http.get(f"{studies[0].path}/{what}?limit=4&after={pages[-1]['next']}")))
        assert [len(page["items"]) for page in pages] == sizes
        assert [item[key] for page in pages for item in page["items"]] == list(range(sum(sizes)))
    refused(http.get(f"{studies[0].path}/trials?limit=1001"), 422, "limit", "1000")
    refused(http.get(f"{studies[0].path}/trials?after=x"), 422, "after")


def test_more_budget_reopens_a_study_and_k_carries_on(http):
    study, whole = HttpStudy(http, gains=GAINS, budget=7), HttpStudy(http, gains=GAINS, budget=12)
    points = study.run()
    assert (len(points), study.read()["status"], study.read()["reason"]) == (6, "finished", "budget")
    refused(http.patch(study.path, json={"status": "running"}), 409, "larger budget")
    assert study.patch(budget=12)["status"] == "running"
    assert points + study.run() == whole.run()


def test_pause_resume_and_finish(http):
    study = HttpStudy(http, gains=GAINS)
    plus, minus = study.ask(), study.ask()
    assert study.patch(status="paused")["reason"] == "user"
    waiting = study.ask()
    assert (waiting["action"], waiting["trial"], waiting["iteration"], waiting["x"]) == ("wait", -1, -1, [1, 1])
    assert waiting.keys() == plus.keys() and None not in waiting.values() and waiting["retry_after"] > 0
    assert study.tell(plus["trial"], 1)["outcome"] == "recorded"
    study.patch(status="finished")
    assert (study.ask()["action"], study.tell(minus["trial"], 2)["outcome"]) == ("done", "unused")
    assert study.patch(budget=100)["status"] == "finished"
    study.patch(status="running")
    assert study.ask()["x"] == minus["x"]
    assert [trial["value"] for trial in study.listed("trials")] == [1, 2, None]


def test_a_late_measurement_cannot_land_in_a_new_study_of_the_same_name(http):
    old = HttpStudy(http)
    late = old.ask()
    refused(http.delete(old.path), 409, "running")
    old.patch(status="paused")
    assert http.delete(old.path).status_code == 204
    refused(http.get(old.path), 404, old.name)
    new = HttpStudy(http, name=old.name)
    new.ask()
    refused(new.post("tell", trial=0, value=1, study_id=late["study_id"]), 409, "study_id")
    assert [trial["status"] for trial in new.listed("trials")] == ["open"]


def test_wrong_paths_and_methods_get_problem_documents_and_never_a_redirect(http):
    study = HttpStudy(http)
    refused(http.get(f"{study.path}/ask"), 405, "POST")
    refused(http.get("/v2/studies"), 404, "/docs")
    assert ok(http.post(f"{study.path}//ask/"))["trial"] == 0
    assert ok(http.get("/healthz")) == ok(http.get("/readyz")) == {"status": "ok"}
