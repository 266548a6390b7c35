import inspect
import json
import subprocess
import sys
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

import halfstep
import halfstep_client as sdk
from halfstep.study.replies import files, front, predicting, recommending, views

ROOT = Path(__file__).parents[2]
STUDY = """add ask ask_batch ask_worksheet assignment changes confirm correct current dataframe delete enqueue extend
finish front imports iterate iterations last_measured_at measurements open_trials optimize patch pause periods plot
predict preview reason recommend recommendation release renew renewing resume status summary tell tell_and_ask
tell_batch tell_worksheet trials trials_csv trials_xlsx updates warnings withdraw"""
CLIENT = "check_ready close count_studies create_study get_study studies"
MODULE = """AccessError Addition Assignment AsyncClient AsyncStudy Change ChoiceResult Client ConflictError Correction
ForbiddenError Front FrontPoint HalfstepError ImportEntry InvalidInputError IterationEntry LimitError NotFoundError
PausedError PeriodEntry Point Prediction Preview ProtocolError Queued Receipt Recommendation SideReading Study Summary
TooLargeError Trial TrialEntry UnauthorizedError UnavailableError Verdict Withdrawal"""


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def test_the_public_names():
    assert public(sdk) == sdk.__all__ == MODULE.split()
    assert public(sdk.Study) == public(sdk.AsyncStudy) == STUDY.split()
    assert public(sdk.Client) == public(sdk.AsyncClient) == CLIENT.split()


def test_every_public_name_is_in_the_manual():
    page = (ROOT / "docs/reference/sdk.md").read_text()
    assert [name for name in f"{MODULE} {STUDY} {CLIENT}".split() if f"`{name}" not in page] == []


def test_a_study_can_stand_in_for_the_optimizer(client):
    study = client.create_study(parameters=[{"name": "x", "start": 0}])
    for name in public(halfstep.Optimizer):
        theirs, ours = getattr(halfstep.Optimizer, name), getattr(study, name)
        assert callable(ours) == callable(theirs), name
        if callable(theirs):
            wanted = list(inspect.signature(theirs).parameters)[1:]
            assert list(inspect.signature(ours).parameters)[: len(wanted)] == wanted, name


@pytest.mark.parametrize("name", [name for name in sdk.__all__ if is_dataclass(getattr(sdk, name))])
def test_a_reply_has_every_field_that_the_server_sends(name):
    theirs = (
        vars(recommending)
        | vars(predicting)
        | vars(views)
        | vars(front)
        | vars(files)
        | {"Verdict": views.Summary.__annotations__["verdict"]}
    )[name]
    assert {field.name for field in fields(getattr(sdk, name))} == {one.name for one in fields(theirs)}


def test_no_extra_is_loaded_until_it_is_used():
    script = (
        "import sys, halfstep, halfstep_client; from halfstep import *;"
        "print(repr(Optimizer(parameters={'x': (0, 1)}, budget=4).optimize(lambda params: 1.0)), *sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numpy" in loaded
    assert not {"pandas", "matplotlib", "optuna", "gest_api", "dask", "distributed", "IPython"} & {*loaded}


def test_fields_that_a_newer_server_adds_are_ignored(proxy, monkeypatch):
    loads = json.loads

    def with_news(document):
        return document | {"news": 1} if "action" in document or "x" in document or "name" in document else document

    monkeypatch.setattr("json.loads", lambda text, **options: loads(text, object_hook=with_news))
    study = sdk.Client(proxy.url).create_study(parameters=[{"name": "tilt", "start": 0}], budget=2)
    assert len(study.optimize(lambda params: 1.0).x) == 1
    assert [one.value for one in study.trials()] == [1, 1]


def test_a_study_of_an_older_server_has_no_time_of_its_last_measurement(client, monkeypatch):
    loads, study = json.loads, client.create_study(parameters=[{"name": "tilt", "start": 0}])
    study.tell(study.ask(), 1.0)

    def older(document):
        return {key: value for key, value in document.items() if key != "last_measured_at"}

    monkeypatch.setattr("json.loads", lambda text, **options: loads(text, object_hook=older))
    assert study.last_measured_at is None and "last measured" not in study._repr_html_()


def test_the_sdk_builds_alone_and_needs_only_httpx(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT / "client", check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert "halfstep_client/py.typed" in archive.namelist()
        metadata = archive.read(f"halfstep_client-{halfstep.__version__}.dist-info/METADATA").decode()
    assert [line for line in metadata.splitlines() if "Requires-Dist" in line] == ["Requires-Dist: httpx>=0.27"]
    script = (
        "import sys; sys.path.insert(0, sys.argv[1]); sys.modules.update(halfstep=None, numpy=None, pydantic=None);"
        "import halfstep_client as sdk; print(sdk.__version__, sdk.__file__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, wheel], text=True)
    assert printed.startswith(f"{halfstep.__version__} {wheel}")
