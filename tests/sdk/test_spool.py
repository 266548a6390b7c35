import json
import subprocess
import sys

import pytest

import halfstep_client as sdk
from tests.sdk.support import specification, statuses


@pytest.fixture
def stranded(proxy):
    """A study whose first measurement could not be delivered."""
    study = sdk.Client(proxy.url, retry_seconds=0).create_study(**specification(budget=100))
    proxy.block("/tell")
    with pytest.raises(sdk.UnavailableError, match=r"trial 0 \(value 0.1\).* is kept in"):
        study.tell(study.ask(), 0.1, note="21 °C")
    proxy.mend()
    return study


def test_it_is_delivered_on_the_next_start_at_any_address(stranded, client, spool):
    assert json.loads(spool()[0].read_text())["study_id"] == stranded.study_id
    (told,) = client.get_study(stranded.name).trials()
    assert (told.value, told.note, spool()) == (0.1, "21 °C", [])


def test_it_is_delivered_before_the_next_ask(stranded, spool):
    stranded.ask()
    assert (statuses(stranded), spool()) == (["measured", "open"], [])


def test_it_is_delivered_when_another_study_is_opened(stranded, proxy):
    sdk.Client(proxy.url).create_study(**specification())
    assert statuses(stranded) == ["measured"]


def test_a_file_of_the_first_release_is_delivered(client, tmp_path):
    study = client.create_study(**specification())
    tell = {"trial": study.ask().trial, "study_id": study.study_id, "value": 2.5}
    parcel = {"url": "http://old.invalid", "study": study.name, "study_id": study.study_id, "tells": [tell]}
    (tmp_path / "1-a.homeless").write_text(json.dumps(parcel))
    assert sdk.Client(client.url, spool=tmp_path).get_study(study.name).trials()[0].value == 2.5


def test_it_never_lands_in_a_new_study_of_that_name(stranded, proxy, spool, caplog):
    stranded.finish()
    stranded.delete()
    new = sdk.Client(proxy.url).create_study(**specification(name=stranded.name))
    new.ask()
    assert statuses(sdk.Client(proxy.url).get_study(new.name)) == ["open"]
    assert [path.suffix for path in spool()] == [".homeless"]
    assert caplog.text.count(str(spool()[0])) == 1


def test_what_is_refused_or_unreadable_is_kept_and_reported(stranded, client, spool, caplog):
    stranded.tell(0, 7.0)
    broken = spool()[0].with_name("0-cut.json")
    broken.write_text('{"url": ')
    client.get_study(stranded.name)
    assert [path.suffix for path in spool()] == [".json", ".refused"]
    assert all(str(path) in caplog.text for path in spool())


def test_several_processes_deliver_one_folder(stranded, proxy, server, spool):
    proxy.block("/tell")
    for trial in sdk.Client(server.url, spool=spool()[0].parent / "other.lock").get_study(stranded.name).ask_batch(19):
        with pytest.raises(sdk.UnavailableError):
            stranded.tell(trial, trial.trial)
    script = "import sys, halfstep_client as sdk; sdk.Client(sys.argv[1]).get_study(sys.argv[2])"
    command = [sys.executable, "-c", script, server.url, stranded.name]
    starts = [subprocess.Popen(command, stderr=subprocess.PIPE) for _ in range(3)]
    assert [(start.communicate()[1], start.returncode) for start in starts] == 3 * [(b"", 0)]
    assert ([one.value for one in stranded.trials()], spool()) == ([0.1, *range(1, 20)], [])


def test_a_folder_that_cannot_be_written(proxy, tmp_path):
    (tmp_path / "file").touch()
    study = sdk.Client(proxy.url, spool=tmp_path / "file/spool", retry_seconds=0).create_study(**specification())
    assert study.tell(study.ask(), 1.0).outcome == "recorded"
    proxy.spoil("/tell", 503)
    with pytest.raises(sdk.UnavailableError, match=r"value 2.5.*could not be written"):
        study.optimize(lambda params: 2.5)
