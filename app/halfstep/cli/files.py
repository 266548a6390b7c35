"""The files that the commands read and write. `-` is standard input or output."""

import locale
import re
import sys
import tomllib
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from halfstep import errors
from halfstep.api.text import decode
from halfstep_client import InvalidInputError

STANDARD = Path("-")
SUFFIXES = {".json": "JSON", ".toml": "TOML", ".yaml": "YAML", ".yml": "YAML"}


@contextmanager
def _explained(verb: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InvalidInputError(f"cannot {verb} {path} ({error.strerror}); check the path") from None


def read(path: Path) -> bytes:
    with _explained("read", path):
        return sys.stdin.buffer.read() if path == STANDARD else path.read_bytes()


def write(path: Path, content: bytes) -> None:
    if path == STANDARD:
        sys.stdout.buffer.write(content)
        return
    with _explained("write", path):
        path.write_bytes(content)


def check_new(path: Path) -> None:
    """Before trials are spent on it. A worksheet that exists may hold measurements that were never told."""
    with _explained("write", path):
        if path.exists():
            raise InvalidInputError(f"{path} exists and may hold measurements; choose another name, or remove it")
        path.touch()
        path.unlink()


def _yaml(text: str) -> Any:
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    try:
        return YAML(typ="safe", pure=True).load(text)  # YAML 1.2: 1e-3 is a number, and `no` is a word
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f" (at line {mark.line + 1}, column {mark.column + 1})" if mark else ""
        raise ValueError(f"{getattr(error, 'problem', error)}{where}") from None


def _json(text: str) -> Any:
    from halfstep.api import lenient_json

    return lenient_json.loads(text)


_READERS: dict[str, Callable[[str], Any]] = {"JSON": _json, "TOML": tomllib.loads, "YAML": _yaml}


def _format(path: Path, text: str) -> str:
    first = next((line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")), "")
    guess = "JSON" if first.startswith("{") else "TOML" if re.match(r"\[|[\w.\"-]+\s*=", first) else "YAML"
    return SUFFIXES.get(path.suffix.lower(), guess)


def _name_after(path: Path) -> str | None:
    if path == STANDARD:
        return None
    stem = unicodedata.normalize("NFC", path.stem)
    spelt = re.sub(r"[^A-Za-z0-9._-]", lambda match: "-" if match[0].isascii() else f"u{ord(match[0]):x}", stem)
    return spelt.lstrip("._-")[:100] or "study"


def specification(path: Path, name: str | None) -> dict[str, Any]:
    """A file that gives no name is named after itself, so that the same file always means the same study."""
    content = read(path)
    kind, text = "text", ""
    try:
        text = re.sub(r"\r\n?", "\n", decode(content, locale.getencoding()))
        kind = _format(path, text)
        document = text.strip() and _READERS[kind](text)
    except (ValueError, TypeError, RecursionError, errors.HalfstepError) as error:
        unseen = "; it holds a no-break space, so type that space again" if "\u00a0" in text else ""
        raise InvalidInputError(f"{path} cannot be read as {kind}: {error}{unseen}") from None
    if not isinstance(document, dict) or not document:
        raise InvalidInputError(f"{path} holds no study; give it fields such as name, parameters and budget")
    fields = {"name" if str(key).strip().lower() == "name" else str(key): value for key, value in document.items()}
    own = fields.get("name")
    return fields | {"name": name or (_name_after(path) if own in (None, "") else own)}
