import json
import math
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from halfstep.cli.program import last_number
from tests.sdk.support import until
from tests.support.server import HALFSTEP

WITH_CHILDREN = "sleep 600 & echo $! >> children; setsid sleep 600 & echo $! >> children; echo stuck >&2; wait"


@pytest.mark.parametrize(
    ("printed", "value"),
    [
        ("step 1\nloss=-1.5e-3\r\n", -0.0015),
        ("It is 0.5.", 0.5),
        ("E = 1.25D+02 m/s^2 in run2, solver v1.2.3 info", 125),
        ("\x1b[32m\u22127\x1b[0m", -7),
        ("7,0.53", 0.53),
        ("[1, -.5]", -0.5),
        ("took...12ms", 12),
    ],
)
def test_the_last_number(printed, value):
    assert last_number(printed) == value


@pytest.mark.parametrize("word", ["nan", "-Infinity", "NA", "-1.#IND00", "-nan(ind)"])
def test_an_earlier_number_does_not_stand_in_for_a_failure(word):
    assert not math.isfinite(last_number(f"step 3: {word}\n"))


@pytest.mark.parametrize("printed", ["", "x2 done", "0,53", "1,234.5", "-1,5e-3"])
def test_what_is_in_doubt_is_not_guessed(printed):
    with pytest.raises(ValueError, match=r"no number|comma"):
        last_number(printed)


def test_parameters_arrive_as_arguments_and_as_json(cli, create):
    name = create(parameters=[{"name": "a b; $(x)", "start": 1}, {"name": "n", "start": 3, "integer": True}])
    script = 'cat > in{trial}; echo "$2 $HALFSTEP_SEED {seed}" > args$HALFSTEP_TRIAL; echo {braces} "$1"'
    done = cli("run", name, "--workers", 2, "--json", "--", "sh", "-c", script, "sh", "{a b; $(x)}", "--n={n}")
    assert (done.json["measurements"], "4/4" in done.err) == (4, True)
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
    until(lambda: all(map(is_gone, children())))


@pytest.mark.parametrize(("how", "workers"), [(signal.SIGINT, 2), (signal.SIGTERM, 1)])
def test_an_interrupt_ends_the_programs_and_costs_no_budget(cli, create, how, workers):
    name = create()
    command = [*HALFSTEP, "run", name, "--workers", str(workers), "--", "sh", "-c", WITH_CHILDREN]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits "ignore"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        signal.signal(signal.SIGINT, before)
        try:
            until(lambda: len(children()) == 2 * workers)
        finally:
            process.send_signal(how)
        assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130
    until(lambda: all(map(is_gone, children())))
    assert cli("run", name, "--", "echo", "{x}").code == 0
    assert [one["status"] for one in cli("export", name, "--json").json] == workers * ["expired"] + 4 * ["measured"]


def test_a_command_that_cannot_work_spends_nothing(cli, create):
    name = create(parameters=[{"name": "tilt", "start": 1}])
    Path("my-rig").write_text("echo 1")
    assert cli("run", name, "--", "my-rig").is_refusal(2, "./my-rig")
    assert cli("run", name, "--", "echo", "--tilt={tlit}").is_refusal(2, "{tilt}")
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
