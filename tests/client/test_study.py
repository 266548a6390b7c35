import asyncio
import datetime
import threading
from dataclasses import asdict
from decimal import Decimal

import numpy as np
import pytest

import halfstep
import halfstep_client as sdk
from tests.client.support import measure, points, specification, statuses, undisturbed
from tests.support.deployment import eventually


def test_a_loop_gives_what_the_optimizer_gives(client, spool):
    fields = specification(gains=None, budget=30)
    study, optimizer = client.create_study(**fields), halfstep.Optimizer(**fields)
    for trial in study:
        study.tell(trial, measure(trial.params))
    optimizer.optimize(measure)
    assert points(study) == points(optimizer)
    assert [*map(asdict, study.updates())] == [*map(asdict, optimizer.updates())] != []
    assert asdict(study.recommendation) == asdict(optimizer.recommendation)
    assert (study.status, study.reason, study.measurements, study.open_trials) == ("finished", "budget", 30, 0)
    assert (study.ask(), study.assignment().action, spool()) == (None, "done", [])


def test_the_async_client_gives_the_same_points(server):
    async def slowly(params):
        await asyncio.sleep(0)
        return measure(params)

    async def main():
        async with sdk.AsyncClient(server.url) as client:
            looped, awaited, threaded = [await client.create_study(**specification()) for _ in range(3)]
            async for trial in looped:
                await looped.tell(trial, measure(trial.params))
            await asyncio.gather(awaited.optimize(slowly), threaded.optimize(measure))
            assert await looped.status == "finished"
            return [[(one.x, one.value) for one in await study.trials()] for study in (looped, awaited, threaded)]

    assert asyncio.run(main()) == 3 * [undisturbed(specification())]


def test_the_blocking_client_works_inside_an_event_loop(client):
    async def as_in_a_notebook():
        return client.create_study(**specification()).optimize(measure)

    assert len(asyncio.run(as_in_a_notebook()).x) == 2


def test_batches_worksheets_and_next(client):
    study = client.create_study(**specification())
    first, second = study.ask_batch()
    receipts = study.tell_batch([(first, 1.0), {"trial": second.trial, "value": 2.0, "note": "warm"}])
    assert [receipt.outcome for receipt in receipts] == ["recorded", "applied"]
    header, *rows = (line.split(",") for line in study.ask_worksheet().decode().splitlines())
    for row in rows:
        row[header.index("value")] = "3.5"
    assert len(study.tell_worksheet("\r\n".join(map(";".join, [header, *rows])).encode("utf-16"))) == 2
    following = study.tell_and_ask(study.ask(), 4.0, note="hot")
    assert (following.trial, following.outcome) == (5, "recorded")
    assert study.tell(following, 5.0).outcome == "applied"
    assert [one.value for one in study.trials()] == [1, 2, 3.5, 3.5, 4, 5]
    assert b"warm" in study.trials_csv()


def test_steering_and_correcting(client):
    study = client.create_study(**specification(budget=4))
    study.optimize(measure)
    assert study.correct(0, 9.0) == sdk.Correction(0, 2)
    study.patch(budget=6, note="more")
    study.pause()
    assert study.assignment().action == "wait"
    study.resume()
    assert study.renew(study.ask()).endswith("Z")
    study.finish()
    assert (study.summary().note, study.reason) == ("more", "user")
    assert study.name in [one.name for one in client.studies()]
    study.delete()
    with pytest.raises(sdk.NotFoundError):
        client.get_study(study.name)


def test_a_long_log_is_read_to_its_end(client):
    study = client.create_study(**specification(budget=None))
    study.ask_batch(1000)
    study.ask_batch(4)
    assert [one.trial for one in study.trials()] == list(range(1004))


def test_numpy_and_other_numbers(client):
    low, high = np.array([-1, 1], dtype=np.float32)
    study = client.create_study(parameters=({"name": "x", "low": low, "high": high},), budget=np.int64(50))
    values = [
        np.float32(0.5),
        np.array(1.5),
        np.array([2.5]),
        np.int8(3),
        np.longdouble(4),
        Decimal("0.1"),
        b"+6E0\r\n",
    ]
    extras = {"trace": np.arange(2), "ok": np.True_, "day": datetime.date(2020, 1, 2)}
    for value in [*values, np.float32("nan")]:
        study.tell(np.int64(study.ask().trial), value, extras=extras)
    assert [one.value for one in study.trials()] == [0.5, 1.5, 2.5, 3, 4, 0.1, 6, None]
    assert study.trials()[0].extras == {"trace": [0, 1], "ok": True, "day": "2020-01-02"}


def test_errors_say_what_to_do(client):
    with pytest.raises(sdk.InvalidInputError, match="budget") as caught:
        client.create_study(**specification(bugdet=3))
    assert (caught.value.status, caught.value.field) == (422, "bugdet")
    study = client.create_study(**specification())
    study.tell(study.ask(), 1.5)
    with pytest.raises(sdk.ConflictError) as caught:
        study.tell(0, 2.5)
    assert caught.value.problem["value"] == 1.5
    with pytest.raises(sdk.NotFoundError):
        study.tell(99, 1.0)
    with pytest.raises(sdk.InvalidInputError, match="JSON"):
        study.tell(study.ask(), 1j)
    for name in ("", "..", f"{study.name}/trials", f"{study.name}?x"):
        with pytest.raises(sdk.NotFoundError):
            client.get_study(name)


def test_a_new_study_of_the_same_name_is_left_alone(client):
    fields = specification()
    old = client.create_study(**fields)
    old.finish()
    old.delete()
    new = client.create_study(**fields)
    new.ask()
    for act in (old.ask, old.finish, old.delete, old.summary, lambda: old.tell(0, 1.0)):
        with pytest.raises(sdk.ConflictError):
            act()
    assert (new.status, statuses(new)) == ("running", ["open"])


@pytest.mark.parametrize(
    ("outcome", "note"),
    [
        (OSError("no beam"), "OSError: no beam"),
        (StopIteration(), "RuntimeError: coroutine raised StopIteration"),
        (ValueError("\0\ud800" + "long" * 9000), "ValueError: \\0\\ud800long"),
        (float("nan"), "the measurement was nan"),
        (None, "the measurement was None"),
        ([1.0, 2.0], "the measurement was [1.0, 2.0]"),
        (1j, "the measurement was 1j"),
    ],
    ids=range(7),
)
def test_optimize_stores_a_failure_and_goes_on(client, outcome, note):
    outcomes = [outcome]

    def flaky(params):
        if outcomes and isinstance(outcome, Exception):
            raise outcomes.pop()
        return outcomes.pop() if outcomes else measure(params)

    study = client.create_study(**specification(budget=3))
    study.optimize(flaky)
    assert statuses(study) == ["failed", "measured", "measured"]
    assert study.trials()[0].note.startswith(note)


def test_optimize_ends_when_the_study_pauses_itself(client):
    study = client.create_study(**specification(budget=100))
    with pytest.raises(sdk.PausedError, match="Check the rig"):
        study.optimize(lambda params: params["misspelt"])
    assert study.measurements == 20


def test_workers_measure_at_the_same_time(client):
    study, all_four = client.create_study(**specification()), threading.Barrier(4, timeout=120)
    told = []

    def together(trial):
        all_four.wait()
        return measure(trial.params)

    study.optimize(together, workers=4, pass_trial=True, callback=lambda trial, receipt: told.append(receipt.trial))
    assert statuses(study) == 8 * ["measured"]
    assert sorted(told) == list(range(8))
    assert len({one.worker for one in study.trials()}) == 4


def test_a_loop_waits_through_a_pause(client, caplog):
    study = client.create_study(**specification(budget=2))
    study.pause()
    worker = threading.Thread(target=study.optimize, args=(measure,), daemon=True)
    worker.start()
    eventually(lambda: "is paused" in caplog.text)
    assert study.measurements == 0
    study.resume()
    worker.join(120)
    assert study.measurements == 2
