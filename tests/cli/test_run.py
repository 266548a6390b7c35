import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from halfstep.cli.program import Program
from tests.support.deployment import eventually
from tests.support.server import HALFSTEP

WITH_CHILDREN = "sleep 600 & echo $! >> children; setsid sleep 600 & echo $! >> children; echo stuck >&2; wait"


def test_parameters_arrive_as_arguments_and_as_json(cli, create):
    name = create(parameters=[{"name": "a b; $(x)", "start": 1}, {"name": "n", "start": 3, "integer": True}])
    script = 'cat > in{trial}; echo "$2 $HALFSTEP_SEED {seed}" > args$HALFSTEP_TRIAL; echo {braces} "$1"'
    done = cli("run", name, "--workers", 2, "--json", "--", "sh", "-c", script, "sh", "{a b; $(x)}", "--n={n}")
    assert (done.json["measurements"], "4 of 4" in done.err) == (4, False)  # a log gets no progress bar
    for trial in cli("export", name, "--json").json:
        real, whole = trial["x"]
        assert trial["value"] == real
        assert json.loads(Path(f"in{trial['trial']}").read_text()) == {"a b; $(x)": real, "n": whole}
        flag, seed, same_seed = Path(f"args{trial['trial']}").read_text().split()
        assert (flag, seed) == (f"--n={int(whole)}", same_seed)


@pytest.mark.parametrize(
    ("script", "cause"),
    [("echo 1; exit 3", "exited with code 3"), ("kill -9 $$", "signal 9"), ("echo fine", "printed no number")],
)
def test_a_failure_keeps_the_end_of_the_error_output(cli, create, script, cause):
    name = create(budget=2)
    done = cli("run", name, "--", "sh", "-c", rf"seq 50000 >&2; printf '\033]0;x\0 [/b] \377 the end' >&2; {script}")
    assert (done.code, "\x1b" in done.err, "every trial" in done.err) == (7, False, True)
    first = cli("export", name, "--json").json[0]
    assert first["status"] == "failed"
    assert cause in first["note"]
    assert first["note"].endswith("[/b] ÿ the end")


def test_three_ways_to_give_the_value(cli, create):
    def run(*words):
        name = create(budget=2)
        said = cli("run", name, *words).err
        return said.count("--match"), cli("export", name, "--json").json[0]

    chatty = ("--", "echo", "loss: {x:.0f} after 12 s")
    assert [(hints, trial["value"]) for hints, trial in (run(*chatty), run("--match", r": (\S+)", *chatty))] == [
        (1, 12),
        (0, 1),
    ]
    hints, trial = run("--", "echo", '{"value": 0.5, "extras": {"room": 21}}')
    assert (hints, trial["value"], trial["extras"]) == (0, 0.5, {"room": 21})


@pytest.mark.parametrize(
    "printed", ['{"gradient": [{x}], "value": 2}', '{"gradient": {"x": {x}}}', '{"gradient": {x}}']
)
def test_a_gradient_steers_the_method_rm(cli, create, printed):
    best = cli("run", name := create(method="rm"), "--json", "--", "echo", printed).json["recommendation"]
    trials = cli("export", name, "--json").json
    assert [one["gradient"] for one in trials] == [one["x"] for one in trials] and len(trials) == 4
    assert 0 < best["x"][0] < 1


def test_another_method_keeps_a_gradient_as_an_extra(cli, create):
    cli("run", name := create(budget=2), "--", "echo", '{"value": 2, "gradient": [3, 4]}')
    first = cli("export", name, "--json").json[0]
    assert (first["value"], first["extras"]) == (2, {"gradient": [3, 4]})


def test_a_program_is_found_as_windows_finds_a_batch_file(cli, create, monkeypatch):
    (script := Path("sim.bat").absolute()).write_text("#!/bin/sh\necho 7\n")
    script.chmod(0o700)
    monkeypatch.setattr("shutil.which", {"sim": str(script)}.get)
    name = create(budget=2, gains=None, parameters={"x": [0, 1], "room": {"low": 0, "high": 9, "context": True}})
    assert cli("run", name, "--context-from", "sim", "--", "sim").code == 0
    assert [(one["value"], one["params"]["room"]) for one in cli("export", name, "--json").json] == 2 * [(7, 7)]
    name = create(gains=None, parameters={"base": {"choices": ["KOH", "A&B"]}})
    assert cli("run", name, "--", "sim", "{base}").is_refusal(2, "A&B")  # a shell reads a batch file's arguments


def test_a_finished_study_says_how_to_go_on(cli, create):
    name = create(budget=2)
    assert "already" not in cli("run", name, "--", "echo", "1").err
    again = cli("run", name, "--json", "--", "false")
    assert "already finished (budget)" in again.err and "--budget with more than 2" in again.err
    assert again.json["measurements"] == 2
    cli("finish", name := create())
    assert f"'halfstep resume {name}'" in cli("run", name, "--", "false").err


def children():
    return [*map(int, Path("children").read_text().split())] if Path("children").exists() else []


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_timeout_ends_the_children_too(cli, create, monkeypatch):
    name = create(budget=2)
    # The program's time runs out once its children are there, however loaded the machine is.
    monkeypatch.setattr("halfstep.cli.program.time", SimpleNamespace(monotonic=lambda: 3 * len(children())))
    script = f"[ {{trial}} = 0 ] || exec echo 1; {WITH_CHILDREN}"
    cli("run", name, "--timeout", 5, "--", "sh", "-c", script)
    assert "timed out after 5 s" in cli("export", name, "--json").json[0]["note"]
    assert len(children()) == 2
    eventually(lambda: all(map(is_gone, children())))


@contextmanager
def running(name, workers, script=WITH_CHILDREN):
    command = [*HALFSTEP, "run", name, "--workers", str(workers), "--", "sh", "-c", script]
    # A job in the background inherits "ignore".
    before = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGQUIT)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        for number, handler in before.items():
            signal.signal(number, handler)
        try:
            eventually(lambda: len(children()) == 2 * workers)
            yield process
            assert "Traceback" not in process.communicate(timeout=120)[1]
        finally:
            process.kill()
    eventually(lambda: all(map(is_gone, children())))


def statuses(cli, name):
    return [one["status"] for one in cli("export", name, "--json").json]


@pytest.mark.parametrize(("how", "workers"), [(signal.SIGINT, 2), (signal.SIGTERM, 1), (signal.SIGQUIT, 1)])
def test_an_interrupt_ends_the_programs_and_costs_no_budget(cli, create, how, workers):
    with running(name := create(), workers) as process:
        process.send_signal(how)
    assert process.returncode == 130
    assert cli("run", name, "--", "echo", "{x}").code == 0
    assert statuses(cli, name) == workers * ["expired"] + 4 * ["measured"]


def test_a_signal_just_as_the_program_starts_ends_it_too(cli, create, monkeypatch):
    start = Program._start

    def start_and_signal(*arguments, **streams):
        process = start(*arguments, **streams)
        eventually(lambda: len(children()) == 2)
        signal.raise_signal(signal.SIGTERM)
        return process

    monkeypatch.setattr(Program, "_start", start_and_signal)
    assert cli("run", name := create(), "--", "sh", "-c", WITH_CHILDREN).code == 130
    eventually(lambda: all(map(is_gone, children())))
    assert statuses(cli, name) == ["expired"]


def test_a_signal_that_reaches_the_programs_first_is_no_failure(cli, create):
    with running(name := create(), 2, "sleep 600 & echo $! $$ >> children; wait") as process:
        for pid in children()[1::2]:
            psutil.Process(pid).terminate()
        eventually(lambda: all(map(is_gone, children()[1::2])))
        process.terminate()
    assert statuses(cli, name) == ["expired", "expired"]


def test_the_programs_do_not_outlive_a_run_that_is_killed(cli, create):
    with running(name := create(lease_seconds=180), 2) as process:  # a trial that is not taken back is waited for
        process.kill()
    assert cli("run", name, "--workers", 2, "--", "echo", "{x}").code == 0
    assert statuses(cli, name) == 4 * ["measured"]


KILLED_AS_IT_STARTS = """
import os, subprocess, sys
from halfstep.cli.processes import Watchdog

def start(mark):
    subprocess.Popen(["sh", "-c", sys.argv[1]], env=os.environ | mark, start_new_session=True)
    sys.stdin.read()
    os._exit(1)

with Watchdog() as watchdog, watchdog.watching(start):
    pass
"""


def test_nor_does_a_program_whose_id_is_not_known_yet(cli):
    with subprocess.Popen([sys.executable, "-c", KILLED_AS_IT_STARTS, WITH_CHILDREN], stdin=subprocess.PIPE):
        eventually(lambda: len(children()) == 2)
    eventually(lambda: all(map(is_gone, children())))


def test_a_command_that_cannot_work_spends_nothing(cli, create):
    name = create(parameters=[{"name": "tilt", "start": 1}])
    Path("my-rig").write_text("echo 1")
    assert cli("run", name, "--", "my-rig").is_refusal(2, "./my-rig")
    assert cli("run", name, "--", "echo", "--tilt={tlit}").is_refusal(2, "{tilt}")
    assert cli("run", name, "--match", "(", "--", "echo").is_refusal(2, "--match")
    assert cli("run", "missing.toml", "--", "echo").is_refusal(2, "missing.toml")
    Path("my-rig").chmod(0o755)
    assert "#!" in cli("run", name, "--", "./my-rig").err
    assert cli("status", name, "--json").json["measurements"] == 0


def test_a_file_alone_is_a_whole_job_that_resumes(cli, monkeypatch):
    monkeypatch.delenv("HALFSTEP_URL")
    Path("rig.toml").write_text("budget = 24\ngains = {a = 0.1, c = 0.1}\nparameters = [{name = 'x', start = 1}]")
    broken = cli("run", "rig.toml", "--", "false")
    assert (broken.code, "paused" in broken.err) == (7, True)
    study = cli("run", "rig.toml", "--budget", 26, "--json", "--", "echo", "{x}").json
    assert (study["name"], study["status"], study["measurements"], study["iterations"]) == ("rig", "finished", 26, 3)
    assert cli("list", "--database", "halfstep.db", "--json").json[0]["study_id"] == study["study_id"]
    Path("rig.toml").write_text(Path("rig.toml").read_text().replace("24", "50"))
    assert cli("run", "rig.toml", "--", "echo", "1").is_refusal(6, "--budget", "--name")
