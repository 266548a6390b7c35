"""What cannot be chosen freely, on the command line: --context, --hold, and a command that reads the context."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any

import typer

from halfstep.cli.assignments import assignments
from halfstep.cli.choices import Labels
from halfstep.cli.printed import without_escapes
from halfstep.cli.scripts import located
from halfstep.formats.text import decode
from halfstep_client import InvalidInputError, Study, Summary

Context = Annotated[
    list[str] | None, typer.Option("--context", metavar="NAME=VALUE", help="How things stand: once for each name.")
]
Hold = Annotated[
    list[str] | None, typer.Option("--hold", metavar="NAME=VALUE", help="A setting that every trial is to have.")
]

_ERROR_CHARACTERS = 300


def marked(study: Summary, *flags: str) -> list[str]:
    """The parameters that have `context` or `per_batch`."""
    return [one["name"] for one in study.parameters if any(map(one.get, flags))]


def terms(study: Study, **flags: Sequence[str] | None) -> dict[str, Any]:
    """Keywords for the SDK, from those of the flags that were used."""
    used = {field: assignments(words) for field, words in flags.items() if words}
    for field, given in used.items():
        if blank := [name for name, text in given.items() if not text]:  # as from a variable that was not set
            raise InvalidInputError(f"--{field} {blank[0]}= has no value; give one, or leave the flag out")
    known = Labels(study.summary()) if used else None
    return {field: known.settings(given) for field, given in used.items() if known}


def in_flags(detail: str) -> str:
    """The server's message for a context that is unknown, with the mend for the command line."""
    cause, found, _ = detail.partition("; send it with the ask")
    return f"{cause}; add --context NAME=VALUE, here or to 'halfstep patch'" if found else detail


class Sensor:
    """A command that prints the context. Its failure ends the run, since no trial can be planned without it."""

    def __init__(self, command: str, study: Summary, given: dict[str, Any], timeout: float | None) -> None:
        try:
            self._words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
        except ValueError:
            raise _refusal("has a quote that is not closed; mend it") from None
        self._known, self._given, self._timeout = Labels(study), given, timeout
        self._wanted = [name for name in marked(study, "context") if name not in given]
        if not self._words:
            raise _refusal("is empty; name a program that prints the context")
        if not self._wanted:
            raise _refusal("has nothing to read, since no context parameter is without a value; leave it out")

    def __call__(self) -> dict[str, Any]:
        printed, lines, read = self._printed(), [], {}
        with suppress(ValueError):  # it is no text, or broken JSON
            lines = [line.strip() for line in without_escapes(decode(printed)).splitlines() if line.strip()]
            read = {name: one for name, one in self._stated(lines).items() if name in self._wanted}
        if not read or any(self._is_missing(name, one) for name, one in read.items()):
            last = repr(lines[-1][:_ERROR_CHARACTERS]) if lines else "nothing"
            raise _refusal(f"printed {last}; have it print a line like {self._wanted[0]}=VALUE, or a JSON object")
        return self._given | read

    def _printed(self) -> bytes:
        try:
            done = subprocess.run(
                located(self._words),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=self._timeout or None,
                check=False,
            )
        except OSError as error:
            raise _refusal(f"cannot be run ({error.strerror}); check that {self._words[0]!r} is a program") from None
        except subprocess.TimeoutExpired:
            raise _refusal(f"timed out after {self._timeout:g} s; mend it, then run this again") from None
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip()[-_ERROR_CHARACTERS:]
            raise _refusal(f"exited with code {done.returncode}{cause and f' ({cause})'}; mend it, then run this again")
        return done.stdout

    def _stated(self, lines: list[str]) -> dict[str, Any]:
        """It may print other things too, such as a weather station's whole report."""
        from halfstep.formats import lenient_json  # slow to load

        if starts := [at for at, line in enumerate(lines) if line.startswith("{")]:
            return dict(lenient_json.loads("\n".join(lines[starts[-1] :])))
        if len(lines) == len(self._wanted) == 1 and "=" not in lines[0]:
            return self._known.settings({self._wanted[0]: lines[0]})
        parts = (line.partition("=") for line in lines)
        return self._known.settings({name.strip(): text.strip() for name, equals, text in parts if equals})

    def _is_missing(self, name: str, value: Any) -> bool:
        """The server would take the study's own context in its place, which may be days old."""
        from halfstep.formats.choice_cells import says_nothing  # slow to load

        return self._known.label(name, value) is None and says_nothing(str(value))


def _refusal(cause: str) -> InvalidInputError:
    return InvalidInputError(f"the command of --context-from {cause}")
