"""The files that the commands read and write. `-` is standard input or output."""

import errno
import locale
import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from halfstep import errors
from halfstep.cli import output
from halfstep.formats.whole_files import is_stream, write_whole
from halfstep_client import InvalidInputError

STANDARD = Path("-")

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LINE = re.compile(r"[^\r\n]+|\r(?!\n)")


@contextmanager
def _explained(verb: str, path: Path | str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # the reader has had enough, and typer ends quietly
        raise
    except OSError as error:
        mend = "make room, or write it elsewhere" if error.errno in _NO_ROOM else "check the path"
        raise InvalidInputError(f"cannot {verb} {path} ({error.strerror}); {mend}") from None


@contextmanager
def printing() -> Iterator[None]:
    """What the block prints has been delivered when it ends."""
    with _explained("write", "the output"):
        try:
            yield
            sys.stdout.flush()
        except OSError:
            with suppress(OSError), Path(os.devnull).open("wb") as nowhere:  # or Python's last flush would fail too
                os.dup2(nowhere.fileno(), sys.stdout.fileno())
            raise


@contextmanager
def _as_the_sdks_error() -> Iterator[None]:
    try:
        yield
    except errors.InvalidInputError as error:
        raise InvalidInputError(error.detail) from None


def check_readable(path: Path) -> None:
    with _explained("read", path):
        path.open("rb").close()


def read(path: Path) -> bytes:
    with _explained("read", path):
        return sys.stdin.buffer.read() if path == STANDARD else path.read_bytes()


def _for_a_terminal(content: bytes) -> bytes:
    """With control characters spelt out, since a note could hold a terminal's commands."""
    if content.startswith(b"PK\x03\x04"):
        raise InvalidInputError("a workbook cannot be shown on a terminal; name a file for it")
    return _LINE.sub(lambda line: output.plain(line[0]), content.decode()).encode()


def write(path: Path, content: bytes) -> None:
    if path == STANDARD:
        with printing():
            sys.stdout.buffer.write(_for_a_terminal(content) if sys.stdout.isatty() else content)
    else:
        with _explained("write", path):
            write_whole(path, content)


def check_new(path: Path) -> None:
    """Before trials are spent on it. A worksheet that exists may hold measurements that were never told."""
    with _explained("write", path):
        if path == STANDARD or is_stream(path):
            return
        if path.exists():
            raise InvalidInputError(f"{path} exists and may hold measurements; choose another name, or remove it")
        (target := path.resolve()).touch()
        target.unlink()


def _name_after(path: Path) -> str | None:
    if path == STANDARD:
        return None
    stem = unicodedata.normalize("NFC", path.stem)
    spelt = re.sub(r"[^A-Za-z0-9._-]", lambda match: "-" if match[0].isascii() else f"u{ord(match[0]):x}", stem)
    return spelt.lstrip("._-")[:100] or "study"


def descriptors(text: str, name: str, choices: list[Any]) -> Any:
    """For a patch, from a JSON object or a table's path."""
    from halfstep.formats import descriptor_tables, lenient_json  # slow to load

    with _as_the_sdks_error():
        is_json = text.startswith("{")
        return lenient_json.loads(text) if is_json else descriptor_tables.rows_for_a_patch(Path(text), name, choices)


def specification(path: Path, name: str | None, *, self_tuned: bool = False, **instead: Any) -> dict[str, Any]:
    """A file that gives no name is named after itself, so that the same file always means the same study.

    `self_tuned` drops the gains that the file gives. `instead` replaces its fields, and None drops one.
    """
    from halfstep.formats import descriptor_tables, study_file  # slow to load
    from halfstep.formats.fields import fold

    def described(parameter: dict[str, Any], own_name: str) -> dict[str, Any]:
        return descriptor_tables.with_table(parameter, path.parent, own_name)

    with _as_the_sdks_error():
        document = study_file.read_study_file(str(path), read(path), path.suffix, locale.getencoding())
        document = descriptor_tables.each_parameter(document, described)
    fields = {"name" if key.strip().lower() == "name" else key: value for key, value in document.items()}
    fields = {key: value for key, value in fields.items() if fold(key) not in map(fold, instead)}
    fields |= {field: value for field, value in instead.items() if value is not None}
    own = fields.get("name")
    if self_tuned:
        fields = study_file.without_gains(fields)
    return fields | {"name": name or (_name_after(path) if own in (None, "") else own)}
