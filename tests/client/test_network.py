import random
import threading

import pytest

import halfstep_client as sdk
from tests.client.proxy import DROP_REPLY, DROP_REQUEST, PASS
from tests.client.support import measure, points, specification, statuses, undisturbed
from tests.support.deployment import eventually
from tests.support.postgres import free_port
from tests.support.server import Server


@pytest.mark.parametrize("way", ["loop", "optimize"])
def test_a_third_of_requests_and_of_replies_are_lost(proxy, way, monkeypatch):
    monkeypatch.setattr("halfstep_client._link._LONGEST_PAUSE", 0.02)
    dice = random.Random(1)
    proxy.fate = lambda *_: DROP_REQUEST if dice.random() < 1 / 3 else DROP_REPLY if dice.random() < 1 / 3 else PASS
    fields = specification(gains=None, budget=30)
    study = sdk.Client(proxy.url).create_study(**fields)
    if way == "optimize":
        study.optimize(measure)
    else:
        for trial in study:
            study.tell(trial, measure(trial.params))
    assert points(study) == undisturbed(fields)
    assert statuses(study) == 30 * ["measured"]
    assert min(proxy.fates[DROP_REQUEST], proxy.fates[DROP_REPLY]) > 5


def test_lost_replies_do_nothing_twice(proxy, client):
    fields = specification(name=None, note=f"nameless at {proxy.url}")
    proxy.spoil("/studies", DROP_REPLY, 502, 503, 504, 429, DROP_REPLY)
    study = sdk.Client(proxy.url).create_study(**fields)
    assert [one.name for one in client.studies() if one.note == fields["note"]] == [study.name]
    proxy.spoil("/ask", DROP_REPLY)
    first, second = study.ask_batch()
    proxy.spoil("/next", DROP_REPLY)
    assert study.tell_and_ask(first, 1.0).trial == 2
    proxy.spoil("/tell", DROP_REPLY)
    assert study.tell(second, 2.0).repeat
    assert statuses(study) == ["measured", "measured", "open"]
    study.finish()
    fates = [DROP_REPLY]
    proxy.fate = lambda method, path: fates.pop() if method == "DELETE" and fates else PASS
    study.delete()
    assert not fates


def test_a_restart_in_the_middle_of_a_pair(tmp_path):
    fields = specification()
    with Server(tmp_path / "lab.db", HALFSTEP_TOKEN="the-right-token") as server:
        for token, cause in [(None, "needs a token"), ("wrong", "does not accept")]:
            with pytest.raises(sdk.UnauthorizedError, match=cause):
                sdk.Client(server.url, token).studies()
        study = sdk.Client(server.url, "the-right-token\r\n").create_study(**fields)
        for trial in study:
            if trial.trial == 3:
                server.kill()
                (restart := threading.Thread(target=server.start)).start()
            study.tell(trial, measure(trial.params))
        restart.join()
        assert points(study) == undisturbed(fields)


def test_no_server():
    url = f"http://127.0.0.1:{free_port()}"
    with pytest.raises(sdk.UnavailableError, match=f"cannot reach a server at {url}.*halfstep serve"):
        sdk.Client(url, retry_seconds=0.1).studies()


@pytest.mark.parametrize("status", [200, 302, 404])
def test_a_page_from_something_else_is_no_receipt(proxy, spool, status):
    study = sdk.Client(proxy.url).create_study(**specification())
    proxy.spoil("/tell", status)
    with pytest.raises(sdk.ProtocolError, match="is kept in"):
        study.tell(study.ask(), 1.5)
    assert [path.suffix for path in spool()] == [".json"]


@pytest.mark.parametrize("url", ["ftp://lab", "http://", "http://lab:port", "http://lab:99999", "http://a:secret@lab"])
def test_a_bad_url(url):
    with pytest.raises(sdk.InvalidInputError) as caught:
        sdk.Client(url)
    assert "secret" not in str(caught.value)


def test_settings_from_the_environment(proxy, monkeypatch):
    monkeypatch.setenv("HALFSTEP_URL", proxy.url.removeprefix("http://") + "/ ")
    monkeypatch.setenv("HALFSTEP_TOKEN", "abc")
    sdk.Client().check_ready()
    assert [(path, headers["Authorization"]) for _, path, headers in proxy.seen] == [("/readyz", "Bearer abc")]


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("7", 7),
        ("9" * 5000, 60),
        ("Sun, 06 Nov 1994 08:49:37 GMT", 30),
        ("Sunday, 06-Nov-94 08:49:37 GMT", 30),
        ("Sun Nov  6 08:49:37 1994", 30),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
        ("soon", 0),
    ],
    ids=range(7),
)
def test_retry_after_is_seconds_or_a_date_on_the_servers_clock(proxy, monkeypatch, header, seconds):
    async def rest(link, seconds, stop):
        rests.append(seconds)

    rests = []
    monkeypatch.setattr("halfstep_client._link.Link.rest", rest)
    proxy.headers = {"Retry-After": header, "Date": "Sun, 06 Nov 1994 08:49:07 GMT"}
    proxy.spoil("/readyz", 503)
    sdk.Client(proxy.url, retry_seconds=100).check_ready()
    assert rests == [pytest.approx(seconds, abs=0.03)]


@pytest.mark.parametrize("way", ["loop", "optimize"])
def test_the_lease_is_renewed_while_a_measurement_runs(proxy, way):
    study = sdk.Client(proxy.url).create_study(**specification(budget=2))
    study._lease_seconds = 0.03  # renewals come quickly, and a loaded machine still cannot let the real lease run out
    proxy.spoil("/renew", DROP_REQUEST, 503)

    def renewals():
        return proxy.answers.count((f"/v1/studies/{study.name}/renew", 200))

    def slowly(params):
        enough = renewals() + 2
        eventually(lambda: renewals() >= enough)
        return 1.0

    if way == "optimize":
        study.optimize(slowly)
    else:
        for trial in study:
            study.tell(trial, slowly(trial.params))
    assert statuses(study) == ["measured", "measured"]
    eventually(lambda: not any(thread.name.startswith("halfstep-lease") for thread in threading.enumerate()))
