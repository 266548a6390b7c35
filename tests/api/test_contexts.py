"""Context and hold as clients send them, and the recommendation for a context."""

import json
import math

import pytest

from tests.support.api import HttpStudy, ok, refused

RIG = {
    "tilt": [0, 10],
    "focus": [0, 2],
    "room": {"low": 15, "high": 30, "context": True},
    "lot": {"choices": ["007", "7b", "a=b"], "context": True},
}
STANDING = {"room": 20, "lot": "7b"}


@pytest.fixture
def study(api):
    return HttpStudy(api, parameters=RIG, context=STANDING)


def send(study, verb, body="", method="POST", **query):
    return study.http.request(method, f"{study.path}/{verb}".rstrip("/"), content=body, params=query or None)


def given(assignment):
    return {name: assignment["params"][name] for name in STANDING}


def test_every_way_of_sending_gives_the_same_context_and_hold(study):
    bodies = [
        '{"context": {"room": 23.5, "lot": "007"}, "hold": {"tilt": 2.5}}',
        '{"Context": [{"Room": [23.5], "lot": 7}], "Hold": {"tilt": "+2.5E0", "focus": NaN}}',
        '{"context": "{\\"room\\": \\"23,5\\", \\"lot\\": \\"007\\"}", "hold": {"tilt": 2.5, "focus": []}}',
        '{"context": ["room=23.5", "lot=007"], "hold": ["tilt=2.5", ""]}',
        "context.room=23,5&context[lot]=007&hold.tilt=2.5&hold.focus=NaN",
        "context=room=23.5&context=lot=007&hold=tilt=2.5&hold.focus=",
    ]
    asked = [ok(send(study, "ask", body)) for body in bodies]
    asked.append(ok(study.http.post(f"{study.path}/next?{bodies[-1]}")))
    asked += ok(send(study, "batch/ask", bodies[-2]))["items"]
    assert [(given(one), one["params"]["tilt"]) for one in asked] == [({"room": 23.5, "lot": "007"}, 2.5)] * 9
    assert len({one["params"]["focus"] for one in asked}) > 1
    assert ok(send(study, "batch/ask", "context=lot=a=b"))["shared"] == {"room": 20, "lot": "a=b"}


def test_an_empty_one_says_nothing(study, api):
    plain = HttpStudy(api)
    for nothing in ([], "", {}, None, [[]], {"room": []}, {"room": math.nan}):
        body = json.dumps({"context": nothing, "hold": nothing})
        assert given(ok(send(study, "ask", body))) == STANDING
        assert ok(send(plain, "ask", body))["action"] == "measure"


def test_a_refusal_names_the_field_and_spends_nothing(study):
    refused(send(study, "ask", "context.room=21,500"), 422, "context.room", "thousands")
    refused(send(study, "ask", "context=21"), 422, "context", "room=21.5")
    refused(send(study, "ask", "context.rooom=21"), 422, "'room'")
    refused(send(study, "ask", "hold=tilt=1&hold=tilt=2"), 422, "hold.tilt", "twice")
    refused(send(study, "batch/ask", "hold.tilt=high", format="xlsx"), 422, "hold.tilt", "not a number")
    assert study.read()["open_trials"] == 0


def test_a_bad_context_does_not_cost_next_its_measurement(study):
    reply = ok(send(study, "next", f"trial={study.ask()['trial']}&value=1&context.room=warm"))
    assert reply["action"] == "wait" and "context.room" in reply["warning"]
    assert study.read()["measurements"] == 1


def test_a_patch_merges_and_forgets(study):
    def after(body):
        return ok(send(study, "", body, "PATCH"))["context"]

    assert after("context.room=21,5") == {"room": 21.5, "lot": "7b"}
    assert after('{"context": []}') == after("context=") == {"room": 21.5, "lot": "7b"}
    assert after('{"context": {"lot": 7, "room": null}}') == {"lot": "007"}
    assert refused(study.post("ask"), 422, "room")["field"] == "context"
    assert after("context.room=22&context.lot=") == {"room": 22}
    assert after('{"context": null}') == {}


def test_a_new_study_takes_its_context_as_text(api):
    study = HttpStudy(api, parameters=RIG, context={"room": "21,5", "lot": []})
    assert study.created["context"] == {"room": 21.5}


def test_recommend_answers_for_another_context_and_changes_nothing(api):
    study = HttpStudy(api, parameters={name: RIG[name] for name in ("tilt", "room")}, context={"room": 20})
    rows = [
        {"tilt": tilt, "room": room, "value": (tilt - (room - 12.5) / 2) ** 2}
        for tilt in range(0, 11, 2)
        for room in (16, 20, 24, 28)
    ]
    ok(study.post("add", items=rows))
    own = study.read()["recommendation"]
    cold, warm = (ok(send(study, "recommend", f"context.room={room}")) for room in ("16,5", "26,5"))
    assert (cold["context"], warm["context"]) == ({"room": 16.5}, {"room": 26.5})
    assert (cold["params"]["tilt"], warm["params"]["tilt"]) == pytest.approx((2, 7), abs=0.7)
    assert ok(send(study, "recommend")) == own == study.read()["recommendation"]
    refused(study.post("recommend", study_id="another"), 409)
    assert ok(send(HttpStudy(api), "recommend"))["context"] is None
