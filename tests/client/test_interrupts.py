import asyncio
import signal
import subprocess
import sys
import threading

import pytest

import halfstep_client as sdk
from tests.client.proxy import DROP_REPLY, DROP_REQUEST, PASS
from tests.client.support import measure, points, specification, statuses, undisturbed
from tests.support.deployment import eventually

START = """
import signal, sys, time, halfstep_client as sdk
signal.signal(signal.SIGINT, signal.default_int_handler)
study = sdk.Client(sys.argv[1]).get_study(sys.argv[2])
def stuck(params):
    sys.stdout.write("measuring\\n"); sys.stdout.flush()
    sys.stdin.readline()
    return 1.5
"""


@pytest.fixture
def script():
    started = []

    def start(url, study, line):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        started.append(subprocess.Popen([sys.executable, "-c", START + line, url, study.name], text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.parametrize(
    ("line", "how"),
    [
        ("study.optimize(stuck)", signal.SIGINT),
        ("study.optimize(stuck)", signal.SIGKILL),
        ("for trial in study: stuck(trial)", signal.SIGINT),
    ],
)
def test_the_next_start_measures_the_interrupted_point(client, script, line, how):
    fields = specification()
    study = client.create_study(**fields)
    process = script(client.url, study, line)
    assert process.stdout.readline() == "measuring\n"
    process.send_signal(how)
    process.wait(120)
    study.optimize(measure)
    assert points(study) == undisturbed(fields)
    assert "failed" not in statuses(study)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_measurement_on_its_way_outlives_the_process(client, proxy, script, how):
    study = client.create_study(**specification())
    proxy.block(("/tell", "/next"))
    process = script(proxy.url, study, "study.optimize(lambda params: 1.5)")
    eventually(lambda: proxy.fates[DROP_REQUEST])
    process.send_signal(how)
    process.wait(120)
    assert statuses(study) == ["open"]
    assert [one.value for one in client.get_study(study.name).trials()] == [1.5]


def test_ctrl_c_while_a_reply_is_on_its_way_leaves_no_trial_leased(client, proxy, script):
    study = client.create_study(**specification())
    interrupted = threading.Event()

    def fate(method, path):
        if path.endswith("/next") and not interrupted.is_set():
            interrupted.set()
            process.send_signal(signal.SIGINT)
            return DROP_REPLY
        return PASS

    proxy.fate = fate
    process = script(proxy.url, study, "for trial in study: study.tell(trial, 1.5)")
    process.wait(120)
    assert statuses(study) == ["measured", "expired"]


def test_ctrl_c_lets_the_running_measurements_finish(client, script):
    study = client.create_study(**specification())
    process = script(client.url, study, "study.optimize(stuck, workers=3)")
    assert [process.stdout.readline() for _ in range(3)] == 3 * ["measuring\n"]
    process.send_signal(signal.SIGINT)
    assert "Interrupt again" in process.stderr.readline()
    assert "KeyboardInterrupt" in process.communicate("\n\n\n", 120)[1]
    assert statuses(study) == 3 * ["measured"]


def test_cancelling_lets_the_running_measurements_finish(server):
    async def main():
        async with sdk.AsyncClient(server.url) as client:
            study, started = await client.create_study(**specification()), asyncio.Barrier(2)

            async def cancelled_meanwhile(params):
                if await started.wait() == 0:
                    task.cancel()
                await asyncio.sleep(0.01)
                return 1.5

            task = asyncio.create_task(study.optimize(cancelled_meanwhile, workers=2))
            with pytest.raises(asyncio.CancelledError):
                await task
            return [one.value for one in await study.trials()]

    assert asyncio.run(main()) == [1.5, 1.5]


def test_a_loop_that_was_left_does_not_hold_up_the_next(client):
    study = client.create_study(**specification(budget=2))
    first = next(iter(study))
    assert statuses(study) == ["open"]
    study.optimize(measure)
    assert statuses(study) == ["expired", "measured", "measured"]
    assert study.trials()[2].x == first.x


@pytest.mark.parametrize("then", ["", "study.tell(trial, 1.0)"])
def test_a_loop_that_is_open_at_the_exit_gives_its_trial_back(client, then):
    study = client.create_study(**specification())
    opening = f"import halfstep_client as sdk; study = sdk.Client({client.url!r}).get_study({study.name!r})"
    script = f"{opening}; sdk._leases.trials = iter(study); trial = next(sdk._leases.trials); {then}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stderr, statuses(study)) == ("", ["measured", "expired"] if then else ["expired"])
