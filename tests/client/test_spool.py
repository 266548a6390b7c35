import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import halfstep_client as sdk
from tests.client.proxy import PASS, Proxy
from tests.client.support import measure, points, specification, statuses, undisturbed
from tests.support.deployment import new_token
from tests.support.server import Server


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


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
@pytest.mark.parametrize("ending", [".json", ".homeless"])
def test_files_that_a_release_wrote_are_delivered(client, tmp_path, ending, release):
    study = client.create_study(**specification())
    study.ask_batch(4)
    for path in (Path(__file__).parent / "stored" / release).iterdir():
        text = path.read_text()
        text = text.replace(json.loads(text)["study_id"], study.study_id).replace("spooled", study.name)
        (tmp_path / path.name).with_suffix(ending).write_text(text)
    trials = sdk.Client(client.url, spool=tmp_path).get_study(study.name).trials()
    assert [one.value or one.status for one in trials] == [0.1, 2.5, "failed", "failed"]
    assert (trials[0].note, trials[0].extras, [*tmp_path.iterdir()]) == ("21 °C", {"room": [1, 2]}, [])


def test_a_loop_that_goes_on_after_an_outage_delivers_first(proxy, spool):
    study = sdk.Client(proxy.url, retry_seconds=0).create_study(**(fields := specification()))
    proxy.spoil("/next", PASS, 503)
    for trial in study:
        with suppress(sdk.UnavailableError):
            study.tell(trial, measure(trial.params))
    assert (points(study), proxy.fates[503], spool()) == (undisturbed(fields), 1, [])


def test_a_forbidden_tell_is_never_delivered_but_a_reader_does_not_spoil_what_waits(tmp_path, spool):
    with Server(tmp_path / "lab.db", HALFSTEP_TOKEN="admin") as server, Proxy(server.url) as proxy:
        reader = new_token(server.database, "--role", "read")
        study = sdk.Client(proxy.url, "admin", retry_seconds=0).create_study(**specification())
        proxy.spoil("/tell", 503)
        with pytest.raises(sdk.UnavailableError):
            study.tell(study.ask_batch()[0], 1.5)
        with pytest.raises(sdk.ForbiddenError, match=r"value 666\).* set aside in .*\.refused"):
            sdk.Client(proxy.url, reader).get_study(study.name).tell(1, 666)
        assert [one.value for one in sdk.Client(proxy.url, "admin").get_study(study.name).trials()] == [1.5, None]


def test_what_a_proxy_finds_too_large_is_set_aside(proxy, spool):
    study = sdk.Client(proxy.url).create_study(**specification())
    proxy.spoil("/tell", 413)
    with pytest.raises(sdk.TooLargeError, match="proxy"):
        study.tell(study.ask(), 1.0)
    assert [path.suffix for path in spool()] == [".refused"]


@pytest.mark.parametrize("status", [403, 500])
def test_a_file_that_cannot_get_through_holds_nothing_up(stranded, proxy, caplog, status, monkeypatch):
    if status == 500:  # the server's own fault, and not a gateway's page
        monkeypatch.setattr("halfstep_client._link._problem", lambda reply: {"status": 500} if reply.is_error else {})
    proxy.block("/tell", status)
    client = sdk.Client(proxy.url)
    client.create_study(**specification())
    again = client.get_study(stranded.name)
    assert (again.ask().trial, len(caplog.messages)) == (1, 1)
    proxy.mend()
    again.ask()
    assert statuses(again) == ["measured", "open", "open"]


@pytest.mark.parametrize(
    "damage", [{"tells": []}, {"tells": [{}]}, {"tells": 7}, {"tells": "ab"}, {"study": "\0"}, {"study_id": []}]
)
def test_a_file_that_was_edited_badly_holds_nothing_up(stranded, proxy, spool, caplog, damage):
    (path,) = spool()
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    assert statuses(sdk.Client(proxy.url).get_study(stranded.name)) == ["open"]
    assert f"{path} cannot be read" in caplog.text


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
    proxy.spoil("/next", 503)
    with pytest.raises(sdk.UnavailableError, match=r"value 2.5.*could not be written"):
        study.optimize(lambda params: 2.5)
