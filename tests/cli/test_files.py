"""What a command writes is whole or not there, and trials that nobody got go out again."""

import os
import resource
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def full_disk():
    """No file can grow past 1,000 bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def name(cli, create):
    """Of a study with 40 open trials, of 80."""
    cli("ask", name := create(budget=80), "--count", 40)
    return name


def files():
    return {path.name for path in Path().iterdir()} - {"study.json", "spool"}


@pytest.mark.parametrize("link", [os.rename, os.symlink, os.link])
def test_an_export_replaces_the_old_one_only_when_it_is_whole(cli, name, link):
    Path("old.csv").write_text("old")
    Path("old.csv").chmod(0o640)
    link("old.csv", "out.csv")
    before = files()
    with full_disk():
        assert cli("export", name, "-o", "out.csv").is_refusal(2, "out.csv", "make room")
    assert (files(), Path("out.csv").read_text()) == (before, "old")
    assert cli("export", name, "-o", "out.csv").code == 0
    assert {Path(one).read_bytes().decode() for one in before} == {cli("export", name).out}
    assert (files(), Path("out.csv").stat().st_mode & 0o777) == (before, 0o640)


def test_an_export_into_a_pipe_or_a_file_that_the_shell_has_opened(cli, name):
    table = cli("export", name).out
    os.mkfifo("pipe")
    with os.fdopen(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert cli("export", name, "-o", "pipe").code == 0
        assert reader.read().decode() == table
    with Path("log").open("a") as log:
        print("earlier", file=log, flush=True)
        Path("stdout").symlink_to(f"/dev/fd/{log.fileno()}")
        assert cli("export", name, "-o", "stdout").code == 0
        print("later", file=log)
    assert Path("log").read_bytes().decode() == f"earlier\n{table}later\n"


@pytest.mark.parametrize("flags", [(), ("--worker", "me")])
def test_a_worksheet_that_cannot_be_written_gives_its_trials_back(cli, name, flags):
    with full_disk():
        done = cli("ask", name, "--count", 40, "--worksheet", "plate.csv", *flags)
    assert (done.code, "given back" in done.err, files()) == (2, True, set())
    assert "Fill in 40 values" in cli("ask", name, "--count", 40, "--worksheet", "plate.csv").err


def test_a_second_copy_that_fails_leaves_the_first_worksheet_its_trials(cli, name):
    words = ("ask", name, "--count", 40, "--worker", "me", "--worksheet")
    Path("plate.csv").symlink_to("shared.csv")
    assert (cli(*words, "plate.csv").code, Path("shared.csv").is_file()) == (0, True)
    with full_disk():
        assert cli(*words, "copy.csv").is_refusal(2, "copy.csv")
    assert cli("status", name, "--json").json["open_trials"] == 80


@pytest.mark.parametrize("flags", [(), ("--json",), ("--worksheet", "-")])
def test_trials_that_cannot_be_printed_are_given_back(cli, create, monkeypatch, flags):
    name = create()
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert cli("ask", name, *flags).code == 2
    assert cli("status", name, "--json").json["open_trials"] == 0
