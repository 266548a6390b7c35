"""Any program as a measurement."""

import json
import math
import os
import re
import shutil
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from tempfile import TemporaryFile
from typing import IO

from halfstep.api.text import decode
from halfstep_client import InvalidInputError, Trial

_OUTPUT_BYTES = 2**20
_ERROR_CHARACTERS = 2_000
_GRACE_SECONDS = 2.0
_ESCAPES = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
# Not the digits of a word, a version or a power: x2, 1.2.3, m^2.
_NUMBER = re.compile(
    r"(?<![\w^])(?<![\d]\.)(?<!\^[+-])"
    r"[+-]?(?:(?:\d++\.?+\d*+|(?<!\.)\.\d++)(?:[ed][+-]?\d++)?+(?!\.\d|#)|(?:nan|inf|infinity|1\.#[a-z]+\d*)\b|(?-i:NA)\b)",
    re.IGNORECASE | re.ASCII,
)


class CannotStart(BaseException):
    """Not an Exception, so that it ends the run and is not stored as a failed trial."""


def last_number(printed: str) -> float:
    """Raises ValueError where there is none, or where a comma leaves it in doubt."""
    text = _ESCAPES.sub("", printed).replace("\u2212", "-")
    match = next(reversed([*_NUMBER.finditer(text)]), None)
    if match is None:
        raise ValueError("printed no number")
    before = re.search(r"(?<![\d.])[\d.]*\d,\Z", text[max(match.start() - 40, 0) : match.start()])
    if before and re.fullmatch(r"\d+(?:[ed].*)?|\d{3}\.\d*", match[0], re.IGNORECASE):
        raise ValueError(
            f"printed {before[0]}{match[0]}, whose comma is ambiguous; print it like 1234.5, after a space"
        )
    try:
        return float(match[0].lower().replace("d", "e"))
    except ValueError:  # NA or 1.#INF
        return math.nan


def _tail(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - _OUTPUT_BYTES, 0) // 4 * 4)
    content = file.read()
    try:
        return decode(content)
    except ValueError:
        return content.decode(errors="replace")


def _end(process: subprocess.Popen[bytes]) -> None:
    """With its children: those it is the parent of, and those in its process group, where orphans stay."""
    import psutil

    family = []
    with suppress(psutil.Error):
        family = [root := psutil.Process(process.pid), *root.children(recursive=True)]
    for hard in (False, True):
        if os.name == "posix":
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL if hard else signal.SIGTERM)
        for member in family:
            with suppress(psutil.Error):
                member.kill() if hard else member.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)


class Program:
    def __init__(self, command: Sequence[str], timeout: float | None) -> None:
        if "{" not in command[0] and not shutil.which(command[0]):
            here = f"write ./{command[0]} for a file in this folder, and " if os.sep not in command[0] else ""
            raise InvalidInputError(f"cannot run {command[0]!r}; {here}check that it exists and is executable")
        self._command, self._timeout = command, timeout
        self.interrupted = threading.Event()

    def check_placeholders(self, names: Sequence[str]) -> None:
        """Braces are common in scripts, so only what looks like a slip is refused."""
        unused = {name.lower(): name for name in names if not any(f"{{{name}}}" in word for word in self._command)}
        for word in self._command:
            match = re.fullmatch(r"(?:[\w.-]+=)?\{(\w+)\}", word)
            if not match or match[1] in (*names, "trial", "seed"):
                continue
            if close := get_close_matches(match[1].lower(), unused, n=1, cutoff=0.7):
                raise InvalidInputError(f"the study has no parameter {match[1]!r}; write {{{unused[close[0]]}}}")

    def _arguments(self, trial: Trial) -> list[str]:
        given = {"trial": trial.trial, "seed": trial.seed} | trial.params
        values = {f"{{{name}}}": repr(value) for name, value in given.items()}
        pattern = re.compile("|".join(map(re.escape, sorted(values, key=len, reverse=True))))
        return [pattern.sub(lambda match: values[match[0]], word) for word in self._command]

    def measure(self, trial: Trial) -> float:
        # Files and not pipes: nothing blocks on a program that reads no input, or on a child that outlives it.
        with TemporaryFile() as given, TemporaryFile() as printed, TemporaryFile() as complaints:
            given.write(f"{json.dumps(trial.params)}\n".encode())
            given.seek(0)
            try:
                self._run(trial, given, printed, complaints)
                return last_number(_tail(printed))
            except ValueError as error:
                end = _ESCAPES.sub("", _tail(complaints)).strip()[-_ERROR_CHARACTERS:]
                raise ChildProcessError(f"the program {error}" + (f":\n{end}" if end else "")) from None

    def _run(self, trial: Trial, given: IO[bytes], printed: IO[bytes], complaints: IO[bytes]) -> None:
        environment = os.environ | {"HALFSTEP_TRIAL": str(trial.trial), "HALFSTEP_SEED": str(trial.seed)}
        arguments, deadline = self._arguments(trial), time.monotonic() + (self._timeout or math.inf)
        try:
            process = subprocess.Popen(
                arguments, stdin=given, stdout=printed, stderr=complaints, env=environment, start_new_session=True
            )
        except OSError as error:
            mend = "check that it is executable, and that a script starts with a #! line"
            raise CannotStart(f"cannot run {arguments[0]!r} ({error.strerror}); {mend}") from None
        try:
            code = self._wait(process, deadline)
        except BaseException:
            _end(process)
            raise
        if code:
            raise ValueError(f"exited with code {code}" if code > 0 else f"was ended by signal {-code}")

    def _wait(self, process: subprocess.Popen[bytes], deadline: float) -> int:
        while True:
            with suppress(subprocess.TimeoutExpired):
                return process.wait(0.05)
            if self.interrupted.is_set():
                raise KeyboardInterrupt
            if time.monotonic() > deadline:
                raise ValueError(f"timed out after {self._timeout:g} s")
