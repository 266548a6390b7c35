"""A study that tracks, over two days of a clock that the test moves."""

import re

import numpy as np
import pytest

from halfstep.service import Service
from halfstep.store import migration
from halfstep.study.rules import correcting, operations, telling, updating
from halfstep.study.specification.requests import Ask, Correct, Tell
from tests.support.api import HttpStudy
from tests.support.pages import drawn, page, rows, words

TRIALS, SECONDS, PACE = 240, 720, 0.01


def test_recent_hours_paths_drift_and_hourly_summaries(http, request):
    server = request.getfixturevalue("server" if "sqlite" in request.node.name else "postgres_server")
    knob = {"name": "tilt", "low": -5, "high": 5, "start": 0}
    study = HttpStudy(http, track=True, keep_days=0.5, parameters=[knob])
    now, noise = [1.7e9], np.random.default_rng(0)
    with migration.opened(server.database) as database:
        service = Service(database, lambda: now[0])
        for trial in range(TRIALS):
            now[0] += SECONDS
            [x] = service.apply(study.name, operations.ask, Ask(), "").x
            service.apply(
                study.name, telling.tell, Tell(trial=trial, value=(x - PACE * trial) ** 2 + noise.normal(0, 0.01))
            )

    for query, count in [("", 31), ("?hours=1", 6), ("?hours=0", len(study.listed("trials")))]:
        markup = page(study, query)
        dots = sum(len(points) for kind in ("sides", "centers") for points in drawn(markup, kind))
        assert dots + markup.count("is off the scale") == count
    markup = page(study)
    assert "−4 h" in words(markup, "measurements") and "Improved" not in markup
    setting, drift = map(float, re.search(r"tilt (\S+) (\S+)", words(markup, "recommendation")).groups())
    assert (setting, drift) == (pytest.approx(PACE * TRIALS, abs=0.1), pytest.approx(PACE, rel=0.5))
    path, _, hourly = map(np.array, drawn(markup, "path"))
    assert np.corrcoef(*path.T)[0, 1] > 0.9 and np.corrcoef(*hourly.T)[0, 1] > 0.9
    assert len(hourly) == len(study.listed("periods")) > 10
    assert rows(page(study, "?trial=0")) == [study.listed("trials")[0]["trial"]]
    assert "Earlier hours" in page(study, "/report") and "latest readings only" in page(study, "/landscape")


def test_the_oldest_trial_that_is_kept_may_hold_a_replaced_value(http, request, monkeypatch):
    server = request.getfixturevalue("server" if "sqlite" in request.node.name else "postgres_server")
    monkeypatch.setattr(updating, "CHECKPOINT_EVERY", 1)
    study = HttpStudy(http, track=True, keep_days=0.1, parameters=[{"name": "tilt", "low": -5, "high": 5}])
    now = [1.7e9]
    with migration.opened(server.database) as database:
        service = Service(database, lambda: now[0])
        for _ in range(20):
            now[0] += SECONDS
            asked = service.apply(study.name, operations.ask, Ask(), "")
            value = asked.x[0] ** 2
            service.apply(study.name, telling.tell, Tell(trial=asked.trial, value=value))
            service.apply(study.name, correcting.correct, Correct(trial=asked.trial, value=value + 0.01, rewind=False))

    oldest = study.listed("trials")[0]
    assert oldest["trial"] > 0 and oldest["status"] == "superseded"
    assert drawn(page(study, "?hours=0"), "sides") and "Earlier hours" in page(study, "/report")
