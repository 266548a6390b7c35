"""Loops under `max_seconds`, in the SDK and in process."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.client.support import statuses

SECONDS = 0.4


def until_finished(study):
    while study.status != "finished":
        time.sleep(0.02)
    return 1.0


@pytest.mark.parametrize("has_executor", [False, True])
def test_what_is_out_is_told_and_no_more_is_begun(make, has_executor, caplog, capsys):
    study = make(budget=None, max_seconds=SECONDS)
    with ThreadPoolExecutor(3) as pool:
        study.optimize(lambda params: until_finished(study), 3, executor=pool if has_executor else None, progress=True)
    assert (study.reason, study.open_trials, caplog.messages) == ("max_seconds", 0, [])
    assert 1 <= statuses(study).count("measured") == study.measurements <= 3
    assert set(statuses(study)) <= {"measured", "expired"}
    assert "0:00:00 left" in capsys.readouterr().err.splitlines()[0]


def test_a_loop_ends_and_more_time_lets_it_go_on(make):
    study = make(budget=None, max_seconds=SECONDS)
    for trial in study:
        study.tell(trial, until_finished(study))
    assert (statuses(study), study.reason) == (["measured"], "max_seconds") and " left" not in study._repr_html_()
    study.patch(max_seconds=3600)
    assert study.ask() and "at most 1:00:00, " in study._repr_html_() and " left" in study._repr_html_()


def test_a_loop_with_no_time_left_says_how_to_go_on(client, caplog):
    study = client.create_study(parameters={"x": (0, 1)}, max_seconds=0.01)
    trial = study.ask()
    until_finished(study)
    assert not list(study) and "still count" in caplog.messages[-1]
    study.tell(trial, 1.0)
    assert not list(study) and "patch(max_seconds=" in caplog.messages[-1]
