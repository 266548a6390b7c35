"""Ctrl-C leaves no lock held, and no study in memory that differs from the stored one."""

import os
import signal
import sqlite3
import sys
import threading
from contextlib import closing, contextmanager
from itertools import count

import psycopg
import pytest

import halfstep
from halfstep.store import postgres, sqlite
from tests.support.api import GAINS
from tests.support.deployment import sql

FIELDS = {"name": "s", "parameters": {"tilt": (-5, 5)}, "gains": GAINS}
_STORING = tuple(f"{os.sep}{part}" for part in ("store", "service.py", "keeping.py", "sqlalchemy", "psycopg"))


@contextmanager
def write_lock(database):
    """As another process takes it. It fails if that one would have to wait long."""
    if "://" in database:
        with psycopg.connect(database, options="-c lock_timeout=20s") as other:
            other.execute("SELECT 1 FROM studies FOR UPDATE")
            yield
    else:
        with closing(sqlite3.connect(f"{database}-lock", timeout=20)) as other:
            other.execute("BEGIN IMMEDIATE")
            yield


def interrupted(call, work):
    """Ctrl-C at the start or the end of the store's function of this number. None if there are fewer."""
    calls, previous = count(), sys.getprofile()

    def press(frame, event, _):
        is_storing = event in ("call", "return") and any(part in frame.f_code.co_filename for part in _STORING)
        if is_storing and not frame.f_code.co_name.startswith("<gen") and next(calls) == call:
            raise KeyboardInterrupt

    sys.setprofile(press)
    try:
        work()
    except KeyboardInterrupt as error:
        return error
    finally:
        sys.setprofile(previous)
    return None


def test_ctrl_c_at_any_point_of_a_tell(database):
    with halfstep.Optimizer(database=database, **FIELDS) as study:
        tracebacks = []  # a notebook keeps them, and with them whatever their frames hold
        for call in count():
            trial = study.ask()
            tracebacks.append(interrupted(call, lambda trial=trial: study.tell(trial, 1.0)))
            assert [(study.measurements,)] == sql(database, "SELECT count(*) FROM measurements")
            with write_lock(database):
                assert study.status == "running"
            study.tell(trial, 1.0)
            if tracebacks[-1] is None:
                break
        assert study.measurements == len(tracebacks) > 20


def test_ctrl_c_ends_the_wait_for_another_process(database, monkeypatch):
    kind, waits = postgres.Postgres if "://" in database else sqlite.Sqlite, threading.Event()
    write, handler = kind._write, signal.signal(signal.SIGINT, signal.default_int_handler)

    def press_and_write(*arguments):
        if not waits.is_set():
            waits.set()
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return write(*arguments)

    with halfstep.Optimizer(database=database, **FIELDS) as study:
        trial = study.ask()
        monkeypatch.setattr(kind, "_write", press_and_write)
        with write_lock(database), pytest.raises(KeyboardInterrupt):
            study.tell(trial, 1.0)
        signal.signal(signal.SIGINT, handler)
        assert study.tell(trial, 1.0).outcome == "recorded"
        with write_lock(database):
            assert study.measurements == 1
