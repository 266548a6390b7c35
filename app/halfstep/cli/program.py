"""Any program as a measurement."""

import json
import logging
import math
import os
import shutil
import subprocess
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Any

from halfstep.cli import placeholders, processes
from halfstep.cli.printed import Pattern, doubt, json_result, last_number, without_escapes
from halfstep.cli.printed_values import printed_values
from halfstep.cli.scripts import located
from halfstep.formats.text import decode
from halfstep_client import InvalidInputError, Trial

log = logging.getLogger("halfstep_client")  # the command line shows its warnings

_OUTPUT_BYTES = 2**20
_ERROR_CHARACTERS = 2_000
# SIGHUP, SIGINT, SIGQUIT and SIGTERM, as Python and as a shell report them, and Windows's Ctrl-C.
_STOPPED = {code for number in (1, 2, 3, 15) for code in (-number, 128 + number)} | {0xC000013A}
_STOPPED_SECONDS, _FAILED_SECONDS = 1.0, 0.1  # how long this process waits for a signal of its own


class CannotStart(BaseException):
    """Not an Exception, so that it ends the run and is not stored as a failed trial."""


def _tail(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - _OUTPUT_BYTES, 0) // 4 * 4)
    content = file.read()
    try:
        return decode(content)
    except ValueError:
        return content.decode(errors="replace")


class Program:
    def __init__(self, command: Sequence[str], timeout: float | None, match: str | None = None) -> None:
        if "{" not in command[0] and not shutil.which(command[0]):
            here = f"write ./{command[0]} for a file in this folder, and " if os.sep not in command[0] else ""
            raise InvalidInputError(f"cannot run {command[0]!r}; {here}check that it exists and is executable")
        self._command, self._timeout = command, timeout
        self._pattern = None if match is None else Pattern(match)
        self._objectives: Sequence[str] = ()
        self._takes_gradient = False
        self._first_doubt = threading.Lock()  # taken once, and never given back
        self._interrupted = threading.Event()
        self._supervisors: set[int] = set()  # the threads that have a program running

    def expect(self, objectives: Sequence[str], *, gradient: bool = False) -> None:
        """The names of the study's objectives, if it has several, and whether its method takes a gradient."""
        self._objectives, self._takes_gradient = objectives, gradient
        if objectives and self._pattern:
            self._pattern.groups(objectives)  # it refuses before anything is spent

    def interrupt(self, *, again: bool) -> None:
        """For a signal handler. It raises the first time, and later only with `again`."""
        is_first = not self._interrupted.is_set()
        self._interrupted.set()
        if (is_first or again) and threading.get_ident() not in self._supervisors:
            raise KeyboardInterrupt

    def measure(self, watchdog: processes.Watchdog, names: Sequence[str], trial: Trial) -> float | dict[str, Any]:
        """`names` are those of all the study's parameters, of which the trial may lack some."""
        # Files and not pipes: nothing blocks on a program that reads no input, or on a child that outlives it.
        with TemporaryFile() as given, TemporaryFile() as printed, TemporaryFile() as complaints:
            other = {"versus": trial.versus.params} if trial.versus else {}
            given.write(f"{json.dumps(other | trial.params)}\n".encode())
            given.seek(0)
            try:
                deadline = time.monotonic() + (self._timeout or math.inf)
                start = partial(self._start, trial, names, stdin=given, stdout=printed, stderr=complaints)
                with self._supervising(), watchdog.watching(start) as process:
                    self._see_through(process, deadline)
                return self._result(_tail(printed))
            except ValueError as error:
                end = without_escapes(_tail(complaints)).strip()[-_ERROR_CHARACTERS:]
                raise ChildProcessError(f"the program {error}" + (f":\n{end}" if end else "")) from None

    @contextmanager
    def _supervising(self) -> Iterator[None]:
        """Holds a signal's exception back: one that came while a program starts or ends would leave it running."""
        self._supervisors.add(threading.get_ident())
        try:
            yield
        finally:
            self._supervisors.discard(threading.get_ident())
            if self._interrupted.is_set():
                raise KeyboardInterrupt

    def _result(self, printed: str) -> float | dict[str, Any]:
        names = self._objectives
        if self._pattern:
            return {"values": self._pattern.numbers(printed, names)} if names else self._pattern.number(printed)
        if result := json_result(printed, names, gradient=self._takes_gradient):
            return result
        if names:
            return {"values": printed_values(printed, names)}
        value = last_number(printed)
        if not self._first_doubt.locked() and (line := doubt(printed)) and self._first_doubt.acquire(blocking=False):
            mend = r"If that is not the result, stop now and pick it out, as in --match 'loss: (\S+)'"
            log.warning("Took %g, the last number printed, from %r. %s.", value, line, mend)
        return value

    def _start(
        self, trial: Trial, names: Sequence[str], mark: dict[str, str], **streams: Any
    ) -> subprocess.Popen[bytes]:
        # An inherited setting would pass for that of a parameter which does not exist in this trial.
        inherited = {key: text for key, text in os.environ.items() if not key.startswith(placeholders.VARIABLE_PREFIX)}
        own = {"HALFSTEP_TRIAL": str(trial.trial), "HALFSTEP_SEED": str(trial.seed)}
        environment = inherited | mark | own | placeholders.variables(trial, names)
        try:
            arguments = placeholders.filled(self._command, trial, names)
            return subprocess.Popen(located(arguments), env=environment, start_new_session=True, **streams)
        except InvalidInputError as error:
            raise CannotStart(error.detail) from None
        except OSError as error:
            mend = "check that it is executable, and that a script starts with a #! line"
            raise CannotStart(f"cannot run {arguments[0]!r} ({error.strerror}); {mend}") from None

    def _see_through(self, process: subprocess.Popen[bytes], deadline: float) -> None:
        try:
            code = self._wait(process, deadline)
            # systemd, Slurm and a Windows console signal every process, in any order. That is no failure of the
            # point, and what a program prints as it is stopped is no measurement.
            seconds = _STOPPED_SECONDS if code in _STOPPED else _FAILED_SECONDS if code else 0
            if self._interrupted.wait(seconds):
                raise KeyboardInterrupt
        except BaseException:
            processes.end([process.pid])
            process.poll()
            raise
        if code:
            raise ValueError(f"exited with code {code}" if code > 0 else f"was ended by signal {-code}")

    def _wait(self, process: subprocess.Popen[bytes], deadline: float) -> int:
        while True:
            with suppress(subprocess.TimeoutExpired):
                return process.wait(0.05)
            if self._interrupted.is_set():
                raise KeyboardInterrupt
            if time.monotonic() > deadline:
                raise ValueError(f"timed out after {self._timeout:g} s")
