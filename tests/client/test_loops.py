"""A loop's tell fetches the following trial. That must show in nothing but the number of requests."""

import asyncio
import itertools
import logging
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

import halfstep
import halfstep_client as sdk
from tests.client.support import measure, points, specification, statuses, undisturbed
from tests.support.deployment import eventually


def loop(study):
    return [study.tell(trial, measure(trial.params)) for trial in study]


def verbs(proxy):
    return Counter(path.rpartition("/")[2] for method, path, _ in proxy.seen if method == "POST")


@pytest.mark.parametrize("way", ["loop", "optimize", "async loop", "async optimize"])
def test_a_measurement_takes_one_request(proxy, spool, way):
    async def awaiting():
        async with sdk.AsyncClient(proxy.url) as client:
            study = await client.create_study(**fields)
            if way == "async optimize":
                return await study.optimize(measure)
            return [await study.tell(trial, measure(trial.params)) async for trial in study]

    fields = specification()
    if way.startswith("async"):
        asyncio.run(awaiting())
    else:
        study = sdk.Client(proxy.url).create_study(**fields)
        loop(study) if way == "loop" else study.optimize(measure)
    assert (verbs(proxy), spool()) == ({"studies": 1, "ask": 2, "next": 8}, [])


def test_the_receipts_are_those_of_a_plain_tell(client):
    fields = specification()
    assert [*map(repr, loop(client.create_study(**fields)))] == [*map(repr, loop(halfstep.Optimizer(**fields)))]
    study = client.create_study(**specification())
    trial = next(trials := iter(study))
    study.pause()
    assert study.tell(trial, 1.0).study_status == "paused"
    trials.close()


@pytest.mark.parametrize("worker", [None, "rig"])
@pytest.mark.parametrize("told", [True, False], ids=["after the tell", "before the tell"])
def test_a_break_leaves_no_trial_leased(client, worker, told):
    study = client.create_study(**(fields := specification()))
    for trial in study.iterate(worker):
        if trial.trial < 2 or told:
            study.tell(trial, measure(trial.params))
        if trial.trial == 2:
            break
    assert study.open_trials == 0
    loop(study)
    assert points(study) == undisturbed(fields)


def test_nor_does_a_break_in_asyncio(client):
    async def main():
        async with sdk.AsyncClient(client.url) as other:
            awaited = await other.get_study(study.name)
            async for trial in awaited:
                await awaited.tell(trial, 1.0)
                break
            return statuses(study)  # the event loop has not turned since

    study = client.create_study(**specification())
    assert asyncio.run(main()) == ["measured", "expired"]


def test_nor_does_a_callback_that_raises(client):
    study = client.create_study(**specification())
    with pytest.raises(ZeroDivisionError):
        study.optimize(measure, callback=lambda *_: 1 / 0)
    assert statuses(study) == ["measured", "expired"]


def test_a_server_of_the_first_release_has_no_route_to_release(proxy):
    study = sdk.Client(proxy.url).create_study(**specification())
    proxy.block("/release", 404)
    for trial in study:
        study.tell(trial, 1.0)
        break
    assert (study.open_trials, verbs(proxy)["renew"]) == (0, 1)


def finish(study, trial):
    if trial.trial == 2:
        study.finish()


def correct(study, trial):
    if trial.trial == 1:
        study.correct(0, 9.0)


def extend(study, trial):
    if study.status == "finished":
        study.patch(budget=12)


def ask_too(study, trial):
    if other := study.ask():
        study.tell(other, measure(other.params))


@pytest.mark.parametrize("then", [finish, correct, extend, ask_too])
def test_what_the_body_does_after_its_tell_counts_for_the_next_trial(client, then):
    fields = specification()
    studies = client.create_study(**fields), halfstep.Optimizer(**fields)
    for study in studies:
        for trial in study:
            study.tell(trial, measure(trial.params))
            then(study, trial)
    assert points(studies[0]) == points(studies[1])
    assert statuses(studies[0]).count("expired") <= 1


def test_a_loop_that_tells_out_of_order_gets_the_same_points(client):
    study, held = client.create_study(**(fields := specification())), []
    for trial in study:
        held.append(trial)
        while trial.role == "minus" and held:
            study.tell(last := held.pop(), measure(last.params))
    assert (points(study), statuses(study)) == (undisturbed(fields), 8 * ["measured"])


def test_a_loop_may_hand_its_trials_to_threads(client):
    study = client.create_study(**specification())
    with ThreadPoolExecutor(2) as pool:
        told = [pool.submit(study.tell, trial, 1.0) for trial in study]
    assert [one.result().trial for one in told] == list(range(8))


def test_trials_that_are_collected_stay_the_callers(client):
    study = client.create_study(**specification())
    assert len([*itertools.islice(study, 3)]) == study.open_trials == 3
    study.tell_batch((trial, 1.0) for trial in range(3))


def test_a_slow_body_does_not_have_a_model_fitted_for_each_trial(proxy, monkeypatch):
    monkeypatch.setattr("halfstep_client._worker._FRESH_SECONDS", 0)
    study = sdk.Client(proxy.url).create_study(**specification(budget=6))
    proxy.seen.clear()
    loop(study)
    assert (verbs(proxy)["renew"], [method for method, *_ in proxy.seen].count("GET")) == (5, 1)


@pytest.mark.parametrize("first_release", [False, True])
def test_a_slow_body_sees_what_others_did_meanwhile(proxy, server, monkeypatch, first_release):
    monkeypatch.setattr("halfstep_client._worker._FRESH_SECONDS", 0)
    if first_release:
        proxy.rewrite = lambda path, content: content.replace(b"study_status", b"_") if "/renew" in path else content
    study = sdk.Client(proxy.url).create_study(**specification())
    with server.http() as http:
        for trial in study:
            study.tell(trial, 1.0)
            if trial.trial == 2:
                http.patch(f"/v1/studies/{study.name}", json={"status": "finished"})
    assert statuses(study) == [*3 * ["measured"], "expired"]


def test_a_loop_that_stands_still_does_not_hold_up_another(client, monkeypatch):
    monkeypatch.setattr("halfstep_client._worker._FRESH_SECONDS", 0)
    study = client.create_study(**specification(budget=2))
    study.tell(next(trials := iter(study)), 1.0)
    study.optimize(measure)
    assert (statuses(study), list(trials)) == (["measured", "expired", "measured"], [])


def test_a_loop_says_once_why_it_waits(client, proxy, caplog, monkeypatch):
    monkeypatch.setattr("halfstep_client._worker._QUIET_SECONDS", 0)
    study = client.create_study(**specification(budget=2))
    held = study.ask()
    (other := threading.Thread(target=loop, args=[sdk.Client(proxy.url).get_study(study.name)], daemon=True)).start()
    eventually(lambda: verbs(proxy)["ask"] > 4)
    study.tell(held, 1.0)
    other.join(120)
    (said,) = caplog.messages
    assert f"Waiting for the open trials of {study.name!r} (1)" in said


def test_a_loop_says_why_it_ends(client, caplog):
    study = client.create_study(**specification(budget=2))
    loop(study)
    assert caplog.messages == []
    loop(study)
    study.patch(budget=4)
    for _ in study:
        study.finish()
    nothing, still_out = caplog.messages
    assert "finished (budget). To go on, call patch(budget=" in nothing
    assert "finished (user), with trials still out (1)" in still_out


def test_optimize_shows_the_first_traceback(client, caplog):
    client.create_study(**specification(budget=3)).optimize(lambda params: params["misspelt"])
    assert [bool(one.exc_info) for one in caplog.records if one.levelno == logging.WARNING] == [True, False]


def test_measure_may_return_the_keywords_of_tell(make):
    results = [{"value": 1, "extras": {"room": 21}, "loss": 0.5}, {"value": 2, "extras": "warm"}]
    results += [{"failed": True, "note": "dark"}]
    study = make(budget=4)
    study.optimize(lambda params: results.pop(0) if results else 4)
    first, second, third = study.trials()[:3]
    assert (first.value, first.extras, third.status, third.note) == (1, {"room": 21, "loss": 0.5}, "failed", "dark")
    assert (second.value, second.note[:31]) == (2, "only the value was kept: extras")
