"""Going on and confirming, each with one request."""

import pytest

from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters, refused

METHODS = [{"gains": GAINS}, {}, {"method": "fdsa", "gains": GAINS}, {"method": "guided"}]


def searched(http, **fields):
    study = HttpStudy(http, parameters=parameters(low=0, high=2), **fields)
    study.run()
    return study


@pytest.mark.parametrize("method", METHODS)
def test_the_least_that_is_named_is_the_least_that_searches(http, method):
    study = searched(http, budget=12, **method)
    ok(study.post("confirm", count=5))
    assert len(study.run()) == 5
    before = study.read()
    least = int(refused(study.post("extend", more=5), 422, "the last 5 confirm")["detail"].split()[6])
    refused(study.post("extend", more=least - 1), 422, f"at least {least} more")
    refused(study.post("extend", budget=9), 422, f"{before['measurements']} are spent")
    assert study.read() == before
    assert ok(study.post("extend", more=least))["status"] == "running"
    assert len(study.run()) == least
    assert study.read()["iterations"] > before["iterations"]


@pytest.mark.parametrize("stop", [{"target": 1}, {"tolerance": 0.5}, {"max_iterations": 4}, {"budget": 8}])
def test_the_search_goes_on_whatever_stopped_it(http, stop):
    study = searched(http, gains=GAINS, **stop)
    assert study.read()["reason"] == next(iter(stop))
    if "max_iterations" in stop:
        refused(study.post("extend", more=10), 422, "4 iterations")
    study.patch(status="finished")
    ok(study.post("extend", more=10, more_iterations=50))
    assert len(study.run()) == 10


def test_more_is_added_once_and_lifts_no_pause(http):
    study = HttpStudy(http, budget=20)
    study.patch(status="paused")
    refused(study.post("extend"), 422, "how many more")
    refused(study.post("extend", more=5, budget=None), 422, "not both")
    after = ok(study.post("extend", more=5, revision=0))
    assert (after["budget"], after["status"]) == (25, "paused")
    refused(study.post("extend", more=5, revision=0), 409, "just been changed")
    assert ok(study.post("extend", budget=None))["budget"] is None


@pytest.mark.parametrize("method", METHODS)
def test_confirming_does_not_wait_for_a_dead_worker(http, method):
    study = HttpStudy(http, parameters=parameters(low=0, high=2), budget=99, **method)
    study.run(count=11)
    held = study.ask(worker="dead")
    ok(study.post("confirm", count=5))
    assert study.run() == [study.read()["recommendation"]["x"]] * 5
    assert study.read()["status"] == "finished"
    assert study.tell(held["trial"], bowl(held["x"]))["outcome"] != "unused"


def test_a_patch_that_adds_a_confirmation_lets_the_plate_that_is_out_steer_it(http):
    studies = [HttpStudy(http, gains=GAINS, budget=8) for _ in range(2)]
    for study, is_early in zip(studies, (True, False), strict=True):
        plate = ok(study.post("batch/ask", count=8))["items"]
        study.patch(**{"confirm": 2, "budget": 10} if is_early else {})
        for one in plate:
            study.tell(one["trial"], bowl(one["x"]))
        study.patch(confirm=2, budget=10)
    early, late = ((study.read()["iterations"], study.run()) for study in studies)
    assert early == late and early[0] > 0


def test_confirming_in_another_context_begins_anew(http):
    room = {"name": "room", "low": 0, "high": 9, "context": True}
    study = HttpStudy(http, parameters=[*parameters(1, low=0, high=2), room], context={"room": 1}, budget=6)
    study.run()
    for setting in (1, 8):
        study.patch(context={"room": setting})
        ok(study.post("confirm", count=2))
        assert [x[1] for x in study.run()] == [setting] * 2
